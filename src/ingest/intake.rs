//! What every input is given: the way into the archive, and its own line in the status.

use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use readout_proto::text::quote;
use readout_proto::{Layout, Message, Timestamp};
use tokio::sync::watch;
use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use crate::archive::{Admission, Archive, Stamp};
use crate::config::LiveConfig;
use crate::monitor::{InputState, InputStatus, Reported};
use crate::sync::lock;

const STORE_RETRY: Duration = Duration::from_secs(1);
/// A peer that sends only rubbish must not fill the log.
const WARNINGS_A_MINUTE: u32 = 20;

/// Clones share everything. It displays as `input "name"`, to start a log line.
#[derive(Clone)]
pub(super) struct Intake {
    pub name: Arc<str>,
    pub config: LiveConfig,
    /// Cancelled when the input is to store what it holds and end.
    pub stop: CancellationToken,
    archive: Archive,
    status: Reported<InputStatus>,
    health: watch::Sender<Health>,
    /// When the present minute began, and the warnings in it.
    warnings: Arc<Mutex<(Instant, u32)>>,
}

struct Health {
    /// Of the link to the source.
    state: InputState,
    detail: String,
    /// How many batches the archive has refused and not yet taken.
    stalled: usize,
    stall_cause: String,
    /// Why the last single try failed.
    refusal: Option<String>,
}

impl fmt::Display for Intake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "input {}", quote(&*self.name))
    }
}

impl Intake {
    pub fn new(
        name: &str,
        status: Reported<InputStatus>,
        archive: Archive,
        config: LiveConfig,
    ) -> Self {
        let (detail, stall_cause) = Default::default();
        let health =
            Health { state: InputState::Starting, detail, stalled: 0, stall_cause, refusal: None };
        Self {
            name: name.into(),
            config,
            stop: CancellationToken::new(),
            archive,
            status,
            health: watch::Sender::new(health),
            warnings: Arc::new(Mutex::new((Instant::now(), 0))),
        }
    }

    /// Resolves once the messages are on disk, however many tries that takes. False if the archive
    /// turned any away for its time.
    pub async fn store(&self, mut messages: Vec<Message>) -> bool {
        crate::validation::prepare(&mut messages, &self.config.get());
        if messages.is_empty() {
            return true;
        }
        let mut stall = None;
        loop {
            match self.archive.append(messages.clone(), Stamp::Now).await {
                Ok(admissions) => return self.count(&messages, &admissions),
                Err(error) => stall.get_or_insert_with(|| Stall::begin(self, error)),
            };
            sleep(STORE_RETRY).await;
        }
    }

    /// Tries once, for a sender that can be told to come again. `None` if the archive failed, which
    /// shows in the status until a later try succeeds.
    pub async fn try_store(&self, messages: Vec<Message>) -> Option<bool> {
        if messages.is_empty() {
            return Some(true);
        }
        let admissions = self.archive.append(messages.clone(), Stamp::Now).await;
        let refusal =
            admissions.as_ref().err().map(|cause| format!("cannot store messages: {cause}"));
        self.change_health(|health| health.refusal = refusal);
        Some(self.count(&messages, &admissions.ok()?))
    }

    fn count(&self, messages: &[Message], admissions: &[Admission]) -> bool {
        let now = Timestamp::now();
        let this_hour = now.as_second().div_euclid(3600);
        let mut early = Vec::new();
        self.status.update(|status| {
            status.hours.retain(|&hour, _| hour > this_hour - 24);
            let hour = status.hours.entry(this_hour).or_default();
            for (message, admission) in messages.iter().zip(admissions) {
                match admission {
                    Admission::Stored | Admission::Replaced => status.good += 1,
                    Admission::Duplicate => status.duplicate += 1,
                    Admission::FromTheFuture | Admission::NoRoom => {
                        early.push(message);
                        continue;
                    }
                }
                status.named += u64::from(message.layout() == Layout::Named);
                status.iridium += u64::from(message.layout() == Layout::Iridium);
                match message.code() {
                    'G' => hour.good += 1,
                    '?' => hour.with_errors += 1,
                    _ => {}
                }
                status.last_message = Some(now);
                status.lag_seconds = Some(now.as_second() - message.transmitted().as_second());
            }
        });
        for message in &early {
            let (platform, time) = (quote(message.platform().as_str()), message.transmitted());
            self.reject("from the future", format_args!("{platform} is stamped {time}"));
        }
        early.is_empty()
    }

    /// Counts something that gave no message. Status shows `reason`, and the log `detail` too.
    pub fn reject(&self, reason: &'static str, detail: impl fmt::Display) {
        self.status.update(|status| *status.rejected.entry(reason).or_default() += 1);
        self.warn(format_args!("{reason}: {detail}"));
    }

    pub fn warn(&self, text: impl fmt::Display) {
        let (start, count) = &mut *lock(&self.warnings);
        if start.elapsed() > Duration::from_secs(60) {
            (*start, *count) = (Instant::now(), 0);
        }
        *count = count.saturating_add(1);
        if *count <= WARNINGS_A_MINUTE {
            let last =
                if *count == WARNINGS_A_MINUTE { " (no more are logged this minute)" } else { "" };
            tracing::warn!("{self}: {text}{last}");
        }
    }

    pub fn set_active(&self, detail: impl Into<String>) {
        self.set_link(InputState::Active, detail.into());
    }

    pub fn set_failed(&self, cause: impl Into<String>) {
        self.set_link(InputState::Failed, cause.into());
    }

    fn set_link(&self, state: InputState, detail: String) {
        // A peer's own words may be part of it.
        let detail = detail.replace(char::is_control, " ");
        self.change_health(|health| {
            match state {
                _ if health.state == state && health.detail == detail => {}
                InputState::Failed => tracing::warn!("{self}: {detail}"),
                _ => tracing::info!("{self}: {detail}"),
            }
            (health.state, health.detail) = (state, detail);
        });
    }

    fn change_health(&self, change: impl FnOnce(&mut Health)) {
        self.health.send_modify(|health| {
            change(health);
            self.status.update(|status| match (health.stalled, &health.refusal) {
                (0, None) => status.set_state(health.state, &health.detail),
                (0, Some(cause)) => status.set_state(InputState::Failed, cause),
                _ => status.set_state(InputState::Failed, &health.stall_cause),
            });
        });
    }

    /// Resolves when the archive is refusing this input's messages, or when it is not.
    pub async fn until_stalled_is(&self, is_stalled: bool) {
        let _ = self.health.subscribe().wait_for(|now| (now.stalled > 0) == is_stalled).await;
    }

    /// Sleeps, but not past a stop.
    pub async fn pause(&self, period: Duration) {
        self.stop.run_until_cancelled(sleep(period)).await;
    }
}

/// Shows the input as failed for as long as it lives.
struct Stall<'a>(&'a Intake);

impl<'a> Stall<'a> {
    fn begin(intake: &'a Intake, cause: impl fmt::Display) -> Self {
        intake.change_health(|health| {
            health.stalled += 1;
            health.stall_cause = format!("cannot store messages: {cause}");
        });
        Self(intake)
    }
}

impl Drop for Stall<'_> {
    fn drop(&mut self) {
        self.0.change_health(|health| health.stalled -= 1);
    }
}

/// An intake over an empty archive in a temporary folder.
#[cfg(test)]
pub(super) fn for_test() -> (Intake, Reported<InputStatus>, tempfile::TempDir) {
    use crate::monitor::{Board, InputKind};
    let data = tempfile::tempdir().unwrap();
    let source = crate::config::Source { data: Some(data.path().into()), ..Default::default() };
    let config = LiveConfig::load(source).unwrap();
    let archive = Archive::open(data.path(), config.get().retention).unwrap();
    let status = Board::default().add(InputStatus::new("test", InputKind::Dds));
    (Intake::new("test", status.clone(), archive, config), status, data)
}
