//! Reads this server's own archive, by sequence number.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use readout_proto::criteria::{Filter, TimeSpec};
use readout_proto::{Bytes, Criteria, packed};
use serde::{Deserialize, Serialize};
use tokio::time::{Instant, timeout_at};

use super::cursor::not_covered;
use super::lane::Lane;
use super::outbox::Outbox;
use crate::archive::Archive;
use crate::context::{Context, blocking};

const MAX_STEPS: usize = 8;
/// While nothing matches, a job that follows saves its place this often.
const SAVE_EVERY: Duration = Duration::from_secs(60);

/// The last few places where a job stood. A sequence number alone could belong to another archive,
/// or to one that was restored from a backup and has grown again.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Trail {
    /// The archive's last number at the first run. Later messages are wanted whatever their times.
    first_tip: u64,
    /// Oldest first.
    steps: Vec<Step>,
}

/// A record up to which everything is stored.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Step {
    sequence: u64,
    checksum: u32,
    received: Option<Timestamp>,
}

impl Step {
    fn of((sequence, whole): &(u64, Bytes)) -> Self {
        let received = packed::Packed::parse(whole).and_then(|message| message.received());
        Self { sequence: *sequence, checksum: crc32fast::hash(whole), received }
    }

    /// The first record that the archive holds from this number on.
    async fn find(archive: &Archive, sequence: u64) -> anyhow::Result<Option<Self>> {
        let everything = Filter::new(&Criteria::default(), [], Timestamp::UNIX_EPOCH);
        let mut search =
            archive.search(everything).after(sequence.saturating_sub(1)).with_batch_len(1);
        Ok(search.next_batch().await?.into_packed().next().as_ref().map(Self::of))
    }
}

impl Trail {
    pub fn reach(&self) -> Option<Timestamp> {
        self.steps.last()?.received
    }

    fn sequence(&self) -> u64 {
        self.steps.last().map_or(0, |step| step.sequence)
    }

    fn advance(&mut self, step: Option<Step>) {
        self.steps.extend(step.filter(|step| step.sequence > self.sequence()));
        self.steps.drain(..self.steps.len().saturating_sub(MAX_STEPS));
    }

    /// Goes back to the newest step that the archive still holds, or else to its start.
    async fn check(&mut self, lane: &Lane, archive: &Archive) -> anyhow::Result<()> {
        if let Some((last, oldest)) = self.steps.last().zip(Step::find(archive, 0).await?) {
            let has_expired = oldest.sequence > last.sequence.saturating_add(1);
            if let Some(to) = oldest.received.filter(|_| has_expired) {
                tracing::warn!(
                    "{lane}: the archive holds nothing older, so {}",
                    not_covered(last.received, to)
                );
            }
        }
        let mut is_another = false;
        while let Some(&step) = self.steps.last() {
            match Step::find(archive, step.sequence).await? {
                Some(found) if found == step => break,
                // It has expired, or a better copy has taken its place.
                Some(found) if found.sequence > step.sequence => {}
                _ => is_another = true,
            }
            self.steps.pop();
        }
        if is_another {
            // Its new messages may have lower numbers than the first run saw.
            self.first_tip = self.first_tip.min(archive.info().last_sequence);
            let from = self.sequence() + 1;
            tracing::warn!(
                "{lane}: the archive was restored or replaced; reading it again from message {from}"
            );
        }
        Ok(())
    }
}

pub(super) async fn read(
    lane: &Lane,
    context: &Arc<Context>,
    outbox: &mut Outbox,
    follows: bool,
) -> anyhow::Result<()> {
    let archive = &context.archive;
    let fresh = || Trail { first_tip: archive.info().last_sequence, steps: Vec::new() };
    let mut trail = outbox.position.archive.clone().unwrap_or_else(fresh);
    trail.check(lane, archive).await?;
    let mut criteria = lane.route.criteria.clone();
    criteria.since = outbox.position.origin.time().map(TimeSpec::At);
    loop {
        // Each round looks up the shared lists again.
        let (criteria, context) = (criteria.clone(), context.clone());
        let filter =
            blocking(move || context.accounts.filter(&criteria, None, context.shared_lists()))
                .await?;
        let mut tip = Step::find(archive, archive.info().last_sequence).await?;
        let mut search =
            archive.search(filter).after(trail.sequence()).including_all_after(trail.first_tip);
        let end = Instant::now() + SAVE_EVERY;
        loop {
            let records: Vec<(u64, Bytes)> = search.next_batch().await?.into_packed().collect();
            let is_caught_up = records.is_empty();
            trail.advance(records.last().map(Step::of).or_else(|| tip.take()));
            outbox.position.archive = Some(trail.clone());
            let messages =
                records.into_iter().filter_map(|(_, whole)| packed::unpack(whole)).collect();
            outbox.send(messages, 0, is_caught_up).await;
            if is_caught_up && !follows {
                return Ok(());
            }
            if is_caught_up {
                match timeout_at(end, search.changed()).await {
                    Ok(changed) if Instant::now() < end => changed?,
                    _ => break,
                }
            }
        }
    }
}
