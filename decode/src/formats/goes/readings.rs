//! Gathers one message's values into records, and applies the rules of quality and time that all
//! the GOES formats share.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Display;
use std::mem::take;

use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use readout_proto::text::quote;

use super::grouping::{Group, Groups, Kind};
use super::logger_clock::{at_second, day_of_year, in_nearest_year, settle_repeated_hour};
use crate::format::Context;
use crate::settings::{Matches, Sensor};
use crate::{Field, Name, Output, Problem, Record};

const MAX_FIELDS_IN_RECORD: usize = 256;
const MAX_RECORDS_AT_ONCE: usize = 256;
const MAX_PROBLEMS: usize = 100;
/// Bytes just before the first one with bad parity are often wrong too.
const DOUBTFUL_BYTES: usize = 3;

pub(super) struct Readings<'a> {
    pub context: &'a Context<'a>,
    pub payload: &'a [u8],
    /// The station's name, if the message gives it.
    station: Name,
    output: &'a mut dyn Output,
    values: Groups,
    /// Where the first sign of bad parity is.
    damage: Option<usize>,
    /// The latest time read from the logger's clock.
    clock: Option<Timestamp>,
    /// Some values have a time of their own in the hour that autumn repeats.
    has_repeated_hour: bool,
    matches: Matches,
    problems: usize,
}

impl<'a> Readings<'a> {
    /// Runs `read`, then puts out what it found, oldest first, even if it ended in an error.
    pub fn collect(
        payload: &'a [u8],
        context: &'a Context<'a>,
        output: &'a mut dyn Output,
        read: impl FnOnce(&mut Self) -> Result<(), Problem>,
    ) {
        let mut readings = Self {
            context,
            payload,
            station: Name::default(),
            output,
            values: Groups::new(context.settings.map_or(0, |settings| settings.sensors.len())),
            damage: memchr::memchr(b'$', payload).filter(|_| context.is_goes),
            clock: None,
            has_repeated_hour: false,
            matches: Matches::default(),
            problems: 0,
        };
        if let Err(problem) = read(&mut readings) {
            readings.problem(problem);
        }
        // Any other problem may be why a sensor gave nothing.
        let settings = context.settings.filter(|_| readings.problems == 0);
        if let Some(problem) = settings.and_then(|settings| readings.matches.problem(settings)) {
            readings.problem(problem);
        }
        readings.flush();
        if readings.problems > MAX_PROBLEMS {
            let more = readings.problems - MAX_PROBLEMS;
            readings
                .output
                .problem(Problem::damaged(format!("{more} more problems are not listed")));
        }
    }

    /// Names the station that the values from here on belong to.
    pub fn set_station(&mut self, station: Name) {
        if !self.station.is_empty() && self.station != station {
            self.flush();
        }
        self.station = station;
    }

    /// Whether a receiver has marked a byte as having bad parity.
    pub fn is_damaged(&self) -> bool {
        self.damage.is_some()
    }

    /// For a station whose `$` stands for something else.
    pub fn ignore_parity_marks(&mut self) {
        self.damage = None;
    }

    /// The problem that a message and the settings disagree, which damage can also cause.
    pub fn mismatch(&self, reason: String) -> Problem {
        if self.is_damaged() { Problem::damaged(reason) } else { Problem::needs_settings(reason) }
    }

    /// The platform's sensors, in order.
    pub fn sensors(&self) -> &'a [Sensor] {
        self.context.settings.map_or(&[], |settings| &settings.sensors)
    }

    /// The listed sensor that the message calls `label`.
    pub fn sensor(&self, label: &str) -> Option<&'a Sensor> {
        self.context.settings?.sensor(label)
    }

    /// The settings of any sensor that is not listed.
    pub fn unlisted(&self) -> Option<&'a Sensor> {
        self.context.settings?.unlisted.as_deref()
    }

    fn zone(&self) -> Option<&'a TimeZone> {
        self.context.settings?.time_zone.as_ref()
    }

    /// What the logger's clock showed at the transmission, from which `what` comes.
    pub fn clock_when_sent(&self, what: &str) -> Result<DateTime, Problem> {
        let sent = self.context.origin.transmitted.ok_or_else(|| no_transmit_time(what))?;
        Ok(self.zone().unwrap_or(&TimeZone::UTC).to_datetime(sent))
    }

    /// The Unix time of the minute in which the transmission began.
    pub fn minute_sent(&self) -> Result<i64, Problem> {
        let sent = self
            .context
            .origin
            .transmitted
            .ok_or_else(|| no_transmit_time("the values are dated"))?;
        Ok(sent.as_second().div_euclid(60) * 60)
    }

    /// The Unix time of a reading of the logger's own clock.
    pub fn logger_time(&mut self, clock: DateTime) -> Result<i64, Problem> {
        let candidates = self.zone().unwrap_or(&TimeZone::UTC).to_ambiguous_timestamp(clock);
        self.has_repeated_hour |= candidates.is_ambiguous();
        // Of the hour that comes twice in autumn, the second is meant once it has come.
        let is_past = |time: &Timestamp| Some(*time) <= self.context.origin.transmitted;
        let time = (candidates.later().ok().filter(is_past))
            .map_or_else(|| candidates.compatible(), Ok)
            .map_err(|_| Problem::damaged(format!("time {clock} is out of range")))?;
        self.clock = self.clock.max(Some(time));
        Ok(time.as_second())
    }

    /// Says that values are counted back from the clock's one reading, and have none of their own.
    pub fn count_back_from_clock(&mut self) {
        self.has_repeated_hour = false;
    }

    /// The one reading of a clock that gives no year: the nearest to the transmission is meant.
    pub fn day_of_year_time(&mut self, day: u32, second: u32) -> Result<i64, Problem> {
        let sent = self.clock_when_sent("the year comes")?;
        let clock =
            in_nearest_year(sent, |year| at_second(day_of_year(year, day.into())?, second.into()));
        let time = self.logger_time(clock.filter(|_| second < 86_400).ok_or_else(|| {
            Problem::damaged(format!(
                "second {second} of day {day} is no time near {}",
                sent.date()
            ))
        })?);
        self.count_back_from_clock();
        time
    }

    /// Adds a value measured at a Unix time.
    #[inline(always)]
    pub fn observe(&mut self, time: i64, sensor: Option<&Sensor>, field: Field) {
        self.add_in_line(Kind::Observation, time, sensor.or(self.unlisted()), field);
    }

    pub fn add(&mut self, kind: Kind, time: i64, sensor: Option<&Sensor>, field: Field) {
        self.add_in_line(kind, time, sensor, field);
    }

    /// Within a format's loop, most of this is worked out once and the field is not copied.
    #[inline(always)]
    fn add_in_line(&mut self, kind: Kind, time: i64, sensor: Option<&Sensor>, field: Field) {
        // A wild offset or interval must not give a time that no database or reader accepts.
        if kind != Kind::Status && !(0..=Timestamp::MAX.as_second()).contains(&time) {
            return self.refuse_time(field.source.map_or(0, |source| source.start));
        } else if sensor.is_some_and(|sensor| !sensor.gives_values()) {
            return;
        }
        let field = self.values.add(time, kind, field);
        if let Some(settings) = self.context.settings {
            self.matches.add(&field.name, sensor, kind == Kind::Observation, settings);
        }
        if let Some(sensor) = sensor {
            sensor.apply(field);
        }
        let end = || field.source.as_ref().map_or(0, |source| source.end as usize);
        if self.damage.is_some_and(|damage| end() + DOUBTFUL_BYTES > damage) {
            field.doubt();
        }
    }

    #[cold]
    fn refuse_time(&mut self, at: u32) {
        self.problem(Problem::damaged(format!("byte {at}: the value's time is out of range")));
    }

    /// Adds a value that the message does not date.
    pub fn status(&mut self, field: Field) {
        self.status_of(self.sensor(&field.name), field);
    }

    pub fn status_of(&mut self, sensor: Option<&Sensor>, field: Field) {
        self.add(Kind::Status, self.minute_sent().unwrap_or(Group::UNDATED), sensor, field);
    }

    pub fn has_status(&self, name: &str) -> bool {
        self.values.fields().any(|field| field.name == name)
    }

    pub fn problem(&mut self, problem: Problem) {
        self.problems += 1;
        if self.problems <= MAX_PROBLEMS {
            self.output.problem(problem);
        }
    }

    /// Marks the dated values gathered so far as suspect, and says why.
    pub fn doubt_times(&mut self, reason: Problem) {
        self.problem(reason);
        self.values.dated().for_each(|(.., field)| field.doubt());
    }

    /// For formats that label each value by itself. Where a label often has two values at one time
    /// it is two sensors', and a value that stands alone could be either's.
    pub fn doubt_shared_labels(&mut self) {
        self.settle_repeated_hour();
        let mut series: BTreeMap<_, HashMap<i64, Vec<&mut Field>>> = BTreeMap::new();
        for (time, kind, field) in self.values.dated().filter(|(.., it)| it.name != "event") {
            let by_time = series.entry((kind, field.name.clone())).or_default();
            by_time.entry(time).or_default().push(field);
        }
        let mut doubted = Vec::new();
        for ((_, name), by_time) in series {
            let differ = |all: &&Vec<&mut Field>| all.iter().any(|one| one.value != all[0].value);
            let is_shared = by_time.values().filter(differ).count() * 8 >= by_time.len();
            if is_shared && by_time.values().any(|all| all.len() == 1) {
                by_time.into_values().filter(|all| all.len() == 1).flatten().for_each(Field::doubt);
                doubted.push(name);
            }
        }
        for name in doubted {
            self.problem(Problem::note(format!(
                "two sensors are labelled {}, so a value with no other at its time is suspect",
                quote(name.as_str())
            )));
        }
    }

    fn settle_repeated_hour(&mut self) {
        let Some(zone) = self.zone().filter(|_| take(&mut self.has_repeated_hour)) else { return };
        let sent = self.context.origin.transmitted.map(Timestamp::as_second);
        let mut values = self.values.take().into_order_read();
        let mut series: BTreeMap<_, (Vec<&mut i64>, Vec<&mut Field>)> = BTreeMap::new();
        for (time, kind, field) in values.iter_mut().filter(|it| it.1 != Kind::Status) {
            let (times, fields) = series.entry((*kind, field.name.clone())).or_default();
            times.push(time);
            fields.push(field);
        }
        let mut is_settled = true;
        for (times, mut fields) in series.into_values() {
            let mut settled: Vec<i64> = times.iter().map(|time| **time).collect();
            for unsettled in settle_repeated_hour(&mut settled, zone, sent) {
                fields[unsettled].doubt();
                is_settled = false;
            }
            times.into_iter().zip(settled).for_each(|(time, settled)| *time = settled);
        }
        for (time, kind, field) in values {
            self.values.add(time, kind, field);
        }
        if !is_settled {
            self.problem(Problem::note(
                "values in the hour that comes twice in autumn are suspect: nothing shows which \
                 pass they are in",
            ));
        }
    }

    /// A logger's clock is taken for UTC. Values stay good only if the transmit time bears that
    /// out, which it cannot do for a clock that is an hour or more off.
    fn check_clock(&mut self) {
        let Some(newest) = self.clock.take() else { return };
        if self.zone().is_some() {
            return self.check_is_past(newest.as_second());
        }
        let Some(sent) = self.context.origin.transmitted else {
            let reason = "the logger's clock is taken as UTC: set `time-zone` if it is not";
            return self.problem(Problem::note(reason));
        };
        let plausible = SignedDuration::from_mins(-10)..SignedDuration::from_hours(1);
        if !plausible.contains(&sent.duration_since(newest)) {
            self.doubt_times(Problem::needs_settings(format!(
                "the logger's clock says {} in a message sent at {sent}: its values are marked \
                 suspect until the platform's settings give a `time-zone`",
                newest.strftime("%Y-%m-%d %H:%M"),
            )));
        }
    }

    /// Doubts the values if the logger's clock is more than a day ahead of the transmission.
    pub fn check_is_past(&mut self, newest: i64) {
        let sent = self.context.origin.transmitted;
        if let Some(sent) = sent.filter(|sent| newest - sent.as_second() > 86_400) {
            self.doubt_times(Problem::note(format!(
                "the logger's clock is over a day ahead of the transmission at {sent}: its values \
                 are marked suspect"
            )));
        }
    }

    fn flush(&mut self) {
        self.settle_repeated_hour();
        self.check_clock();
        let groups = self.values.take().into_sorted();
        for len in groups.iter().map(|it| it.fields.len()).filter(|&it| it > MAX_FIELDS_IN_RECORD) {
            self.problem(Problem::damaged(format!(
                "{len} values share one time, over the limit of {MAX_FIELDS_IN_RECORD}"
            )));
        }
        let has_platform = self.context.origin.platform.is_some();
        let platform = if has_platform { Name::default() } else { self.station.clone() };
        let mut records = groups.into_iter().map(|group| {
            let (kind, time) = (group.kind.as_str(), Timestamp::from_second(group.time).ok());
            let fields = group.into_fields(MAX_FIELDS_IN_RECORD);
            Record::of_station(platform.clone(), self.station.clone(), kind, time, fields)
        });
        while records.len() > 0 {
            self.output.records(records.by_ref().take(MAX_RECORDS_AT_ONCE).collect());
        }
    }
}

fn no_transmit_time(what: &str) -> Problem {
    Problem::needs_settings(format!(
        "{what} from the transmit time, which a bare payload lacks: give it with `--time`"
    ))
}

/// The problem that the platform's settings lack something.
pub(super) fn needs(what_is_there: impl Display, settings: impl Display) -> Problem {
    Problem::needs_settings(format!(
        "{what_is_there}{}: the platform's settings need {settings}",
        Problem::TRY_DRAFT
    ))
}
