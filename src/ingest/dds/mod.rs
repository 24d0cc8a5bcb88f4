//! Follows upstream DDS servers in real time, one at a time, in order of preference.

mod settings;
mod version_1;

use std::time::Duration;

use readout_proto::{Message, Source, Timestamp};

use super::Intake;
use super::remembered::Saved;
use crate::archive::FUTURE_SECONDS;
use crate::client::{Error, Follower, Logins, NoServer, Notice, Position};
pub(crate) use settings::Dds;
use version_1::OldPosition;

const SAVE_INTERVAL: Duration = Duration::from_secs(5);
const OVERLAP: Duration = Duration::from_secs(60);

pub(super) async fn run(settings: &Dds, intake: &Intake) -> anyhow::Result<()> {
    let first = Position::new(Some(settings.since), Timestamp::now());
    let upgrade = |old: OldPosition| old.upgrade(settings.margin);
    let position = Saved::open_version_2(intake, "dds", first, upgrade).await?;
    let logins = Logins::forgotten_by("a reload");
    let follower = Follower::new(settings.servers.clone(), settings.criteria.clone())
        .resume(position.clone())
        .overlap(OVERLAP)
        .margin(settings.margin)
        .fail_back(settings.fail_back)
        .logins(logins.clone())
        .with_repeats();
    let mut relay = Relay { intake, position, server: String::new(), logged: Vec::new() };
    let mut reloads = intake.config.subscribe();
    let forget_refusals = async {
        while reloads.changed().await.is_ok() {
            logins.forget_refusals();
        }
    };
    let work = async { tokio::join!(relay.follow(follower), forget_refusals) };
    intake.stop.run_until_cancelled(work).await;
    relay.position.save().await;
    Ok(())
}

struct Relay<'a> {
    intake: &'a Intake,
    position: Saved<Position>,
    server: String,
    /// The failures that are in the log since a server last worked.
    logged: Vec<String>,
}

impl Relay<'_> {
    /// It can be cancelled at any point, because the position moves only after the messages are on disk.
    async fn follow(&mut self, mut follower: Follower) {
        while let Some(outcome) = follower.next().await.transpose() {
            match outcome {
                Ok(batch) => {
                    batch.notices.into_iter().for_each(|notice| self.tell(notice));
                    for cause in batch.unreadable {
                        self.intake.reject("bad message", format_args!("{}: {cause}", self.server));
                    }
                    match self.store(batch.messages).await {
                        Err(error) => follower.reject_server(error, self.position.clone()),
                        Ok(()) if *self.position == batch.position => {}
                        Ok(()) => *self.position.change() = batch.position,
                    }
                }
                Err(NoServer(failures)) => {
                    self.logged = describe(&failures).collect();
                    self.intake.set_failed(self.logged.join("; "));
                }
            }
            self.position.save_every(SAVE_INTERVAL).await;
        }
    }

    fn tell(&mut self, notice: Notice) {
        let Notice::Connected { server, after } = notice else { return self.intake.warn(notice) };
        let logged = std::mem::take(&mut self.logged);
        describe(&after).filter(|line| !logged.contains(line)).for_each(|it| self.intake.warn(it));
        self.intake.set_active(format!("following {server}"));
        self.server = server;
    }

    async fn store(&self, mut messages: Vec<Message>) -> Result<(), Error> {
        for message in &mut messages {
            message.flags = message.flags.with_source(Source::Dds);
        }
        // If the server too had it only in our future, our clock is the likelier fault.
        let horizon = Timestamp::now().as_second() + FUTURE_SECONDS;
        let is_ahead = messages.iter().any(|message| {
            message.received.is_some_and(|at| at.min(message.transmitted()).as_second() > horizon)
        });
        match !self.intake.store(messages).await && is_ahead {
            true => {
                Err(Error::Invalid("its messages are over 30 minutes ahead of our clock".into()))
            }
            false => Ok(()),
        }
    }
}

/// A server's own words may be part of an error.
fn describe(failures: &[(String, Error)]) -> impl Iterator<Item = String> {
    failures
        .iter()
        .map(|(server, error)| format!("{server}: {error}").replace(char::is_control, " "))
}
