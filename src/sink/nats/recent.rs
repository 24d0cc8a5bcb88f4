//! The end of the stream, read back into a temporary database so that copies can be looked up.

use std::ops::Range;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use async_nats::jetstream::consumer::{AckPolicy, DeliverPolicy, pull};
use async_nats::jetstream::stream::Stream;
use futures_util::StreamExt;
use jiff::Timestamp;
use readout_proto::{Message, packed};
use rusqlite::Connection;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::letter;
use crate::archive::merge;
use crate::output::read_message_json;
use crate::sink::copies::{self, Slot};
use crate::sink::network::Network;
use crate::sink::{check_version, sqlite};

/// Nothing is published before it was transmitted, give or take this much error in the clocks.
const CLOCK_SECONDS: i64 = 3600;
/// A job that follows for years starts afresh this often, or the database would only grow.
const LIFETIME: Duration = Duration::from_secs(86_400);
const FETCH_LEN: usize = 256;

pub(super) struct Source<'a> {
    pub network: &'a Network,
    pub stream: &'a Stream,
    pub filter: String,
}

pub(super) struct Recent {
    index: Connection,
    made: Instant,
    /// It holds what was published since this Unix second...
    since: i64,
    /// ...which is everything with these sequence numbers.
    sequences: Range<u64>,
}

#[derive(Deserialize)]
struct Body {
    version: i64,
    #[serde(default)]
    message: serde_json::Value,
    #[serde(default)]
    records: Vec<IgnoredAny>,
}

impl Recent {
    pub fn new() -> Result<Self> {
        // An empty name makes a file that is gone when the process is.
        let index = Connection::open("")?;
        index.execute_batch(
            "PRAGMA journal_mode = OFF; \
             CREATE TABLE messages (sequence INTEGER PRIMARY KEY, copy_key, packed, readings); \
             CREATE INDEX by_key ON messages (copy_key); BEGIN",
        )?;
        Ok(Self { index, made: Instant::now(), since: i64::MAX, sequences: 0..0 })
    }

    /// Reads what is lacking to judge `messages`. Returns the worse copies that a crash left behind.
    pub fn catch_up<'a>(
        &mut self,
        source: &Source<'_>,
        messages: impl Iterator<Item = &'a Message>,
    ) -> Result<Vec<u64>> {
        let judged = messages.filter(|message| copies::has_differing_copies(message));
        let Some(earliest) = judged.map(|message| *merge::window(message).start()).min() else {
            return Ok(Vec::new());
        };
        if self.made.elapsed() > LIFETIME {
            *self = Self::new()?;
        }
        let since = (earliest.min(Timestamp::now().as_second()) - CLOCK_SECONDS).max(1);
        let end = source.network.wait(source.stream.get_info())?.state.last_sequence + 1;
        if self.since == i64::MAX {
            self.sequences = end..end;
        }
        let mut replaced = Vec::new();
        if since < self.since && self.sequences.start > 1 {
            let start_time = async_nats::datetime::from_nanos(i128::from(since) * 1_000_000_000);
            let start_time = start_time.map_err(|error| anyhow!(error))?;
            let (start, end) = (DeliverPolicy::ByStartTime { start_time }, self.sequences.start);
            self.sequences.start = self.read(source, start, end, &mut replaced)?;
        }
        self.since = self.since.min(since);
        if self.sequences.end < end {
            let start = DeliverPolicy::ByStartSequence { start_sequence: self.sequences.end };
            self.read(source, start, end, &mut replaced)?;
            self.sequences.end = end;
        }
        let mut holds = self.index.prepare_cached("SELECT 1 FROM messages WHERE sequence = ?")?;
        replaced.retain(|&sequence| holds.exists([sequence as i64]).unwrap_or(false));
        Ok(replaced)
    }

    /// Reads up to the sequence number `end`, and returns the first that it found, or `end`.
    fn read(
        &self,
        source: &Source<'_>,
        deliver_policy: DeliverPolicy,
        end: u64,
        replaced: &mut Vec<u64>,
    ) -> Result<u64> {
        let Source { network, stream, filter } = source;
        let consumer = network.wait(stream.create_consumer(pull::Config {
            deliver_policy,
            filter_subject: filter.clone(),
            ack_policy: AckPolicy::None,
            inactive_threshold: network.timeout,
            ..pull::Config::default()
        }));
        let consumer = consumer.context("cannot read the stream back")?;
        let (mut first, mut delivered) = (end, 0);
        let mut is_done = consumer.cached_info().num_pending == 0;
        while !is_done {
            network.wait(async {
                let mut letters = consumer.fetch().max_messages(FETCH_LEN).messages().await?;
                let before = delivered;
                while let Some(letter) = letters.next().await {
                    let letter = letter.map_err(|error| anyhow!(error))?;
                    let info = letter.info().map_err(|error| anyhow!(error))?;
                    delivered += 1;
                    anyhow::ensure!(info.consumer_sequence == delivered, "lost part of the stream");
                    is_done |= info.pending == 0 || info.stream_sequence + 1 >= end;
                    first = first.min(info.stream_sequence);
                    self.take_in(info.stream_sequence, &letter.payload)?;
                    let header = letter.headers.as_ref().and_then(|all| all.get(letter::REPLACES));
                    replaced.extend(header.and_then(|value| value.as_str().parse::<u64>().ok()));
                }
                if delivered == before {
                    let info = consumer.get_info().await?;
                    anyhow::ensure!(
                        info.delivered.consumer_sequence == delivered,
                        "lost part of the stream"
                    );
                    is_done = info.num_pending == 0;
                }
                Ok(())
            })?;
        }
        network.wait(stream.delete_consumer(&consumer.cached_info().name))?;
        Ok(first)
    }

    /// What others have published under our subjects is passed over.
    fn take_in(&self, sequence: u64, body: &[u8]) -> Result<()> {
        let Ok(body) = serde_json::from_slice::<Body>(body) else { return Ok(()) };
        check_version(body.version, letter::VERSION)?;
        match read_message_json(body.message.to_string().as_bytes()) {
            Ok(message) => self.insert(sequence, &message, body.records.len() as i64),
            Err(_) => Ok(()),
        }
    }

    /// Notes our own messages, and every sequence number that our letters got.
    pub fn note(
        &mut self,
        published: &[(u64, &Slot<'_>)],
        sequences: impl Iterator<Item = u64>,
    ) -> Result<()> {
        for (sequence, slot) in published {
            if copies::has_differing_copies(&slot.message) {
                self.insert(*sequence, &slot.message, slot.readings)?;
            }
        }
        for sequence in sequences {
            self.sequences.end += u64::from(sequence == self.sequences.end);
        }
        Ok(())
    }

    pub fn forget(&self, sequence: u64) -> Result<()> {
        self.index.execute("DELETE FROM messages WHERE sequence = ?", [sequence as i64])?;
        Ok(())
    }

    /// The messages under these ranges of keys. Their ids are their sequence numbers.
    pub fn under(&self, ranges: &[(i64, i64)]) -> Result<Vec<Slot<'static>>> {
        let query =
            "SELECT sequence, packed, x'', readings FROM messages WHERE copy_key BETWEEN ? AND ?";
        sqlite::slots_under(&self.index, query, ranges)
    }

    fn insert(&self, sequence: u64, message: &Message, readings: i64) -> Result<()> {
        let mut bytes = Vec::new();
        packed::pack(message, &mut bytes);
        let mut insert = self.index.prepare_cached("REPLACE INTO messages VALUES (?, ?, ?, ?)")?;
        insert.execute((sequence as i64, copies::key(message), bytes, readings))?;
        Ok(())
    }
}
