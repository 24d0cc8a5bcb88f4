//! Reading, moving, locking and flushing files.

use std::fs::{File, Metadata};
pub(crate) use std::fs::{canonicalize, remove_file, rename};
use std::io;
pub(crate) use std::os::unix::fs::FileExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::SystemTime;

/// Waits until a file's content, or a folder's list of names, is on the disk.
pub(crate) fn sync_path(path: &Path) -> io::Result<()> {
    File::open(path)?.sync_all()
}

/// Does [`sync_path`] for a known number of paths.
pub(crate) struct Flusher {
    is_by_device: bool,
    flushed_devices: Vec<u64>,
}

impl Flusher {
    pub fn for_paths(count: usize) -> Self {
        // Beyond this many files, one flush of the whole file system is quicker than one for each.
        const MANY_FILES: usize = 200;
        let is_by_device = cfg!(target_os = "linux") && count > MANY_FILES;
        Self { is_by_device, flushed_devices: Vec::new() }
    }

    pub fn sync(&mut self, path: &Path) -> io::Result<()> {
        if !self.is_by_device {
            return sync_path(path);
        }
        let device = path.metadata()?.dev();
        if !self.flushed_devices.contains(&device) {
            #[cfg(target_os = "linux")]
            rustix::fs::syncfs(File::open(path)?)?;
            self.flushed_devices.push(device);
        }
        Ok(())
    }
}

/// Whether a device, a pipe or a folder is there.
pub(crate) fn is_other_than_a_file(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| !found.is_file())
}

/// Waits for other processes that have done the same. The lock lasts until the file is closed.
pub(crate) fn lock_folder(folder: &Path) -> io::Result<File> {
    File::open(folder).and_then(|folder| folder.lock().map(|()| folder))
}

/// No other file has it while this one exists.
pub(crate) fn file_number(path: &Path) -> io::Result<u64> {
    Ok(path.metadata()?.ino())
}

/// The same for as long as the file exists, and another for a copy that takes its place.
pub(crate) fn file_id(path: &Path) -> io::Result<u64> {
    let metadata = path.metadata()?;
    // An inode's number is soon used again, so its time of birth counts too.
    let born =
        metadata.created().ok().and_then(|at| at.duration_since(SystemTime::UNIX_EPOCH).ok());
    Ok(metadata.ino() ^ born.map_or(0, |born| born.as_nanos() as u64))
}

/// Changes whenever the file is written or replaced.
pub(crate) fn file_version(path: &Path) -> io::Result<[u64; 4]> {
    let file = path.metadata()?;
    Ok([file.ino(), file.len(), file.ctime() as u64, file.ctime_nsec() as u64])
}

/// In seconds since 1970, and nanoseconds.
pub(crate) fn modified(metadata: &Metadata) -> (i64, i64) {
    (metadata.mtime(), metadata.mtime_nsec())
}

pub(crate) fn free_bytes(folder: &Path) -> io::Result<u64> {
    let disk = rustix::fs::statvfs(folder)?;
    Ok(disk.f_bavail.saturating_mul(disk.f_frsize))
}

/// A file in `folder` that no one sees before [`give_name`], if the system has such files.
pub(crate) fn nameless_file(folder: &Path) -> Option<File> {
    #[cfg(target_os = "linux")]
    if Path::new("/proc/self/fd").is_dir() {
        use rustix::fs::{Mode, OFlags};
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        return rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok().map(File::from);
    }
    None
}

pub(crate) fn give_name(file: &File, name: &Path) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, linkat};
    Ok(linkat(CWD, path_of_open(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
}

pub(super) fn path_of_open(file: &File) -> String {
    format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file))
}
