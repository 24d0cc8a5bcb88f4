//! Pseudobinary B, C and D: three characters to a value. B and D are tables.

use super::appended;
use crate::format::Context;
use crate::formats::goes::body::{Body, body_format};
use crate::formats::goes::iridium_header::CAUSE;
use crate::formats::goes::pseudobinary::{digit, unsigned};
use crate::formats::goes::readings::{Readings, needs};
use crate::formats::goes::scan::Span;
use crate::formats::goes::schedule::{self, age, on_phase};
use crate::formats::goes::table::cells::{Cells, Packed};
use crate::formats::goes::table::reader::{Newest, Table};
use crate::model::output::Wanted;
use crate::settings::Order;
use crate::{Problem, Quality};

const B: Body = Body { name: "sutron-b", starts: starts_b, read: read_b };
const C: Body = Body { name: "sutron-c", starts: starts_c, read: read_c };
const D: Body = Body { name: "sutron-d", starts: starts_d, read: read_d };
body_format!(B_FORMAT, B, "Sutron pseudobinary B, grouped or interleaved; needs settings");
body_format!(C_FORMAT, C, "Sutron pseudobinary C, which dates each sensor; needs settings");
body_format!(D_FORMAT, D, "Sutron pseudobinary D, which dates the message; needs settings");

/// A battery, a time and two counts.
const MAX_APPENDED_NUMBERS_LEN: usize = 10;

/// Over a satellite a digit can only be damage.
fn cells<'a>(data: Span<'a>, context: &Context<'_>) -> Packed<'a> {
    let mut cells = Packed::new(data);
    cells.may_be_sms = !context.is_goes && !context.is_iridium;
    cells
}

fn take_number(
    rest: &mut Span<'_>,
    len: usize,
    what: &str,
    context: &Context<'_>,
) -> Result<u32, Problem> {
    let span = rest.take(len, what)?;
    cells(span, context).bits(span.bytes).map(|bits| bits as u32).ok_or_else(|| span.is_not(what))
}

/// What follows the format's letter and the digit that says why the message was sent.
fn after_id(data: Span<'_>, letter: u8) -> Result<Span<'_>, Problem> {
    match data.bytes {
        [first, b'1'..=b'4', ..] if *first == letter => Ok(data.skip(2)),
        _ => Err(data.is_not(&format!(
            "pseudobinary {}, which starts with that letter and 1 to 4",
            char::from(letter)
        ))),
    }
}

fn starts_with_packed(data: Span<'_>, letter: u8, skipped: usize, len: usize) -> bool {
    let is_packed = |&byte: &u8| digit(byte).is_some() || (b'/'..=b'9').contains(&byte);
    matches!(data.bytes, [first, b'1'..=b'4', ..] if *first == letter)
        && data.bytes.get(2 + skipped..2 + skipped + len).is_some_and(|head| {
            head.iter().all(is_packed) && !data.bytes.iter().all(u8::is_ascii_hexdigit)
        })
}

fn starts_b(data: Span<'_>) -> bool {
    starts_with_packed(data, b'B', 0, 4)
        && data.bytes.is_ascii()
        && unsigned(&data.bytes[2..3]).is_some()
}

fn starts_c(data: Span<'_>) -> bool {
    starts_with_packed(data, b'C', 1, 7) && data.bytes[2] == b'+'
}

fn starts_d(data: Span<'_>) -> bool {
    // The first character of a day of the year, and of a minute of the day.
    starts_with_packed(data, b'D', 0, 7)
        && matches!(data.bytes[2..], [b'@'..=b'E', _, b'@'..=b'V', ..])
}

fn take_time(rest: &mut Span<'_>, readings: &mut Readings<'_>) -> Result<i64, Problem> {
    let day = take_number(rest, 2, "a day of the year", readings.context)?;
    let minute = take_number(rest, 2, "a minute of the day", readings.context)?;
    readings.day_of_year_time(day, minute * 60)
}

fn read_b(data: Span<'_>, readings: &mut Readings<'_>) -> Result<(), Problem> {
    let mut rest = after_id(data, b'B')?;
    let age = take_number(&mut rest, 1, "an age in minutes", readings.context)?;
    let table = table(rest, readings)?;
    let newest = Newest::At(readings.minute_sent()? - 60 * i64::from(age));
    read_values(rest, Table { newest, ..table }, readings)?;
    add_cause(data, readings);
    if data.bytes.starts_with(b"B4") {
        readings.doubt_times(Problem::note(
            "retransmission: its values are marked suspect, as their age may count from the first \
             attempt",
        ));
    }
    Ok(())
}

fn read_d(data: Span<'_>, readings: &mut Readings<'_>) -> Result<(), Problem> {
    let mut rest = after_id(data, b'D')?;
    let table = table(rest.skip(4), readings)?;
    let newest = Newest::Before(take_time(&mut rest, readings)?);
    read_values(rest, Table { newest, ..table }, readings)?;
    add_cause(data, readings);
    Ok(())
}

fn table<'a>(values: Span<'_>, readings: &Readings<'a>) -> Result<Table<'a>, Problem> {
    let count = values.bytes.len() / 3;
    Table::new(readings, format_args!("Sutron pseudobinary with up to {count} unnamed values"))
}

/// Says why the message was sent, unless by the schedule. An Iridium header says it better.
fn add_cause(data: Span<'_>, readings: &mut Readings<'_>) {
    let group = data.skip(1).take_up_to(1);
    let cause = match group.bytes {
        b"2" => "random or alarm",
        b"3" => "forced",
        b"4" => "retransmission",
        _ => return,
    };
    if !readings.has_status(CAUSE) {
        readings.status(group.field(CAUSE, cause));
    }
}

/// Reads the table and the appended fields. Nothing marks where the one ends and the others begin.
fn read_values(
    mut rest: Span<'_>,
    table: Table<'_>,
    readings: &mut Readings<'_>,
) -> Result<(), Problem> {
    let (context, found) = (readings.context, rest.bytes.len());
    let all = cells(rest, context);
    let length = table.length(&all)?;
    let longest = length.within(memchr::memchr(b' ', rest.bytes).unwrap_or(found));
    let shortest =
        (length.fixed + length.per_row).max(longest.saturating_sub(MAX_APPENDED_NUMBERS_LEN));
    let lens = (shortest..=longest).rev().filter(|&len| len <= found && length.within(len) == len);
    let fit = lens
        .into_iter()
        .find_map(|len| Some((len, appended::read(rest.skip(len), &all, context)?)));
    let (len, appended) = fit.ok_or_else(|| {
        readings.mismatch(format!(
            "the message has {found} bytes of values and appended fields, which do not fit the \
             settings: they expect {length} and then the fields in `append`"
        ))
    })?;
    table.read_measured(&cells(rest.take_up_to(len), context), length, readings)?;
    appended.into_iter().for_each(|field| readings.status(field));
    Ok(())
}

fn read_c(data: Span<'_>, readings: &mut Readings<'_>) -> Result<(), Problem> {
    let mut rest = after_id(data, b'C')?;
    while rest.eat(b"+") {
        let block = rest.take_while(|byte| !matches!(byte, b'+' | b'.'));
        if let Err(problem) = read_measurement(block, readings) {
            readings.problem(problem);
        }
    }
    add_cause(data, readings);
    if !rest.eat(b".") {
        return Err(rest.is_not("the `+` of a measurement or the final `.`"));
    }
    let context = readings.context;
    let appended = appended::read(rest, &cells(rest, context), context).ok_or_else(|| {
        let reason = format!("byte {}: the appended fields are not those in `append`", rest.start);
        readings.mismatch(reason)
    })?;
    appended.into_iter().for_each(|field| readings.status(field));
    Ok(())
}

fn read_measurement(mut block: Span<'_>, readings: &mut Readings<'_>) -> Result<(), Problem> {
    let index = take_number(&mut block, 1, "a measurement number", readings.context)?;
    let label = smol_str::format_smolstr!("M{index}");
    let by_place = || {
        readings
            .sensors()
            .get((index as usize).checked_sub(1)?)
            .filter(|sensor| !sensor.has_label())
    };
    let sensor = readings.sensor(&label).or_else(by_place).ok_or_else(|| {
        needs(
            format_args!("measurement {index} has no name or scale"),
            format_args!("a sensor with `name`, `scale` and `label = \"{label}\"`"),
        )
        .wanting(Wanted::Labelled(label.clone()))
    })?;
    let time = take_time(&mut block, readings)?;
    let minutes = take_number(&mut block, 2, "an interval", readings.context)?;
    let values = cells(block, readings.context);
    let width = values.size(sensor).map_err(Problem::needs_settings)?;
    if !values.len().is_multiple_of(width) {
        return Err(block.is_not("a whole number of values"));
    }
    // An interval under a minute is sent as 0.
    let (interval, note) =
        schedule::interval((minutes > 0).then(|| 60 * i64::from(minutes)), Some(sensor));
    note.into_iter().for_each(|note| readings.problem(note));
    let (newest, len) = (on_phase(Some(sensor), interval, time), values.len() / width);
    let units = |place: usize| place * width..(place + 1) * width;
    // Damage may have hidden the `+` of the next measurement, so it ends this one. Where the newest
    // value is the last, no other can then be dated.
    let damaged =
        (0..len).find(|&place| values.field(units(place), sensor).quality == Quality::Error);
    let sound =
        damaged.map_or(len, |it| if sensor.order == Some(Order::OldestFirst) { 0 } else { it + 1 });
    for place in 0..sound {
        let age = age(sensor.order, place, len);
        let interval = interval.or((age == 0).then_some(0)).ok_or_else(|| {
            needs(format_args!("measurement {index} has an interval of 0"), "its `interval`")
        })?;
        readings.observe(newest - interval * age, Some(sensor), values.field(units(place), sensor));
    }
    damaged.map_or(Ok(()), |place| Err(values.span(units(place)).is_not(Packed::EXPECTED)))
}
