//! What the logger's text formats share.

use crate::formats::goes::readings::Readings;
use crate::formats::goes::scan::Span;
use crate::settings::Sensor;
use crate::{Field, Number, Problem, Quality, Value};

/// What loggers write, with either sign, for a sensor that failed.
const FAILED: f64 = 99_999.0;

/// The same field, or a missing one if it is the mark of a failed sensor.
#[inline]
pub(super) fn unless_failed(mut field: Field, sensor: Option<&Sensor>) -> Field {
    let can_be_real = || sensor.and_then(|sensor| sensor.max).is_some_and(|max| max >= FAILED);
    let is_long = field.source.as_ref().is_some_and(|source| source.len() >= 5);
    let is_mark = |number: Number| is_long && number.to_f64().abs() == FAILED && !can_be_real();
    if matches!(field.value, Value::Number(number) if is_mark(number)) {
        (field.value, field.quality) = (Value::Missing, Quality::Missing);
    }
    field
}

/// Labels and units reach the output, and nothing in a file says which code page they are in.
pub(super) fn note_code_page(data: Span<'_>, readings: &mut Readings<'_>) {
    if let Err(error) = std::str::from_utf8(data.bytes) {
        readings.problem(Problem::note(format!(
            "byte {} is not UTF-8 and is read as Windows-1252",
            data.start + error.valid_up_to()
        )));
    }
}
