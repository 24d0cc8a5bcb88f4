//! Which of a message's values share a record, and in what order the records come.

use std::mem::replace;

use crate::{Field, Name, Value};

/// What a record describes. Records of one time come in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Alarm,
    Event,
    Maximum,
    Minimum,
    /// Values measured at a time that the message gives.
    Observation,
    /// Values that the message does not date. They get the minute of the transmission.
    Status,
}

impl Kind {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Alarm => "alarm",
            Self::Event => "event",
            Self::Maximum => "maximum",
            Self::Minimum => "minimum",
            Self::Observation => "observation",
            Self::Status => "status",
        }
    }
}

/// Sorted in place of a field, which is several times the size.
#[derive(Clone, Copy)]
pub(super) struct Key {
    /// Unix seconds, or [`Key::UNDATED`].
    pub time: i64,
    pub kind: Kind,
    /// The field's place in the order read. No payload has 2^32 values.
    pub index: u32,
}

impl Key {
    /// Before every time, and not itself a time.
    pub const UNDATED: i64 = i64::MIN;
}

/// The keys of each record, oldest first, and within a record in the order read.
pub(super) fn by_record(keys: &mut [Key]) -> impl Iterator<Item = &[Key]> + Clone {
    // Most loggers send the newest first, and a short list sorts fastest when nearly in order.
    if matches!(keys, [first, second, ..] if first.time > second.time) {
        keys.reverse();
    }
    // One number compares faster than three.
    keys.sort_unstable_by_key(|key| {
        i128::from(key.time) << 64 | (key.kind as i128) << 32 | i128::from(key.index)
    });
    keys.chunk_by(|a, b| a.time == b.time && a.kind == b.kind)
}

/// Moves one record's fields out of `all`.
pub(super) fn take_fields(keys: &[Key], all: &mut [Field]) -> Vec<Field> {
    let blank = || Field::new(Name::default(), Value::Missing, Name::default());
    let mut fields: Vec<_> =
        keys.iter().map(|key| replace(&mut all[key.index as usize], blank())).collect();
    number_repeats(&mut fields);
    fields
}

/// Storage tells readings apart by name, so a second `HG` at one time becomes `HG#2`.
fn number_repeats(fields: &mut [Field]) {
    let mut marks = 0;
    for place in 0..fields.len() {
        let (earlier, name) = (&fields[..place], &fields[place].name);
        let may_be_repeat = marks & mark(name) != 0;
        marks |= mark(name);
        if may_be_repeat && earlier.iter().any(|other| other.name == *name) {
            let suffix = |other: &Field| {
                other.name.strip_prefix(name.as_str())?.strip_prefix('#')?.parse::<u64>().ok()
            };
            let last = earlier.iter().filter_map(suffix).max().unwrap_or(1);
            fields[place].name = smol_str::format_smolstr!("{name}#{}", u128::from(last) + 1);
            marks |= mark(&fields[place].name);
        }
    }
}

/// One bit, the same for equal names. It spares most names a comparison with all before them.
fn mark(name: &str) -> u64 {
    let byte = |byte: Option<&u8>| byte.map_or(0, |&byte| usize::from(byte));
    1 << ((byte(name.as_bytes().first()) * 4 + byte(name.as_bytes().last()) + name.len()) % 64)
}
