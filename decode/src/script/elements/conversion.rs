//! From the number that a station sent to the one that it means.

use readout_proto::text::quote;
use readout_proto::xml::Element;

use super::place::{Place, parse_number};
use crate::{Number, Problem};

const ZERO: Number = Number::new(0, 0);
const ONE: Number = Number::new(1, 0);

/// Steps in decimal arithmetic, so that `1000.01 - 1000` is `0.01`. With no steps, a number keeps
/// the decimals it came with.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Conversion(Vec<Step>);

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum Step {
    Add(Number),
    Multiply(Number),
    /// Done in binary, as the quotient has no short decimal form.
    Divide(Number),
    Power(Number),
    /// Highest power first.
    Polynomial(Box<[Number; 6]>),
}

impl Conversion {
    /// Reads a `UnitConverter`.
    pub fn read(element: &Element, place: Place<'_>) -> Result<Self, Problem> {
        let mut coefficients = [None; 6];
        for (coefficient, name) in coefficients.iter_mut().zip(["A", "B", "C", "D", "E", "F"]) {
            *coefficient = place.read(element, name, "a number", parse_number)?;
        }
        let [a, b, c, d, ..] = coefficients;
        let algorithm = element.text_of("Algorithm").unwrap_or("none");
        // Most have two steps at most, and there may be one for each sensor of each platform.
        let steps = Self(Vec::with_capacity(2));
        Ok(match &*algorithm.to_ascii_lowercase() {
            "none" => steps,
            "linear" => steps.times(a).plus(b),
            "usgs-standard" => steps.plus(b).raised_to(c).times(a).plus(d),
            "poly-5" => {
                Self(vec![Step::Polynomial(coefficients.map(|c| c.unwrap_or(ZERO)).into())])
            }
            _ => {
                let known = "none, linear, usgs-standard or poly-5";
                let cause = format!("Algorithm is {}, expected {known}", quote(algorithm));
                return Err(place.error(element.line, &cause));
            }
        })
    }

    pub fn plus(mut self, term: Option<Number>) -> Self {
        self.0.extend(term.filter(|&term| term != ZERO).map(Step::Add));
        self
    }

    pub fn times(mut self, factor: Option<Number>) -> Self {
        self.0.extend(factor.filter(|&factor| factor != ONE).map(Step::Multiply));
        self
    }

    fn raised_to(mut self, power: Option<Number>) -> Self {
        self.0.extend(power.filter(|&power| power != ONE).map(Step::Power));
        self
    }

    pub fn then(mut self, next: &Self) -> Self {
        self.0.extend_from_slice(&next.0);
        self
    }

    /// `None` unless it is linear.
    pub fn inverse(&self) -> Option<Self> {
        let (factor, term) = match self.0[..] {
            [] => return Some(Self::default()),
            [Step::Multiply(factor)] => (factor, ZERO),
            [Step::Add(term)] => (ONE, term),
            [Step::Multiply(factor), Step::Add(term)] => (factor, term),
            _ => return None,
        };
        let term = Number::parse((-term.to_f64() / factor.to_f64()).to_string())?;
        Some(Self(vec![Step::Divide(factor)]).plus(Some(term)))
    }

    /// In binary arithmetic, as OpenDCS does it. The noise decides which way a half is rounded.
    pub fn apply_in_binary(&self, raw: f64) -> f64 {
        self.0.iter().fold(raw, |x, step| match step {
            Step::Add(term) => x + term.to_f64(),
            Step::Multiply(factor) => x * factor.to_f64(),
            Step::Divide(divisor) => x * divisor.to_f64().recip(),
            Step::Power(power) => x.powf(power.to_f64()),
            Step::Polynomial(coefficients) => {
                coefficients.iter().fold(0.0, |sum, next| sum * x + next.to_f64())
            }
        })
    }

    pub fn is_none(&self) -> bool {
        self.0.is_empty()
    }

    /// `None` if the result is not a finite number.
    #[inline]
    pub fn apply(&self, raw: Number) -> Option<Number> {
        match self.0[..] {
            [] => Some(raw),
            [Step::Multiply(factor)] => raw.times(factor),
            _ => self.apply_in_turn(raw),
        }
    }

    fn apply_in_turn(&self, raw: Number) -> Option<Number> {
        self.0.iter().try_fold(raw, |x, step| match step {
            Step::Add(term) => x.plus(*term),
            Step::Multiply(factor) => x.times(*factor),
            Step::Divide(divisor) => Number::from_f64(x.to_f64() * divisor.to_f64().recip()),
            Step::Power(power) => Number::from_f64(x.to_f64().powf(power.to_f64())),
            Step::Polynomial(coefficients) => polynomial(coefficients, x),
        })
    }
}

fn polynomial(coefficients: &[Number; 6], x: Number) -> Option<Number> {
    let used = coefficients.iter().skip_while(|&&coefficient| coefficient == ZERO);
    used.copied().try_fold(ZERO, |sum, coefficient| match sum {
        ZERO => Some(coefficient),
        _ => sum.times(x)?.plus(coefficient),
    })
}
