//! `readout demo`: the whole way of a message, with simulated stations, in a temporary folder.

mod stations;
mod stay;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use jiff::{SignedDuration, Timestamp};
use readout_proto::Criteria;
use readout_proto::auth::Secret;

use super::failure::Outcome;
use super::say;
use crate::accounts::{Account, DDS_ROLE};
use crate::archive::Stamp;
use crate::client::Endpoint;
use crate::config::{Decoding, Job, LiveConfig, Route, Schedule, Source};
use crate::pull::Span;
use crate::service::Service;
use crate::sink::Target;

const USER: &str = "demo";
/// It guards only simulated messages on loopback, and the guide must be able to print it.
const PASSWORD: &str = "demo";
const ANY_PORT: &str = "127.0.0.1:0";
const QUERY: &str = "SELECT platform, time, parameter, value FROM observations \
                     WHERE platform = 'DE300001' AND parameter = 'HG' ORDER BY time DESC LIMIT 8";

#[derive(clap::Args)]
pub(super) struct Args {
    /// Keep the server and its pages up, with simulated stations reporting, until Ctrl-C
    #[arg(long)]
    stay: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    let folder = tempfile::tempdir()?;
    let dds = if args.stay { stay::address() } else { ANY_PORT };
    let flags = [("server.listen", dds.to_owned()), ("http.listen", ANY_PORT.to_owned())].into();
    let source = Source { data: Some(folder.path().to_owned()), flags, ..Source::default() };
    if args.stay {
        return stay::run(folder.path(), source);
    }
    let config = LiveConfig::load(source)?;
    super::block_on(async {
        let service = Service::start(config).await?;
        add_user(&service)?;
        say(format_args!("Started a DDS server on {} in a temporary folder.", service.dds_address));

        let now = Timestamp::now();
        let stored = service
            .context
            .archive
            .append(
                stations::transmissions(
                    stations::FIRST,
                    now,
                    now - SignedDuration::from_hours(48),
                    now,
                ),
                Stamp::Keep,
            )
            .await?;
        say(format_args!("Archived {} messages from three SIMULATED river gauges.", stored.len()));

        say("Pulling them over DDS, decoding them and storing them:");
        let server = Endpoint::new(&service.dds_address.to_string(), USER)?.password(PASSWORD);
        let database = store(server).await?;
        service.run_until(async {}).await?;

        say(format_args!(
            "\nThe server is gone and the database stays. Try:\n\n  sqlite3 -csv -header {0} \"{QUERY}\"\n  readout view --from {0}\n",
            quoted(&database)
        ));
        print_answer(&database)?;
        say("\nTo see a whole network, with some stations in trouble, run: readout demo --stay");
        Ok(())
    })
}

/// For a shell.
fn quoted(path: &Path) -> String {
    crate::system::shell_quoted(&path.to_string_lossy())
}

fn add_user(service: &Service) -> Outcome {
    let account = Account {
        roles: vec![DDS_ROLE.to_owned()],
        secret: Some(Secret::from_password(USER, PASSWORD)),
        ..Account::default()
    };
    service.context.accounts.update(|users| Ok(users.insert(USER.to_owned(), account)))?;
    Ok(())
}

/// Runs a job once, into a folder that outlives the demo.
async fn store(server: Endpoint) -> Outcome<PathBuf> {
    let folder = tempfile::Builder::new().prefix("readout-demo-").tempdir()?;
    let route = Route {
        servers: vec![server],
        targets: vec![Target::parse("sqlite:demo.db", folder.path())?],
        ..Route::new("demo", Schedule::default(), Criteria::default())?
    };
    let list = folder.path().join("stations.csv");
    std::fs::write(&list, stations::list(stations::FIRST))?;
    let decoding = Some(Decoding::load(&[list])?);
    super::pull::run_once(&[Job { route, decoding }], Span::Resume).await?;
    Ok(folder.keep().join("demo.db"))
}

/// For those who have no `sqlite3`.
fn print_answer(database: &Path) -> Outcome {
    let connection = rusqlite::Connection::open(database)?;
    let mut query = connection.prepare(QUERY)?;
    writeln!(io::stdout(), "{}", query.column_names().collect::<Vec<_>>().join(","))?;
    let mut rows = query.query([])?;
    while let Some(row) = rows.next()? {
        let (platform, time, parameter, value): (String, String, String, f64) = row.try_into()?;
        writeln!(io::stdout(), "{platform},{time},{parameter},{value}")?;
    }
    Ok(())
}
