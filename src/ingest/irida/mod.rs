//! The Irida platform's FTPS mailbox for Iridium terminals.

mod lockout;
mod mailbox;
mod originated;
mod settings;
pub(crate) mod terminated;

use std::collections::HashMap;
use std::time::Duration;

use super::remembered::{Saved, Taken, fingerprint};
use super::{Backoff, Intake};
use lockout::Lockout;
pub(crate) use mailbox::{Mailbox, MailboxError};
pub(crate) use settings::Irida;

const SAVE_INTERVAL: Duration = Duration::from_secs(5);
/// A login that has worked is more likely refused by a busy server than for its password.
const RETRIES_OF_A_GOOD_LOGIN: u8 = 3;

pub(super) async fn run(settings: &Irida, intake: &Intake) -> anyhow::Result<()> {
    let fetched = Saved::open(intake, "irida", Taken::new()).await?;
    let mut poller = Poller { settings, intake, fetched, faults: HashMap::new() };
    intake.stop.run_until_cancelled(poller.poll_for_ever()).await;
    poller.fetched.save().await;
    Ok(())
}

struct Poller<'a> {
    settings: &'a Irida,
    intake: &'a Intake,
    /// Clients cannot delete from the mailbox.
    fetched: Saved<Taken>,
    /// How often each file has been unreadable. It is tried for as long as it is there.
    faults: HashMap<u64, u8>,
}

impl Poller<'_> {
    async fn poll_for_ever(&mut self) {
        let Irida { server, interval, .. } = self.settings;
        let fresh = || (Backoff::up_to(*interval), Lockout::default());
        let (mut backoff, mut lockout) = fresh();
        let mut retries = 0;
        loop {
            let outcome = self.poll().await;
            self.fetched.save().await;
            match outcome {
                Ok(()) => {
                    retries = RETRIES_OF_A_GOOD_LOGIN;
                    (backoff, lockout) = fresh();
                    tokio::time::sleep(*interval).await;
                }
                Err(error @ MailboxError::LoginRefused(_)) if retries > 0 => {
                    retries -= 1;
                    self.intake
                        .set_failed(format!("{server}: {error} (it has worked, so trying again)"));
                    tokio::time::sleep(*interval).await;
                }
                Err(error @ MailboxError::LoginRefused(_)) => {
                    let next = lockout.begin(&self.intake.config);
                    self.intake.set_failed(format!("{server}: {error} ({next})"));
                    lockout.wait().await;
                }
                Err(error) => {
                    self.intake.set_failed(format!("{server}: {error}"));
                    tokio::time::sleep(backoff.after(Duration::ZERO)).await;
                }
            }
        }
    }

    async fn poll(&mut self) -> Result<(), MailboxError> {
        let mut mailbox = Mailbox::open(self.settings).await?;
        let mut names = mailbox.list().await?;
        self.intake.set_active(format!("polling {}", self.settings.server));
        names.retain(|name| name.to_ascii_uppercase().ends_with(".MO"));
        names.sort_by_cached_key(|name| originated::number(name));
        let present: Taken = names.iter().map(|name| fingerprint(name.as_bytes())).collect();
        self.fetched.keep_only(&present);
        self.faults.retain(|file, _| present.contains(file));
        for name in names {
            let file = fingerprint(name.as_bytes());
            if self.fetched.contains(&file) {
                continue;
            }
            let message = match mailbox.fetch(&name).await {
                Ok(content) => originated::parse(&content),
                Err(MailboxError::Declined(cause)) => Err(cause),
                Err(error) => return Err(error),
            };
            match message {
                Ok(message) => {
                    if self.intake.store(vec![message]).await {
                        self.fetched.change().insert(file);
                    }
                }
                Err(cause) => self.note_fault(file, &name, &cause),
            }
            self.fetched.save_every(SAVE_INTERVAL).await;
        }
        mailbox.close().await;
        Ok(())
    }

    /// Reports a file once, and not the first time, when the server may still be writing it.
    fn note_fault(&mut self, file: u64, name: &str, cause: &str) {
        let count = self.faults.entry(file).or_default();
        *count = count.saturating_add(1);
        if *count == 2 {
            self.intake.reject("bad message", format_args!("{name}: {cause}"));
        }
    }
}
