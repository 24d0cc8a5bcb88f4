//! Holds the settings that a station already has against its traffic.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use readout_proto::Message;
use readout_proto::text::{counted, quote};

use super::layout::duration;
use crate::{Decoded, Name, ProblemKind, Value};

/// A value, with the bytes that it came from.
struct Reading<'a> {
    name: &'a Name,
    time: i64,
    value: &'a Value,
    bytes: Range<usize>,
}

fn readings<'a>(message: &Message, decoded: &'a Decoded) -> Vec<Reading<'a>> {
    let mut readings = Vec::new();
    for record in decoded.records.iter().filter(|record| record.kind == "observation") {
        let Some(time) = record.time.map(|time| time.as_second()) else { continue };
        for field in &record.fields {
            let source = field.source.clone().unwrap_or_default();
            let (mut start, mut end) = (source.start as usize, source.end as usize);
            // A script's field may take in the blanks round its number.
            let is_blank =
                |at: usize| message.payload().get(at).is_some_and(|it| b" \t\r\n,;".contains(it));
            start += (start..end).take_while(|&at| is_blank(at)).count();
            end -= (start..end).rev().take_while(|&at| is_blank(at)).count();
            readings.push(Reading {
                name: &field.name,
                time,
                value: &field.value,
                bytes: start..end,
            });
        }
    }
    readings
}

/// What is wrong with the settings on their own showing: `decoded` is what they make of `messages`.
pub(super) fn within(messages: &[&Message], decoded: &[Decoded]) -> Vec<String> {
    let failures = decoded.iter().filter_map(|decoded| {
        decoded.problems.iter().find(|problem| problem.kind != ProblemKind::Note)
    });
    let failures: Vec<_> = failures.collect();
    let mut found = Vec::new();
    if let Some(last) = failures.last() {
        found.push(format!(
            "They fail on {} of {}: {last}",
            failures.len(),
            counted(messages.len(), "message")
        ));
    }
    let (mut seen, mut clashes) = (BTreeMap::new(), BTreeMap::<&Name, usize>::new());
    for reading in messages.iter().zip(decoded).flat_map(|(message, it)| readings(message, it)) {
        let Value::Number(number) = reading.value else { continue };
        let earlier = seen.insert((reading.name, reading.time), number.to_f64());
        if earlier.is_some_and(|earlier| earlier != number.to_f64()) {
            *clashes.entry(reading.name).or_default() += 1;
        }
    }
    found.extend(clashes.into_iter().map(|(name, count)| {
        let (name, times) = (quote(name.as_str()), counted(count, "time"));
        format!("They give {name} two different values for one time, {times}: its interval, count or order is wrong.")
    }));
    found
}

/// Where the settings read one message otherwise than `reference` does, which is how the traffic
/// reads. `has_own_times` if the message, and no assumption, dates the reference's newest value.
pub(super) fn against(
    message: &Message,
    settings: &Decoded,
    reference: &Decoded,
    has_own_times: bool,
) -> Vec<String> {
    let (theirs, truths) = (readings(message, settings), readings(message, reference));
    let mut found = Vec::new();
    for name in theirs.iter().map(|reading| reading.name).collect::<BTreeSet<_>>() {
        let shown = quote(name.as_str());
        let mut pairs = Vec::new();
        for reading in theirs.iter().filter(|reading| reading.name == name) {
            let overlaps = |truth: &&Reading<'_>| {
                truth.bytes.start < reading.bytes.end && reading.bytes.start < truth.bytes.end
            };
            pairs.extend(truths.iter().find(overlaps).map(|truth| (reading, truth)));
        }
        let series: BTreeSet<&Name> = pairs.iter().map(|(_, truth)| truth.name).collect();
        if let Some((read, truth)) = pairs.iter().find(|(read, truth)| read.bytes != truth.bytes) {
            let (read, truth) = (&read.bytes, &truth.bytes);
            found.push(format!(
                "They read {shown} from bytes {read:?}, but the number there takes {truth:?}."
            ));
        } else if series.len() > 1 {
            let series: Vec<String> =
                series.iter().map(|name| quote(name.as_str()).to_string()).collect();
            found.push(format!("They take {shown} from several sensors: {}.", series.join(", ")));
        } else if let [.., (older, older_truth), (newer, newer_truth)] = pairs[..] {
            let (step, true_step) = (newer.time - older.time, newer_truth.time - older_truth.time);
            if true_step < 0 {
                found.push(format!("They put the values of {shown} in the wrong order."));
            }
            if step != true_step.abs() {
                let (step, true_step) = (duration(step), duration(true_step.abs()));
                found.push(format!("They put the values of {shown} {step} apart, but the traffic shows {true_step}."));
            } else if has_own_times && true_step > 0 && newer.time != newer_truth.time {
                let way = if newer.time > newer_truth.time { "later" } else { "earlier" };
                let shift = duration((newer.time - newer_truth.time).abs());
                found.push(format!("They date {shown} {shift} {way} than the message does."));
            }
        }
    }
    found
}
