//! How long to leave a peer alone after a failure.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::Instant;

use crate::config::{Config, LiveConfig};

const FIRST_PAUSE: Duration = Duration::from_millis(250);
/// Short, because a receiver keeps nothing for a client that is not connected.
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// An attempt that lasted this long had worked, so its end is a new failure.
const SOUND_RUN: Duration = Duration::from_secs(30);
/// The hours to wait after each refused login in a row.
const REFUSAL_HOURS: [u32; 4] = [1, 4, 16, 24];

/// Pauses that double, with jitter so that many clients do not return together.
#[derive(Debug)]
pub(super) struct Backoff {
    ceiling: Duration,
    longest: Duration,
}

impl Default for Backoff {
    fn default() -> Self {
        Self::up_to(LONGEST_PAUSE)
    }
}

impl Backoff {
    pub fn up_to(longest: Duration) -> Self {
        Self { ceiling: Duration::ZERO, longest }
    }

    /// The pause that follows a failure, given how long things worked before it.
    pub fn after(&mut self, worked_for: Duration) -> Duration {
        let doubled = if worked_for < SOUND_RUN { self.ceiling * 2 } else { Duration::ZERO };
        self.ceiling = doubled.max(FIRST_PAUSE).min(self.longest);
        self.ceiling.mul_f64(0.5 + fastrand::f64() / 2.0)
    }
}

/// Holds off logins after a refusal, since public servers suspend an account after five.
#[derive(Default)]
pub(super) struct Lockout {
    refusals: usize,
    /// When it ends, unless the settings are reloaded first.
    end: Option<(Instant, watch::Receiver<Arc<Config>>)>,
}

impl Lockout {
    /// Notes a refusal, and says for the operator what follows from it.
    pub fn begin(&mut self, config: &LiveConfig) -> String {
        let hours = REFUSAL_HOURS[self.refusals.min(REFUSAL_HOURS.len() - 1)];
        self.refusals += 1;
        self.end = Some((Instant::now() + Duration::from_secs(3600) * hours, config.subscribe()));
        format!("next try after a reload, or in {hours} h")
    }

    pub fn holds(&self) -> bool {
        self.end.as_ref().is_some_and(|(end, reloads)| {
            Instant::now() < *end && !reloads.has_changed().unwrap_or(false)
        })
    }

    #[cfg(feature = "irida")]
    pub async fn wait(&mut self) {
        if let Some((end, reloads)) = &mut self.end {
            let _ = tokio::time::timeout_at(*end, reloads.changed()).await;
        }
        self.end = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_grow_to_a_limit_and_start_afresh_after_a_sound_run() {
        let mut backoff = Backoff::default();
        let pauses: Vec<Duration> = (0..20).map(|_| backoff.after(Duration::ZERO)).collect();
        assert!(pauses[0] <= FIRST_PAUSE && pauses[18] != pauses[19]);
        assert!((LONGEST_PAUSE / 2..=LONGEST_PAUSE).contains(&pauses[19]));
        assert!(backoff.after(SOUND_RUN) <= FIRST_PAUSE);
    }

    #[tokio::test(start_paused = true)]
    async fn five_refusals_take_nearly_two_days() {
        let (config, start) = (LiveConfig::load(Default::default()).unwrap(), Instant::now());
        let mut lockout = Lockout::default();
        for _ in 0..4 {
            lockout.begin(&config);
            assert!(lockout.holds());
            lockout.wait().await;
        }
        assert_eq!((start.elapsed().as_secs() / 3600, lockout.holds()), (45, false));
    }
}
