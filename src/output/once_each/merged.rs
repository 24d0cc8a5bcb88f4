//! Picks the best copy of each reading from sorted records.

use std::cmp::{Ordering, Reverse};
use std::io;

use readout_decode::{Field, Name, Quality, Record, Value};

use super::sorter::Sorted;
use super::{Carrier, key};
use crate::output::spool::{Rest, damaged};
use crate::output::{IdSet, without_nul};

/// A block of merged records ends once it has this many values. It then stays in the cache until it
/// is written, which gains more than merging on a thread of its own.
const BLOCK_VALUES: usize = 512;

/// The merged records, each with its fields in order of name.
pub(crate) struct Merged {
    /// Only readings whose best copy has one of these; empty for all.
    pub qualities: Vec<Quality>,
    /// How many readings so far had another.
    pub left_out: usize,
    contest: Contest,
    /// Its records are filled again and again, which spares an allocation for each.
    block: Vec<Record>,
    /// The part of the block that has yet to be taken.
    left: std::ops::Range<usize>,
}

impl Merged {
    pub(super) fn new(sorted: Sorted, dropped: IdSet) -> Self {
        let contest = Contest { sorted, dropped, key: Vec::new(), best: Vec::new() };
        Self { qualities: Vec::new(), left_out: 0, contest, block: Vec::new(), left: 0..0 }
    }

    /// The next few records, all of one platform.
    pub fn next_chunk(&mut self) -> io::Result<Option<&[Record]>> {
        if self.left.is_empty() {
            self.left = 0..self.fill()?;
        }
        let chunk = self.block[self.left.clone()].chunk_by(|a, b| a.platform == b.platform).next();
        self.left.start += chunk.map_or(0, <[_]>::len);
        Ok(chunk)
    }

    /// Returns how many records the block now has.
    fn fill(&mut self) -> io::Result<usize> {
        let (mut len, mut values) = (0, 0);
        while values < BLOCK_VALUES && self.contest.sorted.first().is_some() {
            if len == self.block.len() {
                self.block.push(Record::default());
            }
            let record = &mut self.block[len];
            self.contest.merge_next(record)?;
            if !self.qualities.is_empty() {
                let before = record.fields.len();
                record.fields.retain(|field| self.qualities.contains(&field.quality));
                self.left_out += before - record.fields.len();
            }
            values += record.fields.len();
            len += usize::from(!record.fields.is_empty());
        }
        Ok(len)
    }
}

struct Contest {
    sorted: Sorted,
    dropped: IdSet,
    key: Vec<u8>,
    /// For each field of the record so far, how its copy ranks and the station's name in it.
    best: Vec<(Precedence, Option<Name>)>,
}

/// The least wins. Within one message or among files, the last word counts.
type Precedence = (u8, Carrier, Reverse<u64>);

impl Contest {
    fn merge_next(&mut self, record: &mut Record) -> io::Result<()> {
        let first = self.sorted.first().unwrap_or_default();
        let mut rest = Rest(first);
        key::read(&mut rest, record).ok_or_else(damaged)?;
        self.key.clear();
        self.key.extend_from_slice(&first[..first.len() - rest.0.len()]);
        record.fields.clear();
        // Memory must not stay at the size of the largest record that was ever in this place.
        record.fields.shrink_to(32);
        while let Some(copy) = self.sorted.first().and_then(|it| it.strip_prefix(&self.key[..])) {
            offer(record, &mut self.best, Rest(copy), &self.dropped).ok_or_else(damaged)?;
            self.sorted.advance()?;
        }
        // A station that was renamed between two messages still gets one row for one time.
        let names = self.best.iter().filter_map(|(_, station)| station.as_ref());
        record.station = names.max().cloned().unwrap_or_default();
        self.best.clear();
        for field in &mut record.fields {
            if let Value::Text(text) = &mut field.value {
                *text = without_nul(text).into();
            }
        }
        Ok(())
    }
}

/// Lets the values of one copy of a record contend with the best so far.
fn offer(
    record: &mut Record,
    best: &mut Vec<(Precedence, Option<Name>)>,
    mut copy: Rest<'_>,
    dropped: &IdSet,
) -> Option<()> {
    let sent = i64::from_be_bytes(copy.array()?) ^ i64::MIN;
    let carrier = Carrier { sent, id: copy.integer()? as u64 };
    let index = Reverse(copy.integer()? as u64);
    let station = Some(copy.text()?).filter(|name| !name.is_empty());
    let fixed_position = key::read_position(&mut copy)?;
    if dropped.contains(carrier.id) {
        return Some(());
    }
    record.position = record.position.or(fixed_position);
    let (is_anonymous, fields) = (record.platform.is_empty(), &mut record.fields);
    while !copy.0.is_empty() {
        let packed = copy.field()?;
        // With no platform to go by, values that differ may be two stations'.
        let content = |field: &Field| (field.unit.clone(), field.value.to_string());
        let own_content = if is_anonymous { Some(content(&packed.unpack()?)) } else { None };
        // Names are too short for `memcmp` to pay.
        let order =
            |held: &Field| match (held.name.as_bytes().iter().cmp(packed.name), &own_content) {
                (Ordering::Equal, Some(own)) => content(held).cmp(own),
                (order, _) => order,
            };
        let precedence = (packed.rank(), carrier, index);
        let is_last = fields.last().is_none_or(|last| order(last).is_lt());
        match if is_last { Err(fields.len()) } else { fields.binary_search_by(order) } {
            Ok(at) if precedence > best[at].0 => {}
            Ok(at) => (fields[at], best[at]) = (packed.unpack()?, (precedence, station.clone())),
            Err(at) => {
                fields.insert(at, packed.unpack()?);
                best.insert(at, (precedence, station.clone()));
            }
        }
    }
    Some(())
}
