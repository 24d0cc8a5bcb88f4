//! The layouts in which the sensors take turns. Some numbers may follow the last row.

use super::habits::{SINGLE_BITS, UNTIDY_BITS, USUAL_BITS};
use super::layout::{Layout, Series, Shape};
use super::search::{MAX_COUNT, Search};
use super::traffic::Traffic;
use crate::settings::Order;

/// The most sensors in every row, and the most in only some, where there are both.
const MAX_UNEVEN_SENSORS: usize = 12;
/// The most numbers after the last row, unless a row has more.
const MAX_AFTER: usize = 8;
/// The most rows from one value of a slower sensor to the next.
const MAX_ROWS_APART: usize = 12;
/// A table with slower sensors.
const UNEVEN_BITS: f64 = 8.0;

#[derive(Clone, Copy)]
struct Table {
    /// Sensors in every row.
    width: usize,
    shape: Shape,
    slow: Slow,
}

/// Sensors side by side that are in `count` of the rows: the `first`, and then `every` so many.
#[derive(Clone, Copy)]
struct Slow {
    width: usize,
    /// How many of the others stand before them.
    column: usize,
    first: usize,
    every: usize,
    count: usize,
}

const NO_SLOW: Slow = Slow { width: 0, column: 0, first: 0, every: 1, count: 0 };

pub(super) fn layouts(search: &Search<'_>, order: Order) -> Vec<Layout> {
    let (traffic, places) = (search.traffic, search.traffic.places());
    let mut tables = Vec::new();
    // With no label in its rows, one column is a run.
    for width in if traffic.labels.is_empty() { 2 } else { 1 }..=places / 2 {
        let fewest = (places.saturating_sub(width.max(MAX_AFTER)) / width).max(2);
        for count in fewest..=MAX_COUNT.min(places / width) {
            let shapes = search.habits.shapes(count);
            tables.extend(shapes.map(|shape| Table { width, shape, slow: NO_SLOW }));
        }
    }
    for width in 1..=MAX_UNEVEN_SENSORS {
        for count in 2..=MAX_COUNT.min(places / width) {
            for shape in search.habits.shapes(count) {
                let even = Table { width, shape, slow: NO_SLOW };
                slow_rows(shape, order)
                    .for_each(|slow| even.add_uneven(slow, traffic, &mut tables));
            }
        }
    }
    tables.iter().filter_map(|table| table.layout(search, order)).collect()
}

/// The rows that slower sensors could be in.
fn slow_rows(shape: Shape, order: Order) -> impl Iterator<Item = Slow> {
    // They drop out of the later rows, once they have no values left.
    let most = if order == Order::NewestFirst { 4.min(shape.count - 1) } else { 0 };
    let dropping_out = (1..=most).map(|count| Slow { count, ..NO_SLOW });
    // Or each row is a time, and has the sensors that were measured then.
    let divides = move |every: &usize| shape.fresh.is_some_and(|it| it.is_multiple_of(*every));
    let spread = (2..=MAX_ROWS_APART).filter(divides).flat_map(move |every| {
        let from = move |first: usize| (shape.count - first).div_ceil(every);
        (0..every).map(move |first| Slow { first, every, count: from(first), ..NO_SLOW })
    });
    dropping_out.chain(spread)
}

impl Slow {
    fn rows(self) -> impl Iterator<Item = usize> {
        (self.first..).step_by(self.every).take(self.count)
    }

    fn rows_before(self, row: usize) -> usize {
        row.saturating_sub(self.first).div_ceil(self.every).min(self.count)
    }
}

impl Table {
    /// Adds this table with each number and place of sensors in the rows of `slow` that fits.
    fn add_uneven(self, slow: Slow, traffic: &Traffic, tables: &mut Vec<Self>) {
        let left = traffic.places() - self.width * self.shape.count;
        for width in 1..=MAX_UNEVEN_SENSORS.min(left / slow.count) {
            let table = |column| Self { slow: Slow { width, column, ..slow }, ..self };
            let after = left - width * slow.count;
            // Only the lines can pick one of so many, so without them the plainest are tried.
            if after <= MAX_AFTER && !traffic.lines.is_empty() && table(0).line_bits(traffic) == 0.0
            {
                tables.extend((0..=self.width).map(table));
            } else if after <= 1 && (slow.every == 1 || traffic.lines.is_empty()) {
                tables.push(table(self.width));
            }
        }
    }

    fn row_start(&self, row: usize) -> usize {
        row * self.width + self.slow.rows_before(row) * self.slow.width
    }

    /// Each row is a line.
    fn line_bits(&self, traffic: &Traffic) -> f64 {
        if traffic.lines.is_empty() {
            return 0.0;
        }
        let rows = self.shape.count;
        let is_astray = (1..rows).any(|row| !traffic.starts_line(self.row_start(row)));
        let breaks = (1..self.row_start(rows)).filter(|&place| traffic.starts_line(place));
        (2.0 * f64::from(is_astray) + f64::from(breaks.count() >= rows)) * UNTIDY_BITS
    }

    fn layout(&self, search: &Search<'_>, order: Order) -> Option<Layout> {
        let Self { width, shape, slow } = *self;
        let fast = |column: usize| {
            let slow_before = |row| slow.rows_before(row + usize::from(column >= slow.column));
            let place = |row| row * width + column + slow_before(row) * slow.width;
            Series::new((0..shape.count).map(place), order, shape.fresh)
        };
        let slow_fresh = match (slow.count, slow.every) {
            (1, _) => Some(1),
            (count, 1) => shape.fresh.map(|fresh| (count * fresh / shape.count).max(1)),
            (_, every) => shape.fresh.map(|fresh| fresh / every),
        };
        let slower = |index: usize| {
            let places = slow.rows().map(|row| self.row_start(row) + slow.column + index);
            Series::new(places, order, slow_fresh)
        };
        let in_rows = (0..slow.column).map(fast).chain((0..slow.width).map(slower));
        let in_rows = in_rows.chain((slow.column..width).map(fast));
        let after = (self.row_start(shape.count)..search.traffic.places()).map(Series::single);

        let mut bits = 1.0 + search.habits.shape_bits(shape) + self.line_bits(search.traffic);
        if slow.width > 0 {
            bits += UNEVEN_BITS + (slow.every as f64).log2() + f64::from(slow.column < width);
        }
        let mut all = Vec::new();
        for series in in_rows.chain(after) {
            bits += search.series_bits(&series)?;
            bits += if series.count() == 1 { SINGLE_BITS } else { USUAL_BITS };
            all.push(series);
        }
        let slow_rows = slow.rows().filter(|_| slow.every > 1).collect();
        Some(Layout { series: all, order, is_interleaved: true, slow_rows, bits })
    }
}
