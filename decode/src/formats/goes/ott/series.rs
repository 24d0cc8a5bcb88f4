//! Type 0x0A: series that carry their sensor's number and decimals.

use super::fields::{clock, take_station, take_time, take_unsigned, unsigned, word_value};
use crate::formats::goes::grouping::Kind;
use crate::formats::goes::labels::{Labels, Run, Series};
use crate::formats::goes::readings::Readings;
use crate::formats::goes::scan::Span;
use crate::{Name, Number, Problem};

const PERIODIC: u32 = 1;
const APERIODIC: u32 = 2;
const EXTREMES: u32 = 3;

/// `len_width` is the size of each entry's length field.
pub(super) fn read(
    rest: &mut Span<'_>,
    len_width: usize,
    readings: &mut Readings<'_>,
) -> Result<(), Problem> {
    take_station(rest, readings)?;
    let mut labels = Labels::default();
    loop {
        let marker = rest.take(1, "the list of sensors")?;
        match unsigned(marker) {
            0 => return Ok(()),
            PERIODIC..=EXTREMES => {}
            _ => return Err(marker.is_not("the start of a sensor's entry")),
        }
        let len = take_unsigned(rest, len_width, "an entry's length")?;
        let entry = rest.take(len as usize, "a sensor's entry")?;
        if let Err(problem) = read_entry(unsigned(marker), entry, &mut labels, readings) {
            readings.problem(problem);
        }
    }
}

fn read_entry(
    marker: u32,
    mut rest: Span<'_>,
    labels: &mut Labels,
    readings: &mut Readings<'_>,
) -> Result<(), Problem> {
    let label = rest.take(4, "a sensor number")?.trim().text();
    let sensor = readings.sensor(&label);
    let style = take_unsigned(&mut rest, 1, "a sensor's decimals")?;
    let take_value = |rest: &mut Span<'_>, label: &Name| {
        let span = rest.take(2, "a value")?;
        let value = word_value(unsigned(span) as u16, style & 1 == 1);
        let value = value.map(|value| Number::new(value, (style >> 1 & 7) as i8));
        Ok::<_, Problem>(span.field(label.clone(), value))
    };
    if marker == PERIODIC {
        let spacing = rest.take(3, "an interval")?;
        let mut seconds = i64::from(take_unsigned(&mut rest, 4, "a time")?);
        if unsigned(spacing) == 0 && rest.bytes.len() > 2 {
            return Err(spacing.is_not("an interval"));
        }
        let interval = i64::from(unsigned(spacing));
        let extent = seconds..=seconds + interval * (rest.bytes.len() as i64 / 2 - 1);
        let run = || Run { interval: Some(interval), extent: extent.clone() };
        let number = labels.number(&label, run);
        labels.add(label.clone(), number, run());
        let series = Series::new(&label, number, readings);
        while !rest.is_empty() {
            let field = take_value(&mut rest, &series.label)?;
            series.observe(readings.logger_time(clock(seconds))?, field, readings);
            seconds += interval;
        }
    }
    let kinds: &[_] =
        if marker == APERIODIC { &[Kind::Observation] } else { &[Kind::Minimum, Kind::Maximum] };
    for &kind in kinds.iter().cycle() {
        if rest.is_empty() {
            break;
        }
        let (field, time) = (take_value(&mut rest, &label)?, take_time(&mut rest, readings)?);
        readings.add(kind, time, sensor.or(readings.unlisted()), field);
    }
    Ok(())
}
