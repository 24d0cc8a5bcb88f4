//! Read-only queries that run on SQLite and PostgreSQL alike.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::pin::pin;
use std::time::{Duration, SystemTime};

use anyhow::{Result, ensure};
use futures_util::TryStreamExt;
use jiff::Timestamp;
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use rusqlite::OpenFlags;
use tokio_postgres::Client;

use super::Choice;
use crate::output::STORABLE_SECONDS;
use crate::sink::{self, Location, Network, Row, Target};
use crate::system;

/// The longest wait for a writer that is recovering from a crash.
const PATIENCE: Duration = Duration::from_secs(60);
pub(super) const NOTHING_STORED: &str = "nothing is stored there";

pub(super) enum Database {
    Sqlite(rusqlite::Connection, Option<Unlocked>),
    Postgres(Network, Box<Client>),
}

/// A file that is read without a lock, and when it was last changed.
pub(super) struct Unlocked(PathBuf, SystemTime);

impl Unlocked {
    fn check(&self) -> Result<()> {
        let is_unchanged = self.0.metadata()?.modified()? == self.1;
        ensure!(is_unchanged, "a writer started and changed it while it was read: try again");
        Ok(())
    }
}

/// The start of a `WHERE` clause, with the texts for its `$1`, `$2` and so on.
pub(super) struct Condition {
    pub sql: String,
    pub texts: Vec<String>,
}

impl Database {
    pub fn open(target: &Target) -> Result<Self> {
        let (database, has_tables) = match target.location()? {
            Location::File(path) => (
                open_file(&path)?,
                "SELECT count(*) FROM sqlite_master WHERE name = 'readout_schema'",
            ),
            Location::Server(network, client) => {
                network.wait(client.batch_execute("SET default_transaction_read_only = on"))?;
                (Self::Postgres(network, client), "SELECT count(to_regclass('readout_schema'))")
            }
        };
        ensure!(database.integer(has_tables)? > 0, NOTHING_STORED);
        sink::check_tables_version(database.integer("SELECT version FROM readout_schema")?)?;
        Ok(database)
    }

    /// The one number that a query gives; 0 for null.
    pub fn integer(&self, query: &str) -> Result<i64> {
        let mut found = None;
        self.each_row(query, &[], &mut |row| {
            found = row.integer(0)?;
            Ok(ControlFlow::Break(()))
        })?;
        Ok(found.unwrap_or(0))
    }

    /// Takes the rows as they come, so an answer of any size needs little memory.
    pub fn each_row(
        &self,
        query: &str,
        texts: &[String],
        take: &mut dyn FnMut(&dyn Row) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        match self {
            Self::Sqlite(connection, unlocked) => {
                let mut query = connection.prepare(query)?;
                let mut rows = query.query(rusqlite::params_from_iter(texts))?;
                while let Some(row) = rows.next()?
                    && take(row)?.is_continue()
                {}
                unlocked.iter().try_for_each(Unlocked::check)?;
            }
            Self::Postgres(network, client) => {
                let mut rows = pin!(network.wait(client.query_raw(query, texts))?);
                while let Some(row) = network.wait(rows.try_next())?
                    && take(&row)?.is_continue()
                {}
            }
        }
        Ok(())
    }

    /// What to put after a column that [`Row::number`] is to read.
    pub fn number_cast(&self) -> &'static str {
        match self {
            Self::Sqlite(..) => "",
            Self::Postgres(..) => "::text",
        }
    }

    /// The rows of the chosen platforms whose column `time` is in the period, or within a second of it.
    pub fn condition(&self, choice: &Choice, time: &str) -> Result<Condition> {
        let mut condition = Condition { sql: "true".into(), texts: Vec::new() };
        let mut add = |test: String, text: String| {
            condition.texts.push(text);
            let test = test.replace('$', &format!("${}", condition.texts.len()));
            condition.sql += &format!(" AND {test}");
        };
        let (list, moment) = match self {
            Self::Sqlite(..) => ("json_each($)", "$"),
            Self::Postgres(..) => {
                ("json_array_elements_text($::text::json)", "$::text::timestamptz")
            }
        };
        if !choice.platforms.is_empty() {
            let ids = choice.platforms.iter().map(|id| id.as_str().to_ascii_uppercase());
            let ids: Vec<String> = ids.collect();
            // Only a name is stored in more than one spelling, and only the bare column has an index.
            let is_name = |id: &String| match id.len() {
                8 => !id.bytes().all(|byte| byte.is_ascii_hexdigit()),
                _ => id.bytes().any(|byte| byte.is_ascii_alphabetic()),
            };
            let column = if ids.iter().any(is_name) { "upper(platform)" } else { "platform" };
            add(format!("{column} IN (SELECT value FROM {list})"), serde_json::to_string(&ids)?);
        }
        let (first, last) = choice.seconds().into_inner();
        for (test, second) in [(">=", first), ("<=", last)] {
            if let Ok(limit) = Timestamp::from_second(second)
                && STORABLE_SECONDS.contains(&second)
            {
                add(format!("{time} {test} {moment}"), limit.to_string());
            }
        }
        Ok(condition)
    }
}

fn open_file(path: &Path) -> Result<Database> {
    ensure!(path.try_exists()?, NOTHING_STORED);
    let path = system::canonicalize(path)?;
    let mut log = path.clone().into_os_string();
    log.push("-wal");
    let may_write = |path: &Path| system::check_write_access(path).is_ok();
    let mut unlocked = None;
    let mode = if Path::new(&log).exists() {
        "mode=ro"
    } else if may_write(&path) && path.parent().is_some_and(may_write) {
        // Only a connection that may write takes its log and shared memory away again.
        "mode=rw"
    } else {
        // Nobody has it open, and a log of ours would be one that its owner cannot write to.
        unlocked = Some(Unlocked(path.clone(), path.metadata()?.modified()?));
        "immutable=1"
    };
    let name = percent_encode(path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC);
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_URI;
    let connection = rusqlite::Connection::open_with_flags(format!("file:{name}?{mode}"), flags)?;
    connection.busy_timeout(PATIENCE)?;
    connection.execute_batch("PRAGMA query_only = true")?;
    Ok(Database::Sqlite(connection, unlocked))
}
