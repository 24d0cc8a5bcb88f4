//! Gathers platform settings from files, and finds them by id.

mod chunks;
mod entry;
mod meanings;
mod toml_file;
mod written;

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use readout_proto::PlatformId;
use readout_proto::text::{self, quote};

pub use self::entry::{PlatformEntry, SensorEntry};
pub(crate) use self::meanings::Meanings;
use crate::settings::Refusals;
use crate::{DecodesMedium, Name, Problem, script};

/// The longest settings file, in bytes.
const MAX_FILE_LEN: usize = 64 << 20;
const MAX_IDS_MENTIONED: usize = 100_000;

/// Platform settings gathered from any number of files.
///
/// Settings never fail open: a platform whose settings were refused gives no values.
#[derive(Debug, Default)]
pub struct Platforms {
    by_id: HashMap<PlatformId, Vec<PlatformEntry>, foldhash::fast::RandomState>,
    /// Of TOML settings and of whole files. These also stop a platform that DECODES covers.
    refusals: Refusals,
    pub(crate) decodes: script::Database,
    pub(crate) station_names: Arc<HashMap<PlatformId, Name>>,
}

impl Platforms {
    /// Adds one file, our TOML or DECODES XML, told apart by content. `name` appears in problems.
    ///
    /// An error means that the file could not be read at all, and has the effect of
    /// [`Platforms::refuse_file`]. Each problem in the list concerns one platform, and the others
    /// are added.
    pub fn add_file(&mut self, name: &str, content: &[u8]) -> Result<Vec<Problem>, Problem> {
        self.add_content(name, content.into())
    }

    /// The same, but an owned `content` is freed as it is read, which matters for a large export.
    #[doc(hidden)]
    pub fn add_content(
        &mut self,
        name: &str,
        content: Cow<'_, [u8]>,
    ) -> Result<Vec<Problem>, Problem> {
        if content.len() > MAX_FILE_LEN {
            let cause = format!("file is over the limit of {MAX_FILE_LEN} bytes");
            return Err(self.refuse_file(name, &cause));
        }
        let warning = text::code_page_warning(&content);
        let text = into_text(content);
        let is_xml = text.trim_start().starts_with('<');
        let added = match is_xml {
            true => self.decodes.admit_file(name, &text).map(|()| Vec::new()),
            false => self.add_toml(name, &text),
        };
        let mut problems = added.inspect_err(|cause| {
            self.refusals.refuse_unidentified(cause);
            ids_mentioned(&text)
                .take(MAX_IDS_MENTIONED)
                .for_each(|id| self.refusals.refuse(id, cause));
        })?;
        if is_xml {
            let added = self.decodes.add_file(name, text);
            problems = added.inspect_err(|cause| self.refusals.refuse_unidentified(cause))?;
        }
        problems.extend(warning.map(|warning| Problem::note(warning).at(name)));
        Ok(problems)
    }

    /// Call after the last file, to find what one file needs of another and does not get, such as
    /// a DECODES configuration. A script that cannot run is then among the [`Platforms::refusals`].
    pub fn cross_check(&mut self) -> Vec<Problem> {
        let entries = |id: &PlatformId| self.by_id.get(id).into_iter().flatten();
        self.decodes.cross_check(|id| entries(id).any(PlatformEntry::says_how_to_decode))
    }

    /// How each current DECODES platform transmits, in no order.
    pub fn decodes_media(&self) -> impl Iterator<Item = DecodesMedium> {
        self.decodes.media()
    }

    /// Records a settings file that could not be read. It may have covered any platform, so from
    /// now on only those with settings in other files give values.
    pub fn refuse_file(&mut self, name: &str, cause: &str) -> Problem {
        let problem = Problem::needs_settings(cause).at(name);
        self.refusals.refuse_unidentified(&problem);
        problem
    }

    /// Why platforms give no values, in no order: each cause with the id that it stops, or with
    /// `None` if it stops every platform that has no settings. Empty when all settings are sound.
    pub fn refusals(&self) -> impl Iterator<Item = (Option<&PlatformId>, &Problem)> {
        [&self.refusals, &self.decodes.refusals, &self.decodes.broken]
            .into_iter()
            .flat_map(Refusals::causes)
    }

    /// Why this platform gives no values, if a mistake in the settings stops it.
    pub fn refusal(&self, id: &PlatformId) -> Option<Problem> {
        let has_toml = || self.entries_of(id).iter().any(PlatformEntry::says_how_to_decode);
        self.refusals.of(id).or_else(|| {
            let unlisted = self.refusals.of_unlisted().or(self.decodes.refusals.of_unlisted());
            let unlisted = unlisted.filter(|_| !self.decodes.contains(id));
            self.decodes.refusals.of(id).or(unlisted).filter(|_| !has_toml())
        })
    }

    /// Sets the names for records whose station neither the settings nor the message name.
    pub fn set_station_names(&mut self, names: Arc<HashMap<PlatformId, Name>>) {
        self.station_names = names;
    }

    /// Whether any file says how to decode this platform's messages, or may have and was refused.
    pub fn contains(&self, id: &PlatformId) -> bool {
        self.by_id.contains_key(id) || self.decodes.contains(id) || self.refusal(id).is_some()
    }

    /// Every `[[platform]]` of the TOML files, in no order.
    pub fn entries(&self) -> impl Iterator<Item = &PlatformEntry> {
        self.by_id.values().flatten()
    }

    /// The `[[platform]]` tables with this id, in the order given.
    pub fn entries_of(&self, id: &PlatformId) -> &[PlatformEntry] {
        self.by_id.get(id).map_or(&[], Vec::as_slice)
    }

    /// The entry for a message: of those that fit its channel and group, the one that says most.
    /// An error if the platform has entries, and all are for other messages.
    pub(crate) fn choose(
        &self,
        id: &PlatformId,
        channel: Option<u16>,
        group: impl Fn() -> Option<u8>,
    ) -> Result<Option<&PlatformEntry>, Problem> {
        let entries = self.entries_of(id);
        let fitting = entries.iter().filter(|entry| {
            (entry.channel.is_none() || entry.channel == channel)
                && (entry.group.is_none() || entry.group == group())
        });
        let chosen = fitting.max_by_key(|entry| (entry.channel, entry.group));
        if chosen.is_some() || !entries.iter().any(PlatformEntry::says_how_to_decode) {
            return Ok(chosen.or(entries.first()));
        }
        let channel = channel.map(|channel| format!(" on channel {channel}")).unwrap_or_default();
        let group = group().map(|group| format!(" of group {group}")).unwrap_or_default();
        Err(Problem::needs_settings(format!(
            "no [[platform]] is for a message{group}{channel}: add one with no `channel` or \
             `group` to take the rest{}",
            Problem::TRY_DRAFT
        )))
    }

    fn add_toml(&mut self, name: &str, text: &str) -> Result<Vec<Problem>, Problem> {
        let toml_file::Content { entries, refused, warnings } = toml_file::read(name, text)?;
        let mut problems = Vec::new();
        for (id, cause) in refused {
            match id {
                Some(id) => self.refusals.refuse(id, &cause),
                None => self.refusals.refuse_unidentified(&cause),
            }
            problems.push(cause);
        }
        for (entry, place) in entries {
            let inserted = self.insert(*entry);
            problems.extend(inserted.err().map(|cause| Problem::needs_settings(cause).at(place)));
        }
        problems.extend(warnings);
        Ok(problems)
    }

    fn insert(&mut self, entry: PlatformEntry) -> Result<(), String> {
        let entries = self.by_id.entry(entry.id.clone()).or_default();
        if entries.iter().any(|other| (other.channel, other.group) == (entry.channel, entry.group))
        {
            let id = quote(entries[0].id.as_str());
            return Err(format!("platform {id} already has settings, which are kept"));
        }
        entries.reserve_exact(1);
        entries.push(entry);
        // The entries are one station, which need be named and placed only once.
        let name = entries.iter().map(|it| &it.settings.name).find(|it| !it.is_empty()).cloned();
        let position = entries.iter().find_map(|entry| entry.settings.position);
        for settings in entries.iter_mut().map(|entry| &mut entry.settings) {
            settings.position = settings.position.or(position);
            if settings.name.is_empty() {
                settings.name = name.clone().unwrap_or_default();
            }
        }
        Ok(())
    }
}

/// [`text::decode`], with no copy of a file that is plain already.
fn into_text(content: Cow<'_, [u8]>) -> Cow<'_, str> {
    match content {
        Cow::Borrowed(bytes) => text::decode(bytes),
        Cow::Owned(bytes) => match text::decode(&bytes) {
            Cow::Borrowed(same) if same.as_bytes() == bytes => {
                String::from_utf8(bytes).unwrap_or_default().into()
            }
            changed => changed.into_owned().into(),
        },
    }
}

/// What follows each `id =` or `MediumId=` in a file that cannot be parsed.
fn ids_mentioned(text: &str) -> impl Iterator<Item = PlatformId> {
    text.match_indices('=').filter_map(|(at, _)| {
        let key = text.as_bytes()[..at].trim_ascii_end().last_chunk::<2>()?;
        key.eq_ignore_ascii_case(b"id").then_some(())?;
        let value = text[at + 1..].trim_start().trim_start_matches(['"', '\'']);
        value.split(['"', '\'', '\n', '=']).next()?.trim().parse().ok()
    })
}
