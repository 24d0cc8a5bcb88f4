//! The rules of storage, for any database that can keep the tables.
//!
//! `observations` holds the best copy of each reading, and `repeats` the copies that other messages
//! carried. When a message's values are withdrawn, the best repeat takes their place.

mod message_row;
mod reading;

use std::collections::HashMap;

use anyhow::Result;
use jiff::Timestamp;

use super::copies::{self, Fate, Slot};
use super::{BATCH_BYTES, Counts, Entry, Redecoder, Stored};
pub(super) use message_row::{MESSAGE_COLUMNS, MessageRow, unpack};
use reading::{Identity, Setting};
pub(super) use reading::{
    QUALITIES, READING_COLUMNS, Reading, STAND_IN_TIME, Standing, is_storable, platform_name,
    ranking, without_nul,
};

/// The version of the tables.
pub(super) const VERSION: i64 = 1;
/// The most messages decoded again in one transaction.
pub(super) const PAGE_LEN: i64 = 2000;

/// One transaction, which no other writer runs beside.
pub(super) trait Tables {
    /// The highest id that a message ever had.
    fn last_id(&mut self) -> Result<i64>;

    fn set_last_id(&mut self, id: i64) -> Result<()>;

    fn set_state(&mut self, job: &str, state: &str) -> Result<()>;

    /// The messages whose [`copies::key`] is in one of these ranges.
    fn messages_under(&mut self, ranges: &[(i64, i64)]) -> Result<Vec<Slot<'static>>>;

    /// The next messages by id, up to [`PAGE_LEN`], each with whether it has a problem.
    fn messages_after(&mut self, id: i64) -> Result<Vec<(Slot<'static>, bool)>>;

    fn delete_messages(&mut self, ids: &[i64]) -> Result<()>;

    fn insert_messages(&mut self, rows: &mut dyn Iterator<Item = MessageRow<'_>>) -> Result<()>;

    /// Deletes these messages' values, and moves the best repeat of each into its place.
    fn withdraw(&mut self, ids: &[i64]) -> Result<()>;

    /// For each reading, a time that no observation of its platform and parameter is later than.
    /// It may be `None` if all of them are earlier than the reading.
    fn series_ends(&mut self, readings: &[Reading<'_>]) -> Result<Vec<Option<Timestamp>>>;

    /// When those of these messages that are still stored were sent, in Unix seconds, by id.
    fn sent_times(&mut self, ids: &[i64]) -> Result<HashMap<i64, i64>>;

    /// For each reading, the standing of the observation with its identity, less the time sent.
    fn holders(&mut self, readings: &[Reading<'_>]) -> Result<Vec<Option<Standing>>>;

    /// Takes out the observations with these identities. Those from messages become repeats.
    fn demote(&mut self, readings: &[Reading<'_>]) -> Result<()>;

    fn insert_readings(&mut self, table: &str, readings: &[Reading<'_>]) -> Result<()>;

    /// Whether `observations` refuses a null time, as a hypertable does.
    fn needs_time(&self) -> bool {
        false
    }
}

pub(super) fn commit(
    tables: &mut impl Tables,
    batch: &[Entry],
    job: &str,
    state: Option<&str>,
) -> Result<Counts> {
    let mut last_id = tables.last_id()?;
    let messages = batch.iter().filter_map(|entry| entry.message.as_ref());
    let mut slots = tables.messages_under(&copies::ranges(messages))?;
    let mut counts = copies::reconcile(batch, &mut slots, &mut last_id);
    counts.readings = write(tables, &slots, batch)?;
    if counts.new > 0 {
        tables.set_last_id(last_id)?;
    }
    if let Some(state) = state {
        tables.set_state(job, state)?;
    }
    Ok(counts)
}

pub(super) fn redecode(
    tables: &mut impl Tables,
    after: i64,
    decode: &mut Redecoder<'_>,
) -> Result<Option<i64>> {
    let (mut last, mut size, mut answered) = (None, 0, Vec::new());
    for (slot, has_problem) in tables.messages_after(after)? {
        last = Some(slot.id);
        let stored = Stored { message: &slot.message, has_values: slot.readings > 0, has_problem };
        if let Some(entry) = decode(stored) {
            size += entry.size();
            answered.push((slot, entry));
        }
        if size > BATCH_BYTES {
            break;
        }
    }
    let rewritten = answered.iter().map(|(slot, entry)| Slot {
        fate: Fate::Written(entry),
        values: Some(entry),
        ..Slot::stored(slot.id, slot.message.clone(), entry.readings())
    });
    write(tables, &rewritten.collect::<Vec<_>>(), &[])?;
    Ok(last)
}

/// Carries out the slots' fates, and adds the records of `batch` that have no message.
fn write(tables: &mut impl Tables, slots: &[Slot<'_>], batch: &[Entry]) -> Result<u64> {
    let stored_ids = |is_chosen: fn(&Slot<'_>) -> bool| -> Vec<i64> {
        slots.iter().filter(|slot| slot.was_stored && is_chosen(slot)).map(|slot| slot.id).collect()
    };
    let outdated = stored_ids(|slot| !matches!(slot.fate, Fate::Untouched));
    if !outdated.is_empty() {
        tables.delete_messages(&outdated)?;
    }
    tables.insert_messages(&mut slots.iter().filter_map(MessageRow::of))?;
    // Only now, because repeats are ranked by their messages.
    let withdrawn = stored_ids(|slot| slot.values.is_some() || matches!(slot.fate, Fate::Removed));
    if !withdrawn.is_empty() {
        tables.withdraw(&withdrawn)?;
    }

    let kept = slots.iter().filter(|slot| !matches!(slot.fate, Fate::Removed));
    let carried = kept.filter_map(|slot| Some((Some(slot), slot.values?)));
    let loose = batch.iter().filter(|entry| entry.message.is_none()).map(|entry| (None, entry));
    let needs_time = tables.needs_time();
    let settings: Vec<_> = carried
        .chain(loose)
        .flat_map(|(slot, entry)| Setting::all(entry, slot, needs_time))
        .collect();
    let readings: Vec<_> = settings.iter().flat_map(Setting::readings).collect();
    if readings.is_empty() { Ok(0) } else { offer(tables, &readings) }
}

/// Lets each reading contend with the others of its identity. Returns how many identities are new.
fn offer(tables: &mut impl Tables, readings: &[Reading<'_>]) -> Result<u64> {
    let mut order: Vec<(Identity<'_>, usize)> =
        readings.iter().map(Reading::identity).zip(0..).collect();
    order.sort_unstable();
    let groups: Vec<_> = order.chunk_by(|a, b| a.0 == b.0).collect();
    let firsts: Vec<_> = groups.iter().map(|group| readings[group[0].1]).collect();
    let (mut new, mut demoted, mut winners, mut losers) = (0, Vec::new(), Vec::new(), Vec::new());
    for (group, holder) in groups.into_iter().zip(holders(tables, &firsts)?) {
        let contenders = group.iter().map(|&(_, at)| at);
        // Equals come from one message or from files, and there the last word counts.
        let best = contenders.clone().rev().min_by_key(|&at| readings[at].standing());
        let winner = best.filter(|&at| holder.is_none_or(|held| readings[at].standing() <= held));
        new += u64::from(holder.is_none());
        demoted.extend(winner.filter(|_| holder.is_some()));
        winners.extend(winner);
        losers.extend(contenders.filter(|&at| Some(at) != winner && readings[at].has_message()));
    }
    let in_order = |mut chosen: Vec<usize>| -> Vec<Reading<'_>> {
        chosen.sort_unstable();
        chosen.into_iter().map(|at| readings[at]).collect()
    };
    tables.demote(&in_order(demoted))?;
    tables.insert_readings("observations", &in_order(winners))?;
    tables.insert_readings("repeats", &in_order(losers))?;
    Ok(new)
}

/// [`Tables::holders`] for readings in order of identity. Most are later than the end of their
/// series, which one look-up shows for them all.
fn holders(tables: &mut impl Tables, readings: &[Reading<'_>]) -> Result<Vec<Option<Standing>>> {
    let series = || readings.chunk_by(|a, b| a.series() == b.series());
    let earliest: Vec<_> = series().map(|series| series[0]).collect();
    let may_be_held: Vec<bool> = series()
        .zip(tables.series_ends(&earliest)?)
        .flat_map(|(series, end)| series.iter().map(move |reading| reading.setting.time <= end))
        .collect();
    let asked = readings.iter().zip(&may_be_held).filter(|(_, may)| **may);
    let asked: Vec<_> = asked.map(|(reading, _)| *reading).collect();
    let mut found = tables.holders(&asked)?;
    let mut ids: Vec<i64> = found.iter().flatten().filter_map(|held| held.message_id).collect();
    ids.sort_unstable();
    ids.dedup();
    let sent_times = tables.sent_times(&ids)?;
    for held in found.iter_mut().flatten() {
        held.sent = held.message_id.and_then(|id| sent_times.get(&id).copied());
    }
    let mut found = found.into_iter();
    Ok(may_be_held.into_iter().map(|may| if may { found.next().flatten() } else { None }).collect())
}
