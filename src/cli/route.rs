//! `readout route`: runs a DECODES routing spec, as OpenDCS's `rs` does.

mod outlet;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::Context;
use readout_decode::Decoder;
use readout_proto::criteria::Filter;
use readout_proto::packed::{Packed, pack};
use readout_proto::text::counted;
use readout_proto::{Criteria, Message, Timestamp};

use super::failure::{Exit, Failure, Outcome};
use super::pull::Fetching;
use super::tally::Tally;
use crate::client::Endpoint;
use crate::config::{Decoding, expand_file_times};
use crate::files;
use crate::output::parse_pair;
use crate::routing::{Changes, Database, Folder, Renderer, Server, Source, Spec};
use outlet::Outlet;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The routing spec's name
    spec: String,
    /// The DECODES database: a folder of XML files, or one exported file
    /// [default: edit-db in DCSTOOL_USERDIR or DCSTOOL_HOME]
    #[arg(short = 'E', long, value_name = "PATH")]
    database: Option<PathBuf>,
    /// In place of the spec's start, such as "now - 2 hours"
    #[arg(short = 'S', long, value_name = "T")]
    since: Option<String>,
    /// In place of the spec's end
    #[arg(short = 'U', long, value_name = "T")]
    until: Option<String>,
    /// One more of the database's network lists
    #[arg(short = 'n', long, value_name = "NAME")]
    netlist: Vec<String>,
    /// A property, in place of the spec's own
    #[arg(short = 'D', short_alias = 'p', long, value_name = "KEY=VALUE", value_parser = parse_pair)]
    property: Vec<(String, String)>,
    /// Do not apply sensors' limits
    #[arg(short = 'm')]
    ignores_limits: bool,
    /// Leave out values that an earlier message had
    #[arg(short = 'R')]
    drops_repeats: bool,
    /// Apply ratings
    #[arg(short = 'c')]
    enables_ratings: bool,
    /// The computations file, which says where the ratings are
    #[arg(short = 'C', value_name = "F")]
    computations: Option<String>,
    /// Has no effect
    #[arg(short = 'd', value_name = "LEVEL")]
    _debug_level: Option<u8>,
    /// Has no effect: the log goes to stderr
    #[arg(short = 'l', value_name = "F")]
    _log: Option<PathBuf>,
}

/// A link named `rs` is this subcommand.
pub(super) fn translate_arguments(mut all: Vec<OsString>) -> Vec<OsString> {
    if all.first().is_some_and(|program| Path::new(program).file_stem() == Some("rs".as_ref())) {
        all.splice(..1, ["readout", "route"].map(OsString::from));
    }
    all
}

pub(super) fn run(args: Args) -> Outcome {
    super::block_on(async {
        let (spec, decoding) = args.load().map_err(Failure::usage)?;
        let criteria = spec.search(&decoding.stations).map_err(Failure::usage)?;
        let renderer = Renderer::new(&spec, &decoding.platforms).map_err(Failure::usage)?;
        let (mut servers, mut paths) = (Vec::new(), Vec::new());
        match &spec.source {
            Source::Servers(all) => {
                servers = all.iter().map(endpoint).collect::<Outcome<_>>()?;
            }
            Source::File(path) => paths.push(files::open(path).map(|_| path.clone())?),
            Source::Folder(folder) => paths = files_in(folder)?,
        }
        let mut tally = Tally::default();
        tally.settings(&decoding.platforms, &decoding.problems);
        let outlet = Outlet::open(&spec, !servers.is_empty() && !criteria.has_until())?;
        let mut run = Run { decoder: decoding.decoder(), renderer, outlet, tally };
        match servers.is_empty() {
            true => run.read(&paths, &criteria)?,
            false => run.fetch(servers, criteria).await?,
        }
        let tally = run.finish()?;
        let outcome = tally.finish();
        // The files wait for settings that were refused to be mended.
        let is_refused = outcome.as_ref().is_err_and(|failure| failure.exit == Exit::Usage);
        if let (Source::Folder(folder), false) = (&spec.source, is_refused) {
            paths.iter().try_for_each(|path| folder.put_away(path))?;
        }
        outcome
    })
}

impl Args {
    fn load(&self) -> anyhow::Result<(Spec, Decoding)> {
        let usual = ["DCSTOOL_USERDIR", "DCSTOOL_HOME"].into_iter().find_map(std::env::var_os);
        let path = self.database.clone().or(usual.map(|home| Path::new(&home).join("edit-db")));
        let path = path.context("give --database, or set DCSTOOL_USERDIR")?;
        let switches =
            [("nolimits", self.ignores_limits), ("removeRedundantData", self.drops_repeats)];
        let switches = switches.into_iter().filter(|it| it.1).map(|it| (it.0, "true".to_owned()));
        let flags = switches.chain(self.computations.clone().map(|path| ("compConfig", path)));
        let changes = Changes {
            since: self.since.clone(),
            until: self.until.clone(),
            lists: self.netlist.clone(),
            properties: flags
                .map(|(key, it)| (key.into(), it))
                .chain(self.property.clone())
                .collect(),
            enables_ratings: self.enables_ratings,
        };
        let database = Database::open(&path)?;
        let mut spec = Spec::read(&database, &self.spec, &std::env::current_dir()?, &changes)?;
        spec.criteria = expand_file_times(&spec.criteria);
        Ok((spec, Decoding::load(&[path])?))
    }
}

fn endpoint(server: &Server) -> Outcome<Endpoint> {
    let endpoint = Endpoint::new(&server.address, &server.user).map_err(Failure::usage)?;
    Ok(server.password.iter().fold(endpoint, |endpoint, password| endpoint.password(password)))
}

fn files_in(folder: &Folder) -> Outcome<Vec<PathBuf>> {
    let found = files::walk(std::slice::from_ref(&folder.path));
    let wanted = found.filter(|path| path.as_ref().map_or(true, |path| folder.wants(path)));
    Ok(wanted.collect::<Result<_, _>>()?)
}

struct Run<'a> {
    decoder: Decoder,
    renderer: Renderer,
    outlet: Outlet<'a>,
    tally: Tally,
}

impl Run<'_> {
    async fn fetch(&mut self, servers: Vec<Endpoint>, criteria: Criteria) -> Outcome {
        let mut fetching = Fetching::new(servers, criteria);
        while let Some(batch) = fetching.next().await? {
            batch.unreadable.iter().for_each(|cause| self.tally.damage(cause));
            batch.messages.iter().try_for_each(|message| self.take(message))?;
        }
        Ok(())
    }

    fn read(&mut self, paths: &[PathBuf], criteria: &Criteria) -> Outcome {
        let filter = Filter::new(criteria, [], Timestamp::now());
        let (mut packed, mut passed_over) = (Vec::new(), 0);
        for path in paths {
            for found in files::messages(files::open(path)?)? {
                let message = match found {
                    Ok(message) => message,
                    Err(damage) => {
                        self.tally.damage(format_args!("{}: {damage}", path.display()));
                        continue;
                    }
                };
                packed.clear();
                pack(&message, &mut packed);
                match Packed::parse(&packed).is_none_or(|it| filter.matches_whenever_received(&it))
                {
                    true => self.take(&message)?,
                    false => passed_over += 1,
                }
            }
        }
        if passed_over > 0 {
            let count = counted(passed_over, "message");
            self.tally.say(format_args!("the spec's lists and criteria leave out {count}"));
        }
        Ok(())
    }

    fn take(&mut self, message: &Message) -> Outcome {
        self.tally.message();
        let (platform, decoded) = (message.platform(), self.decoder.decode(message));
        let place = format_args!("{platform} at {}", message.transmitted());
        self.tally.decoded(place, platform.as_str(), &decoded);
        let text = self.renderer.text(message, &decoded.records)?;
        let facts = |sequence| self.renderer.facts(message, &decoded.records, sequence);
        Ok(self.outlet.deliver(&text, facts)?)
    }

    fn finish(mut self) -> Outcome<Tally> {
        self.tally.decoded("end of the run", "", &self.decoder.finish());
        self.renderer.take_notes()?.iter().for_each(|note| self.tally.say(note));
        match self.outlet.close()? {
            0 => Ok(self.tally),
            failed => {
                let files = counted(failed, "file");
                Err(Failure::new(Exit::Failed, format!("cmdAfterFile failed for {files}")))
            }
        }
    }
}
