//! Counts what was decoded and what was not, and tells the user without flooding the terminal.

use std::collections::HashSet;
use std::fmt::Display;
use std::io::{self, Write};
use std::mem::replace;

use indicatif::ProgressBar;
use readout_decode::{Decoded, Platforms, Problem, ProblemKind, Record};
use readout_proto::text::counted;

use super::failure::{Exit, Failure, Outcome};
use super::quiet;
use crate::config::Refused;

/// The most lines shown for each kind of problem.
const MAX_SHOWN: u64 = 100;

#[derive(Default)]
struct Count {
    /// Messages or files with such a problem. For notes, and for damage in a data file, problems.
    seen: u64,
    shown: u64,
    has_hidden: bool,
    /// The message or file in hand is among those seen.
    has_current: bool,
}

/// Why some input gave no values.
pub struct Report {
    /// What it asks of the user.
    pub kind: ProblemKind,
    /// Empty if the reason has it.
    pub place: String,
    /// Empty if it is not known.
    pub platform: String,
    /// The cause.
    pub reason: String,
}

impl Report {
    pub(crate) fn of(place: impl Display, platform: &str, problem: &Problem) -> Self {
        let (kind, reason) = (problem.kind, problem.reason.clone());
        Self { kind, place: place.to_string(), platform: platform.to_owned(), reason }
    }

    pub(crate) fn plain(kind: ProblemKind, reason: impl Display) -> Self {
        Self { kind, place: String::new(), platform: String::new(), reason: reason.to_string() }
    }
}

#[derive(Default)]
pub(crate) struct Tally {
    /// Hears of everything, in place of stderr.
    listener: Option<Box<dyn Fn(Report) + Send + Sync>>,
    /// Taken off the terminal while a line is written.
    pub progress: Option<ProgressBar>,
    /// Count decoders' problems without showing them, because the output does.
    pub is_quiet: bool,
    /// Why some platforms give no values.
    refusal: Option<String>,
    is_in_message: bool,
    messages: u64,
    records: u64,
    values: u64,
    damaged: Count,
    needs_settings: Count,
    notes: Count,
    /// A station that lacks settings says so in every message; once is enough.
    said: HashSet<(String, String)>,
}

impl Tally {
    pub fn reporting_to(listener: Box<dyn Fn(Report) + Send + Sync>) -> Self {
        Self { listener: Some(listener), ..Self::default() }
    }

    /// Reports what loading the settings found. If any were refused, the command will fail.
    pub fn settings(&mut self, platforms: &Platforms, problems: &[Problem]) {
        problems.iter().for_each(|problem| self.say(problem));
        self.refusal = Refused::of([platforms]).expect_none().err().map(|error| error.to_string());
    }

    /// The problems that follow are one more message's.
    pub fn message(&mut self) {
        self.file();
        (self.messages, self.is_in_message) = (self.messages + 1, true);
    }

    /// The problems that follow are those of a file that holds no messages.
    pub fn file(&mut self) {
        (self.damaged.has_current, self.needs_settings.has_current) = (false, false);
        self.is_in_message = false;
    }

    pub fn record(&mut self, record: &Record) {
        self.records += 1;
        self.values += record.fields.len() as u64;
    }

    /// Counts the records and reports the problems.
    pub fn decoded(&mut self, place: impl Display, platform: &str, decoded: &Decoded) {
        decoded.records.iter().for_each(|record| self.record(record));
        decoded.problems.iter().for_each(|problem| self.problem(&place, platform, problem));
    }

    /// Reports input that could not be read as a message.
    pub fn damage(&mut self, what: impl Display) {
        if let Some(listener) = &self.listener {
            return listener(Report::plain(ProblemKind::Damaged, what));
        }
        self.damaged.seen += 1;
        if self.damaged.shown < MAX_SHOWN {
            self.damaged.shown += 1;
            self.say(what);
        } else {
            self.damaged.has_hidden = true;
        }
    }

    /// Reports a decoder's problem. Only damage is shown more than once for a platform.
    pub fn problem(&mut self, place: impl Display, platform: &str, problem: &Problem) {
        if let Some(listener) = &self.listener {
            return listener(Report::of(place, platform, problem));
        }
        let count = match problem.kind {
            ProblemKind::Damaged => &mut self.damaged,
            ProblemKind::NeedsSettings => &mut self.needs_settings,
            _ => &mut self.notes,
        };
        // With no platform it is a set of parts that the end of the input leaves incomplete.
        let is_counted_once = !platform.is_empty()
            && (problem.kind == ProblemKind::NeedsSettings
                || problem.kind == ProblemKind::Damaged && self.is_in_message);
        count.seen += u64::from(!(is_counted_once && replace(&mut count.has_current, true)));
        if self.is_quiet || (quiet::is_on() && problem.kind != ProblemKind::Damaged) {
            return;
        }
        let gist = || problem.reason.replace(|c: char| c.is_ascii_digit(), "");
        if count.shown < MAX_SHOWN
            && (problem.kind == ProblemKind::Damaged || self.said.insert((platform.into(), gist())))
        {
            count.shown += 1;
            self.say(format_args!("{place}: {problem}"));
        } else {
            count.has_hidden = true;
        }
    }

    /// Writes a line to stderr.
    pub fn say(&self, line: impl Display) {
        if let Some(listener) = &self.listener {
            return listener(Report::plain(ProblemKind::Note, line));
        }
        let line = format!("{line}").replace(char::is_control, "\u{FFFD}");
        // Losing stderr is no reason to stop the data.
        let write = || drop(io::stderr().write_all(format!("{line}\n").as_bytes()));
        match &self.progress {
            Some(progress) => progress.suspend(write),
            None => write(),
        }
    }

    /// Writes a line that `--quiet` keeps back unless something was damaged.
    pub fn sum_up(&self, line: impl Display) {
        if !quiet::is_on() || self.damaged.seen > 0 {
            self.say(line);
        }
    }

    /// Writes the summary, and fails if settings were refused or any input was damaged.
    pub fn finish(&self) -> Outcome {
        let mut summary = format!(
            "decoded {} in {}",
            counted(self.values, "value"),
            counted(self.records, "record")
        );
        if self.messages > 0 {
            summary += &format!(" from {}", counted(self.messages, "message"));
        }
        self.finish_as(summary)
    }

    /// Like [`Self::finish`], with other words before the counts of problems.
    pub fn finish_as(&self, mut summary: String) -> Outcome {
        let kinds = [
            (&self.damaged, format!("{} damaged", self.damaged.seen)),
            (&self.needs_settings, format!("{} lacking settings", self.needs_settings.seen)),
            (&self.notes, counted(self.notes.seen, "note")),
        ];
        for (count, words) in kinds.iter().filter(|(count, _)| count.seen > 0) {
            summary += &format!("; {words}");
            if count.has_hidden && count.shown < count.seen {
                summary += &format!(" ({} shown)", count.shown);
            }
        }
        self.sum_up(summary);
        self.outcome()
    }

    /// Like [`Self::finish`], for a command that decodes nothing and so has its own summary.
    pub fn finish_with(&self, summary: impl Display) -> Outcome {
        match self.damaged.seen {
            0 => self.sum_up(summary),
            seen => self.say(format_args!("{summary}; {seen} damaged")),
        }
        self.outcome()
    }

    pub fn outcome(&self) -> Outcome {
        match (&self.refusal, self.damaged.seen) {
            (Some(refusal), _) => Err(Failure::usage(refusal)),
            (None, 0) => Ok(()),
            _ => Err(Failure::new(Exit::Damaged, "some input was damaged")),
        }
    }
}
