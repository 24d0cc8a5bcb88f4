//! Reads text of any size a line at a time, however it was saved.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::{Output, Problem};

/// The longest line, in bytes.
const MAX_LINE: usize = 64 * 1024;
const BOM: &[u8] = b"\xEF\xBB\xBF";

/// A line that is not blank.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    /// Counted from 1, as an editor does.
    pub number: u64,
    /// How many lines that are not blank came before it, readable or not.
    pub index: u64,
    /// Without its ending and trailing blanks. Leading blanks are kept: they may be columns.
    pub text: &'a [u8],
}

/// Up to `len` first bytes of a stream, and the whole stream again.
pub(crate) fn peek(mut input: impl BufRead, len: u64) -> io::Result<(Vec<u8>, impl BufRead)> {
    let mut start = Vec::new();
    input.by_ref().take(len).read_to_end(&mut start)?;
    Ok((start.clone(), Cursor::new(start).chain(input)))
}

/// Turns UTF-16 into UTF-8, and leaves any other bytes as they are.
pub(crate) fn narrow(input: &mut dyn BufRead) -> io::Result<Box<dyn BufRead + '_>> {
    let (start, input) = peek(input, 4)?;
    Ok(match readout_proto::text::utf16_encoding(&start) {
        None => Box::new(input),
        encoding => Box::new(BufReader::new(
            DecodeReaderBytesBuilder::new().encoding(encoding).build(input),
        )),
    })
}

/// Calls `read` for each line that is not blank, until the output closes. Lines end in LF, CRLF or
/// CR. An error from `read` is reported with its line and the rest go on; `read` may give the
/// sound part of a line to the output before it fails.
pub(crate) fn read_lines(
    input: &mut dyn BufRead,
    output: &mut dyn Output,
    mut read: impl FnMut(Line<'_>, &mut dyn Output) -> Result<(), String>,
) -> io::Result<()> {
    let mut splitter = Splitter { input: narrow(input)?, line: Vec::new(), is_after_cr: false };
    let (mut number, mut index) = (0_u64, 0);
    while !output.is_closed() && splitter.advance()? {
        number += 1;
        let result = match trim(&splitter.line) {
            _ if splitter.line.len() > MAX_LINE => Err(format!("over {MAX_LINE} bytes long")),
            [] => continue,
            text => read(Line { number, index, text }, output),
        };
        index += 1;
        if let Err(reason) = result {
            output.problem(Problem::damaged(format!("line {number}: {reason}")));
        }
    }
    Ok(())
}

/// The trimmed pieces of a line between its commas. There is always one.
pub(crate) fn cells(line: &[u8]) -> Vec<&[u8]> {
    line.split(|&byte| byte == b',').map(<[u8]>::trim_ascii).collect()
}

/// Marks turn up on any line of files that were joined with `cat`.
fn trim(line: &[u8]) -> &[u8] {
    let mut line = line.strip_prefix(BOM).unwrap_or(line);
    while let [rest @ .., b' ' | b'\t' | b'\0' | b'\x1A'] = line {
        line = rest;
    }
    line
}

struct Splitter<R> {
    input: R,
    /// Cut off one byte past the limit.
    line: Vec<u8>,
    is_after_cr: bool,
}

impl<R: BufRead> Splitter<R> {
    /// Reads the next line. False at the end of the input.
    fn advance(&mut self) -> io::Result<bool> {
        self.line.clear();
        loop {
            let buffer = match self.input.fill_buf() {
                Ok([]) => return Ok(!self.line.is_empty()),
                Ok(buffer) => buffer,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(error),
            };
            if std::mem::take(&mut self.is_after_cr) && buffer[0] == b'\n' {
                self.input.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let len = end.unwrap_or(buffer.len());
            self.line.extend_from_slice(&buffer[..len.min(MAX_LINE + 1 - self.line.len())]);
            self.is_after_cr = buffer.get(len) == Some(&b'\r');
            self.input.consume(len + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(true);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Decoded;

    /// Reads through a one-byte buffer, so that every ending is split between two reads.
    fn lines(file: &[u8]) -> (Vec<String>, Vec<Problem>) {
        let (mut seen, mut decoded) = (Vec::new(), Decoded::default());
        read_lines(&mut BufReader::with_capacity(1, file), &mut decoded, |line, _| {
            seen.push(format!("{} {}", line.index, line.text.escape_ascii()));
            Ok(())
        })
        .unwrap();
        (seen, decoded.problems)
    }

    #[test]
    fn every_way_of_saving_gives_the_same_lines() {
        let files: [&[u8]; 6] = [
            b" a\n\nb\n",
            b"\xEF\xBB\xBF a  \r\n \r\nb",
            b" a\r\rb\r\x1A",
            b"\xFF\xFE \0a\0\r\0\n\0\r\0\n\0b\0",
            b"\0 \0a\0\n\0\n\0b\0\n",
            b" a\n\n\xEF\xBB\xBFb\n\0\0",
        ];
        for file in files {
            assert_eq!(lines(file), (vec!["0  a".into(), "1 b".into()], vec![]), "{file:?}");
        }
    }

    #[test]
    fn an_overlong_line_costs_only_itself() {
        let (seen, problems) = lines(&[&[b'x'; MAX_LINE + 1][..], b"\n\xE9"].concat());
        assert_eq!(seen, ["1 \\xe9"]);
        assert_eq!(problems, [Problem::damaged("line 1: over 65536 bytes long")]);
    }
}
