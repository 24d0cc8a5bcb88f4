//! What a job keeps in each sink, committed with the messages. Stored for ever: mind the version.

use std::collections::BTreeSet;

use anyhow::{Context, anyhow};
use jiff::Timestamp;
use readout_proto::Criteria;
use serde::{Deserialize, Serialize};

use super::archive_position::ArchivePosition;
use super::parts::{Recent, SavedParts};
use crate::client;
use crate::small_files::{self, Versioned};

const VERSION: u32 = 2;
/// Longer lists are kept as a checksum, because the cursor is written with every commit.
const MAX_LISTED: usize = 2000;
const MAX_NAMED: usize = 20;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Cursor {
    version: u32,
    pub position: Position,
    pub stations: Stations,
    pub parts: SavedParts,
    /// So that the overlap does not report them again.
    pub undecoded: Recent<256>,
}

/// How far each source has been read.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Position {
    /// It also says where the job began, which holds for the archive too.
    #[serde(flatten)]
    pub servers: client::Position,
    pub archive: Option<ArchivePosition>,
}

impl Cursor {
    pub fn new(start: client::Position, stations: Stations) -> Self {
        let position = Position { servers: start, archive: None };
        Self {
            version: VERSION,
            position,
            stations,
            parts: SavedParts::default(),
            undecoded: Recent::default(),
        }
    }

    pub fn parse(text: &str) -> anyhow::Result<Self> {
        const UNREADABLE: &str = "the job's cursor is unreadable; rename the job to start afresh";
        let Versioned { version } = serde_json::from_str(text).context(UNREADABLE)?;
        small_files::check_version(version, VERSION)
            .map_err(|error| anyhow!("the job's cursor: {error}"))?;
        // Version 2 only added fields.
        Ok(Self { version: VERSION, ..serde_json::from_str(text).context(UNREADABLE)? })
    }

    pub fn to_text(&self) -> serde_json::Result<String> {
        serde_json::to_string(self)
    }
}

impl Position {
    /// The latest receive time up to which any source has been read.
    pub fn reach(&self) -> Option<Timestamp> {
        self.servers.reach().max(self.archive.as_ref().and_then(ArchivePosition::reach))
    }
}

/// What the job selects, kept so that a change can be told.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Stations {
    /// A checksum of everything in the criteria that `listed` leaves out.
    rules: u32,
    /// Empty if every platform is selected, or too many to list.
    listed: BTreeSet<String>,
}

impl Stations {
    pub fn of(criteria: &Criteria) -> Self {
        let mut rest = criteria.clone();
        rest.addresses.sort_by_cached_key(|id| id.as_str().to_ascii_uppercase());
        let listed = match rest.addresses.len() {
            ..=MAX_LISTED => {
                rest.addresses.drain(..).map(|id| id.as_str().to_ascii_uppercase()).collect()
            }
            _ => BTreeSet::new(),
        };
        let text = rest.to_text(readout_proto::VERSION, Timestamp::UNIX_EPOCH);
        Self { rules: crc32fast::hash(text.as_bytes()), listed }
    }

    /// In words, what may be selected now and was not before.
    pub fn added_since(&self, old: &Self) -> Option<String> {
        if self.rules != old.rules || self.listed.is_empty() != old.listed.is_empty() {
            return Some("the criteria have changed, and for whatever they add".into());
        }
        let added: Vec<&str> = self.listed.difference(&old.listed).map(String::as_str).collect();
        let mut names = added.iter().take(MAX_NAMED).copied().collect::<Vec<_>>().join(", ");
        if added.len() > MAX_NAMED {
            names += &format!(" and {} more", added.len() - MAX_NAMED);
        }
        (!added.is_empty()).then(|| format!("added {names}, for which"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_version_1_cursor_stays_readable() {
        let text = r#"{"version":1,"position":{"origin":{"at":"2026-01-01T00:00:00Z"},"servers":{"a:16003":{"start":null,"through":"2026-02-01T00:00:00Z","lead":-2,"oldest":null}},"archive":{"first-tip":3,"steps":[{"sequence":9,"checksum":7,"received":"2026-01-05T00:00:00Z"}]}},"stations":{"rules":5,"listed":["CE3E13BC"]},"parts":{"held":[],"seen":""},"undecoded":"AQAAAAAAAAA="}"#;
        let cursor = Cursor::parse(text).unwrap();
        assert_eq!(cursor.position.reach(), "2026-02-01T00:00:00Z".parse().ok());
        assert_eq!(cursor.position.servers.start(), "2026-01-01T00:00:00Z".parse().ok());
        let upgraded = cursor.to_text().unwrap();
        assert!(upgraded.starts_with(r#"{"version":2,"#));
        assert!(upgraded.ends_with(&text[text.find(r#""archive""#).unwrap()..]));
        assert_eq!(Cursor::parse(&upgraded).unwrap(), cursor);
    }

    #[test]
    fn a_newer_or_broken_cursor_is_never_taken_for_none() {
        assert!(Cursor::parse(r#"{"version":3}"#).unwrap_err().to_string().contains("upgrade"));
        assert!(Cursor::parse("{").unwrap_err().to_string().contains("unreadable"));
    }
}
