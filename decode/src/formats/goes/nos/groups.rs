//! Splits an NOS message into its tagged groups, with every number as it was sent.

use std::ops::Range;

use jiff::Timestamp;

use crate::Problem;
use crate::formats::goes::pseudobinary::{to_signed, unsigned};
use crate::formats::goes::scan::Span;

/// Unix time of 1984-12-31, day 0.
const EPOCH: i64 = 473_299_200;
/// The day number comes round after this many seconds.
const CYCLE: i64 = 4096 * 86_400;

/// A group dated further than this from the transmission has a damaged or unset clock.
const MAX_SECONDS_OFF: i64 = 86_400;

/// How often a station transmits, which decides the layout.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Period {
    SixMinutes,
    /// The older form, whose groups have up to ten entries.
    Hour,
}

/// One number. Its value is `None` where the station sent slashes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Item {
    pub value: Option<i32>,
    /// Two characters at the end of their range, which no working sensor reaches.
    pub is_clipped: bool,
    /// Where it lies in the payload.
    pub source: Range<usize>,
}

/// One sensor's numbers for one time.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Group {
    /// The NOS code letter, such as `b'A'` for the acoustic water level.
    pub letter: u8,
    /// The number of the logger, which goes up after each battery group.
    pub dcp: u32,
    /// Unix seconds.
    pub time: i64,
    /// A level sent again, one period late, without its sigma and outliers.
    pub is_redundant: bool,
    /// In an hourly message, any entry of a tag but its first.
    pub is_older_entry: bool,
    /// Levels: level, sigma, outliers and perhaps two temperatures. Wind: speed, direction, gust.
    /// A six-minute pressure has its 8000 added, and a tsunami level (one group each) its base.
    /// A level that the station marks as absent has no value.
    pub items: Vec<Item>,
}

impl Group {
    pub fn is_misdated(&self, sent: i64) -> bool {
        (self.time - sent).abs() > MAX_SECONDS_OFF
    }
}

/// A message, as far as it could be read.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Report {
    /// The seven digits of the station number.
    pub station: u32,
    /// The number of the first logger.
    pub dcp: u32,
    pub datum_offset: Item,
    pub sensor_offset: Item,
    pub status: Item,
    pub groups: Vec<Group>,
    pub transmitter_battery: Option<Item>,
    /// Why reading stopped early. Nothing after damage is read, because tags look like data.
    pub problem: Option<Problem>,
}

/// Reads from the `P` at `payload[start]`. `sent` settles which cycle of 4096 days is meant.
pub(crate) fn parse(payload: &[u8], start: usize, sent: Timestamp) -> Result<Report, Problem> {
    parse_as(Period::SixMinutes, payload, start, sent)
}

/// An hourly message begins with `N`.
pub(crate) fn parse_as(
    period: Period,
    payload: &[u8],
    start: usize,
    sent: Timestamp,
) -> Result<Report, Problem> {
    let letter = if period == Period::Hour { 'N' } else { 'P' };
    let mut rest = Span { bytes: payload, start: 0 }.skip(start).trim();
    let id = rest.take(9, "the station number")?;
    let number = id.skip(1).digits().filter(|_| id.bytes[0] == letter as u8);
    let number =
        number.ok_or_else(|| id.is_not(&format!("{letter} and an NOS station and DCP number")))?;
    let mut parser = Parser {
        rest,
        period,
        sent: sent.as_second(),
        minute: 0,
        time: None,
        dcp: number % 10,
        level: None,
        has_temperatures: false,
    };
    let mut report = Report {
        station: number / 10,
        dcp: parser.dcp,
        datum_offset: parser.unsigned(3)?,
        sensor_offset: parser.signed(2)?,
        status: parser.unsigned(2)?,
        groups: Vec::with_capacity(16),
        transmitter_battery: None,
        problem: None,
    };
    if period == Period::Hour {
        parser.rest.take(3, "three unused bytes")?;
    }
    parser.minute = parser.bounded(1, 59, "a minute")?;
    while let Some(&tag) = parser.rest.take_up_to(1).bytes.first() {
        if let Err(problem) = parser.group(tag, &mut report) {
            report.problem = Some(problem);
            break;
        }
    }
    Ok(report)
}

struct Parser<'a> {
    rest: Span<'a>,
    period: Period,
    sent: i64,
    minute: i64,
    time: Option<i64>,
    dcp: u32,
    /// The letter of the latest level sensor.
    level: Option<u8>,
    has_temperatures: bool,
}

impl Parser<'_> {
    fn group(&mut self, tag: u8, report: &mut Report) -> Result<(), Problem> {
        let is_redundant = matches!(tag, b'>' | b'"' | b'.' | b'#' | b')' | b'\'' | b'*');
        let letter = match tag {
            b'0' => return self.clock(),
            b'T' if self.period == Period::SixMinutes => return self.tsunami(report),
            b' ' if report.transmitter_battery.is_none() => {
                report.transmitter_battery = Some(self.unsigned(1)?);
                return Ok(());
            }
            b' ' | b'+' | b'/' | b',' | b'\r' | b'\n' | 0 => return Ok(()),
            _ if is_redundant => {
                self.level.ok_or_else(|| self.misplaced(tag, "follows no water level"))?
            }
            b'-' if self.rest.eat(b"O") => b'O',
            b'-' if self.rest.eat(b"7") => b'G',
            _ => {
                let index = memchr::memchr(tag, b"1(28!%&345679:;=<");
                b"AQBYVNTCDEFGRJKML"[index.ok_or_else(|| self.misplaced(tag, "is unknown"))?]
            }
        };
        let newest = self.time.ok_or_else(|| {
            Problem::damaged(format!("byte {}: values come before any date", self.rest.start))
        })?;
        let is_level = b"AQBYVNT".contains(&letter);
        self.level = Some(letter).filter(|_| is_level).or(self.level);
        let dcp = self.dcp;
        let mut add = |time, is_older_entry, items| {
            report.groups.push(Group { letter, dcp, time, is_redundant, is_older_entry, items });
        };
        match self.period {
            Period::SixMinutes if is_redundant => add(newest - 360, false, vec![self.level()?]),
            Period::SixMinutes if is_level => add(newest, false, self.levels(letter)?),
            Period::Hour if is_level => {
                let (base, newest) = (self.unsigned(1)?, newest - i64::from(is_redundant) * 3600);
                for age in 0..10 {
                    add(newest - 360 * age, age > 0, self.hourly_level(tag, &base)?);
                }
            }
            Period::Hour if tag != b'-' => {
                let first = self.weather(tag, letter)?;
                // Every tag comes before the pseudobinary characters.
                let has_ten = letter == b'D' || self.is_number_next();
                add(if has_ten { newest } else { newest - newest.rem_euclid(3600) }, false, first);
                for age in (1..10).filter(|_| has_ten) {
                    add(newest - 360 * age, true, self.weather(tag, letter)?);
                }
            }
            _ => add(newest, false, self.weather(tag, letter)?),
        }
        self.dcp += u32::from(letter == b'L');
        Ok(())
    }

    /// One entry of any group that is no water level.
    fn weather(&mut self, tag: u8, letter: u8) -> Result<Vec<Item>, Problem> {
        Ok(match letter {
            b'C' => vec![self.unsigned(2)?, self.unsigned(2)?, self.unsigned(2)?],
            b'D' | b'E' => vec![self.signed(2)?],
            b'F' if self.period == Period::SixMinutes => {
                let item = self.unsigned(2)?;
                vec![Item { value: item.value.map(|value| value + 8000), ..item }]
            }
            b'O' => vec![self.unsigned(3)?, self.unsigned(1)?],
            _ => vec![self.unsigned(if tag == b'-' { 3 } else { 2 })?],
        })
    }

    fn hourly_level(&mut self, tag: u8, base: &Item) -> Result<Vec<Item>, Problem> {
        let above = self.unsigned(2)?;
        let value = base.value.zip(above.value).map(|(base, above)| base * 250 + above);
        let mut items = vec![Item { value, ..above }];
        if b"1(8!%&".contains(&tag) {
            items.extend([self.unsigned(2)?, self.unsigned(1)?]);
        }
        if b"1(".contains(&tag) {
            items.extend([self.signed(2)?, self.signed(2)?]);
        }
        Ok(items)
    }

    fn is_number_next(&self) -> bool {
        self.rest.bytes.get(..2).is_some_and(|next| next == b"//" || unsigned(next).is_some())
    }

    fn misplaced(&self, tag: u8, how: &str) -> Problem {
        Problem::damaged(format!("byte {}: tag {:?} {how}", self.rest.start - 1, char::from(tag)))
    }

    fn clock(&mut self) -> Result<(), Problem> {
        let (day, hour) = (self.bounded(2, 4095, "a day")?, self.bounded(1, 23, "an hour")?);
        let time = EPOCH + day * 86_400 + hour * 3600 + self.minute * 60;
        self.time = Some(nearest(time, CYCLE, self.sent));
        Ok(())
    }

    fn levels(&mut self, letter: u8) -> Result<Vec<Item>, Problem> {
        let mut items = vec![self.level()?, self.unsigned(2)?, self.unsigned(1)?];
        let may_have_temperatures = matches!(letter, b'A' | b'Q') && !self.has_temperatures;
        // Air-gap sensors can leave the temperatures out, and then a tag comes next.
        if may_have_temperatures && self.is_number_next() {
            items.extend([self.signed(2)?, self.signed(2)?]);
        }
        self.has_temperatures |= may_have_temperatures;
        Ok(items)
    }

    fn level(&mut self) -> Result<Item, Problem> {
        let item = self.unsigned(3)?;
        Ok(Item { value: item.value.filter(|value| !matches!(value, 0 | 262_143)), ..item })
    }

    fn tsunami(&mut self, report: &mut Report) -> Result<(), Problem> {
        let (hour, minute) = (self.bounded(1, 23, "an hour")?, self.bounded(1, 59, "a minute")?);
        let newest = nearest(hour * 3600 + minute * 60, 86_400, self.time.unwrap_or(self.sent));
        let base = self.unsigned(1)?.value.filter(|&base| base != 63);
        for age in 0..6 {
            let item = self.unsigned(2)?;
            // A level equal to the base is sent as 0, and is as real as its neighbours.
            let above = item.value.filter(|&value| value != 4095);
            let value =
                base.zip(above).map(|(base, above)| base * 250 + above).filter(|&level| level > 0);
            let (time, items) =
                (newest - 60 * age, vec![Item { value, is_clipped: false, ..item }]);
            report.groups.push(Group {
                letter: b'U',
                dcp: report.dcp,
                time,
                is_redundant: false,
                is_older_entry: false,
                items,
            });
        }
        Ok(())
    }

    #[inline]
    fn unsigned(&mut self, width: usize) -> Result<Item, Problem> {
        let span = self.rest.take(width, "a number")?;
        let value = unsigned(span.bytes).map(u32::cast_signed);
        if value.is_none() && span.bytes.iter().any(|&byte| byte != b'/') {
            return Err(span.is_not("a pseudobinary number"));
        }
        Ok(Item { value, is_clipped: width == 2 && value == Some(4095), source: span.range() })
    }

    fn signed(&mut self, width: usize) -> Result<Item, Problem> {
        let item = self.unsigned(width)?;
        let value = item.value.map(|value| to_signed(value.cast_unsigned(), width));
        Ok(Item { value, is_clipped: matches!(value, Some(2047 | -2048)), ..item })
    }

    fn bounded(&mut self, width: usize, max: u32, what: &str) -> Result<i64, Problem> {
        let span = self.rest.take(width, what)?;
        let value = unsigned(span.bytes).filter(|&value| value <= max);
        value.map(i64::from).ok_or_else(|| span.is_not(what))
    }
}

/// The time nearest to `near` that differs from `time` by whole periods.
fn nearest(time: i64, period: i64, near: i64) -> i64 {
    time + (near - time + period / 2).div_euclid(period) * period
}
