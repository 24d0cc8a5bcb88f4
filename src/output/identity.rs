//! How a reading is spelt and ranked, in every sink and in merged output alike.

use std::borrow::Cow;
use std::ops::Range;

use jiff::Timestamp;
use readout_decode::{Number, Quality};

/// From best to worst.
pub(crate) const QUALITIES: [Quality; 5] =
    [Quality::Good, Quality::OutOfLimits, Quality::Suspect, Quality::Error, Quality::Missing];
/// The years 1 to 9999, in Unix seconds: what every database and its drivers can hold.
pub(crate) const STORABLE_SECONDS: Range<i64> = -62_135_596_800..253_402_300_800;

/// Its place in [`QUALITIES`].
pub(super) fn rank(quality: Quality) -> u8 {
    QUALITIES.iter().position(|&known| known == quality).unwrap_or(QUALITIES.len()) as u8
}

/// Reads the word in any letter case.
pub(crate) fn parse_quality(word: &str) -> Result<Quality, String> {
    let known = QUALITIES.into_iter().find(|it| it.as_str().eq_ignore_ascii_case(word.trim()));
    known
        .ok_or_else(|| format!("a quality is one of {}", QUALITIES.map(Quality::as_str).join(", ")))
}

pub(crate) fn is_storable(time: &Timestamp) -> bool {
    STORABLE_SECONDS.contains(&time.as_second())
}

/// PostgreSQL refuses NUL in text, and SQLite's tools stop at it.
pub(crate) fn without_nul(text: &str) -> Cow<'_, str> {
    if text.bytes().any(|byte| byte == 0) {
        text.replace('\0', "\u{2400}").into()
    } else {
        text.into()
    }
}

/// Servers differ in how they spell a GOES address.
pub(crate) fn platform_name(id: &str) -> Cow<'_, str> {
    let is_address = || id.len() == 8 && id.bytes().all(|byte| byte.is_ascii_hexdigit());
    if id.bytes().any(|byte| byte.is_ascii_lowercase()) && is_address() {
        return id.to_ascii_uppercase().into();
    }
    id.into()
}

/// Reads what a number printed as. `Number::parse` alone would round off a nineteenth digit.
pub(crate) fn exact_number(text: &str) -> Option<Number> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    match ([whole, fraction].concat().parse(), fraction.len().try_into()) {
        (Ok(digits), Ok(decimals)) => Some(Number::new(digits, decimals)),
        _ => Number::parse(text),
    }
}
