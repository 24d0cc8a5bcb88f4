//! Copies a file without some of its messages or values.

use std::collections::HashMap;
use std::io::{self, BufRead, Read, Write};

use memchr::memmem;
use readout_proto::Message;

/// Beyond this, a line is copied in pieces.
const MAX_LINE: u64 = 16 << 20;
const FIELDS: &[u8] = br#","fields":["#;
const NEXT_FIELD: &[u8] = br#",{"name":"#;
pub(super) const RECORD_END: &[u8] = b"]}\n";

/// How a file divides into the things that can be taken out of it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    /// Messages, which may hold line breaks.
    Raw,
    /// Rows, which may hold line breaks within quotes.
    Csv,
    Lines,
    /// JSON lines, each with several values.
    Records,
}

/// Whatever else the file holds is copied as it is.
pub(super) fn copy_without(
    mut input: impl BufRead,
    output: &mut impl Write,
    shape: Shape,
    removed: &[Vec<u8>],
) -> io::Result<()> {
    // By the start of the record, or else by the first line.
    let mut wanted = HashMap::<&[u8], Vec<&[u8]>>::new();
    for text in removed {
        let first_line = text.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        let record = split_record(text).filter(|_| shape == Shape::Records);
        let (key, text) = record.unwrap_or((first_line, text));
        wanted.entry(key).or_default().push(text);
    }
    let mut unit = Vec::new();
    while read_line(&mut input, &mut unit)? {
        if let Some((start, fields)) = split_record(&unit).filter(|_| shape == Shape::Records)
            && let Some(wanted) = wanted.get_mut(start)
        {
            let kept: Vec<_> =
                split_fields(fields).filter(|field| !strike(wanted, field)).collect();
            if !kept.is_empty() {
                output.write_all(&[start, &kept.join(&b','), RECORD_END].concat())?;
            }
        } else {
            let wanted = wanted.get_mut(&unit[..]);
            let expected = wanted.as_ref().and_then(|texts| texts.first()).map(|text| text.len());
            read_rest(&mut input, &mut unit, shape, expected)?;
            if !wanted.is_some_and(|wanted| strike(wanted, &unit)) {
                output.write_all(&unit)?;
            }
        }
        unit.clear();
    }
    Ok(())
}

/// A record's line up to its first field, and the fields.
pub(super) fn split_record(line: &[u8]) -> Option<(&[u8], &[u8])> {
    // Quotes within JSON strings are escaped, so no text can pass for these keys.
    let line = line.strip_suffix(RECORD_END)?;
    Some(line.split_at(memmem::find(line, FIELDS)? + FIELDS.len()))
}

fn split_fields(fields: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut start = 0;
    memmem::find_iter(fields, NEXT_FIELD).chain([fields.len()]).map(move |end| {
        let field = &fields[start..end];
        start = end + 1;
        field
    })
}

/// Takes one `text` off the list, if it is there.
fn strike(wanted: &mut Vec<&[u8]>, text: &[u8]) -> bool {
    wanted.iter().position(|&known| known == text).map(|at| wanted.remove(at)).is_some()
}

fn read_line(input: &mut impl BufRead, unit: &mut Vec<u8>) -> io::Result<bool> {
    let room = MAX_LINE.saturating_sub(unit.len() as u64);
    Ok(input.take(room).read_until(b'\n', unit)? > 0)
}

/// Adds the further lines of the message or row that `unit` starts.
fn read_rest(
    input: &mut impl BufRead,
    unit: &mut Vec<u8>,
    shape: Shape,
    expected: Option<usize>,
) -> io::Result<()> {
    if shape == Shape::Raw {
        let len = Message::goes_len(unit).ok().map(|len| len + 1).or(expected).unwrap_or(0);
        while unit.len() < len && read_line(input, unit)? {}
    } else if shape == Shape::Csv {
        let (mut quotes, mut counted) = (0, 0);
        loop {
            quotes += memchr::memchr_iter(b'"', &unit[counted..]).count();
            counted = unit.len();
            if quotes % 2 == 0 || !read_line(input, unit)? {
                break;
            }
        }
    }
    Ok(())
}
