//! The command line: one module for each subcommand.

mod decode;
mod failure;
mod tally;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use failure::Outcome;

/// An LRGS-compatible server, client and decoder for GOES and Iridium station messages
#[derive(Parser)]
#[command(name = "readout", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Decode message files and data files into CSV or JSON lines
    Decode(decode::Args),
}

impl Command {
    fn run(self) -> Outcome {
        match self {
            Self::Decode(args) => decode::run(args),
        }
    }
}

/// Runs the `readout` command with this process's arguments.
pub fn run_command_line() -> ExitCode {
    match Cli::parse().command.run() {
        Err(failure) if !failure.is_closed_pipe() => {
            // With stderr gone too, the exit status is all that is left to say it with.
            let _ = writeln!(std::io::stderr(), "readout: {:#}", failure.error);
            ExitCode::from(failure.exit as u8)
        }
        _ => ExitCode::SUCCESS,
    }
}
