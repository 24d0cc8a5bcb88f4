//! Ranks the ways in which loggers lay out a table, by their fit and their handicap.

use super::fit::fit;
use super::habits::{Habits, SINGLE_BITS, UNTIDY_BITS};
use super::layout::{Layout, MAX_SENSORS, Series};
use super::traffic::Traffic;
use super::{rows, runs};
use crate::settings::Order;

/// The most values of one sensor in a message.
pub(super) const MAX_COUNT: usize = 96;
/// A series that fits this much worse than its values do alone is no contender.
const HOPELESS_BITS: f64 = 30.0;
/// How many of the best layouts are kept.
const KEPT: usize = 8;

pub(super) struct Search<'a> {
    pub traffic: &'a Traffic,
    pub habits: &'a Habits,
    /// The fit of each place as a sensor of its own.
    alone: Vec<f64>,
}

/// The best distinct layouts and the best of each kind, best first. There is always one.
pub(super) fn rank(traffic: &Traffic, habits: &Habits) -> Vec<Layout> {
    let alone = (0..traffic.places()).map(|place| fit(traffic, &[place], Some(1), f64::MAX).bits);
    let search = Search { traffic, habits, alone: alone.collect() };
    let mut layouts = Vec::new();
    // One message reads as smoothly backwards.
    let orders = [Order::NewestFirst, Order::OldestFirst].into_iter().take(traffic.messages.len());
    for order in orders {
        layouts.extend(runs::layouts(&search, order));
        layouts.extend(rows::layouts(&search, order));
    }
    layouts.iter_mut().for_each(|layout| layout.bits += habits.layout_bits(layout));
    // Settings could not list more sensors. The plainest way to have few stands by.
    layouts.retain(|layout| layout.series.len() <= MAX_SENSORS);
    if layouts.is_empty() {
        let order = Order::NewestFirst;
        layouts.push(Layout::of_runs(
            vec![Series::new(0..traffic.places(), order, None)],
            order,
            0.0,
        ));
    }
    layouts.sort_by(|a, b| a.bits.total_cmp(&b.bits));
    let mut best: Vec<Layout> = Vec::new();
    for layout in layouts {
        let kind = |layout: &Layout| (layout.order, layout.is_interleaved);
        let is_wanted =
            best.len() < KEPT || best.iter().all(|better| kind(better) != kind(&layout));
        if is_wanted && best.iter().all(|better| better.series != layout.series) {
            best.push(layout);
        }
    }
    best
}

impl Search<'_> {
    /// What the series takes to write down, unless it is no contender.
    pub fn series_bits(&self, series: &Series) -> Option<f64> {
        if let [place] = series.places[..] {
            return Some(self.alone[place]);
        }
        let alone: f64 = series.places.iter().map(|&place| self.alone[place] + SINGLE_BITS).sum();
        let decimals = || series.places.iter().filter_map(|&place| self.traffic.decimals[place]);
        let is_untidy = self.habits.has_fixed_decimals() && decimals().min() != decimals().max();
        let limit = alone + HOPELESS_BITS;
        let bits = fit(self.traffic, &series.places, series.fresh, limit).bits;
        (bits <= limit).then_some(bits + f64::from(is_untidy) * UNTIDY_BITS)
    }
}
