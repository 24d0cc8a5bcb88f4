//! What is known about a segment without reading its log, as built up in memory.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use readout_proto::{Layout, Message};

use super::log::{FILE_HEADER_LEN, Record};
use super::merge::is_logger_file;

/// The log is described in stretches of about this many bytes.
const ZONE_LEN: u32 = 128 << 10;
const HOURS_KEPT: usize = 48;
/// Stands for the platform in an entry that finds a named message by its content.
pub(super) const BY_CONTENT: u32 = 0;

/// The least and the greatest of some times, in Unix seconds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Span {
    pub min: i64,
    pub max: i64,
}

impl Span {
    pub const EMPTY: Self = Self { min: i64::MAX, max: i64::MIN };

    fn widen(&mut self, second: i64) {
        *self = Self { min: self.min.min(second), max: self.max.max(second) };
    }

    pub fn overlaps(self, range: &RangeInclusive<i64>) -> bool {
        self.min <= *range.end() && *range.start() <= self.max
    }
}

/// A stretch of whole records.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Zone {
    pub start: u32,
    pub end: u32,
    /// One more than the last sequence number in it.
    pub next: u64,
    pub received: Span,
    pub transmitted: Span,
}

impl Zone {
    fn empty(start: u32, next: u64) -> Self {
        Self { start, end: start, next, received: Span::EMPTY, transmitted: Span::EMPTY }
    }

    fn add(&mut self, record: &Record<'_>) {
        self.end = record.offset + record.len();
        self.next = record.sequence + 1;
        self.received.widen(record.message.received_second());
        self.transmitted.widen(record.message.transmitted_second());
    }
}

/// One record in the platform index, which is sorted by these fields in turn.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Entry {
    /// A hash, so the record's own id must be checked too.
    pub platform: u32,
    /// Unix seconds, clamped; or under [`BY_CONTENT`] a hash of the message.
    pub transmitted: u32,
    pub offset: u32,
    pub len: u32,
}

impl Entry {
    /// A named message has a second entry, since a logger's file has copies at any time.
    pub fn all_of(record: &Record<'_>) -> impl Iterator<Item = Self> + use<> {
        let (message, second) = (&record.message, record.message.transmitted_second());
        let entry = Self {
            platform: hash(message.platform),
            transmitted: clamp(second),
            offset: record.offset,
            len: record.len(),
        };
        let by_content = (message.layout == Layout::Named).then(|| Self {
            platform: BY_CONTENT,
            transmitted: content_hash(message.platform, second, message.bytes),
            ..entry
        });
        std::iter::once(entry).chain(by_content)
    }

    /// Every entry that a copy of a named message can have.
    pub fn range_of_content(message: &Message) -> RangeInclusive<Self> {
        let (platform, second) = (message.platform().as_str(), message.transmitted().as_second());
        let transmitted = content_hash(platform, second, message.bytes());
        let bound = |rest| Self { platform: BY_CONTENT, transmitted, offset: rest, len: rest };
        bound(0)..=bound(u32::MAX)
    }

    /// Every entry that a platform's messages in a period can have.
    pub fn range(platform: &str, transmitted: &RangeInclusive<i64>) -> RangeInclusive<Self> {
        let platform = hash(platform);
        let bound = |second: i64, rest: u32| Self {
            platform,
            transmitted: clamp(second),
            offset: rest,
            len: rest,
        };
        bound(*transmitted.start(), 0)..=bound(*transmitted.end(), u32::MAX)
    }

    /// The part of a sorted list that lies in `range`.
    pub fn within<'a>(
        sorted: &'a [Self],
        range: &'a RangeInclusive<Self>,
    ) -> impl Iterator<Item = Self> + 'a {
        let from = sorted.partition_point(|entry| entry < range.start());
        sorted[from..].iter().copied().take_while(|entry| entry <= range.end())
    }
}

/// FNV-1a of the id in upper case. Index files depend on it.
fn hash(platform: &str) -> u32 {
    platform.bytes().fold(0x811C_9DC5, |hash, byte| {
        (hash ^ u32::from(byte.to_ascii_uppercase())).wrapping_mul(0x0100_0193)
    })
}

fn content_hash(platform: &str, second: i64, bytes: &[u8]) -> u32 {
    let time = if is_logger_file(bytes) { 0 } else { clamp(second) };
    let mut hasher = crc32fast::Hasher::new_with_initial(hash(platform));
    hasher.update(&time.to_le_bytes());
    hasher.update(bytes);
    hasher.finalize()
}

fn clamp(second: i64) -> u32 {
    second.clamp(0, u32::MAX.into()) as u32
}

/// The messages received in one hour, better copies included.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct HourCount {
    pub good: u64,
    pub with_errors: u64,
}

/// The part of an index that stays in memory for every segment.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Summary {
    /// The whole log as one zone.
    pub whole: Zone,
    pub count: u32,
    /// The newest hours of receipt.
    pub hours: BTreeMap<i64, HourCount>,
}

/// A growing segment's index. It is cheap to clone, which is how readers get a version that stands still.
#[derive(Debug, Clone)]
pub(super) struct MemoryIndex {
    pub summary: Summary,
    pub zones: Vec<Zone>,
    /// Each is less than half as long as the one before, so there are few.
    runs: Vec<Arc<Run>>,
}

/// Sorted entries.
#[derive(Debug)]
struct Run {
    entries: Vec<Entry>,
    /// Their greatest `transmitted`, by which a new message's search for copies skips old runs.
    latest: u32,
}

impl MemoryIndex {
    pub fn new(first: u64) -> Self {
        let summary = Summary {
            whole: Zone::empty(FILE_HEADER_LEN, first),
            count: 0,
            hours: BTreeMap::new(),
        };
        Self { summary, zones: Vec::new(), runs: Vec::new() }
    }

    /// Accounts for the next record in all but the platform index.
    pub fn note(&mut self, record: &Record<'_>) {
        let summary = &mut self.summary;
        if self.zones.last().is_none_or(|zone| zone.end - zone.start >= ZONE_LEN) {
            self.zones.push(Zone::empty(summary.whole.end, record.sequence));
        }
        self.zones
            .last_mut()
            .into_iter()
            .chain([&mut summary.whole])
            .for_each(|zone| zone.add(record));
        summary.count += 1;
        let hour =
            summary.hours.entry(record.message.received_second().div_euclid(3600)).or_default();
        match record.message.code() {
            '?' => hour.with_errors += 1,
            _ => hour.good += 1,
        }
        if summary.hours.len() > HOURS_KEPT {
            summary.hours.pop_first();
        }
    }

    /// Adds entries to the platform index.
    pub fn add(&mut self, mut entries: Vec<Entry>) {
        while let Some(shorter) = self.runs.pop_if(|run| run.entries.len() <= entries.len() * 2) {
            entries.reserve_exact(shorter.entries.len());
            entries.extend(&shorter.entries);
        }
        // The stable sort finds the sorted stretches and merges them.
        entries.sort();
        let latest = entries.iter().map(|entry| entry.transmitted).max().unwrap_or(0);
        self.runs.push(Arc::new(Run { entries, latest }));
    }

    /// `range` is of one platform.
    pub fn find<'a>(
        &'a self,
        range: &'a RangeInclusive<Entry>,
    ) -> impl Iterator<Item = Entry> + 'a {
        let runs = self.runs.iter().filter(|run| run.latest >= range.start().transmitted);
        runs.flat_map(|run| Entry::within(&run.entries, range))
    }

    pub fn sorted_entries(&self) -> Vec<Entry> {
        let mut entries: Vec<Entry> =
            self.runs.iter().flat_map(|run| run.entries.iter().copied()).collect();
        entries.sort();
        entries
    }
}
