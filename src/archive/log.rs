//! The records in a segment's log file.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use bytes::BufMut;
use readout_proto::Message;
use readout_proto::packed::{self, Packed};

use super::disk::{seal, unseal};
use super::{ArchiveError, Result};
use crate::system::FileExt;

const MAGIC: &[u8] = b"RDOUTLOG";
const FORMAT_VERSION: u32 = 1;
pub(super) const FILE_HEADER_LEN: u32 = 16;
/// A segment's sequence numbers span less than this.
pub(super) const MAX_RECORDS: u64 = 1 << 19;

const MARKER: [u8; 2] = [0xD5, 0x52];
const CHECKED_FROM: usize = 10;
const RECORD_HEADER_LEN: usize = 26;
const READ_LEN: usize = 64 << 10;

pub(super) fn file_header() -> Vec<u8> {
    let mut header = [MAGIC, &FORMAT_VERSION.to_le_bytes()].concat();
    seal(&mut header, 0);
    header
}

/// Whether the file's header is sound. Records do not depend on it, so damage there costs none.
pub(super) fn check_file_header(file: &File, path: &Path) -> Result<bool> {
    let mut header = [0; FILE_HEADER_LEN as usize];
    let version = file
        .read_exact_at(&mut header, 0)
        .ok()
        .and_then(|()| unseal(&header)?.strip_prefix(MAGIC)?.first_chunk());
    match version.copied().map(u32::from_le_bytes) {
        Some(version) if version > FORMAT_VERSION => {
            Err(ArchiveError::NewerFormat { path: path.to_owned(), version })
        }
        version => Ok(version.is_some()),
    }
}

/// Where a record lies: the first sequence number of its segment, and its offset there.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place {
    pub segment: u64,
    pub offset: u32,
}

impl Place {
    /// Seeded with the place, so that a message that holds a record's bytes is not taken for one.
    fn checksum(self, content: &[u8]) -> u32 {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.segment as u32 ^ self.offset);
        hasher.update(content);
        hasher.finalize()
    }
}

pub(super) struct Record<'a> {
    pub sequence: u64,
    /// The sequence number of the worse copy that this one replaces.
    pub supersedes: Option<u64>,
    pub message: Packed<'a>,
    pub offset: u32,
}

impl<'a> Record<'a> {
    pub fn write(
        out: &mut Vec<u8>,
        place: Place,
        sequence: u64,
        supersedes: Option<u64>,
        message: &Message,
    ) {
        let start = out.len();
        out.put_slice(&MARKER);
        out.put_u64(0);
        out.put_u64_le(sequence);
        out.put_u64_le(supersedes.unwrap_or(0));
        packed::pack(message, out);
        let record = &mut out[start..];
        let len = (record.len() - RECORD_HEADER_LEN) as u32;
        let checksum = place.checksum(&record[CHECKED_FROM..]);
        record[2..6].copy_from_slice(&len.to_le_bytes());
        record[6..CHECKED_FROM].copy_from_slice(&checksum.to_le_bytes());
    }

    /// The record that `bytes` starts with, trusting that they are sound.
    pub fn read_unchecked(bytes: &'a [u8], offset: u32) -> Option<Self> {
        let len = u32::from_le_bytes(*bytes.get(2..)?.first_chunk()?) as usize;
        let message = Packed::parse(bytes.get(RECORD_HEADER_LEN..RECORD_HEADER_LEN + len)?)?;
        let number = |at: usize| bytes[at..].first_chunk().copied().map(u64::from_le_bytes);
        Some(Self {
            sequence: number(10)?,
            supersedes: number(18).filter(|&sequence| sequence > 0),
            message,
            offset,
        })
    }

    pub fn len(&self) -> u32 {
        (RECORD_HEADER_LEN + self.message.whole.len()) as u32
    }
}

/// The records in bytes that this process has just written at `offset`.
pub(super) fn records_in_memory(
    mut bytes: &[u8],
    mut offset: u32,
) -> impl Iterator<Item = Record<'_>> {
    std::iter::from_fn(move || {
        let record = Record::read_unchecked(bytes, offset)?;
        bytes = &bytes[record.len() as usize..];
        offset += record.len();
        Some(record)
    })
}

pub(super) enum Found<'a> {
    Record(Record<'a>),
    /// Bytes that hold no sound record.
    Damage(Range<u32>),
}

/// Reads part of a log, finding its way back after damage.
pub(super) struct Scanner {
    file: Arc<File>,
    segment: u64,
    /// What is left to read.
    pub rest: Range<u32>,
    buffer: Vec<u8>,
    buffered: Range<u32>,
}

impl Scanner {
    pub fn new(file: Arc<File>, segment: u64, range: Range<u32>) -> Self {
        Self { file, segment, rest: range, buffer: Vec::new(), buffered: 0..0 }
    }

    pub fn next(&mut self) -> io::Result<Option<Found<'_>>> {
        let start = self.rest.start;
        while !self.rest.is_empty() && !self.is_at_record()? {
            let ahead = self.ahead().get(1..).unwrap_or_default();
            self.rest.start += 1 + memchr::memchr(MARKER[0], ahead).unwrap_or(ahead.len()) as u32;
        }
        if self.rest.start > start {
            return Ok(Some(Found::Damage(start..self.rest.start)));
        }
        if self.rest.is_empty() {
            return Ok(None);
        }
        let bytes = &self.buffer[(start - self.buffered.start) as usize..];
        let record = Record::read_unchecked(bytes, start);
        self.rest.start += record.as_ref().map_or(1, Record::len);
        Ok(Some(record.map_or(Found::Damage(start..start + 1), Found::Record)))
    }

    fn is_at_record(&mut self) -> io::Result<bool> {
        self.fill(RECORD_HEADER_LEN)?;
        let Some(&header) = self.ahead().first_chunk::<RECORD_HEADER_LEN>() else {
            return Ok(false);
        };
        let word = |at: usize| {
            u32::from_le_bytes([header[at], header[at + 1], header[at + 2], header[at + 3]])
        };
        let (len, sequence) = (word(2) as usize, u64::from(word(10)) | u64::from(word(14)) << 32);
        if header[..2] != MARKER
            || len > packed::MAX_LEN
            || sequence.wrapping_sub(self.segment) >= MAX_RECORDS
        {
            return Ok(false);
        }
        self.fill(RECORD_HEADER_LEN + len)?;
        let place = Place { segment: self.segment, offset: self.rest.start };
        let content = self.ahead().get(CHECKED_FROM..RECORD_HEADER_LEN + len);
        Ok(content.is_some_and(|content| place.checksum(content) == word(6)))
    }

    /// The buffered bytes from the present position on.
    fn ahead(&self) -> &[u8] {
        if !self.buffered.contains(&self.rest.start) {
            return &[];
        }
        let end = self.buffered.end.min(self.rest.end);
        &self.buffer
            [(self.rest.start - self.buffered.start) as usize..(end - self.buffered.start) as usize]
    }

    /// Buffers at least `wanted` bytes, if the range has that many. What a file lacks reads as zeros.
    fn fill(&mut self, wanted: usize) -> io::Result<()> {
        if self.ahead().len() >= wanted.min(self.rest.len()) {
            return Ok(());
        }
        let len = wanted.max(READ_LEN).min(self.rest.len());
        self.buffered = 0..0;
        self.buffer.resize(len.max(self.buffer.len()), 0);
        let mut filled = 0;
        while filled < len {
            match self
                .file
                .read_at(&mut self.buffer[filled..len], u64::from(self.rest.start) + filled as u64)
            {
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        self.buffer[filled..len].fill(0);
        self.buffered = self.rest.start..self.rest.start + len as u32;
        Ok(())
    }
}
