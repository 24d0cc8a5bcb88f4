//! What makes two records the same, as bytes that sort by station and time.
//!
//! It keeps of a record what every sink keeps, so that the output does not depend on where the
//! values have been: times to the microsecond, and places without trailing zeros.

use jiff::Timestamp;
use readout_decode::{Name, Number, Position, Record};

use crate::output::spool::Rest;
use crate::output::{is_storable, platform_name, without_nul};

const UNDATED: [u8; 8] = [0xFF; 8];

/// `origin` tells a record with no time from all others.
pub(super) fn put(item: &mut Vec<u8>, record: &Record, origin: [u64; 2]) {
    put_name(item, &platform_name(&record.platform));
    match record.time.filter(is_storable) {
        Some(time) => item.extend(sortable(time.as_microsecond())),
        None => item.extend([UNDATED, origin[0].to_be_bytes(), origin[1].to_be_bytes()].concat()),
    }
    if record.platform.is_empty() {
        put_name(item, &record.station);
    }
    put_numbers(item, record.depth.as_slice());
    put_position(item, record.position.filter(|_| !record.is_position_fixed));
    put_name(item, &record.kind);
}

pub(super) fn put_position(item: &mut Vec<u8>, position: Option<Position>) {
    put_numbers(item, position.map(|at| [at.latitude, at.longitude]).as_slice().as_flattened());
}

fn put_numbers(item: &mut Vec<u8>, numbers: &[Number]) {
    item.push(numbers.len() as u8);
    for number in numbers {
        let bits = number.to_f64().to_bits();
        item.extend((if bits >> 63 == 1 { !bits } else { bits | 1 << 63 }).to_be_bytes());
    }
}

pub(super) fn read_position(rest: &mut Rest<'_>) -> Option<Option<Position>> {
    Some(match rest.array()? {
        [0] => None,
        _ => Some(Position { latitude: read_number(rest)?, longitude: read_number(rest)? }),
    })
}

/// Sets all of a record but its fields, and perhaps its station.
pub(super) fn read(rest: &mut Rest<'_>, record: &mut Record) -> Option<()> {
    read_name(rest, &mut record.platform)?;
    record.time = match rest.array()? {
        UNDATED => rest.bytes(16).map(|_| None)?,
        time => Some(Timestamp::from_microsecond(i64::from_be_bytes(time) ^ i64::MIN).ok()?),
    };
    if record.platform.is_empty() {
        read_name(rest, &mut record.station)?;
    }
    record.depth = if rest.array()? == [0] { None } else { Some(read_number(rest)?) };
    record.position = read_position(rest)?;
    read_name(rest, &mut record.kind)
}

pub(super) fn sortable(integer: i64) -> [u8; 8] {
    (integer ^ i64::MIN).to_be_bytes()
}

pub(super) fn put_name(item: &mut Vec<u8>, name: &str) {
    item.extend_from_slice(without_nul(name).as_bytes());
    item.push(0);
}

/// Mostly `name` has it already, from an earlier record.
fn read_name(rest: &mut Rest<'_>, name: &mut Name) -> Option<()> {
    let len = rest.0.iter().position(|&byte| byte == 0)?;
    let bytes = &rest.bytes(len + 1)?[..len];
    if name.as_bytes() != bytes {
        *name = std::str::from_utf8(bytes).ok()?.into();
    }
    Some(())
}

fn read_number(rest: &mut Rest<'_>) -> Option<Number> {
    let bits = u64::from_be_bytes(rest.array()?);
    shortest(f64::from_bits(if bits >> 63 == 1 { bits & !(1 << 63) } else { !bits }))
}

/// The number with the fewest digits that is nearer to `value` than to any other `f64`.
pub(crate) fn shortest(value: f64) -> Option<Number> {
    let rounded =
        |decimals| Number::new((value * 10_f64.powi(decimals)).round() as i64, decimals as i8);
    let common = (0..7).filter(|_| value.abs() < 1e8).map(rounded).find(|it| it.to_f64() == value);
    common.or_else(|| Number::parse(format!("{value:e}")))
}
