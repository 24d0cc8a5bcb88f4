//! `readout redecode`: decodes stored messages again, and replaces their values.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use readout_proto::criteria::Filter;
use readout_proto::packed::{self, Packed};
use readout_proto::text::counted;
use readout_proto::{Message, PlatformId, Timestamp};

use super::decode::parse_time;
use super::failure::{Failure, Outcome};
use super::tally::Tally;
use crate::config::{Config, Decoding, Job, Refused, Source};
use crate::sink::{Entry, Stored, Target};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Where the messages are stored: sqlite:PATH, postgres://... or dir:PATH
    #[arg(long, value_name = "URL", required_unless_present = "config")]
    to: Option<String>,
    /// Platform settings: a TOML or DECODES XML file, or a folder of them
    #[arg(long, value_name = "PATH")]
    platforms: Vec<PathBuf>,
    /// Take the sinks, the platform settings and the choice of messages from a job in this file
    #[arg(long, value_name = "F", requires = "job", conflicts_with_all = ["to", "platforms"])]
    config: Option<PathBuf>,
    /// That job
    #[arg(long, value_name = "NAME", requires = "config")]
    job: Option<String>,
    /// Only these platforms
    #[arg(long, value_name = "A", value_delimiter = ',')]
    address: Vec<PlatformId>,
    /// Only messages sent at this time or later, such as 2024-07-22
    #[arg(long, value_name = "T", value_parser = parse_time)]
    since: Option<Timestamp>,
    /// Only messages sent before this time
    #[arg(long, value_name = "T", value_parser = parse_time)]
    until: Option<Timestamp>,
    /// Only messages that are stored with a problem
    #[arg(long)]
    failed: bool,
    /// Also take away the values of a message that now gives none
    #[arg(long)]
    discard: bool,
}

/// What to decode again, and how.
struct Plan {
    targets: Vec<Target>,
    decoding: Decoding,
    /// A job's own messages: its settings may not suit those of others in the same database.
    filter: Option<Filter>,
}

pub(super) fn run(args: Args) -> Outcome {
    let (plan, mut tally) = (args.plan().map_err(Failure::usage)?, Tally::default());
    plan.decoding.problems.iter().for_each(|problem| tally.say(problem));
    let refused = Refused::of([&*plan.decoding.platforms]).among(&args.address).expect_none();
    refused.context("nothing is changed").map_err(Failure::usage)?;
    for target in &plan.targets {
        args.redecode(target, &plan, &mut tally).with_context(|| target.to_string())?;
    }
    tally.finish()
}

impl Args {
    fn plan(&self) -> anyhow::Result<Plan> {
        let Some(name) = &self.job else {
            let url = self.to.as_deref().unwrap_or_default();
            let targets = vec![Target::parse(url, Path::new("")).context("--to")?];
            return Ok(Plan { targets, decoding: Decoding::load(&self.platforms)?, filter: None });
        };
        let jobs = Config::load(&Source { file: self.config.clone(), ..Source::default() })?.jobs;
        let job = jobs.into_iter().find(|job| job.route.is_named(name));
        let Job { route, decoding } = job.with_context(|| format!("no job is named {name:?}"))?;
        let decoding = decoding.with_context(|| format!("job {name:?} has decode = false"))?;
        let (mut targets, mut criteria) = (route.targets, route.criteria);
        targets.retain(Target::can_redecode);
        ensure!(!targets.is_empty(), "job {name:?} only publishes, and stores nothing to decode");
        let has_lists = !criteria.netlists.is_empty() || !criteria.names.is_empty();
        ensure!(
            !has_lists || !self.address.is_empty(),
            "job {name:?} picks its platforms from the server's lists: name them with --address"
        );
        // How the server got a message is not stored.
        criteria.sources.clear();
        let listed = self.address.iter().filter(|_| has_lists).cloned();
        Ok(Plan {
            targets,
            decoding,
            filter: Some(Filter::new(&criteria, listed, Timestamp::now())),
        })
    }

    fn redecode(&self, target: &Target, plan: &Plan, tally: &mut Tally) -> anyhow::Result<()> {
        ensure!(target.check()?, "nothing is stored there");
        let mut sink = target.open_shared()?;
        let addresses: HashSet<_> = self.address.iter().collect();
        let (mut decoder, mut kept) = (plan.decoding.decoder(), 0);
        let mut decode = |stored: Stored<'_>| {
            let (message, platform) = (stored.message, stored.message.platform());
            if !(addresses.is_empty() || addresses.contains(platform)) || !plan.covers(message) {
                return None;
            }
            // A message that is not chosen may be a part of one that is.
            let decoded = decoder.decode(message);
            if !self.chooses(&stored) {
                return None;
            }
            tally.message();
            tally.decoded(
                format_args!("{platform} at {}", message.transmitted()),
                platform.as_str(),
                &decoded,
            );
            let entry = Entry::new(message.clone(), decoded);
            // Most likely its settings were not given, or its other parts have been deleted.
            let is_kept = stored.has_values && entry.records.is_empty() && !self.discard;
            kept += u64::from(is_kept);
            (!is_kept).then_some(entry)
        };
        let mut after = 0;
        while let Some(last) = sink.redecode(after, &mut decode)? {
            after = last;
        }
        tally.decoded("end of the messages", "", &decoder.finish());
        if kept > 0 {
            let kept = counted(kept, "message");
            tally.sum_up(format_args!(
                "kept the old values of {kept} that gave none now; --discard takes them away"
            ));
        }
        Ok(())
    }

    fn chooses(&self, stored: &Stored<'_>) -> bool {
        let sent = stored.message.transmitted();
        (stored.has_problem || !self.failed)
            && self.since.is_none_or(|since| sent >= since)
            && self.until.is_none_or(|until| sent < until)
    }
}

impl Plan {
    fn covers(&self, message: &Message) -> bool {
        self.filter.as_ref().is_none_or(|filter| {
            let mut bytes = Vec::new();
            packed::pack(message, &mut bytes);
            Packed::parse(&bytes).is_some_and(|message| filter.matches_whenever_received(&message))
        })
    }
}
