//! Prints who has reported to a server in the last hour.
//!
//! `READOUT_PASSWORD=... cargo run --example last_hour -- HOST[:PORT] USER`

use futures_util::StreamExt;
use readout::client::{Client, Endpoint, Error};
use readout::proto::Criteria;

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let (server, user) =
        arguments.next().zip(arguments.next()).ok_or("give HOST[:PORT] and USER")?;
    let endpoint = Endpoint::new(&server, &user)?.password(&std::env::var("READOUT_PASSWORD")?);

    let mut criteria = Criteria::default();
    criteria.since = Some("now - 1 hour".parse()?);
    criteria.until = Some("now".parse()?);

    let mut client = Client::connect(&endpoint).await?;
    let mut messages = client.messages(&criteria);
    while let Some(item) = messages.next().await {
        match item {
            Ok(message) => println!(
                "{} {} {} bytes",
                message.transmitted(),
                message.platform(),
                message.payload().len()
            ),
            Err(Error::BadMessage(reason)) => eprintln!("skipped: {reason}"),
            Err(error) => return Err(error.into()),
        }
    }
    drop(messages);
    Ok(client.goodbye().await?)
}
