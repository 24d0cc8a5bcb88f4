//! Splits text into pieces that remember where in the payload they lie.

use std::ops::Range;

use jiff::civil::DateTime;
use readout_proto::text::quote;

use crate::{Field, Name, Number, Problem, Quality, Value};

/// Some bytes of a payload.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Span<'a> {
    pub bytes: &'a [u8],
    pub start: usize,
}

impl<'a> Span<'a> {
    /// The payload after the transmitter's flag byte, if there is one. No format with a signature
    /// starts with such a byte, and the flag does not tell reliably which format follows.
    pub fn data(payload: &'a [u8]) -> Self {
        Self { bytes: payload, start: 0 }
            .skip(usize::from(matches!(payload, [b' ' | b'"' | b'`' | b'b', ..])))
    }

    pub fn range(self) -> Range<usize> {
        self.start..self.start + self.bytes.len()
    }

    pub fn is_empty(self) -> bool {
        self.bytes.is_empty()
    }

    /// All but the first `len` bytes.
    pub fn skip(mut self, len: usize) -> Self {
        self.take_up_to(len);
        self
    }

    /// Splits off the first `len` bytes, or all that there are.
    pub fn take_up_to(&mut self, len: usize) -> Self {
        let (head, rest) = self.bytes.split_at(len.min(self.bytes.len()));
        let head = Self { bytes: head, start: self.start };
        *self = Self { bytes: rest, start: head.range().end };
        head
    }

    pub fn take_all(&mut self) -> Self {
        self.take_up_to(usize::MAX)
    }

    /// Splits off the first `len` bytes, which hold `what`.
    #[inline]
    pub fn take(&mut self, len: usize, what: &str) -> Result<Self, Problem> {
        if self.bytes.len() < len { Err(self.ends_inside(what)) } else { Ok(self.take_up_to(len)) }
    }

    #[cold]
    fn ends_inside(self, what: &str) -> Problem {
        Problem::damaged(format!("byte {}: the data end inside {what}", self.start))
    }

    #[inline]
    pub fn take_while(&mut self, keep: impl Fn(u8) -> bool) -> Self {
        self.take_up_to(self.bytes.iter().take_while(|&&byte| keep(byte)).count())
    }

    /// Splits off what precedes `end`, or everything, and drops `end`.
    pub fn take_until(&mut self, end: u8) -> Self {
        let head = self.take_while(|byte| byte != end);
        self.take_up_to(1);
        head
    }

    /// Drops `prefix` if it comes next, in any letter case.
    pub fn eat(&mut self, prefix: &[u8]) -> bool {
        let head = self.bytes.get(..prefix.len());
        let is_next = head.is_some_and(|head| head.eq_ignore_ascii_case(prefix));
        if is_next {
            self.take_up_to(prefix.len());
        }
        is_next
    }

    /// Without blanks, line ends, NULs and end marks at either end.
    pub fn trim(mut self) -> Self {
        self.take_while(is_padding);
        let padding = self.bytes.iter().rev().take_while(|&&byte| is_padding(byte)).count();
        self.take_up_to(self.bytes.len() - padding)
    }

    /// The pieces between separators, trimmed, and without the empty ones.
    pub fn split(
        mut self,
        is_separator: impl Fn(u8) -> bool + Copy,
    ) -> impl Iterator<Item = Self> + Clone {
        let pieces = std::iter::from_fn(move || {
            self.take_while(is_separator);
            (!self.is_empty()).then(|| self.take_while(|byte| !is_separator(byte)).trim())
        });
        pieces.filter(|piece| !piece.is_empty())
    }

    pub fn lines(self) -> impl Iterator<Item = Self> + Clone {
        self.split(|byte| matches!(byte, b'\r' | b'\n'))
    }

    pub fn words(self) -> impl Iterator<Item = Self> + Clone {
        self.split(is_padding)
    }

    /// One to nine digits.
    pub fn digits(self) -> Option<u32> {
        readout_proto::time::digits(self.bytes)
    }

    /// Whether the bytes begin like `pattern`, in which `9` stands for any digit.
    pub fn starts_like(self, pattern: &[u8]) -> bool {
        let is_like = |(&byte, &wanted): (&u8, &u8)| match wanted {
            b'9' => byte.is_ascii_digit(),
            _ => byte.eq_ignore_ascii_case(&wanted),
        };
        self.bytes.len() >= pattern.len() && self.bytes.iter().zip(pattern).all(is_like)
    }

    /// The bytes as a date and time in a `strftime` pattern.
    pub fn date_time(self, pattern: &str) -> Result<DateTime, Problem> {
        DateTime::strptime(pattern, self.bytes).map_err(|_| self.is_not("a date and time"))
    }

    pub fn text(self) -> Name {
        match std::str::from_utf8(self.bytes) {
            Ok(text) => text.into(),
            Err(_) => readout_proto::text::decode(self.bytes).into(),
        }
    }

    /// Whether a receiver has put `$` for a byte with bad parity, or noise has left a control code.
    pub fn is_garbled(self) -> bool {
        self.bytes.iter().any(|&byte| byte == b'$' || byte.is_ascii_control() && !is_padding(byte))
    }

    /// A field with this value, read from these bytes.
    #[inline]
    pub fn field(self, name: impl Into<Name>, value: impl Into<Value>) -> Field {
        Field::new(name, value, Name::default()).read_from(self.range())
    }

    /// A field that stands for these bytes, which cannot be read.
    pub fn error_field(self, name: impl Into<Name>) -> Field {
        Field { quality: Quality::Error, ..self.field(name, Value::Missing) }
    }

    /// These bytes as a decimal number, as one of the loggers' marks for none, or as an error.
    #[inline]
    pub fn number_field(self, name: impl Into<Name>) -> Field {
        let is_all = |mark: u8| self.bytes.iter().all(|&byte| byte == mark);
        match Number::parse(self.bytes) {
            Some(number) => self.field(name, number),
            None if is_all(b'/')
                || matches!(self.bytes, b"M" | b"m" | b"---" | b"NAN" | b"NaN") =>
            {
                self.field(name, Value::Missing)
            }
            None => self.error_field(name),
        }
    }

    /// The problem that these bytes are not `expected`.
    #[cold]
    pub fn is_not(self, expected: &str) -> Problem {
        Problem::damaged(format!("byte {}: {} is not {expected}", self.start, quote(self.bytes)))
    }
}

#[inline]
pub(crate) fn is_padding(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r' | b'\n' | 0 | 0x04 | 0x1A)
}
