//! A folder in which jobs run, and ways to see what they have stored.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use rusqlite::{Connection, OpenFlags};
use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Finished, PASSWORD, eventually, message, readout, run};

pub struct Site(tempfile::TempDir);

impl Site {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With the job `gauges`, which by default stores into `gauges.db`.
    pub fn with_job(servers: &[&str], keys: &str) -> Self {
        let site = Self::new();
        site.write("jobs.toml", job("gauges", servers, keys));
        site
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = readout();
        command.current_dir(self.0.path()).args(args);
        command
    }

    pub fn pull(&self, args: &[&str]) -> Command {
        let mut command = self.command(&["pull", "--config", "jobs.toml"]);
        command.args(args);
        command
    }

    pub fn once(&self) -> Finished {
        run(&mut self.pull(&["--once"]))
    }

    /// Runs the jobs once, and gives their log.
    #[track_caller]
    pub fn once_ok(&self) -> String {
        let finished = self.once();
        finished.ok();
        finished.stderr
    }

    pub fn start(&self) -> Process {
        Process::start(self.pull(&[]), self.path("log"))
    }

    pub fn stored(&self) -> Vec<String> {
        payloads(&self.path("gauges.db"))
    }
}

pub fn job(name: &str, servers: &[&str], keys: &str) -> String {
    format!(
        "[[job]]\nname = '{name}'\nservers = {servers:?}\nuser = 'testuser'\npassword = '{PASSWORD}'\n{keys}\n"
    )
}

/// One message a minute from one station, each with its minute as the stage.
pub fn readings(address: &str, minutes: Range<u32>) -> String {
    minutes.map(|minute| message(address, minute, &format!("\":HG 0 #1 {minute}"))).collect()
}

/// The first column as text. Empty while there is no such database or table.
pub fn query(database: &Path, sql: &str) -> Vec<String> {
    let read = || -> rusqlite::Result<Vec<String>> {
        let connection = Connection::open_with_flags(database, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        connection.prepare(sql)?.query_map([], |row| row.get(0))?.collect()
    };
    read().unwrap_or_else(|error| {
        let is_early = ["unable to open", "no such table", "locked"]
            .iter()
            .any(|words| error.to_string().contains(words));
        assert!(is_early, "{error}");
        Vec::new()
    })
}

/// The data of every stored message, sorted.
pub fn payloads(database: &Path) -> Vec<String> {
    query(database, "SELECT CAST(substr(raw, header_length + 1) AS TEXT) FROM messages ORDER BY 1")
}

#[track_caller]
pub fn await_messages(database: &Path, count: usize) {
    let found = eventually("the messages", || {
        Some(query(database, "SELECT code FROM messages").len()).filter(|&found| found >= count)
    });
    assert_eq!(found, count);
}

/// A command that runs until it is ended.
pub struct Process {
    child: Child,
    log: PathBuf,
}

impl Process {
    pub fn start(mut command: Command, log: PathBuf) -> Self {
        Self { child: command.stderr(fs::File::create(&log).unwrap()).spawn().unwrap(), log }
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    #[track_caller]
    pub fn await_log(&self, words: &str) {
        eventually(words, || self.log().contains(words).then_some(()));
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub fn terminate(mut self) -> Option<i32> {
        self.signal(Signal::TERM);
        self.child.wait().unwrap().code()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("the puller's log:\n{}", self.log());
        }
    }
}

/// A port on which nothing listens, held so that no other test gets it.
pub struct ClosedPort {
    _socket: tokio::net::TcpSocket,
    pub address: String,
}

impl ClosedPort {
    pub fn new() -> Self {
        let socket = tokio::net::TcpSocket::new_v4().unwrap();
        socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
        Self { address: socket.local_addr().unwrap().to_string(), _socket: socket }
    }
}
