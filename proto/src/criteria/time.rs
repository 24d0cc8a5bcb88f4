//! Every way to write a time in criteria.

use std::str::FromStr;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use crate::text::quote;
use crate::{Malformed, time};

const DAY: i64 = 86_400;
/// Each unit's seconds, the start of its long names, and its short names.
const UNITS: [(i64, &str, &[&str]); 7] = [
    (1, "sec", &["s"]),
    (60, "min", &["m"]),
    (3600, "hour", &["h", "hr", "hrs"]),
    (DAY, "day", &["d"]),
    (7 * DAY, "week", &["w", "wk", "wks"]),
    (30 * DAY, "month", &["mo"]),
    (365 * DAY, "year", &["y", "yr", "yrs"]),
];

/// A time in criteria, which may depend on when they are used. All are UTC.
///
/// Reads `last`; `now`, `now - 1 hour 30 minutes`, `now-48.0 hours`, or just `90m` for that long
/// ago; `HH:MM[:SS]`, `DDD HH:MM[:SS] [YYYY]`, `YYYY/DDD HH:MM[:SS]`; `YYYY/MM/DD [HH:MM[:SS]]`;
/// and ISO 8601, with or without a time or an offset.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeSpec {
    /// Where this user's last retrieval from the server stopped.
    Last,
    /// This many seconds after now; negative for the past.
    Relative(i64),
    /// A fixed instant.
    At(Timestamp),
    /// This many seconds after the last midnight.
    Today(i64),
    /// This many seconds after the last New Year.
    ThisYear(i64),
}

impl TimeSpec {
    /// The instant meant, in whole seconds. `None` for [`TimeSpec::Last`], which only a server knows.
    pub fn resolve(self, now: Timestamp) -> Option<Timestamp> {
        let (base, offset) = match self {
            Self::Last => return None,
            Self::Relative(seconds) => (now.as_second(), seconds),
            Self::At(time) => (time.as_second(), 0),
            Self::Today(seconds) => (now.as_second().div_euclid(DAY) * DAY, seconds),
            Self::ThisYear(seconds) => (
                time::year_start(Offset::UTC.to_datetime(now).year().unsigned_abs().into())
                    .unwrap_or(0),
                seconds,
            ),
        };
        let second = base.saturating_add(offset).clamp(0, Timestamp::MAX.as_second());
        Timestamp::from_second(second).ok()
    }

    /// The spelling that every server reads. Relative times stay relative to the server's clock.
    pub(super) fn to_text(self, now: Timestamp) -> String {
        match self {
            Self::Last => "last".into(),
            Self::Relative(0) => "now".into(),
            Self::Relative(seconds) => {
                let units = [(DAY, "days"), (3600, "hours"), (60, "minutes")];
                let (size, unit) = units
                    .into_iter()
                    .find(|(size, _)| seconds % size == 0)
                    .unwrap_or((1, "seconds"));
                format!(
                    "now {} {} {unit}",
                    if seconds < 0 { '-' } else { '+' },
                    (seconds / size).unsigned_abs()
                )
            }
            _ => time::long(self.resolve(now).unwrap_or(now)),
        }
    }
}

impl From<Timestamp> for TimeSpec {
    fn from(time: Timestamp) -> Self {
        Self::At(time)
    }
}

impl FromStr for TimeSpec {
    type Err = Malformed;

    fn from_str(text: &str) -> Result<Self, Malformed> {
        let lower = text.trim().to_ascii_lowercase();
        let time = match lower.strip_prefix("now").map(str::trim_start) {
            None if lower == "last" => Some(Self::Last),
            None => iso(text.trim()).or_else(|| day_of_year(&lower)).or_else(|| ago(&lower)),
            Some("") => Some(Self::Relative(0)),
            Some(rest) => match rest.split_at_checked(1) {
                Some(("+", rest)) => seconds(rest).map(Self::Relative),
                Some(("-", rest)) => ago(rest),
                _ => None,
            },
        };
        time.ok_or_else(|| {
            let examples =
                "try \"now - 2 hours\", \"2026/354 00:40:00\" or \"2026-12-20T00:40:00Z\"";
            Malformed::new(format!("{} is not a time; {examples}", quote(text)))
        })
    }
}

fn ago(text: &str) -> Option<TimeSpec> {
    seconds(text).map(|seconds| TimeSpec::Relative(-seconds))
}

/// The sum of one or more counts, each with its unit.
fn seconds(text: &str) -> Option<i64> {
    let mut rest = text.trim();
    let mut total = 0.0;
    loop {
        let (count, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.')?);
        let after = after.trim_start();
        let (unit, after) =
            after.split_at(after.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(after.len()));
        let (size, ..) = UNITS
            .iter()
            .find(|(_, long, short)| unit.starts_with(long) || short.contains(&unit))?;
        total += count.parse::<f64>().ok()? * *size as f64;
        rest = after.trim_start();
        if rest.is_empty() {
            return (total < 1e12).then_some(total.round() as i64);
        }
    }
}

fn iso(text: &str) -> Option<TimeSpec> {
    if !text.get(..4)?.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let civil = text.trim_end_matches(['Z', 'z']).trim_end_matches("UTC").trim_end();
    let in_utc = || Offset::UTC.to_timestamp(civil.parse::<DateTime>().ok()?).ok();
    text.parse().ok().or_else(in_utc).map(TimeSpec::At)
}

/// OpenDCS's forms, and calendar dates with slashes. Fields that are too great roll over.
fn day_of_year(text: &str) -> Option<TimeSpec> {
    // OpenDCS ignores a trailing word such as a zone name.
    let is_word = |piece: &&str| piece.bytes().all(|byte| byte.is_ascii_alphabetic());
    let mut pieces: Vec<&str> =
        text.split([' ', '\t', '/', '-']).filter(|piece| !piece.is_empty()).collect();
    if !text.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let has_clock = text.contains(':');
    let is_utc = pieces
        .iter()
        .filter(|piece| is_word(piece))
        .all(|word| matches!(*word, "utc" | "gmt" | "z"));
    if pieces.iter().any(|piece| matches!(*piece, "am" | "pm")) {
        return None;
    }
    pieces.retain(|piece| !(has_clock && is_word(piece)));
    let clock_at = pieces.iter().position(|piece| piece.contains(':')).unwrap_or(pieces.len());
    let numbers = |pieces: &[&str]| {
        pieces.iter().map(|piece| time::digits(piece.as_bytes())).collect::<Option<Vec<u32>>>()
    };
    let (before, after) =
        (numbers(&pieces[..clock_at])?, numbers(pieces.get(clock_at + 1..).unwrap_or_default())?);
    let clock =
        pieces.get(clock_at).map_or("0:0", |clock| clock.split('.').next().unwrap_or(clock));
    let clock = match *numbers(&clock.split(':').collect::<Vec<_>>())? {
        [hour, minute] => i64::from(hour) * 3600 + i64::from(minute) * 60,
        [hour, minute, second] => {
            i64::from(hour) * 3600 + i64::from(minute) * 60 + i64::from(second)
        }
        _ => return None,
    };
    let into_year = |day: u32| (i64::from(day) - 1) * DAY + clock;
    let at = |second: i64| Timestamp::from_second(second).ok().map(TimeSpec::At);
    match (before.as_slice(), after.as_slice()) {
        ([], []) if has_clock => Some(TimeSpec::Today(clock)),
        (&[day], []) if has_clock => Some(TimeSpec::ThisYear(into_year(day))),
        (&[year, day], []) | (&[day], &[year])
            if has_clock || (year >= 1000 && pieces[1].len() == 3) =>
        {
            // `12/20 10:00` is a month and a day to most people, but year 12 to OpenDCS, which wins.
            at(time::year_start(time::full_year(year))? + into_year(day))
        }
        (&[year @ 1000..=9999, month @ 1..=12, day @ 1..=31], []) if is_utc => {
            let date = jiff::civil::Date::new(year as i16, month as i8, day as i8).ok()?;
            at(time::year_start(year)? + into_year(date.day_of_year().unsigned_abs().into()))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_resolves() {
        let now = "2026-12-20T01:02:03.9Z".parse().unwrap();
        let cases = [
            ("NOW", "2026-12-20T01:02:03Z"),
            ("now - 1 hour", "2026-12-20T00:02:03Z"),
            ("now-90min", "2026-12-19T23:32:03Z"),
            ("90m", "2026-12-19T23:32:03Z"),
            ("now - 1 week 3 days 20 minutes", "2026-12-10T00:42:03Z"),
            ("now - 48.0 hours", "2026-12-18T01:02:03Z"),
            ("now + 1.5 Hours", "2026-12-20T02:32:03Z"),
            ("now - 1 month", "2026-11-20T01:02:03Z"),
            ("now - 100 years", "1970-01-01T00:00:00Z"),
            ("7:05", "2026-12-20T07:05:00Z"),
            ("24:00", "2026-12-21T00:00:00Z"),
            ("32 10:00:01", "2026-02-01T10:00:01Z"),
            ("32 10:00 2014", "2014-02-01T10:00:00Z"),
            ("2014/001 17:48 EST", "2014-01-01T17:48:00Z"),
            ("00 366 0:0", "2000-12-31T00:00:00Z"),
            ("2019/137", "2019-05-17T00:00:00Z"),
            ("2019/137 21:10:50.928", "2019-05-17T21:10:50Z"),
            ("2019/05/17 21:10", "2019-05-17T21:10:00Z"),
            ("2019-05-17", "2019-05-17T00:00:00Z"),
            ("2019-05-17 21:10", "2019-05-17T21:10:00Z"),
            ("2019-05-17T21:10:50-05:00", "2019-05-18T02:10:50Z"),
        ];
        for (text, expected) in cases {
            assert_eq!(
                text.parse::<TimeSpec>().unwrap().resolve(now).unwrap().to_string(),
                expected,
                "{text}"
            );
        }
    }

    #[test]
    fn doubtful_spellings_are_refused() {
        let cases = [
            "",
            "now 1 hour",
            "now - 5",
            "now - 1 fortnight",
            "now - - 1 day",
            "now -",
            "354",
            "2019/05",
            "2019-02-30",
            "05/17/2019 10:00",
            "26354004528",
            "yesterday",
            "2019-05-17 16:30 EST",
            "2019/137 09:30 PM",
            "now - 99999999999999 years",
            "nowé",
        ];
        for text in cases {
            assert!(text.parse::<TimeSpec>().is_err(), "{text}");
        }
    }
}
