//! Collects a message's samples and works out the time of each.
//!
//! A sample is some seconds away from an anchor, which is a reading of the clock. Anchors become
//! UTC only at the end, because a later field may still supply their date or year.

use std::ops::Range;

use super::clock::{Clock, LEAP_YEAR, YearAge};
use super::moment::{Day, Local, Moment};
use super::units::{DAY, HOUR, floor};
use super::zone::Zone;
use crate::script::reading::Reading;
use crate::script::stop::{Flow, Stop};

/// When a sensor records.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cadence {
    /// Seconds; 0 if not periodic.
    pub interval: i64,
    /// Seconds after midnight.
    pub first_sample: i64,
    /// Never periodic, whatever the message says.
    pub is_variable: bool,
    pub is_oldest_first: bool,
}

/// Which of a sensor's samples for one time is kept: the earliest in this list.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Precedence {
    /// Of several, the last.
    Correction,
    /// Of several, the first.
    Usual,
    /// Gives way to any other.
    StandIn,
}

pub(crate) struct Sample {
    pub sensor: usize,
    /// Empty, or the ending of the name of a figure that accompanies the sensor's value.
    pub part: &'static str,
    /// Seconds from the anchor; Unix seconds once the timeline is finished.
    pub time: i64,
    pub reading: Reading,
    pub bytes: Range<usize>,
    pub precedence: Precedence,
    anchor: Option<usize>,
}

struct Anchor {
    moment: Moment,
    zone: Zone,
}

/// What one sensor's next sample depends on.
#[derive(Clone, Copy, Default)]
struct Series {
    /// Set by the message, in place of the configured one.
    interval: Option<i64>,
    previous: Option<Placement>,
}

#[derive(Clone, Copy)]
struct Placement {
    anchor: usize,
    offset: i64,
    basis: Basis,
}

#[derive(Clone, Copy, PartialEq)]
enum Basis {
    Grid { interval: i64 },
    Clock { moment: Moment, fields_read: u32 },
}

pub(crate) struct Timeline<'a> {
    pub clock: Clock,
    cadences: &'a [Cadence],
    series: Vec<Series>,
    anchors: Vec<Anchor>,
    samples: Vec<Sample>,
    has_used_message_time: bool,
    /// Whether the clock has ever had a day, and a day with its year.
    most_known: (bool, bool),
}

impl<'a> Timeline<'a> {
    pub const MAX_SAMPLES: usize = 250_000;

    pub fn new(clock: Clock, cadences: &'a [Cadence]) -> Self {
        Self {
            clock,
            cadences,
            series: vec![Series::default(); cadences.len()],
            anchors: Vec::with_capacity(8),
            samples: Vec::with_capacity(32),
            has_used_message_time: false,
            most_known: (false, false),
        }
    }

    pub fn set_interval(&mut self, sensor: Option<usize>, seconds: i64) {
        if let Some(sensor) = sensor.filter(|&sensor| !self.cadences[sensor].is_variable) {
            self.series[sensor].interval = Some(seconds);
        }
    }

    /// Also sets the time to midnight. `None` if there is no such day.
    pub fn set_date(&mut self, year: Option<i16>, day: Day, is_day_ended: bool) -> Option<()> {
        let known_year = year.or(self.clock.local().year);
        day.start(known_year.unwrap_or(LEAP_YEAR))?;
        let local = Local { year: known_year, day, carry: is_day_ended.into(), second: 0 };
        self.change_date(local, year.is_some());
        Some(())
    }

    pub fn set_year(&mut self, year: i16) {
        self.change_date(Local { year: Some(year), ..self.clock.local() }, true);
    }

    pub fn set_month(&mut self, month: i8) {
        let local = self.clock.local();
        let day = if let Day::OfMonth(_, day) = local.day { day } else { 0 };
        self.change_date(Local { day: Day::OfMonth(month, day), carry: 0, ..local }, false);
    }

    pub fn set_day(&mut self, day: i8) {
        let local = self.clock.local();
        let month = if let Day::OfMonth(month, _) = local.day { month } else { 0 };
        self.change_date(Local { day: Day::OfMonth(month, day), carry: 0, ..local }, false);
    }

    /// Sets the clock, and completes the anchors that lacked what it has now gained.
    fn change_date(&mut self, now: Local, has_year: bool) {
        let before = self.clock.local();
        self.clock.set_date(now, has_year);
        if (now.has_day(), now.is_full()) <= self.most_known {
            return;
        }
        self.most_known = (now.has_day(), now.is_full());
        for anchor in &mut self.anchors {
            let Moment::Local(local) = &mut anchor.moment else { continue };
            if !local.has_day() && now.has_day() {
                let carry = local.carry - before.carry + now.carry - 1;
                *local = Local { carry, second: local.second, ..now };
            } else if let (None, Some(year)) = (local.year, now.year) {
                let is_later = local.day.start(LEAP_YEAR) > now.day.start(LEAP_YEAR);
                local.year = Some(year - i16::from(is_later));
            }
        }
    }

    #[inline]
    pub fn store(&mut self, sensor: usize, reading: Reading, bytes: Range<usize>) -> Flow {
        self.need_room()?;
        let cadence = &self.cadences[sensor];
        let interval = self.series[sensor].interval.unwrap_or(cadence.interval);
        let step = if cadence.is_oldest_first { interval } else { -interval };
        let (anchor, offset) =
            self.carry_on(sensor, step).unwrap_or_else(|| (self.start_run(sensor, step), 0));
        self.clock.note_sample();
        let (precedence, anchor) = (Precedence::Usual, Some(anchor));
        self.samples.push(Sample {
            sensor,
            part: "",
            time: offset,
            reading,
            bytes,
            precedence,
            anchor,
        });
        Ok(())
    }

    /// Adds a sample whose time the message states outright.
    pub fn store_at(
        &mut self,
        time: i64,
        (sensor, part): (usize, &'static str),
        (reading, precedence): (Reading, Precedence),
        bytes: Range<usize>,
    ) -> Flow {
        self.need_room()?;
        self.samples.push(Sample { sensor, part, time, reading, bytes, precedence, anchor: None });
        Ok(())
    }

    #[inline]
    fn need_room(&self) -> Flow {
        if self.samples.len() < Self::MAX_SAMPLES { Ok(()) } else { Err(Stop::TooManySamples) }
    }

    /// What a sample that is read now is dated by.
    #[inline]
    fn basis(&self, step: i64) -> Basis {
        match self.clock.is_set() {
            true => Basis::Clock { moment: self.clock.moment, fields_read: self.clock.fields_read },
            false => Basis::Grid { interval: step.abs() },
        }
    }

    /// The anchor and offset of a sample that is one step on from its sensor's previous one.
    #[inline]
    fn carry_on(&mut self, sensor: usize, step: i64) -> Option<(usize, i64)> {
        let basis = self.basis(step);
        let previous = self.series[sensor].previous.as_mut().filter(|it| it.basis == basis)?;
        match (basis, step, &mut self.anchors[previous.anchor].moment) {
            (Basis::Grid { .. }, 0, _) => return None,
            // Oldest first: the new sample is the newest, which pushes all the others back.
            (Basis::Grid { .. }, 1.., Moment::Utc(time)) => *time -= step,
            _ => {}
        }
        previous.offset += step;
        Some((previous.anchor, previous.offset))
    }

    /// Gives a sample an anchor of its own.
    #[inline(never)]
    fn start_run(&mut self, sensor: usize, step: i64) -> usize {
        let Cadence { first_sample, is_oldest_first, .. } = self.cadences[sensor];
        let moment = if self.clock.is_set() {
            if let Some(Placement { anchor, basis: Basis::Clock { .. }, .. }) =
                self.series[sensor].previous
                && step != 0
                && self.clock.year == YearAge::Stale
            {
                self.roll_over(anchor, if is_oldest_first { 1 } else { -1 });
            }
            self.clock.moment
        } else {
            self.has_used_message_time = true;
            Moment::Utc(last_on_grid(self.clock.message_time(), step.abs(), first_sample))
        };
        let anchor = self.anchors.len();
        self.anchors.push(Anchor { moment, zone: self.clock.zone.clone() });
        self.series[sensor].previous =
            Some(Placement { anchor, offset: 0, basis: self.basis(step) });
        anchor
    }

    /// A clock that moved against the data order has passed midnight, or else New Year.
    fn roll_over(&mut self, previous: usize, direction: i64) -> Option<()> {
        let (Moment::Local(now), Moment::Local(then)) =
            (&mut self.clock.moment, self.anchors[previous].moment)
        else {
            return None;
        };
        let message = self.clock.zone.to_local(self.clock.message);
        let (local, earlier) = (now.seconds(message)?, then.seconds(message)?);
        let moved = self.clock.zone.to_utc(local)? - self.anchors[previous].zone.to_utc(earlier)?;
        if moved * direction < 0 && floor(local, DAY) == floor(earlier, DAY) {
            now.carry += direction;
        } else if moved * direction < -183 * DAY {
            now.year = now.year.map(|year| year + direction as i16);
        }
        Some(())
    }

    fn anchor_times(&self) -> Vec<Option<i64>> {
        let message = self.clock.message;
        let resolve = |Anchor { moment, zone }: &Anchor, shift: i64| match moment {
            Moment::Utc(time) => Some(*time),
            Moment::Local(local) => zone.to_utc(local.seconds(zone.to_local(message))? + shift),
        };
        let mut times: Vec<_> = self.anchors.iter().map(|anchor| resolve(anchor, 0)).collect();
        let undated =
            self.anchors.iter().enumerate().filter_map(|(index, anchor)| match anchor.moment {
                Moment::Local(local) if !local.has_day() => Some((index, local.carry)),
                _ => None,
            });
        // A time of day far ahead of the message shows that the data began before midnight.
        let latest = undated.clone().filter_map(|(index, _)| times[index]).max();
        if let Some(ahead @ 1..) = latest.map(|latest| latest - message - 12 * HOUR) {
            let has_rolled_over = undated.clone().any(|(_, carry)| carry != 0);
            let shift = floor(-ahead, DAY);
            for (index, _) in undated {
                if has_rolled_over || times[index] > Some(message + HOUR) {
                    times[index] = resolve(&self.anchors[index], shift);
                }
            }
        }
        times
    }

    /// The samples with their times, and how many were dropped for a date that does not exist.
    pub fn finish(mut self, adjustment: i64) -> (Vec<Sample>, usize) {
        let times = self.anchor_times();
        let adjustment = if self.has_used_message_time { 0 } else { adjustment };
        let stored = self.samples.len();
        self.samples.retain_mut(|sample| {
            let base = sample.anchor.map_or(Some(0), |anchor| times[anchor]);
            base.inspect(|base| sample.time += base + adjustment).is_some()
        });
        let dropped = stored - self.samples.len();
        (self.samples, dropped)
    }
}

/// The last time before `time` that is whole intervals from `first`, which counts from midnight.
fn last_on_grid(time: i64, interval: i64, first: i64) -> i64 {
    let origin = floor(time, DAY) + first;
    if interval == 0 { time } else { origin + floor(time - 1 - origin, interval) }
}
