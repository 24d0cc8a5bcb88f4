//! When each platform was last heard, and how often it usually is.
//!
//! The table is empty until somebody looks, and each look reads only what has come since the last.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use readout_proto::criteria::Filter;
use readout_proto::packed::Packed;
use readout_proto::{Criteria, MessageType, PlatformId, Timestamp};
use tokio::sync::OwnedMutexGuard;

use super::access::Visit;
use super::fault::Answer;
use super::rhythm::{BURST_SECONDS, Rhythm};

/// A station that has been silent for longer is forgotten.
pub(super) const DAYS: i64 = 7;
pub(super) const MAX_STATIONS: usize = 100_000;
/// The furthest back that the table reads, in messages.
const MAX_BACKLOG: u64 = 2_000_000;
const CATCH_UP_TIME: Duration = Duration::from_secs(2);
const TIMES_KEPT: usize = 8;

#[derive(Default)]
pub(super) struct Table {
    stations: HashMap<PlatformId, Heard>,
    /// The last sequence number that was looked at.
    cursor: u64,
    /// Until it has caught up, the table would show every station as quiet.
    pub is_current: bool,
}

/// Unix seconds of transmission.
#[derive(Default)]
struct Heard {
    last: u32,
    /// The latest scheduled ones in order, after zeros.
    times: [u32; TIMES_KEPT],
    channel: u16,
}

/// One row of the table.
pub(super) struct Station<'a> {
    pub id: &'a PlatformId,
    heard: &'a Heard,
}

impl Station<'_> {
    pub fn last(&self) -> Timestamp {
        Timestamp::from_second(self.heard.last.into()).unwrap_or_default()
    }

    pub fn channel(&self) -> u16 {
        self.heard.channel
    }

    pub fn rhythm(&self) -> Option<Rhythm> {
        let times = self.heard.times.map(i64::from);
        Rhythm::of(&times[times.partition_point(|&time| time == 0)..])
    }

    /// In seconds.
    pub fn silence(&self, now: Timestamp) -> i64 {
        now.as_second() - i64::from(self.heard.last)
    }

    pub fn is_quiet(&self, now: Timestamp) -> bool {
        self.rhythm().is_some_and(|rhythm| rhythm.is_quiet_after(self.silence(now)))
    }
}

impl Visit {
    /// The table, brought as far up to date as a moment allows.
    pub async fn stations(&self) -> Answer<OwnedMutexGuard<Table>> {
        let mut table = self.web.stations.clone().lock_owned().await;
        let (archive, now) = (&self.context().archive, Timestamp::now());
        let last = archive.info().last_sequence;
        if last.saturating_sub(table.cursor) > MAX_BACKLOG + MAX_BACKLOG / 10 {
            *table = Table { cursor: last - MAX_BACKLOG, ..Table::default() };
        }
        let oldest = now.as_second() - DAYS * 86_400;
        table.stations.retain(|_, heard| i64::from(heard.last) >= oldest);
        let mut filter = Filter::new(&Criteria::default(), [], now);
        filter.transmitted = oldest..=i64::MAX;
        let deadline = Instant::now() + CATCH_UP_TIME;
        let mut search =
            archive.search(filter).after(table.cursor).through(last).pausing_at(deadline);
        while Instant::now() < deadline {
            let batch = search.next_batch().await?;
            if batch.is_empty() {
                table.cursor = search.position().min(last);
                break;
            }
            for (sequence, whole) in batch.into_packed() {
                Packed::parse(&whole).and_then(|message| table.note(&message));
                table.cursor = sequence;
            }
        }
        table.is_current = table.cursor >= last;
        Ok(table)
    }
}

impl Table {
    pub fn len(&self) -> usize {
        self.stations.len()
    }

    pub fn all(&self) -> impl Iterator<Item = Station<'_>> {
        self.stations.iter().map(|(id, heard)| Station { id, heard })
    }

    fn note(&mut self, message: &Packed<'_>) -> Option<()> {
        // A status message comes from the ground system, often to say that the station was not heard.
        let is_from_station = matches!(message.code(), 'G' | '?');
        let second =
            u32::try_from(message.transmitted_second()).ok().filter(|_| is_from_station)?;
        let id: PlatformId = message.platform.parse().ok()?;
        if self.len() >= MAX_STATIONS && !self.stations.contains_key(&id) {
            return None;
        }
        let heard = self.stations.entry(id).or_default();
        if second >= heard.last {
            (heard.last, heard.channel) = (second, message.channel());
        }
        let is_new =
            heard.times.iter().all(|time| i64::from(time.abs_diff(second)) >= BURST_SECONDS);
        if is_new
            && second > heard.times[0]
            && message.flags.message_type() != MessageType::GoesRandom
        {
            heard.times[0] = second;
            heard.times.sort_unstable();
        }
        Some(())
    }
}
