//! What `max-size` means for an import, which may bring history that is older than all it displaces.

use std::io;
use std::path::Path;

use super::snapshot::Snapshot;
use crate::small_files;

/// Holds the `max-size` of the last server, for an import that is given no configuration file.
const FILE_NAME: &str = "archive.max-size";

/// The sequence numbers that stay under `max-size`.
pub(crate) type Kept = std::ops::Range<u64>;

impl Snapshot {
    /// Whether `more` bytes, sent in this second, would displace a message that was sent later.
    /// An eighth is left free, or the next live message would displace it instead.
    pub(super) fn would_displace_newer(&self, more: u64, second: i64) -> bool {
        self.max_bytes.is_some_and(|max| {
            let displaced = &self.views[..self.surplus((max - max / 8).saturating_sub(more))];
            displaced.iter().any(|view| view.summary().whole.transmitted.max > second)
        })
    }

    pub(super) fn kept(&self) -> Kept {
        let surplus = self.max_bytes.map_or(0, |max| self.surplus(max));
        let oldest = self.views.get(surplus).or(self.views.last());
        oldest.map_or(self.next, |view| view.segment.first)..self.next
    }

    /// How many of the oldest segments must go for the rest to fit.
    fn surplus(&self, max_bytes: u64) -> usize {
        let mut bytes = 0;
        let fits = self.views.iter().rev().take_while(|view| {
            bytes += view.bytes();
            bytes <= max_bytes
        });
        self.views.len() - fits.count()
    }
}

pub(super) fn recorded_limit(folder: &Path) -> Option<u64> {
    small_files::read_text(&folder.with_file_name(FILE_NAME)).ok()?.trim().parse().ok()
}

pub(super) fn record_limit(folder: &Path, max_bytes: Option<u64>) -> io::Result<()> {
    match max_bytes {
        _ if recorded_limit(folder) == max_bytes => Ok(()),
        Some(max) => {
            small_files::replace(&folder.with_file_name(FILE_NAME), format!("{max}\n").as_bytes())
        }
        None => small_files::remove_if_present(&folder.with_file_name(FILE_NAME)),
    }
}
