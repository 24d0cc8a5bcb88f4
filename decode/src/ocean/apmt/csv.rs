//! Sensor files in text, whose separators and time format are the operator's choice.

use jiff::Timestamp;
use readout_proto::text::quote;
use smol_str::format_smolstr;

use super::binary::read_record;
use super::sensors::{Item, SENSORS, Timing};
use super::zone::Zone;
use crate::layout::bits::Bits;
use crate::ocean::notation::numbered_lines;
use crate::whereabouts::parse_utc;
use crate::{Field, Number, Output, Problem, Quality, Record};

/// The longest row, an OPUS record with two full spectra, has 518.
const MAX_COLUMNS: usize = 4096;

/// `sensor` comes from the file's name.
pub(super) fn read(text: &str, sensor: Option<&str>, output: &mut dyn Output) {
    let mut zone = Zone::default();
    let mut layouts = Vec::new();
    let (mut has_unnamed, mut has_undated) = (false, false);
    for (number, line) in numbered_lines(text) {
        if line.starts_with(['[', '(']) {
            if !enter_tags(&mut zone, line) {
                zone = Zone::default();
                output.problem(Problem::damaged(format!(
                    "line {number}: unknown tag {}",
                    quote(line)
                )));
            }
            layouts = known_layouts(sensor, &zone);
            continue;
        }
        let separator =
            [';', '\t', ','].into_iter().find(|&mark| line.contains(mark)).unwrap_or(',');
        let mut cells = line.trim_end_matches(separator).split(separator).map(str::trim);
        let stamp = cells.next().unwrap_or_default();
        let cells: Vec<&str> = cells.take(MAX_COLUMNS + 1).collect();
        if zone.phase.is_none() || cells.is_empty() || cells.len() > MAX_COLUMNS {
            output.problem(Problem::damaged(format!(
                "line {number}: expected a phase tag, then rows of a time and 1 to {MAX_COLUMNS} values"
            )));
            continue;
        }
        let layout = layouts.iter().find(|layout| layout.len() == cells.len());
        if layout.is_none() && !std::mem::replace(&mut has_unnamed, true) {
            output.problem(Problem::note(format!(
                "line {number}: columns are numbered, because the file's name gives no sensor \
                 with {} of them",
                cells.len()
            )));
        }
        let mut fields = Vec::new();
        for (index, cell) in cells.into_iter().enumerate() {
            let value = Number::parse(cell.replace(',', "."));
            let mut field = match layout.and_then(|layout| layout.get(index)) {
                Some(column) => Field::new(column.name.clone(), value, column.unit.clone()),
                None => Field::new(format_smolstr!("column_{}", index + 1), value, ""),
            };
            if value.is_none() && !cell.is_empty() && !cell.eq_ignore_ascii_case("nan") {
                field.quality = Quality::Error;
                output.problem(Problem::damaged(format!(
                    "line {number}: {} is not a number",
                    quote(cell)
                )));
            }
            fields.push(field);
        }
        let time = parse_time(stamp);
        if time.is_none() {
            fields.push(Field::new("time_text", stamp, ""));
            if !std::mem::replace(&mut has_undated, true) {
                output.problem(Problem::damaged(format!(
                    "line {number}: time {} is neither yyyy-mm-dd hh:mm:ss nor Unix seconds",
                    quote(stamp)
                )));
            }
        }
        let kind = zone.kind(sensor.unwrap_or("sensor"));
        output.record(Record { kind, time, fields, ..Record::default() });
    }
}

/// Whether the line holds nothing but known tags.
fn enter_tags(zone: &mut Zone, line: &str) -> bool {
    let tags = line.to_ascii_uppercase().replace([' ', '\t', ',', ';'], "");
    let mut rest = tags.as_bytes();
    while let Some(length) = zone.enter(rest) {
        rest = rest.get(length..).unwrap_or_default();
    }
    rest.is_empty()
}

/// The names and units of the sensor's binary records, which the manual's text examples follow.
/// They do not for the particle counter, and spectra of any length have no fixed columns.
fn known_layouts(name: Option<&str>, zone: &Zone) -> Vec<Vec<Field>> {
    let is_plain =
        |item: &Item| !matches!(item, Item::Counted(..) | Item::Images | Item::OldImages);
    SENSORS
        .iter()
        .filter(|sensor| Some(sensor.name) == name && sensor.timing != Timing::Burst)
        .filter(|sensor| sensor.values.iter().all(is_plain) && sensor.name != "uvp6-black")
        .filter_map(|sensor| read_record(sensor, zone, &mut Bits::new(&[0; 512])).ok())
        .collect()
}

fn parse_time(stamp: &str) -> Option<Timestamp> {
    if stamp.len() == 10 && stamp.bytes().all(|byte| byte.is_ascii_digit()) {
        return Timestamp::from_second(stamp.parse().ok()?).ok();
    }
    // Without four digits first, the order of day, month and year is anybody's guess.
    stamp.get(..4).filter(|year| year.bytes().all(|byte| byte.is_ascii_digit()))?;
    parse_utc("%Y-%m-%d %H:%M:%S", &stamp.replace('/', "-").replace('T', " "))
}
