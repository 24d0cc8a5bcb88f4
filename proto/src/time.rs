//! The day-of-year time spellings that DDS uses. All are UTC.

use jiff::Timestamp;
use jiff::tz::Offset;

/// Reads one to nine ASCII digits and nothing else.
pub fn digits(text: &[u8]) -> Option<u32> {
    if text.is_empty() || text.len() > 9 {
        return None;
    }
    text.iter()
        .try_fold(0, |sum, byte| byte.is_ascii_digit().then(|| sum * 10 + u32::from(byte - b'0')))
}

/// Two-digit years below 70 are 20YY, the rest 19YY. Longer years stand as written.
pub fn full_year(year: u32) -> u32 {
    match year {
        0..70 => year + 2000,
        70..100 => year + 1900,
        _ => year,
    }
}

/// Unix seconds at which a year from 1 to 9999 begins.
pub(crate) fn year_start(year: u32) -> Option<i64> {
    let past = i64::from(year) - 1;
    let days = past * 365 + past / 4 - past / 100 + past / 400 - 719_162;
    (1..=9999).contains(&year).then_some(days * 86_400)
}

/// A time from its parts, or `None` if one is out of range. A leap second is let through.
pub fn from_day_of_year(
    year: u32,
    day: u32,
    hour: u32,
    minute: u32,
    second: u32,
) -> Option<Timestamp> {
    let is_leap = year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400));
    if day == 0 || day > 365 + u32::from(is_leap) || hour > 23 || minute > 59 || second > 60 {
        return None;
    }
    let into_year = (day - 1) * 86_400 + hour * 3600 + minute * 60 + second;
    Timestamp::from_second(year_start(year)? + i64::from(into_year)).ok()
}

/// Reads `YYDDDHHMMSS`, or the same with three more digits of milliseconds.
pub fn parse_compact(text: &[u8]) -> Option<Timestamp> {
    let millis = match text.len() {
        11 => 0,
        14 => digits(&text[11..])?,
        _ => return None,
    };
    let part = |from: usize, to: usize| digits(&text[from..to]);
    let year = full_year(part(0, 2)?);
    with_millis(
        from_day_of_year(year, part(2, 5)?, part(5, 7)?, part(7, 9)?, part(9, 11)?)?,
        millis,
    )
}

/// Writes `YYDDDHHMMSS`.
pub fn compact(time: Timestamp) -> String {
    time.strftime("%y%j%H%M%S").to_string()
}

/// Reads `YYYY/DDD HH:MM:SS[.mmm]`. A `-` may stand for the blank, as in outage requests.
pub fn parse_long(text: &str) -> Option<Timestamp> {
    let text = text.trim_ascii().as_bytes();
    let millis = match text.len() {
        17 => 0,
        21 if text[17] == b'.' => digits(&text[18..])?,
        _ => return None,
    };
    if !matches!([text[4], text[8], text[11], text[14]], [b'/', b' ' | b'-', b':', b':']) {
        return None;
    }
    let part = |from: usize, to: usize| digits(&text[from..to]);
    let whole =
        from_day_of_year(part(0, 4)?, part(5, 8)?, part(9, 11)?, part(12, 14)?, part(15, 17)?)?;
    with_millis(whole, millis)
}

/// Writes `YYYY/DDD HH:MM:SS`.
pub fn long(time: Timestamp) -> String {
    time.strftime("%Y/%j %H:%M:%S").to_string()
}

/// Writes `YYYY/DDD HH:MM:SS.mmm` without allocating: an extended block holds hundreds.
pub fn long_millis(time: Timestamp) -> [u8; 21] {
    let civil = Offset::UTC.to_datetime(time);
    let mut text = *b"0000/000 00:00:00.000";
    let parts = [
        (0..4, civil.year()),
        (5..8, civil.day_of_year()),
        (9..11, civil.hour().into()),
        (12..14, civil.minute().into()),
        (15..17, civil.second().into()),
        (18..21, civil.millisecond()),
    ];
    for (place, value) in parts {
        let mut rest = value.unsigned_abs();
        for digit in text[place].iter_mut().rev() {
            *digit = b'0' + (rest % 10) as u8;
            rest /= 10;
        }
    }
    text
}

fn with_millis(whole: Timestamp, millis: u32) -> Option<Timestamp> {
    Timestamp::from_millisecond(whole.as_second() * 1000 + i64::from(millis)).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn compact_times_follow_the_calendar() {
        let read = |text: &str| parse_compact(text.as_bytes()).map(|time| time.to_string());
        assert_eq!(read("22105052000").unwrap(), "2022-04-15T05:20:00Z");
        assert_eq!(read("19137211051928").unwrap(), "2019-05-17T21:10:51.928Z");
        assert_eq!(read("00366235959").unwrap(), "2000-12-31T23:59:59Z");
        assert_eq!(read("70001000000").unwrap(), "1970-01-01T00:00:00Z");
        for bad in ["23366000000", "23000000000", "23001240000", "2300100000", "23001 00000"] {
            assert_eq!(read(bad), None, "{bad}");
        }
    }

    #[test]
    fn long_times_keep_milliseconds() {
        let time = parse_long("2024/204 15:33:52.025").unwrap();
        assert_eq!(time.to_string(), "2024-07-22T15:33:52.025Z");
        assert_eq!(&long_millis(time), b"2024/204 15:33:52.025");
        assert_eq!(long(time), "2024/204 15:33:52");
    }
}
