//! The numbers of a table: pseudobinary, text or binary.

use std::ops::Range;

use crate::formats::goes::pseudobinary::digit;
use crate::formats::goes::scan::{Span, is_padding};
use crate::settings::{NumberType, Sensor};
use crate::{Field, Name, Number, Value};

/// Something that holds numbers, measured in a unit of its own.
pub(crate) trait Cells {
    const UNITS: &'static str;
    /// What a cell that cannot be read should have been.
    const EXPECTED: &'static str;
    /// How many units at the end may be padding.
    const SLACK: usize = 0;

    fn len(&self) -> usize;

    /// The units that one of this column's values takes.
    fn size(&self, column: &Sensor) -> Result<usize, &'static str>;

    /// The bytes that some units lie in.
    fn span(&self, units: Range<usize>) -> Span<'_>;

    /// The value there, with no name. Its quality is `Error` if it cannot be read.
    fn field(&self, units: Range<usize>, column: &Sensor) -> Field;

    /// Where lines end, in units, if they say something about the layout.
    fn line_ends(&self) -> &[usize] {
        &[]
    }
}

#[inline]
fn field(span: Span<'_>, value: Option<Value>) -> Field {
    value.map_or_else(|| span.error_field(""), |value| span.field(Name::default(), value))
}

/// Pseudobinary characters.
pub(crate) struct Packed<'a> {
    data: Span<'a>,
    /// Where each character is, if there are blanks or line ends between them.
    places: Option<Vec<usize>>,
    /// For columns that name none.
    pub number_type: NumberType,
    /// SMS cannot carry some characters, and has the digits 1 to 9 in their place.
    pub may_be_sms: bool,
    /// A number that is suspect unless the column says which ones are missing.
    pub doubtful: Option<i64>,
}

impl<'a> Packed<'a> {
    pub fn new(data: Span<'a>) -> Self {
        let number_type = NumberType::Signed;
        Self { data, places: None, number_type, may_be_sms: false, doubtful: None }
    }

    /// The same, passing over blanks and line ends.
    pub fn spaced(data: Span<'a>) -> Self {
        let data = data.trim();
        let places = || (0..data.bytes.len()).filter(|&at| !is_padding(data.bytes[at])).collect();
        Self { places: data.bytes.iter().copied().any(is_padding).then(places), ..Self::new(data) }
    }

    /// The bits of one to ten characters.
    #[inline]
    pub fn bits(&self, characters: &[u8]) -> Option<u64> {
        let from_sms = |byte: u8| {
            let place = byte.checked_sub(b'1').filter(|_| self.may_be_sms)?;
            digit(*b"[\\]^`{|}~".get(usize::from(place))?)
        };
        characters.iter().try_fold(0, |sum, &byte| {
            Some(sum << 6 | u64::from(digit(byte).or_else(|| from_sms(byte))?))
        })
    }

    /// One number of one to ten characters. `None` if they are not one.
    #[inline]
    pub fn value(&self, characters: &[u8], number_type: NumberType) -> Option<Value> {
        match self.bits(characters) {
            Some(bits) => number_type.value(bits, 6 * characters.len() as u32),
            None => characters.iter().all(|&byte| byte == b'/').then_some(Value::Missing),
        }
    }
}

impl Cells for Packed<'_> {
    const UNITS: &'static str = "bytes";
    const EXPECTED: &'static str = "a pseudobinary number";

    fn len(&self) -> usize {
        self.places.as_ref().map_or(self.data.bytes.len(), Vec::len)
    }

    fn size(&self, column: &Sensor) -> Result<usize, &'static str> {
        column.characters()
    }

    fn span(&self, units: Range<usize>) -> Span<'_> {
        let bytes = self.places.as_ref().map(|all| all[units.start]..all[units.end - 1] + 1);
        let bytes = bytes.unwrap_or(units);
        Span { start: self.data.start + bytes.start, bytes: &self.data.bytes[bytes] }
    }

    #[inline(always)]
    fn field(&self, units: Range<usize>, column: &Sensor) -> Field {
        let span = self.span(units);
        let value = self.value(span.bytes, column.number_type().unwrap_or(self.number_type));
        let is_doubtful = |mark: i64| column.missing.is_none() && value == Some(mark.into());
        let is_doubtful = self.doubtful.is_some_and(is_doubtful);
        let mut field = field(span, value);
        if is_doubtful {
            field.doubt();
        }
        field
    }
}

/// Numbers written out.
pub(crate) struct Text<'a> {
    pub words: Vec<Span<'a>>,
    line_ends: Vec<usize>,
    /// Reads one word.
    pub parse: fn(Span<'_>, &Sensor) -> Field,
}

impl<'a> Text<'a> {
    /// Words parted by blanks, commas, semicolons, line ends and any of `separators`. Nothing
    /// between two commas or semicolons is a word too, so that the rest keep their places.
    pub fn new(data: Span<'a>, separators: &[u8]) -> Self {
        let is_comma = |byte| matches!(byte, b',' | b';');
        let is_listed = |byte| !separators.is_empty() && separators.contains(&byte);
        let is_gap = |byte| is_padding(byte) || is_listed(byte) && !is_comma(byte);
        let mut text = Self::of_words(Vec::with_capacity(data.bytes.len() / 4));
        for mut line in data.lines() {
            let mut follows_comma = false;
            while !line.is_empty() {
                line.take_while(is_gap);
                let word = line.take_while(|byte| !is_gap(byte) && !is_comma(byte));
                line.take_while(is_gap);
                let has_comma = line.bytes.first().copied().is_some_and(is_comma);
                line.take_up_to(has_comma.into());
                if !word.is_empty() || follows_comma && has_comma {
                    text.words.push(word);
                }
                follows_comma = has_comma;
            }
            text.line_ends.push(text.words.len());
        }
        text
    }

    pub fn of_words(words: Vec<Span<'a>>) -> Self {
        Self { words, line_ends: Vec::new(), parse: word_field }
    }
}

fn word_field(word: Span<'_>, column: &Sensor) -> Field {
    let mut word = word;
    if let [b'"', _, .., b'"'] = word.bytes {
        word = word.skip(1).take_up_to(word.bytes.len() - 2);
    }
    if column.time.is_some() && word.bytes.iter().skip(1).any(|byte| b":-/".contains(byte)) {
        let digits: Vec<u8> =
            word.bytes.iter().copied().filter(|it| !b":-/".contains(it)).collect();
        return field(word, Number::parse(digits).map(Value::Number));
    }
    word.number_field(Name::default())
}

impl Cells for Text<'_> {
    const UNITS: &'static str = "values";
    const EXPECTED: &'static str = "a number";

    fn len(&self) -> usize {
        self.words.len()
    }

    fn size(&self, _: &Sensor) -> Result<usize, &'static str> {
        Ok(1)
    }

    fn span(&self, units: Range<usize>) -> Span<'_> {
        self.words[units.start]
    }

    #[inline]
    fn field(&self, units: Range<usize>, column: &Sensor) -> Field {
        (self.parse)(self.span(units), column)
    }

    fn line_ends(&self) -> &[usize] {
        &self.line_ends
    }
}

/// Bits, the highest of each byte first.
pub(crate) struct Binary<'a>(pub Span<'a>);

impl Cells for Binary<'_> {
    const UNITS: &'static str = "bits";
    const EXPECTED: &'static str = "a number of its type";
    const SLACK: usize = 7;

    fn len(&self) -> usize {
        self.0.bytes.len() * 8
    }

    fn size(&self, column: &Sensor) -> Result<usize, &'static str> {
        column.size_in_bits()
    }

    fn span(&self, units: Range<usize>) -> Span<'_> {
        self.0.skip(units.start / 8).take_up_to(units.end.div_ceil(8) - units.start / 8)
    }

    #[inline]
    fn field(&self, units: Range<usize>, column: &Sensor) -> Field {
        let (span, unused) = (self.span(units.clone()), 64 - units.len());
        let bytes = span.bytes.iter().fold(0, |sum, &byte| sum << 8 | u128::from(byte));
        let highest = ((bytes >> (units.end.next_multiple_of(8) - units.end)) as u64) << unused;
        let is_little_endian = column.number.is_some_and(|number| number.is_little_endian);
        let bits = if is_little_endian { highest.swap_bytes() } else { highest >> unused };
        let number_type = column.number_type().unwrap_or(NumberType::Unsigned);
        field(span, number_type.value(bits, units.len() as u32))
    }
}
