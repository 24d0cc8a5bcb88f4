//! Who may read and write a file.

use std::fs::{DirBuilder, Permissions};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::path::Path;

use rustix::fs::Access;
use tempfile::NamedTempFile;

use crate::system::Exposure;

/// A new file in `folder` that only its owner can read.
pub(crate) fn private_draft(folder: &Path) -> io::Result<NamedTempFile> {
    NamedTempFile::new_in(folder)
}

/// A new file in `folder` with the rights that any new file would have.
pub(crate) fn public_draft(folder: &Path) -> io::Result<NamedTempFile> {
    tempfile::Builder::new().permissions(Permissions::from_mode(0o666)).tempfile_in(folder)
}

/// Succeeds also if the folder is there.
pub(crate) fn create_folder(folder: &Path, mode: u32) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(mode).create(folder)
}

/// Run as root, gives `path` to the owner of `folder`.
pub(crate) fn give_to_owner_of(folder: &Path, path: &Path) -> io::Result<()> {
    if !rustix::process::geteuid().is_root() {
        return Ok(());
    }
    let owner = folder.metadata()?;
    match owner.uid() {
        0 => Ok(()),
        user => std::os::unix::fs::lchown(path, Some(user), Some(owner.gid())),
    }
}

/// Fails unless this process could write to the file, or make files in the folder.
pub(crate) fn check_write_access(path: &Path) -> io::Result<()> {
    let entering = if path.is_dir() { Access::EXEC_OK } else { Access::empty() };
    Ok(rustix::fs::access(path, Access::WRITE_OK | entering)?)
}

pub(crate) fn exposure(path: &Path) -> io::Result<Exposure> {
    let mode = path.metadata()?.mode();
    Ok(Exposure {
        to_stop_reading: (mode & 0o004 != 0).then_some("run chmod o-r on it"),
        to_stop_writing: (mode & 0o002 != 0).then_some("run chmod o-w on it"),
    })
}
