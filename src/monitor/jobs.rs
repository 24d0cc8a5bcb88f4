//! How one job is doing.

use jiff::SignedDuration;
use readout_proto::Timestamp;

/// Longer than any wait for a server or a sink at the default timeouts.
const STALL_AFTER: SignedDuration = SignedDuration::from_mins(15);

#[derive(Debug, Clone, Default)]
pub(crate) struct JobStatus {
    pub name: String,
    /// In words, or as a cron expression with its zone.
    pub schedule: String,
    pub is_running: bool,
    pub last_run: Option<Timestamp>,
    pub next_run: Option<Timestamp>,
    /// When every sink last held all that the server had. Lag counts from here.
    pub last_success: Option<Timestamp>,
    /// When the slowest of the sinks now being filled last moved on. `None` between runs.
    pub last_progress: Option<Timestamp>,
    /// What is failing, one line for each server or sink, with no secrets. Empty when healthy.
    pub faults: Vec<String>,
    /// Servers that are failing while another stands in for them.
    pub warnings: Vec<String>,
    /// These three count since the job started, for the sink that has taken most.
    pub messages: u64,
    pub observations: u64,
    pub decode_failures: u64,
}

impl JobStatus {
    /// Whether a run has stopped moving, or one that was due has not begun.
    pub fn is_stalled(&self, now: Timestamp) -> bool {
        [self.last_progress, self.next_run]
            .into_iter()
            .flatten()
            .any(|time| now.duration_since(time) > STALL_AFTER)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_is_stalled_when_it_neither_moves_nor_starts() {
        let at = |minute: i64| Timestamp::from_second(minute * 60).ok();
        let is_stalled = |last_progress, next_run| {
            JobStatus { last_progress, next_run, ..JobStatus::default() }
                .is_stalled(at(100).unwrap())
        };
        assert!(!is_stalled(None, at(2000)) && !is_stalled(at(90), None));
        assert!(is_stalled(at(80), at(2000)) && is_stalled(None, at(80)));
    }
}
