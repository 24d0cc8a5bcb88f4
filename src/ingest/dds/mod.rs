//! Follows upstream DDS servers in real time, one at a time, in order of preference.

mod position;
mod upstream;

use std::convert::Infallible;
use std::time::Duration;

use futures_util::future::{pending, select_all};
use readout_proto::{Malformed, Message, Source, Timestamp};
use tokio::time::{Instant, timeout};

use super::saved::Saved;
use super::{Backoff, Intake};
use crate::archive::FUTURE_SECONDS;
use crate::client::{Client, Error, Fetched};
use crate::config::input::Dds;
use position::Position;
use upstream::Upstream;

const SAVE_INTERVAL: Duration = Duration::from_secs(5);
/// The servers keep what we miss, so there is no hurry.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

pub(super) async fn run(settings: &Dds, intake: &Intake) -> anyhow::Result<()> {
    let now = Timestamp::now();
    let first = Position::new(settings.since.resolve(now).unwrap_or(now));
    let position = Saved::open(intake, "dds", first).await?;
    let mut follower = Follower { settings, intake, position, failures: 0 };
    intake.stop.run_until_cancelled(follower.follow_any()).await;
    follower.position.save().await;
    Ok(())
}

struct Follower<'a> {
    settings: &'a Dds,
    intake: &'a Intake,
    position: Saved<Position>,
    /// How many servers have been tried since one last answered a request for messages.
    failures: usize,
}

impl Follower<'_> {
    async fn follow_any(&mut self) {
        let (intake, fail_back) = (self.intake, self.settings.fail_back);
        let mut servers: Vec<Upstream> = self.settings.servers.iter().map(Upstream::new).collect();
        let mut backoff = Backoff::up_to(LONGEST_PAUSE);
        let (mut index, mut standby) = (0, None);
        while let Some((preferred, [server, ..])) = servers.split_at_mut_checked(index) {
            let client = match standby.take() {
                None => server.connect(intake).await,
                standby => standby,
            };
            let mut lasted = None;
            if let Some(client) = client {
                let (name, started) = (server.endpoint.to_string(), Instant::now());
                let Err(error) = tokio::select! {
                    outcome = self.follow(client, &name) => outcome,
                    (client, better) = first_to_recover(preferred, fail_back, intake) => {
                        (index, standby) = (better, Some(client));
                        continue;
                    }
                };
                server.broke(error, *lasted.insert(started.elapsed()), fail_back, intake);
                self.position.save().await;
            }
            self.failures += 1;
            let have_all_failed = self.failures.is_multiple_of(servers.len());
            if have_all_failed {
                let faults: Vec<&str> = servers.iter().map(|server| &*server.fault).collect();
                intake.set_failed(faults.join("; "));
            }
            if have_all_failed || lasted.is_some() {
                let pause = backoff.after(lasted.unwrap_or_default());
                // A reload lifts a lockout, and whoever sent it is waiting to see the result.
                let _ = timeout(pause, intake.config.subscribe().changed()).await;
            }
            index = if have_all_failed { 0 } else { (index + 1) % servers.len() };
        }
    }

    /// Stores what one server sends until it fails. It can be cancelled at any point, because the
    /// position moves only after the messages are on disk.
    async fn follow(&mut self, mut client: Client, server: &str) -> Result<Infallible, Error> {
        let since = self.position.change().resume(server, self.settings.margin, Timestamp::now());
        let mut criteria = self.settings.criteria.clone();
        (criteria.since, criteria.is_ascending) = (Some(since), true);
        client.search(&criteria).await?;
        let mut fetched = client.fetch().await?;
        self.failures = 0;
        self.intake.set_active(format!("following {server}"));
        let mut was_quiet = false;
        loop {
            let is_quiet = !matches!(fetched, Fetched::Messages(_));
            if let Fetched::Messages(found) = fetched {
                let stored = self.store(found, server).await?;
                if !client.is_in_readout_backlog() {
                    self.position.change().advance(server, &stored, Timestamp::now());
                }
            } else if was_quiet && self.position.is_in_a_run() {
                // Only the second time: OpenDCS says "nothing yet" once with a match pending.
                self.position.change().end_run(server);
            }
            was_quiet = is_quiet;
            self.position.save_every(SAVE_INTERVAL).await;
            fetched = client.fetch().await?;
        }
    }

    async fn store(
        &self,
        found: Vec<Result<Message, Malformed>>,
        server: &str,
    ) -> Result<Vec<Message>, Error> {
        let mut messages = Vec::with_capacity(found.len());
        for item in found {
            match item {
                Ok(mut message) => {
                    message.flags = message.flags.with_source(Source::Dds);
                    messages.push(message);
                }
                Err(error) => self.intake.reject("bad message", format_args!("{server}: {error}")),
            }
        }
        // If the server too had it only in our future, our clock is the likelier fault.
        let horizon = Timestamp::now().as_second() + FUTURE_SECONDS;
        let is_ahead = |message: &Message| {
            message.received.is_some_and(|at| at.min(message.transmitted()).as_second() > horizon)
        };
        if !self.intake.store(messages.clone()).await && messages.iter().any(is_ahead) {
            return Err(Error::Invalid(
                "its messages are over 30 minutes ahead of our clock".into(),
            ));
        }
        Ok(messages)
    }
}

/// A connection to whichever of `servers` first proves itself, and that server's index.
async fn first_to_recover(
    servers: &mut [Upstream<'_>],
    fail_back: Duration,
    intake: &Intake,
) -> (Client, usize) {
    if servers.is_empty() {
        return pending().await;
    }
    let probes = servers.iter_mut().map(|server| Box::pin(server.recovered(fail_back, intake)));
    let (client, index, _) = select_all(probes).await;
    (client, index)
}
