//! What an input remembers across restarts: one JSON file under `inputs/` in the data folder.

use std::collections::BTreeSet;
use std::ops::Deref;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::time::Instant;

use super::Intake;
use crate::context::blocking;
use crate::small_files;

/// The files that have been read, each by its [`fingerprint`].
pub(super) type Taken = BTreeSet<u64>;
/// As many fingerprints as are sure to fit a state file.
pub(super) const MAX_TAKEN: usize = 500_000;

/// Stays the same from one release to the next.
pub(super) fn fingerprint(identity: &[u8]) -> u64 {
    const CRC: crc::Crc<u64> = crc::Crc::<u64>::new(&crc::CRC_64_XZ);
    CRC.checksum(identity)
}

#[derive(Serialize, Deserialize)]
struct File<T> {
    version: u32,
    state: T,
}

/// State that may lag on disk: after a crash an older copy only makes for duplicates.
pub(super) struct Saved<T> {
    state: T,
    version: u32,
    path: PathBuf,
    has_changed: bool,
    last_try: Option<Instant>,
    intake: Intake,
}

impl<T> Deref for Saved<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.state
    }
}

impl<T: Serialize + DeserializeOwned> Saved<T> {
    /// Reads the file, or saves `first` if there is none. A damaged one is an error, because to
    /// start afresh unasked could leave a gap.
    pub async fn open(intake: &Intake, kind: &str, first: T) -> anyhow::Result<Self> {
        Self::open_as(intake, kind, first, 1, |content| parse(content, 1)).await
    }

    /// The same for state whose form has changed. `upgrade` takes what version 1 held.
    pub async fn open_version_2<Old: DeserializeOwned>(
        intake: &Intake,
        kind: &str,
        first: T,
        upgrade: impl FnOnce(Old) -> T,
    ) -> anyhow::Result<Self> {
        let read = |content: &[u8]| match serde_json::from_slice(content)? {
            small_files::Versioned { version: 1 } => parse(content, 1).map(upgrade),
            _ => parse(content, 2),
        };
        Self::open_as(intake, kind, first, 2, read).await
    }

    async fn open_as(
        intake: &Intake,
        kind: &str,
        first: T,
        version: u32,
        parse: impl FnOnce(&[u8]) -> anyhow::Result<T>,
    ) -> anyhow::Result<Self> {
        let name = format!("{}.{kind}.json", file_stem(&intake.name));
        let path = intake.config.get().data.join("inputs").join(name);
        let read = path.clone();
        let content = blocking(move || small_files::read_if_present(&read)).await?;
        let state = content.map(|content| parse(&content)).transpose().with_context(|| {
            format!("{} cannot be used; remove it to start afresh", path.display())
        })?;
        let (has_changed, state) = (state.is_none(), state.unwrap_or(first));
        let mut saved =
            Self { state, version, path, has_changed, last_try: None, intake: intake.clone() };
        saved.save().await;
        Ok(saved)
    }

    pub fn change(&mut self) -> &mut T {
        self.has_changed = true;
        &mut self.state
    }

    pub async fn save_every(&mut self, interval: Duration) {
        if self.last_try.is_none_or(|last| last.elapsed() >= interval) {
            self.save().await;
        }
    }

    pub async fn save(&mut self) {
        if !self.has_changed {
            return;
        }
        self.last_try = Some(Instant::now());
        let content = serde_json::to_vec(&File { version: self.version, state: &self.state });
        let path = self.path.clone();
        match blocking(move || small_files::replace(&path, &content?)).await {
            Ok(()) => self.has_changed = false,
            Err(error) => self.intake.warn(format_args!("cannot save its position: {error}")),
        }
    }
}

impl Saved<Taken> {
    /// Forgets the files that are gone, so that the record stays as small as their folder.
    pub fn keep_only(&mut self, present: &Taken) {
        if !self.is_subset(present) {
            self.change().retain(|file| present.contains(file));
        }
    }
}

fn parse<T: DeserializeOwned>(content: &[u8], known: u32) -> anyhow::Result<T> {
    let small_files::Versioned { version } = serde_json::from_slice(content)?;
    small_files::check_version(version, known)?;
    Ok(serde_json::from_slice::<File<T>>(content)?.state)
}

/// Whatever an input is called, its file stays in the folder.
fn file_stem(name: &str) -> String {
    let spell = |byte: u8| match byte {
        b'0'..=b'9' | b'a'..=b'z' | b'-' | b'_' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    name.to_ascii_lowercase().bytes().map(spell).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_cannot_leave_the_folder() {
        assert_eq!(file_stem("../Up stream"), "%2E%2E%2Fup%20stream");
    }

    #[test]
    fn a_newer_format_is_refused() {
        assert_eq!(parse::<Taken>(br#"{"version":1,"state":[7]}"#, 1).unwrap(), [7].into());
        let error = parse::<Taken>(br#"{"version":2,"state":{}}"#, 1).unwrap_err();
        assert_eq!(error.to_string(), "format version 2 is newer than this Readout; upgrade it");
    }
}
