//! `readout check`: validates a configuration without starting anything.

use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::Duration;

use jiff::Timestamp;
use readout_proto::Criteria;
use readout_proto::criteria::TimeSpec;
use toml_edit::visit::{self, Visit};

use super::failure::{Exit, Failure, Outcome};
use super::options::Installation;
use super::say;
use super::tally::counted;
use crate::accounts::{Accounts, Lists};
use crate::client::{Client, Endpoint};
use crate::config::input::Feed;
use crate::config::{Config, Job, Schedule};
use crate::context::blocking;
use crate::sink::Target;
use crate::storage;

const RUNS_SHOWN: usize = 3;
const SINK_TIMEOUT: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    installation: Installation,
    /// Also try each login and each sink, once
    #[arg(long)]
    connect: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    let source = args.installation.settings();
    let path = source.file.as_deref().ok_or_else(|| Failure::usage("--config is needed"))?;
    let config = Config::load(&source).map_err(Failure::usage)?;
    warn_of_permissions(path)?;
    config.jobs.iter().try_for_each(|job| check_shared_lists(job, &config))?;
    let (inputs, jobs) =
        (counted(config.inputs.len() as u64, "input"), counted(config.jobs.len() as u64, "job"));
    writeln!(io::stdout(), "{}: valid, with {inputs} and {jobs}", path.display())?;
    config.jobs.iter().try_for_each(describe)?;
    if args.connect { super::block_on(connect(&config)) } else { Ok(()) }
}

fn warn_of_permissions(path: &Path) -> io::Result<()> {
    let (mode, name) = (path.metadata()?.permissions().mode(), path.display());
    if mode & 0o002 != 0 {
        say(format_args!(
            "warning: anyone can write to {name}, and so have its passwords sent elsewhere; run chmod o-w on it"
        ));
    }
    let mut search = PasswordSearch(false);
    storage::read_text(path)?.parse().iter().for_each(|document| search.visit_document(document));
    if mode & 0o004 != 0 && search.0 {
        say(format_args!(
            "warning: {name} holds a password, and anyone can read it; run chmod o-r on it, or use password-file"
        ));
    }
    Ok(())
}

/// Whether a file has a `password` key, or a URL with a password in it.
struct PasswordSearch(bool);

impl Visit<'_> for PasswordSearch {
    fn visit_table_like_kv(&mut self, key: &str, item: &toml_edit::Item) {
        self.0 |= key.eq_ignore_ascii_case("password");
        visit::visit_table_like_kv(self, key, item);
    }

    fn visit_string(&mut self, text: &toml_edit::Formatted<String>) {
        let Some((scheme, rest)) = text.value().split_once("://") else { return };
        // NATS takes a token in place of a name.
        let is_secret = |login: &str| login.contains(':') || !scheme.starts_with("postgres");
        self.0 |= rest.rsplit_once('@').is_some_and(|(login, _)| is_secret(login))
            || rest.contains("password=");
    }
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

/// Who uses a server, and with which criteria.
type Use<'a> = (String, &'a Endpoint, &'a Criteria);

async fn connect(config: &Config) -> Outcome {
    let mut uses: Vec<Use<'_>> = Vec::new();
    for input in &config.inputs {
        if let Feed::Dds(dds) = &input.feed {
            uses.extend(
                dds.servers
                    .iter()
                    .map(|server| (format!("input {:?}", input.name), server, &dds.criteria)),
            );
        }
    }
    let mut sinks = Vec::new();
    for Job { route, .. } in &config.jobs {
        let user = format!("job {:?}", route.name);
        uses.extend(route.servers.iter().map(|server| (user.clone(), server, &route.criteria)));
        sinks.extend(route.targets.iter().map(|target| (user.clone(), target)));
    }
    writeln!(io::stdout())?;
    let mut failures = Vec::new();
    let mut tell = |place: String, outcome: Outcome<String>| match outcome {
        Ok(finding) => writeln!(io::stdout(), "ok      {place}: {finding}"),
        Err(Failure { exit, error }) => {
            failures.push((exit, format!("{place}: {error:#}")));
            writeln!(io::stdout(), "FAILED  {place}: {error:#}")
        }
    };
    let mut logins: Vec<(&Endpoint, Outcome<Client>)> = Vec::new();
    for (user, server, criteria) in uses {
        // One account is tried once, however many jobs use it: refusals count towards a suspension.
        if logins.iter().all(|(known, _)| known != &server) {
            logins.push((
                server,
                Client::connect(server).await.map_err(|error| Failure::of_server(server, error)),
            ));
        }
        let outcome = match logins
            .iter_mut()
            .find_map(|(known, login)| (*known == server).then_some(login))
        {
            Some(Ok(client)) => try_criteria(client, server, criteria).await,
            Some(Err(failure)) => Err(Failure::new(failure.exit, &failure.error)),
            None => continue,
        };
        tell(user, outcome)?;
    }
    for client in logins.into_iter().filter_map(|(_, login)| login.ok()) {
        let _ = client.goodbye().await;
    }
    for (user, target) in sinks {
        tell(format!("{user}: {target}"), try_sink(target.clone()).await)?;
    }
    Failure::of_several(failures).map_or(Ok(()), Err)
}

/// No message is asked for, so the account's `last` stays where it is.
async fn try_criteria(
    client: &mut Client,
    server: &Endpoint,
    criteria: &Criteria,
) -> Outcome<String> {
    let mut criteria = criteria.clone();
    (criteria.since, criteria.until) = (Some(TimeSpec::Relative(0)), Some(TimeSpec::Relative(0)));
    client.search(&criteria).await.map_err(|error| Failure::of_server(server, error))?;
    Ok(format!("{server}: logged in as {}, and the criteria are accepted", server.user))
}

async fn try_sink(target: Target) -> Outcome<String> {
    let check = tokio::time::timeout(SINK_TIMEOUT, blocking(move || target.check())).await;
    let is_set_up = check.map_err(|_| {
        Failure::new(Exit::Failed, format_args!("no answer within {SINK_TIMEOUT:?}"))
    })??;
    Ok(if is_set_up {
        "can be written"
    } else {
        "can be written, and will be set up by the first run"
    }
    .into())
}
