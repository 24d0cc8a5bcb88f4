//! Picks the best copy of each reading from sorted records, on a thread of its own.

use std::cmp::{Ordering, Reverse};
use std::io;
use std::sync::mpsc::{self, Receiver, Sender};

use readout_decode::{Field, Name, Quality, Record, Value};

use super::sorter::Sorted;
use super::{Carrier, key};
use crate::output::spool::{Rest, damaged};
use crate::output::{IdSet, without_nul};

/// A block of merged records ends once it has this many values.
const BLOCK_VALUES: usize = 8192;
const BLOCKS_AHEAD: usize = 4;

/// The merged records, each with its fields in order of name.
pub(crate) struct Merged {
    /// Only readings whose best copy has one of these; empty for all.
    pub qualities: Vec<Quality>,
    /// How many readings so far had another.
    pub left_out: usize,
    /// An empty one is the last.
    blocks: Receiver<io::Result<Vec<Record>>>,
    /// Blocks go back to be filled again, which spares an allocation for each record.
    spent: Sender<Vec<Record>>,
    block: Vec<Record>,
    taken: usize,
    is_over: bool,
}

impl Merged {
    pub(super) fn start(sorted: Sorted, dropped: IdSet) -> io::Result<Self> {
        let ((filled, blocks), (spent, spare)) =
            (mpsc::sync_channel(BLOCKS_AHEAD), mpsc::channel());
        let mut contest = Contest { sorted, dropped, key: Vec::new(), best: Vec::new() };
        std::thread::Builder::new().name("merge".into()).spawn(move || {
            loop {
                let block = contest.fill(spare.try_recv().unwrap_or_default());
                let is_last = block.as_ref().map_or(true, Vec::is_empty);
                if filled.send(block).is_err() || is_last {
                    return;
                }
            }
        })?;
        Ok(Self {
            qualities: Vec::new(),
            left_out: 0,
            blocks,
            spent,
            block: Vec::new(),
            taken: 0,
            is_over: false,
        })
    }

    /// The next few records, all of one platform.
    pub fn next_chunk(&mut self) -> io::Result<Option<&[Record]>> {
        while self.taken == self.block.len() && !self.is_over {
            let mut block =
                self.blocks.recv().map_err(|_| io::Error::other("merging broke off"))??;
            self.is_over = block.is_empty();
            if !self.qualities.is_empty() {
                block.retain_mut(|record| {
                    let before = record.fields.len();
                    record.fields.retain(|field| self.qualities.contains(&field.quality));
                    self.left_out += before - record.fields.len();
                    !record.fields.is_empty()
                });
            }
            drop(self.spent.send(std::mem::replace(&mut self.block, block)));
            self.taken = 0;
        }
        let chunk = self.block[self.taken..].chunk_by(|a, b| a.platform == b.platform).next();
        self.taken += chunk.map_or(0, <[_]>::len);
        Ok(chunk)
    }
}

struct Contest {
    sorted: Sorted,
    dropped: IdSet,
    key: Vec<u8>,
    /// For each field of the record so far, how its copy ranks and the station's name in it.
    best: Vec<(Precedence, Name)>,
}

/// The least wins. Within one message or among files, the last word counts.
type Precedence = (u8, Carrier, Reverse<u64>);

impl Contest {
    fn fill(&mut self, mut block: Vec<Record>) -> io::Result<Vec<Record>> {
        let (mut len, mut values) = (0, 0);
        while values < BLOCK_VALUES && self.sorted.first().is_some() {
            if len == block.len() {
                block.push(Record::default());
            }
            self.merge_next(&mut block[len])?;
            values += block[len].fields.len();
            len += usize::from(!block[len].fields.is_empty());
        }
        block.truncate(len);
        Ok(block)
    }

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
        let names = self.best.drain(..).map(|(_, station)| station);
        record.station = names.filter(|name| !name.is_empty()).max().unwrap_or_default();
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
    best: &mut Vec<(Precedence, Name)>,
    mut copy: Rest<'_>,
    dropped: &IdSet,
) -> Option<()> {
    let sent = i64::from_be_bytes(copy.array()?) ^ i64::MIN;
    let carrier = Carrier { sent, id: copy.integer()? as u64 };
    let (index, station) = (Reverse(copy.integer()? as u64), copy.text()?);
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
        let order = |held: &Field| match (held.name.as_bytes().cmp(packed.name), &own_content) {
            (Ordering::Equal, Some(own)) => content(held).cmp(own),
            (order, _) => order,
        };
        let precedence = (packed.rank(), carrier, index);
        match fields.binary_search_by(order) {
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
