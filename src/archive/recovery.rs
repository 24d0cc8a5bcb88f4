//! Opening an archive in whatever state a crash, a bad disk or a restore left it.

use std::fs::{File, TryLockError};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use super::disk::Disk;
use super::head::Head;
use super::index::{Entry, MemoryIndex};
use super::index_file::Version;
use super::log::{self, FILE_HEADER_LEN, Found, Scanner};
use super::segment::{self, Segment};
use super::snapshot::{DiskIndex, Index, Snapshot, View};
use super::{ArchiveError, At, Result, index_file};

/// Takes the writer's lock, which lasts until the file is closed or the process dies.
pub(super) fn lock(folder: &Path) -> Result<File> {
    let path = folder.join("lock");
    let file = File::options().read(true).create(true).append(true).open(&path).at(&path)?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(ArchiveError::Locked(folder.to_owned())),
        Err(TryLockError::Error(error)) => Err(error).at(&path),
    }
}

pub(super) struct Loaded {
    pub snapshot: Snapshot,
    pub head: Head,
    /// What the newest segment's records supersede.
    pub supersedes: Vec<u64>,
}

/// Reads every segment's summary, and the whole of the newest. With a disk to repair on, indexes that
/// are missing or stale are written anew; without, nothing changes.
pub(super) fn load(folder: &Path, repair: Option<&dyn Disk>) -> Result<Loaded> {
    let head = Head::read(folder);
    let segments = segment::list(folder)?;
    let (mut snapshot, mut newest_supersedes) = (Snapshot::default(), Vec::new());
    for (position, segment) in segments.iter().enumerate() {
        let log = segment.log.open().at(segment.log.path())?;
        log::check_file_header(&log, segment.log.path())?;
        let is_newest = position + 1 == segments.len();
        let (view, supersedes) = match (if is_newest { None } else { read_closed(segment) }, repair)
        {
            (Some(closed), _) => closed,
            (None, Some(disk)) if !is_newest => reindex(disk, segment)?,
            (None, _) => read_log(segment, is_newest)?,
        };
        snapshot.next = view.summary().whole.next;
        snapshot.views.push(Arc::new(view));
        supersedes.iter().for_each(|&sequence| snapshot.supersede(sequence));
        newest_supersedes = supersedes;
    }
    let found = Head {
        oldest: segments.first().map_or(1, |segment| segment.first),
        next: snapshot.next.max(1),
    };
    // Numbers that were ever given out are not given out again, whatever was lost.
    let head = head.map_or(found, |head| Head {
        oldest: head.oldest.min(found.oldest),
        next: head.next.max(found.next),
    });
    if head.next > found.next {
        let (from, to) = (found.next, head.next - 1);
        tracing::error!(
            "{}: messages {from} to {to} were committed but are not in the log",
            folder.display()
        );
    }
    snapshot.next = head.next;
    Ok(Loaded { snapshot, head, supersedes: newest_supersedes })
}

/// A closed segment by its index file, if that is sound and up to date.
fn read_closed(segment: &Arc<Segment>) -> Option<(View, Vec<u64>)> {
    let log = segment.log.path().metadata().ok()?;
    let (layout, summary, supersedes) =
        index_file::read_summary(&File::open(segment.index.path()).ok()?, log.len())?;
    let index = Index::Disk(DiskIndex::new(layout, summary));
    Some((View { segment: segment.clone(), index, written: log.modified().ok()? }, supersedes))
}

fn read_log(segment: &Arc<Segment>, is_newest: bool) -> Result<(View, Vec<u64>)> {
    let scan = Scan::of(segment)?;
    scan.report(segment, is_newest);
    Ok((
        View { segment: segment.clone(), index: Index::Memory(scan.index), written: scan.written },
        scan.supersedes,
    ))
}

/// Writes a closed segment's index anew from its log.
pub(super) fn reindex(disk: &dyn Disk, segment: &Arc<Segment>) -> Result<(View, Vec<u64>)> {
    tracing::info!("{}: rebuilding the index", segment.index.path().display());
    let scan = Scan::of(segment)?;
    scan.report(segment, false);
    // On a full disk the messages must still be served, so the index then stays in memory.
    let view = close(disk, segment, &scan.index, &scan.supersedes).unwrap_or_else(|error| {
        tracing::error!("{error}");
        View { segment: segment.clone(), index: Index::Memory(scan.index), written: scan.written }
    });
    Ok((view, scan.supersedes))
}

/// Writes a segment's index file, and returns the view that uses it.
pub(super) fn close(
    disk: &dyn Disk,
    segment: &Arc<Segment>,
    index: &MemoryIndex,
    supersedes: &[u64],
) -> Result<View> {
    let log_len = segment.log.path().metadata().at(segment.log.path())?.len();
    disk.create(
        segment.index.path(),
        &index_file::encode(index, supersedes, log_len, Version::Two),
    )?;
    let closed = read_closed(segment)
        .ok_or_else(|| std::io::Error::other("the index does not read back as written"));
    Ok(closed.at(segment.index.path())?.0)
}

/// All that reading a log from end to end reveals.
pub(super) struct Scan {
    pub index: MemoryIndex,
    pub supersedes: Vec<u64>,
    /// Unreadable bytes.
    pub damage: Vec<Range<u32>>,
    /// Sequence numbers that are skipped before the last record.
    pub gaps: Vec<Range<u64>>,
    pub len: u64,
    written: SystemTime,
}

impl Scan {
    pub fn of(segment: &Segment) -> Result<Self> {
        let path = segment.log.path();
        let file = segment.log.open().at(path)?;
        let metadata = file.metadata().at(path)?;
        let mut scan = Self {
            index: MemoryIndex::new(segment.first),
            supersedes: Vec::new(),
            damage: Vec::new(),
            gaps: Vec::new(),
            len: metadata.len(),
            written: metadata.modified().at(path)?,
        };
        let mut scanner =
            Scanner::new(file, segment.first, FILE_HEADER_LEN..scan.len.min(1 << 31) as u32);
        let mut entries = Vec::new();
        while let Some(found) = scanner.next().at(path)? {
            match found {
                Found::Damage(bytes) => scan.damage.push(bytes),
                Found::Record(record) => {
                    let skipped = scan.index.summary.whole.next..record.sequence;
                    scan.gaps.extend(Some(skipped).filter(|skipped| !skipped.is_empty()));
                    scan.index.note(&record);
                    scan.supersedes.extend(record.supersedes);
                    entries.extend(Entry::all_of(&record));
                }
            }
        }
        entries.shrink_to_fit();
        scan.index.add(entries);
        Ok(scan)
    }

    /// The damage that a crash cannot explain: all but a torn end of the newest segment.
    pub fn lasting_damage(&self, is_newest: bool) -> impl Iterator<Item = &Range<u32>> {
        self.damage
            .iter()
            .filter(move |bytes| !is_newest || bytes.start < self.index.summary.whole.end)
    }

    fn report(&self, segment: &Segment, is_newest: bool) {
        if let Some(bytes) = self.lasting_damage(is_newest).next() {
            segment.report_damage(bytes);
        }
    }
}
