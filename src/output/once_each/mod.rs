//! Gives each reading once, by the sinks' rule, in order of station and time.
//!
//! Records are sorted through temporary files, so memory does not grow with their number.

mod copies;
mod key;
mod merged;
mod sorter;

use std::io;

use readout_decode::Record;
use readout_proto::Message;

use super::spool;
use copies::Copies;
pub(crate) use key::shortest;
pub(crate) use merged::Merged;
use sorter::Sorter;

/// The message that carried a record. Of two equally good copies of a reading, the lesser's wins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Carrier {
    /// In Unix seconds.
    pub sent: i64,
    /// It rises in order of arrival.
    pub id: u64,
}

impl Carrier {
    /// A data file comes after every message.
    pub const FILE: Self = Self { sent: i64::MAX, id: u64::MAX };

    pub fn of(id: u64, message: &Message) -> Self {
        Self { sent: message.transmitted().as_second(), id }
    }
}

#[derive(Default)]
pub(crate) struct Merger {
    records: Sorter,
    copies: Copies,
    /// How many messages, or records without one, [`Self::add_any`] has taken.
    count: u64,
}

impl Merger {
    /// One of `count` that share the memory of one.
    pub fn one_of(count: usize) -> Self {
        Self { records: Sorter::one_of(count), ..Self::default() }
    }

    /// Takes a record from a store, which has dropped the worse copies of messages itself. `index`
    /// is its place among the carrier's records.
    pub fn add(&mut self, carrier: Carrier, index: u64, record: &Record) -> io::Result<()> {
        self.records.push(|item| {
            key::put(item, record, [carrier.id, index]);
            // The earliest copy comes first, and mostly wins, so the others need not be unpacked.
            item.extend(key::sortable(carrier.sent));
            spool::put_integer(item, carrier.id as i64);
            spool::put_integer(item, index as i64);
            spool::put_text(item, &record.station);
            key::put_position(item, record.position.filter(|_| record.is_position_fixed));
            spool::put_fields(item, &record.fields);
        })
    }

    /// Takes the records of a message that may be a copy of another, or some of a data file's.
    pub fn add_any(&mut self, message: Option<&Message>, records: &[Record]) -> io::Result<()> {
        let first = self.count;
        // A copy that gave nothing, such as one part of several, has no say about values.
        let Some(message) = message.filter(|_| !records.is_empty()) else {
            self.count += records.len() as u64;
            return (first..).zip(records).try_for_each(|(at, it)| self.add(Carrier::FILE, at, it));
        };
        self.count += 1;
        self.copies.add(first, message)?;
        let carrier = Carrier::of(first, message);
        (0..).zip(records).try_for_each(|(index, record)| self.add(carrier, index, record))
    }

    /// Merges the records of all these. Only the first may have had [`Self::add_any`].
    pub fn finish(mut mergers: Vec<Self>) -> io::Result<Merged> {
        let copies = mergers.first_mut().map(|first| std::mem::take(&mut first.copies));
        let dropped = copies.unwrap_or_default().dropped()?;
        Ok(Merged::new(Sorter::finish(mergers.into_iter().map(|merger| merger.records))?, dropped))
    }
}
