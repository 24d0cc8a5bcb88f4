//! Reading, moving, locking and flushing files.

use std::fs::{self, File, Metadata};
use std::io::{self, Seek, SeekFrom};
use std::os::windows::fs::{FileExt as _, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use winapi_util::file::{Information, information};

/// Without it a folder cannot be opened.
const FILE_FLAG_BACKUP_SEMANTICS: u32 = 0x0200_0000;
const ERROR_INVALID_FUNCTION: i32 = 1;
const ERROR_ACCESS_DENIED: i32 = 5;
const ERROR_SHARING_VIOLATION: i32 = 32;
const ERROR_NOT_SUPPORTED: i32 = 50;
/// How long a virus scanner, an indexer or a reader may keep a file from us.
const PATIENCE: Duration = Duration::from_secs(2);

/// Reads and writes at an offset that leave the cursor where it was, as Unix's do.
pub(crate) trait FileExt {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize>;

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let mut done = 0;
        while done < buffer.len() {
            match self.read_at(&mut buffer[done..], offset + done as u64)? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                count => done += count,
            }
        }
        Ok(())
    }

    fn write_all_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        let mut done = 0;
        while done < bytes.len() {
            match self.write_at(&bytes[done..], offset + done as u64)? {
                0 => return Err(io::ErrorKind::WriteZero.into()),
                count => done += count,
            }
        }
        Ok(())
    }
}

impl FileExt for File {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        keeping_cursor(self, || self.seek_read(buffer, offset))
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize> {
        keeping_cursor(self, || self.seek_write(bytes, offset))
    }
}

/// Threads that share a file may mix up its cursor here, and so must all go by offsets.
fn keeping_cursor(mut file: &File, work: impl FnOnce() -> io::Result<usize>) -> io::Result<usize> {
    let cursor = file.stream_position()?;
    let outcome = work();
    file.seek(SeekFrom::Start(cursor)).and(outcome)
}

pub(crate) fn rename(from: &Path, to: &Path) -> io::Result<()> {
    patiently(|| fs::rename(from, to))
}

pub(crate) fn remove_file(path: &Path) -> io::Result<()> {
    patiently(|| fs::remove_file(path))
}

fn patiently<T>(work: impl Fn() -> io::Result<T>) -> io::Result<T> {
    let is_held = |error: &io::Error| {
        matches!(error.raw_os_error(), Some(ERROR_ACCESS_DENIED | ERROR_SHARING_VIOLATION))
    };
    let start = Instant::now();
    loop {
        match work() {
            Err(error) if is_held(&error) && start.elapsed() > PATIENCE => {
                let cause = format!("{error}; another program may have it open");
                return Err(io::Error::new(error.kind(), cause));
            }
            Err(error) if is_held(&error) => std::thread::sleep(Duration::from_millis(20)),
            outcome => return outcome,
        }
    }
}

/// Without the `\\?\` in front, after which a `/` would no longer part folders.
pub(crate) fn canonicalize(path: &Path) -> io::Result<PathBuf> {
    let path = path.canonicalize()?;
    let Some(rest) = path.to_str().and_then(|text| text.strip_prefix(r"\\?\")) else {
        return Ok(path);
    };
    Ok(match rest.strip_prefix(r"UNC\") {
        Some(share) => format!(r"\\{share}").into(),
        None if super::names::starts_with_drive(rest) => rest.into(),
        None => path,
    })
}

/// Only what is open for writing can be flushed.
pub(crate) fn sync_path(path: &Path) -> io::Result<()> {
    let outcome = patiently(|| open_to_write(path))?.sync_all();
    // A network share cannot flush a folder.
    if path.is_dir() { unless_unsupported(outcome) } else { outcome }
}

pub(super) fn open_to_write(path: &Path) -> io::Result<File> {
    File::options().write(true).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(path)
}

/// Passes over the failure of a call that this kind of file system does not have.
pub(super) fn unless_unsupported(outcome: io::Result<()>) -> io::Result<()> {
    match outcome.as_ref().map_err(io::Error::raw_os_error) {
        Err(Some(ERROR_INVALID_FUNCTION | ERROR_NOT_SUPPORTED)) => Ok(()),
        _ => outcome,
    }
}

pub(crate) struct Flusher;

impl Flusher {
    pub fn for_paths(_count: usize) -> Self {
        Self
    }

    pub fn sync(&mut self, path: &Path) -> io::Result<()> {
        sync_path(path)
    }
}

/// A device such as `NUL` has no metadata, but its full path gives it away.
pub(crate) fn is_other_than_a_file(path: &Path) -> bool {
    std::path::absolute(path).is_ok_and(|full| full.to_string_lossy().starts_with(r"\\.\"))
        || path.is_dir()
}

/// Only a file can be locked.
pub(crate) fn lock_folder(folder: &Path) -> io::Result<File> {
    let file = File::options().read(true).append(true).create(true).open(folder.join(".lock"))?;
    file.lock().map(|()| file)
}

/// NTFS counts within a number how often it has been used.
pub(crate) fn file_id(path: &Path) -> io::Result<u64> {
    file_number(path)
}

pub(crate) fn file_number(path: &Path) -> io::Result<u64> {
    let file = describe(path)?;
    Ok(file.file_index() ^ file.volume_serial_number().rotate_left(32))
}

pub(crate) fn file_version(path: &Path) -> io::Result<[u64; 4]> {
    let file = describe(path)?;
    let [created, written] = [file.creation_time(), file.last_write_time()];
    Ok([file.file_index(), file.file_size(), created.unwrap_or(0), written.unwrap_or(0)])
}

/// Asks for no access, so that it gets in nobody's way.
fn describe(path: &Path) -> io::Result<Information> {
    let mut options = File::options();
    options.access_mode(0).custom_flags(FILE_FLAG_BACKUP_SEMANTICS);
    information(patiently(|| options.open(path))?)
}

pub(crate) fn modified(metadata: &Metadata) -> (i64, i64) {
    const TICKS_A_SECOND: u64 = 10_000_000;
    const SECONDS_FROM_1601_TO_1970: i64 = 11_644_473_600;
    let ticks = metadata.last_write_time();
    let seconds = (ticks / TICKS_A_SECOND) as i64 - SECONDS_FROM_1601_TO_1970;
    (seconds, (ticks % TICKS_A_SECOND) as i64 * 100)
}

pub(crate) fn free_bytes(folder: &Path) -> io::Result<u64> {
    fs4::available_space(folder)
}

pub(crate) fn nameless_file(_folder: &Path) -> Option<File> {
    None
}

pub(crate) fn give_name(_file: &File, _name: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
