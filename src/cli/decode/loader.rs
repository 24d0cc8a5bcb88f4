//! Puts what `readout decode` reads into a sink.

use std::io;
use std::thread::JoinHandle;

use readout_decode::{Problem, Record};
use readout_proto::text::counted;

use super::destination::{Destination, Input};
use crate::cli::tally::Tally;
use crate::sink::{BATCH_BYTES, BATCH_ENTRIES, Counts, Entry, Sink, Target};

/// A data file is cut into entries of this many values. Where it is cut decides what a record with
/// no time is known by, so a change would make such records load twice.
const ENTRY_VALUES: usize = 4000;

/// The batch comes back too, so that freeing it does not hold up the next commit.
type Committed = (Box<dyn Sink>, Counts, Vec<Entry>);

pub(super) struct Loader {
    target: Target,
    /// `None` while a commit has it, or after one has failed.
    sink: Option<Box<dyn Sink>>,
    /// The last batch is stored while the next is decoded.
    commit: Option<JoinHandle<anyhow::Result<Committed>>>,
    current: Entry,
    current_values: usize,
    /// The digest of the file so far.
    digest: u64,
    batch: Vec<Entry>,
    batch_size: usize,
    counts: Counts,
    has_anonymous: bool,
}

impl Loader {
    pub fn open(target: Target) -> io::Result<Self> {
        Ok(Self {
            sink: Some(target.open_shared().map_err(|error| named(&target, &error))?),
            commit: None,
            target,
            current: Entry::default(),
            current_values: 0,
            digest: 0,
            batch: Vec::new(),
            batch_size: 0,
            counts: Counts::default(),
            has_anonymous: false,
        })
    }

    fn end_entry(&mut self) -> io::Result<()> {
        let mut entry = std::mem::take(&mut self.current);
        self.current_values = 0;
        if entry.message.is_none() {
            if entry.records.is_empty() {
                return Ok(());
            }
            entry = Entry::without_message(entry.records, self.digest);
            self.digest = entry.digest;
        }
        self.batch_size += entry.size();
        self.batch.push(entry);
        let is_full = self.batch.len() >= BATCH_ENTRIES || self.batch_size >= BATCH_BYTES;
        if is_full { self.start_commit() } else { Ok(()) }
    }

    fn start_commit(&mut self) -> io::Result<()> {
        let _stored = self.await_commit()?;
        if self.batch.is_empty() {
            return Ok(());
        }
        let failed = || io::Error::other(format!("{}: an earlier write failed", self.target));
        let (mut sink, batch) =
            (self.sink.take().ok_or_else(failed)?, std::mem::take(&mut self.batch));
        let commit = move || sink.commit(&batch, None).map(|counts| (sink, counts, batch));
        (self.commit, self.batch_size) = (Some(std::thread::Builder::new().spawn(commit)?), 0);
        Ok(())
    }

    /// Returns the batch that was stored.
    fn await_commit(&mut self) -> io::Result<Vec<Entry>> {
        let Some(commit) = self.commit.take() else { return Ok(Vec::new()) };
        let outcome = commit.join().unwrap_or_else(|_| Err(anyhow::anyhow!("internal error")));
        let (sink, counts, batch) = outcome.map_err(|error| named(&self.target, &error))?;
        self.sink = Some(sink);
        self.counts += counts;
        Ok(batch)
    }
}

impl Destination for Loader {
    fn begin(&mut self, input: &Input<'_>) -> io::Result<()> {
        self.end_entry()?;
        (self.current.message, self.digest) = (input.message.cloned(), 0);
        Ok(())
    }

    fn settings_used(&mut self) {
        self.current.used_settings = true;
    }

    fn record(&mut self, record: Record) -> io::Result<()> {
        self.has_anonymous |= record.platform.is_empty();
        self.current_values += record.fields.len().max(1);
        self.current.records.push(record);
        let is_full = self.current.message.is_none() && self.current_values >= ENTRY_VALUES;
        if is_full { self.end_entry() } else { Ok(()) }
    }

    fn problem(&mut self, problem: &Problem) -> io::Result<()> {
        if self.current.message.is_some() {
            self.current.problems.push(problem.clone());
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.end_entry()?;
        self.start_commit()?;
        self.await_commit().map(drop)
    }

    fn finish(&mut self, tally: &Tally) -> io::Result<()> {
        self.flush()?;
        let Counts { new, replaced, duplicate, redecoded, readings, .. } = self.counts;
        let mut summary = format!("{}: added {}", self.target, counted(readings, "value"));
        if new + replaced + duplicate > 0 {
            let new = counted(new, "message");
            summary +=
                &format!(" and {new}; {replaced} replaced a worse copy, {duplicate} already there");
        }
        if redecoded > 0 {
            summary += &format!(", of which {redecoded} now decoded with settings");
        }
        tally.sum_up(summary);
        if self.has_anonymous {
            tally.say(
                "warning: some values name no platform, so all stations' are in one series; \
                 give --platform",
            );
        }
        Ok(())
    }
}

fn named(target: &Target, error: &anyhow::Error) -> io::Error {
    io::Error::other(format!("{target}: {error:#}"))
}
