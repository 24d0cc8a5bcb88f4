//! Changes to files, made so that they can safely be made twice.
//!
//! A new or rewritten file is drafted before the ledger commits, and renamed after. An addition is
//! noted with its offset, so a second try writes over the first.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufReader, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rusqlite::Connection;

use super::changes::Edit;
use super::{Layout, private, removal};
use crate::small_files::{self, if_present};
use crate::system::{self, FileExt, Flusher};

enum Action {
    Append { start: u64 },
    Rename,
    Remove,
}

/// Notes the edits in the ledger's open transaction. None may be pending.
pub(super) fn note(ledger: &Connection, layout: &Layout, edits: Vec<(String, Edit)>) -> Result<()> {
    let drafts = private(layout, "drafts");
    small_files::make_folder(&drafts)?;
    let mut note = ledger.prepare(
        "INSERT INTO outbox (rowid, name, action, start, header, lines) VALUES (?, ?, ?, ?, ?, ?)",
    )?;
    let (mut written, mut names) = (BTreeSet::new(), BTreeSet::new());
    for ((name, mut edit), number) in edits.into_iter().zip(1_i64..) {
        ensure!(names.insert(name.clone()), "name and values both lead to {name}");
        let (path, draft) = (layout.root.join(&name), drafts.join(number.to_string()));
        let action =
            prepare(&path, &draft, &mut edit).map_err(|error| small_files::named(&path, &error))?;
        let (action, start, lines) = match action {
            Action::Append { start } => ("append", start as i64, &edit.added[..]),
            Action::Remove => ("remove", 0, &[][..]),
            Action::Rename => {
                written.extend([draft, drafts.clone()]);
                ("rename", 0, &[][..])
            }
        };
        note.execute((number, name, action, start, &edit.header, lines))?;
    }
    sync(&written)
}

fn prepare(path: &Path, draft: &Path, edit: &mut Edit) -> io::Result<Action> {
    let old = if_present(File::open(path))?;
    let len = old.as_ref().map(File::metadata).transpose()?.map_or(0, |metadata| metadata.len());
    let old = old.filter(|_| len > 0);
    if let Some(old) = &old {
        let mut last = [0];
        old.read_exact_at(&mut last, len - 1)?;
        // Somebody's editor may have dropped the last line break.
        if last != *b"\n" {
            edit.added.insert(0, b'\n');
        }
        if edit.removed.is_empty() {
            return Ok(Action::Append { start: len });
        }
    }
    let mut output = BufWriter::new(File::create(draft)?);
    small_files::adopt(draft)?;
    match old {
        Some(old) => {
            fs::set_permissions(draft, old.metadata()?.permissions())?;
            removal::copy_without(BufReader::new(old), &mut output, edit.shape, &edit.removed)?;
        }
        None => output.write_all(&edit.header)?,
    }
    output.write_all(&edit.added)?;
    if output.stream_position()? > edit.header.len() as u64 {
        return Ok(Action::Rename);
    }
    fs::remove_file(draft).map(|()| Action::Remove)
}

/// Makes the edits that are noted, and strikes them off.
pub(super) fn carry_out(ledger: &Connection, layout: &Layout) -> Result<()> {
    let mut query =
        ledger.prepare("SELECT rowid, name, action, start, header, lines FROM outbox")?;
    let (mut rows, mut written) = (query.query([])?, BTreeSet::new());
    while let Some(row) = rows.next()? {
        let path = layout.root.join(row.get_ref(1)?.as_str()?);
        let draft = private(layout, "drafts").join(row.get::<_, i64>(0)?.to_string());
        let folder = small_files::folder_of(&path);
        make_folder(folder)?;
        let done = match row.get_ref(2)?.as_str()? {
            "append" => {
                written.insert(path.clone());
                let (header, lines) = (row.get_ref(4)?.as_bytes()?, row.get_ref(5)?.as_bytes()?);
                append(&path, row.get::<_, i64>(3)? as u64, header, lines)
            }
            "rename" if draft.try_exists()? => move_into_place(&draft, &path),
            "remove" => small_files::remove_if_present(&path),
            _ => Ok(()),
        };
        done.map_err(|error| small_files::named(&path, &error))?;
        let below_root = folder.ancestors().take_while(|folder| folder.starts_with(&layout.root));
        written.extend(below_root.map(Path::to_owned));
    }
    drop(rows);
    if !written.is_empty() {
        sync(&written)?;
        ledger.execute("DELETE FROM outbox", [])?;
    }
    Ok(())
}

/// The files are for others to read, so the umask alone limits who may enter their folders.
pub(super) fn make_folder(folder: &Path) -> io::Result<()> {
    small_files::make_folder_with_mode(folder, 0o777)
}

fn move_into_place(draft: &Path, path: &Path) -> io::Result<()> {
    match system::rename(draft, path) {
        Err(error) if error.kind() == io::ErrorKind::CrossesDevices => {}
        outcome => return outcome,
    }
    // No template makes a name that starts with a dot. The draft goes last, so a crash starts over.
    let folder = small_files::folder_of(path);
    let nearby = folder.join(".readout-draft");
    fs::copy(draft, &nearby)?;
    small_files::adopt(&nearby)?;
    system::sync_path(&nearby)?;
    system::rename(&nearby, path)?;
    system::sync_path(folder)?;
    system::remove_file(draft)
}

fn append(path: &Path, start: u64, header: &[u8], lines: &[u8]) -> io::Result<()> {
    let file = File::options().write(true).create(true).truncate(false).open(path)?;
    let len = file.metadata()?.len();
    // Any other length means that somebody has moved or changed the file meanwhile.
    let is_as_left = (start..=start + lines.len() as u64).contains(&len);
    let start = if is_as_left { start } else { len };
    let header = if start == 0 { header } else { &[] };
    let written = file.write_all_at(&[header, lines].concat(), start);
    // A full disk must not leave half a line.
    written.inspect_err(|_| drop(file.set_len(start)))
}

fn sync(paths: &BTreeSet<PathBuf>) -> Result<()> {
    let mut flusher = Flusher::for_paths(paths.len());
    for path in paths {
        // A reader may take a file away as soon as it is there.
        if_present(flusher.sync(path)).with_context(|| path.display().to_string())?;
    }
    Ok(())
}
