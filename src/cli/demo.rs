//! `readout demo`: the whole way of a message, with simulated stations, in a temporary folder.

mod stations;

use jiff::{SignedDuration, Timestamp};
use readout_decode::Decoder;
use readout_proto::Criteria;
use readout_proto::auth::Secret;

use super::failure::Outcome;
use super::pull::Printer;
use super::say;
use crate::accounts::{Account, DDS_ROLE};
use crate::archive::Stamp;
use crate::client::Endpoint;
use crate::config::{LiveConfig, Source};
use crate::output::OutputFormat;
use crate::service::Service;

const USER: &str = "demo";

#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_: Args) -> Outcome {
    let folder = tempfile::tempdir()?;
    let flags = ["server.listen", "http.listen"].map(|key| (key, "127.0.0.1:0".to_owned())).into();
    let config = LiveConfig::load(Source {
        data: Some(folder.path().to_owned()),
        flags,
        ..Source::default()
    })?;
    super::block_on(async {
        let service = Service::start(config).await?;
        let password: String = std::iter::repeat_with(fastrand::alphanumeric).take(16).collect();
        let account = Account {
            roles: vec![DDS_ROLE.to_owned()],
            secret: Some(Secret::from_password(USER, &password)),
            ..Account::default()
        };
        service.context.accounts.update(|users| Ok(users.insert(USER.to_owned(), account)))?;
        say(format_args!("Started a DDS server on {} in a temporary folder.", service.dds_address));

        let now = Timestamp::now();
        let stored = service
            .context
            .archive
            .append(stations::transmissions(now - SignedDuration::from_hours(48), now), Stamp::Keep)
            .await?;
        say(format_args!("Archived {} messages from three SIMULATED river gauges.", stored.len()));

        say("Pulling the last hour over DDS, and decoding it:\n");
        let server = Endpoint::new(&service.dds_address.to_string(), USER)?.password(&password);
        let criteria = Criteria::parse(b"DRS_SINCE: now - 1 hour\nDRS_UNTIL: now")?;
        Printer::of_values(OutputFormat::Csv, Decoder::default())
            .pull(vec![server], criteria)
            .await?;
        Ok(service.run_until(async {}).await?)
    })
}
