//! One job's way into one sink. Each has its own connection, decoder and cursor, so that it can
//! fall behind and catch up alone.

use std::fmt;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use readout_decode::Platforms;
use readout_proto::Timestamp;
use readout_proto::criteria::TimeSpec;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use super::report::Report;
use crate::client::{Logins, Position};
use crate::config::{Decoding, Job, Route};
use crate::context::{Context, blocking};
use crate::monitor::Monitor;
use crate::sink::Target;
use crate::stored::Store;
use crate::sync::lock;

/// Advice is not worth holding a run up for longer.
const ADVICE_TIMEOUT: Duration = Duration::from_secs(10);

/// Which messages a run is after.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Span {
    /// Those after the cursor.
    Resume,
    /// The same, but if `since` is now earlier than at the first run, those from there on.
    Extend,
    /// Those from `since` up to this time. The cursor is left alone.
    Backfill(TimeSpec),
}

pub(super) struct Pipeline {
    pub shared: Arc<Shared>,
    pub route: Arc<Route>,
    pub target: Target,
    pub span: Span,
    /// Where to start if the sink has no cursor. Fixed when the job starts, as the sink may be down.
    pub start: Position,
    /// Is sent again at every reload.
    pub decoding: watch::Receiver<Option<Decoding>>,
    /// The settings that the stored messages were last tried with.
    tried: Mutex<Weak<Platforms>>,
    pub report: Report,
    pub stop: CancellationToken,
}

impl Pipeline {
    /// Says, once for each loading of the settings, if they would decode messages that are stored raw.
    pub async fn point_to_redecode(&self) {
        let decoding = self.decoding.borrow().clone().filter(|_| self.target.can_redecode());
        let Some(decoding) = decoding else { return };
        let settings = Arc::downgrade(&decoding.platforms);
        if std::mem::replace(&mut *lock(&self.tried), settings.clone()).ptr_eq(&settings) {
            return;
        }
        let store = Store::of_sink(self.target.clone());
        let count = blocking(move || store.count_undecoded(decoding.decoder()));
        if let Ok(Ok(count @ 1..)) = tokio::time::timeout(ADVICE_TIMEOUT, count).await {
            tracing::warn!(
                "{self}: of the messages stored earlier with no values, at least {count} would \
                 decode now: run `readout redecode`"
            );
        }
    }
}

impl fmt::Display for Pipeline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.report.label)
    }
}

/// What all the jobs of a process have in common.
pub(super) struct Shared {
    pub logins: Logins,
    monitor: Arc<Monitor>,
    /// The server that they run in, if any.
    pub server: Option<Arc<Context>>,
}

impl Shared {
    pub fn new(server: Option<Arc<Context>>) -> Arc<Self> {
        let monitor = server
            .as_ref()
            .map_or_else(|| Arc::new(Monitor::new()), |server| server.monitor.clone());
        Arc::new(Self { logins: Logins::forgotten_by("a reload"), monitor, server })
    }

    /// For a command that ends when its logins are refused, and so must promise no next try.
    pub fn for_one_command() -> Arc<Self> {
        Arc::new(Self {
            logins: Logins::default(),
            monitor: Arc::new(Monitor::new()),
            server: None,
        })
    }

    /// A job's pipelines, and the way to give them new platform settings.
    pub fn pipelines(
        self: &Arc<Self>,
        job: &Job,
        span: Span,
        stop: &CancellationToken,
    ) -> (Vec<Pipeline>, watch::Sender<Option<Decoding>>) {
        warn_of_platforms(job);
        let (route, decoding) =
            (Arc::new(job.route.clone()), watch::Sender::new(job.decoding.clone()));
        let start = Position::new(route.since, Timestamp::now());
        let pipelines =
            Report::all(&route, &self.monitor).zip(&route.targets).map(|(report, target)| {
                Pipeline {
                    shared: self.clone(),
                    route: route.clone(),
                    target: target.clone(),
                    span,
                    start: start.clone(),
                    decoding: decoding.subscribe(),
                    tried: Mutex::default(),
                    report,
                    stop: stop.clone(),
                }
            });
        (pipelines.collect(), decoding)
    }
}

pub(super) fn warn_of_platforms(job: &Job) {
    for problem in job.decoding.iter().flat_map(|decoding| &decoding.problems) {
        tracing::warn!("job {:?}: {problem}", job.route.name);
    }
}
