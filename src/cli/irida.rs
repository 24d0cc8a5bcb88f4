//! `readout irida send`.

use std::collections::HashSet;
use std::io::{self, Write};
use std::time::Duration;

use readout_proto::text::quote;
use tokio::time::{Instant, sleep_until};

use super::failure::{Exit, Failure, Outcome};
use super::options::Installation;
use crate::config::{Config, Period};
use crate::ingest::irida::Irida;
use crate::ingest::irida::terminated::{Notice, NoticeName, Outgoing, Verdict};
use crate::ingest::irida::{Mailbox, MailboxError};

/// Irida goes through the uploads once a minute.
const POLL_INTERVAL: Duration = Duration::from_secs(15);

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    installation: Installation,
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Upload a message for a terminal, and report the delivery notices
    Send(SendArgs),
}

#[derive(clap::Args)]
struct SendArgs {
    /// The irida input whose mailbox to use, if there are several
    #[arg(long, value_name = "NAME")]
    input: Option<String>,
    /// Your own number for the message [default: one that no notice has]
    #[arg(long, value_name = "N")]
    id: Option<u16>,
    /// How long to wait for the gateway's notice; 0 to upload and leave
    #[arg(long, value_name = "T", default_value = "5m")]
    wait: Period,
    #[command(flatten)]
    message: Outgoing,
}

pub(super) fn run(Args { installation, action: Action::Send(args) }: Args) -> Outcome {
    let config = Config::load(&installation.settings()).map_err(Failure::usage)?;
    let is_meant = |name: &str| args.input.as_ref().is_none_or(|it| it.eq_ignore_ascii_case(name));
    let inputs = config.inputs.iter().filter(|input| is_meant(&input.name));
    let mut mailboxes = inputs.filter_map(|input| input.settings::<Irida>());
    match (mailboxes.next(), mailboxes.next(), &args.input) {
        (Some(settings), None, _) => super::block_on(send(settings, &args)),
        (Some(_), Some(_), _) => {
            Err(Failure::usage("there are several irida inputs; give --input"))
        }
        (None, _, Some(name)) => {
            Err(Failure::usage(format!("no irida input is called {}", quote(name))))
        }
        (None, _, None) => Err(Failure::usage("give --config with a file that has an irida input")),
    }
}

async fn send(settings: &Irida, args: &SendArgs) -> Outcome {
    let mut delivery = upload(settings, args).await.map_err(|error| {
        let exit = match error {
            MailboxError::LoginRefused(_) => Exit::LoginRefused,
            MailboxError::Declined(_) => Exit::Failed,
            MailboxError::Broken(_) => Exit::Unreachable,
        };
        Failure::new(exit, format!("{}: {error}", settings.server))
    })?;
    report(format_args!("uploaded message {} for {}", delivery.id, delivery.imei));
    if args.wait.0.is_zero() {
        return Ok(());
    }
    let deadline = Instant::now() + args.wait.0;
    while Instant::now() < deadline {
        sleep_until(deadline.min(Instant::now() + POLL_INTERVAL.min(settings.interval))).await;
        match delivery.check(settings).await {
            Ok(Some(Verdict::QueuedByGateway)) => return Ok(()),
            Ok(Some(_)) => return Err(Failure::new(Exit::Failed, "the message was refused")),
            Ok(None) => {}
            Err(error) => {
                tracing::warn!("{}: {error}", settings.server);
                if matches!(error, MailboxError::LoginRefused(_)) {
                    break;
                }
            }
        }
    }
    let reason = "no notice from the gateway yet; the message is uploaded and may still be sent";
    Err(Failure::new(Exit::Failed, reason))
}

/// The exit status must tell what became of the message even if nobody reads this.
fn report(line: impl std::fmt::Display) {
    let _ = writeln!(io::stdout(), "{line}");
}

async fn upload<'a>(settings: &Irida, args: &'a SendArgs) -> Result<Delivery<'a>, MailboxError> {
    let imei = &args.message.imei;
    let mut mailbox = Mailbox::open(settings).await?;
    let seen: HashSet<String> = mailbox.list().await?.into_iter().collect();
    let used: HashSet<u64> =
        seen.iter().filter_map(|name| Some(NoticeName::parse(name, imei)?.id)).collect();
    // At random, since a message uploaded a moment ago has no notice yet.
    let first = fastrand::u16(1..);
    let unused = (first..=u16::MAX).chain(1..first).find(|&id| !used.contains(&id.into()));
    let id = args.id.or(unused).unwrap_or(first);
    let (name, content) = args.message.file(id);
    mailbox.upload(&name, content.as_bytes()).await?;
    mailbox.close().await;
    Ok(Delivery { imei, id: id.into(), seen })
}

/// A message that has been uploaded.
struct Delivery<'a> {
    imei: &'a str,
    id: u64,
    /// The files that have been dealt with, or are older than the message.
    seen: HashSet<String>,
}

impl Delivery<'_> {
    /// Reports the new notices, and gives the verdict if one of them is final.
    async fn check(&mut self, settings: &Irida) -> Result<Option<Verdict>, MailboxError> {
        let mut mailbox = Mailbox::open(settings).await?;
        let names = mailbox.list().await?.into_iter().filter(|name| !self.seen.contains(name));
        let mut notices: Vec<_> = names
            .filter_map(|name| Some((NoticeName::parse(&name, self.imei)?, name)))
            .filter(|(notice, _)| notice.id == self.id || notice.verdict == Verdict::RefusedByIrida)
            .collect();
        notices.sort_by_key(|(notice, _)| notice.verdict);
        let mut last_word = None;
        for (NoticeName { verdict, id }, name) in notices {
            let Some(notice) = Notice::parse(&mailbox.fetch(&name).await?) else { continue };
            self.seen.insert(name);
            if id != self.id && notice.echoed_id != Some(self.id) {
                continue;
            }
            let words = match verdict {
                Verdict::AcceptedByIrida => "accepted by Irida",
                Verdict::RefusedByIrida => "refused by Irida",
                Verdict::QueuedByGateway => "queued by the gateway",
                Verdict::RefusedByGateway => "refused by the gateway",
            };
            report(format!("{words} (code {}) {}", notice.code, notice.description).trim_end());
            if verdict != Verdict::AcceptedByIrida {
                last_word = Some(verdict);
                break;
            }
        }
        mailbox.close().await;
        Ok(last_word)
    }
}
