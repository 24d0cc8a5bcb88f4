//! The command line: one module for each subcommand.

mod archive;
mod check;
mod compact;
pub(crate) mod decode;
mod demo;
mod draft;
pub(crate) mod export;
pub(crate) mod failure;
mod from;
mod get_dcp_messages;
mod import;
#[cfg(feature = "irida")]
mod irida;
mod logging;
mod manual;
mod migrate;
mod options;
mod progress;
mod prune;
pub(crate) mod pull;
mod quiet;
mod redecode;
mod route;
mod serve;
mod signals;
mod stations;
mod status;
pub(crate) mod tally;
mod user;
mod view;
pub(crate) mod writing;

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::system;
use failure::Outcome;

/// An LRGS-compatible server, client and decoder for GOES and Iridium station messages
#[derive(Parser)]
#[command(name = "readout", version, after_help = EXIT_STATUSES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print only warnings and errors beside the data, as suits cron
    #[arg(long, global = true)]
    quiet: bool,
}

const EXIT_STATUSES: &str = "Exit status: 0 done; 1 failed; 2 bad usage or configuration; 3 login refused; \
                             4 no server reachable; 5 finished, but some input was damaged; \
                             6 a station needs attention.";

#[derive(Subcommand)]
enum Command {
    /// See it work: a server with simulated stations, pulled and decoded
    Demo(demo::Args),
    /// Run the server
    Serve(serve::Args),
    /// Manage accounts, here or on a remote server
    User(user::Args),
    /// Add message files to the archive
    Import(import::Args),
    /// Fetch messages from DDS servers, to stdout or into storage
    Pull(pull::Args),
    /// Decode message files and data files into CSV or JSON lines
    Decode(decode::Args),
    /// Write stored values for a spreadsheet or a data frame: each reading once, in order
    Export(export::Args),
    /// Work out the settings of stations whose messages do not describe themselves
    Draft(draft::Args),
    /// Decode stored messages again, after the platform settings have changed
    Redecode(redecode::Args),
    /// Make a database in the compact layout, or convert one to it
    Compact(compact::Args),
    /// Remove old messages and values from a database
    Prune(prune::Args),
    /// Show which stations are late, silent or in trouble
    Stations(stations::Args),
    /// Serve the pages of stations and messages for what a job has stored
    View(view::Args),
    /// Show how any LRGS is doing
    Status(status::Args),
    /// Validate a configuration file, and show when its jobs will run
    Check(check::Args),
    /// Inspect, check or repair the archive
    Archive(archive::Args),
    /// Carry over the accounts, lists, settings and archive of an OpenDCS LRGS, or its schedule
    Migrate(migrate::Args),
    /// Fetch messages with the flags and output of OpenDCS's getDcpMessages
    GetDcpMessages(get_dcp_messages::Args),
    /// Run a DECODES routing spec, as OpenDCS's rs does
    Route(route::Args),
    /// Write the man pages and shell completions into a folder
    Manual(manual::Args),
    /// Send a message to an Iridium terminal through an Irida mailbox
    #[cfg(feature = "irida")]
    Irida(irida::Args),
}

impl Command {
    fn run(self) -> Outcome {
        match self {
            Self::Demo(args) => demo::run(args),
            Self::Serve(args) => serve::run(args),
            Self::User(args) => user::run(args),
            Self::Import(args) => import::run(args),
            Self::Pull(args) => pull::run(args),
            Self::Decode(args) => decode::run(args),
            Self::Export(args) => export::run(args),
            Self::Draft(args) => draft::run(args),
            Self::Redecode(args) => redecode::run(args),
            Self::Compact(args) => compact::run(args),
            Self::Prune(args) => prune::run(args),
            Self::Stations(args) => stations::run(args),
            Self::View(args) => view::run(args),
            Self::Status(args) => status::run(args),
            Self::Check(args) => check::run(args),
            Self::Archive(args) => archive::run(args),
            Self::Migrate(args) => migrate::run(args),
            Self::GetDcpMessages(args) => get_dcp_messages::run(args),
            Self::Route(args) => route::run(args),
            Self::Manual(args) => manual::run(args),
            #[cfg(feature = "irida")]
            Self::Irida(args) => irida::run(args),
        }
    }
}

/// Runs the `readout` command with this process's arguments.
pub fn run_command_line() -> ExitCode {
    run_arguments(system::arguments()).into()
}

/// Returns the exit status.
pub(crate) fn run_arguments(arguments: impl Iterator<Item = OsString>) -> u8 {
    let arguments = arguments.collect();
    system::with_main_stack(|| parse_and_run(arguments))
}

fn parse_and_run(arguments: Vec<OsString>) -> u8 {
    let arguments = route::translate_arguments(arguments).into_iter();
    let cli = Cli::parse_from(get_dcp_messages::translate_arguments(arguments));
    quiet::set(cli.quiet);
    match cli.command.run() {
        Err(failure) if !failure.is_closed_pipe() => {
            if !failure.error.is::<failure::AlreadyTold>() {
                say(format_args!("readout: {:#}", failure.error));
            }
            failure.exit as u8
        }
        _ => 0,
    }
}

/// Writes a line to stderr. If that is gone, the exit status is all that is left to speak with.
fn say(line: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// Runs a command's async work on this thread, with warnings going to stderr.
fn block_on<T>(work: impl Future<Output = Outcome<T>>) -> Outcome<T> {
    logging::start_for_command();
    finish(tokio::runtime::Builder::new_current_thread().enable_all().build()?, work)
}

/// Runs a long-lived process's async work on every core.
fn block_on_all_cores<T>(work: impl Future<Output = Outcome<T>>) -> Outcome<T> {
    // A thousand searching clients must not become a thousand threads.
    const BLOCKING_THREADS: usize = 32;
    finish(
        tokio::runtime::Builder::new_multi_thread()
            .max_blocking_threads(BLOCKING_THREADS)
            .enable_all()
            .build()?,
        work,
    )
}

pub(crate) fn finish<T>(
    runtime: tokio::runtime::Runtime,
    work: impl Future<Output = Outcome<T>>,
) -> Outcome<T> {
    let outcome = runtime.block_on(work);
    // A name lookup that hangs must not keep the process alive.
    runtime.shutdown_background();
    outcome
}
