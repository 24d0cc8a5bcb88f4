//! Decimal numbers that print as the station meant them.

use std::fmt;

/// A decimal number that remembers how many decimals it was given with, so `10.20` stays `10.20`
/// and is not equal to `10.2`. It holds 18 significant digits.
///
/// ```
/// use readout_decode::Number;
/// assert_eq!(Number::new(1272, 2).to_string(), "12.72");
/// assert_eq!(Number::from_f64(1272.0 * 0.01), Some(Number::new(1272, 2)));
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Number {
    digits: i64,
    decimals: i16,
}

impl Number {
    /// Keeps every number finite as an `f64`.
    const MAX_EXPONENT: i32 = 280;
    /// More zeros than this between the point and the digits are written as an exponent.
    const MAX_PLAIN_ZEROS: usize = 20;

    /// Every power of ten that an `f64` holds exactly.
    const POWERS_OF_TEN: [f64; 23] = [
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
        1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
    ];

    /// `digits` divided by ten to the power of `decimals`, which may be negative.
    pub const fn new(digits: i64, decimals: i8) -> Self {
        Self { digits, decimals: decimals as i16 }
    }

    /// Reads an optional sign, digits with an optional point, and an optional exponent.
    #[inline]
    pub fn parse(text: impl AsRef<[u8]>) -> Option<Self> {
        let (sign, text) = match text.as_ref() {
            [b'-', rest @ ..] => (-1, rest),
            [b'+', rest @ ..] => (1, rest),
            text => (1, text),
        };
        let Self { digits, decimals } =
            Self::parse_short(text).or_else(|| Self::parse_any(text))?;
        Some(Self { digits: sign * digits, decimals })
    }

    /// Most numbers are too short to overflow and have no exponent, which is quicker to read.
    #[inline]
    fn parse_short(text: &[u8]) -> Option<Self> {
        let (1..=18, [b'0'..=b'9', ..]) = (text.len(), text) else { return None };
        let (mut digits, mut decimals) = (0, None);
        for (index, &byte) in text.iter().enumerate() {
            match byte {
                b'0'..=b'9' => digits = digits * 10 + i64::from(byte - b'0'),
                b'.' if decimals.is_none() => decimals = Some((text.len() - index - 1) as i16),
                _ => return None,
            }
        }
        Some(Self { digits, decimals: decimals.unwrap_or(0) })
    }

    #[cold]
    fn parse_any(text: &[u8]) -> Option<Self> {
        let (mut digits, mut decimals) = (0_i64, 0_i32);
        let (mut has_digit, mut is_fraction) = (false, false);
        for (index, &byte) in text.iter().enumerate() {
            match byte {
                b'0'..=b'9' if digits < 100_000_000_000_000_000 => {
                    digits = digits * 10 + i64::from(byte - b'0');
                    decimals = decimals.checked_add(is_fraction.into())?;
                    has_digit = true;
                }
                b'0'..=b'9' => decimals = decimals.checked_sub((!is_fraction).into())?,
                b'.' if !is_fraction => is_fraction = true,
                b'e' | b'E' => {
                    let exponent = std::str::from_utf8(&text[index + 1..]).ok()?.parse().ok()?;
                    decimals = decimals.checked_sub(exponent)?;
                    break;
                }
                _ => return None,
            }
        }
        has_digit.then(|| Self::checked(digits, decimals))?
    }

    /// The result of floating-point arithmetic, cut to 12 significant digits (whole numbers stay
    /// whole) to shed its rounding noise. `None` if it is not finite or beyond 1e±280.
    pub fn from_f64(value: f64) -> Option<Self> {
        if value.fract() == 0.0 && value.abs() < 9e15 {
            return Some(Self::from(value as i64));
        }
        let decimals = 11_i32.checked_sub(value.abs().log10().floor() as i32)?;
        let scaled = value * 10_f64.powi(decimals);
        if !scaled.is_finite() {
            return None;
        }
        let mut number = Self::checked(scaled.round() as i64, decimals)?;
        while number.decimals > 0 && number.digits % 10 == 0 {
            number = Self { digits: number.digits / 10, decimals: number.decimals - 1 };
        }
        Some(number)
    }

    /// The shortest decimal that reads back as `value`. `None` if it is not finite.
    pub fn from_f32(value: f32) -> Option<Self> {
        Self::parse(format!("{value:e}"))
    }

    /// The digits and the decimals, for Readout's own temporary files.
    #[doc(hidden)]
    pub fn to_parts(self) -> (i64, i16) {
        (self.digits, self.decimals)
    }

    /// The reverse of [`Self::to_parts`].
    #[doc(hidden)]
    pub fn from_parts(digits: i64, decimals: i16) -> Option<Self> {
        Self::checked(digits, decimals.into())
    }

    /// The nearest `f64`.
    #[inline]
    pub fn to_f64(self) -> f64 {
        let power = usize::try_from(self.decimals).ok().and_then(|it| Self::POWERS_OF_TEN.get(it));
        match power {
            // Both operands are exact, so the quotient is correctly rounded.
            Some(power) if self.digits.unsigned_abs() < 1 << 53 => self.digits as f64 / power,
            _ => self.to_f64_through_text(),
        }
    }

    #[cold]
    fn to_f64_through_text(self) -> f64 {
        format!("{}e{}", self.digits, -self.decimals).parse().unwrap_or(f64::NAN)
    }

    /// The exact product, or `None` if it does not fit.
    #[inline]
    pub fn checked_mul(self, other: Self) -> Option<Self> {
        let decimals = i32::from(self.decimals) + i32::from(other.decimals);
        Self::checked(self.digits.checked_mul(other.digits)?, decimals)
    }

    /// The exact sum, or `None` if it does not fit.
    pub fn checked_add(self, other: Self) -> Option<Self> {
        let decimals = self.decimals.max(other.decimals);
        let widen = |number: Self| {
            number.digits.checked_mul(
                10_i64.checked_pow((decimals - number.decimals).unsigned_abs().into())?,
            )
        };
        Some(Self { digits: widen(self)?.checked_add(widen(other)?)?, decimals })
    }

    /// The exact product, or if that does not fit, one cut to 12 digits.
    #[inline]
    pub(crate) fn times(self, other: Self) -> Option<Self> {
        self.checked_mul(other).or_else(|| self.in_binary(other, |a, b| a * b))
    }

    /// The exact sum, or if that does not fit, one cut to 12 digits.
    pub(crate) fn plus(self, other: Self) -> Option<Self> {
        self.checked_add(other).or_else(|| self.in_binary(other, |a, b| a + b))
    }

    #[cold]
    fn in_binary(self, other: Self, operation: fn(f64, f64) -> f64) -> Option<Self> {
        Self::from_f64(operation(self.to_f64(), other.to_f64()))
    }

    pub(crate) fn decimals(self) -> i16 {
        self.decimals
    }

    fn checked(digits: i64, decimals: i32) -> Option<Self> {
        let fits = (-Self::MAX_EXPONENT..=Self::MAX_EXPONENT).contains(&decimals);
        fits.then_some(Self { digits, decimals: decimals as i16 })
    }
}

impl From<i64> for Number {
    fn from(value: i64) -> Self {
        Self::new(value, 0)
    }
}

/// The text is also a valid JSON number.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const ZEROS: &str = "00000000000000000000";
        let mut buffer = itoa::Buffer::new();
        let digits = buffer.format(self.digits.unsigned_abs());
        let places = usize::from(self.decimals.unsigned_abs());
        let pieces = match self.decimals {
            ..=0 if self.digits == 0 => ["0", "", ""],
            ..=0 if places <= Self::MAX_PLAIN_ZEROS => [digits, &ZEROS[..places], ""],
            1.. if places < digits.len() => {
                let (whole, fraction) = digits.split_at(digits.len() - places);
                [whole, ".", fraction]
            }
            1.. if places - digits.len() <= Self::MAX_PLAIN_ZEROS => {
                ["0.", &ZEROS[..places - digits.len()], digits]
            }
            _ => return write!(f, "{}e{}", self.digits, -self.decimals),
        };
        if self.digits < 0 {
            f.write_str("-")?;
        }
        pieces.into_iter().try_for_each(|piece| f.write_str(piece))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_survive_reading_and_printing() {
        let cases = [
            ("10.20", "10.20"),
            ("+007", "7"),
            ("-.05", "-0.05"),
            ("5.", "5"),
            ("1.5E3", "1500"),
            ("1e-3", "0.001"),
            ("0e5", "0"),
            ("2e100", "2e100"),
        ];
        for (text, printed) in cases {
            assert_eq!(Number::parse(text).unwrap().to_string(), printed);
        }
        for bad in ["", "-", ".", "1.2.3", "e5", "1e", "1 ", "1e999", "NaN", "1e-2147483648"] {
            assert_eq!(Number::parse(bad), None, "{bad}");
        }
    }

    #[test]
    fn digits_past_the_eighteenth_are_dropped() {
        let nines = 999_999_999_999_999_999;
        assert_eq!(Number::parse("999999999999999999"), Some(Number::new(nines, 0)));
        assert_eq!(Number::parse("-9999999999999999999"), Some(Number::new(-nines, -1)));
        assert_eq!(Number::parse("9.999999999999999999"), Some(Number::new(nines, 17)));
    }

    #[test]
    fn arithmetic_leaves_no_noise() {
        assert_eq!(Number::from_f64(0.1 + 0.2).unwrap().to_string(), "0.3");
        assert_eq!(Number::from_f32(0.1).unwrap().to_string(), "0.1");
        let battery = Number::from(6).checked_mul(Number::new(234, 3)).unwrap();
        assert_eq!(battery.checked_add(Number::new(106, 1)).unwrap().to_string(), "12.004");
        for bad in [f64::NAN, f64::INFINITY, f64::MAX, f64::MIN_POSITIVE] {
            assert_eq!(Number::from_f64(bad), None);
        }
    }
}
