//! Runs the built `readout` command and talks to it as other programs do. Everything stays on loopback.
#![allow(dead_code, reason = "each test program uses its own part of this")]

mod databases;
mod server;
mod transcripts;
mod wire;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

#[allow(unused_imports, reason = "as above")]
pub use databases::{Nats, Postgres};
pub use server::Server;
#[allow(unused_imports, reason = "as above")]
pub use transcripts::{frames, recorded_frame, transcript};
pub use wire::Wire;

/// Only a test that is failing waits this long.
pub const PATIENCE: Duration = Duration::from_secs(90);
/// Every account that [`Server`] makes has this password.
pub const PASSWORD: &str = "User-pw-2";
pub const REAL_MESSAGES: &str = "samples/goes-messages/from-hrit-19137211100.dcp";

/// A path in the reference corpus. `READOUT_CORPUS` may be relative to the workspace.
pub fn corpus(path: &str) -> PathBuf {
    let root =
        std::env::var("READOUT_CORPUS").expect("READOUT_CORPUS must name the reference corpus");
    Path::new(env!("CARGO_MANIFEST_DIR")).join(root).join(path)
}

/// The command, with [`PASSWORD`] in its environment and none of the caller's own settings.
pub fn readout() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_readout"));
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("READOUT_")) {
        command.env_remove(name);
    }
    command.env("READOUT_PASSWORD", PASSWORD).stdin(Stdio::null());
    command
}

/// A command that has ended.
#[derive(Debug)]
pub struct Finished {
    pub status: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Finished {
    /// Its stdout as text, given that it succeeded.
    #[track_caller]
    pub fn ok(&self) -> String {
        assert_eq!(self.status, 0, "{}", self.stderr);
        String::from_utf8_lossy(&self.stdout).into_owned()
    }

    #[track_caller]
    pub fn fails(&self, status: i32, words: &str) {
        assert!(
            self.status == status && self.stderr.contains(words),
            "{}: {}",
            self.status,
            self.stderr
        );
    }
}

pub fn run(command: &mut Command) -> Finished {
    run_with_input(command, [])
}

pub fn run_with_input(command: &mut Command, input: impl AsRef<[u8]>) -> Finished {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref().to_vec());
    // A command that is refused never reads its input.
    std::thread::spawn(move || stdin.write_all(&input));
    let output = child.wait_with_output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
    Finished { status: output.status.code().unwrap_or(-1), stdout: output.stdout, stderr }
}

/// Polls until `check` gives a value.
#[track_caller]
pub fn eventually<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        match check() {
            Some(value) => return value,
            None if start.elapsed() > PATIENCE => panic!("gave up waiting for {what}"),
            None => std::thread::sleep(Duration::from_millis(20)),
        }
    }
}

/// A GOES message as a line of a raw file, sent `minute` minutes into 22 July 2024.
pub fn message(address: &str, minute: u32, data: &str) -> String {
    let (day, hour, minute) = (204 + minute / 1440, minute / 60 % 24, minute % 60);
    format!("{address}24{day:03}{hour:02}{minute:02}00G30-0NN096WUB{:05}{data}\n", data.len())
}

/// A self-signed certificate for 127.0.0.1 and localhost as `cert.pem`, with its `key.pem`.
pub fn write_certificate(folder: &Path) {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned(), "localhost".to_owned()])
        .unwrap();
    std::fs::write(folder.join("cert.pem"), made.cert.pem()).unwrap();
    std::fs::write(folder.join("key.pem"), made.signing_key.serialize_pem()).unwrap();
}
