//! What tells this archive from another, and from itself before a restore.
//!
//! Each opening for writing begins an epoch with a random id. A copy that is restored goes on
//! under a new one, so whoever knows the old one can see where the two histories part.

use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};

use bytes::{Buf, BufMut};
use readout_proto::resume::Epoch;

use super::disk::{Disk, seal, unseal};
use super::head::Head;
use crate::system;

const MAGIC: &[u8] = b"RDOUTID1";
/// All of them go to a client in one frame. One that knows only older ones reads everything again.
const MAX_EPOCHS: usize = 1000;
const NEVER_COPIED: u64 = u64::MAX;

#[derive(Debug, Clone, Default)]
pub(crate) struct Identity {
    /// Oldest first.
    pub epochs: Vec<Epoch>,
    /// The last sequence number when the archive was first opened as a copy of itself.
    pub copied_at: Option<u64>,
    /// Which file `0.head` was. It is written in place, so only a copy has another.
    head_file: u64,
}

impl Identity {
    /// Begins an epoch at sequence number `next`.
    pub(super) fn renew(disk: &dyn Disk, folder: &Path, next: u64) -> Self {
        let head_file = system::file_id(&Head::path(folder)).unwrap_or(0);
        let mut identity = Self::read(folder).unwrap_or_else(|| Self {
            // For whatever is there already.
            epochs: vec![new_epoch(1)],
            copied_at: None,
            head_file,
        });
        if std::mem::replace(&mut identity.head_file, head_file) != head_file {
            identity.copied_at = Some(identity.copied_at.unwrap_or(u64::MAX).min(next - 1));
        }
        let epochs = &mut identity.epochs;
        epochs.retain(|epoch| epoch.first < next);
        epochs.push(new_epoch(next));
        epochs.drain(..epochs.len().saturating_sub(MAX_EPOCHS));
        // A server must start on a full disk. Its next start then looks like a restore.
        if let Err(error) = disk.create(&path(folder), &identity.to_bytes()) {
            tracing::error!("{error}");
        }
        identity
    }

    /// The id of the epoch that gave out this sequence number.
    pub fn epoch_of(&self, sequence: u64) -> Option<u64> {
        self.epochs.iter().rev().find(|epoch| epoch.first <= sequence).map(|epoch| epoch.id)
    }

    /// The file, if it is there and cannot be read. An archive of version 1 has none.
    pub(super) fn damaged_file(folder: &Path) -> Option<PathBuf> {
        Some(path(folder)).filter(|path| path.exists() && Self::read(folder).is_none())
    }

    fn read(folder: &Path) -> Option<Self> {
        let file = crate::small_files::read(&path(folder)).ok()?;
        let mut content = unseal(&file)?.strip_prefix(MAGIC)?;
        let (head_file, copied_at) = (content.try_get_u64().ok()?, content.try_get_u64().ok()?);
        let copied_at = Some(copied_at).filter(|&sequence| sequence != NEVER_COPIED);
        Some(Self { epochs: Epoch::read_all(content), copied_at, head_file })
    }

    fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        bytes.put_u64(self.head_file);
        bytes.put_u64(self.copied_at.unwrap_or(NEVER_COPIED));
        Epoch::write_all(&self.epochs, &mut bytes);
        seal(&mut bytes, 0);
        bytes
    }
}

fn path(folder: &Path) -> PathBuf {
    folder.join("0.identity")
}

fn new_epoch(first: u64) -> Epoch {
    // Of 53 bits, so that it survives any JSON reader.
    Epoch { id: RandomState::new().hash_one(first) >> 11, first }
}
