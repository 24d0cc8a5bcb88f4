//! What a running process knows about itself. Its parts report here, and status requests read it.

pub(crate) mod events;
mod inputs;
mod jobs;
mod outages;

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex, MutexGuard, Weak};

use readout_proto::Timestamp;

use crate::sync::lock;

pub(crate) use inputs::{InputKind, InputState, InputStatus};
pub(crate) use jobs::JobStatus;
pub(crate) use outages::Outages;
pub(crate) use readout_proto::status::Client as ClientStatus;

/// A status that one part keeps up to date. It is listed for as long as a clone of it lives.
#[derive(Debug)]
pub(crate) struct Reported<T>(Arc<Mutex<T>>);

impl<T> Clone for Reported<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Reported<T> {
    pub fn update<R>(&self, change: impl FnOnce(&mut T) -> R) -> R {
        change(&mut lock(&self.0))
    }
}

/// The statuses of one kind of part, oldest first.
#[derive(Debug)]
pub(crate) struct Board<T>(Mutex<Vec<Weak<Mutex<T>>>>);

impl<T> Default for Board<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> Board<T> {
    pub fn add(&self, status: T) -> Reported<T> {
        Self::push(&mut self.live_entries(), status)
    }

    pub fn add_if_fewer_than(&self, limit: usize, status: T) -> Option<Reported<T>> {
        let mut entries = self.live_entries();
        (entries.len() < limit).then(|| Self::push(&mut entries, status))
    }

    fn live_entries(&self) -> MutexGuard<'_, Vec<Weak<Mutex<T>>>> {
        let mut entries = lock(&self.0);
        entries.retain(|entry| entry.strong_count() > 0);
        entries
    }

    fn push(entries: &mut Vec<Weak<Mutex<T>>>, status: T) -> Reported<T> {
        let reported = Arc::new(Mutex::new(status));
        entries.push(Arc::downgrade(&reported));
        Reported(reported)
    }

    pub fn all(&self) -> Vec<T> {
        let entries: Vec<Arc<Mutex<T>>> =
            self.live_entries().iter().filter_map(Weak::upgrade).collect();
        entries.iter().map(|entry| lock(entry).clone()).collect()
    }
}

#[derive(Debug)]
pub(crate) struct Monitor {
    pub started: Timestamp,
    /// DDS clients that have logged in.
    pub clients: Board<ClientStatus>,
    pub inputs: Board<InputStatus>,
    pub jobs: Board<JobStatus>,
    pub refused_logins: AtomicU64,
    pub messages_served: AtomicU64,
}

impl Monitor {
    pub fn new() -> Self {
        Self {
            started: Timestamp::now(),
            clients: Board::default(),
            inputs: Board::default(),
            jobs: Board::default(),
            refused_logins: AtomicU64::new(0),
            messages_served: AtomicU64::new(0),
        }
    }

    /// Whether there are inputs, and none has delivered a message or been started for this long.
    pub fn has_been_silent_for(&self, limit: std::time::Duration) -> bool {
        let newest =
            self.inputs.all().iter().map(|input| input.last_message.unwrap_or(input.started)).max();
        newest.is_some_and(|newest| {
            Timestamp::now().duration_since(newest).as_secs_f64() > limit.as_secs_f64()
        })
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn an_input_that_a_reload_has_restarted_has_not_been_silent_since_the_server_started() {
        let monitor = Monitor { started: Timestamp::UNIX_EPOCH, ..Monitor::new() };
        let is_silent = || monitor.has_been_silent_for(Duration::from_secs(3600));
        let input = monitor.inputs.add(InputStatus::new("dish", InputKind::DamsNt));
        assert!(!is_silent());
        input.update(|input| input.started = monitor.started);
        assert!(is_silent());
        input.update(|input| input.last_message = Some(Timestamp::now()));
        assert!(!is_silent());
    }
}
