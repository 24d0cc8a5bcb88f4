//! The process itself: its arguments, limits, output and signals.

pub(crate) use std::env::args_os as arguments;
use std::ffi::OsString;
pub(crate) use std::io::stdout;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use sd_notify::NotifyState;
use tokio::signal::unix::{self, SignalKind, signal};

use crate::system::{ServiceState, Signal};

/// Puts pieces of arguments' encoded bytes together again.
pub(crate) fn argument_from(bytes: Vec<u8>) -> OsString {
    std::os::unix::ffi::OsStringExt::from_vec(bytes)
}

/// Runs a main thread's work with the 8 MiB of stack that it has on Linux.
pub(crate) fn with_main_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    work()
}

/// The usual soft limit of 1,024 is less than a thousand clients need.
pub(crate) fn allow_many_open_files() {
    let limit = getrlimit(Resource::Nofile).maximum;
    let _ = setrlimit(Resource::Nofile, Rlimit { current: limit, maximum: limit });
}

pub(crate) fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

/// An environment variable that OpenDCS's settings name.
pub(crate) fn variable(name: &str) -> Option<OsString> {
    std::env::var_os(name)
}

/// The name to start a program by, when it is to run in `folder`.
pub(crate) fn program_in(_folder: &Path, program: &str) -> PathBuf {
    program.into()
}

pub(crate) fn stderr_shows_colours() -> bool {
    io::stderr().is_terminal()
}

/// As one word in a command that the user is to paste.
pub(crate) fn shell_quoted(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

/// The signals are caught for as long as the process lives.
pub(crate) struct Signals {
    terminate: unix::Signal,
    interrupt: unix::Signal,
    hang_up: unix::Signal,
}

impl Signals {
    /// Where there is no SIGHUP, a change to `reload_file` stands for it.
    pub fn catch(_reload_file: Option<PathBuf>) -> io::Result<Self> {
        Ok(Self {
            terminate: signal(SignalKind::terminate())?,
            interrupt: signal(SignalKind::interrupt())?,
            hang_up: signal(SignalKind::hangup())?,
        })
    }

    /// Safe to cancel.
    pub async fn next(&mut self) -> Signal {
        tokio::select! {
            _ = self.terminate.recv() => Signal::Stop,
            _ = self.interrupt.recv() => Signal::Stop,
            _ = self.hang_up.recv() => Signal::Reload,
        }
    }
}

/// Does nothing when not run by systemd.
pub(crate) fn notify(state: ServiceState) {
    let state = match state {
        ServiceState::Ready => NotifyState::Ready,
        ServiceState::Reloading => NotifyState::Reloading,
        ServiceState::Alive => NotifyState::Watchdog,
        ServiceState::Stopping => NotifyState::Stopping,
    };
    sd_notify::notify(&[state])
        .unwrap_or_else(|error| tracing::debug!("cannot notify systemd: {error}"));
}

/// How long the service manager waits for [`ServiceState::Alive`], if it does.
pub(crate) fn watchdog_limit() -> Option<Duration> {
    sd_notify::watchdog_enabled()
}
