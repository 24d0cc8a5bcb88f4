//! `readout check`: validates a configuration without starting anything.

mod connect;
mod permissions;

use std::io::{self, Write};

use jiff::Timestamp;
use readout_proto::text::counted;

use super::failure::{Failure, Outcome};
use super::options::Installation;
use super::say;
use crate::accounts::{Accounts, Lists};
use crate::config::{Config, Job, Schedule};
use connect::connect;
use permissions::warn_of_permissions;

const RUNS_SHOWN: usize = 3;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    installation: Installation,
    /// Also try each login and each sink, once
    #[arg(long)]
    connect: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    super::logging::start_for_command();
    let source = args.installation.settings();
    let path = source.file.as_deref().ok_or_else(|| Failure::usage("--config is needed"))?;
    let config = Config::load(&source).map_err(Failure::usage)?;
    config.refused().expect_none().map_err(Failure::usage)?;
    warn_of_permissions(path)?;
    Lists::shared(&config.server.netlists).check()?;
    config.jobs.iter().try_for_each(|job| check_shared_lists(job, &config))?;
    let (inputs, jobs) = (counted(config.inputs.len(), "input"), counted(config.jobs.len(), "job"));
    writeln!(io::stdout(), "{}: valid, with {inputs} and {jobs}", path.display())?;
    config.jobs.iter().try_for_each(describe)?;
    if args.connect { super::block_on(connect(&config)) } else { Ok(()) }
}

/// A job on the archive has no other server to look up the lists and names that loading left over.
fn check_shared_lists(job: &Job, config: &Config) -> Outcome {
    if job.route.servers.is_empty() {
        let filter = Accounts::new(&config.data).filter(
            &job.route.criteria,
            None,
            Lists::shared(&config.server.netlists),
        );
        filter.map_err(|error| {
            Failure::usage(format_args!("job {:?}: {}", job.route.name, error.text))
        })?;
    }
    Ok(())
}

fn describe(Job { route, decoding }: &Job) -> io::Result<()> {
    fn joined(items: impl IntoIterator<Item = impl ToString>) -> String {
        items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
    }
    let (mut out, criteria) = (io::stdout(), &route.criteria);
    writeln!(out, "\njob {:?}: {}", route.name, route.schedule)?;
    let from = if route.servers.is_empty() {
        "this server's archive".into()
    } else {
        joined(&route.servers)
    };
    writeln!(out, "  from       {from}")?;
    let listed = (!criteria.addresses.is_empty()).then(|| criteria.addresses.len().to_string());
    let on_server = criteria
        .netlists
        .iter()
        .chain(&criteria.names)
        .map(|name| format!("{name:?} on the server"));
    let platforms = joined(listed.into_iter().chain(on_server));
    writeln!(out, "  platforms  {}", if platforms.is_empty() { "all" } else { &platforms })?;
    writeln!(
        out,
        "  to         {}{}",
        joined(&route.targets),
        if decoding.is_none() { " (raw only)" } else { "" }
    )?;
    if route.schedule != Schedule::Follow {
        let times =
            std::iter::successors(Some(Timestamp::now()), |&time| route.schedule.next_after(time));
        let zoned = |time: Timestamp| {
            time.to_zoned_datetime(route.schedule.zone())
                .strftime("%Y-%m-%dT%H:%M:%S%:z")
                .to_string()
        };
        writeln!(
            out,
            "  next runs  at the start, then {}",
            joined(times.skip(1).take(RUNS_SHOWN).map(zoned))
        )?;
    }
    for problem in decoding.iter().flat_map(|decoding| &decoding.problems) {
        say(format_args!("warning: job {:?}: {problem}", route.name));
    }
    Ok(())
}
