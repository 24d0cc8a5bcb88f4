//! `readout demo --stay`: a server that stays up, with stations that go on reporting.

use std::path::Path;
use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use readout_proto::Message;

use super::stations;
use crate::archive::{Archive, Stamp};
use crate::cli::failure::Outcome;
use crate::cli::say;
use crate::cli::signals::handle_signals;
use crate::config::{LiveConfig, Source};
use crate::service::Service;

const SETTINGS: &str = r#"
platforms = ["platforms.toml"]

[[job]]
name = "gauges"
schedule = "follow"
since = "3 days"
to = "sqlite:demo.db"
"#;
const TICK: Duration = Duration::from_secs(1);

/// `source` has the data folder and the addresses.
pub(super) fn run(folder: &Path, source: Source) -> Outcome {
    let file = folder.join("readout.toml");
    std::fs::write(&file, SETTINGS)?;
    std::fs::write(folder.join("platforms.toml"), stations::settings())?;
    let config = LiveConfig::load(Source { file: Some(file), ..source })?;
    crate::cli::block_on(async {
        let stop = handle_signals(config.clone())?;
        let service = Service::start(config).await?;
        let password = super::add_user(&service)?;
        let (archive, start) = (service.context.archive.clone(), Timestamp::now());
        let history = transmissions(start, start - SignedDuration::from_hours(48), start);
        archive.append(history, Stamp::Keep).await?;

        say(format_args!(
            "{} SIMULATED river gauges are reporting, one about every minute.\n",
            stations::NETWORK
        ));
        service
            .http_address
            .inspect(|address| say(format_args!("  The status page is at http://{address}/")));
        say(format_args!(
            "  READOUT_PASSWORD={password} readout pull --server {} --user {} --since 10m\n",
            service.dds_address,
            super::USER
        ));
        say("Ctrl-C stops the server and removes its data.");
        tokio::select! {
            outcome = service.run_until(stop) => Ok(outcome?),
            outcome = keep_reporting(&archive, start) => outcome,
        }
    })
}

async fn keep_reporting(archive: &Archive, start: Timestamp) -> Outcome {
    let mut reported = start;
    loop {
        tokio::time::sleep(TICK).await;
        let now = Timestamp::now();
        archive.append(transmissions(start, reported, now), Stamp::Now).await?;
        reported = now;
    }
}

/// One station fell silent some hours before the start, so that the page has a quiet one to show.
fn transmissions(start: Timestamp, after: Timestamp, until: Timestamp) -> Vec<Message> {
    let failure = start - SignedDuration::from_hours(7);
    let mut messages = stations::transmissions(stations::NETWORK, after, until);
    messages.retain(|it| it.platform().as_str() != "DE300017" || it.transmitted() < failure);
    messages
}
