//! What `getDcpMessages` writes around each message.

use std::ffi::{OsStr, OsString};

use readout_proto::{Message, Timestamp};

/// Each letter that follows a backslash, and the byte that it stands for.
const ESCAPES: [(u8, u8); 6] =
    [(b'n', b'\n'), (b'r', b'\r'), (b't', b'\t'), (b'b', 0x08), (b'f', 0x0C), (b'\\', b'\\')];

#[derive(clap::Args)]
pub(super) struct Framing {
    /// Write this before each message; it may hold \n \r \t \b \f \\ and \OCTAL
    #[arg(short = 'b', value_name = "TEXT")]
    before: Option<OsString>,
    /// Write this after each message
    #[arg(short = 'a', value_name = "TEXT")]
    after: Option<OsString>,
    /// End each message with a newline
    #[arg(short = 'n')]
    newline: bool,
    /// Put the text before, the message and the text after on lines of their own
    #[arg(short = 'x')]
    own_lines: bool,
    /// Escape bytes that are not printable
    #[arg(short = 'e')]
    escaped: bool,
    /// 1: a line for each message, led by its times and rate; -b -a -n -x -e then have no effect
    #[arg(short = 'F', default_value_t = 0, value_parser = clap::value_parser!(u8).range(0..=1))]
    layout: u8,
}

impl Framing {
    pub fn frame(&self, message: &Message, has_details: bool) -> Vec<u8> {
        let mut out = if has_details { details(message).into_bytes() } else { Vec::new() };
        if self.layout == 1 {
            let prefix = prefix(message);
            out.extend(format!("{}{prefix}", prefix.len()).bytes());
            out.extend_from_slice(message.bytes());
            out.push(b'\n');
            return out;
        }
        let body = if self.escaped { escape(message.bytes()) } else { message.bytes().to_vec() };
        for part in [unescape(self.before.as_deref()), body, unescape(self.after.as_deref())] {
            out.extend(part);
            out.extend(self.own_lines.then_some(b'\n'));
        }
        out.extend(self.newline.then_some(b'\n'));
        out
    }
}

/// A time that the message lacks is written as the epoch, as extended blocks do.
fn time(time: Option<Timestamp>) -> String {
    time.unwrap_or(Timestamp::UNIX_EPOCH).strftime("%Y/%j %H-%M-%S%.3f").to_string()
}

fn prefix(message: &Message) -> String {
    let details = message.details;
    let [received, start, stop, domsat] =
        [message.received, details.carrier_start, details.carrier_stop, details.domsat_time]
            .map(time);
    format!("{received}:{start}:{stop}:{}:-1:{domsat}", details.baud.unwrap_or(0))
}

fn details(message: &Message) -> String {
    format!(
        "flags={:#010x}\nbaud={}\ncarrierStart={}\ncarrierStop={}\n",
        message.flags.0,
        message.details.baud.unwrap_or(0),
        time(message.details.carrier_start),
        time(message.details.carrier_stop)
    )
}

fn escape(bytes: &[u8]) -> Vec<u8> {
    let mut out = Vec::with_capacity(bytes.len());
    for &byte in bytes {
        match ESCAPES.iter().find(|(_, meant)| *meant == byte) {
            Some(&(letter, _)) => out.extend([b'\\', letter]),
            None if matches!(byte, b' '..=b'~') => out.push(byte),
            None => out.extend(format!("\\{byte:03o}").bytes()),
        }
    }
    out
}

fn unescape(text: Option<&OsStr>) -> Vec<u8> {
    let is_octal = |byte: &u8| matches!(byte, b'0'..=b'7');
    let mut rest = text.unwrap_or_default().as_encoded_bytes().iter().copied().peekable();
    let mut out = Vec::new();
    while let Some(byte) = rest.next() {
        out.push(match rest.next_if(|_| byte == b'\\') {
            None => byte,
            Some(first) if is_octal(&first) => std::iter::from_fn(|| rest.next_if(is_octal))
                .take(2)
                .fold(first - b'0', |value, digit| value << 3 | (digit - b'0')),
            Some(other) => {
                ESCAPES.iter().find(|(letter, _)| *letter == other).map_or(other, |pair| pair.1)
            }
        });
    }
    out
}
