//! How a field's bytes spell a value.

use readout_proto::text::quote;

use super::current_meter::CurrentMeter;
use crate::formats::goes::pseudobinary::digit;
use crate::script::reading::Reading;
use crate::{Number, Value};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum DataType {
    Ascii,
    /// ASCII in which an empty field keeps its time slot.
    AsciiOrEmpty,
    Unsigned,
    TwosComplement,
    SignAndMagnitude,
    Campbell,
    LaBarge,
    Hexadecimal,
    Text,
    Bytes {
        is_signed: bool,
        is_little_endian: bool,
        stops_at_line_end: bool,
    },
    /// The rest of the line, rewritten as text.
    CurrentMeter(CurrentMeter),
}

impl DataType {
    pub fn named(name: &[u8]) -> Result<Self, String> {
        let bytes = |is_signed, is_little_endian| Self::Bytes {
            is_signed,
            is_little_endian,
            stops_at_line_end: !name.to_ascii_uppercase().windows(3).any(|part| part == b"BIN"),
        };
        Ok(match &name.to_ascii_uppercase()[..] {
            b"BIN" | [b'D', ..] => bytes(true, false),
            b"UBIN" | [b'E', ..] => bytes(false, false),
            b"BINL" | [b'F', ..] => bytes(true, true),
            b"UBINL" | [b'G', ..] => bytes(false, true),
            b"BD" | b"BT" | [b'O', ..] => Self::SignAndMagnitude,
            b"BC" | [b'C', ..] => Self::Campbell,
            [b'A', ..] => Self::Ascii,
            [b'Z', ..] => Self::AsciiOrEmpty,
            [b'B', ..] => Self::Unsigned,
            [b'I', ..] => Self::TwosComplement,
            [b'L', ..] => Self::LaBarge,
            [b'X', ..] => Self::Hexadecimal,
            [b'S', ..] => Self::Text,
            [b'R', ..] => Self::CurrentMeter(CurrentMeter::Rdi),
            [b'K', ..] => Self::CurrentMeter(CurrentMeter::Sontek),
            [b'N', ..] => Self::CurrentMeter(CurrentMeter::Nortek),
            _ => return Err(format!("unknown data type {}", quote(name))),
        })
    }

    pub fn is_raw(self) -> bool {
        matches!(self, Self::Bytes { .. })
    }

    /// Whether an empty field counts, so that a delimiter ends a field even at its first byte.
    pub fn may_be_empty(self) -> bool {
        matches!(self, Self::Text | Self::AsciiOrEmpty)
    }

    /// Whether a field that is cut short reads as quite another number.
    pub fn has_fixed_width(self) -> bool {
        use DataType::*;
        !matches!(self, Ascii | AsciiOrEmpty | Hexadecimal | Text | CurrentMeter(_))
    }

    pub fn means_missing(self, trimmed: &[u8]) -> bool {
        match trimmed {
            [b'/', b'/', ..] | [b'-', b'-', b'-', ..] => true,
            b"M" | b"m" | [b'?', b'?', ..] => matches!(self, Self::Ascii | Self::AsciiOrEmpty),
            _ => false,
        }
    }

    #[inline]
    pub fn read(self, bytes: &[u8]) -> Reading {
        match self {
            Self::Text => Reading::good(&*String::from_utf8_lossy(bytes)),
            Self::CurrentMeter(meter) => meter.read(bytes),
            Self::Campbell => campbell(bytes).unwrap_or(Reading::ERROR),
            Self::Unsigned | Self::TwosComplement | Self::SignAndMagnitude => {
                self.packed(bytes).map_or(Reading::ERROR, Reading::good)
            }
            _ => self.number(bytes).map_or(Reading::ERROR, Reading::good),
        }
    }

    pub fn number(self, bytes: &[u8]) -> Option<Number> {
        match self {
            Self::Ascii | Self::AsciiOrEmpty | Self::Text => Number::parse(bytes.trim_ascii()),
            Self::Campbell => match campbell(bytes)?.value {
                Value::Number(number) => Some(number),
                _ => None,
            },
            Self::LaBarge => {
                let base = if bytes.len() == 4 { 10 } else { 16 };
                let digits = bytes.iter().rev().map(|&byte| six_bits(byte));
                let step = if base == 10 { Number::from(1) } else { Number::new(1_952_941, 8) };
                Number::from(positional(digits, base)?).checked_mul(step)
            }
            _ => self.integer(bytes).map(Number::from),
        }
    }

    /// For the three types of pseudobinary integer.
    #[inline]
    fn packed(self, bytes: &[u8]) -> Option<i64> {
        let bits = pseudobinary(bytes)?;
        let sign = || 1_i64.checked_shl(u32::try_from(bytes.len() * 6 - 1).ok()?);
        match self {
            Self::TwosComplement => sign().map(|sign| (bits ^ sign) - sign),
            Self::SignAndMagnitude => {
                sign().map(|sign| if bits & sign == 0 { bits } else { sign - bits })
            }
            _ => Some(bits),
        }
    }

    fn integer(self, bytes: &[u8]) -> Option<i64> {
        match self {
            Self::Unsigned | Self::TwosComplement | Self::SignAndMagnitude => self.packed(bytes),
            Self::Hexadecimal => {
                let digit = |&byte: &u8| char::from(byte).to_digit(16).map(i64::from);
                positional(bytes.trim_ascii().iter().map(digit), 16)
            }
            Self::Bytes { is_signed, is_little_endian, .. } if (1..=8).contains(&bytes.len()) => {
                let push = |sum: i128, &byte: &u8| sum << 8 | i128::from(byte);
                let bits = if is_little_endian {
                    bytes.iter().rev().fold(0, push)
                } else {
                    bytes.iter().fold(0, push)
                };
                let sign = i128::from(is_signed) << (bytes.len() * 8 - 1);
                ((bits ^ sign) - sign).try_into().ok()
            }
            _ => None,
        }
    }
}

fn six_bits(byte: u8) -> Option<i64> {
    digit(byte).map(i64::from)
}

/// `None` for no characters, a bad one or an overflow.
#[inline]
fn pseudobinary(bytes: &[u8]) -> Option<i64> {
    let push = |sum: i64, &byte: &u8| (sum >> 57 == 0).then_some(sum << 6 | six_bits(byte)?);
    bytes.iter().try_fold(0, push).filter(|_| !bytes.is_empty())
}

/// Most significant digit first. `None` for no digits, a digit out of range or an overflow.
fn positional(mut digits: impl ExactSizeIterator<Item = Option<i64>>, base: i64) -> Option<i64> {
    let start = (digits.len() > 0).then_some(0_i64)?;
    digits.try_fold(start, |sum, digit| {
        sum.checked_mul(base)?.checked_add(digit.filter(|&digit| digit < base)?)
    })
}

/// Campbell Scientific's FP2: a sign bit, two bits of decimal places and 13 of magnitude.
fn campbell(bytes: &[u8]) -> Option<Reading> {
    let bits = pseudobinary(bytes).filter(|_| bytes.len() == 3)? & 0xFFFF;
    let (sign, magnitude) = (if bits & 0x8000 == 0 { 1 } else { -1 }, bits & 0x1FFF);
    let reading = Reading::good(Number::new(sign * magnitude, (bits >> 13 & 3) as i8));
    Some(match (magnitude, bits) {
        // No measurement is above 7999. NAN and the infinities are sent there.
        (8000.., _) => Reading::MISSING,
        // Older loggers send status codes in the place of -7.168 and below.
        (_, 0xFC00..) => reading.doubted(),
        _ => reading,
    })
}
