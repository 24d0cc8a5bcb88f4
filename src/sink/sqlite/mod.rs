//! The SQLite sink.

mod plain;
mod tables;

use std::fmt;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use rusqlite::{Connection, ErrorCode, FileControl, OpenFlags, TransactionBehavior};

use super::sql::Tables;
use super::target::{Address, Kind, Location, Target};
use super::{Counts, Entry, Progress, Pruning, Redecoder, Sink, check_version, lock, names, sql};
use crate::{small_files, system};
pub(super) use tables::Writer;

pub(super) const KIND: Kind = Kind { schemes: &["sqlite"], form: "sqlite:PATH", parse };

/// The longest wait for another writer.
pub(super) const PATIENCE: Duration = Duration::from_secs(60);
const SETTINGS: &str =
    "PRAGMA synchronous = FULL; PRAGMA cache_size = -24000; PRAGMA temp_store = MEMORY";
/// The pages in the log at which it is copied into the database.
const LOG_PAGES: i64 = 8000;
/// A backlog rewrites the plain layout's index of series over and over. A long log copies each of
/// its pages once for several of those times.
const BACKLOG_LOG_PAGES: i64 = 125_000;
/// A batch with this many values is taken for part of a backlog.
const BACKLOG_READINGS: i64 = 20_000;

#[derive(PartialEq)]
struct DatabaseFile(PathBuf);

fn parse(path: &str, base: &Path) -> Result<Target> {
    ensure!(!path.is_empty(), "the path is missing: expected {}", KIND.form);
    Ok(Target::new(DatabaseFile(base.join(path))))
}

impl Address for DatabaseFile {
    fn open(&self, job: Option<&str>) -> Result<Box<dyn Sink>> {
        Ok(Box::new(Database::open(&self.0, job)?))
    }

    fn check(&self, job: &str) -> Result<bool> {
        check(&self.0, job)
    }

    fn location(&self) -> Result<Location> {
        Ok(Location::File(self.0.clone()))
    }
}

impl fmt::Display for DatabaseFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "sqlite:{}", self.0.display())
    }
}

pub(super) struct Database {
    pub connection: Connection,
    path: PathBuf,
    file_number: u64,
    job: String,
    _lock: Option<File>,
}

impl Database {
    pub fn open(path: &Path, job: Option<&str>) -> Result<Self> {
        small_files::make_folder(small_files::folder_of(path))?;
        let is_new = !path.exists();
        let mut connection = connect(path, OpenFlags::default())?;
        if is_new {
            small_files::adopt(path)?;
        }
        let has_tables = has_tables(&connection)?;
        // A database that was restored from a dump has lost its journal mode.
        use_wal(&connection)?;
        if !has_tables {
            let transaction =
                connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
            create(&transaction)?;
            transaction.commit()?;
        }
        connection.execute_batch(SETTINGS)?;
        connection.pragma_update(None, "wal_autocheckpoint", LOG_PAGES)?;
        connection.set_prepared_statement_cache_capacity(64);
        let _lock = job.map(|job| lock_job(path, job)).transpose()?;
        let (file_number, path) = (system::file_number(path)?, path.to_owned());
        Ok(Self { connection, path, file_number, job: job.unwrap_or_default().to_owned(), _lock })
    }

    /// Runs `work` in a transaction, and commits unless it fails.
    pub fn write<T>(&mut self, work: impl FnOnce(&Writer<'_>, &str) -> Result<T>) -> Result<T> {
        // SQLite would go on writing to a file that nobody can open any more.
        let is_there = system::file_number(&self.path).is_ok_and(|it| it == self.file_number);
        ensure!(is_there, "the database has been moved or deleted");
        let transaction =
            self.connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let outcome = work(&Writer(&transaction), &self.job)?;
        transaction.commit()?;
        Ok(outcome)
    }

    fn convert(&mut self, progress: &mut Progress<'_>) -> Result<Option<u64>> {
        self.write(|tables, _| {
            let query = format!(
                "SELECT group_concat(what, ', ') FROM ( \
                   SELECT 'the trigger ' || name AS what FROM sqlite_master \
                   WHERE type = 'trigger' AND tbl_name IN ('observations', 'repeats') \
                   UNION SELECT 'the column ' || c.name \
                   FROM sqlite_master t, pragma_table_xinfo(t.name) c \
                   WHERE t.name IN ('observations', 'repeats') \
                   AND instr(', {},', ', ' || c.name || ',') = 0)",
                sql::READING_COLUMNS
            );
            match tables.0.query_row(&query, [], |row| row.get::<_, Option<String>>(0))? {
                Some(own) if !sql::is_compact(tables)? => bail!(sql::would_lose(&own)),
                _ => sql::compact::convert(tables, progress),
            }
        })
    }

    /// Runs work that may need more temporary space than there is memory.
    fn with_temporary_files<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.connection.execute_batch("PRAGMA temp_store = FILE")?;
        let outcome = work(self);
        self.connection.execute_batch(SETTINGS)?;
        outcome
    }
}

impl Sink for Database {
    fn state(&mut self) -> Result<Option<String>> {
        Writer(&self.connection).state(&self.job)
    }

    fn commit(&mut self, batch: &[Entry], state: Option<&str>) -> Result<Counts> {
        self.write(|tables, job| {
            let is_backlog = batch.iter().map(Entry::readings).sum::<i64>() >= BACKLOG_READINGS;
            let is_long = is_backlog && !sql::is_compact(tables)?;
            let pages = if is_long { BACKLOG_LOG_PAGES } else { LOG_PAGES };
            tables.0.pragma_update(None, "wal_autocheckpoint", pages)?;
            sql::commit(tables, &mut *sql::layout(tables)?, batch, job, state)
        })
    }

    fn redecode(&mut self, after: i64, decode: &mut Redecoder<'_>) -> Result<Option<i64>> {
        self.write(|tables, _| sql::redecode(tables, &mut *sql::layout(tables)?, after, decode))
    }

    fn compact(&mut self, progress: &mut Progress<'_>) -> Result<Option<u64>> {
        self.with_temporary_files(|database| {
            let moved = database.convert(progress)?;
            // Also after a run that was killed at this point, and after pruning.
            if Writer(&database.connection).integer("PRAGMA freelist_count")? > 0 {
                let shrunk = database.connection.execute_batch("VACUUM");
                shrunk.context("it is compact, but the file could not be shrunk")?;
            }
            Ok(moved)
        })
    }

    fn prune(&mut self, pruning: &mut Pruning) -> Result<bool> {
        self.with_temporary_files(|database| database.write(|tables, _| pruning.step(tables)))
    }
}

pub(super) fn connect(path: &Path, flags: OpenFlags) -> Result<Connection> {
    // An absolute path is never taken for a URI or for `:memory:`.
    let connection = Connection::open_with_flags(std::path::absolute(path)?, flags)?;
    connection.busy_timeout(PATIENCE)?;
    // A reader who may not write in the folder cannot make the `-wal` and `-shm` files again.
    connection.file_control(Some("main"), FileControl::PersistWal(&mut 1))?;
    // With a limit, the log that stays is cut to nothing at the close.
    connection.execute_batch("PRAGMA journal_size_limit = 67108864")?;
    Ok(connection)
}

/// Whether the database could be used, and whether it has our tables yet. Makes no database.
pub(super) fn check(path: &Path, job: &str) -> Result<bool> {
    check_writable(path)?;
    if !path.exists() {
        return Ok(false);
    }
    for ending in ["-wal", "-shm", &lock_ending(job)] {
        check_writable(&beside(path, ending)?)?;
    }
    let mut connection = connect(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    if has_tables(&connection)? {
        for (table, columns) in sql::TABLES {
            connection.prepare(&format!("SELECT {columns} FROM {table}")).map_err(plainly)?;
        }
        return Ok(true);
    }
    // Dropping the transaction takes the tables back.
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    create(&transaction).map(|()| false)
}

/// Whether a file can be written at `path`, with others beside it.
pub(super) fn check_writable(path: &Path) -> Result<()> {
    let path = std::path::absolute(path)?;
    let nearest = path.ancestors().skip(1).find(|folder| folder.exists()).unwrap_or(&path);
    if !nearest.is_dir() {
        bail!("{} is not a folder", nearest.display());
    }
    system::check_write_access(nearest)
        .with_context(|| format!("cannot write in {}", nearest.display()))?;
    if path.exists() {
        ensure!(!path.is_dir(), "{} is a folder", path.display());
        system::check_write_access(&path)
            .with_context(|| format!("cannot write to {}", path.display()))?;
    }
    Ok(())
}

fn lock_job(database: &Path, job: &str) -> Result<File> {
    Ok(lock::lock_file(&beside(database, &lock_ending(job))?, lock::GRACE)?.ok_or(lock::Busy)?)
}

fn lock_ending(job: &str) -> String {
    format!("-{}.lock", names::safe(job))
}

fn beside(database: &Path, ending: &str) -> Result<PathBuf> {
    let mut path = database.canonicalize()?.into_os_string();
    path.push(ending);
    Ok(path.into())
}

fn has_tables(connection: &Connection) -> Result<bool> {
    // `table_exists` answers from a cache, and would miss what another job has just made.
    if !connection
        .prepare("SELECT 1 FROM sqlite_master WHERE name = 'readout_schema'")?
        .exists([])?
    {
        return Ok(false);
    }
    let found = connection.query_row("SELECT version FROM readout_schema", [], |row| row.get(0))?;
    check_version(found, sql::COMPACT_VERSION).map(|()| true)
}

fn use_wal(connection: &Connection) -> Result<()> {
    // SQLite does not wait for others when it changes the journal mode.
    let start = Instant::now();
    while let Err(error) = connection.pragma_update(None, "journal_mode", "WAL") {
        if error.sqlite_error_code() != Some(ErrorCode::DatabaseBusy) || start.elapsed() > PATIENCE
        {
            return Err(error.into());
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    Ok(())
}

/// Makes the tables, unless another job just has.
fn create(transaction: &Connection) -> Result<()> {
    if has_tables(transaction)? {
        return Ok(());
    }
    Writer(transaction).run(include_str!("schema.sql"))
}

/// The error without the statement that it is about.
fn plainly(error: rusqlite::Error) -> anyhow::Error {
    match error {
        rusqlite::Error::SqlInputError { msg, .. } => anyhow::anyhow!(msg),
        error => error.into(),
    }
}
