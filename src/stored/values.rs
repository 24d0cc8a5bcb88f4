//! A store's values, each once: those that it holds, and those of the messages it holds undecoded.

use std::collections::HashMap;

use anyhow::{Context, Result};
use jiff::SignedDuration;
use readout_decode::{Decoder, Name, Problem, Record};
use readout_proto::{Message, PlatformId};

use super::database::Database;
use super::decoding::{self, Worker};
use super::value_files::ValueFiles;
use super::value_rows;
use super::{Choice, Place, Store};
use crate::output::{Carrier, Fields, IdSet, Merged, Merger};
use crate::sink::StoredValue;

/// Messages sent this long before the period are decoded too, for the first parts of a long
/// transmission and for a station whose clock is ahead.
const LEAD: SignedDuration = SignedDuration::from_hours(72);

/// How many bytes of messages are shared out among the threads at once.
const PAGE_BYTES: usize = 4 << 20;

/// Which values to read.
pub(crate) struct Values<'a> {
    pub choice: &'a Choice,
    /// A message that its settings cover is decoded anew, in place of the values stored with it.
    pub decoder: Decoder,
    /// For stored values that have none.
    pub station_names: &'a HashMap<PlatformId, Name>,
    pub fields: &'a mut Fields,
    /// Hears of each step, and ends the reading by returning an error.
    pub watch: &'a mut dyn FnMut(Step<'_>) -> Result<()>,
}

pub(crate) enum Step<'a> {
    /// A message was read, with the reasons why it gives no values or not all of them.
    Message(&'a Message, &'a [Problem]),
    /// Parts were still waiting for the rest at the end.
    Unfinished(&'a [Problem]),
    StoredValue,
    /// Something was passed over, and logged.
    Damage,
}

impl Store {
    /// Reads everything that is chosen, and returns it ready to be taken in order.
    pub fn values(&self, values: Values<'_>) -> Result<Merged> {
        let named = || self.to_string();
        let open = |target| {
            let database = Database::open(target)?;
            anyhow::Ok((ValueFiles::beside(&database)?, database))
        };
        let sink = match &self.0 {
            Place::Sink(target) => Some(open(target).with_context(named)?),
            Place::Archive(_) => None,
        };
        // Files do not say which message a value is from, so their values cannot be replaced.
        let may_replace = sink.as_ref().is_none_or(|(files, _)| files.is_none());
        let workers = Worker::all(values.choice, &values.decoder, values.fields, may_replace);
        let mut gathering = Gathering { values, workers, anew: IdSet::default() };
        gathering.decode_messages(self)?;
        if let Some((files, database)) = sink {
            gathering.add_stored(&database, files.is_some()).with_context(named)?;
            files.map_or(Ok(()), |files| gathering.add_files(&files)).with_context(named)?;
        }
        gathering.finish()
    }

    /// Gives the chosen values as a sink holds them, in no order. An archive has none.
    pub fn each_stored_value(&self, choice: &Choice, mut take: impl FnMut(&Record)) -> Result<()> {
        let Place::Sink(target) = &self.0 else { return Ok(()) };
        let mut take = |value: StoredValue| {
            take(&value.record);
            Ok(())
        };
        let read = Database::open(target).and_then(|it| value_rows::read(&it, choice, &mut take));
        read.map(drop).with_context(|| self.to_string())
    }
}

struct Gathering<'a> {
    values: Values<'a>,
    workers: Vec<Worker<'a>>,
    /// The messages whose values come from decoding them now.
    anew: IdSet,
}

impl Gathering<'_> {
    fn decode_messages(&mut self, store: &Store) -> Result<()> {
        let choice = self.values.choice;
        // A station may send a reading any time after it was measured.
        let since = choice.since.and_then(|since| since.checked_sub(LEAD).ok());
        let mut messages = store.messages(&Choice { since, until: None, ..choice.clone() })?;
        let mut next_page = || {
            let (mut page, mut size) = (Vec::new(), 0);
            while size < PAGE_BYTES
                && let Some(found) = messages.next_found().transpose()?
            {
                size += size_of_val(&found) + found.message.bytes().len();
                page.push(found);
            }
            anyhow::Ok(page)
        };
        let mut page = next_page()?;
        while !page.is_empty() {
            let (verdicts, next) = decoding::decode_all(&mut self.workers, &page, &mut next_page)?;
            for (found, verdict) in page.iter().zip(verdicts) {
                if verdict.is_anew {
                    self.anew.insert(found.id);
                }
                (self.values.watch)(Step::Message(&found.message, &verdict.problems))?;
            }
            page = next?;
        }
        let mut indexes = 0..;
        for worker in &mut self.workers {
            let rest = worker.decoder.finish();
            for (record, index) in rest.records.into_iter().zip(&mut indexes) {
                worker.add(Carrier::FILE, index, record)?;
            }
            (self.values.watch)(Step::Unfinished(&rest.problems))?;
        }
        self.note_damage(messages.has_met_damage())
    }

    /// With `has_files`, values must look as they do there, and those with no time come from there.
    fn add_stored(&mut self, database: &Database, has_files: bool) -> Result<()> {
        let (choice, mut last_index) = (self.values.choice, 0);
        let has_met_damage = value_rows::read(database, choice, &mut |mut value| {
            let index = if has_files { None } else { value.recover(last_index) };
            last_index = index.unwrap_or(last_index);
            let StoredValue { mut record, message_id, variant } = value;
            let message_id = message_id.map(|id| id as u64);
            let is_elsewhere = message_id.is_some_and(|id| self.anew.contains(id))
                || (has_files && record.time.is_none());
            if !is_elsewhere {
                self.name_station(&mut record);
                // It has beaten the stored copies already.
                let carrier = message_id.map_or(Carrier::FILE, |id| Carrier { sent: i64::MIN, id });
                self.workers[0].add(carrier, index.unwrap_or(variant as u64), record)?;
            }
            (self.values.watch)(Step::StoredValue)
        })?;
        self.note_damage(has_met_damage)
    }

    fn add_files(&mut self, files: &ValueFiles) -> Result<()> {
        let (choice, mut index) = (self.values.choice, 0);
        let has_met_damage = files.read(&mut |mut record| {
            let id = record.platform.parse::<PlatformId>();
            if choice.platforms.is_empty() || id.is_ok_and(|id| choice.platforms.contains(&id)) {
                self.name_station(&mut record);
                index += 1;
                self.workers[0].add(Carrier::FILE, index, record)?;
            }
            (self.values.watch)(Step::StoredValue)
        })?;
        self.note_damage(has_met_damage)
    }

    fn name_station(&self, record: &mut Record) {
        let id = record.platform.parse().ok().filter(|_| record.station.is_empty());
        if let Some(name) = id.and_then(|id| self.values.station_names.get(&id)) {
            record.station = name.clone();
        }
    }

    fn finish(self) -> Result<Merged> {
        self.workers.iter().for_each(|worker| self.values.fields.absorb(&worker.fields));
        Ok(Merger::finish(self.workers.into_iter().map(|worker| worker.merger).collect())?)
    }

    fn note_damage(&mut self, has_met_damage: bool) -> Result<()> {
        if has_met_damage { (self.values.watch)(Step::Damage) } else { Ok(()) }
    }
}
