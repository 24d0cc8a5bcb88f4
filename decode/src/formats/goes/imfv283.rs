//! INTERMAGNET's IMFV2.83: twelve minutes of a magnetometer's four components.
//!
//! 63 words of three characters hold two bytes each. The first twelve words are in one byte order
//! and the rest in the other, and networks differ in which comes first.

use jiff::tz::{Offset, TimeZone};

use super::logger_clock::{at_second, day_of_year, in_nearest_year};
use super::pseudobinary::unsigned;
use super::readings::Readings;
use super::scan::Span;
use crate::format::{Context, Reader};
use crate::{Field, Format, Name, Number, Problem, Quality};

pub(crate) static FORMAT: Format = Format {
    name: "imfv283",
    summary: "INTERMAGNET IMFV2.83: twelve minutes of a magnetometer",
    detect: Some(|payload, context| context.is_goes && Block::find(payload, context).is_some()),
    reader: Reader::Payload(|payload, context, output| {
        Readings::collect(payload, context, output, read);
    }),
};

const WORDS: usize = 63;
const HEADER_WORDS: usize = 12;
const FIRST_VALUE_WORD: usize = 15;
/// How long before the transmission the first minute may be, in seconds.
const MAX_AGE: i64 = 2 * 3600;

struct Block<'a> {
    words: Span<'a>,
    /// The header has its high bytes first, as in Canada. The USGS sends its low bytes first.
    is_high_first: bool,
    /// The Unix time of the first minute.
    start: i64,
}

impl<'a> Block<'a> {
    /// The block in whichever byte order dates it shortly before the transmission.
    fn find(payload: &'a [u8], context: &Context<'_>) -> Option<Self> {
        // One spare character follows the words.
        let flag = payload.len().checked_sub(WORDS * 3 + 1).filter(|&flag| flag <= 1)?;
        let (words, sent) =
            (Span { bytes: payload, start: 0 }.skip(flag), context.origin.transmitted?);
        [true, false].into_iter().find_map(|is_high_first| {
            let block = Self { words, is_high_first, start: 0 };
            let [low, middle, high] = [block.byte(0)?, block.byte(1)?, block.byte(2)?];
            let (day, minute) = (low + 256 * (middle & 15), 16 * high + (middle >> 4));
            let in_year = |year| at_second(day_of_year(year, day)?, minute * 60);
            let clock = in_nearest_year(TimeZone::UTC.to_datetime(sent), in_year)?;
            let start = Offset::UTC.to_timestamp(clock).ok()?.as_second();
            let is_recent = (0..=MAX_AGE).contains(&(sent.as_second() - start));
            (minute < 1440 && is_recent).then_some(Self { start, ..block })
        })
    }

    #[inline]
    fn span(&self, word: usize) -> Span<'a> {
        Span { bytes: &self.words.bytes[word * 3..][..3], start: self.words.start + word * 3 }
    }

    #[inline]
    fn word(&self, index: usize) -> Option<i64> {
        let word = unsigned(self.span(index).bytes)? as u16;
        let is_high_first = self.is_high_first == (index < HEADER_WORDS);
        Some(if is_high_first { word } else { word.swap_bytes() }.into())
    }

    fn byte(&self, index: usize) -> Option<i64> {
        self.word(index / 2)
            .map(|word| if index.is_multiple_of(2) { word >> 8 } else { word & 0xFF })
    }
}

fn read(readings: &mut Readings<'_>) -> Result<(), Problem> {
    readings.minute_sent()?;
    let block = Block::find(readings.payload, readings.context).ok_or_else(|| {
        Problem::damaged("the data are not 190 bytes dated in the 2 hours before the transmission")
    })?;
    let header =
        |index| block.byte(index).ok_or_else(|| block.span(index / 2).is_not("pseudobinary"));
    let flags = header(7)?;
    let components = match flags >> 6 {
        0 => [("X", "nT"), ("Y", "nT"), ("Z", "nT"), ("F", "nT")],
        1 if block.is_high_first => [("H", "nT"), ("D", ""), ("Z", "nT"), ("F", "nT")],
        1 => [("H", "nT"), ("E", "nT"), ("Z", "nT"), ("F", "nT")],
        2 => [("D", ""), ("I", ""), ("F", "nT"), ("component_4", "")],
        _ => [("component_1", ""), ("component_2", ""), ("component_3", ""), ("component_4", "")],
    };
    for (component, (name, unit)) in components.into_iter().enumerate() {
        let (offset, scale) = (header(3 + component)?, 1 + (flags >> (5 - component) & 1));
        let sensor = readings.sensor(name);
        let (name, unit) = (Name::from(name), Name::new_static(unit));
        for minute in 0..12 {
            let index = FIRST_VALUE_WORD + minute * 4 + component;
            let span = block.span(index);
            let word = block.word(index);
            let sent = word.filter(|&word| word != 0xFFFF);
            let value = sent.map(|word| Number::new(word * scale + offset * 8192 - 1_048_576, 1));
            let mut field = Field::new(name.clone(), value, unit.clone()).read_from(span.range());
            if word.is_none() {
                readings.problem(span.is_not("a pseudobinary number"));
                field.quality = Quality::Error;
            }
            readings.observe(block.start + 60 * minute as i64, sensor, field);
        }
    }
    Ok(())
}
