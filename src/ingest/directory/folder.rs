//! Listing a watched folder, and moving files out of it.

use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use walkdir::{DirEntry, WalkDir};

use super::{Directory, Finished};
use crate::files::name_of;
use crate::ingest::Intake;
use crate::ingest::remembered::{Taken, fingerprint};
use crate::{small_files, system};

/// More new files than this wait for a later listing.
const MAX_NEW: usize = 100_000;
/// Names under which programs write a file before they rename it.
const DRAFT_SUFFIXES: [&str; 3] = [".tmp", ".part", ".filepart"];

/// A file as it was when listed.
pub(super) struct Entry {
    pub path: PathBuf,
    /// Of its name, size and time.
    pub fingerprint: u64,
    /// The path within the watched folder.
    relative: PathBuf,
}

pub(super) struct Listing {
    /// In order of name.
    pub new: Vec<Entry>,
    /// Those of the files already read that are still there.
    pub taken: Taken,
    /// False if some part could not be listed.
    pub is_whole: bool,
}

pub(super) fn list(
    settings: &Directory,
    taken: &Taken,
    intake: &Intake,
) -> anyhow::Result<Listing> {
    let place = || name_of(&settings.path);
    let root = system::canonicalize(&settings.path).with_context(place)?;
    root.read_dir().with_context(place)?;
    let done = match &settings.finished {
        Finished::MoveTo(folder) => Some(folder),
        Finished::Keep | Finished::Delete => None,
    };
    let exits = done.into_iter().chain(&settings.bad_path);
    let mut left_out: Vec<PathBuf> =
        exits.filter_map(|folder| system::canonicalize(folder).ok()).collect();
    ensure!(!left_out.contains(&root), "{}: done-path and bad-path must differ from path", place());
    // The archive and the accounts would be set aside as damaged files.
    let data = system::canonicalize(&intake.config.get().data).ok();
    let takes_any_name = settings.prefix.is_empty() && settings.suffix.is_empty();
    ensure!(
        !(data.as_ref() == Some(&root) && takes_any_name && settings.bad_path.is_some()),
        "{}: this is the data folder; watch a folder of its own, or set a suffix",
        place()
    );
    left_out.extend(data);

    let walk = WalkDir::new(&root).min_depth(1);
    let walk = if settings.is_recursive { walk } else { walk.max_depth(1) };
    let mut listing = Listing { new: Vec::new(), taken: Taken::new(), is_whole: true };
    let is_wanted = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy().to_lowercase();
        match entry.file_type().is_dir() {
            _ if name.starts_with('.') => false,
            true => !left_out.iter().any(|folder| folder == entry.path()),
            false => is_wanted_file(&name, settings),
        }
    };
    for found in walk.into_iter().filter_entry(is_wanted) {
        let path = match found {
            Ok(entry) => entry.into_path(),
            Err(error) => {
                intake.warn(error.to_string().replace(char::is_control, " "));
                listing.is_whole = false;
                continue;
            }
        };
        // Opening a pipe would block for ever.
        let Some(metadata) = path.metadata().ok().filter(Metadata::is_file) else { continue };
        let relative = path.strip_prefix(&root).unwrap_or(&path).to_owned();
        let fingerprint = fingerprint_of(&relative, &metadata);
        if taken.contains(&fingerprint) {
            listing.taken.insert(fingerprint);
        } else if listing.new.len() < MAX_NEW {
            listing.new.push(Entry { path, fingerprint, relative });
        }
    }
    listing.new.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(listing)
}

fn is_wanted_file(name: &str, settings: &Directory) -> bool {
    let is_draft = DRAFT_SUFFIXES.iter().any(|suffix| name.ends_with(suffix));
    name.starts_with(&settings.prefix)
        && if settings.suffix.is_empty() { !is_draft } else { name.ends_with(&settings.suffix) }
}

fn fingerprint_of(relative: &Path, metadata: &Metadata) -> u64 {
    let (seconds, nanoseconds) = system::modified(metadata);
    let figures = format!("\0{} {seconds}.{nanoseconds}", metadata.len());
    fingerprint(&[relative.as_os_str().as_encoded_bytes(), figures.as_bytes()].concat())
}

impl Entry {
    pub fn name(&self) -> String {
        name_of(&self.path)
    }

    pub fn is_unchanged(&self) -> bool {
        (self.path.metadata())
            .is_ok_and(|metadata| fingerprint_of(&self.relative, &metadata) == self.fingerprint)
    }

    /// Moves it to the same place under `folder`, replacing nothing. A `reason` goes beside it.
    pub fn move_to(&self, folder: &Path, reason: Option<&str>) -> io::Result<()> {
        let wanted = folder.join(&self.relative);
        let mut target = wanted.clone();
        for number in 1u64.. {
            if target.symlink_metadata().is_err() {
                break;
            }
            target = with_suffix(&wanted, number);
        }
        let move_file = || {
            fs::create_dir_all(small_files::folder_of(&target))?;
            if let Some(reason) = reason {
                fs::write(with_suffix(&target, "reason"), reason)?;
            }
            match system::rename(&self.path, &target) {
                Err(error) if error.kind() == io::ErrorKind::CrossesDevices => {
                    copy_durably(&self.path, &target)
                        .inspect_err(|_| drop(fs::remove_file(&target)))?;
                    system::remove_file(&self.path)
                }
                outcome => outcome,
            }
        };
        move_file().map_err(|error| {
            io::Error::other(format!("cannot be moved to {}: {error}", name_of(&target)))
        })
    }
}

fn copy_durably(from: &Path, to: &Path) -> io::Result<()> {
    fs::copy(from, to)?;
    system::sync_path(to)?;
    system::sync_path(small_files::folder_of(to))
}

fn with_suffix(path: &Path, suffix: impl std::fmt::Display) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(format!(".{suffix}"));
    name.into()
}
