//! `readout demo --stay`: a server that stays up, with stations that go on reporting.

use std::net::TcpListener;
use std::path::Path;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};

use super::{ANY_PORT, PASSWORD, USER, quoted, stations};
use crate::archive::{Archive, Stamp};
use crate::cli::failure::Outcome;
use crate::cli::say;
use crate::cli::signals::handle_signals;
use crate::config::{LiveConfig, Source};
use crate::service::Service;

const SETTINGS: &str = r#"
data = "."
platforms = ["platforms.toml", "stations.csv"]

[[job]]
name = "gauges"
schedule = "follow"
since = "8 days"
platforms = ["platforms.toml"]
to = "sqlite:demo.db"
"#;
const TICK: Duration = Duration::from_secs(1);
/// The one in `docs/getting-started.md`. It is not DDS's own port, so that no real client takes
/// simulated messages for measured ones.
const USUAL_ADDRESS: &str = "127.0.0.1:16100";

pub(super) fn address() -> &'static str {
    if TcpListener::bind(USUAL_ADDRESS).is_ok() {
        return USUAL_ADDRESS;
    }
    say(format_args!("{USUAL_ADDRESS} is taken, so this demo has another address.\n"));
    ANY_PORT
}

/// `source` has the data folder and the addresses.
pub(super) fn run(folder: &Path, source: Source) -> Outcome {
    let file = folder.join("readout.toml");
    std::fs::write(&file, SETTINGS)?;
    std::fs::write(folder.join("platforms.toml"), stations::settings())?;
    std::fs::write(folder.join("stations.csv"), stations::list(stations::NETWORK))?;
    let config = LiveConfig::load(Source { file: Some(file), ..source })?;
    crate::cli::block_on(async {
        let stop = handle_signals(config.clone())?;
        let service = Service::start(config).await?;
        super::add_user(&service)?;
        let (archive, start) = (service.context.archive.clone(), Timestamp::now());
        let week_ago = start - SignedDuration::from_hours(7 * 24 + 1);
        let history = stations::transmissions(stations::NETWORK, start, week_ago, start);
        archive.append(history, Stamp::Keep).await?;

        introduce(&service, folder);
        tokio::select! {
            outcome = service.run_until(stop) => Ok(outcome?),
            outcome = keep_reporting(&archive, start) => outcome,
        }
    })
}

fn introduce(service: &Service, folder: &Path) {
    let server = service.dds_address;
    say(format_args!(
        "{} SIMULATED river gauges are reporting, one about every two minutes.",
        stations::NETWORK
    ));
    say("Some are in trouble, and two send bare numbers, which the log will warn of.\n");
    say(format_args!("  The server is {server}, the user {USER} and the password {PASSWORD}"));
    if let Some(address) = service.http_address {
        say(format_args!("  The stations are at http://{address}/stations"));
    }
    say("\nIn another terminal, try:\n");
    say(format_args!("  readout pull --server {server} --user {USER} --since 10m --decode"));
    say(format_args!(
        "  readout stations --config {} --check",
        quoted(&folder.join("readout.toml"))
    ));
    say(format_args!("  readout draft --from {}", quoted(&folder.join("demo.db"))));
    say("\nCtrl-C stops the server and removes its data.");
}

async fn keep_reporting(archive: &Archive, start: Timestamp) -> Outcome {
    let mut reported = start;
    loop {
        tokio::time::sleep(TICK).await;
        let now = Timestamp::now();
        archive
            .append(stations::transmissions(stations::NETWORK, start, reported, now), Stamp::Now)
            .await?;
        reported = now;
    }
}
