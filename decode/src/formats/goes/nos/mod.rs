//! Six-minute messages from the tide stations of NOAA's National Ocean Service.

pub(crate) mod groups;

use self::groups::{Group, Item};
use super::body::{Body, body_format};
use super::readings::Readings;
use super::scan::Span;
use crate::{Field, Name, Number, Problem, Quality};

const BODY: Body = Body { name: "nos", starts, read };
body_format!(FORMAT, BODY, "NOAA tide stations' six-minute pseudobinary messages");

/// The ending of an item's name, its decimals and its unit.
type Column = (&'static str, i8, &'static str);

const LEVEL: &[Column] = &[
    ("", 3, "m"),
    ("_sigma", 3, "m"),
    ("_outliers", 0, ""),
    ("_temperature_1", 1, "degC"),
    ("_temperature_2", 1, "degC"),
];
const WIND: &[Column] = &[("_speed", 1, "m/s"), ("_direction", 0, "deg"), ("_gust", 1, "m/s")];
/// For sensors whose scale we do not know.
const COUNTS: &[Column] = &[("_raw", 0, ""), ("_raw_2", 0, "")];

fn columns(letter: u8) -> &'static [Column] {
    match letter {
        b'A' | b'B' | b'N' | b'Q' | b'T' | b'U' | b'V' | b'Y' => LEVEL,
        b'C' => WIND,
        b'D' | b'E' => &[("", 1, "degC")],
        b'F' => &[("", 1, "hPa")],
        b'L' => &[("", 1, "V")],
        _ => COUNTS,
    }
}

fn starts(mut data: Span<'_>) -> bool {
    data.take_up_to(1).bytes == b"P"
        && data.take_while(|byte| byte.is_ascii_digit()).bytes.len() == 8
        && data.bytes.len() > 8
}

fn read(data: Span<'_>, readings: &mut Readings<'_>) -> Result<(), Problem> {
    let sent = readings.minute_sent()?;
    let transmitted = readings.context.origin.transmitted.unwrap_or_default();
    let report = groups::parse(readings.payload, data.start, transmitted)?;
    readings.set_station(smol_str::format_smolstr!("{:07}", report.station));
    let mut name = String::with_capacity(32);
    for group in &report.groups {
        add_group(group, sent, &mut name, readings);
    }
    readings.status(field("datum_offset".into(), &report.datum_offset, LEVEL[0]));
    readings.status(field("sensor_offset".into(), &report.sensor_offset, LEVEL[0]));
    readings.status(field("system_status".into(), &report.status, COUNTS[0]));
    if let Some(battery) = &report.transmitter_battery {
        readings.status(field("transmitter_battery_raw".into(), battery, COUNTS[0]));
    }
    report.problem.map_or(Ok(()), Err)
}

/// `name` is room to spell each name in.
fn add_group(group: &Group, sent: i64, name: &mut String, readings: &mut Readings<'_>) {
    name.clear();
    name.push(group.letter.into());
    name.push_str(itoa::Buffer::new().format(group.dcp));
    let stem_len = name.len();
    for (item, &column) in group.items.iter().zip(columns(group.letter)) {
        name.truncate(stem_len);
        name.push_str(column.0);
        let mut field = field(Name::new(&name), item, column);
        if item.is_clipped {
            field.quality = Quality::OutOfLimits;
        } else if group.is_misdated(sent) {
            field.doubt();
        }
        readings.observe(group.time, readings.sensor(name), field);
    }
}

#[inline]
fn field(name: Name, item: &Item, (_, decimals, unit): Column) -> Field {
    let value = item.value.map(|value| Number::new(value.into(), decimals));
    Field::new(name, value, Name::new_static(unit)).read_from(item.source.clone())
}
