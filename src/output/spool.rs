//! Byte strings that wait in a temporary file, and records as such strings.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};

use jiff::Timestamp;
use readout_decode::{Field, Name, Number, Position, Quality, Record, Value};

use super::{BUFFER_LEN, QUALITIES, rank};

/// The file has no name, so it goes with the process. An item leaves out the start that it shares
/// with the one before.
pub(super) struct Spool {
    file: BufWriter<File>,
    last_start: Vec<u8>,
}

impl Spool {
    pub fn new() -> io::Result<Self> {
        let file = tempfile::tempfile().map_err(in_spool)?;
        Ok(Self { file: BufWriter::with_capacity(BUFFER_LEN, file), last_start: Vec::new() })
    }

    pub fn push(&mut self, item: &[u8]) -> io::Result<()> {
        let shared = shared_len(item, &self.last_start);
        let rest = u32::try_from(item.len() - shared).map_err(io::Error::other)?;
        let [a, b, c, d] = rest.to_le_bytes();
        self.file.write_all(&[shared as u8, a, b, c, d]).map_err(in_spool)?;
        self.file.write_all(&item[shared..]).map_err(in_spool)?;
        self.last_start.truncate(shared);
        self.last_start.extend_from_slice(&item[shared..item.len().min(u8::MAX.into())]);
        Ok(())
    }

    pub fn replay(self) -> io::Result<Replay> {
        let mut file = self.file.into_inner().map_err(|error| in_spool(error.into_error()))?;
        file.rewind().map_err(in_spool)?;
        Ok(Replay { item: Vec::new(), file: BufReader::with_capacity(BUFFER_LEN, file) })
    }
}

/// How many bytes the two start with alike.
fn shared_len(one: &[u8], other: &[u8]) -> usize {
    let words = one.as_chunks::<8>().0.iter().zip(other.as_chunks::<8>().0);
    let whole = words.take_while(|(a, b)| a == b).count() * 8;
    whole + one[whole..].iter().zip(&other[whole..]).take_while(|(a, b)| a == b).count()
}

pub(super) struct Replay {
    pub item: Vec<u8>,
    file: BufReader<File>,
}

impl Replay {
    /// Reads the next item. False at the end.
    pub fn advance(&mut self) -> io::Result<bool> {
        if self.file.fill_buf().map_err(in_spool)?.is_empty() {
            return Ok(false);
        }
        let mut lengths = [0; 5];
        self.file.read_exact(&mut lengths).map_err(in_spool)?;
        let [shared, rest @ ..] = lengths;
        let shared = usize::from(shared);
        self.item.resize(shared + u32::from_le_bytes(rest) as usize, 0);
        self.file.read_exact(&mut self.item[shared..]).map_err(in_spool)?;
        Ok(true)
    }
}

fn in_spool(error: io::Error) -> io::Error {
    let folder = std::env::temp_dir();
    io::Error::other(format!("temporary file in {} (see TMPDIR): {error}", folder.display()))
}

pub(super) fn damaged() -> io::Error {
    in_spool(io::Error::other("it does not read back as written"))
}

/// Small numbers take few bytes.
#[inline]
pub(super) fn put_integer(item: &mut Vec<u8>, integer: i64) {
    let mut rest = (integer << 1 ^ integer >> 63) as u64;
    while rest >= 0x80 {
        item.push(rest as u8 | 0x80);
        rest >>= 7;
    }
    item.push(rest as u8);
}

pub(super) fn put_text(item: &mut Vec<u8>, text: &str) {
    put_integer(item, text.len() as i64);
    item.extend_from_slice(text.as_bytes());
}

fn put_number(item: &mut Vec<u8>, number: Number) {
    let (digits, decimals) = number.to_parts();
    put_integer(item, digits);
    put_integer(item, decimals.into());
}

pub(super) fn put_fields(item: &mut Vec<u8>, fields: &[Field]) {
    for Field { name, unit, value, quality, .. } in fields {
        put_text(item, name);
        put_text(item, unit);
        let quality = rank(*quality) << 2;
        match value {
            Value::Missing => item.push(quality),
            Value::Number(number) => {
                item.push(quality | 1);
                put_number(item, *number);
            }
            Value::Text(text) => {
                item.push(quality | 2);
                put_text(item, text);
            }
        }
    }
}

pub(super) fn put_record(item: &mut Vec<u8>, record: &Record) {
    let Record { platform, station, kind, time, position, depth, fields, .. } = record;
    [platform, station, kind].into_iter().for_each(|name| put_text(item, name));
    let present = [time.is_some(), position.is_some(), depth.is_some()];
    item.extend(present.map(u8::from));
    if let Some(time) = time {
        put_integer(item, time.as_second());
        put_integer(item, time.subsec_nanosecond().into());
        item.push(record.time_decimals);
    }
    let numbers = position.iter().flat_map(|at| [at.latitude, at.longitude]).chain(*depth);
    numbers.for_each(|number| put_number(item, number));
    put_fields(item, fields);
}

/// What is left to read of an item.
pub(super) struct Rest<'a>(pub &'a [u8]);

impl<'a> Rest<'a> {
    pub fn bytes(&mut self, len: usize) -> Option<&'a [u8]> {
        self.0.split_off(..len)
    }

    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.bytes(N)?.try_into().ok()
    }

    #[inline]
    pub fn integer(&mut self) -> Option<i64> {
        let mut whole = 0_u64;
        for shift in (0..64).step_by(7) {
            let byte = *self.0.split_off_first()?;
            whole |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                break;
            }
        }
        Some((whole >> 1) as i64 ^ -((whole & 1) as i64))
    }

    fn counted_bytes(&mut self) -> Option<&'a [u8]> {
        let len = self.integer()?;
        self.bytes(len as usize)
    }

    pub fn text(&mut self) -> Option<Name> {
        name(self.counted_bytes()?)
    }

    fn number(&mut self) -> Option<Number> {
        Number::from_parts(self.integer()?, self.integer()?.try_into().ok()?)
    }

    #[inline]
    pub fn field(&mut self) -> Option<PackedField<'a>> {
        let (name, unit, [tag]) = (self.counted_bytes()?, self.counted_bytes()?, self.array()?);
        let number = if tag & 3 == 1 { Some(self.number()?) } else { None };
        let text = if tag & 3 == 2 { Some(self.counted_bytes()?) } else { None };
        Some(PackedField { name, unit, tag, number, text })
    }

    pub fn record(&mut self) -> Option<Record> {
        let mut record = Record::default();
        (record.platform, record.station, record.kind) = (self.text()?, self.text()?, self.text()?);
        let [has_time, has_position, has_depth] = self.array()?.map(|byte| byte > 0);
        if has_time {
            record.time = Some(Timestamp::new(self.integer()?, self.integer()? as i32).ok()?);
            [record.time_decimals] = self.array()?;
        }
        if has_position {
            record.position =
                Some(Position { latitude: self.number()?, longitude: self.number()? });
        }
        if has_depth {
            record.depth = Some(self.number()?);
        }
        while !self.0.is_empty() {
            record.fields.push(self.field()?.unpack()?);
        }
        Some(record)
    }
}

/// A field whose texts have not been copied yet.
pub(super) struct PackedField<'a> {
    pub name: &'a [u8],
    unit: &'a [u8],
    tag: u8,
    number: Option<Number>,
    text: Option<&'a [u8]>,
}

impl PackedField<'_> {
    /// Its quality's place in [`QUALITIES`].
    pub fn rank(&self) -> u8 {
        self.tag >> 2
    }

    #[inline]
    pub fn unpack(&self) -> Option<Field> {
        let value = match self.text {
            Some(text) => Value::Text(name(text)?),
            None => self.number.into(),
        };
        let mut field = Field::new(name(self.name)?, value, name(self.unit)?);
        field.quality =
            QUALITIES.get(usize::from(self.rank())).copied().unwrap_or(Quality::Suspect);
        Some(field)
    }
}

fn name(bytes: &[u8]) -> Option<Name> {
    if bytes.is_empty() { Some(Name::default()) } else { Some(str::from_utf8(bytes).ok()?.into()) }
}
