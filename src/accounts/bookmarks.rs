//! What outlives a user's connection: the last criteria, and the bookmark.

use readout_proto::Timestamp;

use super::{AccountError, Accounts};
use crate::small_files;

/// The last message that a user was sent, which `DRS_SINCE: last` starts from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Bookmark {
    pub received: Timestamp,
    /// Unknown for a bookmark carried over from OpenDCS.
    pub sequence: Option<u64>,
}

impl Accounts {
    /// An unreadable bookmark counts as none, which repeats messages and loses none.
    pub fn bookmark(&self, user: &str) -> Option<Bookmark> {
        let text = small_files::read_text(&self.user_folder(user).ok()?.join("last")).ok()?;
        let mut words = text.split_whitespace();
        Some(Bookmark {
            received: words.next()?.parse().ok()?,
            sequence: words.next().and_then(|word| word.parse().ok()),
        })
    }

    pub fn save_bookmark(&self, user: &str, bookmark: Bookmark) -> Result<(), AccountError> {
        let sequence = bookmark.sequence.map(|sequence| sequence.to_string()).unwrap_or_default();
        let line = format!("{} {sequence}\n", bookmark.received);
        Ok(small_files::replace_quickly(&self.user_folder(user)?.join("last"), line.as_bytes())?)
    }

    /// The criteria text that the user sent last; empty if none.
    pub fn saved_criteria(&self, user: &str) -> Result<Vec<u8>, AccountError> {
        Ok(small_files::read_if_present(&self.user_folder(user)?.join("criteria"))?
            .unwrap_or_default())
    }

    pub fn save_criteria(&self, user: &str, text: &[u8]) -> Result<(), AccountError> {
        Ok(small_files::replace_quickly(&self.user_folder(user)?.join("criteria"), text)?)
    }
}
