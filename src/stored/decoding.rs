//! Decodes stored messages on several threads, each with platforms of its own.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::{io, thread};

use readout_decode::{Decoder, Problem, Record};

use super::{Choice, Found};
use crate::output::{Carrier, Fields, Merger};

/// More would wait for the one thread that reads.
const MAX_WORKERS: usize = 4;

pub(super) struct Worker<'a> {
    choice: &'a Choice,
    /// Whether settings that cover a message take the place of its stored values.
    may_replace: bool,
    pub decoder: Decoder,
    pub fields: Fields,
    pub merger: Merger,
}

/// What became of a message.
#[derive(Default)]
pub(super) struct Verdict {
    /// Its values come from decoding it now.
    pub is_anew: bool,
    /// None for a message that has nothing to do with the period.
    pub problems: Vec<Problem>,
}

impl<'a> Worker<'a> {
    /// One for each core, and at least one.
    pub fn all(
        choice: &'a Choice,
        decoder: &Decoder,
        fields: &Fields,
        may_replace: bool,
    ) -> Vec<Self> {
        let count = thread::available_parallelism().map_or(1, usize::from).min(MAX_WORKERS);
        let worker = |_| Self {
            choice,
            may_replace,
            decoder: decoder.another(),
            fields: fields.clone(),
            merger: Merger::one_of(count),
        };
        (0..count).map(worker).collect()
    }

    fn decode(&mut self, found: &Found) -> io::Result<Verdict> {
        let Found { id, message, has_values, problem } = found;
        // Even one whose values are stored may be a part of one whose values are not.
        let decoded = self.decoder.decode(message);
        let is_anew = match has_values {
            true => self.may_replace && decoded.used_settings && !decoded.records.is_empty(),
            // What its own job's settings refused must not be read without settings.
            false => decoded.used_settings || problem.is_none(),
        };
        let mut is_in_period = self.choice.spans(message.transmitted());
        let mut problems = problem.iter().map(Problem::note).collect();
        if is_anew {
            problems = decoded.problems;
            for (index, record) in (0..).zip(decoded.records) {
                is_in_period |= self.add(Carrier::of(*id, message), index, record)?;
            }
        }
        Ok(Verdict { is_anew, problems: if is_in_period { problems } else { Vec::new() } })
    }

    /// Returns whether the record is among the chosen.
    pub fn add(&mut self, carrier: Carrier, index: u64, mut record: Record) -> io::Result<bool> {
        let has_no_period = self.choice.since.is_none() && self.choice.until.is_none();
        let is_chosen = record.time.map_or(has_no_period, |time| self.choice.spans(time))
            && self.fields.keep_chosen(&mut record);
        if is_chosen {
            self.merger.add(carrier, index, &record)?;
        }
        Ok(is_chosen)
    }
}

/// The verdict on each message, in their order, and what this thread did `meanwhile`.
pub(super) fn decode_all<T>(
    workers: &mut [Worker<'_>],
    page: &[Found],
    meanwhile: impl FnOnce() -> T,
) -> io::Result<(Vec<Verdict>, T)> {
    let mut verdicts: Vec<_> = page.iter().map(|_| Verdict::default()).collect();
    let mut shares: Vec<_> = workers.iter().map(|_| Vec::new()).collect();
    for (found, verdict) in page.iter().zip(&mut verdicts) {
        let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one(found.message.platform());
        shares[hash as usize % workers.len()].push((found, verdict));
    }
    let outcome = thread::scope(|scope| {
        let mut threads = Vec::new();
        for (worker, share) in workers.iter_mut().zip(shares).filter(|(_, it)| !it.is_empty()) {
            threads.push(thread::Builder::new().name("decode".into()).spawn_scoped(
                scope,
                || {
                    share
                        .into_iter()
                        .try_for_each(|(found, it)| worker.decode(found).map(|now| *it = now))
                },
            )?);
        }
        let outcome = meanwhile();
        for thread in threads {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        }
        io::Result::Ok(outcome)
    })?;
    Ok((verdicts, outcome))
}
