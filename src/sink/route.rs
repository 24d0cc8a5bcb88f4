//! The sink that writes a routing spec's files.
//!
//! A file is first written in a hidden folder beside its place, then entered in the ledger together
//! with its message and the cursor, and then renamed. So an entered file that is no longer in the
//! hidden folder has been delivered, even if its reader has taken it away since.

use std::collections::BTreeSet;
use std::fmt;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use anyhow::{Context, Result, bail, ensure};
use readout_proto::Message;
use readout_proto::packed::{pack, unpack};
use rusqlite::{Connection, OpenFlags, OptionalExtension, params};

use super::options::{Options, unescape};
use super::target::{Address, Kind, Target};
use super::{Counts, Entry, Redecoder, Sink, check_version, copies, lock, names, sqlite};
use crate::archive::merge::{self, Verdict};
use crate::routing::{Changes, Consumer, Database, Facts, Renderer, Spec, free_path};
use crate::{files, small_files, system};

pub(super) const KIND: Kind = Kind { schemes: &["route"], form: "route:DATABASE?spec=NAME", parse };

const VERSION: i64 = 1;
const REMEMBERED_DAYS: u32 = 90;
const TABLES: &str = "PRAGMA synchronous = FULL; BEGIN IMMEDIATE; \
    CREATE TABLE IF NOT EXISTS ledger (id TEXT NOT NULL, files INTEGER NOT NULL); \
    INSERT INTO ledger SELECT hex(randomblob(6)), 0 WHERE NOT EXISTS (SELECT 1 FROM ledger); \
    CREATE TABLE IF NOT EXISTS cursors (job TEXT PRIMARY KEY, state TEXT NOT NULL); \
    CREATE TABLE IF NOT EXISTS delivered (key INTEGER NOT NULL, packed BLOB NOT NULL, at INTEGER NOT NULL); \
    CREATE INDEX IF NOT EXISTS delivered_by_key ON delivered (key); \
    CREATE INDEX IF NOT EXISTS delivered_by_time ON delivered (at); \
    CREATE TABLE IF NOT EXISTS outbox (draft TEXT NOT NULL, path TEXT NOT NULL); \
    PRAGMA user_version = 1; COMMIT";

#[derive(PartialEq)]
struct Route {
    database: PathBuf,
    spec: String,
    ledger: PathBuf,
    /// When its files last changed, so that a reload restarts a job which never ends.
    changed: Vec<SystemTime>,
}

fn parse(text: &str, base: &Path) -> Result<Target> {
    let (path, mut options) = Options::split(text)?;
    let spec = options.take("spec").filter(|_| !path.is_empty());
    let spec = spec.with_context(|| format!("expected {}", KIND.form))?;
    let ledger = options.take("ledger");
    let ledger =
        ledger.unwrap_or(system::storable_name(&(names::safe(&spec) + ".route.db")).into());
    options.finish("spec and ledger")?;
    let database = base.join(unescape(path)?);
    let changed = files::walk(std::slice::from_ref(&database))
        .filter_map(|file| file.ok()?.metadata().ok()?.modified().ok())
        .collect();
    Ok(Target::new(Route { database, spec, ledger: base.join(ledger), changed }))
}

impl Route {
    fn load(&self) -> Result<(Spec, Renderer)> {
        let database = Database::open(&self.database)?;
        let spec = Spec::read(&database, &self.spec, database.home(), &Changes::default())?;
        let is_pipe = matches!(spec.consumer, Consumer::Pipe { .. });
        ensure!(
            !is_pipe,
            "a job cannot write to a pipe: use readout route, or change the consumer"
        );
        let (platforms, _) = files::load_platforms(&[database.path])?;
        let renderer = Renderer::new(&spec, &Arc::new(platforms))?;
        Ok((spec, renderer))
    }
}

impl Address for Route {
    fn open(&self, job: Option<&str>) -> Result<Box<dyn Sink>> {
        let job = job.context("only a job can write a routing spec's files")?.to_owned();
        let (spec, renderer) = self.load()?;
        small_files::make_folder(small_files::folder_of(&self.ledger))?;
        let lock_of = |what: &str| self.ledger.with_extension(format!("{what}.lock"));
        let job_lock = lock_of(&format!("job-{}", names::safe(&job)));
        let _lock = lock::lock_file(&job_lock, lock::GRACE)?.ok_or(lock::Busy)?;
        let ledger = sqlite::connect(&self.ledger, OpenFlags::default())?;
        small_files::adopt(&self.ledger)?;
        check_version(ledger.query_row("PRAGMA user_version", [], |row| row.get(0))?, VERSION)?;
        ledger.execute_batch(TABLES)?;
        Ok(Box::new(Files { spec, renderer, ledger, job, turn: lock_of("files"), _lock }))
    }

    fn check(&self, _job: &str) -> Result<bool> {
        if let Consumer::File { name, .. } | Consumer::Directory(name) = self.load()?.0.consumer {
            sqlite::check_writable(&name.path(&Facts::of_now(1)))?;
        }
        sqlite::check_writable(&self.ledger).map(|()| self.ledger.exists())
    }

    fn has_tables(&self) -> bool {
        false
    }
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "route:{}?spec={}", self.database.display(), self.spec)
    }
}

struct Files {
    spec: Spec,
    renderer: Renderer,
    ledger: Connection,
    job: String,
    /// A backfill shares the ledger with its job.
    turn: PathBuf,
    _lock: File,
}

impl Sink for Files {
    fn state(&mut self) -> Result<Option<String>> {
        let query = "SELECT state FROM cursors WHERE job = ?";
        Ok(self.ledger.query_row(query, [&self.job], |row| row.get(0)).optional()?)
    }

    fn commit(&mut self, batch: &[Entry], state: Option<&str>) -> Result<Counts> {
        let _turn = lock::lock_file(&self.turn, sqlite::PATIENCE)?
            .context("another run has been writing the spec's files for over a minute")?;
        self.deliver()?;
        let counts = self.enter(batch, state)?;
        self.renderer.take_notes()?.iter().for_each(|note| tracing::warn!("{}: {note}", self.job));
        self.deliver().map(|()| counts)
    }

    fn redecode(&mut self, _after: i64, _decode: &mut Redecoder<'_>) -> Result<Option<i64>> {
        bail!("delivered files cannot be decoded again")
    }
}

impl Files {
    fn enter(&mut self, batch: &[Entry], state: Option<&str>) -> Result<Counts> {
        let ledger = self.ledger.transaction()?;
        let (mut counts, mut gathered, mut folders) =
            (Counts::default(), Vec::new(), BTreeSet::new());
        for Entry { message, records, .. } in batch {
            let message = message.as_ref().context("a routing spec takes only messages")?;
            if is_delivered(&ledger, message)? {
                counts.duplicate += 1;
                continue;
            }
            let text = self.renderer.text(message, records)?;
            // It is not remembered, so that a backfill delivers it once its settings are mended.
            if text.is_empty() {
                continue;
            }
            if let Consumer::Directory(name) = &self.spec.consumer {
                let path = |number| name.path(&self.renderer.facts(message, records, number));
                folders.insert(draft(&ledger, path, &text)?);
            } else {
                gathered.extend(text);
            }
            let mut packed = Vec::new();
            pack(message, &mut packed);
            let remember = "INSERT INTO delivered VALUES (?, ?, unixepoch())";
            ledger.prepare_cached(remember)?.execute(params![copies::key(message), packed])?;
            counts.new += 1;
        }
        if let (Consumer::File { name, .. }, false) = (&self.spec.consumer, gathered.is_empty()) {
            folders.insert(draft(&ledger, |number| name.path(&Facts::of_now(number)), &gathered)?);
        }
        for folder in &folders {
            sync(folder).and_then(|()| sync(small_files::folder_of(folder)))?;
        }
        if let Some(state) = state {
            ledger.execute("REPLACE INTO cursors VALUES (?, ?)", [self.job.as_str(), state])?;
        }
        ledger.execute(
            "DELETE FROM delivered WHERE at < unixepoch() - 86400 * ?",
            [REMEMBERED_DAYS],
        )?;
        ledger.commit()?;
        Ok(counts)
    }

    /// Moves the entered files to their places, and then runs the command for each.
    fn deliver(&self) -> Result<()> {
        let mut query =
            self.ledger.prepare_cached("SELECT rowid, draft, path FROM outbox ORDER BY 1")?;
        let rows = query.query_map([], |row| {
            let path = |column| row.get::<usize, String>(column).map(PathBuf::from);
            Ok((row.get::<_, i64>(0)?, path(1)?, path(2)?))
        })?;
        let mut rows = rows.collect::<Result<Vec<_>, _>>()?;
        for (row, draft, path) in &mut rows {
            if !draft.try_exists().map_err(|error| small_files::named(draft, &error))? {
                continue;
            }
            let free = free_path(path, None);
            if free != *path {
                let note = "UPDATE outbox SET path = ? WHERE rowid = ?";
                self.ledger.execute(note, params![text_of(&free)?, *row])?;
                *path = free;
            }
            system::rename(draft.as_path(), path.as_path())
                .map_err(|error| small_files::named(path, &error))?;
        }
        let hidden: BTreeSet<_> =
            rows.iter().map(|(_, draft, _)| small_files::folder_of(draft)).collect();
        for folder in hidden.into_iter().filter(|folder| folder.exists()) {
            sync(small_files::folder_of(folder))?;
            // What is left in it was never entered.
            fs::remove_dir_all(folder).map_err(|error| small_files::named(folder, &error))?;
        }
        if let Some(command) = &self.spec.after_file {
            for (row, _, path) in rows.iter().filter(|(_, _, path)| path.exists()) {
                command.run(path)?;
                self.ledger.execute("DELETE FROM outbox WHERE rowid = ?", [row])?;
            }
        }
        if !rows.is_empty() {
            self.ledger.execute("DELETE FROM outbox", [])?;
        }
        Ok(())
    }
}

/// A better copy is delivered too if its data differ, since the first one's values may be wrong.
fn is_delivered(ledger: &Connection, message: &Message) -> Result<bool> {
    let mut query =
        ledger.prepare_cached("SELECT packed FROM delivered WHERE key BETWEEN ? AND ?")?;
    for (first, last) in copies::ranges(std::iter::once(message)) {
        for packed in query.query_map([first, last], |row| row.get::<_, Vec<u8>>(0))? {
            let known = unpack(packed?.into()).context("the ledger has a damaged message")?;
            match merge::compare(message, &known) {
                Verdict::NoBetter => return Ok(true),
                Verdict::Better if copies::has_same_data(message, &known) => return Ok(true),
                Verdict::Better | Verdict::Different => {}
            }
        }
    }
    Ok(false)
}

/// Writes and enters the next file, which `path` names by its number. Returns the hidden folder.
fn draft(ledger: &Connection, path: impl FnOnce(i64) -> PathBuf, text: &[u8]) -> Result<PathBuf> {
    let next = "UPDATE ledger SET files = files + 1 RETURNING id, files";
    let (id, number): (String, i64) =
        ledger.query_row(next, [], |row| Ok((row.get(0)?, row.get(1)?)))?;
    let path = path(number);
    let hidden = small_files::folder_of(&path).join(format!(".readout-{id}"));
    small_files::make_folder_with_mode(&hidden, 0o777)?;
    let draft = hidden.join(format!(".{number}"));
    let write = |mut file: File| file.write_all(text).and_then(|()| file.sync_all());
    File::create(&draft).and_then(write).map_err(|error| small_files::named(&draft, &error))?;
    ledger.execute("INSERT INTO outbox VALUES (?, ?)", [text_of(&draft)?, text_of(&path)?])?;
    Ok(hidden)
}

fn sync(folder: &Path) -> Result<()> {
    Ok(system::sync_path(folder).map_err(|it| small_files::named(folder, &it))?)
}

fn text_of(path: &Path) -> Result<&str> {
    path.to_str().with_context(|| format!("{}: the path is not UTF-8", path.display()))
}
