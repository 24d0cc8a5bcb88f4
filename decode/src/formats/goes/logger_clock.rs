//! What a logger's clock leaves open: the year, and which pass of the hour that autumn repeats.

use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

const HOUR: i64 = 3600;

pub(crate) fn day_of_year(year: i16, day: i64) -> Option<Date> {
    Date::new(year, 1, 1).ok()?.with().day_of_year(day.try_into().ok()?).build().ok()
}

pub(super) fn at_second(date: Date, second: i64) -> Option<DateTime> {
    if let Ok(second @ 0..86_400) = i32::try_from(second) {
        return Some(date.at(
            (second / 3600) as i8,
            (second / 60 % 60) as i8,
            (second % 60) as i8,
            0,
        ));
    }
    DateTime::from(date).checked_add(SignedDuration::from_secs(second)).ok()
}

/// Of the times that `in_year` gives, the one within half a year of `sent`.
pub(super) fn in_nearest_year(
    sent: DateTime,
    in_year: impl Fn(i16) -> Option<DateTime>,
) -> Option<DateTime> {
    let distance = |clock: &DateTime| clock.duration_since(sent).abs();
    // No other year's can be nearer than one that is well within half a year.
    if let Some(near) = in_year(sent.year()).filter(|it| distance(it).as_hours() < 180 * 24) {
        return Some(near);
    }
    let nearest = (sent.year() - 1..=sent.year() + 1).filter_map(in_year).min_by_key(distance);
    nearest.filter(|clock| distance(clock).as_hours() <= 184 * 24)
}

/// The two Unix times at which the clock showed what it did at `time`, if there are two.
fn passes(zone: &TimeZone, time: i64) -> Option<[i64; 2]> {
    let both = zone.to_ambiguous_timestamp(zone.to_datetime(Timestamp::from_second(time).ok()?));
    let (first, second) = (both.earlier().ok()?.as_second(), both.later().ok()?.as_second());
    (first != second).then_some([first, second])
}

/// Puts one sensor's times, given in the order written, in the right pass of the repeated hour.
/// Gives the places of those that neither their order nor the transmit time settles.
pub(super) fn settle_repeated_hour(
    times: &mut [i64],
    zone: &TimeZone,
    sent: Option<i64>,
) -> Vec<usize> {
    let all: Vec<_> = times.iter().map(|&time| passes(zone, time)).collect();
    let (mut unsettled, mut start) = (Vec::new(), 0_usize);
    for chunk in all.chunk_by(|a, b| a.is_some() == b.is_some()) {
        let run: Vec<[i64; 2]> = chunk.iter().flatten().copied().collect();
        let previous = start.checked_sub(1).map(|index| times[index]);
        let choice = choose(&run, previous, times.get(start + chunk.len()).copied());
        for (index, [first, second]) in run.into_iter().enumerate() {
            let since_second = sent.map(|sent| sent - second);
            times[start + index] = match (since_second, &choice) {
                (Some(..0), _) => first,
                (_, Choice::Second(places)) if places.contains(&index) => second,
                (_, Choice::Second(_)) => first,
                (Some(..HOUR), Choice::ByTransmission) => second,
                _ => {
                    unsettled.push(start + index);
                    times[start + index]
                }
            };
        }
        start += chunk.len();
    }
    unsettled
}

enum Choice {
    /// These are in the second pass, and the others in the first.
    Second(std::ops::Range<usize>),
    ByTransmission,
    Unknown,
}

/// `previous` and `next` are the times written on either side of a run in the repeated hour.
fn choose(run: &[[i64; 2]], previous: Option<i64>, next: Option<i64>) -> Choice {
    let Some(&[clock, _]) = run.first() else { return Choice::Unknown };
    let steps = run.windows(2).map(|pair| (pair[1][0] - pair[0][0]).signum());
    let around = previous.map(|time| clock - time).or(next.map(|time| time - clock));
    let direction = around.unwrap_or_else(|| steps.clone().sum()).signum();
    let mut turns = (1..).zip(steps).filter(|&(_, step)| step != direction || step == 0);
    let (before, after) = if direction > 0 { (previous, next) } else { (next, previous) };
    let is_near = |time: Option<i64>, pass: usize| {
        time.is_some_and(|time| run.iter().any(|both| (both[pass] - time).abs() <= HOUR))
    };
    match (turns.next(), turns.next()) {
        (Some((turn, _)), None) if direction > 0 => Choice::Second(turn..run.len()),
        (Some((turn, _)), None) if direction < 0 => Choice::Second(0..turn),
        (Some(_), _) => Choice::Unknown,
        (None, _) => match (is_near(before, 0), is_near(after, 1)) {
            (true, false) => Choice::Second(0..0),
            (false, true) => Choice::Second(0..run.len()),
            (false, false) => Choice::ByTransmission,
            (true, true) => Choice::Unknown,
        },
    }
}
