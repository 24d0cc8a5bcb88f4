//! Keeps two runs of one job apart.

use std::fs::{File, TryLockError};
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;

use crate::small_files;

/// A run that was killed a moment ago may take this long to let go.
pub(super) const GRACE: Duration = Duration::from_secs(2);

/// Another process has the sink open for the same job. Test for it with `error.is::<Busy>()`.
#[derive(Debug, thiserror::Error)]
#[error("another run of this job has it open")]
pub(crate) struct Busy;

/// Locks `path` until the file is closed, unless another holds it for too long. The file is left
/// behind: removing it would race.
pub(super) fn lock_file(path: &Path, patience: Duration) -> Result<Option<File>> {
    let named = |error| small_files::named(path, &error);
    // Windows does not lock a file that is open only for appending.
    let file = File::options().read(true).create(true).append(true).open(path).map_err(named)?;
    small_files::adopt(path).map_err(named)?;
    let start = Instant::now();
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(Some(file)),
            Err(TryLockError::Error(error)) => return Err(named(error).into()),
            Err(TryLockError::WouldBlock) if start.elapsed() > patience => return Ok(None),
            Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(50)),
        }
    }
}
