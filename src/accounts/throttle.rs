//! Slows down guessing, by source address and never by account, so nobody can lock a user out.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::sync::Semaphore;
use tokio::time::{Instant, sleep};

use crate::sync::lock;

/// Attempts from one address that are judged, or being punished, at once.
const TURNS: usize = 4;
const FREE_FAILURES: u32 = 2;
const FIRST_DELAY: Duration = Duration::from_millis(250);
/// Below the ten seconds after which stock clients give up and report the wrong thing.
const MAX_DELAY: Duration = Duration::from_secs(4);
const FORGET_AFTER: Duration = Duration::from_secs(600);
const MAX_SOURCES: usize = 10_000;

struct Source {
    turns: Arc<Semaphore>,
    failures: u32,
    last_failure: Instant,
}

/// An address that keeps failing gets one guess a second. Its right passwords still pass.
#[derive(Default)]
pub(crate) struct Throttle {
    sources: Mutex<HashMap<IpAddr, Source>>,
}

impl Throttle {
    /// Runs one login check when it is this address's turn, and holds back a failure.
    pub async fn attempt<T, E>(
        &self,
        address: IpAddr,
        check: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let source = source_of(address);
        let turns = lock(&self.sources).get(&source).map(|known| known.turns.clone());
        let turn = match turns {
            Some(turns) => turns.acquire_owned().await.ok(),
            None => None,
        };
        let outcome = check();
        if outcome.is_err() {
            let delay = self.note_failure(source);
            // A task of its own, so that hanging up does not give the turn back sooner.
            let _ = tokio::spawn(async move {
                sleep(delay).await;
                drop(turn);
            })
            .await;
        }
        outcome
    }

    fn note_failure(&self, source: IpAddr) -> Duration {
        let mut sources = lock(&self.sources);
        if sources.len() >= MAX_SOURCES {
            let stalest = sources
                .iter()
                .min_by_key(|(_, known)| known.last_failure)
                .map(|(&address, _)| address);
            sources.remove(&stalest.unwrap_or(source));
        }
        let now = Instant::now();
        let fresh =
            || Source { turns: Arc::new(Semaphore::new(TURNS)), failures: 0, last_failure: now };
        let known = sources.entry(source).or_insert_with(fresh);
        known.failures = if now - known.last_failure > FORGET_AFTER {
            1
        } else {
            known.failures.saturating_add(1)
        };
        known.last_failure = now;
        let doublings = known.failures.checked_sub(FREE_FAILURES + 1);
        doublings.map_or(Duration::ZERO, |doublings| {
            MAX_DELAY.min(FIRST_DELAY * (1 << doublings.min(8)))
        })
    }
}

/// One IPv6 host commonly has a whole /64 to choose addresses from.
pub(crate) fn source_of(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() & u128::MAX << 64).into(),
        address => address,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn guesses_slow_down_however_many_sockets_make_them_and_others_do_not() {
        let throttle = Throttle::default();
        let (guesser, other) = ("127.0.0.2".parse().unwrap(), "127.0.0.3".parse().unwrap());
        let start = Instant::now();
        futures_util::future::join_all(
            (0..100).map(|_| throttle.attempt(guesser, || Err::<(), ()>(()))),
        )
        .await;
        assert!(start.elapsed() > Duration::from_secs(80));

        let start = Instant::now();
        assert_eq!(throttle.attempt(other, || Err::<(), ()>(())).await, Err(()));
        assert_eq!(throttle.attempt(guesser, || Ok::<(), ()>(())).await, Ok(()));
        assert!(start.elapsed() < FIRST_DELAY);
    }
}
