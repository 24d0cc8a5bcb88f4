//! The one shape that every format decodes to.

use std::ops::{Range, RangeInclusive};

use jiff::Timestamp;

use crate::Number;

/// A short string that is cheap to clone.
pub type Name = smol_str::SmolStr;

/// Values that share a platform, a kind, a time, a position and a depth.
///
/// Storage takes platform, kind, time, position, depth and field name together as the identity of
/// a reading, so a decoder never gives two different readings the same six.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Record {
    /// The id in the message or report; empty if it has none.
    pub platform: Name,
    /// The station's name; empty unless the settings or the message give one.
    pub station: Name,
    /// What the record describes, such as `observation`, `profile` or `engineering`.
    pub kind: Name,
    /// When the values were measured.
    pub time: Option<Timestamp>,
    /// For a series whose times fall between seconds, the decimals to print with every one of
    /// them, so that a reader finds one form. It is no part of a reading's identity.
    pub time_decimals: u8,
    /// Where they were measured.
    pub position: Option<Position>,
    /// The position is the station's, from its settings. It is then no part of a reading's identity,
    /// so that correcting it makes no reading appear twice.
    pub is_position_fixed: bool,
    /// Metres below the surface.
    pub depth: Option<Number>,
    /// The values.
    pub fields: Vec<Field>,
}

/// How the time is printed makes no difference.
impl PartialEq for Record {
    fn eq(&self, other: &Self) -> bool {
        let Self {
            platform,
            station,
            kind,
            time,
            time_decimals: _,
            position,
            is_position_fixed,
            depth,
            fields,
        } = self;
        (platform, station, kind, time)
            == (&other.platform, &other.station, &other.kind, &other.time)
            && *is_position_fixed == other.is_position_fixed
            && (position, depth, fields) == (&other.position, &other.depth, &other.fields)
    }
}

impl Record {
    /// A record with no fields yet.
    #[inline]
    pub fn new(kind: &'static str, time: Option<Timestamp>) -> Self {
        Self::of_station(Name::default(), Name::default(), kind, time, Vec::new())
    }

    /// A record with no position or depth.
    #[inline]
    pub(crate) fn of_station(
        platform: Name,
        station: Name,
        kind: &'static str,
        time: Option<Timestamp>,
        fields: Vec<Field>,
    ) -> Self {
        Self {
            platform,
            station,
            kind: Name::new_static(kind),
            time,
            time_decimals: 0,
            position: None,
            is_position_fixed: false,
            depth: None,
            fields,
        }
    }

    /// The first field with this name.
    pub fn field(&self, name: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.name == name)
    }
}

/// Signed degrees: north and east are positive, and longitude runs from -180 to 180.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Position {
    /// Degrees north.
    pub latitude: Number,
    /// Degrees east.
    pub longitude: Number,
}

/// One named value.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Field {
    /// The sensor's name or label.
    pub name: Name,
    /// The reading.
    pub value: Value,
    /// Empty where neither the format nor the settings give one.
    pub unit: Name,
    /// How far the reading can be trusted.
    pub quality: Quality,
    /// The bytes of the payload that it was read from, where the decoder says.
    pub source: Option<Range<u32>>,
}

impl Field {
    /// A good value, or a missing one.
    #[inline]
    pub fn new(name: impl Into<Name>, value: impl Into<Value>, unit: impl Into<Name>) -> Self {
        let value = value.into();
        let quality =
            if matches!(value, Value::Missing) { Quality::Missing } else { Quality::Good };
        Self { name: name.into(), value, unit: unit.into(), quality, source: None }
    }

    /// Marks a good value as suspect. Any other quality says more, and stays.
    pub(crate) fn doubt(&mut self) {
        if self.quality == Quality::Good {
            self.quality = Quality::Suspect;
        }
    }

    /// Marks a number outside `limits`, whatever else is doubted about it.
    #[must_use]
    pub(crate) fn limited(mut self, limits: RangeInclusive<f64>) -> Self {
        if matches!(self.value, Value::Number(number) if !limits.contains(&number.to_f64())) {
            self.quality = Quality::OutOfLimits;
        }
        self
    }

    /// The same field, noting which bytes of the payload it was read from.
    #[must_use]
    #[inline]
    pub fn read_from(mut self, bytes: Range<usize>) -> Self {
        self.source =
            u32::try_from(bytes.start).and_then(|start| Ok(start..u32::try_from(bytes.end)?)).ok();
        self
    }
}

/// A reading.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    /// A measurement, count or code.
    Number(Number),
    /// Words, or bytes in hex.
    Text(Name),
    /// Nothing usable; the quality says why.
    Missing,
}

impl From<Number> for Value {
    fn from(number: Number) -> Self {
        Self::Number(number)
    }
}

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Self::Number(number.into())
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Missing, Into::into)
    }
}

/// A missing value prints as nothing.
impl std::fmt::Display for Value {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => f.write_str(text),
            Self::Missing => Ok(()),
        }
    }
}

/// How far a value can be trusted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quality {
    /// Nothing is known against it.
    Good,
    /// Outside the sensor's limits, or clipped.
    OutOfLimits,
    /// From a message with parity errors, or flagged as doubtful by its own format.
    Suspect,
    /// The station said that it has no reading.
    Missing,
    /// The bytes in its place could not be read.
    Error,
}

impl Quality {
    /// The word used in CSV, JSON and SQL.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::OutOfLimits => "out-of-limits",
            Self::Suspect => "suspect",
            Self::Missing => "missing",
            Self::Error => "error",
        }
    }
}
