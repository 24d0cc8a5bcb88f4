//! Type 0x00: the 12-bit blocks of OTT-COM stations.

use std::ops::Range;

use super::fields::{clock, take_unsigned, unsigned};
use crate::formats::goes::grouping::Kind;
use crate::formats::goes::readings::{Readings, needs};
use crate::formats::goes::scan::Span;
use crate::model::output::Wanted;
use crate::settings::{NumberType, Sensor};
use crate::{Field, Problem};

const SIGN: u32 = 0x800;
const FIRST_ERROR_CODE: u32 = 4080;
/// The specification ends a block with FFE in one place and FFF in another.
const FIRST_END_CODE: u32 = 0xFFE;
const NUMBER_MASK: u32 = 0x3FF;
const IS_BIPOLAR: u32 = 0x400;

struct Word {
    bits: u32,
    source: Range<usize>,
}

impl Word {
    /// Signed values are a sign and a magnitude.
    fn field(self, is_signed: bool) -> Field {
        let value = match self.bits {
            FIRST_ERROR_CODE.. => None,
            SIGN.. if is_signed => Some(-i64::from(self.bits - SIGN)),
            _ => Some(self.bits.into()),
        };
        Field::new("", value, "").read_from(self.source)
    }
}

struct Block {
    /// On the logger's clock.
    sent: i64,
    words: std::vec::IntoIter<Word>,
    end: usize,
}

impl Block {
    fn parse(
        rest: &mut Span<'_>,
        data_type: u32,
        readings: &mut Readings<'_>,
    ) -> Result<Self, Problem> {
        readings.set_station(take_unsigned(rest, 4, "the station number")?.to_string().into());
        let sent = take_unsigned(rest, 4, "a time")?.into();
        readings.logger_time(clock(sent))?;
        let found = rest.take(1, "the data type")?;
        if unsigned(found) != data_type {
            return Err(found.is_not("this block's data type"));
        }
        let packed = rest.take_all();
        let words = (0..packed.bytes.len() * 2 / 3).map(|index| {
            let span = packed.skip(index * 3 / 2).take_up_to(2);
            Word { bits: unsigned(span) >> (index % 2 * 4) & 0xFFF, source: span.range() }
        });
        Ok(Self { sent, words: words.collect::<Vec<_>>().into_iter(), end: packed.range().end })
    }

    fn word(&mut self) -> Result<Word, Problem> {
        let end = self.end;
        self.words.next().ok_or_else(|| {
            Problem::damaged(format!("byte {end}: the data end before the end code"))
        })
    }

    /// The next entry's sensor word, or `None` at the end code.
    fn sensor_word(&mut self) -> Result<Option<u32>, Problem> {
        Ok(Some(self.word()?.bits).filter(|&bits| bits < FIRST_END_CODE))
    }

    /// A minute of the header's day, or of the day before if that is still to come.
    fn time(&mut self, readings: &mut Readings<'_>) -> Result<i64, Problem> {
        let Word { bits: minute, source } = self.word()?;
        if minute > 1440 {
            return Err(Problem::damaged(format!(
                "byte {}: {minute} is no minute of a day",
                source.start
            )));
        }
        let seconds = self.sent - self.sent % 86_400 + 60 * i64::from(minute);
        readings.logger_time(clock(if seconds > self.sent + 60 {
            seconds - 86_400
        } else {
            seconds
        }))
    }
}

fn sensor<'a>(word: u32, readings: &mut Readings<'a>) -> Option<&'a Sensor> {
    let number = word & NUMBER_MASK;
    let sensor = readings.sensor(itoa::Buffer::new().format(number));
    if sensor.is_none() {
        readings.problem(
            needs(
                format_args!("sensor {number} has no scale"),
                format_args!("a sensor with `name`, `scale` and `label = \"{number}\"`"),
            )
            .wanting(Wanted::Labelled(number.to_string().into())),
        );
    }
    sensor
}

pub(super) fn read_self_timed(
    rest: &mut Span<'_>,
    readings: &mut Readings<'_>,
) -> Result<(), Problem> {
    let Block { sent, words, .. } = Block::parse(rest, 0x00, readings)?;
    let sensors = readings.sensors();
    if sensors.len() != words.len() || sensors.iter().any(|sensor| sensor.number_type().is_none()) {
        return Err(needs(
            format_args!("OTT message with {} unnamed values", words.len()),
            "that many `sensors`, in the order sent, each with `name`, `scale` and `signed`",
        ));
    }
    let time = readings.logger_time(clock(sent))?;
    for (word, sensor) in words.zip(sensors) {
        readings.observe(
            time,
            Some(sensor),
            word.field(sensor.number_type() != Some(NumberType::Unsigned)),
        );
    }
    Ok(())
}

pub(super) fn read_interrogated(
    rest: &mut Span<'_>,
    readings: &mut Readings<'_>,
) -> Result<(), Problem> {
    let mut block = Block::parse(rest, 0x01, readings)?;
    while let Some(word) = block.sensor_word()? {
        let (value, time) = (block.word()?, block.time(readings)?);
        add(Kind::Observation, time, word, value, readings);
    }
    Ok(())
}

pub(super) fn read_alarm(rest: &mut Span<'_>, readings: &mut Readings<'_>) -> Result<(), Problem> {
    let mut block = Block::parse(rest, 0x11, readings)?;
    let (word, value, time) = (block.word()?.bits, block.word()?, block.time(readings)?);
    let (limit_type, limit) = (block.word()?, block.word()?);
    add(Kind::Alarm, time, word, value, readings);
    if let Some(sensor) = readings.sensor(itoa::Buffer::new().format(word & NUMBER_MASK)) {
        let mut limit = limit.field(word & IS_BIPOLAR != 0);
        sensor.apply(&mut limit);
        let name = |ending: &str| smol_str::format_smolstr!("{}_{ending}", sensor.name);
        readings.add(Kind::Alarm, time, None, Field { name: name("limit"), ..limit });
        readings.add(
            Kind::Alarm,
            time,
            None,
            Field { name: name("limit_type"), ..limit_type.field(false) },
        );
    }
    if let Ok(Some(word)) = block.sensor_word() {
        add(Kind::Alarm, time, word, block.word()?, readings);
    }
    Ok(())
}

fn add(kind: Kind, time: i64, sensor_word: u32, value: Word, readings: &mut Readings<'_>) {
    if let Some(sensor) = sensor(sensor_word, readings) {
        readings.add(kind, time, Some(sensor), value.field(sensor_word & IS_BIPOLAR != 0));
    }
}
