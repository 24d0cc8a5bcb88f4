//! A data logger's file (EDL): `//` header lines, then data. The whole file is one message.

use jiff::Timestamp;
use jiff::fmt::strtime;
use jiff::tz::Offset;
use readout_proto::text::{self, quote};
use readout_proto::{Message, MessageError};

use super::Damage;
use super::reader::{Found, skip_to_start};
use super::start::{Start, separator_len, strip_prefix};
use super::window::Window;

pub(super) fn starts(bytes: &[u8]) -> bool {
    matches!(bytes, [b'/', b'/', b'A'..=b'Z' | b'a'..=b'z', ..]) && separator_len(bytes).is_none()
}

pub(super) fn read(window: &mut Window) -> Found {
    let place = window.place();
    let ahead = window.peek(Message::MAX_LEN + 1);
    let file = &ahead[..file_len(ahead)];
    let (len, parsed) = (file.len(), parse(file));
    window.skip(len);
    if len > Message::MAX_LEN {
        skip_to_start(window);
    }
    parsed.map_err(|cause| Damage::new(place, format!("logger file: {cause}")))
}

/// A file ends early where a message or another station's file has been joined to it.
fn file_len(bytes: &[u8]) -> usize {
    let first_word = bytes.split(|byte| b" \t:\r\n".contains(byte)).next().unwrap_or_default();
    let (mut station, mut opening, mut start) = (None, None, 0);
    for line in bytes.split_inclusive(|&byte| byte == b'\n') {
        // Raw output puts one LF after each message.
        if start > 0 && Start::of_framed(&bytes[start..]).is_some() {
            return start - 1;
        }
        let text = line.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(line);
        // Header lines may also close a file, so the next begins at the one that opened this.
        if !text.starts_with(b"//") {
            opening = None;
        } else if text.starts_with(first_word) {
            opening = Some(start);
        }
        if let Some(name) = header_value(text, "STATION") {
            let opening = opening.take();
            if !station.get_or_insert(name).eq_ignore_ascii_case(name) {
                return opening.unwrap_or(start);
            }
        }
        start += line.len();
    }
    bytes.len()
}

fn header_value<'a>(line: &'a [u8], name: &str) -> Option<&'a [u8]> {
    match strip_prefix(line.strip_prefix(b"//")?, name)? {
        [b' ' | b'\t' | b':', value @ ..] => Some(value.trim_ascii()).filter(|v| !v.is_empty()),
        _ => None,
    }
}

fn parse(file: &[u8]) -> Result<Message, String> {
    if file.len() > Message::MAX_LEN {
        return Err(format!("over the limit of {} bytes", Message::MAX_LEN));
    }
    let text = text::decode(file);
    let header = |name: &str| {
        let value = text.lines().find_map(|line| header_value(line.as_bytes(), name))?;
        std::str::from_utf8(value).ok().map(str::trim)
    };
    let station = header("STATION").ok_or("no //STATION line")?;
    let stated = ["POLL STOP", "ACTUAL END TIME", "DEVICE END TIME"]
        .into_iter()
        .find_map(|name| header(name).map(str::to_owned))
        .or_else(|| Some(format!("{} {}", header("XLINK DATE")?, header("XLINK TIME")?)));
    let transmitted = match stated {
        Some(text) => read_time(&text)
            .ok_or_else(|| format!("time {} is not YYMMDD HHMMSS +HHMM", quote(&text)))?,
        None => Timestamp::now(),
    };
    let message = || Message::named(station.parse()?, transmitted, file.to_vec());
    message().map_err(|error: MessageError| error.to_string())
}

/// A time with no offset is UTC.
fn read_time(text: &str) -> Option<Timestamp> {
    let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    let layouts = ["%y%m%d %H%M%S %z", "%y%m%d %H%M%S", "%Y/%m/%d %H:%M:%S", "%Y-%m-%d %H:%M:%S"];
    let time = layouts.iter().find_map(|layout| strtime::parse(layout, &text).ok())?;
    time.offset().unwrap_or(Offset::UTC).to_timestamp(time.to_datetime().ok()?).ok()
}
