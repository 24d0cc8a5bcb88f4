//! `readout archive`.

use std::io::{self, Write};

use bytesize::ByteSize;
use readout_proto::text::counted;

use super::failure::{Exit, Failure, Outcome};
use super::options::Installation;
use crate::archive::{self, ArchiveError, Info};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    installation: Installation,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Show what the archive holds
    Info,
    /// Check every record and index, and name what is lost; exits with 5 if anything is wrong
    Verify,
    /// Rebuild the indexes from the log; stop the server first
    Reindex,
}

pub(super) fn run(args: Args) -> Outcome {
    super::logging::start_for_command();
    let data = args.installation.data_folder()?;
    match args.action {
        Action::Info => Ok(show(&archive::inspect(&data)?)?),
        Action::Reindex => match archive::reindex(&data) {
            Err(error @ ArchiveError::Locked(_)) => {
                Err(Failure::new(Exit::Failed, format!("{error}; stop the server first")))
            }
            info => Ok(show(&info?)?),
        },
        Action::Verify => {
            let bar = super::progress::counter("segments", Some(0));
            let report = archive::verify(&data, |done, total| {
                bar.set_length(total);
                bar.set_position(done);
            })?;
            drop(bar);
            if super::quiet::is_on() && report.findings.is_empty() {
                return Ok(());
            }
            report.findings.iter().try_for_each(|finding| writeln!(io::stdout(), "{finding}"))?;
            writeln!(
                io::stdout(),
                "{} sound; {} lost",
                counted(report.records, "record"),
                report.lost
            )?;
            report
                .findings
                .is_empty()
                .then_some(())
                .ok_or_else(|| Failure::new(Exit::Damaged, "the archive has faults"))
        }
    }
}

fn show(info: &Info) -> io::Result<()> {
    let time = |time: Option<jiff::Timestamp>| time.map_or("-".into(), |time| time.to_string());
    let rows = [
        ("messages", info.messages.to_string()),
        ("superseded", info.superseded.to_string()),
        ("oldest received", time(info.oldest_received)),
        ("newest received", time(info.newest_received)),
        ("last sequence", info.last_sequence.to_string()),
        ("segments", info.segments.to_string()),
        ("size", format!("{} bytes ({})", info.bytes, ByteSize(info.bytes))),
    ];
    rows.iter()
        .try_for_each(|(name, value)| writeln!(io::stdout(), "{:17}{value}", format!("{name}:")))
}
