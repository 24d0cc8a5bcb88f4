//! Where a decoder puts what it read, and the reasons for what it did not.

use std::fmt;

use crate::{Name, Record};

/// Takes records and problems as they are found, so that a file of any size needs little memory.
pub trait Output {
    /// Takes one record.
    fn record(&mut self, record: Record);

    /// Takes the reason that something was not decoded.
    fn problem(&mut self, problem: Problem);

    /// Learns which format or DECODES script was chosen, before any record comes.
    fn format(&mut self, _name: &str) {}

    /// Learns that the platform's settings, TOML or DECODES, shape the records that follow.
    fn settings_used(&mut self) {}

    /// Takes several records, which spares an output that keeps them a copy of each.
    #[doc(hidden)]
    fn records(&mut self, records: Vec<Record>) {
        records.into_iter().for_each(|record| self.record(record));
    }

    /// When true, a decoder that is reading a stream stops early.
    fn is_closed(&self) -> bool {
        false
    }
}

/// An [`Output`] that keeps everything.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Decoded {
    /// What was read.
    pub records: Vec<Record>,
    /// What was not.
    pub problems: Vec<Problem>,
    /// The format or DECODES script that was chosen, if any.
    pub format: Option<Name>,
    /// Whether the platform's settings, TOML or DECODES, shaped the records. Settings that only
    /// name or place the station do not count.
    pub used_settings: bool,
}

impl Output for Decoded {
    fn record(&mut self, record: Record) {
        self.records.push(record);
    }

    fn problem(&mut self, problem: Problem) {
        self.problems.push(problem);
    }

    fn format(&mut self, name: &str) {
        self.format = Some(name.into());
    }

    fn settings_used(&mut self) {
        self.used_settings = true;
    }

    fn records(&mut self, mut records: Vec<Record>) {
        match self.records.is_empty() {
            true => self.records = records,
            false => self.records.append(&mut records),
        }
    }
}

/// What a [`Problem`] asks of the user.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ProblemKind {
    /// The input breaks its format.
    Damaged,
    /// The input may be sound, but platform settings are lacking or wrong.
    NeedsSettings,
    /// Nothing is wrong: a status message, an encrypted body, a part that waits for the rest.
    Note,
}

/// Why some input gave no values.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// Whether it is damage.
    pub kind: ProblemKind,
    /// The place (line or byte) where known, the cause, and the setting that would fix it.
    pub reason: String,
    /// Boxed, since every reader's result has room for a problem.
    pub(crate) wanted: Option<Box<Wanted>>,
}

/// The sensors that a [`Problem`] asks the settings to list.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Wanted {
    /// One with this label.
    Labelled(Name),
    /// This many, in the order sent.
    InOrder(usize),
}

impl Problem {
    /// Stands in each reason that a draft may mend.
    pub(crate) const TRY_DRAFT: &str = " (try `readout draft`)";

    /// A [`ProblemKind::Note`], for a program that reads files of its own beside the settings.
    pub fn warning(reason: impl Into<String>) -> Self {
        Self::note(reason)
    }

    pub(crate) fn damaged(reason: impl Into<String>) -> Self {
        Self { kind: ProblemKind::Damaged, reason: reason.into(), wanted: None }
    }

    pub(crate) fn needs_settings(reason: impl Into<String>) -> Self {
        Self { kind: ProblemKind::NeedsSettings, reason: reason.into(), wanted: None }
    }

    /// For Readout to repeat a reason that it has stored.
    #[doc(hidden)]
    pub fn note(reason: impl Into<String>) -> Self {
        Self { kind: ProblemKind::Note, reason: reason.into(), wanted: None }
    }

    pub(crate) fn wanting(self, wanted: Wanted) -> Self {
        Self { wanted: Some(Box::new(wanted)), ..self }
    }

    /// The same problem, with a place such as `line 3` before its reason.
    pub(crate) fn at(self, place: impl fmt::Display) -> Self {
        Self { reason: format!("{place}: {self}"), ..self }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)
    }
}

impl std::error::Error for Problem {}
