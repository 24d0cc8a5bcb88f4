//! Reads what is stored, wherever it is: in an archive, a database or a `dir:` sink.
//!
//! Parse a [`Store`] and ask it for a [`Choice`]. Nothing is changed, and no writer is held up.
//! Every call blocks, and must not be made from async code: use a thread, or `context::blocking`.

mod archived;
mod choice;
mod database;
mod decoding;
mod message_rows;
#[cfg(test)]
mod tests;
mod undecoded;
mod value_files;
mod value_rows;
mod values;

use std::collections::VecDeque;
use std::fmt;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use readout_proto::Message;

use crate::archive::Archive;
use crate::config::Config;
use crate::sink::{Target, after_slashes};
use crate::system;
pub(crate) use choice::{Choice, parse_moment, parse_time};
pub(crate) use values::{Step, Values};

/// How many ids the first and the widest step backwards cover.
const STEPS: (u64, u64) = (256, 1 << 18);

/// A place that holds messages. It prints without its password, and its errors name it.
#[derive(Clone)]
pub(crate) struct Store(Place);

#[derive(Clone)]
enum Place {
    Archive(archived::Source),
    Sink(Target),
}

/// Whether an error says only that the sink has not been made yet.
pub(crate) fn is_nothing_stored(error: &anyhow::Error) -> bool {
    error.root_cause().to_string() == database::NOTHING_STORED
}

/// A message with its number in the store. Numbers rise in order of arrival, with gaps.
pub(crate) type Numbered = (u64, Message);

/// A message, and what its store knows of its decoding.
struct Found {
    id: u64,
    message: Message,
    has_values: bool,
    problem: Option<String>,
}

/// Gives the chosen messages a few at a time.
trait Pages: Send {
    /// Empty only at the end.
    fn next_page(&mut self) -> Result<Vec<Found>>;

    fn has_met_damage(&self) -> bool;
}

impl Store {
    /// Reads `archive:DATA-FOLDER` or a sink's URL. A bare path is an archive's data folder, a
    /// `dir:` sink or a SQLite file, whichever is there. The text may hold a password, so it must
    /// not be added to an error.
    pub fn parse(text: &str) -> Result<Self> {
        let text = text.trim();
        let of_archive = |data: &str| Self(Place::Archive(archived::Source::at(data.as_ref())));
        let of_sink = |url: &str| Ok(Self(Place::Sink(Target::parse(url, Path::new(""))?)));
        match text.split_once(':').filter(|_| !system::starts_with_drive(text)) {
            Some((scheme, data)) if scheme.eq_ignore_ascii_case("archive") => {
                let data = after_slashes(data);
                ensure!(!data.is_empty(), "the path is missing: archive:DATA-FOLDER");
                Ok(of_archive(data))
            }
            None if crate::archive::exists(text.as_ref()) => Ok(of_archive(text)),
            None if Path::new(text).is_dir() => of_sink(&format!("dir:{text}")),
            _ => of_sink(text),
        }
    }

    /// The archive that this process has open.
    pub fn of_archive(archive: Archive) -> Self {
        Self(Place::Archive(archived::Source::Open(archive)))
    }

    /// What a job stores in.
    pub fn of_sink(target: Target) -> Self {
        Self(Place::Sink(target))
    }

    pub fn of_data_folder(data: &Path) -> Self {
        Self(Place::Archive(archived::Source::at(data)))
    }

    /// The first sink that can be read back, of each job that fetches from other servers.
    pub fn of_pulls(config: &Config) -> Vec<Self> {
        let mut targets: Vec<&Target> = Vec::new();
        for job in config.jobs.iter().filter(|job| !job.route.servers.is_empty()) {
            let target = job.route.targets.iter().find(|target| target.can_redecode());
            targets.extend(target.filter(|target| !targets.contains(target)));
        }
        targets.into_iter().cloned().map(Self::of_sink).collect()
    }

    /// Whether it is a sink, which an archive is not.
    pub fn has_values(&self) -> bool {
        matches!(self.0, Place::Sink(_))
    }

    /// The highest number that a message has, or 0. It fails if the store cannot be read.
    pub fn last_id(&self) -> Result<u64> {
        let last = match &self.0 {
            Place::Archive(source) => source.archive().map(|archive| archive.info().last_sequence),
            Place::Sink(target) => message_rows::last_id(target),
        };
        last.with_context(|| self.to_string())
    }

    /// The chosen messages in order of arrival, up to the last that is stored now.
    pub fn messages(&self, choice: &Choice) -> Result<Messages> {
        let pages = || -> Result<Box<dyn Pages>> {
            Ok(match &self.0 {
                Place::Archive(source) => Box::new(archived::Reader::new(source, choice)?),
                Place::Sink(target) => Box::new(message_rows::Reader::new(target, choice)?),
            })
        };
        let pages = pages().with_context(|| self.to_string())?;
        let (name, page) = (self.to_string(), Vec::new().into_iter());
        Ok(Messages { name, choice: choice.clone(), pages, page, is_over: false })
    }

    /// The last `limit` of the chosen messages, in order of arrival.
    pub fn newest(&self, choice: &Choice, limit: usize) -> Result<Vec<Numbered>> {
        let mut end = choice.through.unwrap_or(u64::MAX).min(self.last_id()?);
        let (mut found, mut step) = (VecDeque::new(), STEPS.0);
        while end > choice.after && found.len() < limit {
            let after = end.saturating_sub(step).max(choice.after);
            let mut earlier = VecDeque::new();
            for message in self.messages(&Choice { after, through: Some(end), ..choice.clone() })? {
                earlier.push_back(message?);
                if earlier.len() + found.len() > limit {
                    earlier.pop_front();
                }
            }
            earlier.append(&mut found);
            (found, end, step) = (earlier, after, (step * 4).min(STEPS.1));
        }
        Ok(found.into())
    }
}

impl fmt::Display for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Place::Archive(source) => source.fmt(f),
            Place::Sink(target) => target.fmt(f),
        }
    }
}

/// Stored messages, a few megabytes at a time. An error ends them. A damaged message is logged and
/// passed over.
pub(crate) struct Messages {
    name: String,
    choice: Choice,
    pages: Box<dyn Pages>,
    page: std::vec::IntoIter<Found>,
    is_over: bool,
}

impl Messages {
    /// Whether some message was passed over because it is damaged.
    pub fn has_met_damage(&self) -> bool {
        self.pages.has_met_damage()
    }

    fn next_found(&mut self) -> Option<Result<Found>> {
        while !self.is_over {
            // The stores choose by whole seconds.
            let is_chosen = |found: &Found| self.choice.spans(found.message.transmitted());
            if let Some(found) = self.page.find(is_chosen) {
                return Some(Ok(found));
            }
            let page = self.pages.next_page();
            self.is_over = page.as_ref().map_or(true, Vec::is_empty);
            match page {
                Ok(page) => self.page = page.into_iter(),
                Err(error) => return Some(Err(error.context(self.name.clone()))),
            }
        }
        None
    }
}

impl Iterator for Messages {
    type Item = Result<Numbered>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.next_found()?.map(|found| (found.id, found.message)))
    }
}
