//! The `F` operation: cuts a field from the data and acts on it.

use std::ops::{Range, RangeInclusive};

use super::data_type::DataType;
use super::field::{FieldSpec, Kind};
use super::program::Labels;
use crate::script::reading::Reading;
use crate::script::state::State;
use crate::script::stop::{Flow, Stop};
use crate::script::time::{self, Day, Timeline};

/// About 19 years. Keeps all arithmetic on times far from overflow.
const MAX_MINUTES: i64 = 9_999_999;

pub(super) fn read_field(field: &FieldSpec, labels: &Labels, state: &mut State<'_>) -> Flow {
    state.cursor.spend(1 + field.literal.as_ref().map_or(0, Vec::len))?;
    let bytes = if field.literal.is_some() { state.cursor.take(0)? } else { cut(field, state)? };
    let text = field.literal.as_deref().unwrap_or(&state.cursor.data[bytes.clone()]);
    let data_type = field.data_type;
    let is_blank = text.iter().all(|&byte| byte == b' ' && !data_type.is_raw());
    if is_blank && !data_type.may_be_empty() {
        return Ok(());
    }
    match field.kind {
        Kind::Sample(sensor) => state.store(sensor, reading(field, text, state), bytes),
        Kind::SampleWithoutNumber => Err(Stop::Fault("read a field with no sensor number")),
        Kind::Label => Err(match labels.find(text) {
            Some(statement) => Stop::Jump(statement),
            None => Stop::BadField("the label of a statement", bytes),
        }),
        kind => {
            set_time(field, text, &mut state.timeline)
                .map_err(|what| Stop::BadField(what, bytes.clone()))?;
            match kind {
                Kind::Time { event } => state.store(event, Reading::good(1), bytes),
                _ => Ok(()),
            }
        }
    }
}

fn cut(field: &FieldSpec, state: &mut State<'_>) -> Flow<Range<usize>> {
    state.cursor.need_data()?;
    match field.data_type {
        DataType::Bytes { stops_at_line_end: false, .. } => state.cursor.take(field.len),
        DataType::CurrentMeter(_) => state.cursor.take_while(|byte| byte != b'\n'),
        data_type => {
            let first_delimited = usize::from(!data_type.may_be_empty());
            let bytes = state.cursor.rest().iter().take(field.len).enumerate();
            let inside = bytes.take_while(|&(index, &byte)| {
                byte != b'\n' && (index < first_delimited || !field.delimiters.contains(byte))
            });
            state.cursor.take(inside.count())
        }
    }
}

fn reading(field: &FieldSpec, text: &[u8], state: &State<'_>) -> Reading {
    let (data_type, trimmed) = (field.data_type, text.trim_ascii());
    if !data_type.is_raw() && (data_type.means_missing(trimmed) || state.is_missing_word(trimmed)) {
        return Reading::MISSING;
    }
    let is_cut_short = text.len() < field.len
        && match state.cursor.peek() {
            None | Some(b'\n') => data_type.has_fixed_width(),
            // A receiver puts `$` in place of a byte with bad parity.
            Some(stopper) => stopper == b'$' && field.delimiters.is_any_text,
        };
    let reading = data_type.read(text);
    if is_cut_short { reading.doubted() } else { reading }
}

/// The error says what the field should have been.
#[inline(never)]
fn set_time(
    field: &FieldSpec,
    text: &[u8],
    timeline: &mut Timeline<'_>,
) -> Result<(), &'static str> {
    let whole = |range: RangeInclusive<i64>, what: &'static str| {
        let number = field.data_type.number(text).ok_or(what)?.to_f64();
        Some(number as i64).filter(|n| *n as f64 == number && range.contains(n)).ok_or(what)
    };
    let minutes = || whole(-MAX_MINUTES..=MAX_MINUTES, "a number of minutes");
    let date = |layout| time::parse_date(text, layout, field.len).ok_or("a date");
    let time_of_day = || time::parse_time(text).ok_or("a time of day");
    match field.kind {
        Kind::Date { layout, is_day_ended } => {
            let (year, day) = date(layout)?;
            timeline.set_date(year, day, is_day_ended).ok_or("a date")?;
        }
        Kind::DayOfYear { is_day_ended } => {
            const WHAT: &str = "a day of the year";
            let day = Day::OfYear(whole(1..=366, WHAT)? as i16);
            timeline.set_date(None, day, is_day_ended).ok_or(WHAT)?;
        }
        Kind::Year => timeline.set_year(time::full_year(whole(0..=9998, "a year")?)),
        Kind::Month => {
            let named = time::parse_month_name(text).ok_or("a month");
            timeline.set_month(named.or_else(|what| whole(1..=12, what).map(|n| n as i8))?);
        }
        Kind::Day => timeline.set_day(whole(1..=31, "a day of the month")? as i8),
        Kind::Time { .. } => timeline.clock.set_time(time_of_day()?),
        Kind::Hour => timeline.clock.set_hour(whole(0..=24, "an hour")?),
        Kind::Minute => timeline.clock.set_minute(whole(0..=59, "a minute")?),
        Kind::Second => timeline.clock.set_second(whole(0..=59, "a second")?),
        Kind::Meridiem => match text.trim_ascii() {
            [b'A' | b'a', ..] => timeline.clock.set_afternoon(false),
            [b'P' | b'p', ..] => timeline.clock.set_afternoon(true),
            _ => return Err("AM or PM"),
        },
        Kind::Zone => timeline.clock.set_zone(text.trim_ascii()).ok_or("a time zone")?,
        Kind::MinuteOffset => timeline.clock.set_offset(minutes()?),
        Kind::MinuteInterval { sensor, is_backwards } => {
            let sign = if is_backwards && timeline.clock.is_oldest_first { -1 } else { 1 };
            timeline.set_interval(sensor, sign * minutes()? * 60);
        }
        Kind::TimeInterval(sensor) => {
            timeline.set_interval(sensor, time::parse_duration(text).ok_or("an interval")?);
        }
        Kind::HeaderDate { layout } => {
            let (year, day) = date(layout)?;
            timeline.clock.set_message_date(year, day).ok_or("a date")?;
        }
        Kind::HeaderTime => timeline.clock.set_message_time(time_of_day()?),
        Kind::Sample(_) | Kind::SampleWithoutNumber | Kind::Label | Kind::Ignored => {}
    }
    Ok(())
}
