//! Sorts a batch into new messages, better copies and duplicates.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use readout_proto::{Layout, Message};

use super::{Counts, Entry, fingerprint};
use crate::archive::merge::{self, Verdict};

/// A key's lowest bits count the seconds within a period of 68 minutes.
const SECOND_BITS: u32 = 12;
const SECONDS: i64 = (1 << SECOND_BITS) - 1;
const PLATFORM_BITS: u32 = 28;

/// A message that is stored, or is about to be.
pub(super) struct Slot<'a> {
    /// A better copy takes over the id.
    pub id: i64,
    pub message: Message,
    /// How many values it carries; 0 until it is decoded.
    pub readings: i64,
    pub was_stored: bool,
    /// Whether what is stored under its id has values.
    #[cfg_attr(not(feature = "nats"), expect(dead_code, reason = "only NATS asks"))]
    pub had_values: bool,
    pub fate: Fate<'a>,
    /// Its values are to be replaced by this entry's.
    pub values: Option<&'a Entry>,
}

#[derive(Clone, Copy)]
pub(super) enum Fate<'a> {
    Untouched,
    /// To be written, with this entry's problems.
    Written(&'a Entry),
    Removed,
}

impl Slot<'_> {
    pub fn stored(id: i64, message: Message, readings: i64) -> Self {
        let (had_values, fate) = (readings > 0, Fate::Untouched);
        Self { id, message, readings, was_stored: true, had_values, fate, values: None }
    }
}

/// What a message is indexed by: period, platform, second. Copies have keys close together, and
/// messages that arrive together share a few index pages, however many platforms there are.
pub(super) fn key(message: &Message) -> i64 {
    match window(message) {
        Some(_) => key_at(message, message.transmitted().as_second()),
        None => content_key(message),
    }
}

fn key_at(message: &Message, second: i64) -> i64 {
    let platform = message.platform().as_str().to_ascii_uppercase();
    let platform = (fingerprint(&[platform.as_bytes()]) >> (64 - PLATFORM_BITS)) as i64;
    ((second >> SECOND_BITS) << PLATFORM_BITS | platform) << SECOND_BITS | second & SECONDS
}

fn content_key(message: &Message) -> i64 {
    let platform = message.platform().as_str().to_ascii_uppercase();
    fingerprint(&[platform.as_bytes(), message.bytes()]) as i64 | i64::MIN
}

/// The seconds in which a copy can have been sent. `None` if its bytes alone tell it.
fn window(message: &Message) -> Option<(i64, i64)> {
    Some(merge::window(message).into_inner()).filter(|&(first, _)| first > i64::MIN)
}

/// Copies of any other message have the same bytes.
pub(super) fn has_differing_copies(message: &Message) -> bool {
    matches!(message.layout(), Layout::Domsat | Layout::Iridium)
}

/// The keys that a copy of `message` can have.
fn neighbourhood(message: &Message) -> impl Iterator<Item = RangeInclusive<i64>> {
    let by_time = window(message).into_iter().flat_map(move |(first, last)| {
        (first >> SECOND_BITS..=last >> SECOND_BITS).map(move |period| {
            let start = period << SECOND_BITS;
            let (first, last) = (first.max(start), last.min(start | SECONDS));
            let key = key_at(message, first);
            key..=key + (last - first)
        })
    });
    // Existing databases may have any named message filed under its content.
    let by_content = (!has_differing_copies(message)).then(|| content_key(message));
    by_time.chain(by_content.map(|key| key..=key))
}

/// The keys under which copies of the batch's messages may be stored: in order, with no overlaps.
pub(super) fn ranges<'a>(messages: impl Iterator<Item = &'a Message>) -> Vec<(i64, i64)> {
    let mut ranges: Vec<_> =
        messages.flat_map(neighbourhood).map(RangeInclusive::into_inner).collect();
    ranges.sort_unstable();
    ranges.dedup_by(|next, kept| {
        let overlaps = next.0 <= kept.1;
        if overlaps {
            kept.1 = kept.1.max(next.1);
        }
        overlaps
    });
    ranges
}

/// Takes the batch's messages one by one, as if each were a batch of its own. `slots` come in
/// holding what is stored under [`ranges`]. New messages get the ids after `last_id`.
pub(super) fn reconcile<'a>(
    batch: &'a [Entry],
    slots: &mut Vec<Slot<'a>>,
    last_id: &mut i64,
) -> Counts {
    let mut counts = Counts::default();
    slots.sort_unstable_by_key(|slot| slot.id);
    slots.reserve(batch.len());
    let mut index: BTreeSet<_> = slots.iter().map(|slot| key(&slot.message)).zip(0..).collect();
    for entry in batch {
        let Some(message) = &entry.message else { continue };
        let (mut worse, mut as_good) = (Vec::new(), None);
        for keys in neighbourhood(message) {
            for &(_, at) in index.range((*keys.start(), 0)..=(*keys.end(), usize::MAX)) {
                match merge::compare(message, &slots[at].message) {
                    Verdict::Better => worse.push(at),
                    Verdict::NoBetter => as_good = Some(at),
                    Verdict::Different => {}
                }
            }
        }
        if let Some(at) = as_good {
            counts.duplicate += 1;
            if !lend_values(entry, message, &mut slots[at]) {
                continue;
            }
        }
        for &at in &worse {
            index.remove(&(key(&slots[at].message), at));
            slots[at].fate = Fate::Removed;
        }
        if as_good.is_some() {
            continue;
        }
        let at = worse.into_iter().min().unwrap_or(slots.len());
        index.insert((key(message), at));
        if at == slots.len() {
            counts.new += 1;
            *last_id += 1;
            slots.push(Slot { was_stored: false, ..Slot::stored(*last_id, message.clone(), 0) });
        } else {
            counts.replaced += 1;
            // The worse copy's values stay only until a job that decodes offers this one.
            if entry.problems.is_empty() && !has_same_data(message, &slots[at].message) {
                slots[at].readings = 0;
            }
            slots[at].message = message.clone();
        }
        let slot = &mut slots[at];
        slot.fate = Fate::Written(entry);
        // A copy that was not decoded, such as one part of several, has nothing to say about values.
        if !entry.records.is_empty() || entry.failures().next().is_some() {
            (slot.values, slot.readings) = (Some(entry), entry.readings());
        }
    }
    counts
}

/// A job that does not decode, or lacks the settings, may have stored the message first.
fn lend_values<'a>(entry: &'a Entry, message: &Message, slot: &mut Slot<'a>) -> bool {
    let lends = slot.readings == 0 && entry.readings() > 0 && has_same_data(message, &slot.message);
    if lends {
        (slot.fate, slot.values) = (Fate::Written(entry), Some(entry));
        slot.readings = entry.readings();
    }
    lends
}

fn has_same_data(one: &Message, other: &Message) -> bool {
    one.code() == other.code() && one.payload().trim_ascii_end() == other.payload().trim_ascii_end()
}
