//! The values in a `dir:` sink's files. They are read once its ledger has begun to forget.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use readout_decode::Record;

use super::database::Database;
use crate::output::read_back;
use crate::small_files::if_present;
use crate::system::FileExt;

/// Beyond this, a line is not one of ours.
const MAX_LINE: u64 = 16 << 20;

pub(super) struct ValueFiles {
    root: PathBuf,
    /// What every file's name starts and ends with.
    start: String,
    end: String,
}

impl ValueFiles {
    /// `None` if the database has all that was ever stored in it.
    pub fn beside(database: &Database) -> Result<Option<Self>> {
        let Database::Sqlite(connection, _) = database else { return Ok(None) };
        let has_forgotten =
            "SELECT EXISTS (SELECT 1 FROM days) AND (SELECT min(id) FROM messages) IS NOT 1";
        let root = connection.path().and_then(|ledger| Path::new(ledger).parent()?.parent());
        let is_ledger =
            connection.table_exists(None, "days")? && connection.table_exists(None, "layout")?;
        let Some(root) = root.filter(|_| is_ledger) else { return Ok(None) };
        if database.integer(has_forgotten)? == 0 {
            return Ok(None);
        }
        let mut options = String::new();
        database.each_row("SELECT options FROM layout", &[], &mut |row| {
            options = row.text(0)?.unwrap_or_default().to_owned();
            Ok(ControlFlow::Break(()))
        })?;
        let template = options.rsplit_once("&values=").context("the ledger has no layout")?.1;
        let start = template.split('{').next().unwrap_or_default().to_owned();
        let end = template.rsplit('}').next().unwrap_or_default().to_owned();
        Ok(Some(Self { root: root.to_owned(), start, end }))
    }

    /// Returns whether some lines were damaged, which are logged and passed over.
    pub fn read(&self, take: &mut dyn FnMut(Record) -> Result<()>) -> Result<bool> {
        let mut has_met_damage = false;
        for entry in walkdir::WalkDir::new(&self.root).sort_by_file_name() {
            let entry = entry?;
            let name = entry.path().strip_prefix(&self.root)?.to_string_lossy();
            let name = name.replace(std::path::MAIN_SEPARATOR, "/");
            let fits = name.starts_with(&self.start) && name.ends_with(&self.end);
            if !fits || !entry.file_type().is_file() || name.starts_with('.') {
                continue;
            }
            let mut take_line = |line: u64, record: Result<Record, String>| {
                record.map_or_else(
                    |cause| {
                        tracing::error!("{name}: line {line}: {cause}");
                        has_met_damage = true;
                        Ok(())
                    },
                    &mut *take,
                )
            };
            read_file(entry.path(), &mut take_line).with_context(|| name.clone())?;
        }
        Ok(has_met_damage)
    }
}

fn read_file(
    path: &Path,
    take: &mut dyn FnMut(u64, Result<Record, String>) -> Result<()>,
) -> Result<()> {
    let Some(file) = if_present(File::open(path))? else { return Ok(()) };
    let len = settled_len(&file)?;
    let mut file = BufReader::new(file.take(len));
    let is_json = file.fill_buf()?.starts_with(b"{");
    let (mut unit, mut number) = (Vec::new(), 0);
    loop {
        unit.clear();
        let (mut quotes, mut counted) = (0_usize, 0);
        // A row of CSV goes on while a quote is open.
        while (&mut file).take(MAX_LINE - unit.len() as u64).read_until(b'\n', &mut unit)? > 0 {
            number += 1;
            quotes += memchr::memchr_iter(b'"', &unit[counted..]).count();
            counted = unit.len();
            if is_json || quotes.is_multiple_of(2) {
                break;
            }
        }
        match unit.trim_ascii() {
            _ if unit.is_empty() => return Ok(()),
            [] => {}
            // The templates may give files of messages the same start and end.
            line if number == 1 && read_back::is_of_messages(line) => return Ok(()),
            line if is_json => take(number, read_back::json_line(line))?,
            line if read_back::is_csv_header(line) => {}
            line => take(number, read_back::csv_row(line))?,
        }
    }
}

/// Gives a writer that is in the middle of a line the time to end it.
fn settled_len(file: &File) -> io::Result<u64> {
    let (len, mut last) = (file.metadata()?.len(), [b'\n']);
    file.read_at(&mut last, len.saturating_sub(1))?;
    if last == [b'\n'] {
        return Ok(len);
    }
    std::thread::sleep(Duration::from_millis(200));
    Ok(file.metadata()?.len())
}
