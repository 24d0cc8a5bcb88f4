//! Whether data are flowing as they should. A quiet link is not a dead one.

use std::time::Duration;

use axum::http::StatusCode;
use axum::{Extension, Json};
use readout_proto::Timestamp;
use readout_proto::text::quote;

use super::access::Visit;
use crate::context::Context;
use crate::monitor::{InputState, InputStatus, JobStatus};

pub(super) const PATH: &str = "/health";

/// The answers are OpenDCS's. They give no reasons, because anybody may ask.
pub(super) async fn check(Extension(visit): Extension<Visit>) -> (StatusCode, Json<&'static str>) {
    match faults(visit.context()).is_empty() {
        true => (StatusCode::OK, Json("Active")),
        false => (StatusCode::SERVICE_UNAVAILABLE, Json("Inactive")),
    }
}

/// What is wrong, if anything.
pub(super) fn faults(context: &Context) -> Vec<String> {
    let (config, monitor) = (context.config.get(), &context.monitor);
    let clock = Clock::of(context);
    let mut faults = Vec::new();
    if context.archive.info().write_error.is_some() {
        faults.push("the archive cannot store messages; the log says why".to_owned());
    }
    faults.extend(monitor.inputs.all().iter().filter_map(|input| clock.input_fault(input)));
    faults.extend(monitor.jobs.all().iter().filter_map(|job| clock.job_fault(job)));
    if config.server.unusable_after.is_some_and(|limit| monitor.has_been_silent_for(limit)) {
        faults.push("no input has delivered a message within server.unusable-after".to_owned());
    }
    faults
}

/// Tells a stall from a hiccup.
pub(super) struct Clock {
    now: Timestamp,
    started: Timestamp,
    grace: Duration,
}

impl Clock {
    pub fn of(context: &Context) -> Self {
        let grace = context.config.get().http.health_grace;
        Self { now: Timestamp::now(), started: context.monitor.started, grace }
    }

    pub fn input_fault(&self, input: &InputStatus) -> Option<String> {
        let what = match input.state {
            InputState::Active => return None,
            InputState::Starting => "has not started",
            InputState::Failed => "has failed",
        };
        self.is_past_grace(input.since).then(|| format!("input {} {what}", quote(&input.name)))
    }

    pub fn job_fault(&self, job: &JobStatus) -> Option<String> {
        let what = if !job.faults.is_empty()
            && self.is_past_grace(job.last_success.unwrap_or(self.started))
        {
            "is failing"
        } else if job.next_run.is_some_and(|due| self.is_past_grace(due)) {
            "is overdue"
        } else if self.now.checked_sub(self.grace).is_ok_and(|then| job.is_stalled(then)) {
            "has stopped moving"
        } else {
            return None;
        };
        Some(format!("job {} {what}", quote(&job.name)))
    }

    fn is_past_grace(&self, time: Timestamp) -> bool {
        self.now.duration_since(time).as_secs_f64() >= self.grace.as_secs_f64()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::monitor::InputKind;

    fn at(second: i64) -> Timestamp {
        Timestamp::from_second(second).unwrap()
    }

    fn clock(now: i64) -> Clock {
        Clock { now: at(now), started: at(0), grace: Duration::from_secs(120) }
    }

    #[test]
    fn an_input_is_stalled_once_it_has_been_down_for_the_grace_and_never_for_being_quiet() {
        let mut input = InputStatus::new("dish", InputKind::DamsNt);
        (input.state, input.since) = (InputState::Failed, at(1000));
        assert_eq!(clock(1119).input_fault(&input), None);
        assert_eq!(clock(1120).input_fault(&input).unwrap(), r#"input "dish" has failed"#);
        input.state = InputState::Active;
        assert_eq!(clock(1_000_000).input_fault(&input), None);
    }

    #[test]
    fn a_job_is_stalled_once_it_has_been_failing_or_late_for_the_grace() {
        let (name, last_success, next_run) = ("tides".to_owned(), Some(at(1000)), Some(at(4600)));
        let mut job = JobStatus { name, last_success, next_run, ..JobStatus::default() };
        assert_eq!(clock(4719).job_fault(&job), None);
        assert_eq!(clock(4720).job_fault(&job).unwrap(), r#"job "tides" is overdue"#);
        (job.next_run, job.last_progress) = (None, Some(at(1000)));
        assert_eq!(clock(2000).job_fault(&job), None);
        assert_eq!(clock(2100).job_fault(&job).unwrap(), r#"job "tides" has stopped moving"#);
        job.faults.push("sink refused".to_owned());
        assert_eq!(clock(1119).job_fault(&job), None);
        assert_eq!(clock(1120).job_fault(&job).unwrap(), r#"job "tides" is failing"#);
    }
}
