//! The message archive: an append-only log in segments, with indexes derived from it.
//!
//! One thread writes. After each commit it publishes an immutable [`Snapshot`], which is all that
//! readers see, so they never wait for it nor it for them.
//! `docs/reference/archive.md` has the file formats.

mod active;
mod disk;
mod frozen;
#[cfg(fuzzing)]
pub(crate) mod fuzzing;
pub(crate) mod handoff;
mod head;
mod identity;
mod index;
mod index_file;
mod log;
pub(crate) mod merge;
mod recovery;
mod retention;
mod room;
mod search;
mod segment;
mod snapshot;
mod staging;
#[cfg(test)]
pub(crate) mod tests;
mod verify;
mod writer;

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};

use jiff::Timestamp;
use readout_proto::Message;
use readout_proto::criteria::Filter;
use tokio::sync::{oneshot, watch};

pub(crate) use frozen::Frozen;
pub(crate) use identity::Identity;
pub(crate) use index::HourCount;
pub(crate) use retention::Retention;
pub(crate) use search::Search;
use snapshot::Snapshot;
pub(crate) use verify::verify;
use writer::{Command, Offer, Role, Writer};

/// A transmit time further ahead of the receive time than this is a fault, and is refused.
pub(crate) const FUTURE_SECONDS: i64 = 1800;

/// Why the archive could not be opened, read or written.
#[derive(Debug, Clone, thiserror::Error)]
pub(crate) enum ArchiveError {
    #[error("{}: another process is writing to this archive", .0.display())]
    Locked(PathBuf),
    #[error("{}: no archive here; check --data", .0.display())]
    Absent(PathBuf),
    #[error("{}: format version {version} is newer than this Readout; upgrade it", path.display())]
    NewerFormat { path: PathBuf, version: u32 },
    #[error("{}: {cause}", path.display())]
    Io { path: PathBuf, cause: Arc<io::Error> },
    #[error("retention has removed messages that a slow reader had not reached")]
    Overtaken,
    #[error("the archive is closed")]
    Closed,
}

type Result<T> = std::result::Result<T, ArchiveError>;

/// Names the file in an IO error.
trait At<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T> At<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|cause| ArchiveError::Io { path: path.to_owned(), cause: Arc::new(cause) })
    }
}

/// What became of a message that was offered.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Admission {
    /// It was new.
    Stored,
    /// It was stored in place of a worse copy.
    Replaced,
    /// A copy at least as good was there already.
    Duplicate,
    /// It claims to be sent more than 30 minutes after it was received.
    FromTheFuture,
    /// It was imported, and `max-size` would have removed a newer message for it.
    NoRoom,
}

/// Which receive time an appended message gets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stamp {
    /// The time of the commit.
    Now,
    /// The one it carries, or else its transmit time.
    Keep,
}

/// Figures about an archive.
#[derive(Debug, Clone, Default)]
pub(crate) struct Info {
    /// Not counting superseded copies.
    pub messages: u64,
    pub superseded: u64,
    pub segments: usize,
    /// Logs and indexes.
    pub bytes: u64,
    pub oldest_received: Option<Timestamp>,
    pub newest_received: Option<Timestamp>,
    /// Retention has removed everything before this.
    pub first_sequence: u64,
    /// What it has removed was stored by this time, whatever receive times it bore.
    pub removed_until: Timestamp,
    pub identity: Arc<Identity>,
    /// 0 while nothing has been stored.
    pub last_sequence: u64,
    /// By hours since the Unix epoch; complete for the newest 48 hours of receipt.
    pub hours: BTreeMap<i64, HourCount>,
    /// Why the last commit failed, until one succeeds.
    pub write_error: Option<ArchiveError>,
}

/// A handle on an open archive. Clones share it.
#[derive(Debug, Clone)]
pub(crate) struct Archive {
    commands: mpsc::Sender<Command>,
    snapshots: watch::Receiver<Arc<Snapshot>>,
}

impl Archive {
    /// Opens or creates the archive under a data folder, recovers from any crash, and takes the
    /// writer's lock. This blocks.
    pub fn open(data: &Path, retention: Retention) -> Result<Self> {
        Self::open_on(Arc::new(disk::RealDisk), data, retention)
    }

    /// `max_bytes` is `None` if no settings were given, and the last server's limit then holds.
    fn open_for_import(data: &Path, max_bytes: Option<Option<u64>>) -> Result<Self> {
        let max_bytes = max_bytes.unwrap_or_else(|| room::recorded_limit(&folder(data)));
        Self::open_as(
            Role::Import,
            Arc::new(disk::RealDisk),
            data,
            Retention { keep: None, max_bytes },
        )
    }

    fn open_on(disk: Arc<dyn disk::Disk>, data: &Path, retention: Retention) -> Result<Self> {
        Self::open_as(Role::Server, disk, data, retention)
    }

    fn open_as(
        role: Role,
        disk: Arc<dyn disk::Disk>,
        data: &Path,
        retention: Retention,
    ) -> Result<Self> {
        let (writer, snapshots) = Writer::open(disk, &folder(data), retention, role)?;
        let (commands, inbox) = mpsc::channel();
        std::thread::Builder::new()
            .name("archive".into())
            .spawn(move || writer.run(&inbox))
            .at(data)?;
        Ok(Self { commands, snapshots })
    }

    /// Queues messages at once, and resolves when they are on disk, with the admission of each. After an
    /// error any of them may or may not be stored; offering them again is safe. Callers bound memory
    /// by waiting before they queue much more.
    pub fn append(
        &self,
        messages: Vec<Message>,
        stamp: Stamp,
    ) -> impl Future<Output = Result<Vec<Admission>>> + use<> {
        self.offer(messages, stamp, false)
    }

    fn offer(
        &self,
        messages: Vec<Message>,
        stamp: Stamp,
        spares_newer: bool,
    ) -> impl Future<Output = Result<Vec<Admission>>> + use<> {
        let (done, answer) = oneshot::channel();
        // If the writer is gone, `done` is dropped with the command, and that is the answer.
        let _ = self.commands.send(Command::Append(Offer { messages, stamp, spares_newer, done }));
        async { answer.await.unwrap_or(Err(ArchiveError::Closed)) }
    }

    /// A search from the oldest message on.
    pub fn search(&self, filter: Filter) -> Search {
        Search::new(self.snapshots.clone(), filter)
    }

    pub fn info(&self) -> Info {
        let snapshot = self.snapshots.borrow().clone();
        snapshot.info()
    }

    /// Whether a search or the opening has passed over damaged bytes.
    pub fn has_met_damage(&self) -> bool {
        self.snapshots.borrow().views.iter().any(|view| view.segment.has_met_damage())
    }

    fn kept(&self) -> room::Kept {
        self.snapshots.borrow().kept()
    }

    pub fn set_retention(&self, retention: Retention) {
        let _ = self.commands.send(Command::Retain(retention));
    }

    /// Resolves if the writer has stopped, which a running server must treat as fatal.
    pub async fn stopped(&self) {
        let mut snapshots = self.snapshots.clone();
        while snapshots.changed().await.is_ok() {}
    }

    /// Finishes what is queued and releases the lock.
    pub async fn close(&self) {
        let _ = self.commands.send(Command::Close);
        self.stopped().await;
    }
}

/// Reads an archive's figures without changing it, whether or not a server has it open.
pub(crate) fn inspect(data: &Path) -> Result<Info> {
    Ok(recovery::load(&existing_folder(data)?, None)?.snapshot.info())
}

/// Rebuilds every index from the log. Fails while another process has the archive open.
pub(crate) fn reindex(data: &Path) -> Result<Info> {
    let folder = existing_folder(data)?;
    let _lock = recovery::lock(&folder)?;
    for segment in segment::list(&folder)? {
        disk::remove(segment.index.path())?;
    }
    Ok(recovery::load(&folder, Some(&disk::RealDisk))?.snapshot.info())
}

pub(crate) fn exists(data: &Path) -> bool {
    folder(data).is_dir()
}

fn folder(data: &Path) -> PathBuf {
    data.join("archive")
}

fn existing_folder(data: &Path) -> Result<PathBuf> {
    Some(folder(data))
        .filter(|folder| folder.is_dir())
        .ok_or_else(|| ArchiveError::Absent(data.to_owned()))
}
