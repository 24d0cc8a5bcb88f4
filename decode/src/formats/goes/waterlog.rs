//! WaterLOG's pseudobinary: `BST` for a scan at a time or `BCT` for a channel at a time, then
//! numbers as sign and magnitude, and perhaps one character for the battery.

use super::pseudobinary::{digit, unsigned};
use super::readings::Readings;
use super::scan::Span;
use super::table::cells::Packed;
use super::table::reader::Table;
use crate::format::Reader;
use crate::settings::NumberType;
use crate::{Field, Format, Number, Problem};

pub(crate) static FORMAT: Format = Format {
    name: "waterlog",
    summary: "WaterLOG (Design Analysis) pseudobinary, `BST` and `BCT`; needs settings",
    detect: Some(|payload, _| starts(Span::data(payload).trim())),
    reader: Reader::Payload(|payload, context, output| {
        Readings::collect(payload, context, output, |it| read(Span::data(payload).trim(), it));
    }),
};

/// Fills the places of idle sensors in real messages. The manual does not list it.
const IDLE: i64 = -9999;

fn starts(data: Span<'_>) -> bool {
    let is_packed = |&byte: &u8| digit(byte).is_some() || byte == b'/';
    matches!(data.bytes, [b'B', b'S' | b'C', b'T', _, _, _, ..])
        && data.bytes[3..6].iter().all(is_packed)
}

fn read(data: Span<'_>, readings: &mut Readings<'_>) -> Result<(), Problem> {
    let [b'B', order @ (b'S' | b'C'), _, values @ ..] = data.bytes else {
        return Err(data.is_not("WaterLOG pseudobinary, which starts with BST or BCT"));
    };
    let what = format_args!("WaterLOG pseudobinary with up to {} unnamed values", values.len() / 3);
    let mut table = Table::new(readings, what)?;
    let stated = readings.context.settings.and_then(|settings| settings.is_interleaved);
    table.is_interleaved = stated.unwrap_or(*order == b'S');

    let mut rest = data.skip(3);
    let length = table.length(&Packed::new(rest))?;
    let has_battery = table.trailing.is_empty() && length.within(values.len()) + 1 == values.len();
    let mut cells = Packed::new(rest.take_up_to(values.len() - usize::from(has_battery)));
    (cells.number_type, cells.doubtful) = (NumberType::SignMagnitude, Some(IDLE));
    table.read_measured(&cells, length, readings)?;
    if has_battery {
        let name = "transmitter_battery";
        let volts = unsigned(rest.bytes).map(|code| Number::new(i64::from(code) * 3124 + 3110, 4));
        let field = volts.map_or_else(|| rest.error_field(name), |volts| rest.field(name, volts));
        readings.status_of(None, Field { unit: "V".into(), ..field });
    }
    Ok(())
}
