//! The calls on which durability rests, behind a trait so that tests can fail them or cut the power.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use super::{At, Result};
use crate::system::{self, FileExt};

pub(super) trait Disk: Send + Sync {
    fn write_at(&self, file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
        file.write_all_at(bytes, offset)
    }

    fn sync(&self, file: &File) -> io::Result<()> {
        file.sync_data()
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        system::sync_path(folder)
    }

    /// Puts a whole file in place, durably or not at all, and returns it open for writing.
    fn create(&self, path: &Path, content: &[u8]) -> Result<File> {
        let draft = path.with_extension("tmp");
        let write = || {
            let file =
                File::options().read(true).write(true).create(true).truncate(true).open(&draft)?;
            self.write_at(&file, content, 0)?;
            self.sync(&file)?;
            system::rename(&draft, path)?;
            self.sync_folder(path.parent().unwrap_or(path))?;
            Ok(file)
        };
        write().inspect_err(|_| drop(fs::remove_file(&draft))).at(path)
    }
}

pub(super) struct RealDisk;

impl Disk for RealDisk {}

/// Removes a file if it is there.
pub(super) fn remove(path: &Path) -> Result<()> {
    crate::small_files::remove_if_present(path).at(path)
}

/// Appends the CRC-32 of `bytes[from..]`.
pub(super) fn seal(bytes: &mut Vec<u8>, from: usize) {
    let checksum = crc32fast::hash(&bytes[from..]);
    bytes.extend(checksum.to_le_bytes());
}

/// The content of a sealed section, if its CRC-32 holds.
pub(super) fn unseal(section: &[u8]) -> Option<&[u8]> {
    let (content, checksum) = section.split_last_chunk()?;
    (crc32fast::hash(content) == u32::from_le_bytes(*checksum)).then_some(content)
}
