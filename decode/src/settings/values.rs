//! Reads the values of keys, and says what was expected of a bad one.

use jiff::SignedDuration;
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use toml::Value;

use super::encoding::Encoding;
use crate::{Name, Number};

const MAX_COUNT: usize = 10_000;
const MAX_SECONDS: i64 = 366 * 86_400;

/// How many values a sensor has in each message.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Count {
    Exactly(u16),
    /// As many as the message holds.
    All,
}

pub(super) fn name<'de, D: Deserializer<'de>>(input: D) -> Result<Name, D::Error> {
    String::deserialize(input).map(Name::from)
}

pub(super) fn label<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Name>, D::Error> {
    String::deserialize(input).map(|label| Some(label.trim().into()))
}

pub(super) fn shef<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Name>, D::Error> {
    let code = String::deserialize(input)?.trim().to_ascii_uppercase();
    let is_code = (2..=8).contains(&code.len()) && code.bytes().all(|b| b.is_ascii_alphanumeric());
    let expected = || Error::custom(r#"expected a SHEF code such as "HG" or "HGIRZ""#);
    is_code.then(|| Some(code.into())).ok_or_else(expected)
}

pub(crate) fn number<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Number>, D::Error> {
    let number = Number::parse(f64::deserialize(input)?.to_string());
    number.map(Some).ok_or_else(|| Error::custom("expected a finite number"))
}

pub(super) fn limit<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f64>, D::Error> {
    let limit = Some(f64::deserialize(input)?).filter(|limit| !limit.is_nan());
    limit.map(Some).ok_or_else(|| Error::custom("expected a number"))
}

/// A list of numbers, or one alone.
pub(super) fn marks<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Box<[f64]>>, D::Error> {
    const MAX_MARKS: usize = 16;
    let marks = match Value::deserialize(input)? {
        Value::Array(marks) => marks,
        mark => vec![mark],
    };
    let number = |mark: &Value| mark.as_float().or(mark.as_integer().map(|mark| mark as f64));
    let marks: Option<Box<[f64]>> = marks.iter().map(number).collect();
    marks.filter(|marks| marks.len() <= MAX_MARKS).map(Some).ok_or_else(|| {
        Error::custom(format!("expected up to {MAX_MARKS} numbers, such as [-9999]"))
    })
}

pub(super) fn encoding<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Encoding>, D::Error> {
    String::deserialize(input)?.parse().map(Some).map_err(Error::custom)
}

fn positive(value: &Value) -> Option<u16> {
    let number = u16::try_from(value.as_integer()?).ok()?;
    (1..=MAX_COUNT).contains(&number.into()).then_some(number)
}

pub(super) fn size<'de, D: Deserializer<'de>>(input: D) -> Result<Option<u16>, D::Error> {
    let size = positive(&Value::deserialize(input)?);
    size.map(Some).ok_or_else(|| Error::custom(format!("expected 1 to {MAX_COUNT}")))
}

pub(super) fn count<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Count>, D::Error> {
    let count = match Value::deserialize(input)? {
        Value::String(word) if word.eq_ignore_ascii_case("all") => Some(Count::All),
        other => positive(&other).map(Count::Exactly),
    };
    count.map(Some).ok_or_else(|| Error::custom(format!("expected 1 to {MAX_COUNT}, or \"all\"")))
}

/// Users count rows from 1.
pub(super) fn rows<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Box<[u16]>>, D::Error> {
    let from_0 = |rows: &Vec<Value>| rows.iter().map(|row| Some(positive(row)? - 1)).collect();
    let rows: Option<Box<[u16]>> = Value::deserialize(input)?.as_array().and_then(from_0);
    rows.filter(|rows| !rows.is_empty() && rows.is_sorted_by(|a, b| a < b)).map(Some).ok_or_else(
        || Error::custom(format!("expected ascending rows from 1 to {MAX_COUNT}, such as [1, 5]")),
    )
}

pub(super) fn skipped<'de, D: Deserializer<'de>>(input: D) -> Result<u16, D::Error> {
    let value = Value::deserialize(input)?;
    let skipped = value.as_bool().map(u16::from).or_else(|| positive(&value));
    skipped.ok_or_else(|| Error::custom(format!("expected true, or 1 to {MAX_COUNT} columns")))
}

pub(super) fn seconds<'de, D: Deserializer<'de>>(input: D) -> Result<Option<i64>, D::Error> {
    let text = String::deserialize(input).unwrap_or_default().to_ascii_lowercase();
    let days = text.strip_suffix('d').and_then(|days| days.trim().parse::<u16>().ok());
    let duration = days.map(|days| SignedDuration::from_hours(24 * i64::from(days)));
    duration
        .or_else(|| text.parse().ok())
        .filter(|duration| duration.subsec_nanos() == 0)
        .map(|duration| duration.as_secs())
        .filter(|seconds| (0..=MAX_SECONDS).contains(seconds))
        .map(Some)
        .ok_or_else(|| {
            Error::custom(r#"expected a time such as "30s", "15m" or "1h", up to "366d""#)
        })
}

pub(super) fn interval<'de, D: Deserializer<'de>>(input: D) -> Result<Option<i64>, D::Error> {
    match seconds(input)? {
        Some(0) => Err(Error::custom("expected a time above 0")),
        interval => Ok(interval),
    }
}
