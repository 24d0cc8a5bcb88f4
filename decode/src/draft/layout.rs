//! One way in which a message's numbers could be sensors' series.

use std::fmt::Write;

use readout_proto::text::counted;

use crate::settings::{MAX_COLUMNS, Order};

/// A little under what settings may list, to leave room for labels and times.
pub(super) const MAX_SENSORS: usize = MAX_COLUMNS - 16;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Layout {
    /// In the order that settings list them.
    pub series: Vec<Series>,
    pub order: Order,
    pub is_interleaved: bool,
    /// The rows, from 0, that have the slower sensors. Empty unless these skip rows.
    pub slow_rows: Vec<usize>,
    /// What the traffic takes to write down this way, and how unusual the layout is. Less is better.
    pub bits: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Series {
    /// Where its values are in a message, newest first.
    pub places: Vec<usize>,
    /// How many of them are new in each transmission, if the values run on from one to the next.
    pub fresh: Option<usize>,
}

/// A series' count of values, and how many of them are fresh.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Shape {
    pub count: usize,
    pub fresh: Option<usize>,
}

impl Shape {
    pub const SINGLE: Self = Self { count: 1, fresh: Some(1) };
}

impl Series {
    /// From places in the order sent.
    pub fn new(places: impl Iterator<Item = usize>, order: Order, fresh: Option<usize>) -> Self {
        let mut places: Vec<usize> = places.collect();
        if order == Order::OldestFirst {
            places.reverse();
        }
        Self { places, fresh }
    }

    pub fn single(place: usize) -> Self {
        Self { places: vec![place], fresh: Some(1) }
    }

    pub fn count(&self) -> usize {
        self.places.len()
    }

    /// Seconds between its values, given those between transmissions.
    pub fn interval(&self, period: Option<i64>) -> Option<i64> {
        Some(period? / self.fresh? as i64)
    }
}

impl Layout {
    pub fn of_runs(series: Vec<Series>, order: Order, bits: f64) -> Self {
        Self { series, order, is_interleaved: false, slow_rows: Vec::new(), bits }
    }

    /// The most values that a sensor has.
    pub fn depth(&self) -> usize {
        self.series.iter().map(Series::count).max().unwrap_or(0)
    }

    /// Whether the series comes after the last row.
    pub fn is_trailing(&self, series: &Series) -> bool {
        let runs = self.series.iter().filter(|other| other.count() > 1);
        self.is_interleaved
            && runs.flat_map(|it| &it.places).max().is_some_and(|&end| end < series.places[0])
    }

    /// Whether the series is in the `slow_rows` alone.
    pub fn skips_rows(&self, series: &Series) -> bool {
        !self.slow_rows.is_empty() && series.count() < self.depth() && !self.is_trailing(series)
    }

    /// Such as `by sensor, newest first: 2 with 8 values 15m apart, 1 with 1 value`.
    pub fn summary(&self, period: Option<i64>) -> String {
        let mut text = String::from(match self.is_interleaved {
            _ if self.series.iter().all(|series| series.count() == 1) => "one row",
            true => "by row",
            false => "by sensor",
        });
        if self.series.iter().any(|series| series.count() > 1) {
            let _ = write!(text, ", {}", order_name(self.order).replace('-', " "));
        }
        let shape = |series: &Series| (series.count(), series.fresh);
        for (index, alike) in self.series.chunk_by(|a, b| shape(a) == shape(b)).enumerate() {
            let (sensors, count) = (counted(alike.len(), "sensor"), alike[0].count());
            let joint = if index == 0 { ':' } else { ',' };
            let _ = write!(text, "{joint} {sensors} with {}", counted(count, "value"));
            if let Some(interval) = alike[0].interval(period).filter(|_| count > 1) {
                let _ = write!(text, " {} apart", duration(interval));
            }
        }
        if !self.slow_rows.is_empty() {
            let _ = write!(text, "; the slower in rows {}", self.slow_rows_from_1());
        }
        text
    }

    /// As the settings spell them.
    pub fn slow_rows_from_1(&self) -> String {
        format!("{:?}", Vec::from_iter(self.slow_rows.iter().map(|row| row + 1)))
    }
}

pub(super) fn order_name(order: Order) -> &'static str {
    match order {
        Order::NewestFirst => "newest-first",
        Order::OldestFirst => "oldest-first",
    }
}

/// Seconds as the settings spell them.
pub(super) fn duration(seconds: i64) -> String {
    match seconds {
        0 => "0s".into(),
        _ if seconds % 3600 == 0 => format!("{}h", seconds / 3600),
        _ if seconds % 60 == 0 => format!("{}m", seconds / 60),
        _ => format!("{seconds}s"),
    }
}
