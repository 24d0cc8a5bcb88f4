//! One job's way into one sink. Each has its own connection, decoder and cursor, so that it can
//! fall behind and catch up alone.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use anyhow::anyhow;
use futures_util::FutureExt;
use jiff::Timestamp;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use super::cursor::{Cursor, Position, Stations, not_covered};
use super::mark::Origin;
use super::outbox::{self, Outbox};
use super::report::{self, Report};
use super::store::{Store, Summary};
use super::{Fault, Shared, Span, local, remote};
use crate::config::{Decoding, Route, Schedule};
use crate::sink::Target;

const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(60);
/// Timers stand still while a machine sleeps, and do not follow its clock.
const LONGEST_SLEEP: Duration = Duration::from_secs(30);
/// A job that follows starts over no sooner than this after its last start.
const FOLLOW_AGAIN: Duration = Duration::from_secs(30);

pub(super) struct Lane {
    pub shared: Arc<Shared>,
    pub route: Arc<Route>,
    pub target: Target,
    pub span: Span,
    /// Where to start if the sink has no cursor. Fixed when the job starts, as the sink may be down.
    pub origin: Origin,
    /// Is sent again at every reload.
    pub decoding: watch::Receiver<Option<Decoding>>,
    pub report: Report,
    pub stop: CancellationToken,
}

impl fmt::Display for Lane {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.report.label)
    }
}

impl Lane {
    /// Runs now and then on schedule, until stopped or until `is_final` says so of a fault.
    pub async fn keep_running(&self, is_final: impl Fn(&Fault) -> bool) -> Result<(), Fault> {
        let (mut retry, mut reloads) = (FIRST_RETRY, self.decoding.clone());
        while !self.stop.is_cancelled() {
            let (started, succeeded_before) = (Timestamp::now(), self.report.last_success());
            reloads.mark_unchanged();
            let outcome = self.run(self.route.schedule == Schedule::Follow).await;
            if self.report.last_success() != succeeded_before {
                retry = FIRST_RETRY;
            }
            let has_failed = outcome.is_err();
            let mut due = self.next_after(started);
            match outcome {
                Ok(summary) if summary.counts.new + summary.counts.replaced > 0 => {
                    tracing::info!("{self}: {summary}")
                }
                Ok(summary) => tracing::debug!("{self}: {summary}"),
                Err(fault) if is_final(&fault) => return Err(fault),
                Err(fault) => {
                    self.report.failed(match &fault {
                        Fault::Servers(failures) => report::describe(&failures.0),
                        Fault::Other(error) => vec![format!("{error:#}")],
                    });
                    // A little chance keeps many machines from all coming back at one moment.
                    due = Timestamp::now()
                        .checked_add(retry.mul_f64(1.0 + fastrand::f64() / 4.0))
                        .ok();
                    retry = (retry * 2).min(LONGEST_RETRY);
                }
            }
            self.report.ended(due);
            tokio::select! {
                () = self.sleep_until(due) => {}
                () = self.stop.cancelled() => {}
                Ok(()) = reloads.changed(), if has_failed => {}
            }
        }
        Ok(())
    }

    fn next_after(&self, started: Timestamp) -> Option<Timestamp> {
        match &self.route.schedule {
            Schedule::Follow => started.checked_add(FOLLOW_AGAIN).ok(),
            schedule => schedule.next_after(started),
        }
    }

    async fn sleep_until(&self, due: Option<Timestamp>) {
        let Some(due) = due else { return std::future::pending().await };
        let mut before = Timestamp::now();
        while let Ok(left) = Duration::try_from(due.duration_since(before)) {
            tokio::time::sleep(left.min(LONGEST_SLEEP) + Duration::from_millis(1)).await;
            let now = Timestamp::now();
            // The clock has stepped back, and `due` could now be years away.
            if now < before {
                return;
            }
            before = now;
        }
    }

    /// Brings the sink up to date and, if it `follows`, keeps it so for a while.
    pub async fn run(&self, follows: bool) -> Result<Summary, Fault> {
        self.report.started();
        let run = AssertUnwindSafe(self.fill_sink(follows)).catch_unwind().await;
        run.unwrap_or_else(|_| Err(Fault::Other(anyhow!("internal error: the job has panicked"))))
    }

    async fn fill_sink(&self, follows: bool) -> Result<Summary, Fault> {
        let of_sink = |error: anyhow::Error| Fault::Other(error.context(self.target.to_string()));
        let mut store = Store::open(self).await.map_err(of_sink)?;
        let cursor = self.cursor(store.state.as_deref()).map_err(of_sink)?;
        let (mut outbox, inbox) = outbox::queue(cursor.position.clone());
        // When fetching fails or is stopped, what it has delivered is still stored.
        let fetch = async move {
            Ok(self.stop.run_until_cancelled(self.fetch(&mut outbox, follows)).await)
        };
        let outcome = tokio::try_join!(store.fill(inbox, cursor), fetch);
        let summary = store.summary;
        store.close().await;
        let ((), fetched) = outcome.map_err(of_sink)?;
        fetched.unwrap_or(Ok(())).map(|()| summary)
    }

    async fn fetch(&self, outbox: &mut Outbox, follows: bool) -> Result<(), Fault> {
        match self.shared.server.as_ref().filter(|_| self.route.servers.is_empty()) {
            Some(context) => {
                local::read(self, context, outbox, follows).await.map_err(Fault::Other)
            }
            None => remote::read(self, outbox, follows).await.map_err(Fault::Servers),
        }
    }

    fn cursor(&self, state: Option<&str>) -> anyhow::Result<Cursor> {
        let stations = Stations::of(&self.route.criteria);
        let Some(state) = state else { return Ok(Cursor::new(self.origin, stations)) };
        let mut cursor = Cursor::parse(state)?;
        if self.span == Span::Extend && self.origin.time() < cursor.position.origin.time() {
            cursor.position = Position { origin: self.origin, ..Position::default() };
        }
        if let Some((added, reach)) =
            stations.added_since(&cursor.stations).zip(cursor.position.reach())
        {
            let gap = not_covered(cursor.position.origin.time(), reach);
            tracing::warn!(
                "{self}: {added} {gap}; readout pull with --since and --until fetches it"
            );
        }
        cursor.stations = stations;
        Ok(cursor)
    }
}
