//! Sums up how each of a job's sinks is doing as one status, and logs what changes.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use jiff::Timestamp;

use crate::client::Error;
use crate::config::Route;
use crate::monitor::{JobStatus, Monitor, Reported};
use crate::sink::Counts;
use crate::sync::lock;

/// One sink's share in its job's status.
pub(super) struct Report {
    /// How log lines about it begin.
    pub label: String,
    index: usize,
    lanes: Arc<Mutex<Vec<JobStatus>>>,
    job: Reported<JobStatus>,
}

impl Report {
    /// One for each target.
    pub fn all(route: &Route, monitor: &Monitor) -> impl Iterator<Item = Self> {
        let (name, schedule) = (route.name.clone(), route.schedule.to_string());
        let job = monitor.jobs.add(JobStatus { name, schedule, ..JobStatus::default() });
        let lanes = Arc::new(Mutex::new(vec![JobStatus::default(); route.targets.len()]));
        route.targets.iter().enumerate().map(move |(index, target)| {
            let label = format!("job {:?} to {target}", route.name);
            Self { label, index, lanes: lanes.clone(), job: job.clone() }
        })
    }

    pub fn started(&self) {
        let now = Some(Timestamp::now());
        self.update(|lane| {
            (lane.is_running, lane.last_run, lane.last_progress, lane.next_run) =
                (true, now, now, None)
        });
    }

    pub fn committed(&self, counts: Counts, undecoded: u64, is_caught_up: bool) {
        let now = Some(Timestamp::now());
        let has_recovered = self.update(|lane| {
            lane.messages += counts.new + counts.replaced;
            lane.observations += counts.readings;
            lane.decode_failures += undecoded;
            lane.last_progress = now;
            if is_caught_up {
                lane.last_success = now;
            }
            (is_caught_up || counts.new > 0) && !std::mem::take(&mut lane.faults).is_empty()
        });
        if has_recovered {
            tracing::info!("{}: working again", self.label);
        }
    }

    /// A server has answered after these failed.
    pub fn standing_in_for(&self, failures: &[(String, Error)]) {
        let lines = describe(failures);
        let before = self.update(|lane| std::mem::replace(&mut lane.warnings, lines.clone()));
        for line in lines.iter().filter(|line| !before.contains(line)) {
            tracing::warn!("{}: {line}; using another server", self.label);
        }
    }

    /// The same faults again are not logged again.
    pub fn failed(&self, faults: Vec<String>) {
        let before = self.update(|lane| {
            lane.warnings.clear();
            std::mem::replace(&mut lane.faults, faults.clone())
        });
        if before != faults {
            let name = self.job.update(|job| job.name.clone());
            tracing::error!("job {name:?}: {}", faults.join("; "));
        }
    }

    pub fn ended(&self, next_run: Option<Timestamp>) {
        self.update(|lane| {
            (lane.is_running, lane.last_progress, lane.next_run) = (false, None, next_run)
        });
    }

    pub fn last_success(&self) -> Option<Timestamp> {
        lock(&self.lanes)[self.index].last_success
    }

    fn update<R>(&self, change: impl FnOnce(&mut JobStatus) -> R) -> R {
        let mut lanes = lock(&self.lanes);
        let outcome = change(&mut lanes[self.index]);
        let most = |count: fn(&JobStatus) -> u64| lanes.iter().map(count).max().unwrap_or(0);
        let lines = |lines: fn(&JobStatus) -> &Vec<String>| {
            lanes.iter().flat_map(lines).collect::<BTreeSet<_>>().into_iter().cloned().collect()
        };
        self.job.update(|job| {
            job.is_running = lanes.iter().any(|lane| lane.is_running);
            job.last_run = lanes.iter().filter_map(|lane| lane.last_run).max();
            job.next_run = lanes.iter().filter_map(|lane| lane.next_run).min();
            job.last_success = lanes.iter().map(|lane| lane.last_success).min().flatten();
            job.last_progress = lanes.iter().filter_map(|lane| lane.last_progress).min();
            job.faults = lines(|lane| &lane.faults);
            job.warnings = lines(|lane| &lane.warnings);
            job.messages = most(|lane| lane.messages);
            job.observations = most(|lane| lane.observations);
            job.decode_failures = most(|lane| lane.decode_failures);
        });
        outcome
    }
}

pub(super) fn describe(failures: &[(String, Error)]) -> Vec<String> {
    failures.iter().map(|(server, error)| format!("{server}: {error}")).collect()
}
