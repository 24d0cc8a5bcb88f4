//! A message in compact binary form: what the archive stores, and what two Readouts exchange.
//!
//! Archives depend on this layout, which `docs/reference/archive.md` describes.
//! It must never change.

use bytes::{BufMut, Bytes};
use jiff::Timestamp;

use crate::{Details, Flags, Layout, Message, message};

const FIXED_LEN: usize = 24;
const NO_TIME: i64 = i64::MIN;
/// The size of each optional detail, in the order of its presence bit.
const DETAIL_LENS: [usize; 13] = [1, 2, 2, 4, 4, 8, 8, 8, 2, 4, 4, 4, 4];

/// The longest packed message.
pub const MAX_LEN: usize = Message::MAX_LEN + 256;

/// Appends `message` to `out`.
pub fn pack(message: &Message, out: &mut Vec<u8>) {
    let (layout, id) = match message.layout {
        Layout::Domsat => (0, ""),
        Layout::Iridium => (1, message.platform.as_str()),
        Layout::Named => (2, message.platform.as_str()),
    };
    let start = out.len();
    out.put_u32_le(message.flags.0);
    out.put_slice(&[0, 0, layout, id.len() as u8]);
    out.put_i64_le(message.received.map_or(NO_TIME, |time| time.as_millisecond()));
    out.put_i64_le(message.transmitted.as_millisecond());
    let details = &message.details;
    let time = |time: Option<Timestamp>| time.map(|time| time.as_millisecond() as u64);
    let figure = |figure: Option<f32>| figure.map(|figure| u64::from(figure.to_bits()));
    let values = [
        details.session_status.map(u64::from),
        details.momsn.map(u64::from),
        details.mtmsn.map(u64::from),
        details.cdr_reference.map(u64::from),
        details.sequence.map(u64::from),
        time(details.domsat_time),
        time(details.carrier_start),
        time(details.carrier_stop),
        details.baud.map(u64::from),
        figure(details.good_phase),
        figure(details.frequency_offset),
        figure(details.signal_strength),
        figure(details.phase_noise),
    ];
    let mut present = 0_u16;
    for (bit, value) in values.into_iter().enumerate() {
        if let Some(value) = value {
            present |= 1 << bit;
            out.put_uint_le(value, DETAIL_LENS[bit]);
        }
    }
    out[start + 4..start + 6].copy_from_slice(&present.to_le_bytes());
    out.put_slice(id.as_bytes());
    out.put_slice(&message.bytes);
}

/// A packed message read in place, so that a search allocates nothing for what it passes over.
#[derive(Debug, Clone, Copy)]
pub struct Packed<'a> {
    /// The packed form itself.
    pub whole: &'a [u8],
    /// See [`Message::flags`].
    pub flags: Flags,
    /// See [`Message::layout`].
    pub layout: Layout,
    /// See [`Message::platform`].
    pub platform: &'a str,
    /// See [`Message::bytes`].
    pub bytes: &'a [u8],
    received_millis: i64,
    transmitted_millis: i64,
    present: u16,
    details: &'a [u8],
}

impl<'a> Packed<'a> {
    /// `None` unless `whole` is exactly one packed message.
    pub fn parse(whole: &'a [u8]) -> Option<Self> {
        let (fixed, rest) = whole.split_first_chunk::<FIXED_LEN>()?;
        let present = u16::from_le_bytes([fixed[4], fixed[5]]);
        let lens =
            DETAIL_LENS.iter().enumerate().map(|(bit, len)| usize::from(present >> bit & 1) * len);
        let (details, rest) = rest.split_at_checked(lens.sum())?;
        let (id, bytes) = rest.split_at_checked(fixed[7].into())?;
        let (layout, id) = match fixed[6] {
            0 => (Layout::Domsat, &bytes.get(..Message::GOES_HEADER_LEN)?[..8]),
            1 => (Layout::Iridium, id),
            2 => (Layout::Named, id),
            _ => return None,
        };
        Some(Self {
            whole,
            flags: Flags(u32::from_le_bytes(*fixed.first_chunk()?)),
            layout,
            platform: std::str::from_utf8(id).ok()?,
            bytes,
            received_millis: i64::from_le_bytes(*fixed[8..].first_chunk()?),
            transmitted_millis: i64::from_le_bytes(*fixed[16..].first_chunk()?),
            present,
            details,
        })
    }

    /// See [`Message::received`].
    pub fn received(&self) -> Option<Timestamp> {
        Timestamp::from_millisecond(self.received_millis).ok()
    }

    /// See [`Message::transmitted`].
    pub fn transmitted(&self) -> Timestamp {
        Timestamp::from_millisecond(self.transmitted_millis).unwrap_or_default()
    }

    /// The receive time in whole Unix seconds, the unit that criteria compare.
    pub fn received_second(&self) -> i64 {
        self.received_millis.div_euclid(1000)
    }

    /// The transmit time in whole Unix seconds.
    pub fn transmitted_second(&self) -> i64 {
        self.transmitted_millis.div_euclid(1000)
    }

    /// See [`Message::code`].
    pub fn code(&self) -> char {
        message::code(
            self.layout,
            self.bytes,
            self.details.first().copied().filter(|_| self.present & 1 == 1),
        )
    }

    /// See [`Message::channel`].
    pub fn channel(&self) -> u16 {
        message::channel(self.layout, self.flags, self.bytes)
    }

    /// See [`Message::details`].
    pub fn details(&self) -> Details {
        let (mut rest, mut present) = (self.details, self.present);
        let mut lens = DETAIL_LENS.into_iter();
        let mut next = || {
            let (len, is_present) = (lens.next()?, present & 1 == 1);
            present >>= 1;
            let value = is_present.then(|| rest.split_off(..len))??;
            Some(value.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte)))
        };
        let time = |millis: u64| Timestamp::from_millisecond(millis as i64).ok();
        let figure = |bits: u64| f32::from_bits(bits as u32);
        Details {
            session_status: next().map(|value| value as u8),
            momsn: next().map(|value| value as u16),
            mtmsn: next().map(|value| value as u16),
            cdr_reference: next().map(|value| value as u32),
            sequence: next().map(|value| value as u32),
            domsat_time: next().and_then(time),
            carrier_start: next().and_then(time),
            carrier_stop: next().and_then(time),
            baud: next().map(|value| value as u16),
            good_phase: next().map(figure),
            frequency_offset: next().map(figure),
            signal_strength: next().map(figure),
            phase_noise: next().map(figure),
        }
    }
}

/// Reads one packed message, sharing `whole`'s memory.
pub fn unpack(mut whole: Bytes) -> Option<Message> {
    let packed = Packed::parse(&whole)?;
    let (flags, layout, platform) = (packed.flags, packed.layout, packed.platform.parse().ok()?);
    let (transmitted, received, details) =
        (packed.transmitted(), packed.received(), packed.details());
    let head_len = whole.len() - packed.bytes.len();
    bytes::Buf::advance(&mut whole, head_len);
    (whole.len() <= Message::MAX_LEN).then_some(Message {
        bytes: whole,
        layout,
        platform,
        transmitted,
        flags,
        received,
        details,
    })
}
