//! `OTA@` and `OT11`: the same self-timed series, in pseudobinary and in ASCII.

use std::ops::Range;

use super::fields::{clock, unsigned, word_value};
use crate::formats::goes::pseudobinary::digit;
use crate::formats::goes::readings::{Readings, needs};
use crate::formats::goes::scan::Span;
use crate::model::output::Wanted;
use crate::settings::{Order, Sensor};
use crate::{Field, Problem};

const IS_UNSIGNED: u16 = 0x8000;

/// The numbers of a message, each with its place in the payload.
trait Numbers {
    /// The next number, which has `len` bytes in binary.
    fn next(&mut self, len: usize) -> Result<(u32, Range<usize>), Problem>;

    fn has_sensor(&self) -> bool;
}

struct Unpacked<'a> {
    bytes: Span<'a>,
    /// Where in the payload the characters start.
    start: usize,
}

impl Numbers for Unpacked<'_> {
    fn next(&mut self, len: usize) -> Result<(u32, Range<usize>), Problem> {
        let span = self.bytes.take_up_to(len);
        let source =
            self.start + span.start * 8 / 6..self.start + (span.range().end * 8).div_ceil(6);
        if span.bytes.len() < len {
            return Err(Problem::damaged(format!(
                "byte {}: the data end inside a series",
                source.end
            )));
        }
        Ok((unsigned(span), source))
    }

    /// Real messages end in a stray byte or two.
    fn has_sensor(&self) -> bool {
        self.bytes.bytes.len() >= 4
    }
}

impl Numbers for Span<'_> {
    fn next(&mut self, len: usize) -> Result<(u32, Range<usize>), Problem> {
        let word = self.words().next().unwrap_or(*self);
        *self = self.skip(word.range().end - self.start);
        let range = if len == 2 { -0x8000..=0xFFFF } else { 0..=0xFFFF_FFFF };
        let number = word.text().parse::<i64>().ok().filter(|number| range.contains(number));
        Ok((number.ok_or_else(|| word.is_not("the next number of a series"))? as u32, word.range()))
    }

    fn has_sensor(&self) -> bool {
        !self.is_empty()
    }
}

/// Each character gives the next six bits of a little-endian stream.
pub(super) fn read_pseudobinary(
    rest: &mut Span<'_>,
    readings: &mut Readings<'_>,
) -> Result<(), Problem> {
    let mut after = rest.take_all().trim();
    let characters = after.take_while(|byte| digit(byte).is_some());
    let mut bytes = Vec::with_capacity(characters.bytes.len());
    for group in characters.bytes.chunks(4) {
        let bits = group.iter().rev().fold(0, |sum, &byte| sum << 6 | u32::from(byte & 0x3F));
        bytes.extend(&bits.to_le_bytes()[..group.len() * 6 / 8]);
    }
    let damage = (!after.is_empty()).then(|| after.is_not("pseudobinary"));
    read(
        Unpacked { bytes: Span { bytes: &bytes, start: 0 }, start: characters.start },
        damage,
        readings,
    )
}

pub(super) fn read_ascii(rest: &mut Span<'_>, readings: &mut Readings<'_>) -> Result<(), Problem> {
    read(rest.take_all().trim(), None, readings)
}

fn read(
    mut numbers: impl Numbers,
    mut damage: Option<Problem>,
    readings: &mut Readings<'_>,
) -> Result<(), Problem> {
    let sent = i64::from(numbers.next(4)?.0);
    let phased = readings.sensors().iter().any(|sensor| sensor.phase.is_some());
    let utc_offset = if phased { sent - readings.logger_time(clock(sent))? } else { 0 };
    let mut all = Vec::new();
    while numbers.has_sensor() {
        match read_series(&mut numbers, sent, readings.sensors().get(all.len()), utc_offset) {
            Ok(series) => all.push(series),
            Err(problem) => {
                damage.get_or_insert(problem);
                break;
            }
        }
    }
    // With one sensor more or fewer than expected, the others may have moved.
    let sensors = readings.sensors();
    if sensors.len() < all.len() || sensors.len() > all.len() && damage.is_none() {
        readings.problem(needs(
            format_args!("OTT message with {} unnamed series, timed {} by the logger's clock", all.len(), clock(sent)),
            "that many `sensors`, in the order sent, each with `name` and `scale`, and the clock's `time-zone`",
        ).wanting(Wanted::InOrder(all.len())));
    } else {
        // The time of sending is the best check on the clock's zone.
        readings.logger_time(clock(sent))?;
        for (series, sensor) in all.into_iter().zip(sensors) {
            for (seconds, field) in series {
                let time = readings.logger_time(clock(seconds))?;
                readings.observe(time, Some(sensor), field);
            }
        }
    }
    damage.map_or(Ok(()), Err)
}

/// One sensor's values, each with its time on the logger's clock, which is `utc_offset` ahead of
/// Unix time.
fn read_series(
    numbers: &mut impl Numbers,
    sent: i64,
    sensor: Option<&Sensor>,
    utc_offset: i64,
) -> Result<Vec<(i64, Field)>, Problem> {
    let heading = numbers.next(2)?.0 as u16;
    let interval = 60 * i64::from(heading & !IS_UNSIGNED);
    let count = numbers.next(2)?.0 as u16;
    let phase = sensor.and_then(|sensor| sensor.phase).map_or(0, |phase| phase + utc_offset);
    let is_newest_first = sensor.is_some_and(|sensor| sensor.order == Some(Order::NewestFirst));
    let value = |index: u16| {
        let age = if is_newest_first { index } else { count - 1 - index };
        let (word, source) = numbers.next(2)?;
        let time = match interval {
            0 => numbers.next(4)?.0.into(),
            _ => sent - (sent - phase).rem_euclid(interval) - interval * i64::from(age),
        };
        let value = word_value(word as u16, heading & IS_UNSIGNED != 0);
        Ok((time, Field::new("", value, "").read_from(source)))
    };
    (0..count).map(value).collect()
}
