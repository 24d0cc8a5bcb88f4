//! The NATS JetStream sink.
//!
//! JetStream knows a duplicate only by an equal id, and only for minutes. So the sink also reads
//! back the part of the stream where copies could be, and judges them as the databases do.

mod address;
mod letter;
mod recent;

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use async_nats::jetstream::context::{GetStreamErrorKind, PublishErrorKind};
use async_nats::jetstream::stream::{self, DeleteMessageErrorKind, RetentionPolicy, Stream};
use async_nats::jetstream::{self, ErrorCode, kv};
use async_nats::{Request, RequestErrorKind, Subscriber};

use super::copies::{self, Fate, Slot};
use super::network::Network;
use super::{Counts, Entry, Redecoder, Sink, lock, names};
pub(super) use address::Address;
use letter::Letter;
use recent::Recent;

const DUPLICATE_WINDOW: Duration = Duration::from_secs(600);
/// The most messages sent ahead of their acknowledgements.
const IN_FLIGHT: usize = 256;

pub(super) struct Publisher {
    context: jetstream::Context,
    stream: Stream,
    states: kv::Store,
    subject: String,
    job: String,
    state: Option<String>,
    /// The state is only ever written over this revision, which stops a run that lost its lock.
    revision: u64,
    recent: Recent,
    lock: Option<Subscriber>,
    network: Network,
}

impl Publisher {
    pub fn open(address: &Address, job: Option<&str>) -> Result<Self> {
        let (network, context) = address.connect()?;
        let (is_job, subject) = (job.is_some(), address.subject.clone());
        let job = names::safe(job.unwrap_or_default());
        let stream = network.wait(context.get_or_create_stream(stream::Config {
            name: address.stream.clone(),
            subjects: vec![format!("{subject}.>")],
            duplicate_window: DUPLICATE_WINDOW,
            ..stream::Config::default()
        }));
        let stream = stream.context("cannot use the JetStream stream")?;
        let replicas = stream.cached_info().config.num_replicas;
        let states = network.wait(bucket(&context, format!("{}_JOBS", address.stream), replicas));
        let states = states.context("cannot use the bucket for cursors")?;
        let lock = format!("_READOUT.{}.{job}", address.stream);
        let lock = is_job.then(|| network.wait(take_lock(context.client(), lock))).transpose()?;
        let (state, revision) = match network.wait(states.entry(&job))? {
            Some(entry) if entry.operation == kv::Operation::Put => {
                (Some(String::from_utf8(entry.value.into())?), entry.revision)
            }
            deleted => (None, deleted.map_or(0, |entry| entry.revision)),
        };
        let recent = Recent::new()?;
        Ok(Self { context, stream, states, subject, job, state, revision, recent, lock, network })
    }

    /// The messages in the stream that the batch may hold copies of.
    fn stored(&mut self, batch: &[Entry]) -> Result<Vec<Slot<'static>>> {
        let messages = || batch.iter().filter_map(|entry| entry.message.as_ref());
        // To read any other kind of stream is to take messages out of it.
        if self.stream.cached_info().config.retention == RetentionPolicy::Limits {
            let source = recent::Source {
                network: &self.network,
                stream: &self.stream,
                filter: format!("{}.messages.*", self.subject),
            };
            let superseded = self.recent.catch_up(&source, messages())?;
            self.delete(&superseded)?;
        }
        self.recent.under(&copies::ranges(messages()))
    }

    /// For each letter its place in the stream, or `None` if the server already had it.
    fn send(&self, letters: &[Letter]) -> Result<Vec<Option<u64>>> {
        let mut sequences = Vec::new();
        for letters in letters.chunks(IN_FLIGHT) {
            let sent = self.network.wait(async {
                let mut receipts = Vec::new();
                for Letter { subject, headers, body } in letters.iter().cloned() {
                    receipts.push(self.context.publish_with_headers(subject, headers, body).await?);
                }
                for receipt in receipts {
                    sequences.push(match receipt.await {
                        Err(error) if error.kind() == PublishErrorKind::WrongLastSequence => None,
                        ack => Some(ack?).filter(|ack| !ack.duplicate).map(|ack| ack.sequence),
                    });
                }
                anyhow::Ok(())
            });
            sent.context("cannot publish")?;
        }
        Ok(sequences)
    }

    fn delete(&self, sequences: &[u64]) -> Result<()> {
        for &sequence in sequences {
            self.network.wait(async {
                match self.stream.delete_message(sequence).await {
                    // It is gone already, or the stream's owner forbids deleting.
                    Err(error) if matches!(error.kind(), DeleteMessageErrorKind::JetStream(_)) => {
                        Ok(())
                    }
                    outcome => outcome.map(drop),
                }
            })?;
            self.recent.forget(sequence)?;
        }
        Ok(())
    }

    fn publish(&mut self, batch: &[Entry]) -> Result<Counts> {
        let mut slots = self.stored(batch)?;
        let mut counts = copies::reconcile(batch, &mut slots, &mut 0);
        let own_limit = usize::try_from(self.stream.cached_info().config.max_message_size).ok();
        let limit = own_limit.filter(|&limit| limit > 0).unwrap_or(usize::MAX);
        let limit = limit.min(self.context.client().max_payload());
        let (mut letters, mut parcels, mut superseded) = (Vec::new(), Vec::new(), Vec::new());
        for slot in &slots {
            match slot.fate {
                Fate::Written(entry) => {
                    superseded.extend(letter::replaced(slot));
                    letters.extend(Letter::of_message(&self.subject, slot, entry, limit));
                    let readings = slot.values.map_or(0, Entry::readings);
                    parcels.push((letters.len() - 1, Some(slot), readings));
                }
                Fate::Removed if slot.was_stored => superseded.push(slot.id as u64),
                _ => {}
            }
        }
        for entry in batch.iter().filter(|entry| entry.message.is_none() && entry.readings() > 0) {
            letters.extend(Letter::of_records(&self.subject, entry, limit));
            parcels.push((letters.len() - 1, None, entry.readings()));
        }
        let sequences = self.send(&letters)?;
        let mut published = Vec::new();
        for (last_letter, slot, readings) in parcels {
            match (sequences[last_letter], slot) {
                (Some(sequence), _) => {
                    counts.readings += readings as u64;
                    published.extend(slot.map(|slot| (sequence, slot)));
                }
                (None, Some(slot)) if !slot.was_stored => {
                    counts.new -= 1;
                    counts.duplicate += 1;
                }
                (None, _) => {}
            }
        }
        self.recent.note(&published, sequences.into_iter().flatten())?;
        self.delete(&superseded)?;
        Ok(counts)
    }
}

impl Sink for Publisher {
    fn state(&mut self) -> Result<Option<String>> {
        Ok(self.state.clone())
    }

    fn commit(&mut self, batch: &[Entry], state: Option<&str>) -> Result<Counts> {
        let counts = self.publish(batch)?;
        if let Some(state) = state {
            let update = self.states.update(&self.job, state.to_owned().into(), self.revision);
            self.revision = self.network.wait(update).context("cannot save the cursor")?;
            self.state = Some(state.to_owned());
        }
        Ok(counts)
    }

    fn redecode(&mut self, _after: i64, _decode: &mut Redecoder<'_>) -> Result<Option<i64>> {
        bail!("what has been published cannot be decoded again")
    }
}

impl Drop for Publisher {
    fn drop(&mut self) {
        // A subscription can only be dropped where it can start a task.
        let _inside = self.network.enter();
        self.lock = None;
    }
}

/// Made as the stream that it is: the client's `create_key_value` fails against a 2.9 server.
async fn bucket(
    context: &jetstream::Context,
    name: String,
    num_replicas: usize,
) -> Result<kv::Store> {
    let config = stream::Config {
        name: format!("KV_{name}"),
        subjects: vec![format!("$KV.{name}.>")],
        max_messages_per_subject: 1,
        discard: stream::DiscardPolicy::New,
        allow_rollup: true,
        deny_delete: true,
        num_replicas,
        ..stream::Config::default()
    };
    context.get_or_create_stream(config).await?;
    Ok(context.get_key_value(name).await?)
}

/// The lock is a subscription, which ends with the connection. It is ours if the server says that
/// nobody else listens.
async fn take_lock(client: async_nats::Client, subject: String) -> Result<Subscriber> {
    let start = Instant::now();
    loop {
        let mut subscription = client.subscribe(subject.clone()).await?;
        let question = Request::new().timeout(Some(lock::GRACE / 2));
        match client.send_request(subject.clone(), question).await {
            Err(error) if error.kind() == RequestErrorKind::NoResponders => {
                return Ok(subscription);
            }
            Err(error) if error.kind() != RequestErrorKind::TimedOut => return Err(error.into()),
            _ if start.elapsed() > lock::GRACE => return Err(lock::Busy.into()),
            _ => subscription.unsubscribe().await?,
        }
        // Two runs that started together must not keep meeting.
        tokio::time::sleep(Duration::from_millis(fastrand::u64(..300))).await;
    }
}

pub(super) fn check(address: &Address) -> Result<bool> {
    let (network, context) = address.connect()?;
    let found = network.wait(async {
        match context.get_stream(&address.stream).await {
            Ok(_) => Ok(true),
            Err(error) => match error.kind() {
                GetStreamErrorKind::JetStream(cause)
                    if cause.error_code() == ErrorCode::STREAM_NOT_FOUND =>
                {
                    Ok(false)
                }
                _ => Err(error),
            },
        }
    });
    found.context("cannot use JetStream")
}
