//! Finds the part of a message that may be a table, and cuts it into numbers.

use std::fmt;
use std::ops::Range;

use readout_proto::{Layout, Message};

use crate::formats::goes::pseudobinary::digit;
use crate::formats::goes::scan::{Span, is_padding};
use crate::formats::goes::table::cells::{Cells, Packed, Text};
use crate::settings::{NumberType, TimeColumn};
use crate::{Number, Quality, Value};

/// What some loggers put between values in text, beside blanks and commas.
const SEPARATORS: &str = "$=:";
/// A longer word is no label, but packed numbers.
const MAX_LABEL: usize = 16;

/// What a message starts with, and so which format reads it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Front {
    SutronB { group: u8 },
    SutronD { group: u8 },
    Waterlog { is_by_row: bool },
    Packed,
    Text,
    Binary,
}

impl Front {
    pub fn format(self) -> &'static str {
        match self {
            Self::SutronB { .. } => "sutron-b",
            Self::SutronD { .. } => "sutron-d",
            Self::Waterlog { .. } => "waterlog",
            Self::Packed => "packed-table",
            Self::Text => "text-table",
            Self::Binary => "binary-table",
        }
    }

    pub fn group(self) -> Option<u8> {
        match self {
            Self::SutronB { group } | Self::SutronD { group } => Some(group),
            _ => None,
        }
    }
}

/// How bytes make numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Packing {
    pub number: NumberType,
    /// Bytes in a number.
    pub width: usize,
    /// Bytes before the first.
    pub skip: usize,
    /// `None` for pseudobinary.
    pub is_little_endian: Option<bool>,
}

impl Packing {
    /// The value of the key `number`.
    pub fn name(self) -> String {
        let (word, letter) = match self.number {
            NumberType::Signed => ("signed", 'i'),
            NumberType::SignMagnitude => ("sign-magnitude", 'i'),
            NumberType::Unsigned => ("unsigned", 'u'),
            NumberType::Fp2 | NumberType::Float => ("fp2", 'f'),
        };
        let binary =
            |is_le| format!("{letter}{}{}", self.width * 8, if is_le { "le" } else { "be" });
        self.is_little_endian.map_or_else(|| word.into(), binary)
    }

    fn read(self, data: Span<'_>) -> Option<Value> {
        let Some(is_little_endian) = self.is_little_endian else {
            return Packed::new(data).value(data.bytes, self.number);
        };
        let add = |sum: u64, byte: &u8| sum << 8 | u64::from(*byte);
        let bytes = data.bytes.iter();
        let bits = if is_little_endian { bytes.rev().fold(0, add) } else { bytes.fold(0, add) };
        self.number.value(bits, 8 * self.width as u32)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Cell {
    /// `None` for a label in text, or for damage.
    pub value: Option<Value>,
    pub bytes: Range<usize>,
    pub line: usize,
    /// What it is, if it is written as a date or a time of day. Its value is then its digits.
    pub stamp: Option<TimeColumn>,
}

impl Cell {
    pub fn number(&self) -> Option<Number> {
        if let Some(Value::Number(number)) = self.value { Some(number) } else { None }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.value {
            Some(Value::Number(number)) => number.fmt(f),
            Some(_) => f.write_str("///"),
            None => f.write_str("?"),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Body<'a> {
    pub message: &'a Message,
    pub front: Front,
    /// Equal for messages of one layout: its count of words, or else of bytes.
    pub size: usize,
    /// What follows the header.
    data: Span<'a>,
}

impl<'a> Body<'a> {
    pub fn of(message: &'a Message) -> Option<Self> {
        let payload = Span { bytes: message.payload(), start: 0 };
        let data = match (message.layout(), payload.bytes) {
            (Layout::Domsat, _) => Span::data(payload.bytes),
            // Sutron's packet type.
            (_, [b'0' | b'2' | b'4', b'B' | b'D', b'1'..=b'4', ..]) => payload.skip(1),
            _ => payload,
        };
        let shown = || data.bytes.iter().copied().filter(|&byte| !is_padding(byte));
        let packed = shown().filter(|&byte| digit(byte).is_some()).count();
        let is_packed = packed > 2 * shown().filter(u8::is_ascii_digit).count();
        let (front, header) = match data.bytes {
            _ if shown().any(|byte| !(b' '..=0x7F).contains(&byte)) => (Front::Binary, 0),
            [b'B', group @ b'1'..=b'4', _, ..] => (Front::SutronB { group: group - b'0' }, 3),
            [b'D', group @ b'1'..=b'4', _, _, _, _, ..] => {
                (Front::SutronD { group: group - b'0' }, 6)
            }
            [b'B', by @ (b'S' | b'C'), b'T', ..] => (Front::Waterlog { is_by_row: *by == b'S' }, 3),
            _ if is_packed && !Self::is_labelled_text(message, data) => (Front::Packed, 0),
            // Every sensor has failed, and only the grouping tells how they would have been sent.
            _ if shown().all(|byte| byte == b'/') && !data.trim().bytes.contains(&b' ') => {
                (if shown().count().is_multiple_of(3) { Front::Packed } else { Front::Text }, 0)
            }
            _ => (Front::Text, 0),
        };
        let body = Self { message, front, size: 0, data: data.skip(header) };
        let (size, is_table) = match front {
            Front::Text => {
                let words = body.words();
                let labels = words.iter().filter(|word| word.value.is_none()).count();
                (words.len(), labels * 2 <= words.len())
            }
            // Over GOES it is as likely to be damage, or packed in a maker's own way.
            Front::Binary => (body.bytes().count(), message.layout() != Layout::Domsat),
            _ => (body.bytes().count(), true),
        };
        (is_table && size > 0).then_some(Self { size, ..body })
    }

    /// Labels may have more letters than the numbers have digits.
    fn is_labelled_text(message: &'a Message, data: Span<'a>) -> bool {
        let words = Self { message, front: Front::Text, size: 0, data }.words();
        let numbers = words.iter().filter(|word| word.number().is_some()).count();
        numbers >= words.len().div_ceil(2).max(2)
            && words.iter().all(|it| it.bytes.len() <= MAX_LABEL)
    }

    /// The Unix time at the start of the minute of the transmission.
    pub fn minute_sent(&self) -> i64 {
        self.message.transmitted().as_second().div_euclid(60) * 60
    }

    /// Seconds from the newest value to that minute, if the header says.
    pub fn age(&self) -> Option<i64> {
        let Front::SutronB { .. } = self.front else { return None };
        digit(self.message.payload()[self.data.start - 1]).map(|minutes| 60 * i64::from(minutes))
    }

    /// Where in the payload the bytes that count are, and on which lines.
    fn bytes(&self) -> impl Iterator<Item = (usize, usize)> {
        let (is_binary, mut line) = (self.front == Front::Binary, 0);
        (self.data.start..).zip(self.data.bytes).filter_map(move |(at, &byte)| {
            line += usize::from(byte == b'\n' && !is_binary);
            (is_binary || !is_padding(byte)).then_some((at, line))
        })
    }

    /// How many bytes at the start, and at the end, can be no part of a number.
    pub fn foreign_ends(&self) -> (usize, usize) {
        let is_foreign =
            |byte| self.front != Front::Binary && digit(byte).is_none() && byte != b'/';
        let foreign = self.bytes().map(|(at, _)| is_foreign(self.message.payload()[at]));
        let foreign: Vec<bool> = foreign.collect();
        let start =
            &foreign[..if self.front == Front::Packed { 4.min(foreign.len() / 2) } else { 0 }];
        let header = start.iter().rposition(|&it| it).map_or(0, |at| at + 1);
        let trailer = foreign[header..].iter().position(|&it| it);
        (header, trailer.map_or(0, |at| foreign.len() - header - at))
    }

    /// The first `count` numbers.
    pub fn unpack(&self, packing: Packing, count: usize) -> Vec<Cell> {
        let places: Vec<_> = self.bytes().skip(packing.skip).collect();
        let cell = |group: &[(usize, usize)]| {
            let bytes = group[0].0..group[group.len() - 1].0 + 1;
            let span = Span { bytes: &self.message.payload()[bytes.clone()], start: bytes.start };
            let value = packing.read(span).filter(|_| bytes.len() == packing.width);
            Cell { value, bytes, line: group[0].1, stamp: None }
        };
        places.chunks_exact(packing.width).take(count).map(cell).collect()
    }

    pub fn words(&self) -> Vec<Cell> {
        let text = Text::new(self.data, String::from_iter(self.separators()).as_bytes());
        let cell = |(index, word): (usize, &Span<'_>)| {
            let (field, stamp) = (word.number_field(""), stamp(word.bytes));
            let digits = || Vec::from_iter(word.bytes.iter().copied().filter(u8::is_ascii_digit));
            let value = match stamp {
                Some(_) => Number::parse(digits()).map(Value::Number),
                None => (field.quality != Quality::Error).then_some(field.value),
            };
            let line = text.line_ends().partition_point(|&end| end <= index);
            Cell { value, bytes: word.range(), line, stamp }
        };
        text.words.iter().enumerate().map(cell).collect()
    }

    /// Those of the unusual separators that its text has. The colons of a time are none.
    pub fn separators(&self) -> impl Iterator<Item = char> {
        let has_time = || {
            let mut words = self.data.bytes.split(|&it| is_padding(it) || b",;$=".contains(&it));
            words.any(|word| word.contains(&b':') && stamp(word).is_some())
        };
        let has = |it: char| self.front == Front::Text && self.data.bytes.contains(&(it as u8));
        SEPARATORS.chars().filter(move |&it| has(it) && !(it == ':' && has_time()))
    }
}

fn stamp(word: &[u8]) -> Option<TimeColumn> {
    let is_like = |form: &str| {
        let fits = |(byte, form): (&u8, u8)| *byte == form || form == b'9' && byte.is_ascii_digit();
        word.len() == form.len() && word.iter().zip(form.bytes()).all(fits)
    };
    let forms = [
        (["99:99", "9:99"], TimeColumn::Hhmm),
        (["99:99:99", "9:99:99"], TimeColumn::Hhmmss),
        (["9999-99-99", "9999/99/99"], TimeColumn::Yyyymmdd),
    ];
    forms.into_iter().find(|(forms, _)| forms.iter().any(|it| is_like(it))).map(|(_, kind)| kind)
}
