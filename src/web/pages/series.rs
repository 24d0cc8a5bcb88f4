//! A station's readings, sorted into one series for each parameter.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use readout_decode::{Name, Number, Quality, Record, Value};

pub(super) const MAX_SERIES: usize = 60;
pub(super) const MAX_POINTS: usize = 200_000;

#[derive(Debug, Clone, Copy)]
pub(super) struct Point {
    /// Unix seconds.
    pub time: i64,
    pub value: Number,
    pub is_doubtful: bool,
}

#[derive(Debug, Default)]
pub(super) struct Series {
    pub points: Vec<Point>,
    /// Readings at several depths do not follow one another, so no line may join them.
    pub has_depths: bool,
}

/// By name and unit, and not by the record's kind, which in some formats differs for every sample.
#[derive(Debug, Default)]
pub(super) struct Parameters {
    pub series: BTreeMap<(Name, Name), Series>,
    pub is_cut_short: bool,
    points: usize,
}

impl Parameters {
    /// Takes the record's numbers, if it was measured in the period.
    pub fn add(&mut self, record: &Record, period: &RangeInclusive<i64>) {
        let time = record.time.map(|time| time.as_second());
        let Some(time) = time.filter(|time| period.contains(time)) else { return };
        for field in &record.fields {
            let Value::Number(value) = field.value else { continue };
            let key = (field.name.clone(), field.unit.clone());
            let has_room = self.series.len() < MAX_SERIES || self.series.contains_key(&key);
            if !has_room || self.points >= MAX_POINTS {
                self.is_cut_short = true;
                continue;
            }
            let series = self.series.entry(key).or_default();
            series.points.push(Point { time, value, is_doubtful: field.quality != Quality::Good });
            series.has_depths |= record.depth.is_some();
            self.points += 1;
        }
    }
}

impl Series {
    /// Puts the points in order. Stations send a reading several times, and a good copy of one makes
    /// its doubtful copies needless.
    pub fn tidy(&mut self) {
        self.points.sort_by_key(|point| (point.time, point.is_doubtful));
        let has_depths = self.has_depths;
        self.points.dedup_by(|later, kept| {
            let is_worse = later.is_doubtful && !kept.is_doubtful && !has_depths;
            later.time == kept.time && (later.value == kept.value || is_worse)
        });
    }
}
