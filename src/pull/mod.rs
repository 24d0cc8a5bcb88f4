//! Jobs: pulls on a schedule, into sinks, exactly once.
//!
//! A job is one `Pipeline` for each of its sinks. A pipeline fetches from a little before its cursor, the
//! sink drops what it has already, and the new cursor is committed with the messages. So a run can
//! die at any moment. `docs/jobs.md` says what the cursor holds, and why.

mod archive_position;
mod batch;
mod cursor;
mod local;
mod parts;
mod pipeline;
mod queue;
mod remote;
mod report;
mod run;
mod store;
mod supervisor;
mod worker;

use futures_util::future::{join_all, try_join_all};
use tokio_util::sync::CancellationToken;

use pipeline::Shared;
pub(crate) use pipeline::Span;
pub(crate) use run::Fault;
pub(crate) use store::Summary;
pub(crate) use supervisor::{STOP_TIMEOUT, run_alone, serve};

use crate::client::Error;
use crate::config::Job;
use crate::sink::Busy;

/// How one run went for one sink.
pub(crate) struct Ran {
    /// Names the job and the sink.
    pub label: String,
    pub outcome: Result<Summary, Fault>,
}

/// Brings every sink of every job up to date, all at the same time.
pub(crate) async fn run_once(jobs: &[Job], span: Span, stop: &CancellationToken) -> Vec<Ran> {
    let shared = Shared::for_one_command();
    let pipelines = jobs.iter().flat_map(|job| shared.pipelines(job, span, stop).0);
    join_all(pipelines.map(|pipeline| async move {
        Ran { outcome: pipeline.run(false).await, label: pipeline.to_string() }
    }))
    .await
}

/// Runs a job that a person has just started. It ends on a fault that waiting is unlikely to cure.
pub(crate) async fn follow(job: &Job, span: Span, stop: &CancellationToken) -> Result<(), Fault> {
    let (pipelines, _decoding) = Shared::new(None).pipelines(job, span, stop);
    let is_final = |fault: &Fault| {
        let has_worked = pipelines.iter().any(|pipeline| pipeline.report.last_success().is_some());
        match fault {
            Fault::Servers(failures) => {
                !has_worked
                    || failures.0.iter().all(|(_, error)| matches!(error, Error::LoginRefused(_)))
            }
            Fault::Other(error) => !has_worked && (pipelines.len() == 1 || error.is::<Busy>()),
        }
    };
    try_join_all(pipelines.iter().map(|pipeline| pipeline.keep_running(is_final))).await.map(drop)
}
