//! The ways in which a number is packed into bits.

use std::str::FromStr;

use crate::{Number, Value};

/// What the bits of a number mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum NumberType {
    /// Two's complement.
    Signed,
    Unsigned,
    SignMagnitude,
    /// Campbell's two-byte decimal: a sign, 0 to 3 decimals and a mantissa up to 7999.
    Fp2,
    /// IEEE 754.
    Float,
}

/// The value of the key `number`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Encoding {
    pub number_type: NumberType,
    /// Given by names such as `u16be`.
    pub bits: Option<u8>,
    pub is_little_endian: bool,
}

impl NumberType {
    /// Reads a number of 1 to 64 bits. `None` if no logger would send these bits.
    #[inline]
    pub fn value(self, raw: u64, bits: u32) -> Option<Value> {
        let unused = 64 - bits;
        let number = match self {
            Self::Signed => Some(((raw << unused).cast_signed() >> unused).into()),
            Self::Unsigned => i64::try_from(raw).ok().map(Number::from),
            Self::SignMagnitude => {
                let magnitude = (raw & (u64::MAX >> unused >> 1)).cast_signed();
                Some(if raw >> (bits - 1) == 0 { magnitude } else { -magnitude }.into())
            }
            Self::Fp2 => return fp2(raw),
            Self::Float => return float(raw, bits),
        };
        number.map(Value::Number)
    }
}

fn float(raw: u64, bits: u32) -> Option<Value> {
    let single = f32::from_bits(raw as u32);
    let value = if bits == 32 { single.into() } else { f64::from_bits(raw) };
    match bits {
        _ if !value.is_finite() => Some(Value::Missing),
        32 => Number::from_f32(single).map(Value::Number),
        _ => Number::parse(format!("{value:e}")).map(Value::Number),
    }
}

#[inline]
fn fp2(raw: u64) -> Option<Value> {
    let word = u16::try_from(raw).ok()?;
    let (sign, decimals) = (if word >> 15 == 0 { 1 } else { -1 }, (word >> 13 & 3) as i8);
    match i64::from(word & 0x1FFF) {
        mantissa @ ..=7999 => Some(Number::new(sign * mantissa, decimals).into()),
        // Not a number, and the infinities.
        8190.. if decimals == 0 => Some(Value::Missing),
        _ => None,
    }
}

impl Encoding {
    /// The same size and byte order with or without a sign, if there is such a type.
    pub fn with_sign(self, is_signed: bool) -> Option<Self> {
        let number_type = match (self.number_type, is_signed) {
            (NumberType::Fp2 | NumberType::Float, false) => return None,
            (_, false) => NumberType::Unsigned,
            (NumberType::Unsigned, true) => NumberType::Signed,
            (same, true) => same,
        };
        Some(Self { number_type, ..self })
    }
}

impl FromStr for Encoding {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let name = name.trim().to_ascii_lowercase();
        let number_type = match name.as_str() {
            "signed" => NumberType::Signed,
            "unsigned" => NumberType::Unsigned,
            "sign-magnitude" => NumberType::SignMagnitude,
            "fp2" => NumberType::Fp2,
            _ => {
                return sized(&name).ok_or(
                    "expected signed, unsigned, sign-magnitude, fp2, or for binary-table u8, i8, \
                     or one like u16be, i24le or f32le",
                );
            }
        };
        Ok(Self { number_type, bits: None, is_little_endian: false })
    }
}

fn sized(name: &str) -> Option<Encoding> {
    let (letter, rest) = name.split_at_checked(1)?;
    let (bits, byte_order) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    let bits: u8 = bits.parse().ok()?;
    let number_type = match (letter, bits) {
        ("u", 8 | 16 | 24 | 32 | 64) => NumberType::Unsigned,
        ("i", 8 | 16 | 24 | 32 | 64) => NumberType::Signed,
        ("f", 32 | 64) => NumberType::Float,
        _ => return None,
    };
    let is_known = matches!((byte_order, bits), ("be" | "le", _) | ("", 8));
    let is_little_endian = byte_order == "le";
    is_known.then_some(Encoding { number_type, bits: Some(bits), is_little_endian })
}
