//! Where messages and their values are stored, each once.
//!
//! Parse a [`Target`], open it for a job, and give the [`Sink`] batches. The sink drops what it
//! already holds, so a caller may offer anything twice. Every call blocks, and must not be made
//! from async code: use a thread, or `context::blocking`.

mod copies;
mod entry;
mod folder;
mod lock;
mod names;
#[cfg(feature = "nats")]
mod nats;
mod network;
mod options;
mod postgres;
mod route;
mod sql;
mod sqlite;
mod target;
#[cfg(test)]
mod tests;

use anyhow::{Result, bail};
use readout_proto::Message;

pub(crate) use entry::Entry;
pub(crate) use lock::Busy;
pub(crate) use network::Network;
pub(crate) use sql::{Pruning, Row, StoredValue};
pub(crate) use target::{Location, Target, after_slashes};

/// A batch is best committed once it holds this many entries...
pub(crate) const BATCH_ENTRIES: usize = 10_000;
/// ...or once their [`Entry::size`] adds up to this.
pub(crate) const BATCH_BYTES: usize = 8 << 20;
/// What follows a job's name when it fetches a period that was asked for by hand.
pub(crate) const BACKFILL_SUFFIX: &str = "+backfill";

/// A [`Target`] that one job has open. Nobody else can open it for that job meanwhile.
///
/// After an error the last batch may or may not be stored. Drop the sink, open it again, and go on
/// from its [`Sink::state`].
pub(crate) trait Sink: Send {
    /// What the job last committed as its state, if anything.
    fn state(&mut self) -> Result<Option<String>>;

    /// Stores the batch, which may be empty, and with it the job's new state if one is given.
    fn commit(&mut self, batch: &[Entry], state: Option<&str>) -> Result<Counts>;

    /// Offers the next stored messages after the id `after` to `decode`, and replaces the values of
    /// those it answers. Returns the last id offered, or `None` at the end.
    fn redecode(&mut self, after: i64, decode: &mut Redecoder<'_>) -> Result<Option<i64>>;

    /// Converts the tables to the compact layout, whole or not at all. Returns how many values it
    /// moved, or `None` if there was nothing to convert.
    fn compact(&mut self, _progress: &mut Progress<'_>) -> Result<Option<u64>> {
        Ok(None)
    }

    /// Does the next step of a removal. Returns whether there is more to do.
    fn prune(&mut self, _pruning: &mut Pruning) -> Result<bool> {
        bail!(
            "only a database can be pruned; a folder has the option remember, a stream its limits"
        )
    }
}

/// Is told how much is done, and of how much.
pub(crate) type Progress<'a> = dyn FnMut(u64, u64) + 'a;

pub(crate) type Redecoder<'a> = dyn FnMut(Stored<'_>) -> Option<Entry> + 'a;

/// A stored message, and how its last decoding went.
pub(crate) struct Stored<'a> {
    pub message: &'a Message,
    pub has_values: bool,
    pub has_problem: bool,
}

/// What became of a batch.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    /// Messages that were not there before.
    pub new: u64,
    /// Messages that took the place of a worse copy.
    pub replaced: u64,
    /// Messages that were dropped.
    pub duplicate: u64,
    /// Those of them whose values, decoded with settings, took the place of the stored ones.
    pub redecoded: u64,
    /// Messages that were dropped because they are among what has been pruned.
    pub pruned: u64,
    /// Readings that were not there before.
    pub readings: u64,
}

impl std::ops::AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.new += other.new;
        self.replaced += other.replaced;
        self.duplicate += other.duplicate;
        self.redecoded += other.redecoded;
        self.pruned += other.pruned;
        self.readings += other.readings;
    }
}

/// A hash that is stored, and so must never change.
pub(crate) fn fingerprint(parts: &[&[u8]]) -> u64 {
    static CRC: crc::Crc<u64, crc::Table<16>> =
        crc::Crc::<u64, crc::Table<16>>::new(&crc::CRC_64_XZ);
    let mut digest = CRC.digest();
    for part in parts {
        digest.update(&(part.len() as u32).to_le_bytes());
        digest.update(part);
    }
    digest.finalize()
}

/// Refuses tables that a later release has laid out.
pub(crate) fn check_tables_version(found: i64) -> Result<()> {
    check_version(found, sql::COMPACT_VERSION)
}

/// Refuses storage that a later release has laid out.
fn check_version(found: i64, known: i64) -> Result<()> {
    anyhow::ensure!(
        found <= known,
        "written by a newer Readout (version {found}; this one knows {known}): upgrade Readout"
    );
    Ok(())
}
