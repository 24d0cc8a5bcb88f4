//! The server's state at one moment, which the status page, `/api/status` and `/metrics` all show.

use std::sync::atomic::Ordering::Relaxed;

use axum::{Extension, Json};
use readout_proto::Timestamp;
use serde_json::{Value, json};

use super::access::Visit;
use super::health;
use crate::archive::{HourCount, Info};
use crate::monitor::{ClientStatus, InputState, InputStatus, JobStatus};

const HOURS: i64 = 48;

pub(super) struct Status {
    pub now: Timestamp,
    pub started: Timestamp,
    pub faults: Vec<String>,
    pub archive: Info,
    pub free_bytes: Option<u64>,
    pub inputs: Vec<InputStatus>,
    pub jobs: Vec<JobStatus>,
    pub clients: Vec<ClientStatus>,
    pub refused_logins: u64,
    pub messages_served: u64,
}

impl Status {
    pub fn of(visit: &Visit) -> Self {
        let context = visit.context();
        let (config, monitor) = (context.config.get(), &context.monitor);
        let mut clients = monitor.clients.all();
        if config.server.hides_hosts && !visit.is_admin() {
            clients.iter_mut().for_each(|client| client.host = "-".into());
        }
        Self {
            now: Timestamp::now(),
            started: monitor.started,
            faults: health::faults(context),
            archive: context.archive.info(),
            free_bytes: crate::system::free_bytes(&config.data).ok(),
            inputs: monitor.inputs.all(),
            jobs: monitor.jobs.all(),
            clients,
            refused_logins: monitor.refused_logins.load(Relaxed),
            messages_served: monitor.messages_served.load(Relaxed),
        }
    }

    /// The start of each of the last hours, oldest first, with what was received in it.
    pub fn hours(&self) -> Vec<(Timestamp, HourCount)> {
        let this_hour = self.now.as_second().div_euclid(3600);
        let entry = |hour: i64| {
            let count = self.archive.hours.get(&hour).copied().unwrap_or_default();
            (Timestamp::from_second(hour * 3600).unwrap_or_default(), count)
        };
        (this_hour - HOURS + 1..=this_hour).map(entry).collect()
    }

    /// Seconds since every sink of the job last held all that there was.
    pub fn job_lag(&self, job: &JobStatus) -> i64 {
        self.now.duration_since(job.last_success.unwrap_or(self.started)).as_secs().max(0)
    }
}

pub(super) fn state_name(state: InputState) -> &'static str {
    match state {
        InputState::Starting => "starting",
        InputState::Active => "active",
        InputState::Failed => "failed",
    }
}

pub(super) async fn as_json(Extension(visit): Extension<Visit>) -> Json<Value> {
    let status = Status::of(&visit);
    let archive = &status.archive;
    let hours = status.hours().into_iter().map(|(start, count)| {
        json!({ "start": start, "good": count.good, "with_errors": count.with_errors })
    });
    let inputs = status.inputs.iter().map(|input| {
        json!({
            "name": input.name, "type": input.type_name, "state": state_name(input.state),
            "since": input.since, "detail": input.detail, "last_message": input.last_message,
            "lag_seconds": input.lag_seconds, "good": input.good, "duplicate": input.duplicate,
            "rejected": input.rejected,
        })
    });
    let jobs = status.jobs.iter().map(|job| {
        json!({
            "name": job.name, "schedule": job.schedule, "running": job.is_running,
            "last_run": job.last_run, "next_run": job.next_run, "last_success": job.last_success,
            "lag_seconds": status.job_lag(job), "faults": job.faults, "warnings": job.warnings,
            "messages": job.messages,
            "observations": job.observations, "decode_failures": job.decode_failures,
        })
    });
    let clients = status.clients.iter().map(|client| {
        json!({
            "user": client.user, "host": client.host, "version": client.version,
            "messages": client.message_count, "last_request": client.last_request,
        })
    });
    Json(json!({
        "version": env!("CARGO_PKG_VERSION"),
        "time": status.now,
        "started": status.started,
        "healthy": status.faults.is_empty(),
        "faults": status.faults,
        "archive": {
            "messages": archive.messages, "bytes": archive.bytes, "free_bytes": status.free_bytes,
            "oldest": archive.oldest_received, "newest": archive.newest_received,
            "cursor": archive.last_sequence, "hours": Value::from_iter(hours),
        },
        "inputs": Value::from_iter(inputs),
        "jobs": Value::from_iter(jobs),
        "clients": Value::from_iter(clients),
        "refused_logins": status.refused_logins,
    }))
}
