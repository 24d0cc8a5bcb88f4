//! One sensor's settings, and how they turn a number in a message into a reading.

use serde::Deserialize;

use super::encoding::{Encoding, NumberType};
use super::keys::Keys;
use super::time_column::TimeColumn;
use super::values::{self, Count};
use crate::{Field, Name, Number, Quality, Value};

/// A sensor, another column of a table, or a platform's defaults for them.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[serde(expecting = "a table of sensor settings")]
pub(crate) struct Sensor {
    #[serde(deserialize_with = "values::name")]
    pub name: Name,
    /// What the message calls it, if that is not its name.
    #[serde(deserialize_with = "values::label")]
    label: Option<Name>,
    #[serde(deserialize_with = "values::name")]
    pub unit: Name,
    /// Its SHEF parameter code, for the writers that need one.
    #[serde(deserialize_with = "values::shef")]
    pub shef: Option<Name>,
    #[serde(deserialize_with = "values::count")]
    pub count: Option<Count>,
    /// In place of `count`, the rows of an interleaved table that it is in: from 0, ascending.
    #[serde(deserialize_with = "values::rows")]
    pub rows: Option<Box<[u16]>>,
    /// Seconds between values, above 0.
    #[serde(deserialize_with = "values::interval")]
    pub interval: Option<i64>,
    /// Seconds from midnight UTC to one of the measurements.
    #[serde(deserialize_with = "values::seconds")]
    pub phase: Option<i64>,
    /// Seconds that a value is at least old when it is sent.
    #[serde(deserialize_with = "values::seconds")]
    pub delay: Option<i64>,
    pub order: Option<Order>,
    #[serde(deserialize_with = "values::encoding")]
    pub number: Option<Encoding>,
    signed: Option<bool>,
    /// In characters or bytes.
    #[serde(deserialize_with = "values::size")]
    width: Option<u16>,
    #[serde(deserialize_with = "values::size")]
    bits: Option<u16>,
    #[serde(deserialize_with = "values::number")]
    scale: Option<Number>,
    #[serde(deserialize_with = "values::number")]
    offset: Option<Number>,
    #[serde(deserialize_with = "values::limit")]
    min: Option<f64>,
    #[serde(deserialize_with = "values::limit")]
    pub max: Option<f64>,
    /// Numbers, as sent, that stand for no reading.
    #[serde(deserialize_with = "values::marks")]
    pub missing: Option<Box<[f64]>>,
    pub time: Option<TimeColumn>,
    /// How many columns side by side this stands for, if they are to be passed over.
    #[serde(deserialize_with = "values::skipped")]
    pub skip: u16,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Order {
    NewestFirst,
    OldestFirst,
}

impl Sensor {
    /// The keys that a platform may give as defaults.
    pub const DEFAULTS: [&str; 15] = [
        "count", "interval", "phase", "delay", "order", "number", "signed", "width", "bits",
        "unit", "scale", "offset", "min", "max", "missing",
    ];

    pub fn label(&self) -> &str {
        self.label.as_deref().unwrap_or(&self.name)
    }

    pub fn has_label(&self) -> bool {
        self.label.is_some()
    }

    /// False for a column that is passed over, or that only dates the others.
    pub fn gives_values(&self) -> bool {
        self.skip == 0 && (self.time.is_none() || !self.name.is_empty())
    }

    /// Whether it changes what a number says.
    pub fn converts(&self) -> bool {
        self.scale.is_some() || self.offset.is_some() || !self.unit.is_empty()
    }

    /// What `number` or `signed` says, if either is given.
    pub fn number_type(&self) -> Option<NumberType> {
        let by_sign = |is_signed| if is_signed { NumberType::Signed } else { NumberType::Unsigned };
        self.number.map(|number| number.number_type).or(self.signed.map(by_sign))
    }

    /// How many pseudobinary characters one value takes.
    pub fn characters(&self) -> Result<usize, &'static str> {
        let width = self.width.map_or(3, usize::from);
        if self.bits.is_some() || self.number.is_some_and(|number| number.bits.is_some()) {
            Err("`bits`, and a `number` like u16be, are for binary-table: pseudobinary has `width`")
        } else if self.skip == 0 && width > 10 {
            Err("`width` is over the limit of 10 characters")
        } else if self.skip == 0 && width != 3 && self.number_type() == Some(NumberType::Fp2) {
            Err("an fp2 number has a `width` of 3")
        } else {
            Ok(width)
        }
    }

    /// How many bits one value of a binary table takes.
    pub fn size_in_bits(&self) -> Result<usize, &'static str> {
        let by_name = self.number.and_then(|number| match number.number_type {
            NumberType::Fp2 => Some(16),
            _ => number.bits.map(usize::from),
        });
        let sizes = [by_name, self.bits.map(usize::from), self.width.map(|it| usize::from(it) * 8)];
        match sizes.into_iter().flatten().max() {
            None => Err("a `number` such as u8, i16be or f32le is needed, or `bits`"),
            Some(size) if sizes.into_iter().flatten().any(|other| other != size) => {
                Err("`number`, `bits` and `width` disagree on its size")
            }
            Some(65..) if self.skip == 0 => Err("it is over the limit of 64 bits"),
            Some(size) => Ok(size),
        }
    }

    /// Renames, scales and checks a field as it stood in the message.
    #[inline(always)]
    pub fn apply(&self, field: &mut Field) {
        if !self.name.is_empty() {
            field.name = self.name.clone();
        }
        if !self.unit.is_empty() {
            field.unit = self.unit.clone();
        }
        let Value::Number(raw) = field.value else { return };
        if self.missing.as_ref().is_some_and(|marks| marks.contains(&raw.to_f64())) {
            (field.value, field.quality) = (Value::Missing, Quality::Missing);
            return;
        }
        let Some(number) = self.scaled(raw) else {
            (field.value, field.quality) = (Value::Missing, Quality::Error);
            return;
        };
        field.value = number.into();
        if self.min.is_some_and(|min| number.to_f64() < min)
            || self.max.is_some_and(|max| number.to_f64() > max)
        {
            field.quality = Quality::OutOfLimits;
        }
    }

    #[inline]
    fn scaled(&self, raw: Number) -> Option<Number> {
        let product = self.scale.map_or(Some(raw), |scale| raw.times(scale))?;
        self.offset.map_or(Some(product), |offset| product.plus(offset))
    }

    /// Its own keys, and for the rest those of `defaults`.
    pub fn or(self, defaults: &Self) -> Self {
        let has_size = self.width.is_some() || self.bits.is_some();
        let has_sized_number = self.number.is_some_and(|number| number.bits.is_some());
        // Keys that say the same thing in different ways are taken from one side only.
        let (width, bits) = match has_size || has_sized_number {
            true => (self.width, self.bits),
            false => (defaults.width, defaults.bits),
        };
        let usual = defaults.number.filter(|number| number.bits.is_none() || !has_size);
        let (number, signed) = match (self.number, self.signed) {
            (None, None) => (usual, defaults.signed),
            (None, Some(is_signed)) => (usual.and_then(|it| it.with_sign(is_signed)), self.signed),
            own => own,
        };
        let count = self.count.or(self.count_of_rows()).or(defaults.count);
        Self {
            unit: if self.unit.is_empty() { defaults.unit.clone() } else { self.unit },
            count,
            interval: self.interval.or(defaults.interval),
            phase: self.phase.or(defaults.phase),
            delay: self.delay.or(defaults.delay),
            order: self.order.or(defaults.order),
            scale: self.scale.or(defaults.scale),
            offset: self.offset.or(defaults.offset),
            min: self.min.or(defaults.min),
            max: self.max.or(defaults.max),
            missing: self.missing.or_else(|| defaults.missing.clone()),
            number,
            signed,
            width,
            bits,
            ..self
        }
    }

    fn count_of_rows(&self) -> Option<Count> {
        self.rows.as_ref().map(|rows| Count::Exactly(rows.len() as u16))
    }

    /// The same defaults for a column that may hold some other quantity than the sensors do.
    pub fn without_scale(&self) -> Self {
        let unit = Name::default();
        Self { unit, scale: None, offset: None, min: None, max: None, ..self.clone() }
    }

    /// Those of its keys that only some formats honour.
    pub fn keys(&self) -> Keys {
        Keys::given([
            (Keys::LABEL, self.label.is_some()),
            (Keys::COUNT, self.count.is_some()),
            (Keys::ROWS, self.rows.is_some()),
            (Keys::INTERVAL, self.interval.is_some()),
            (Keys::PHASE, self.phase.is_some()),
            (Keys::DELAY, self.delay.is_some()),
            (Keys::ORDER, self.order.is_some()),
            (Keys::NUMBER, self.number.is_some()),
            (Keys::SIGNED, self.signed.is_some()),
            (Keys::WIDTH, self.width.is_some()),
            (Keys::BITS, self.bits.is_some()),
            (Keys::TIME, self.time.is_some()),
            (Keys::SCALE, self.scale.is_some()),
            (Keys::OFFSET, self.offset.is_some()),
            (Keys::MIN, self.min.is_some()),
            (Keys::MAX, self.max.is_some()),
            (Keys::MISSING, self.missing.is_some()),
        ])
    }

    /// Finds settings that cannot work together.
    pub fn check(&self) -> Result<(), &'static str> {
        let has_sign = self.number_type().map(|it| it != NumberType::Unsigned);
        if self.min.zip(self.max).is_some_and(|(min, max)| min > max) {
            Err("`min` is above `max`")
        } else if self.scale.is_some_and(|scale| scale.to_f64() == 0.0) {
            Err("`scale` is 0, which would erase every value")
        } else if self.signed.is_some() && self.signed != has_sign {
            Err("`signed` and `number` disagree")
        } else if self.rows.is_some() && self.count != self.count_of_rows() {
            Err("`count` and `rows` disagree")
        } else if self.time.is_some() && self.skip > 0 {
            Err("a column cannot have both `time` and `skip`")
        } else if self.time.is_some() && (self.scale.is_some() || self.offset.is_some()) {
            Err("a `time` column has no `scale` or `offset`")
        } else {
            Ok(())
        }
    }
}
