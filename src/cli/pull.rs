//! `readout pull`: fetches messages from DDS servers.

mod printer;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use readout_decode::Decoder;
use readout_proto::criteria::TimeSpec;
use readout_proto::{Criteria, Retrieval};

use super::failure::{Failure, Outcome};
use super::options::Login;
use super::tally::Tally;
use crate::client::Endpoint;
use crate::config::Selection;
use crate::files;
use crate::output::OutputFormat;
pub(super) use printer::Printer;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A server; give several to try the next when one fails
    #[arg(long, value_name = "HOST[:PORT]", required = true)]
    server: Vec<String>,
    /// The earliest receive time: "now - 2 hours", 90m, 2026-12-20T06:00Z, "2026/354 06:00" or last
    /// [default: the oldest message, or now with --follow]
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    since: Option<TimeSpec>,
    /// The latest receive time [default: now]
    #[arg(long, value_name = "T", conflicts_with = "follow")]
    until: Option<TimeSpec>,
    /// Only this platform: a GOES address, an IMEI or a name
    #[arg(long, value_name = "A")]
    address: Vec<String>,
    /// Only the platforms in this network list file
    #[arg(long, value_name = "F")]
    netlist: Vec<PathBuf>,
    /// A search criteria file; the other flags add to it
    #[arg(long, value_name = "F")]
    criteria: Option<PathBuf>,
    /// Go on in real time
    #[arg(long)]
    follow: bool,
    /// Write decoded values, and not messages
    #[arg(long)]
    decode: bool,
    /// Platform settings: a TOML or DECODES XML file, or a folder of them
    #[arg(long, value_name = "PATH")]
    platforms: Vec<PathBuf>,
    /// What to write [default: raw, or csv with --decode]
    #[arg(long, ignore_case = true)]
    format: Option<OutputFormat>,
    /// Ask for messages in this form, and not in the best that the server knows
    #[arg(long, value_name = "FORM", ignore_case = true)]
    request: Option<RequestForm>,
    #[command(flatten)]
    login: Login,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum RequestForm {
    /// One at a time (f)
    #[value(alias = "f")]
    Single,
    /// Blocks of GOES messages (n)
    #[value(alias = "n")]
    Block,
    /// Compressed XML (r)
    #[value(alias = "r")]
    Extended,
}

pub(super) fn run(args: Args) -> Outcome {
    let (criteria, printer) = (args.criteria()?, args.printer()?);
    let servers = args.servers()?;
    super::block_on(printer.pull(servers, criteria))
}

impl Args {
    fn criteria(&self) -> Outcome<Criteria> {
        let selection = Selection {
            criteria_file: self.criteria.clone(),
            netlists: self.netlist.clone(),
            addresses: self.address.clone(),
            ..Selection::default()
        };
        let mut criteria = selection.load(Path::new("")).map_err(Failure::usage)?;
        if self.until == Some(TimeSpec::Last) {
            return Err(Failure::usage("only --since can be last"));
        }
        criteria.since = self.since.or(criteria.since);
        criteria.until = self.until.or(criteria.until);
        let now = Some(TimeSpec::Relative(0));
        if self.follow {
            (criteria.until, criteria.transmitted_until) = (None, None);
            criteria.since =
                criteria.since.or(now.filter(|_| criteria.transmitted_since.is_none()));
        } else if !criteria.has_until() {
            criteria.until = now;
        }
        Ok(criteria)
    }

    fn printer(&self) -> Outcome<Printer> {
        if !self.decode {
            return match self.platforms.is_empty() {
                true => Ok(Printer::of_messages(self.format.unwrap_or(OutputFormat::Raw))),
                false => Err(Failure::usage("--platforms has no effect without --decode")),
            };
        }
        if self.format == Some(OutputFormat::Raw) {
            return Err(Failure::usage(
                "decoded values have no raw form; use --format csv or jsonl",
            ));
        }
        let (platforms, problems) =
            files::load_platforms(&self.platforms).map_err(Failure::usage)?;
        problems.iter().for_each(|problem| Tally::default().say(problem));
        Ok(Printer::of_values(
            self.format.unwrap_or(OutputFormat::Csv),
            Decoder::new(Arc::new(platforms)),
        ))
    }

    fn servers(&self) -> Outcome<Vec<Endpoint>> {
        let retrieval = self.request.map(|form| match form {
            RequestForm::Single => Retrieval::Single,
            RequestForm::Block => Retrieval::Block,
            RequestForm::Extended => Retrieval::Extended,
        });
        let servers = self.login.endpoints(&self.server)?.into_iter();
        Ok(servers.map(|server| retrieval.into_iter().fold(server, Endpoint::retrieval)).collect())
    }
}
