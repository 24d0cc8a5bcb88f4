//! Times and positions, checked before they go into a record.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use crate::{Number, Position};

/// Year, month, day, hour, minute and second as a time without a zone.
pub(super) fn civil(parts: [u32; 6]) -> Result<DateTime, String> {
    let [year, month, day, hour, minute, second] = parts;
    let small = |part: u32| i8::try_from(part).unwrap_or(i8::MAX);
    let full_year = i16::try_from(year).unwrap_or(i16::MAX);
    DateTime::new(full_year, small(month), small(day), small(hour), small(minute), small(second), 0)
        .map_err(|_| {
            format!(
                "impossible date {year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}"
            )
        })
}

/// [`civil`], taken as UTC.
pub(super) fn utc(parts: [u32; 6]) -> Result<Timestamp, String> {
    let time = civil(parts)?;
    Offset::UTC.to_timestamp(time).map_err(|_| format!("impossible date {time}"))
}

pub(super) fn position(latitude: Number, longitude: Number) -> Result<Position, String> {
    if latitude.to_f64().abs() > 90.0 || longitude.to_f64().abs() > 180.0 {
        return Err(format!("impossible position {latitude}, {longitude}"));
    }
    Ok(Position { latitude, longitude })
}
