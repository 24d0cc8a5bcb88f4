//! A pull into sinks: by flags with `--to`, or by the jobs of a configuration file.

use readout_proto::criteria::TimeSpec;
use tokio_util::sync::CancellationToken;

use crate::cli::failure::{Exit, Failure, Outcome};
use crate::cli::{block_on_all_cores, logging, say, signals};
use crate::config::{Job, LiveConfig, Refused, Schedule, Source};
use crate::pull::{self, Ran, STOP_TIMEOUT, Span};

/// Runs a job that was made from flags.
pub(super) fn run_job(job: &Job, span: Span) -> Outcome {
    if job.route.schedule != Schedule::Follow {
        logging::start_for_command();
        return block_on_all_cores(run_once(std::slice::from_ref(job), span));
    }
    logging::start_for_service(&Source::default());
    block_on_all_cores(async {
        let stop = CancellationToken::new();
        let followed =
            until_stopped(pull::follow(job, span, &stop), signals::stopped()?, &stop).await;
        followed.unwrap_or(Ok(())).map_err(Failure::from_fault)
    })
}

/// Runs a file's jobs, or the one named: once if a span is given, or else on their schedules.
pub(super) fn run_file(
    source: Source,
    name: Option<&str>,
    once: Option<(Span, Option<TimeSpec>)>,
) -> Outcome {
    match once {
        Some(_) => logging::start_for_command(),
        None => logging::start_for_service(&source),
    }
    let config = LiveConfig::load(source).map_err(Failure::usage)?;
    let is_named = |job: &Job| name.is_none_or(|name| job.route.is_named(name));
    let is_chosen = |job: &Job| is_named(job) && !job.route.servers.is_empty();
    let all = &config.get().jobs;
    for job in
        all.iter().filter(|job| is_named(job) && !is_chosen(job) && !crate::cli::quiet::is_on())
    {
        say(format_args!(
            "job {:?} names no servers: it reads the archive, and runs only in readout serve",
            job.route.name
        ));
    }
    let mut jobs: Vec<Job> = all.iter().filter(|job| is_chosen(job)).cloned().collect();
    if jobs.is_empty() {
        let names: Vec<&str> = all.iter().map(|job| job.route.name.as_str()).collect();
        return Err(Failure::usage(match name {
            Some(name) if !all.iter().any(is_named) => {
                format!("no job is named {name:?}; the jobs are {names:?}")
            }
            _ => "there is no [[job]] with servers to run".into(),
        }));
    }
    if let Some((span, since)) = once {
        jobs.iter_mut().for_each(|job| job.route.since = since.or(job.route.since));
        return block_on_all_cores(run_once(&jobs, span));
    }
    block_on_all_cores(async {
        let stop = CancellationToken::new();
        let signals = signals::handle_signals(config.clone())?;
        until_stopped(pull::run_alone(&config, is_chosen, &stop), signals, &stop).await;
        tracing::info!("stopped");
        Ok(())
    })
}

pub(in crate::cli) async fn run_once(jobs: &[Job], span: Span) -> Outcome {
    let stop = CancellationToken::new();
    let runs = until_stopped(pull::run_once(jobs, span, &stop), signals::stopped()?, &stop).await;
    let (mut failures, mut is_damaged) = (Vec::new(), false);
    for Ran { label, outcome } in runs.unwrap_or_default() {
        match outcome.map_err(Failure::from_fault) {
            Ok(summary) => {
                if !crate::cli::quiet::is_on() || summary.damaged > 0 {
                    say(format_args!("{label}: {summary}"));
                }
                is_damaged |= summary.damaged > 0;
            }
            Err(Failure { exit, error }) => failures.push((exit, format!("{label}: {error:#}"))),
        }
    }
    let refused = Refused::of(jobs.iter().filter_map(Job::platforms)).expect_none();
    failures.extend(refused.err().map(|error| (Exit::Usage, error.to_string())));
    match Failure::of_several(failures) {
        Some(failure) => Err(failure),
        None if stop.is_cancelled() => {
            Err(Failure::new(Exit::Failed, "stopped before the end; run it again to go on"))
        }
        None if is_damaged => Err(Failure::new(Exit::Damaged, "some input was damaged")),
        None => Ok(()),
    }
}

/// Once `signal` comes, `work` is told through `stop`, and has a little time to end.
async fn until_stopped<T>(
    work: impl Future<Output = T>,
    signal: impl Future<Output = ()>,
    stop: &CancellationToken,
) -> Option<T> {
    let give_up = async {
        signal.await;
        stop.cancel();
        tokio::time::sleep(STOP_TIMEOUT).await;
    };
    tokio::select! {
        outcome = work => Some(outcome),
        () = give_up => None,
    }
}
