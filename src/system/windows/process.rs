//! The process itself: its arguments, limits, output and signals.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tokio::signal::windows::{self, CtrlBreak, CtrlC, CtrlClose, CtrlShutdown};
/// The shells leave `*.dcp` for the program to expand.
pub(crate) use wild::args_os as arguments;
use winapi_util::sysinfo::{ComputerNameKind, get_computer_name};

use super::files::file_version;
use crate::system::{ServiceState, Signal};

const RELOAD_POLL: Duration = Duration::from_millis(500);

pub(crate) fn argument_from(bytes: Vec<u8>) -> OsString {
    String::from_utf8_lossy(&bytes).into_owned().into()
}

/// The main thread has as little as 1 MiB.
pub(crate) fn with_main_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, work);
        let outcome = thread.expect("a process can start its first thread").join();
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// The limit is in the millions.
pub(crate) fn allow_many_open_files() {}

pub(crate) fn host_name() -> String {
    let name = get_computer_name(ComputerNameKind::DnsHostname).unwrap_or_default();
    name.to_string_lossy().into_owned()
}

pub(crate) fn variable(name: &str) -> Option<OsString> {
    let home = || std::env::home_dir().filter(|_| name == "HOME").map(OsString::from);
    std::env::var_os(name).or_else(home)
}

/// A relative path would be looked for from our own folder.
pub(crate) fn program_in(folder: &Path, program: &str) -> PathBuf {
    if program.contains(['/', '\\']) { folder.join(program) } else { program.into() }
}

/// Older consoles would print the codes.
pub(crate) fn stderr_shows_colours() -> bool {
    false
}

/// Both PowerShell and `cmd` take these quotes, and no path has one in it.
pub(crate) fn shell_quoted(text: &str) -> String {
    format!("\"{text}\"")
}

/// A file or a pipe gets the bytes as they are. A console refuses any that are not UTF-8.
pub(crate) fn stdout() -> Box<dyn Write + Send> {
    match io::stdout().is_terminal() {
        true => Box::new(Console(encoding_rs::UTF_8.new_decoder_without_bom_handling())),
        false => Box::new(io::stdout()),
    }
}

struct Console(encoding_rs::Decoder);

impl Write for Console {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let room = self.0.max_utf8_buffer_length(bytes.len()).unwrap_or(bytes.len());
        let mut text = String::with_capacity(room);
        let (_, taken, _) = self.0.decode_to_string(bytes, &mut text, false);
        io::stdout().write_all(text.as_bytes()).map(|()| taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}

pub(crate) struct Signals {
    stops: (CtrlC, CtrlBreak, CtrlClose, CtrlShutdown),
    reload_file: Option<PathBuf>,
    reload_version: Option<[u64; 4]>,
}

impl Signals {
    pub fn catch(reload_file: Option<PathBuf>) -> io::Result<Self> {
        let stops = (
            windows::ctrl_c()?,
            windows::ctrl_break()?,
            windows::ctrl_close()?,
            windows::ctrl_shutdown()?,
        );
        let reload_version = reload_file.as_deref().and_then(|file| file_version(file).ok());
        Ok(Self { stops, reload_file, reload_version })
    }

    pub async fn next(&mut self) -> Signal {
        loop {
            tokio::select! {
                _ = self.stops.0.recv() => return Signal::Stop,
                _ = self.stops.1.recv() => return Signal::Stop,
                _ = self.stops.2.recv() => return Signal::Stop,
                _ = self.stops.3.recv() => return Signal::Stop,
                () = tokio::time::sleep(RELOAD_POLL) => {}
            }
            let version = self.reload_file.as_deref().and_then(|file| file_version(file).ok());
            if version.is_some() && version != self.reload_version {
                self.reload_version = version;
                return Signal::Reload;
            }
        }
    }
}

/// Readout is a console program, which no service manager listens to.
pub(crate) fn notify(_state: ServiceState) {}

pub(crate) fn watchdog_limit() -> Option<Duration> {
    None
}
