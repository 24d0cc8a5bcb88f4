//! `readout compact`: makes a database in the compact layout, or converts one.

use std::path::Path;

use anyhow::Context;
use readout_proto::text::counted;

use super::failure::{Failure, Outcome};
use super::progress;
use super::quiet::say;
use crate::sink::Target;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The database: sqlite:PATH or postgres://...
    url: String,
}

pub(super) fn run(args: Args) -> Outcome {
    super::logging::start_for_command();
    let target = Target::parse(&args.url, Path::new("")).map_err(Failure::usage)?;
    if !target.can_redecode() {
        return Err(Failure::usage(format_args!("{target}: it has no tables to make compact")));
    }
    let bar = progress::counter("values", Some(0));
    let mut show = |done: u64, total: u64| {
        bar.set_length(total);
        bar.set_position(done);
    };
    let moved = target.open_shared().and_then(|mut sink| sink.compact(&mut show));
    bar.finish_and_clear();
    match moved.with_context(|| target.to_string())? {
        None => say(format_args!("{target}: is compact")),
        Some(0) => say(format_args!("{target}: is compact now, and holds no values yet")),
        Some(moved) => say(format_args!(
            "{target}: is compact now; converted {}, repeats included",
            counted(moved, "value")
        )),
    }
    Ok(())
}
