//! Messages on their way into the next commit, each checked against what is already there.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fs::File;
use std::sync::Arc;

use bytes::Bytes;
use readout_proto::{Layout, Message, packed};

use super::index::Entry;
use super::log::{Found, Place, Record, Scanner};
use super::merge::{self, Verdict};
use super::snapshot::{Index, Snapshot, View};
use super::{Admission, At, FUTURE_SECONDS, Result};
use crate::small_files::if_present;

/// A message is compared with at most this many others in each segment, the nearest in time.
const MAX_COMPARED: usize = 256;

/// Records that are not on disk yet.
#[derive(Default)]
pub(super) struct Staging {
    pub bytes: Vec<u8>,
    pub count: u64,
    pub entries: BTreeSet<Entry>,
    pub supersedes: HashSet<u64>,
    /// Keeps the index files that were needed open until the commit.
    open_indexes: HashMap<u64, Option<Arc<File>>>,
}

/// What the copies seen so far mean for a new message.
#[derive(Default)]
struct Judgement {
    is_duplicate: bool,
    replaces: Option<u64>,
}

impl Staging {
    /// Adds a message that has its receive time, unless it is refused. `end` is where the log ends.
    pub fn offer(
        &mut self,
        message: &Message,
        snapshot: &Snapshot,
        end: Place,
        spares_newer: bool,
    ) -> Result<Admission> {
        if message
            .received
            .is_some_and(|at| message.transmitted().as_second() > at.as_second() + FUTURE_SECONDS)
        {
            return Ok(Admission::FromTheFuture);
        }
        let Judgement { is_duplicate: false, replaces } = self.judge(message, snapshot, end)?
        else {
            return Ok(Admission::Duplicate);
        };
        let start = self.bytes.len();
        let more = (start + message.bytes().len()) as u64;
        if spares_newer && snapshot.would_displace_newer(more, message.transmitted().as_second()) {
            return Ok(Admission::NoRoom);
        }
        let place = Place { offset: end.offset + start as u32, ..end };
        Record::write(&mut self.bytes, place, snapshot.next + self.count, replaces, message);
        self.count += 1;
        if let Some(record) = Record::read_unchecked(&self.bytes[start..], place.offset) {
            self.entries.extend(Entry::all_of(&record));
        }
        self.supersedes.extend(replaces);
        Ok(if replaces.is_some() { Admission::Replaced } else { Admission::Stored })
    }

    fn judge(&mut self, message: &Message, snapshot: &Snapshot, end: Place) -> Result<Judgement> {
        let window = merge::window(message);
        let by_time = Entry::range(message.platform().as_str(), &window);
        let by_content =
            (message.layout() == Layout::Named).then(|| Entry::range_of_content(message));
        let range = by_content.as_ref().unwrap_or(&by_time);
        let mut judgement = Judgement::default();
        let mut entries: Vec<Entry> = self.entries.range(range.clone()).copied().collect();
        for entry in nearest(&mut entries, message) {
            if let Some(record) = Record::read_unchecked(
                &self.bytes[(entry.offset - end.offset) as usize..],
                entry.offset,
            ) {
                judgement.weigh(message, &record, self.supersedes.contains(&record.sequence));
            }
        }
        for view in
            snapshot.views.iter().filter(|view| view.summary().whole.transmitted.overlaps(&window))
        {
            let segment = &view.segment;
            if let Index::Disk(_) = view.index {
                self.open_indexes.entry(segment.first).or_insert_with(|| segment.index.open().ok());
            }
            // With a damaged index or a missing log a duplicate may be stored, which beats losing a message.
            if by_content.is_none() || view.has_entries_by_content() {
                view.find([range.clone()].into_iter(), &mut entries);
            } else {
                // Until the old index is rebuilt, the station's messages of like size are read.
                view.find([by_time.clone()].into_iter(), &mut entries);
                entries
                    .retain(|entry| (entry.len as usize).wrapping_sub(message.bytes().len()) < 256);
                if !entries.is_empty() {
                    view.ask_for_reindex();
                }
            }
            for entry in nearest(&mut entries, message) {
                read_record(view, entry, |record| {
                    let is_superseded = segment.is_superseded(record.sequence)
                        || self.supersedes.contains(&record.sequence);
                    judgement.weigh(message, record, is_superseded);
                })?;
            }
        }
        Ok(judgement)
    }
}

impl Judgement {
    fn weigh(&mut self, new: &Message, record: &Record<'_>, is_superseded: bool) {
        if is_superseded {
            // The copy that replaced it may be just too far from it in time to be recognised.
            self.is_duplicate |=
                record.message.bytes == new.bytes() && record.message.flags == new.flags;
            return;
        }
        let stored = packed::unpack(Bytes::copy_from_slice(record.message.whole));
        match stored.map(|stored| merge::compare(new, &stored)) {
            Some(Verdict::NoBetter) => self.is_duplicate = true,
            Some(Verdict::Better) => self.replaces = self.replaces.max(Some(record.sequence)),
            Some(Verdict::Different) | None => {}
        }
    }
}

/// Empties `entries`. Past the limit a copy may be stored again, but the writer is not held up.
fn nearest<'a>(entries: &'a mut Vec<Entry>, message: &Message) -> std::vec::Drain<'a, Entry> {
    if entries.len() > MAX_COMPARED {
        let second = message.transmitted().as_second();
        entries.select_nth_unstable_by_key(MAX_COMPARED, |entry| {
            second.abs_diff(entry.transmitted.into())
        });
        entries.truncate(MAX_COMPARED);
    }
    entries.drain(..)
}

fn read_record(view: &View, entry: Entry, use_record: impl FnOnce(&Record<'_>)) -> Result<()> {
    let log = &view.segment.log;
    let Some(file) = if_present(log.open()).at(log.path())? else { return Ok(()) };
    let mut scanner =
        Scanner::new(file, view.segment.first, entry.offset..entry.offset + entry.len);
    if let Some(Found::Record(record)) = scanner.next().at(log.path())? {
        use_record(&record);
    }
    Ok(())
}
