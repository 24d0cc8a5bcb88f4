//! `readout prune`: removes old messages and values from a database.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, ensure};
use jiff::Timestamp;
use readout_proto::text::counted;

use super::failure::{Failure, Outcome};
use super::progress;
use super::quiet::say;
use crate::sink::{Pruning, Target};
use crate::stored::parse_moment;

/// Long enough for a job that waits for SQLite's lock to see it free.
const PAUSE: Duration = Duration::from_millis(120);

#[derive(clap::Args)]
pub(super) struct Args {
    /// The database: sqlite:PATH or postgres://...
    url: String,
    /// Remove what was sent or measured before this time, such as 2024-07-22 or 90d
    #[arg(long, value_name = "T", value_parser = parse_moment)]
    before: Timestamp,
    /// Remove only the messages, and keep their values
    #[arg(long)]
    messages: bool,
    /// Remove only the values, and keep their messages
    #[arg(long)]
    values: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    super::logging::start_for_command();
    let target = Target::parse(&args.url, Path::new("")).map_err(Failure::usage)?;
    let takes_both = args.messages == args.values;
    let pruning = Pruning::new(args.before, takes_both || args.messages, takes_both || args.values);
    let (messages, values) = prune(&target, pruning).with_context(|| target.to_string())?;
    let (messages, values) = (counted(messages, "message"), counted(values, "value"));
    say(format_args!("{target}: removed {messages} and {values} from before {:.0}", args.before));
    Ok(())
}

fn prune(target: &Target, mut pruning: Pruning) -> anyhow::Result<(u64, u64)> {
    ensure!(target.check()?, "nothing is stored there");
    let (mut sink, bar) = (target.open_shared()?, progress::counter("steps", None));
    while sink.prune(&mut pruning)? {
        bar.inc(1);
        std::thread::sleep(PAUSE);
    }
    Ok(pruning.totals.unwrap_or_default())
}
