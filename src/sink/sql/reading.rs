//! A value as a row, and what makes two rows the same reading.

use std::borrow::Cow;

use jiff::Timestamp;
use readout_decode::{Field, Number, Quality, Record, Value};

use crate::sink::copies::Slot;
use crate::sink::{Entry, fingerprint};

pub(in crate::sink) const READING_COLUMNS: &str = "platform, station, time, parameter, value, \
    unit, quality, latitude, longitude, depth, kind, value_text, message_id, variant";

/// From best to worst.
pub(in crate::sink) const QUALITIES: [Quality; 5] =
    [Quality::Good, Quality::OutOfLimits, Quality::Suspect, Quality::Error, Quality::Missing];
/// PostgreSQL refuses an index entry of some 2,700 bytes.
const MAX_NAME_LEN: usize = 500;
/// The years 1 to 9999, in Unix seconds: what every database and its drivers can hold.
const TIMES: std::ops::Range<i64> = -62_135_596_800..253_402_300_800;
pub(in crate::sink) const STAND_IN_TIME: Timestamp = Timestamp::constant(TIMES.start, 0);

/// Platform, parameter, time and variant.
pub(super) type Identity<'a> = (&'a str, &'a str, Option<Timestamp>, i64);

/// Of two copies of a reading the lesser wins: by quality, then the message that was sent first,
/// so that the order of arrival does not matter. A file comes after every message.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::sink) struct Standing {
    rank: usize,
    is_from_file: bool,
    /// In Unix seconds. A message that the user has deleted has none, and so counts as old.
    pub(super) sent: Option<i64>,
    pub(super) message_id: Option<i64>,
}

impl Standing {
    pub fn new(quality: &str, message_id: Option<i64>) -> Self {
        let rank = QUALITIES.iter().position(|known| known.as_str() == quality);
        let rank = rank.unwrap_or(QUALITIES.len());
        Self { rank, is_from_file: message_id.is_none(), sent: None, message_id }
    }
}

/// The order of [`Standing`] among repeats, for `ORDER BY`. `sent` is worked out from a message's row.
pub(in crate::sink) fn ranking(sent: &str) -> String {
    let cases = QUALITIES
        .map(Quality::as_str)
        .into_iter()
        .zip(0..)
        .map(|(name, rank)| format!("WHEN '{name}' THEN {rank} "));
    let (cases, worst) = (cases.collect::<String>(), QUALITIES.len());
    let sent = format!("(SELECT {sent} FROM messages WHERE id = message_id LIMIT 1)");
    format!("CASE quality {cases}ELSE {worst} END, {sent} NULLS FIRST, message_id")
}

/// The columns that a record's values share.
pub(in crate::sink) struct Setting<'a> {
    pub record: &'a Record,
    pub platform: Cow<'a, str>,
    pub time: Option<Timestamp>,
    /// `time` in RFC 3339.
    pub time_text: Option<String>,
    pub message_id: Option<i64>,
    /// When that message was sent, in Unix seconds.
    sent: Option<i64>,
    /// Stands for kind, position and depth, whose nulls would escape a unique index; and without a
    /// time also for where the record came from.
    pub variant: i64,
    /// Only if some field's name cannot be stored as it is.
    renamed: Option<Vec<Cow<'a, str>>>,
}

impl<'a> Setting<'a> {
    pub(super) fn all(
        entry: &'a Entry,
        carrier: Option<&Slot<'_>>,
        needs_time: bool,
    ) -> impl Iterator<Item = Self> + use<'a> {
        let message_id = carrier.map(|slot| slot.id);
        let sent = carrier.map(|slot| slot.message.transmitted().as_second());
        let source = message_id.map_or(entry.digest, |id| id as u64);
        entry.records.iter().zip(0_u64..).map(move |(record, index)| {
            let known = record.time.filter(is_storable);
            let known =
                known.and_then(|time| Timestamp::from_microsecond(time.as_microsecond()).ok());
            let origin = if known.is_some() { [0, 0] } else { [source, index + 1] };
            let variant = fingerprint(&[
                record.kind.as_bytes(),
                &magnitude(record.position.map(|position| position.latitude)),
                &magnitude(record.position.map(|position| position.longitude)),
                &magnitude(record.depth),
                origin.map(u64::to_le_bytes).as_flattened(),
            ]);
            let time = known.or(needs_time.then_some(STAND_IN_TIME));
            let names = record.fields.iter().map(|field| indexable(&field.name));
            let is_renamed = names.clone().any(|name| matches!(name, Cow::Owned(_)));
            Self {
                record,
                platform: platform_name(&record.platform),
                time,
                time_text: time.map(|time| time.to_string()),
                message_id,
                sent,
                variant: variant as i64,
                renamed: is_renamed.then(|| names.collect()),
            }
        })
    }

    pub(super) fn readings(&self) -> impl Iterator<Item = Reading<'_>> {
        self.record.fields.iter().enumerate().map(|(index, field)| {
            let parameter = self.renamed.as_ref().map_or(&*field.name, |names| &names[index]);
            Reading { setting: self, parameter, field }
        })
    }

    /// Latitude, longitude and depth.
    pub fn place(&self) -> [Option<Number>; 3] {
        let Record { position, depth, .. } = *self.record;
        [position.map(|at| at.latitude), position.map(|at| at.longitude), depth]
    }
}

#[derive(Clone, Copy)]
pub(in crate::sink) struct Reading<'a> {
    pub setting: &'a Setting<'a>,
    pub parameter: &'a str,
    pub field: &'a Field,
}

impl<'a> Reading<'a> {
    pub(super) fn identity(&self) -> Identity<'a> {
        (&self.setting.platform, self.parameter, self.setting.time, self.setting.variant)
    }

    pub fn series(&self) -> (&'a str, &'a str) {
        (&self.setting.platform, self.parameter)
    }

    pub(super) fn standing(&self) -> Standing {
        let Setting { message_id, sent, .. } = *self.setting;
        Standing { sent, ..Standing::new(self.field.quality.as_str(), message_id) }
    }

    pub(super) fn has_message(&self) -> bool {
        self.setting.message_id.is_some()
    }

    pub fn number(&self) -> Option<Number> {
        match self.field.value {
            Value::Number(number) => Some(number),
            _ => None,
        }
    }

    /// The value as the station wrote it.
    pub fn text(&self) -> Option<Cow<'a, str>> {
        match &self.field.value {
            Value::Number(number) => Some(number.to_string().into()),
            Value::Text(text) => Some(without_nul(text)),
            Value::Missing => None,
        }
    }
}

pub(in crate::sink) fn is_storable(time: &Timestamp) -> bool {
    TIMES.contains(&time.as_second())
}

/// PostgreSQL refuses NUL in text, and SQLite's tools stop at it.
pub(in crate::sink) fn without_nul(text: &str) -> Cow<'_, str> {
    if text.contains('\0') { text.replace('\0', "\u{2400}").into() } else { text.into() }
}

/// Servers differ in how they spell a GOES address.
pub(in crate::sink) fn platform_name(id: &str) -> Cow<'_, str> {
    let is_address = id.len() == 8 && id.bytes().all(|byte| byte.is_ascii_hexdigit());
    if is_address && id.bytes().any(|byte| byte.is_ascii_lowercase()) {
        return id.to_ascii_uppercase().into();
    }
    indexable(id)
}

fn indexable(name: &str) -> Cow<'_, str> {
    let name = without_nul(name);
    if name.len() <= MAX_NAME_LEN {
        return name;
    }
    let start: String = name.chars().take(100).collect();
    format!("{start}~{:016x}", fingerprint(&[name.as_bytes()])).into()
}

/// The same for 10.2 and 10.20.
fn magnitude(number: Option<Number>) -> [u8; 8] {
    number.map_or([0xFF; 8], |number| number.to_f64().to_le_bytes())
}
