//! Checks on the best layout, for what the search would miss because it never tried the true one.

use readout_proto::text::counted;

use super::body::Body;
use super::fit::fit;
use super::layout::{Layout, Series, duration};
use super::traffic::Traffic;
use crate::settings::Order;

/// Layouts this close to the best, in bits, are not ruled out: the odds are under 32 to 1.
pub(super) const DECISIVE_BITS: f64 = 5.0;
/// With fewer messages, even the period of transmission is a guess.
const ENOUGH_MESSAGES: usize = 4;

/// Why the best of `ranked` may be wrong, each as a sentence.
pub(super) fn about(traffic: &Traffic, ranked: &[Layout], newest: &Body<'_>) -> Vec<String> {
    let (best, period) = (&ranked[0], traffic.period());
    let mut doubts = Vec::new();
    if traffic.messages.len() < ENOUGH_MESSAGES {
        let messages = counted(traffic.messages.len(), "message");
        doubts.push(format!("{messages} cannot settle a layout. Draft again from a day's."));
    } else if period.is_none() {
        doubts.push("The messages keep no schedule, so they show no interval or order.".into());
    }
    let rivals = ranked[1..].iter().take_while(|rival| rival.bits < best.bits + DECISIVE_BITS);
    let rivals: Vec<String> = rivals.take(4).map(|rival| rival.summary(period)).collect();
    if !rivals.is_empty() {
        doubts.push(format!("These layouts fit about as well:\n- {}", rivals.join("\n- ")));
    }
    for (number, series) in (1..).zip(&best.series) {
        let fit = fit(traffic, &series.places, series.fresh, f64::MAX);
        if series.fresh.is_none() && period.is_some() {
            doubts.push(format!(
                "Sensor {number} does not run on from one message into the next, so its interval \
                 is a guess. Its values may also be several sensors'."
            ));
        } else if fit.conflicts > 0 {
            let values = counted(fit.conflicts, "value");
            doubts.push(format!("Sensor {number} had {values} sent twice and not alike."));
        }
    }
    if !follows_lines(traffic, best) {
        doubts.push("The layout does not follow the message's lines, as most tables do.".into());
    }
    doubts.extend(rows_off_the_mark(best, period, newest));
    doubts.extend(kinship(traffic, best));
    doubts
}

/// Whether each row, or else each sensor's run, is on one line or has a line for each number.
/// Values that move and are sent again alike belong together, whatever lines they are on.
fn follows_lines(traffic: &Traffic, layout: &Layout) -> bool {
    let is_tidy = |places: &[usize]| {
        places.iter().all(|&place| traffic.lines.get(place) == traffic.lines.get(places[0]))
            || places.iter().all(|&place| traffic.starts_line(place))
    };
    let is_proven = |series: &Series| {
        let fit = fit(traffic, &series.places, series.fresh, f64::MAX);
        fit.repeats > 0 && fit.changes > 0
    };
    let mut runs = layout.series.iter().filter(|it| it.count() > 1 && !layout.skips_rows(it));
    match layout.is_interleaved {
        true => {
            is_tidy(&runs.clone().map(|it| it.places[0]).collect::<Vec<_>>()) || runs.all(is_proven)
        }
        false => runs.all(|series| is_tidy(&series.places) || is_proven(series)),
    }
}

/// Slower sensors are dated at the multiples of their interval, but their rows may say otherwise.
fn rows_off_the_mark(layout: &Layout, period: Option<i64>, newest: &Body<'_>) -> Option<String> {
    let slow = layout.series.iter().find(|series| layout.skips_rows(series))?.interval(period)?;
    let fast = layout.series.iter().filter_map(|series| series.interval(period)).min()?;
    let age = match layout.order {
        Order::NewestFirst => *layout.slow_rows.first()?,
        Order::OldestFirst => layout.depth() - 1 - layout.slow_rows.last()?,
    };
    let sent = newest.minute_sent();
    let newest_row = sent - newest.age().unwrap_or(sent.rem_euclid(fast));
    let phase = (newest_row - age as i64 * fast).rem_euclid(slow);
    (phase >= fast).then(|| {
        format!(
            "The sensors with `rows` are dated at each whole {}, but stand in rows of other times. If \
             they are measured with those rows, give them `phase = \"{}\"`.",
            duration(slow),
            duration(phase)
        )
    })
}

/// Two places in different series that hold the same sensor, by the look of it.
fn kinship(traffic: &Traffic, layout: &Layout) -> Option<String> {
    let numbered = || (1..).zip(&layout.series);
    let places =
        || numbered().flat_map(|(number, it)| it.places.iter().map(move |at| (number, *at)));
    let successive = (1..traffic.messages.len()).filter(|&it| traffic.turns_before(it) == Some(1));
    let successive: Vec<usize> = successive.collect();
    // The mean distance between two places, the first `lag` messages earlier.
    let distance = |first: usize, second: usize, lag: usize| {
        let pairs = successive.iter().filter_map(|&index| {
            Some((traffic.messages[index - lag][first]? - traffic.messages[index][second]?).abs())
        });
        let (sum, count) = pairs.fold((0.0, 0.0), |(sum, count), step| (sum + step, count + 1.0));
        (count >= 3.0).then(|| sum / count)
    };
    for (number, place) in places() {
        let Some(own) = distance(place, place, 1).filter(|own| *own > 0.0) else { continue };
        let step = match layout.series[number - 1].places[..] {
            [newest, next, ..] => distance(newest, next, 0).unwrap_or(0.0),
            _ => own,
        };
        for (other, other_place) in places().filter(|(other, _)| *other != number) {
            if distance(place, other_place, 1) == Some(0.0) {
                return Some(format!(
                    "Each message repeats a value of sensor {number} in sensor {other}'s place. \
                     They may be one sensor, in a layout that is no plain table."
                ));
            }
            // A calm sensor may lie within a lively one's scatter by chance.
            let other_step = distance(other_place, other_place, 1).unwrap_or(0.0);
            if distance(place, other_place, 0).is_some_and(|it| it < step.min(1.5 * other_step)) {
                return Some(format!(
                    "Sensors {number} and {other} keep so close that they may be one."
                ));
            }
        }
    }
    None
}
