//! Keeps apart records that storage would otherwise take for one reading.

use std::collections::{HashMap, HashSet};

use jiff::Timestamp;
use smol_str::format_smolstr;

use crate::{Name, Number, Output, Problem, Record};

/// Platform, kind, time, position and depth.
type Identity = (Name, Name, Option<Timestamp>, Option<(Number, Number)>, Option<Number>);

/// Numbers the kind of a record whose identity was seen before: `status`, `status-2`, `status-3`.
/// Its memory grows with the records, so it is for one payload at a time.
pub(super) struct Distinct<'a> {
    inner: &'a mut dyn Output,
    counts: HashMap<Identity, u32>,
    readings: Option<HashSet<(Identity, Vec<String>)>>,
}

impl<'a> Distinct<'a> {
    pub fn new(inner: &'a mut dyn Output) -> Self {
        Self { inner, counts: HashMap::new(), readings: None }
    }

    /// For formats that send a dated reading several times on purpose.
    pub fn dropping_repeats(inner: &'a mut dyn Output) -> Self {
        Self { readings: Some(HashSet::new()), ..Self::new(inner) }
    }
}

impl Output for Distinct<'_> {
    fn record(&mut self, mut record: Record) {
        let place = record.position.map(|position| (position.latitude, position.longitude));
        let identity =
            (record.platform.clone(), record.kind.clone(), record.time, place, record.depth);
        if let (Some(readings), Some(_)) = (&mut self.readings, record.time) {
            let values =
                record.fields.iter().map(|field| format!("{}={}", field.name, field.value));
            if !readings.insert((identity.clone(), values.collect())) {
                return;
            }
        }
        let count = self.counts.entry(identity).or_default();
        *count += 1;
        if *count > 1 {
            record.kind = format_smolstr!("{}-{count}", record.kind);
        }
        self.inner.record(record);
    }

    fn problem(&mut self, problem: Problem) {
        self.inner.problem(problem);
    }

    fn is_closed(&self) -> bool {
        self.inner.is_closed()
    }
}
