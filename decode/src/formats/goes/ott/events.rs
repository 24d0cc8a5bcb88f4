//! Types 0x20 to 0x40: observers' entries, alarms and commands.

use super::fields::{clock, take_station, take_time, take_unsigned, unsigned};
use crate::formats::goes::grouping::Kind;
use crate::formats::goes::readings::Readings;
use crate::formats::goes::scan::Span;
use crate::{Field, Name, Number, Problem, Value};

/// A failed measurement is sent as this plus an error code.
const ERROR_BASE: f32 = 100_000.0;

/// Names and scales the fields that concern one sensor.
struct Subject(Name);

impl Subject {
    fn take(rest: &mut Span<'_>) -> Result<Self, Problem> {
        Ok(Self(rest.take(4, "a sensor number")?.trim().text()))
    }

    fn name(&self, ending: &str, readings: &Readings<'_>) -> Name {
        let name = readings.sensor(&self.0).map_or(&self.0, |sensor| &sensor.name);
        smol_str::format_smolstr!("{name}{ending}")
    }

    fn take_float(
        &self,
        rest: &mut Span<'_>,
        ending: &str,
        readings: &Readings<'_>,
    ) -> Result<Field, Problem> {
        let span = rest.take(4, "a value")?;
        let value = f32::from_bits(unsigned(span));
        let mut field = match Number::from_f32(value) {
            Some(_) if (ERROR_BASE..ERROR_BASE + 256.0).contains(&value) => {
                span.field("", Value::Missing)
            }
            Some(number) => span.field("", number),
            None => span.error_field(""),
        };
        if let Some(sensor) = readings.sensor(&self.0) {
            sensor.apply(&mut field);
        }
        Ok(Field { name: self.name(ending, readings), ..field })
    }
}

/// A byte that stands for one of `words`.
fn take_choice(rest: &mut Span<'_>, name: Name, words: &[(u8, &str)]) -> Result<Field, Problem> {
    let span = rest.take(1, "a code")?;
    let word = words.iter().find(|(code, _)| span.bytes == [*code]);
    Ok(span.field(name, word.ok_or_else(|| span.is_not("a known code"))?.1))
}

pub(super) fn read_observer(
    rest: &mut Span<'_>,
    readings: &mut Readings<'_>,
) -> Result<(), Problem> {
    take_station(rest, readings)?;
    loop {
        let marker = rest.take(1, "the list of entries")?;
        match marker.bytes {
            [0] => return Ok(()),
            [1..=3] => {}
            _ => return Err(marker.is_not("the start of an observer's entry")),
        }
        let time = take_time(rest, readings)?;
        let fields = match marker.bytes {
            [1] => vec![marker.field("event", "observer present")],
            [2] => {
                let subject = Subject::take(rest)?;
                let name = subject.name("_offset_changed", readings);
                vec![
                    take_choice(rest, name, &[(0, "no"), (1, "yes")])?,
                    subject.take_float(rest, "_before", readings)?,
                    subject.take_float(rest, "_after", readings)?,
                ]
            }
            _ => {
                let subject = Subject::take(rest)?;
                let number = rest.take(4, "a notification number")?;
                let len = take_unsigned(rest, 1, "a text's length")?;
                let text = rest.take(len as usize, "a notification")?;
                let texts = [("_notification", number), ("_text", text)]
                    .into_iter()
                    .filter(|(_, span)| !span.is_empty());
                texts
                    .map(|(ending, span)| {
                        span.field(subject.name(ending, readings), Value::Text(span.text()))
                    })
                    .collect()
            }
        };
        fields.into_iter().for_each(|field| readings.add(Kind::Event, time, None, field));
    }
}

pub(super) fn read_alarm(rest: &mut Span<'_>, readings: &mut Readings<'_>) -> Result<(), Problem> {
    const CAUSES: &[(u8, &str)] = &[
        (b'U', "up"),
        (b'D', "down"),
        (b'G', "gradient"),
        (b'T', "test"),
        (b'E', "error"),
        (b'S', "status"),
    ];
    take_station(rest, readings)?;
    let (subject, time) = (Subject::take(rest)?, take_time(rest, readings)?);
    let fields = [
        subject.take_float(rest, "", readings)?,
        subject.take_float(rest, "_limit", readings)?,
        take_choice(rest, subject.name("_limit_type", readings), CAUSES)?,
        take_choice(rest, subject.name("_alarm", readings), &[(b'S', "start"), (b'E', "end")])?,
    ];
    fields.into_iter().for_each(|field| readings.add(Kind::Alarm, time, None, field));
    Ok(())
}

/// A command whose arguments are readings of the logger's clock. Zero stands for none.
pub(super) fn read_control(
    rest: &mut Span<'_>,
    command: &str,
    times: &[&'static str],
    readings: &mut Readings<'_>,
) -> Result<(), Problem> {
    readings.status(Field::new("command", command, "").read_from(rest.start - 2..rest.start));
    for &name in times {
        let span = rest.take(4, "a time")?;
        let text = (unsigned(span) > 0).then(|| clock(unsigned(span).into()).to_string());
        readings.status(span.field(name, text.as_deref()));
    }
    Ok(())
}

pub(super) fn read_state_change(
    rest: &mut Span<'_>,
    readings: &mut Readings<'_>,
) -> Result<(), Problem> {
    let commands = [(1, "standard communication"), (2, "end communication")];
    readings.status(take_choice(rest, "command".into(), &commands)?);
    Ok(())
}

/// The password is never given out, nor is the configuration, which may hold others.
pub(super) fn read_configuration(
    rest: &mut Span<'_>,
    readings: &mut Readings<'_>,
) -> Result<(), Problem> {
    let commands =
        [(0, "delete configuration and data"), (1, "delete configuration"), (2, "set parameters")];
    readings.status(take_choice(rest, "command".into(), &commands)?);
    rest.take(8, "the password")?;
    let content = rest.take_all();
    readings.status(content.field("configuration_bytes", content.bytes.len() as i64));
    Ok(())
}
