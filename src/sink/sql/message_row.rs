//! A message as a row.

use anyhow::{Context, Result};
use readout_proto::{Message, packed};

use super::reading::without_nul;
use crate::sink::copies::{self, Fate, Slot};

pub(in crate::sink) const MESSAGE_COLUMNS: &str = "id, platform, transmitted, received, code, \
    channel, header_length, raw, readings, problem, envelope, copy_key";

pub(in crate::sink) struct MessageRow<'a> {
    pub id: i64,
    pub message: &'a Message,
    pub code: String,
    pub channel: Option<u16>,
    pub readings: i64,
    pub problem: Option<String>,
    /// What the packed form has in front of the message's own bytes.
    pub envelope: Vec<u8>,
    pub copy_key: i64,
}

impl<'a> MessageRow<'a> {
    /// `None` unless the slot is to be written.
    pub fn of(slot: &'a Slot<'_>) -> Option<Self> {
        let Fate::Written(entry) = slot.fate else { return None };
        let message = &slot.message;
        let mut envelope = Vec::with_capacity(message.bytes().len() + 64);
        packed::pack(message, &mut envelope);
        envelope.truncate(envelope.len() - message.bytes().len());
        Some(Self {
            id: slot.id,
            message,
            code: without_nul(message.code().encode_utf8(&mut [0; 4])).into_owned(),
            channel: Some(message.channel()).filter(|&channel| channel > 0),
            readings: slot.readings,
            problem: entry.problem().map(|problem| without_nul(&problem).into_owned()),
            envelope,
            copy_key: copies::key(message),
        })
    }
}

pub(in crate::sink) fn unpack(
    id: i64,
    envelope: &[u8],
    raw: &[u8],
    readings: i64,
) -> Result<Slot<'static>> {
    let message = packed::unpack([envelope, raw].concat().into());
    let message = message.with_context(|| format!("message {id} is damaged: delete its row"))?;
    Ok(Slot::stored(id, message, readings))
}
