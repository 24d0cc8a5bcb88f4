//! How profilers write times, positions and labels, turned into ours.

use std::collections::HashMap;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;
use smol_str::format_smolstr;

use crate::{Field, Name, Number};

/// Reads a UTC time by a `strptime` pattern.
pub(super) fn utc(pattern: &str, text: &str) -> Option<Timestamp> {
    Offset::UTC.to_timestamp(DateTime::strptime(pattern, text).ok()?).ok()
}

/// Degrees rounded to a millionth, which is about 0.1 m.
pub(super) fn round_degrees(degrees: f64) -> Option<Number> {
    Number::from_f64((degrees * 1e6).round() / 1e6)
}

/// Signed degrees from whole degrees, minutes and `N`, `S`, `E` or `W`. `None` if out of range.
pub(super) fn from_minutes(degrees: u8, minutes: f64, hemisphere: char) -> Option<Number> {
    let (sign, limit) = match hemisphere.to_ascii_uppercase() {
        'N' => (1.0, 90.0),
        'S' => (-1.0, 90.0),
        'E' => (1.0, 180.0),
        'W' => (-1.0, 180.0),
        _ => return None,
    };
    let size = f64::from(degrees) + minutes / 60.0;
    ((0.0..60.0).contains(&minutes) && size <= limit).then(|| round_degrees(sign * size))?
}

/// Splits the hemisphere off an angle, if it is one of the two upper-case letters in `allowed`.
pub(super) fn split_hemisphere(angle: &str, allowed: [char; 2]) -> Option<(&str, char)> {
    let mut characters = angle.trim().chars();
    let hemisphere = characters.next_back()?.to_ascii_uppercase();
    allowed.contains(&hemisphere).then(|| (characters.as_str().trim_end(), hemisphere))
}

/// A label as a field name: `Vbatt peak min` becomes `vbatt_peak_min`.
pub(super) fn snake_case(label: &str) -> Name {
    let words = label.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_lowercase().into()
}

/// What follows `prefix`, which may be in any letter case.
pub(super) fn after<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}

/// The lines that are not blank, trimmed, each with its number.
pub(super) fn numbered_lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty())
}

/// Numbers the repeats among fields whose names come from the input: `event`, `event-2`.
pub(super) fn number_repeats(fields: &mut [Field]) {
    let mut seen: HashMap<Name, u32> = HashMap::new();
    for field in fields {
        let count = seen.entry(field.name.clone()).or_default();
        *count += 1;
        if *count > 1 {
            field.name = format_smolstr!("{}-{count}", field.name);
        }
    }
}
