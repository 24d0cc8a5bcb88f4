//! The layouts in which each sensor's values stand together.

use super::habits::{Habits, SINGLE_BITS, UNTIDY_BITS, USUAL_BITS};
use super::layout::{Layout, Series, Shape};
use super::search::{MAX_COUNT, Search};
use super::traffic::Traffic;
use crate::settings::Order;

/// How many ways to part the message are followed at once.
const RIVALS: usize = 32;
/// Going back to the shape of an earlier sensor.
const RETURN_BITS: f64 = 4.0;

/// One way to part the message up to some place: its last run, and the way that leads to that.
#[derive(Clone, Copy)]
struct Way {
    bits: f64,
    last: Shape,
    /// Among the ways that end where the last run starts.
    before: usize,
    /// The latest distinct shapes of its runs with several values, latest first.
    recent: [Option<Shape>; 3],
}

pub(super) fn layouts(search: &Search<'_>, order: Order) -> Vec<Layout> {
    let Search { traffic, habits, .. } = search;
    // For each place, the best ways up to it, best first.
    let mut ways = vec![vec![Way { bits: 0.0, last: Shape::SINGLE, before: 0, recent: [None; 3] }]];
    for end in 1..=traffic.places() {
        let mut best: Vec<Way> = Vec::new();
        // A label stands before a run, and never in one.
        let label = traffic.labels.iter().map(|label| label.before).rfind(|&label| label < end);
        let longest = MAX_COUNT.min(end - label.unwrap_or(0));
        for shape in [Shape::SINGLE].into_iter().chain((2..=longest).flat_map(|n| habits.shapes(n)))
        {
            let start = end - shape.count;
            let series = Series::new(start..end, order, shape.fresh);
            let Some(bits) = search.series_bits(&series) else { continue };
            let bits = bits + line_bits(traffic, start, end);
            for (before, way) in ways[start].iter().enumerate() {
                if best.get(RIVALS - 1).is_some_and(|worst| worst.bits <= way.bits + bits) {
                    break;
                }
                let mut way = Way { before, ..*way };
                way.add(shape, bits, habits);
                best.insert(best.partition_point(|rival| rival.bits <= way.bits), way);
                best.truncate(RIVALS);
            }
        }
        ways.push(best);
    }
    let trace = |whole: &Way| {
        let (mut series, mut way, mut end) = (Vec::new(), whole, traffic.places());
        while end > 0 {
            let start = end - way.last.count;
            series.push(Series::new(start..end, order, way.last.fresh));
            (way, end) = (&ways[start][way.before], start);
        }
        series.reverse();
        Layout::of_runs(series, order, whole.bits)
    };
    ways[traffic.places()].iter().map(trace).collect()
}

impl Way {
    fn add(&mut self, shape: Shape, bits: f64, habits: &Habits) {
        let known = self.recent.iter().position(|&it| it == Some(shape));
        let others = self.recent.iter().flatten().map(|&it| habits.other_shape_bits(it, shape));
        let handicap = match known {
            // In a message of such sensors alone, each makes the next likelier.
            _ if shape == Shape::SINGLE && self.recent[0].is_none() && self.bits > 0.0 => {
                USUAL_BITS
            }
            _ if shape == Shape::SINGLE => SINGLE_BITS,
            Some(0) => USUAL_BITS,
            Some(_) => USUAL_BITS + RETURN_BITS,
            None => others.reduce(f64::min).unwrap_or(USUAL_BITS + habits.shape_bits(shape)),
        };
        (self.bits, self.last) = (self.bits + bits + handicap, shape);
        if shape != Shape::SINGLE {
            let dropped = known.unwrap_or(self.recent.len() - 1);
            self.recent[..=dropped].rotate_right(1);
            self.recent[0] = Some(shape);
        }
    }
}

/// A sensor's run is a whole line, or has one value at the start of each of several.
fn line_bits(traffic: &Traffic, start: usize, end: usize) -> f64 {
    let breaks = (start + 1..end).filter(|&place| traffic.starts_line(place)).count();
    let out_of_column = end - start - breaks - usize::from(traffic.starts_line(start));
    let cuts_line = !traffic.lines.is_empty() && !traffic.starts_line(end);
    (breaks.min(out_of_column).min(2) as f64 + f64::from(cuts_line) / 2.0) * UNTIDY_BITS
}
