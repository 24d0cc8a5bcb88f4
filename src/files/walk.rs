//! Turns the paths on a command line into the files to read.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

/// A file or folder that cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", name_of(path))]
pub struct PathError {
    path: PathBuf,
    cause: String,
}

impl PathError {
    pub(crate) fn new(path: &Path, cause: impl std::fmt::Display) -> Self {
        Self { path: path.to_owned(), cause: cause.to_string() }
    }
}

/// A path as shown to the user. Control characters in it cannot start a line of their own.
pub(crate) fn name_of(path: &Path) -> String {
    if path == Path::new("-") {
        return "stdin".into();
    }
    path.to_string_lossy().replace(char::is_control, "\u{FFFD}")
}

/// The paths in order, each folder replaced by the files under it, sorted by name.
///
/// Inside a folder, links are followed unless they loop, and hidden files, pipes and devices are
/// left out. `-` is passed on for [`open`].
pub fn walk(paths: &[PathBuf]) -> impl Iterator<Item = Result<PathBuf, PathError>> + Send + use<> {
    Vec::from(paths).into_iter().flat_map(|root| {
        let is_stdin = root == Path::new("-");
        let entries = (!is_stdin).then(|| {
            let walk = WalkDir::new(&root).follow_links(true).sort_by_file_name();
            walk.into_iter().filter_entry(|entry| entry.depth() == 0 || !is_hidden(entry))
        });
        let stdin = is_stdin.then(|| Ok(root.clone()));
        stdin.into_iter().chain(entries.into_iter().flatten().filter_map(
            move |entry| match entry {
                Ok(entry) => {
                    let kind = entry.file_type();
                    let is_wanted =
                        kind.is_file() || (entry.depth() == 0 && !entry.path().is_dir());
                    is_wanted.then(|| Ok(entry.into_path()))
                }
                // A loop has no IO error, and hides no file.
                Err(error) => {
                    Some(Err(PathError::new(error.path().unwrap_or(&root), error.io_error()?)))
                }
            },
        ))
    })
}

fn is_hidden(entry: &DirEntry) -> bool {
    entry.file_name().as_encoded_bytes().starts_with(b".")
}

/// Opens a file, or stdin for `-`.
pub fn open(path: &Path) -> Result<Box<dyn Read + Send>, PathError> {
    if path == Path::new("-") {
        return Ok(Box::new(io::stdin()));
    }
    Ok(Box::new(File::open(path).map_err(|error| PathError::new(path, error))?))
}
