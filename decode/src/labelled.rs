//! Adds to each record what the message and the settings say about it, and reports the settings
//! that a message had no use for.

use std::collections::HashMap;

use readout_proto::PlatformId;
use readout_proto::text::quote;

use crate::format::Context;
use crate::platforms::Meanings;
use crate::settings::{Matches, Platform};
use crate::{Field, Name, Output, Platforms, Problem, Record};

/// An [`Output`] for one message or file. An Iridium gateway's position is never added: it is an
/// estimate that can be off by hundreds of kilometres.
pub(crate) struct Labelled<'a> {
    pub context: Context<'a>,
    pub is_suspect: bool,
    inner: &'a mut dyn Output,
    platforms: &'a Platforms,
    names: &'a HashMap<PlatformId, Name>,
    /// The format in use, if the platform has settings.
    format: Option<(Name, Meanings)>,
    is_wrapped: bool,
    /// For formats that leave the sensors' settings to us.
    matches: Matches,
    /// The last station that a file named, and that its settings stop.
    refused: Name,
    /// The id in the context, ready to be copied into each record.
    sender: Name,
    /// The last platform that was looked up in `names`, and its name.
    listed: (Name, Name),
}

impl<'a> Labelled<'a> {
    pub fn new(
        inner: &'a mut dyn Output,
        context: Context<'a>,
        platforms: &'a Platforms,
        names: &'a HashMap<PlatformId, Name>,
        is_suspect: bool,
    ) -> Self {
        Self {
            context,
            is_suspect,
            inner,
            platforms,
            names,
            format: None,
            is_wrapped: false,
            matches: Matches::default(),
            refused: Name::default(),
            listed: Default::default(),
            sender: context.origin.platform.unwrap_or_default().into(),
        }
    }

    /// Learns the format, without passing its name on.
    pub fn use_format(&mut self, name: &str) {
        if self.context.settings.is_none() {
            return;
        }
        self.is_wrapped |= self.format.as_ref().is_some_and(|(outer, _)| outer == "goes-hdr");
        self.format = Some((name.into(), Meanings::of(name)));
    }

    /// Reports the settings that changed nothing.
    pub fn finish(self) {
        let (Some(settings), Some((format, meanings))) = (self.context.settings, &self.format)
        else {
            return;
        };
        // The keys of a format that the settings name were checked when they were loaded.
        if self.context.format.is_none_or(|named| named.name != format) {
            let ignored = meanings.ignored(format, settings, self.is_wrapped);
            ignored.into_iter().for_each(|reason| self.inner.problem(Problem::note(reason)));
        }
        // These formats have many kinds of message, each with some of the fields.
        if let Some(problem) = self.matches.problem(settings) {
            self.inner.problem(Problem::note(problem.reason));
        }
    }

    fn listed_name(&mut self, platform: &Name) -> Name {
        if self.listed.0 != *platform {
            let name = platform.parse().ok().and_then(|id| self.names.get(&id));
            self.listed = (platform.clone(), name.cloned().unwrap_or_default());
        }
        self.listed.1.clone()
    }

    /// The settings of a station that only the data name. An error if they were refused.
    fn settings_of(&self, platform: &str) -> Result<Option<&'a Platform>, Problem> {
        let Ok(id) = platform.parse() else { return Ok(None) };
        self.platforms.refusal(&id).map_or(Ok(()), Err)?;
        let entry = self.platforms.choose(&id, None, || None)?;
        Ok(entry.map(|entry| &entry.settings))
    }

    /// False if the record is to be dropped.
    #[inline(always)]
    fn label(&mut self, record: &mut Record) -> bool {
        let mut settings = self.context.settings;
        let mut has_sensors = self.format.as_ref().is_none_or(|(_, it)| it.applies_sensors);
        match self.context.origin.platform {
            Some(_) if record.platform.is_empty() => record.platform = self.sender.clone(),
            Some(_) => {}
            None => match self.settings_of(&record.platform) {
                Ok(found) => (settings, has_sensors) = (found, false),
                Err(_) if self.refused == record.platform => return false,
                Err(refusal) => {
                    self.problem(refusal.at(quote(record.platform.as_str())));
                    self.refused = record.platform.clone();
                    return false;
                }
            },
        }
        if let Some(settings) = settings {
            if !has_sensors && !apply_sensors(record, settings, &mut self.matches) {
                return false;
            }
            if !settings.name.is_empty() {
                record.station = settings.name.clone();
            }
            if record.position.is_none() && settings.position.is_some() {
                (record.position, record.is_position_fixed) = (settings.position, true);
            }
        }
        if !self.names.is_empty() && record.station.is_empty() {
            record.station = self.listed_name(&record.platform);
        }
        if self.is_suspect || settings.is_some_and(|settings| settings.is_draft) {
            record.fields.iter_mut().for_each(Field::doubt);
        }
        true
    }
}

impl Output for Labelled<'_> {
    fn record(&mut self, mut record: Record) {
        if self.label(&mut record) {
            self.inner.record(record);
        }
    }

    fn records(&mut self, mut records: Vec<Record>) {
        records.retain_mut(|record| self.label(record));
        self.inner.records(records);
    }

    fn problem(&mut self, problem: Problem) {
        self.inner.problem(problem);
    }

    fn format(&mut self, name: &str) {
        self.inner.format(name);
        self.use_format(name);
    }

    fn is_closed(&self) -> bool {
        self.inner.is_closed()
    }
}

/// For formats that name their fields themselves. False if every field is passed over.
fn apply_sensors(record: &mut Record, settings: &Platform, matches: &mut Matches) -> bool {
    let was_empty = record.fields.is_empty();
    record.fields.retain_mut(|field| {
        let sensor = settings.sensor(&field.name).or(settings.unlisted.as_deref());
        matches.add(&field.name, sensor, true, settings);
        sensor.inspect(|sensor| sensor.apply(field)).is_none_or(|sensor| sensor.gives_values())
    });
    was_empty || !record.fields.is_empty()
}
