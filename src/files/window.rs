//! A stream that can be looked ahead in, and that knows its position.

use std::io::{self, BufRead, Read};

use super::Place;

const READ_SIZE: usize = 64 << 10;

/// A read error looks like the end of the stream until it is taken.
pub(super) struct Window {
    reader: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    offset: u64,
    line: u64,
    has_ended: bool,
    error: Option<io::Error>,
}

impl Window {
    pub fn new(reader: impl Read + Send + 'static) -> Self {
        Self {
            reader: Box::new(reader),
            buffer: Vec::new(),
            start: 0,
            end: 0,
            offset: 0,
            line: 1,
            has_ended: false,
            error: None,
        }
    }

    /// The bytes that can be had without waiting.
    pub fn buffered(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// At least `len` bytes, and fewer only at the end of the stream.
    pub fn fill(&mut self, len: usize) -> &[u8] {
        while self.end - self.start < len && !self.has_ended {
            self.read_more();
        }
        self.buffered()
    }

    /// Exactly `len` bytes, and fewer only at the end of the stream.
    pub fn peek(&mut self, len: usize) -> &[u8] {
        let bytes = self.fill(len);
        &bytes[..len.min(bytes.len())]
    }

    /// Up to `len` bytes from `from` on.
    pub fn peek_at(&mut self, from: usize, len: usize) -> &[u8] {
        self.peek(from + len).get(from..).unwrap_or_default()
    }

    /// The first position below `limit` where `search` finds something in the bytes ahead.
    pub fn find(&mut self, limit: usize, search: impl Fn(&[u8]) -> Option<usize>) -> Option<usize> {
        // Searching a little of what was seen again finds what lay across two reads.
        const OVERLAP: usize = 64;
        let mut seen = 0;
        loop {
            let bytes = self.fill(seen + 1);
            let bytes = &bytes[..limit.min(bytes.len())];
            if bytes.len() <= seen {
                return None;
            }
            let from = seen.saturating_sub(OVERLAP);
            if let Some(found) = search(&bytes[from..]) {
                return Some(from + found);
            }
            seen = bytes.len();
        }
    }

    /// Passes over bytes that have been looked at.
    pub fn skip(&mut self, len: usize) {
        let len = len.min(self.end - self.start);
        self.line += memchr::memchr_iter(b'\n', &self.buffered()[..len]).count() as u64;
        self.consume(len);
    }

    pub fn place(&self) -> Place {
        Place { offset: self.offset, line: Some(self.line) }
    }

    pub fn take_error(&mut self) -> Option<io::Error> {
        self.error.take()
    }

    fn read_more(&mut self) {
        if self.end == self.buffer.len() {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            self.buffer.resize(self.buffer.len().max(self.end + READ_SIZE), 0);
        }
        match self.reader.read(&mut self.buffer[self.end..]) {
            Ok(0) => self.has_ended = true,
            Ok(len) => self.end += len,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => (self.has_ended, self.error) = (true, Some(error)),
        }
    }
}

impl Read for Window {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(into)?;
        self.consume(len);
        Ok(len)
    }
}

impl BufRead for Window {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.fill(1).is_empty()
            && let Some(error) = self.take_error()
        {
            return Err(error);
        }
        Ok(self.buffered())
    }

    fn consume(&mut self, len: usize) {
        let len = len.min(self.end - self.start);
        self.start += len;
        self.offset += len as u64;
    }
}
