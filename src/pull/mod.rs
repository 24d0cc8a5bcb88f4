//! Jobs: pulls on a schedule, into sinks, exactly once.
//!
//! A job is one `Lane` for each of its sinks. A lane fetches from a little before its cursor, the
//! sink drops what it has already, and the new cursor is committed with the messages. So a run can
//! die at any moment. `docs/jobs.md` says what the cursor holds, and why.

mod batch;
mod cursor;
mod lane;
mod local;
mod logins;
mod mark;
mod outbox;
mod parts;
mod remote;
mod report;
mod store;
mod supervisor;
mod worker;

use std::sync::Arc;

use futures_util::future::{join_all, try_join_all};
use readout_proto::Timestamp;
use readout_proto::criteria::TimeSpec;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use lane::Lane;
use logins::Logins;
use mark::Origin;
use report::Report;
pub(crate) use store::Summary;
pub(crate) use supervisor::{STOP_TIMEOUT, run_alone, serve};

use crate::client::{Error, NoServer};
use crate::config::{Decoding, Job};
use crate::context::Context;
use crate::monitor::Monitor;
use crate::sink::Busy;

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

/// Why a run failed.
#[derive(Debug)]
pub(crate) enum Fault {
    Servers(NoServer),
    /// It names the sink or file at fault.
    Other(anyhow::Error),
}

/// How one run went for one sink.
pub(crate) struct Ran {
    /// Names the job and the sink.
    pub label: String,
    pub outcome: Result<Summary, Fault>,
}

/// What all the jobs of a process have in common.
struct Shared {
    logins: Logins,
    monitor: Arc<Monitor>,
    /// The server that they run in, if any.
    server: Option<Arc<Context>>,
}

impl Shared {
    fn new(server: Option<Arc<Context>>) -> Arc<Self> {
        let monitor = server
            .as_ref()
            .map_or_else(|| Arc::new(Monitor::new()), |server| server.monitor.clone());
        Arc::new(Self { logins: Logins::default(), monitor, server })
    }

    /// A job's lanes, and the way to give them new platform settings.
    fn lanes(
        self: &Arc<Self>,
        job: &Job,
        span: Span,
        stop: &CancellationToken,
    ) -> (Vec<Lane>, watch::Sender<Option<Decoding>>) {
        warn_of_platforms(job);
        let (route, decoding) =
            (Arc::new(job.route.clone()), watch::Sender::new(job.decoding.clone()));
        let origin = Origin::new(route.since, Timestamp::now());
        let lanes =
            Report::all(&route, &self.monitor).zip(&route.targets).map(|(report, target)| Lane {
                shared: self.clone(),
                route: route.clone(),
                target: target.clone(),
                span,
                origin,
                decoding: decoding.subscribe(),
                report,
                stop: stop.clone(),
            });
        (lanes.collect(), decoding)
    }
}

fn warn_of_platforms(job: &Job) {
    for problem in job.decoding.iter().flat_map(|decoding| &decoding.problems) {
        tracing::warn!("job {:?}: {problem}", job.route.name);
    }
}

/// Brings every sink of every job up to date, all at the same time.
pub(crate) async fn run_once(jobs: &[Job], span: Span, stop: &CancellationToken) -> Vec<Ran> {
    let shared = Shared::new(None);
    let lanes = jobs.iter().flat_map(|job| shared.lanes(job, span, stop).0);
    join_all(
        lanes.map(
            |lane| async move { Ran { outcome: lane.run(false).await, label: lane.to_string() } },
        ),
    )
    .await
}

/// Runs a job that a person has just started. It ends on a fault that waiting is unlikely to cure.
pub(crate) async fn follow(job: &Job, span: Span, stop: &CancellationToken) -> Result<(), Fault> {
    let (lanes, _decoding) = Shared::new(None).lanes(job, span, stop);
    let is_final = |fault: &Fault| {
        let has_worked = lanes.iter().any(|lane| lane.report.last_success().is_some());
        match fault {
            Fault::Servers(failures) => {
                !has_worked
                    || failures.0.iter().all(|(_, error)| matches!(error, Error::LoginRefused(_)))
            }
            Fault::Other(error) => !has_worked && (lanes.len() == 1 || error.is::<Busy>()),
        }
    };
    try_join_all(lanes.iter().map(|lane| lane.keep_running(is_final))).await.map(drop)
}
