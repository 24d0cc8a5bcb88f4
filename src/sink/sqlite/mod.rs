//! The SQLite sink.

mod tables;

use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, TransactionBehavior};
use rustix::fs::Access;

use super::{Counts, Entry, Redecoder, Sink, check_version, lock, names, sql};
use crate::storage;
pub(super) use tables::Writer;
#[cfg(feature = "nats")]
pub(super) use tables::slots_under;

/// The longest wait for another writer.
pub(super) const PATIENCE: Duration = Duration::from_secs(60);
const SETTINGS: &str = "PRAGMA synchronous = FULL; PRAGMA cache_size = -24000; \
    PRAGMA wal_autocheckpoint = 8000; PRAGMA journal_size_limit = 67108864";

pub(super) struct Database {
    pub connection: Connection,
    path: PathBuf,
    inode: u64,
    job: String,
    /// Positions and depths are kept as text, with their decimals.
    is_exact: bool,
    _lock: Option<File>,
}

impl Database {
    pub fn open(path: &Path, job: Option<&str>, is_exact: bool) -> Result<Self> {
        storage::make_folder(storage::folder_of(path))?;
        let is_new = !path.exists();
        // An absolute path is never taken for a URI or for `:memory:`.
        let mut connection = Connection::open(std::path::absolute(path)?)?;
        if is_new {
            storage::adopt(path)?;
        }
        connection.busy_timeout(PATIENCE)?;
        let has_tables = has_tables(&connection)?;
        // A database that was restored from a dump has lost its journal mode.
        use_wal(&connection)?;
        if !has_tables {
            create(&mut connection, is_exact)?;
        }
        connection.execute_batch(SETTINGS)?;
        connection.set_prepared_statement_cache_capacity(32);
        let _lock = job.map(|job| lock_job(path, job)).transpose()?;
        let (inode, path) = (path.metadata()?.ino(), path.to_owned());
        Ok(Self {
            connection,
            path,
            inode,
            job: job.unwrap_or_default().to_owned(),
            is_exact,
            _lock,
        })
    }

    /// Runs `work` in a transaction, and commits unless it fails.
    pub fn write<T>(&mut self, work: impl FnOnce(&mut Writer<'_>, &str) -> Result<T>) -> Result<T> {
        // SQLite would go on writing to a file that nobody can open any more.
        let is_there = self.path.metadata().is_ok_and(|file| file.ino() == self.inode);
        ensure!(is_there, "the database has been moved or deleted");
        let transaction =
            self.connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let mut writer = Writer { connection: &transaction, is_exact: self.is_exact };
        let outcome = work(&mut writer, &self.job)?;
        transaction.commit()?;
        Ok(outcome)
    }
}

impl Sink for Database {
    fn state(&mut self) -> Result<Option<String>> {
        let query = "SELECT state FROM readout_jobs WHERE name = ?";
        Ok(self.connection.query_row(query, [&self.job], |row| row.get(0)).optional()?)
    }

    fn commit(&mut self, batch: &[Entry], state: Option<&str>) -> Result<Counts> {
        self.write(|tables, job| sql::commit(tables, batch, job, state))
    }

    fn redecode(&mut self, after: i64, decode: &mut Redecoder<'_>) -> Result<Option<i64>> {
        self.write(|tables, _| sql::redecode(tables, after, decode))
    }
}

/// Whether the database could be used, and whether it has our tables yet. Makes no database.
pub(super) fn check(path: &Path) -> Result<bool> {
    let path = std::path::absolute(path)?;
    let nearest = path.ancestors().skip(1).find(|folder| folder.exists()).unwrap_or(&path);
    if !nearest.is_dir() {
        bail!("{} is not a folder", nearest.display());
    }
    rustix::fs::access(nearest, Access::WRITE_OK)
        .with_context(|| format!("cannot write in {}", nearest.display()))?;
    if !path.exists() {
        return Ok(false);
    }
    rustix::fs::access(&path, Access::WRITE_OK).context("cannot write to it")?;
    has_tables(&Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_WRITE)?)
}

fn lock_job(database: &Path, job: &str) -> Result<File> {
    let mut path = database.canonicalize()?.into_os_string();
    path.push(format!("-{}.lock", names::safe(job)));
    Ok(lock::lock_file(path.as_ref(), lock::GRACE)?.ok_or(lock::Busy)?)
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
    check_version(found, sql::VERSION).map(|()| true)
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

fn create(connection: &mut Connection, is_exact: bool) -> Result<()> {
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    if !has_tables(&transaction)? {
        let schema = include_str!("schema.sql");
        let schema = if is_exact { &schema.replace(" REAL,", " TEXT,") } else { schema };
        transaction.execute_batch(schema).map_err(|error| match error {
            rusqlite::Error::SqlInputError { msg, .. } => anyhow::anyhow!(msg),
            error => error.into(),
        })?;
    }
    Ok(transaction.commit()?)
}
