//! ASCII Column and ASCII Sensor: bare rows of numbers.

use super::logged::unless_failed;
use crate::formats::goes::body::{Body, body_format};
use crate::formats::goes::readings::{Readings, needs};
use crate::formats::goes::scan::Span;
use crate::formats::goes::schedule::expect_spacing;
use crate::formats::goes::table::cells::Text;
use crate::formats::goes::table::reader::{Newest, Table};
use crate::settings::{Appended, Count, Order, Sensor};
use crate::{Field, Number, Problem, Quality};

const COLUMN: Body = Body { name: "sutron-ascii-column", starts: |_| false, read: read_columns };
const SENSOR: Body =
    Body { name: "sutron-ascii-sensor", starts: starts_with_heading, read: read_sensors };
body_format!(COLUMN_FORMAT, COLUMN, "Sutron ASCII Column: a row for each time; needs settings");
body_format!(SENSOR_FORMAT, SENSOR, "Sutron ASCII Sensor: a row for each sensor; needs settings");

const BATTERIES: [&str; 2] = ["transmitter_battery", "transmitter_battery_under_load"];

fn battery(span: Span<'_>, name: &'static str) -> Field {
    Field { unit: "V".into(), ..span.number_field(name) }
}

fn rows(sensors: &[Sensor], newest: Newest) -> Table<'_> {
    Table { leading: &[], sensors, trailing: &[], is_interleaved: true, count: Count::All, newest }
}

fn read_columns(mut data: Span<'_>, readings: &mut Readings<'_>) -> Result<(), Problem> {
    let sensors = readings.sensors();
    let mut intervals = sensors.iter().filter(|it| it.gives_values()).map(|it| it.interval);
    let first = intervals.next().flatten();
    if first.is_none() || intervals.any(|interval| interval != first) {
        return Err(needs(
            "the columns have no names or times",
            "`sensors`, one for each column, each with a `name` and all with the same `interval`",
        ));
    }
    readings.minute_sent()?;
    let append = readings.context.settings.and_then(|settings| settings.append.as_deref());
    let last = data
        .words()
        .last()
        .filter(|_| append.is_some_and(|list| list.contains(&Appended::Battery)));
    if let Some(last) = last {
        data = data.take_up_to(last.start - data.start);
    }
    // A row of another width may be two rows or half of one, which would misdate all older rows.
    let width: usize = sensors.iter().map(|sensor| usize::from(sensor.skip.max(1))).sum();
    let odd = data.lines().enumerate().find(|(_, line)| line.words().count() != width);
    let sound = odd.map_or(data.bytes.len(), |(_, line)| line.start - data.start);
    let mut cells = Text::of_words(data.take_up_to(sound).words().collect());
    cells.parse = |word, sensor| unless_failed(word.number_field(""), Some(sensor));
    let starts_with_newest = sensors.iter().all(|it| it.order != Some(Order::OldestFirst));
    if !cells.words.is_empty() && (odd.is_none() || starts_with_newest) {
        let read = rows(sensors, Newest::BeforeSending).read(&cells, readings);
        read.or_else(|problem| odd.map(drop).ok_or(problem))?;
    }
    if let Some((index, line)) = odd {
        return Err(readings.mismatch(format!(
            "byte {}: row {} has {} values, but `sensors` lists {width} (for a battery at the end, \
             set `append = [\"battery\"]`)",
            line.start,
            index + 1,
            line.words().count(),
        )));
    }
    last.into_iter().for_each(|last| readings.status(battery(last, BATTERIES[0])));
    Ok(())
}

/// A GOES address, a blank and `JJJHHMMSS`, alone on a line.
fn starts_with_heading(data: Span<'_>) -> bool {
    data.skip(8).starts_like(b" 999999999")
        && data.bytes[..8].iter().all(u8::is_ascii_hexdigit)
        && data.lines().next().is_some_and(|line| line.bytes.len() == 18)
}

fn read_sensors(data: Span<'_>, readings: &mut Readings<'_>) -> Result<(), Problem> {
    let clock = data.skip(9).take_up_to(9).digits().filter(|_| starts_with_heading(data));
    let clock = clock.filter(|clock| clock % 100 < 60 && clock / 100 % 100 < 60);
    let clock = clock.ok_or_else(|| data.is_not("an address and a time as JJJHHMMSS"))?;
    let is_battery = |line: &Span<'_>| line.bytes.contains(&b'.');
    let lines = data.lines().skip(1);
    for (line, name) in lines.clone().filter(is_battery).zip(BATTERIES) {
        readings.status(battery(line, name));
    }
    let (lines, sensors) = (lines.filter(|line| !is_battery(line)), readings.sensors());
    let count = lines.clone().count();
    if count != sensors.len() {
        return Err(readings.mismatch(format!(
            "the message has {count} unnamed rows{}: the platform's settings \
             need as many `sensors`, each with `name`, `interval` and `order`",
            Problem::TRY_DRAFT
        )));
    }
    let second = clock / 10_000 % 100 * 3600 + clock / 100 % 100 * 60 + clock % 100;
    let scheduled = readings.day_of_year_time(clock / 1_000_000, second)?;
    for (line, sensor) in lines.zip(sensors).filter(|(_, sensor)| sensor.gives_values()) {
        if let Err(problem) = read_row(line, sensor, scheduled, readings) {
            readings.problem(problem);
        }
    }
    Ok(())
}

/// Each row is a table of one sensor, since rows may differ in length.
fn read_row(
    line: Span<'_>,
    sensor: &Sensor,
    scheduled: i64,
    readings: &mut Readings<'_>,
) -> Result<(), Problem> {
    let mut cells = Text::of_words(line.words().collect());
    cells.parse = |word, _| hundredths(word);
    if let Some(word) = line.words().find(|word| word.bytes.len() != 4 || word.digits().is_none()) {
        return Err(word.is_not("four digits"));
    }
    expect_spacing(&sensor.name, cells.words.len(), Some(sensor))?;
    rows(std::slice::from_ref(sensor), Newest::Before(scheduled)).read(&cells, readings)
}

fn hundredths(word: Span<'_>) -> Field {
    let field = word.field("", word.digits().map(|value| Number::new(value.into(), 2)));
    // The logger clips. A clipped 0000 cannot be told from a true one.
    if word.bytes == b"9999" { Field { quality: Quality::OutOfLimits, ..field } } else { field }
}
