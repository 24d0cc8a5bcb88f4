//! How loggers are usually set up, as handicaps in bits for the layouts that are less usual.
//!
//! Evidence soon outweighs a handicap. Where there is none, as in a series that never changes, the
//! handicaps alone must not make odds that real stations' settings would not bear out.

use super::body::{Body, Front};
use super::layout::{Layout, Shape};
use crate::settings::Order;

/// A sensor that is sent like the one before it.
pub(super) const USUAL_BITS: f64 = 1.8;
/// A sensor with one value.
pub(super) const SINGLE_BITS: f64 = 3.5;
/// A series that crosses a line's end, or is written with changing decimals.
pub(super) const UNTIDY_BITS: f64 = 10.0;
/// Going against what the format's own header or manual says.
const CONTRARY_BITS: f64 = 12.0;
/// A logger that does not measure at the multiples of its interval.
const OFF_MARK_BITS: f64 = 6.0;
/// The most transmissions that carry one value.
const MAX_SENDINGS: usize = 8;

/// What is known before any number is read.
pub(super) struct Habits {
    front: Front,
    /// Seconds from one transmission to the next.
    period: Option<i64>,
    /// From each Sutron B header: the Unix time of the newest value, and its age in seconds.
    stated: Vec<(i64, i64)>,
}

impl Habits {
    /// `bodies` are of one front, and at least one.
    pub fn of(bodies: &[Body<'_>], period: Option<i64>) -> Self {
        let stated = |body: &Body<'_>| body.age().map(|age| (body.minute_sent() - age, age));
        Self { front: bodies[0].front, period, stated: bodies.iter().filter_map(stated).collect() }
    }

    /// A sensor's numbers all have the same count of decimals.
    pub fn has_fixed_decimals(&self) -> bool {
        self.front == Front::Text
    }

    /// The shapes that a series of `count` values could have.
    pub fn shapes(&self, count: usize) -> impl Iterator<Item = Shape> + use<> {
        let period = self.period;
        let is_round =
            move |fresh: &usize| period.is_some_and(|period| period % (*fresh as i64 * 60) == 0);
        let fresh = (count.div_ceil(MAX_SENDINGS)..=count).filter(is_round).map(Some);
        fresh.chain([None]).map(move |fresh| Shape { count, fresh })
    }

    /// The handicap of a message's first series with several values.
    pub fn shape_bits(&self, shape: Shape) -> f64 {
        // A few numbers are often alike by chance.
        let Some(period) = self.period else { return if shape.count < 4 { 10.0 } else { 6.0 } };
        let Some(fresh) = shape.fresh else { return 12.0 };
        let sendings = match (shape.count / fresh, shape.count % fresh) {
            (1 | 2, 0) => 0.0,
            (3 | 4, 0) => 1.5,
            _ => 3.0,
        };
        interval_bits(period / fresh as i64) + sendings
    }

    /// The handicap of a series that is sent otherwise than an `earlier` one.
    pub fn other_shape_bits(&self, earlier: Shape, shape: Shape) -> f64 {
        if shape.count == earlier.count {
            return 5.8 + self.shape_bits(shape);
        }
        let (Some(period), Some(fresh), Some(earlier_fresh)) =
            (self.period, shape.fresh, earlier.fresh)
        else {
            return 11.0 + self.shape_bits(shape);
        };
        let interval = interval_bits(period / fresh as i64);
        // Most loggers send the same stretch of time for every sensor.
        match (shape.count * earlier_fresh, earlier.count * fresh) {
            (span, earlier_span) if span == earlier_span => 7.3 + interval / 2.0,
            (span, earlier_span) => {
                let doublings = (span as f64 / earlier_span as f64).log2();
                11.0 + interval + (-1.5 * doublings).max(2.5 * doublings)
            }
        }
    }

    /// The handicap of what a layout's series have in common.
    pub fn layout_bits(&self, layout: &Layout) -> f64 {
        let runs = || layout.series.iter().filter(|series| series.count() > 1);
        let order = match (layout.order, self.front.group()) {
            (Order::OldestFirst, Some(_)) => CONTRARY_BITS,
            (Order::OldestFirst, None) => 1.5,
            (Order::NewestFirst, _) => 0.0,
        };
        let is_contrary = self.front == Front::Waterlog { is_by_row: !layout.is_interleaved };
        let shortest = runs().filter_map(|series| series.interval(self.period)).min();
        f64::from(runs().count() > 0) * order
            + f64::from(is_contrary && runs().count() > 1) * CONTRARY_BITS
            + shortest.map_or(0.0, |interval| self.header_bits(interval))
    }

    /// How ill the headers' ages suit a logger whose shortest interval is this.
    fn header_bits(&self, interval: i64) -> f64 {
        let mostly = |is_odd: &dyn Fn(i64, i64) -> bool| {
            let odd = self.stated.iter().filter(|&&(time, age)| is_odd(time, age)).count();
            f64::from(odd * 2 > self.stated.len())
        };
        // The minute may turn between writing a message and sending it.
        mostly(&|time, _| time.rem_euclid(interval) > 60) * OFF_MARK_BITS
            + mostly(&|_, age| age > interval + 60) * OFF_MARK_BITS
    }

    /// The likeliest interval for `count` values that do not show theirs.
    pub fn guess_interval(&self, count: usize) -> i64 {
        let spread = Some(self.period.unwrap_or(3600) / count as i64);
        let spread = spread.filter(|&it| it > 0 && it % 60 == 0 && !count.is_multiple_of(4));
        let guesses = spread.into_iter().chain([900, 600, 300, 360, 1800, 3600]);
        let is_late = |interval| self.stated.last().is_some_and(|(time, _)| time % interval != 0);
        guesses.min_by_key(|&it| (self.header_bits(it) as i64, is_late(it))).unwrap_or(900)
    }
}

fn interval_bits(seconds: i64) -> f64 {
    match seconds / 60 {
        15 => 0.0,
        60 => 1.5,
        30 => 2.0,
        1 | 5 | 6 | 10 | 120.. => 3.0,
        _ => 5.0,
    }
}
