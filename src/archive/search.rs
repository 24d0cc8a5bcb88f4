//! A cursor over the messages that pass a filter, in order of arrival.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use bytes::Bytes;
use jiff::Timestamp;
use readout_proto::Message;
use readout_proto::criteria::Filter;
use readout_proto::packed;
use tokio::sync::watch;
use tokio::task::JoinHandle;

use super::index::{Entry, Zone};
use super::log::{self, Found, Record, Scanner};
use super::segment::{Segment, Snapshot, View};
use super::{ArchiveError, At, Result};
use crate::sync::lock;

/// One trip to a blocking thread ends with this many bytes found, unless told otherwise,
const BATCH_LEN: usize = 64 << 10;
/// or this many read, so that a long scan shares the threads and can be given up.
const STEP_LEN: usize = 8 << 20;
/// Reading one record by the index costs about as much as scanning this many.
const SEEK_COST: usize = 8;
/// Records this close together are fetched in one read.
const JOIN_GAP: u32 = 1024;
const SETTLE_SECONDS: i64 = 30;

/// Some matches, in order.
#[derive(Debug, Default)]
pub(crate) struct Batch {
    bytes: Bytes,
    items: Vec<(u64, Range<usize>)>,
}

impl Batch {
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    /// Every message in packed form, with its sequence number.
    pub fn into_packed(self) -> impl Iterator<Item = (u64, Bytes)> {
        self.items.into_iter().map(move |(sequence, place)| (sequence, self.bytes.slice(place)))
    }

    /// Every message with its sequence number.
    pub fn into_messages(self) -> impl Iterator<Item = (u64, Message)> {
        self.into_packed().filter_map(|(sequence, whole)| Some((sequence, packed::unpack(whole)?)))
    }
}

/// A search. It holds no lock that the writer needs, and at most two batches of memory.
pub(crate) struct Search {
    /// Never contended: it is either with the search or with its one blocking task.
    cursor: Arc<Mutex<Cursor>>,
    snapshots: watch::Receiver<Arc<Snapshot>>,
    running: Option<JoinHandle<Result<Batch>>>,
    pause: Option<Instant>,
}

impl Search {
    pub(super) fn new(snapshots: watch::Receiver<Arc<Snapshot>>, filter: Filter) -> Self {
        let rules =
            Rules { filter, last: u64::MAX, overdue_from: u64::MAX, waits_to_settle: false };
        let cursor = Cursor { rules, next: 0, plan: None, is_held: false, batch_len: BATCH_LEN };
        Self { cursor: Arc::new(Mutex::new(cursor)), snapshots, running: None, pause: None }
    }

    /// Skips the messages up to and including this sequence number.
    pub fn after(self, sequence: u64) -> Self {
        lock(&self.cursor).next = sequence.saturating_add(1);
        self
    }

    /// Ends with this sequence number.
    pub fn through(self, sequence: u64) -> Self {
        lock(&self.cursor).rules.last = sequence;
        self
    }

    /// From this time on, a step of a long scan that finds nothing gives an empty batch.
    pub fn pausing_at(self, time: Instant) -> Self {
        Self { pause: Some(time), ..self }
    }

    /// Right after an empty batch: every match up to this sequence number has been given.
    pub fn position(&self) -> u64 {
        lock(&self.cursor).next.saturating_sub(1)
    }

    /// Lets messages after this sequence number pass even if received before the filter's start,
    /// as they are when the clock has stepped back or history was imported.
    pub fn including_all_after(self, sequence: u64) -> Self {
        lock(&self.cursor).rules.overdue_from = sequence.saturating_add(1);
        self
    }

    /// Stops at the first match that was received in the last 30 seconds.
    pub fn waiting_to_settle(self) -> Self {
        lock(&self.cursor).rules.waits_to_settle = true;
        self
    }

    pub fn with_batch_len(self, bytes: usize) -> Self {
        lock(&self.cursor).batch_len = bytes;
        self
    }

    /// The next matches. The batch is empty only if none is left for now. Safe to cancel.
    pub async fn next_batch(&mut self) -> Result<Batch> {
        loop {
            if let Some(running) = &mut self.running {
                let outcome = running.await;
                self.running = None;
                let batch = outcome.map_err(|_| ArchiveError::Closed)??;
                if !batch.is_empty() {
                    self.read_ahead();
                    return Ok(batch);
                }
                if std::mem::take(&mut lock(&self.cursor).is_held)
                    || self.pause.is_some_and(|time| time <= Instant::now())
                {
                    return Ok(batch);
                }
            }
            let snapshot = self.snapshots.borrow_and_update().clone();
            let mut cursor = lock(&self.cursor);
            if cursor.next >= snapshot.next || cursor.next > cursor.rules.last {
                return Ok(Batch::default());
            }
            if snapshot.recent.front().is_some_and(|commit| commit.first <= cursor.next) {
                let batch = cursor.read_recent(&snapshot);
                if std::mem::take(&mut cursor.is_held) || !batch.is_empty() {
                    return Ok(batch);
                }
            } else {
                drop(cursor);
                self.start_reading(snapshot);
            }
        }
    }

    /// Resolves when the archive may have more than when [`Self::next_batch`] last looked.
    pub async fn changed(&mut self) -> Result<()> {
        self.snapshots.changed().await.map_err(|_| ArchiveError::Closed)
    }

    fn read_ahead(&mut self) {
        if lock(&self.cursor).plan.is_some() {
            let snapshot = self.snapshots.borrow().clone();
            self.start_reading(snapshot);
        }
    }

    fn start_reading(&mut self, snapshot: Arc<Snapshot>) {
        let cursor = self.cursor.clone();
        self.running =
            Some(tokio::task::spawn_blocking(move || lock(&cursor).read_disk(&snapshot)));
    }
}

struct Rules {
    filter: Filter,
    last: u64,
    overdue_from: u64,
    waits_to_settle: bool,
}

impl Rules {
    fn may_match(&self, zone: &Zone) -> bool {
        zone.transmitted.overlaps(&self.filter.transmitted)
            && (zone.received.overlaps(&self.filter.received) || zone.next > self.overdue_from)
    }

    fn matches(&self, record: &Record<'_>) -> bool {
        if record.sequence < self.overdue_from {
            return self.filter.matches(&record.message);
        }
        record.message.received_second() <= *self.filter.received.end()
            && self.filter.matches_whenever_received(&record.message)
    }

    fn is_unsettled(&self, record: &Record<'_>) -> bool {
        self.waits_to_settle
            && (Timestamp::now().as_second() - record.message.received_second()).abs()
                < SETTLE_SECONDS
    }

    /// The stretches of a segment's log that can hold matches from sequence number `next` on.
    fn ranges(&self, view: &View, next: u64) -> VecDeque<Range<u32>> {
        let zones: Vec<&Zone> =
            view.zones().iter().filter(|zone| zone.next > next && self.may_match(zone)).collect();
        let mut ranges: VecDeque<Range<u32>> = VecDeque::new();
        let mut add = |range: Range<u32>| match ranges.back_mut() {
            Some(last) if range.start <= last.end + JOIN_GAP => last.end = range.end,
            _ => ranges.push_back(range),
        };
        match self.entries(view, &zones) {
            Some(entries) => {
                entries.iter().for_each(|entry| add(entry.offset..entry.offset + entry.len))
            }
            None => zones.iter().for_each(|zone| add(zone.start..zone.end)),
        }
        ranges
    }

    /// The wanted platforms' records in these zones, in log order; `None` if scanning is cheaper.
    fn entries(&self, view: &View, zones: &[&Zone]) -> Option<Vec<Entry>> {
        let summary = view.summary();
        let bytes: usize = zones.iter().map(|zone| (zone.end - zone.start) as usize).sum();
        let affordable = summary.count as usize * bytes / summary.whole.end as usize / SEEK_COST;
        let platforms =
            self.filter.only_platforms().filter(|platforms| platforms.len() <= affordable)?;
        let mut entries = Vec::new();
        view.find(
            platforms.iter().map(|id| Entry::range(id.as_str(), &self.filter.transmitted)),
            &mut entries,
        )?;
        entries.retain(|entry| {
            let zone = zones.get(zones.partition_point(|zone| zone.end <= entry.offset));
            zone.is_some_and(|zone| zone.start <= entry.offset)
        });
        entries.sort_unstable_by_key(|entry| entry.offset);
        (entries.len() <= affordable).then_some(entries)
    }
}

/// What is left to read of one segment. The open file outlives retention.
struct Plan {
    segment: Arc<Segment>,
    file: Arc<File>,
    ranges: VecDeque<Range<u32>>,
    /// Where the cursor stands once the ranges are read.
    next: u64,
}

struct Cursor {
    rules: Rules,
    /// The first sequence number that has not been looked at.
    next: u64,
    plan: Option<Plan>,
    /// The last read stopped at a message that has not settled.
    is_held: bool,
    batch_len: usize,
}

#[derive(Default)]
struct Matches {
    bytes: Vec<u8>,
    items: Vec<(u64, Range<usize>)>,
}

impl From<Matches> for Batch {
    fn from(matches: Matches) -> Self {
        Self { bytes: matches.bytes.into(), items: matches.items }
    }
}

impl Cursor {
    /// Looks at one record. False means stop before it.
    fn visit(&mut self, segment: &Segment, record: &Record<'_>, matches: &mut Matches) -> bool {
        if record.sequence > self.rules.last {
            self.next = self.next.max(self.rules.last + 1);
            return false;
        }
        if record.sequence >= self.next
            && self.rules.matches(record)
            && !segment.is_superseded(record.sequence)
        {
            self.is_held = self.rules.is_unsettled(record);
            let (start, len) = (matches.bytes.len(), record.message.whole.len());
            if self.is_held || (start > 0 && start + len > self.batch_len) {
                return false;
            }
            matches.bytes.extend_from_slice(record.message.whole);
            matches.items.push((record.sequence, start..start + len));
        }
        self.next = self.next.max(record.sequence + 1);
        true
    }

    fn read_recent(&mut self, snapshot: &Snapshot) -> Batch {
        self.plan = None;
        let mut matches = Matches::default();
        let unread = snapshot.recent.partition_point(|commit| commit.next <= self.next);
        for commit in snapshot.recent.range(unread..) {
            if !log::records_in_memory(&commit.bytes, 0)
                .all(|record| self.visit(&commit.segment, &record, &mut matches))
            {
                break;
            }
        }
        matches.into()
    }

    fn read_disk(&mut self, snapshot: &Snapshot) -> Result<Batch> {
        let mut matches = Matches::default();
        let mut allowance = STEP_LEN;
        self.is_held = false;
        loop {
            let outcome = match self
                .plan
                .take()
                .map_or_else(|| self.next_plan(snapshot), |plan| Ok(Some(plan)))
            {
                Ok(Some(plan)) => self.follow(plan, &mut matches, &mut allowance),
                Ok(None) => return Ok(matches.into()),
                Err(error) => Err(error),
            };
            match outcome {
                // The cursor has moved past what was found, so that must not be dropped. The error will recur.
                Err(error) if matches.items.is_empty() => return Err(error),
                Ok(()) if self.plan.is_none() => {}
                _ => return Ok(matches.into()),
            }
        }
    }

    /// Plans the next segment that can hold a match, passing over the others.
    fn next_plan(&mut self, snapshot: &Snapshot) -> Result<Option<Plan>> {
        let unread = snapshot.views.partition_point(|view| view.summary().whole.next <= self.next);
        for view in snapshot.views[unread..]
            .iter()
            .filter(|view| self.rules.may_match(&view.summary().whole))
        {
            let (segment, ranges) = (view.segment.clone(), self.rules.ranges(view, self.next));
            if ranges.is_empty() {
                continue;
            }
            match segment.log.open() {
                Ok(file) => {
                    return Ok(Some(Plan {
                        segment,
                        file,
                        ranges,
                        next: view.summary().whole.next,
                    }));
                }
                Err(error) if error.kind() == io::ErrorKind::NotFound => {
                    tracing::warn!(
                        "{}: removed before a search reached it",
                        segment.log.path().display()
                    );
                }
                Err(error) => return Err(error).at(segment.log.path()),
            }
        }
        self.next = self.next.max(snapshot.next);
        Ok(None)
    }

    /// Reads by a plan, and keeps it if it is not finished.
    fn follow(
        &mut self,
        mut plan: Plan,
        matches: &mut Matches,
        allowance: &mut usize,
    ) -> Result<()> {
        let mut scanner = Scanner::new(plan.file.clone(), plan.segment.first, 0..0);
        while let Some(range) = plan.ranges.pop_front() {
            if range.len() >= self.batch_len {
                matches.bytes.reserve_exact(self.batch_len.saturating_sub(matches.bytes.len()));
            }
            scanner.rest = range.clone();
            while let Some(found) = scanner.next().at(plan.segment.log.path())? {
                match found {
                    Found::Damage(bytes) => {
                        plan.segment.report_damage(format_args!(
                            "bytes {} to {} are damaged",
                            bytes.start,
                            bytes.end - 1
                        ));
                    }
                    Found::Record(record)
                        if *allowance > 0 && self.visit(&plan.segment, &record, matches) =>
                    {
                        *allowance = allowance.saturating_sub(record.len() as usize);
                    }
                    Found::Record(record) => {
                        plan.ranges.push_front(record.offset..range.end);
                        self.plan = Some(plan);
                        return Ok(());
                    }
                }
            }
        }
        self.next = self.next.max(plan.next);
        Ok(())
    }
}
