//! The one thread that changes the archive.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant, SystemTime};

use jiff::Timestamp;
use readout_proto::Message;
use tokio::sync::{oneshot, watch};

use super::active::Active;
use super::disk::{self, Disk};
use super::head::Head;
use super::identity::Identity;
use super::log::MAX_RECORDS;
use super::retention::{CautiousClock, Retention};
use super::segment::Segment;
use super::snapshot::{Commit, Index, Snapshot, View};
use super::staging::Staging;
use super::{Admission, At, Result, Stamp, merge, recovery, room};

/// A group stops taking further requests at this many messages, so that the first is not kept waiting.
const GROUP_MESSAGES: usize = 8192;
const MAX_COMMIT_LEN: usize = 4 << 20;
/// What a record has beside its message's bytes, for making room in one step.
const USUAL_OVERHEAD: usize = 96;
/// How much of the newest log stays in memory for readers who keep up.
const RECENT_LEN: usize = 256 << 10;
const RECENT_COMMITS: usize = 64;
const UPKEEP_INTERVAL: Duration = Duration::from_secs(10);

type Done = oneshot::Sender<Result<Vec<Admission>>>;

#[derive(Debug)]
pub(super) struct Offer {
    pub messages: Vec<Message>,
    pub stamp: Stamp,
    /// Refuses a message for which `max-size` would remove one that was sent later.
    pub spares_newer: bool,
    pub done: Done,
}

#[derive(Debug)]
pub(super) enum Command {
    Append(Offer),
    Retain(Retention),
    Close,
}

/// Who has the archive open.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Server,
    /// It removes nothing, since the limit that it knows may be out of date.
    Import,
}

pub(super) struct Writer {
    disk: Arc<dyn Disk>,
    folder: PathBuf,
    retention: Retention,
    role: Role,
    clock: CautiousClock,
    active: Active,
    staging: Staging,
    snapshot: Snapshot,
    head: Head,
    head_file: File,
    // Dropped in this order: whoever sees the publisher go can take the lock.
    _lock: File,
    publisher: watch::Sender<Arc<Snapshot>>,
}

impl Writer {
    pub fn open(
        disk: Arc<dyn Disk>,
        folder: &Path,
        retention: Retention,
        role: Role,
    ) -> Result<(Self, watch::Receiver<Arc<Snapshot>>)> {
        if !folder.is_dir() {
            std::fs::create_dir_all(folder).at(folder)?;
            disk.sync_folder(&folder.join("..")).at(folder)?;
        }
        let lock = recovery::lock(folder)?;
        let recovery::Loaded { mut snapshot, head, supersedes } =
            recovery::load(folder, Some(&*disk))?;
        // Opened in place if possible, so that a server can start on a full disk.
        let head_path = Head::path(folder);
        let head_file = match Head::read(folder) {
            Some(_) => File::options().write(true).open(&head_path).at(&head_path)?,
            None => disk.create(&head_path, &head.to_bytes())?,
        };
        let active = match snapshot.views.pop().as_deref() {
            Some(view @ View { index: Index::Memory(index), .. }) => {
                Active::resume(&*disk, view, index, supersedes)?
            }
            _ => Active::create(&*disk, folder, head.next)?,
        };
        snapshot.views.push(active.view());
        snapshot.identity = Arc::new(Identity::renew(&*disk, folder, head.next));
        let (publisher, snapshots) = watch::channel(Arc::new(snapshot.clone()));
        let (folder, clock, staging) =
            (folder.to_owned(), CautiousClock::new(), Staging::default());
        let mut writer = Self {
            disk,
            folder,
            retention,
            role,
            clock,
            active,
            staging,
            snapshot,
            head,
            head_file,
            _lock: lock,
            publisher,
        };
        writer.set_retention(retention);
        writer.upkeep();
        Ok((writer, snapshots))
    }

    pub fn run(mut self, inbox: &mpsc::Receiver<Command>) {
        let mut last_upkeep = Instant::now();
        loop {
            let interval = UPKEEP_INTERVAL.min(self.retention.segment_period());
            let first = match inbox.recv_timeout(interval.saturating_sub(last_upkeep.elapsed())) {
                Err(mpsc::RecvTimeoutError::Disconnected) => return,
                command => command.ok(),
            };
            let (mut group, mut count, mut is_closing) = (Vec::new(), 0, false);
            for command in first.into_iter().chain(inbox.try_iter()) {
                match command {
                    Command::Append(offer) => {
                        count += offer.messages.len();
                        group.push(offer);
                    }
                    Command::Retain(retention) => self.set_retention(retention),
                    Command::Close => is_closing = true,
                }
                if count >= GROUP_MESSAGES {
                    break;
                }
            }
            self.write_group(group);
            if is_closing {
                return;
            }
            if last_upkeep.elapsed() >= interval {
                self.upkeep();
                last_upkeep = Instant::now();
            }
        }
    }

    fn set_retention(&mut self, retention: Retention) {
        (self.retention, self.snapshot.max_bytes) = (retention, retention.max_bytes);
        if self.role == Role::Server
            && let Err(error) = room::record_limit(&self.folder, retention.max_bytes)
        {
            tracing::warn!("cannot note max-size for imports: {error}");
        }
        self.publish();
    }

    /// Several requests share one sync, and so one outcome.
    fn write_group(&mut self, group: Vec<Offer>) {
        let now = Timestamp::now();
        let messages = group.iter().flat_map(|offer| &offer.messages);
        let len: usize = messages.map(|message| message.bytes().len() + USUAL_OVERHEAD).sum();
        self.staging.bytes.reserve(len.min(MAX_COMMIT_LEN));
        let staged: Vec<(Result<Vec<Admission>>, Done)> = group
            .into_iter()
            .scan(
                Ok(()),
                |so_far: &mut Result<()>, Offer { messages, stamp, spares_newer, done }| {
                    let stage = |()| {
                        messages
                            .into_iter()
                            .map(|message| self.stage(message, stamp, spares_newer, now))
                            .collect()
                    };
                    let admissions: Result<Vec<Admission>> = so_far.clone().and_then(stage);
                    *so_far = admissions.as_ref().map(drop).map_err(Clone::clone);
                    Some((admissions, done))
                },
            )
            .collect();
        let failure = staged
            .iter()
            .find_map(|(admissions, _)| admissions.as_ref().err().cloned())
            .or_else(|| self.commit().err());
        if let Some(error) = &failure {
            self.staging = Staging::default();
            if self.snapshot.write_error.replace(error.clone()).is_none() {
                tracing::error!(
                    "cannot store messages, and will acknowledge none until this is mended: {error}"
                );
            }
            self.publish();
        }
        for (admissions, done) in staged {
            let _ = done.send(failure.clone().map_or(admissions, Err));
        }
    }

    fn stage(
        &mut self,
        mut message: Message,
        stamp: Stamp,
        spares_newer: bool,
        now: Timestamp,
    ) -> Result<Admission> {
        let log_len = u64::from(self.active.end().offset) + self.staging.bytes.len() as u64;
        let sequence = self.snapshot.next + self.staging.count;
        if log_len >= self.retention.segment_len()
            || sequence - self.active.segment.first >= MAX_RECORDS
        {
            self.commit()?;
            self.roll_over()?;
            self.drop_expired();
        } else if self.staging.bytes.len() >= MAX_COMMIT_LEN {
            self.commit()?;
        }
        message.received = Some(match stamp {
            Stamp::Now => now,
            Stamp::Keep => message.received.unwrap_or(message.transmitted()),
        });
        self.staging.offer(
            &merge::with_doubt_in_header(message),
            &self.snapshot,
            self.active.end(),
            spares_newer,
        )
    }

    /// Makes what is staged durable, and only then visible.
    fn commit(&mut self) -> Result<()> {
        let Staging { mut bytes, entries, supersedes, .. } = std::mem::take(&mut self.staging);
        if bytes.is_empty() {
            return Ok(());
        }
        let active = &mut self.active;
        active.append(&*self.disk, &bytes, entries.into_iter().collect())?;

        let snapshot = &mut self.snapshot;
        let (first, next) = (snapshot.next, active.index.summary.whole.next);
        snapshot.next = next;
        snapshot.views.pop();
        snapshot.views.push(active.view());
        if bytes.len() <= RECENT_LEN {
            bytes.shrink_to_fit();
        }
        snapshot.recent.push_back(Arc::new(Commit {
            segment: active.segment.clone(),
            first,
            next,
            bytes,
        }));
        while snapshot.recent.len() > RECENT_COMMITS
            || snapshot.recent.iter().map(|commit| commit.bytes.len()).sum::<usize>() > RECENT_LEN
        {
            snapshot.recent.pop_front();
        }
        if snapshot.write_error.take().is_some() {
            tracing::info!("messages are being stored again");
        }
        // In this order, a reader that finds a copy superseded can always find the better one.
        self.publish();
        supersedes.into_iter().for_each(|sequence| self.snapshot.supersede(sequence));
        self.head.next = next;
        // The head may lag, so a failure here costs nothing.
        let _ = self.disk.write_at(&self.head_file, &self.head.to_bytes(), 0);
        Ok(())
    }

    /// Closes the active segment and starts the next. Nothing may be staged.
    fn roll_over(&mut self) -> Result<()> {
        let closed = self.active.close(&*self.disk)?;
        self.active =
            Active::create(&*self.disk, &self.folder, self.snapshot.next).inspect_err(|_| {
                // Left in place, it would claim the numbers that the old segment goes on to use.
                let _ = disk::remove(Segment::new(&self.folder, self.snapshot.next).log.path());
            })?;
        self.snapshot.views.pop();
        self.snapshot.views.extend([Arc::new(closed), self.active.view()]);
        self.publish();
        Ok(())
    }

    fn upkeep(&mut self) {
        let is_due = self.retention.is_period_over(self.active.written, SystemTime::now());
        if is_due && self.active.index.summary.count > 0 {
            self.roll_over()
                .unwrap_or_else(|error| tracing::error!("cannot start a new segment: {error}"));
        }
        self.drop_expired();
        if let Some(position) = self.snapshot.views.iter().position(|view| view.needs_reindex()) {
            match recovery::reindex(&*self.disk, &self.snapshot.views[position].segment) {
                Ok((view, _)) => self.snapshot.views[position] = Arc::new(view),
                Err(error) => tracing::error!("cannot rebuild an index: {error}"),
            }
            self.publish();
        }
    }

    /// Readers that have an expired segment open can finish it.
    fn drop_expired(&mut self) {
        let count =
            self.retention.expired(&self.snapshot.views, self.clock.limit(SystemTime::now()));
        if count == 0 || self.role == Role::Import {
            return;
        }
        self.head.oldest = self.snapshot.views[count].segment.first;
        tracing::info!("retention: removing the messages before number {}", self.head.oldest);
        // Deleting goes ahead even if this fails, because it is what frees a full disk.
        let noted = self
            .disk
            .write_at(&self.head_file, &self.head.to_bytes(), 0)
            .and_then(|()| self.disk.sync(&self.head_file));
        let expired: Vec<Arc<View>> = self.snapshot.views.drain(..count).collect();
        self.snapshot.recent.retain(|commit| commit.first >= self.head.oldest);
        self.publish();
        let files = expired.iter().flat_map(|view| [&view.segment.index, &view.segment.log]);
        let removed = files.map(|file| disk::remove(file.path())).fold(Ok(()), Result::and);
        if let Err(error) = noted.at(&Head::path(&self.folder)).and(removed) {
            tracing::error!("retention: {error}");
        }
    }

    fn publish(&self) {
        self.publisher.send_replace(Arc::new(self.snapshot.clone()));
    }
}
