//! How well some places of the messages go together as one sensor's series.
//!
//! The measure is the number of bits that the series takes to write down as steps from one value to
//! the next. A repeated value is free if it agrees, and a smooth series is cheap. Bits add up, so
//! any two layouts of a message can be compared, and `n` bits between them are odds of 2^n to 1.

use std::f64::consts::{E, TAU};

use super::traffic::Traffic;

/// A repeated value that differs from its first sending.
const CONFLICT_BITS: f64 = 14.0;
/// A sensor failing or coming back.
const OUTAGE_BITS: f64 = 7.0;
/// A sensor that is idle, or has failed for good.
const STILL_BITS: f64 = 3.0;
/// The usual size of a series' steps.
const SIZE_BITS: f64 = 3.0;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Fit {
    pub bits: f64,
    /// Values that a later message sent again, and alike.
    pub repeats: usize,
    /// Those that it sent otherwise.
    pub conflicts: usize,
    /// Times that the value changed.
    pub changes: usize,
}

/// `places` are the series' own, newest first. Each transmission brings `fresh` new values, where
/// that is known. Gives up once the conflicts alone take over `limit` bits.
pub(super) fn fit(traffic: &Traffic, places: &[usize], fresh: Option<usize>, limit: f64) -> Fit {
    let decimals = places.iter().filter_map(|&place| traffic.decimals[place]).max().unwrap_or(0);
    let unit = 10_f64.powi(decimals);
    let (mut fit, mut steps, mut leaps) = (Fit::default(), Steps::default(), Steps::default());
    let (mut last, mut is_out, mut scatter) = (None, None, Scatter::default());
    for (index, numbers) in traffic.messages.iter().enumerate() {
        let shift = traffic.turns_before(index).zip(fresh).map(|(turns, fresh)| turns * fresh);
        let mut follows_on = shift.is_some_and(|shift| shift <= places.len());
        for (age, &place) in places.iter().enumerate().rev() {
            let value = numbers[place];
            if let Some(earlier_age) = shift.and_then(|shift| age.checked_sub(shift)) {
                match (traffic.messages[index - 1][places[earlier_age]], value) {
                    (Some(earlier), Some(value)) if earlier == value => fit.repeats += 1,
                    (Some(earlier), Some(value)) => {
                        fit.conflicts += 1;
                        fit.bits += CONFLICT_BITS + size_bits((value - earlier) * unit);
                    }
                    (None, None) => {}
                    (Some(_), None) => fit.bits += OUTAGE_BITS,
                    (None, Some(late)) => {
                        fit.bits += OUTAGE_BITS + size_bits((late - last.unwrap_or(0.0)) * unit);
                    }
                }
                continue;
            }
            if is_out.replace(value.is_none()).is_some_and(|was_out| was_out != value.is_none()) {
                fit.bits += OUTAGE_BITS;
            }
            let Some(value) = value else { continue };
            match last.replace(value) {
                None => fit.bits += size_bits(value * unit),
                Some(last) if follows_on => steps.add((value - last) * unit),
                Some(last) => leaps.add((value - last) * unit),
            }
            scatter.add(value * unit);
            follows_on = true;
        }
        if fit.bits > limit {
            return Fit { bits: f64::INFINITY, ..fit };
        }
    }
    let changes = steps.moved + leaps.moved;
    let is_still = changes == 0 && traffic.messages.len() > 1;
    let bits = if is_still { STILL_BITS } else { scatter.bits().min(steps.bits() + leaps.bits()) };
    Fit { bits: fit.bits + bits, changes, ..fit }
}

/// What one number takes with nothing to go by.
pub(super) fn size_bits(number: f64) -> f64 {
    let digits = (1.0 + number.abs()).log2();
    digits + (1.0 + digits).log2() + 1.0
}

/// A series that only scatters round one level. Such values take the same bits in any order, so
/// their chance runs are not taken for evidence.
#[derive(Default)]
struct Scatter {
    count: f64,
    mean: f64,
    squares: f64,
}

impl Scatter {
    fn add(&mut self, value: f64) {
        let from_mean = value - self.mean;
        self.count += 1.0;
        self.mean += from_mean / self.count;
        self.squares += from_mean * (value - self.mean);
    }

    fn bits(&self) -> f64 {
        let count = self.count.max(1.0);
        // Rounding alone gives a variance of a twelfth.
        let variance = self.squares / (count - 1.0).max(1.0) + 1.0 / 12.0;
        SIZE_BITS + 2.0 + count.log2() + (count - 1.0) * (TAU * E * variance).log2() / 2.0
    }
}

#[derive(Default)]
pub(super) struct Steps {
    /// How many steps had each number of binary digits.
    by_digits: [u32; 32],
    count: usize,
    moved: usize,
    total: f64,
}

impl Steps {
    pub fn add(&mut self, step: f64) {
        let size = (step.abs() + 0.999).min(2e9) as u32;
        self.by_digits[(u32::BITS - size.leading_zeros()) as usize] += 1;
        self.count += 1;
        self.moved += usize::from(size > 0);
        self.total += f64::from(size);
    }

    /// The cheaper of two codes: one for steps of a usual size, as a river's, and one for rare
    /// leaps, as a rain gauge's.
    pub fn bits(&self) -> f64 {
        if self.moved == 0 {
            return 0.0;
        }
        let count = self.count as f64;
        let (mean, parameter) = (self.total / count, count.log2() / 2.0);
        let even = count * ((1.0 + mean) * (1.0 + mean).log2() - mean * mean.log2());
        let used = (0_u32..).zip(self.by_digits).filter(|&(_, steps)| steps > 0);
        let by_size = used.map(|(digits, steps)| {
            let steps = f64::from(steps);
            steps * (f64::from(digits) - (steps / count).log2()) + steps.log2() / 2.0 + 2.0
        });
        SIZE_BITS + (even + self.moved as f64 + parameter).min(by_size.sum())
    }
}
