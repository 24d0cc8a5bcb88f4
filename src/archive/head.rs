//! A small file that says which sequence numbers the archive should hold.
//!
//! Without it, a log that lost its end or its first segment would look whole. It is written after
//! each commit but not synced, so it may lag behind the log and is never ahead of it.

use std::path::{Path, PathBuf};

use bytes::{Buf, BufMut};

use super::disk::{seal, unseal};

const MAGIC: &[u8] = b"RDOUTHD1";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Head {
    /// Retention has removed everything before this.
    pub oldest: u64,
    /// Everything before this was committed.
    pub next: u64,
}

impl Head {
    /// The name sorts before the segments', so a backup in name order is never ahead of its log either.
    pub fn path(folder: &Path) -> PathBuf {
        folder.join("0.head")
    }

    pub fn read(folder: &Path) -> Option<Self> {
        let file = std::fs::read(Self::path(folder)).ok()?;
        let mut content = unseal(&file)?.strip_prefix(MAGIC)?;
        Some(Self { oldest: content.try_get_u64_le().ok()?, next: content.try_get_u64_le().ok()? })
    }

    pub fn to_bytes(self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        bytes.put_u64_le(self.oldest);
        bytes.put_u64_le(self.next);
        seal(&mut bytes, 0);
        bytes
    }
}
