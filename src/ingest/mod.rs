//! Live inputs: one module for each kind, and the supervisor that keeps them running.

mod address;
mod damsnt;
mod dds;
mod directip;
mod directory;
mod feed;
#[cfg(fuzzing)]
pub(crate) mod fuzzing;
mod intake;
#[cfg(feature = "irida")]
pub(crate) mod irida;
mod listener;
mod noaaport;
mod remembered;
mod stream;
mod sutron_tcp;
mod udp;
mod webhook;

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::join_all;
use tokio::task::JoinHandle;
use tokio::time::Instant;

use crate::client::backoff::Backoff;
use crate::config::input::Input;
use crate::context::Context;
use crate::monitor::InputStatus;
pub(crate) use dds::Dds;
use feed::InputType;
pub(crate) use feed::read_input;
use intake::Intake;

/// How long an input that is told to stop gets to store what it holds.
const STOP_TIMEOUT: Duration = Duration::from_secs(5);

/// Starts the inputs. The future keeps them in step with the settings until shutdown.
pub(crate) fn start(context: Arc<Context>) -> impl Future<Output = ()> {
    let mut settings = context.config.subscribe();
    let mut running = Vec::new();
    // At once, so that the first status request already lists them.
    start_missing(&mut running, &settings.borrow_and_update().inputs, &context);
    async move {
        while let Some(Ok(())) = context.shutdown.run_until_cancelled(settings.changed()).await {
            let config = settings.borrow_and_update().clone();
            // The old ones go first, since a new one may want the same port or files.
            let unwanted = running.extract_if(.., |old| !config.inputs.contains(&old.input));
            join_all(unwanted.map(Running::stop).collect::<Vec<_>>()).await;
            start_missing(&mut running, &config.inputs, &context);
        }
        join_all(running.into_iter().map(Running::stop)).await;
    }
}

fn start_missing(running: &mut Vec<Running>, wanted: &[Input], context: &Context) {
    for input in wanted {
        if !running.iter().any(|known| known.input == *input) {
            running.extend(Running::start(input.clone(), context));
        }
    }
}

struct Running {
    input: Input,
    intake: Intake,
    task: JoinHandle<()>,
}

impl Running {
    fn start(input: Input, context: &Context) -> Option<Self> {
        let InputType { name, kind, run, .. } = InputType::named(&input.type_name)?;
        let status = InputStatus { type_name: name, ..InputStatus::new(&input.name, *kind) };
        let status = context.monitor.inputs.add(status);
        let intake =
            Intake::new(&input.name, status, context.archive.clone(), context.config.clone());
        let (settings, own) = (input.clone(), intake.clone());
        let task = tokio::spawn(async move { supervise(&own, || run(&settings, &own)).await });
        Some(Self { input, intake, task })
    }

    async fn stop(mut self) {
        self.intake.stop.cancel();
        if tokio::time::timeout(STOP_TIMEOUT, &mut self.task).await.is_err() {
            tracing::error!("{}: stopped before it could store all that it held", self.intake);
            self.task.abort();
            let _ = self.task.await;
        }
    }
}

/// Starts an input again whenever it ends unbidden, even by a panic.
async fn supervise<F: Future<Output = anyhow::Result<()>>>(intake: &Intake, run: impl Fn() -> F) {
    let mut backoff = Backoff::default();
    while !intake.stop.is_cancelled() {
        let started = Instant::now();
        match AssertUnwindSafe(run()).catch_unwind().await {
            _ if intake.stop.is_cancelled() => return,
            Ok(Err(error)) => intake.set_failed(format!("{error:#}")),
            Ok(Ok(())) | Err(_) => intake.set_failed("stopped by a fault in Readout; restarting"),
        }
        intake.pause(backoff.after(started.elapsed())).await;
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;
    use crate::monitor::InputState;

    #[tokio::test(start_paused = true)]
    async fn an_input_that_panics_is_shown_as_failed_and_started_again() {
        let (intake, status, _data) = intake::for_test();
        let runs = Cell::new(0);
        supervise(&intake, || async {
            runs.set(runs.get() + 1);
            assert!(runs.get() > 2, "the fault");
            intake.stop.cancel();
            Ok(())
        })
        .await;
        assert_eq!((runs.get(), status.update(|status| status.state)), (3, InputState::Failed));
    }
}
