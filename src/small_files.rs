//! Small files, read with a limit and replaced whole.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use crate::system;

/// The largest settings, criteria, list or state file.
const MAX_MIB: u64 = 16;

/// Reads a whole file of at most 16 MiB. The error names it.
pub(crate) fn read(path: &Path) -> io::Result<Vec<u8>> {
    read_unnamed(path).map_err(|error| named(path, &error))
}

/// Like [`read`], for a caller that names the file itself.
pub(crate) fn read_unnamed(path: &Path) -> io::Result<Vec<u8>> {
    read_at_most(File::open(path)?, MAX_MIB)
}

/// Reads to the end, which must come within `max_mib` MiB.
pub(crate) fn read_at_most(file: impl Read, max_mib: u64) -> io::Result<Vec<u8>> {
    let mut content = Vec::new();
    if file.take((max_mib << 20) + 1).read_to_end(&mut content)? as u64 > max_mib << 20 {
        let cause = format!("larger than the limit of {max_mib} MiB");
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, cause));
    }
    Ok(content)
}

/// Like [`read`], with `None` for a file that does not exist.
pub(crate) fn read_if_present(path: &Path) -> io::Result<Option<Vec<u8>>> {
    if_present(read(path))
}

/// `None` in place of the error that a file does not exist.
pub(crate) fn if_present<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// Reads a text file in any encoding and with any line ending.
pub(crate) fn read_text(path: &Path) -> io::Result<String> {
    Ok(readout_proto::text::decode(&read(path)?).into_owned())
}

pub(crate) fn read_password_file(path: &Path) -> anyhow::Result<String> {
    let password = read_first_line(path)?;
    if let Some(warning) = password_warning(path, &password) {
        tracing::warn!("{warning}");
    }
    Ok(password)
}

pub(crate) fn password_warning(path: &Path, password: &str) -> Option<String> {
    (password.trim() != password).then(|| {
        format!("{}: the blank before or after the password is part of it", path.display())
    })
}

/// The first line that is not empty.
pub(crate) fn read_first_line(path: &Path) -> anyhow::Result<String> {
    let text = read_text(path)?;
    let line = text.lines().find(|line| !line.is_empty());
    line.map(str::to_owned).ok_or_else(|| anyhow::anyhow!("{}: the file is empty", path.display()))
}

/// Puts `content` at `path` so that a crash or a power cut leaves the old file or the new one.
/// Only the owner can read it. Missing folders are made.
pub(crate) fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    write_and_rename(path, content, true).map_err(|error| named(path, &error))
}

/// Like [`replace`] without waiting for the disk, for files whose loss in a power cut does no harm.
pub(crate) fn replace_quickly(path: &Path, content: &[u8]) -> io::Result<()> {
    write_and_rename(path, content, false).map_err(|error| named(path, &error))
}

fn write_and_rename(path: &Path, content: &[u8], is_durable: bool) -> io::Result<()> {
    let folder = folder_of(path);
    make_folder(folder)?;
    let mut draft = system::private_draft(folder)?;
    draft.write_all(content)?;
    adopt(draft.path())?;
    if is_durable {
        draft.as_file().sync_all()?;
    }
    let mut draft = draft.into_temp_path();
    system::rename(&draft, path)?;
    draft.disable_cleanup(true);
    if is_durable { system::sync_path(folder) } else { Ok(()) }
}

/// Removes a file if it is there. The error does not name it.
pub(crate) fn remove_if_present(path: &Path) -> io::Result<()> {
    if_present(system::remove_file(path)).map(drop)
}

/// Makes a folder, and those above it, that others cannot enter.
pub(crate) fn make_folder(folder: &Path) -> io::Result<()> {
    make_folder_with_mode(folder, 0o750)
}

pub(crate) fn make_folder_with_mode(folder: &Path, mode: u32) -> io::Result<()> {
    if folder.is_dir() {
        return Ok(());
    }
    make_folder_with_mode(folder_of(folder), mode)?;
    system::create_folder(folder, mode).map_err(|error| named(folder, &error))?;
    adopt(folder)
}

/// What root makes in a service's folder goes to that service's user, who could not read it otherwise.
pub(crate) fn adopt(path: &Path) -> io::Result<()> {
    system::give_to_owner_of(folder_of(path), path)
}

/// The folder that holds `path`, which for a bare name is the current one.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The same error, with the file's name in front.
pub(crate) fn named(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}

/// Just the version of a JSON file, whatever else a later format puts in it.
#[derive(serde::Deserialize)]
pub(crate) struct Versioned {
    pub version: u32,
}

/// Refuses a file from a later release, which saving it again would harm.
pub(crate) fn check_version(found: u32, known: u32) -> io::Result<()> {
    let cause = || format!("format version {found} is newer than this Readout; upgrade it");
    if found <= known { Ok(()) } else { Err(io::Error::new(io::ErrorKind::InvalidData, cause())) }
}

/// A TOML error by line number alone: the parser's own text quotes the line, which may hold a secret.
pub(crate) fn toml_fault(
    text: &str,
    span: Option<std::ops::Range<usize>>,
    message: &str,
) -> String {
    match span.and_then(|span| Some((text.get(..span.start)?, span))) {
        Some((before, span)) => {
            let message = readout_proto::text::explain_toml(message, text, span);
            format!("line {}: {message}", before.matches('\n').count() + 1)
        }
        None => message.to_owned(),
    }
}
