//! Reads the day files of an OpenDCS archive, in its three formats.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use bytes::Buf;
use readout_proto::{Flags, Message, Timestamp};

use crate::files::{self, Messages};
use crate::small_files;
use crate::system::FileExt;

const MAGIC: [u8; 4] = [0x1F, 0x2E, 0x3D, 0x4C];
const INDEX_RECORD_LEN: u64 = 60;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Format {
    Version5,
    Version6,
    Xml,
}

/// The messages received on one day.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct DayFile {
    day: u32,
    format: Format,
    pub name: String,
    pub path: PathBuf,
    /// Its length when it was listed. A running LRGS goes on writing.
    pub len: u64,
}

/// What is at some offset of a day file. Superseded copies are left out.
pub(crate) enum Record {
    Message(Box<Message>),
    Damaged(String),
    /// The file ends inside this record.
    Unfinished,
}

/// The day files in a folder, oldest first.
pub(crate) fn day_files(folder: &Path) -> io::Result<Vec<DayFile>> {
    let mut days = Vec::new();
    for (name, path) in super::entries(folder)? {
        let Some((prefix, day)) = name.strip_suffix(".msg").and_then(|stem| stem.split_once('-'))
        else {
            continue;
        };
        let (format, day) = match (prefix, day.parse()) {
            ("arc", Ok(day)) => (Format::Version5, day),
            ("arch", Ok(day)) => (Format::Version6, day),
            ("archv", Ok(day)) => (Format::Xml, day),
            _ => continue,
        };
        // One that cannot be looked at must fail when it is opened, and not pass for empty.
        let len = path.metadata().map_or(u64::MAX, |file| file.len());
        days.push(DayFile { day, format, name, path, len });
    }
    days.sort();
    Ok(days)
}

type Records = Box<dyn Iterator<Item = io::Result<(u64, Record)>>>;

impl DayFile {
    /// Each record from `start` on, with its offset.
    pub fn records(&self, start: u64) -> io::Result<Records> {
        let open = || -> io::Result<Records> {
            if !self.path.metadata()?.is_file() {
                return Err(io::Error::other("not a regular file"));
            }
            let mut file = File::open(&self.path)?;
            file.seek(SeekFrom::Start(start))?;
            if self.format != Format::Xml {
                let (file, is_version6) = (BufReader::new(file), self.format == Format::Version6);
                return Ok(Box::new(Binary { file, is_version6, offset: start, end: self.len }));
            }
            let messages = files::messages(file.take(self.len.saturating_sub(start)))?;
            let index = File::open(self.path.with_extension("idx")).ok();
            Ok(Box::new(Xml { messages, start, index }))
        };
        open().map_err(|error| small_files::named(&self.path, &error))
    }
}

struct Xml {
    messages: Messages,
    start: u64,
    index: Option<File>,
}

impl Iterator for Xml {
    type Item = io::Result<(u64, Record)>;

    fn next(&mut self) -> Option<Self::Item> {
        let found = self.messages.next()?;
        let offset = self.start + self.messages.place().offset();
        let record = match found {
            Ok(mut message) => {
                message.received = message.received.or_else(|| self.received(offset, &message));
                // OpenDCS adds this flag as it reads a record, so its clients have always seen it.
                if message.details.sequence.is_none() {
                    message.flags = message.flags | Flags::NO_SEQUENCE;
                }
                // It adds the rate's bits too, over those of 300 baud that it may have stored.
                let rate = Flags::default().with_baud(message.details.baud.unwrap_or(0));
                message.flags = message.flags | rate;
                Record::Message(message.into())
            }
            Err(damage) if damage.ends_early() => Record::Unfinished,
            Err(damage) if damage.is_read_failure() => {
                return Some(Err(io::Error::other(damage.cause())));
            }
            Err(damage) => Record::Damaged(damage.cause().to_owned()),
        };
        Some(Ok((offset, record)))
    }
}

impl Xml {
    /// The index's receive time, which is all there is for a record without `LocalRecvTime`. The last
    /// entry for an offset counts: an empty message has an entry, but takes no room.
    fn received(&self, offset: u64, message: &Message) -> Option<Timestamp> {
        let index = self.index.as_ref()?;
        let (mut low, mut high) = (0, index.metadata().ok()?.len() / INDEX_RECORD_LEN);
        let mut times = None;
        while low < high {
            let (middle, mut entry) = (low.midpoint(high), [0; 16]);
            index.read_exact_at(&mut entry, middle * INDEX_RECORD_LEN).ok()?;
            let mut entry = &entry[..];
            let (received, transmitted) = (entry.get_u32(), entry.get_u32());
            if entry.get_u64() <= offset {
                (times, low) = (Some((received, transmitted)), middle + 1);
            } else {
                high = middle;
            }
        }
        let (received, _) =
            times.filter(|&(_, sent)| i64::from(sent) == message.transmitted().as_second())?;
        Timestamp::from_second(received.into()).ok()
    }
}

struct Binary {
    file: BufReader<File>,
    is_version6: bool,
    offset: u64,
    end: u64,
}

impl Iterator for Binary {
    type Item = io::Result<(u64, Record)>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.offset < self.end {
            let start = self.offset;
            match self.read().and_then(|record| self.move_on(start, record)) {
                Ok(Record::Message(message)) if message.flags.contains(Flags::DELETED) => {}
                Ok(record) => return Some(Ok((start, record))),
                Err(error) => {
                    self.offset = self.end;
                    return Some(Err(error));
                }
            }
        }
        None
    }
}

impl Binary {
    fn read(&mut self) -> io::Result<Record> {
        let header_len = if self.is_version6 { 84 } else { 20 };
        let mut header = self.take(header_len + Message::GOES_HEADER_LEN)?;
        if !MAGIC.starts_with(&header[..header.len().min(MAGIC.len())]) {
            return Ok(Record::Damaged("no record starts here".into()));
        }
        if header.len() < header_len + Message::GOES_HEADER_LEN {
            return Ok(Record::Unfinished);
        }
        let mut bytes = header.split_off(header_len);
        let stated = (&header[header_len - 4..]).get_u32() as usize;
        let len = match Message::goes_len(&bytes) {
            Ok(len) if len == stated => len,
            Ok(len) => {
                let cause = format!("the record has {stated} bytes, but its header says {len}");
                return Ok(Record::Damaged(cause));
            }
            Err(error) => return Ok(Record::Damaged(error.to_string())),
        };
        bytes.extend(self.take(len - bytes.len())?);
        // A record that a crash cut short runs on into the next one.
        if !self.is_at_boundary()? && memchr::memmem::find(&bytes, &MAGIC).is_some() {
            return Ok(Record::Damaged("the record is cut short".into()));
        }
        Ok(match Message::goes(bytes) {
            Ok(message) => Record::Message(self.with_header(message, &header).into()),
            Err(_) => Record::Unfinished,
        })
    }

    fn with_header(&self, mut message: Message, header: &[u8]) -> Message {
        let mut fields = &header[MAGIC.len()..];
        message.flags = Flags(fields.get_u32());
        message.received = positive_time(i64::from(fields.get_u32()) * 1000);
        let details = &mut message.details;
        details.sequence = fields.get_i32().try_into().ok();
        if self.is_version6 {
            details.carrier_start = positive_time(fields.get_i64());
            details.carrier_stop = positive_time(fields.get_i64());
            details.domsat_time = positive_time(fields.get_i64());
            details.baud = Some(fields.get_u16()).filter(|&baud| baud > 0);
        }
        message
    }

    /// After anything but a message, finds the next record. What has one after it was not unfinished.
    fn move_on(&mut self, start: u64, record: Record) -> io::Result<Record> {
        if matches!(record, Record::Message(_)) {
            return Ok(record);
        }
        self.seek(start + 1)?;
        let mut window = [0; MAGIC.len()];
        while window != MAGIC && self.offset < self.end {
            window.rotate_left(1);
            self.file.read_exact(&mut window[MAGIC.len() - 1..])?;
            self.offset += 1;
        }
        if window != MAGIC {
            return Ok(record);
        }
        self.seek(self.offset - MAGIC.len() as u64)?;
        Ok(match record {
            Record::Unfinished => Record::Damaged("the record is cut short".into()),
            record => record,
        })
    }

    fn is_at_boundary(&mut self) -> io::Result<bool> {
        let (offset, next) = (self.offset, self.take(MAGIC.len())?);
        self.seek(offset)?;
        Ok(MAGIC.starts_with(&next))
    }

    /// Fewer than `len` bytes only at the end.
    fn take(&mut self, len: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; (self.end - self.offset).min(len as u64) as usize];
        self.file.read_exact(&mut bytes)?;
        self.offset += bytes.len() as u64;
        Ok(bytes)
    }

    fn seek(&mut self, offset: u64) -> io::Result<()> {
        let from = std::mem::replace(&mut self.offset, offset);
        self.file.seek_relative(offset.wrapping_sub(from) as i64)
    }
}

fn positive_time(milliseconds: i64) -> Option<Timestamp> {
    Timestamp::from_millisecond(milliseconds).ok().filter(|_| milliseconds > 0)
}
