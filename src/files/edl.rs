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
    // In raw output, other messages may follow after one LF.
    let mut line_ends = memchr::memchr_iter(b'\n', ahead);
    let end = line_ends.find(|&end| Start::of_framed(&ahead[end + 1..]).is_some());
    let file = &ahead[..end.unwrap_or(ahead.len())];
    let (len, parsed) = (file.len(), parse(file));
    window.skip(len);
    if len > Message::MAX_LEN {
        skip_to_start(window);
    }
    parsed.map_err(|cause| Damage::new(place, format!("logger file: {cause}")))
}

fn parse(file: &[u8]) -> Result<Message, String> {
    if file.len() > Message::MAX_LEN {
        return Err(format!("over the limit of {} bytes", Message::MAX_LEN));
    }
    let text = text::decode(file);
    let header = |name: &str| {
        text.lines().find_map(|line| {
            let rest = strip_prefix(line.strip_prefix("//")?.as_bytes(), name)?;
            let value = line.get(line.len() - rest.len()..)?;
            Some(value.strip_prefix([' ', '\t', ':'])?.trim()).filter(|value| !value.is_empty())
        })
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
