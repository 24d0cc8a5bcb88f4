//! What is published.

use async_nats::HeaderMap;
use async_nats::header::{NATS_EXPECTED_LAST_SUBJECT_SEQUENCE, NATS_MESSAGE_ID};
use bytes::Bytes;
use readout_decode::Record;
use readout_proto::Message;

use crate::output::{write_message_json, write_record_json};
use crate::sink::copies::{self, Slot};
use crate::sink::{Entry, fingerprint, names, sql};

/// The version of the body's form.
pub(super) const VERSION: i64 = 1;
/// The header that gives the sequence number of a worse copy.
pub(super) const REPLACES: &str = "Readout-Replaces";
const HEADER_ROOM: usize = 512;

#[derive(Clone)]
pub(super) struct Letter {
    pub subject: String,
    pub headers: HeaderMap,
    pub body: Bytes,
}

/// The worse copy that a slot's letter makes needless. One whose values would go with it stays.
pub(super) fn replaced(slot: &Slot<'_>) -> Option<u64> {
    (slot.was_stored && (slot.values.is_some() || !slot.had_values)).then_some(slot.id as u64)
}

impl Letter {
    /// One letter, or several if it is over `limit` bytes.
    pub fn of_message(prefix: &str, slot: &Slot<'_>, entry: &Entry, limit: usize) -> Vec<Self> {
        let message = &slot.message;
        let records = slot.values.map_or(&[][..], |values| &values.records);
        let mut id =
            format!("{:016x}{:016x}", copies::key(message), fingerprint(&[message.bytes()]));
        if slot.was_stored {
            // A better copy may differ in nothing but its carrier times.
            id += &format!("-{}", slot.id);
        }
        let platform = names::safe(&sql::platform_name(message.platform().as_str()));
        let (subject, body) =
            (format!("{prefix}.messages.{platform}"), body(Some(message), records, entry));
        let mut letter = match copies::has_differing_copies(message) {
            true => Self::new(subject, &id, body),
            false => Self::new(format!("{subject}.{id}"), &id, body).only_once(),
        };
        if let Some(sequence) = replaced(slot) {
            letter.headers.insert(REPLACES, sequence.to_string());
        }
        letter.within(limit, prefix, &id)
    }

    pub fn of_records(prefix: &str, entry: &Entry, limit: usize) -> Vec<Self> {
        let id = format!("{:016x}", entry.digest);
        let letter =
            Self::new(format!("{prefix}.records.{id}"), &id, body(None, &entry.records, entry));
        letter.only_once().within(limit, prefix, &id)
    }

    fn new(subject: String, id: &str, body: Bytes) -> Self {
        let mut headers = HeaderMap::new();
        headers.insert(NATS_MESSAGE_ID, id);
        Self { subject, headers, body }
    }

    /// The server refuses it for as long as the stream holds anything under its subject.
    fn only_once(mut self) -> Self {
        self.headers.insert(NATS_EXPECTED_LAST_SUBJECT_SEQUENCE, "0");
        self
    }

    fn within(self, limit: usize, prefix: &str, id: &str) -> Vec<Self> {
        let room = limit.saturating_sub(HEADER_ROOM).max(HEADER_ROOM);
        if self.body.len() <= room {
            return vec![self];
        }
        let count = self.body.len().div_ceil(room);
        let part = |(piece, number): (&[u8], usize)| {
            let subject = format!("{prefix}.parts.{id}.{number}.{count}");
            Self::new(subject, &format!("{id}.{number}"), self.body.slice_ref(piece)).only_once()
        };
        self.body.chunks(room).zip(1..).map(part).collect()
    }
}

fn body(message: Option<&Message>, records: &[Record], entry: &Entry) -> Bytes {
    let mut json = format!(r#"{{"version":{VERSION},"message":"#).into_bytes();
    match message {
        Some(message) => write_message_json(&mut json, message),
        None => json.extend_from_slice(b"null"),
    }
    json.extend_from_slice(br#","records":["#);
    for (index, record) in records.iter().enumerate() {
        if index > 0 {
            json.push(b',');
        }
        write_record_json(&mut json, record);
    }
    json.extend(format!(r#"],"problem":{}}}"#, serde_json::Value::from(entry.problem())).bytes());
    json.into()
}
