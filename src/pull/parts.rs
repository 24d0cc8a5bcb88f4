//! Decoding that carries on from one run to the next.
//!
//! Parts that wait for the rest of their transmission travel in the cursor. So does a note of the
//! parts already used: the overlap may offer the tail of a finished transmission again, and a
//! decoder would join that to the station's next one.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use readout_decode::{Decoded, Decoder};
use readout_proto::{Message, packed};
use serde::{Deserialize, Serialize};

use crate::config::Decoding;
use crate::sink::fingerprint;

const REMEMBERED_PARTS: usize = 4096;
/// Keeps a cursor within the 1 MB that NATS takes by default.
const MAX_HELD_BYTES: usize = 512 << 10;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct SavedParts {
    /// Packed messages in base64.
    held: Vec<String>,
    seen: Recent<REMEMBERED_PARTS>,
}

/// The fingerprints of the last `N` messages added.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(super) struct Recent<const N: usize>(VecDeque<u64>);

impl<const N: usize> Recent<N> {
    /// The same from every server, and different for a better copy.
    fn key(message: &Message) -> u64 {
        let sent = message.transmitted().as_second().to_le_bytes();
        let platform = message.platform().as_str().to_ascii_uppercase();
        fingerprint(&[platform.as_bytes(), &sent, &[message.code() as u8], message.payload()])
    }

    pub fn contains(&self, message: &Message) -> bool {
        !self.0.is_empty() && self.0.contains(&Self::key(message))
    }

    pub fn add(&mut self, message: &Message) {
        self.0.push_back(Self::key(message));
        self.0.drain(..self.0.len().saturating_sub(N));
    }
}

impl<const N: usize> From<Recent<N>> for String {
    fn from(recent: Recent<N>) -> Self {
        STANDARD.encode(recent.0.iter().flat_map(|key| key.to_le_bytes()).collect::<Vec<u8>>())
    }
}

impl<const N: usize> TryFrom<String> for Recent<N> {
    type Error = base64::DecodeError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Ok(Self(
            STANDARD.decode(text)?.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect(),
        ))
    }
}

pub(super) struct Joiner {
    settings: Decoding,
    decoder: Decoder,
    held_count: usize,
    has_overflowed: bool,
    seen: Recent<REMEMBERED_PARTS>,
}

impl Joiner {
    pub fn resume(settings: &Decoding, saved: &SavedParts) -> Self {
        let mut decoder = settings.decoder();
        for message in
            saved.held.iter().filter_map(|text| packed::unpack(STANDARD.decode(text).ok()?.into()))
        {
            decoder.decode(&message);
        }
        Self {
            settings: settings.clone(),
            held_count: decoder.held().count(),
            has_overflowed: false,
            decoder,
            seen: saved.seen.clone(),
        }
    }

    /// Every reload makes new platform settings, whether or not their files have changed.
    pub fn has(&self, settings: &Decoding) -> bool {
        Arc::ptr_eq(&self.settings.platforms, &settings.platforms)
    }

    /// `None` for a part that is stored already.
    pub fn decode(&mut self, message: &Message) -> Option<Decoded> {
        if self.seen.contains(message) {
            return None;
        }
        // Otherwise the job would meet the same message at every retry, and never get past it.
        let decoded = catch_unwind(AssertUnwindSafe(|| self.decoder.decode(message)))
            .unwrap_or_else(|_| {
                let (platform, sent) = (message.platform(), message.transmitted());
                tracing::error!(
                    "{platform} at {sent}: internal error in the decoder; the message is stored raw"
                );
                Decoded::default()
            });
        if self.held_count > 0 || decoded.records.is_empty() {
            let before = std::mem::replace(&mut self.held_count, self.decoder.held().count());
            if self.held_count < before || self.decoder.held().any(|held| held == message) {
                self.seen.add(message);
            }
        }
        Some(decoded)
    }

    /// Keeps the newest parts that fit.
    pub fn save(&mut self) -> SavedParts {
        let (mut held, mut len) = (VecDeque::new(), 0);
        for message in self.decoder.held() {
            let mut bytes = Vec::new();
            packed::pack(message, &mut bytes);
            len += bytes.len();
            held.push_back(bytes);
        }
        if len > MAX_HELD_BYTES && !std::mem::replace(&mut self.has_overflowed, true) {
            tracing::warn!(
                "over {MAX_HELD_BYTES} bytes of parts wait for the rest; the oldest are stored raw, and a later run will not join them"
            );
        }
        while len > MAX_HELD_BYTES {
            len -= held.pop_front().map_or(len, |bytes| bytes.len());
        }
        SavedParts {
            held: held.iter().map(|bytes| STANDARD.encode(bytes)).collect(),
            seen: self.seen.clone(),
        }
    }
}
