//! A station's message with its header and all that a server knows about it.

use bytes::Bytes;
use jiff::Timestamp;

use crate::text::quote;
use crate::time::{digits, parse_compact};
use crate::{Flags, PlatformId, Source};

/// Why some bytes are not a message.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MessageError {
    /// Too few bytes for a GOES header.
    #[error("only {0} bytes where a 37-byte header should be")]
    ShortHeader(usize),
    /// A header field cannot be read.
    #[error("header field {field} is {found}, expected {expected}")]
    Field {
        /// Which field.
        field: &'static str,
        /// What it held, quoted.
        found: String,
        /// What it should hold.
        expected: &'static str,
    },
    /// The header's length field and the data disagree.
    #[error("header announces {stated} data bytes, but {found} follow")]
    Length {
        /// The length field.
        stated: usize,
        /// The bytes present.
        found: usize,
    },
    /// Over [`Message::MAX_LEN`].
    #[error("message of {0} bytes is over the limit of {max}", max = Message::MAX_LEN)]
    TooLong(usize),
    /// An unusable platform id, quoted.
    #[error("platform id {0} must be 1 to {max} bytes with no control characters", max = PlatformId::MAX_LEN)]
    PlatformId(String),
}

/// How a message's bytes begin.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layout {
    /// The 37-byte DOMSAT header of GOES messages and network DCPs.
    Domsat,
    /// `ID=...,TIME=...`, ended by a blank.
    Iridium,
    /// No header of a fixed form: a logger's whole file.
    Named,
}

/// What an extended block can say about a message besides its bytes and flags.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Details {
    /// The receiver's sequence number.
    pub sequence: Option<u32>,
    /// When the message went out over DOMSAT.
    pub domsat_time: Option<Timestamp>,
    /// When the carrier came up.
    pub carrier_start: Option<Timestamp>,
    /// When the carrier dropped.
    pub carrier_stop: Option<Timestamp>,
    /// Bits a second.
    pub baud: Option<u16>,
    /// Percent of symbols with good phase.
    pub good_phase: Option<f32>,
    /// Hertz from the channel's centre.
    pub frequency_offset: Option<f32>,
    /// Decibels.
    pub signal_strength: Option<f32>,
    /// Degrees.
    pub phase_noise: Option<f32>,
    /// Iridium: the terminal's message number.
    pub momsn: Option<u16>,
    /// Iridium: the number of a message sent to the terminal in the same session.
    pub mtmsn: Option<u16>,
    /// Iridium: the gateway's call record.
    pub cdr_reference: Option<u32>,
    /// Iridium: 0 to 2 mean that the session succeeded.
    pub session_status: Option<u8>,
}

/// One message from a station. Cloning does not copy the bytes.
///
/// ```
/// use readout_proto::Message;
/// let message = Message::goes(&b"A081B07E24204153353G30-0NN096WUB00012`BST@KZ@KZh "[..])?;
/// assert_eq!(message.platform().as_str(), "A081B07E");
/// assert_eq!(message.transmitted().to_string(), "2024-07-22T15:33:53Z");
/// assert_eq!((message.channel(), message.payload()), (96, &b"`BST@KZ@KZh "[..]));
/// # Ok::<(), readout_proto::MessageError>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Message {
    pub(crate) bytes: Bytes,
    pub(crate) layout: Layout,
    pub(crate) platform: PlatformId,
    pub(crate) transmitted: Timestamp,
    /// Source, type, rate and condition.
    pub flags: Flags,
    /// When the server it came from archived it, if the server said.
    pub received: Option<Timestamp>,
    /// Signal figures and session numbers.
    pub details: Details,
}

impl Message {
    /// The size of a DOMSAT header.
    pub const GOES_HEADER_LEN: usize = 37;
    /// The longest message, header included: 1 MiB.
    pub const MAX_LEN: usize = 1 << 20;

    /// A message that starts with a DOMSAT header and is exactly as long as that says.
    pub fn goes(bytes: impl Into<Bytes>) -> Result<Self, MessageError> {
        let bytes = bytes.into();
        let (transmitted, stated) = read_goes_header(&bytes)?;
        let found = bytes.len() - Self::GOES_HEADER_LEN;
        if stated != found {
            return Err(MessageError::Length { stated, found });
        }
        let platform = String::from_utf8_lossy(&bytes[..8]).parse()?;
        let flags = (Flags::PRESENT | Flags::NO_SEQUENCE).with_source(Source::Other);
        Self::new(bytes, Layout::Domsat, platform, transmitted, flags)
    }

    /// Checks the DOMSAT header that `start` begins with, and gives the whole message's length.
    pub fn goes_len(start: &[u8]) -> Result<usize, MessageError> {
        read_goes_header(start).map(|(_, stated)| Self::GOES_HEADER_LEN + stated)
    }

    /// A message that starts with OpenDCS's Iridium header. Its session numbers fill `details`.
    pub fn iridium(bytes: impl Into<Bytes>) -> Result<Self, MessageError> {
        let bytes = bytes.into();
        let header = &bytes[..header_len(Layout::Iridium, &bytes)];
        let field = |name: &str| iridium_field(header, name);
        let platform = field("ID").ok_or_else(|| bad_field("ID", header, "an IMEI"))?.parse()?;
        let time = field("TIME").unwrap_or_default().as_bytes();
        let transmitted =
            parse_compact(time).ok_or_else(|| bad_field("TIME", time, "YYDDDHHMMSS"))?;
        let details = Details {
            momsn: field("MO").and_then(|text| text.parse().ok()),
            mtmsn: field("MT").and_then(|text| text.parse().ok()),
            cdr_reference: field("CDR").and_then(|text| u32::from_str_radix(text, 16).ok()),
            session_status: field("STAT").and_then(|text| text.parse().ok()),
            ..Details::default()
        };
        let flags = (Flags::PRESENT | Flags::IRIDIUM).with_source(Source::Iridium);
        Ok(Self { details, ..Self::new(bytes, Layout::Iridium, platform, transmitted, flags)? })
    }

    /// A message with no header of its own, such as a logger's file.
    pub fn named(
        platform: PlatformId,
        transmitted: Timestamp,
        bytes: impl Into<Bytes>,
    ) -> Result<Self, MessageError> {
        let flags = Flags::PRESENT | Flags::NO_SEQUENCE | Flags::CARRIER_TIMES | Flags::NET_DCP;
        Self::new(
            bytes.into(),
            Layout::Named,
            platform,
            transmitted,
            flags.with_source(Source::NetDcp),
        )
    }

    fn new(
        bytes: Bytes,
        layout: Layout,
        platform: PlatformId,
        transmitted: Timestamp,
        flags: Flags,
    ) -> Result<Self, MessageError> {
        if bytes.len() > Self::MAX_LEN {
            return Err(MessageError::TooLong(bytes.len()));
        }
        Ok(Self {
            bytes,
            layout,
            platform,
            transmitted,
            flags,
            received: None,
            details: Details::default(),
        })
    }

    /// Header and data, exactly as DDS carries them.
    pub fn bytes(&self) -> &Bytes {
        &self.bytes
    }

    /// Which header the bytes begin with.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// Who sent it.
    pub fn platform(&self) -> &PlatformId {
        &self.platform
    }

    /// When it was sent.
    pub fn transmitted(&self) -> Timestamp {
        self.transmitted
    }

    /// The header. An Iridium header includes its closing blank; a named message has none.
    pub fn header(&self) -> &[u8] {
        &self.bytes[..header_len(self.layout, &self.bytes)]
    }

    /// What the station sent: the bytes after the header, less any Iridium element markers.
    /// A GOES payload normally starts with the transmitter's flag byte.
    pub fn payload(&self) -> &[u8] {
        let data = &self.bytes[self.header().len()..];
        if self.layout != Layout::Iridium {
            return data;
        }
        let mut rest = data;
        while let Some((id, content, after)) = iridium_element(rest) {
            if id == 2 {
                return content;
            }
            rest = after;
        }
        rest
    }

    /// `G` for good, `?` for received with errors; any other letter marks a status message.
    pub fn code(&self) -> char {
        code(self.layout, &self.bytes, self.details.session_status)
    }

    /// Whether this is a note from the ground system and not data from the station.
    pub fn is_status(&self) -> bool {
        !matches!(self.code(), 'G' | '?')
    }

    /// The GOES channel; 0 for other messages.
    pub fn channel(&self) -> u16 {
        channel(self.layout, self.flags, &self.bytes)
    }

    /// The gateway's estimate of an Iridium terminal's latitude and longitude, in signed degrees.
    pub fn iridium_position(&self) -> Option<(f64, f64)> {
        let degrees = |name: &str| iridium_field(self.header(), name)?.parse().ok();
        degrees("LAT").zip(degrees("LON")).filter(|_| self.layout == Layout::Iridium)
    }

    /// The error radius of [`Message::iridium_position`], in kilometres.
    pub fn iridium_radius(&self) -> Option<f64> {
        iridium_field(self.header(), "RAD")?.parse().ok().filter(|_| self.layout == Layout::Iridium)
    }
}

pub(crate) fn code(layout: Layout, bytes: &[u8], session_status: Option<u8>) -> char {
    match (layout, session_status) {
        (Layout::Domsat, _) => bytes.get(19).map_or('?', |&code| code.into()),
        (_, Some(3..)) => '?',
        _ => 'G',
    }
}

pub(crate) fn channel(layout: Layout, flags: Flags, bytes: &[u8]) -> u16 {
    let field = bytes.get(26..29).filter(|_| layout == Layout::Domsat && flags.is_goes());
    field.and_then(padded_number).map_or(0, |channel| channel as u16)
}

/// Real peers take blanks in a fixed-width number for zeros.
pub(crate) fn padded_number(field: &[u8]) -> Option<u32> {
    field
        .iter()
        .try_fold(0, |sum, &byte| Some(sum * 10 + if byte == b' ' { 0 } else { digits(&[byte])? }))
}

fn header_len(layout: Layout, bytes: &[u8]) -> usize {
    match layout {
        Layout::Domsat => Message::GOES_HEADER_LEN,
        Layout::Iridium => memchr::memchr(b' ', bytes).map_or(bytes.len(), |blank| blank + 1),
        Layout::Named => 0,
    }
}

fn read_goes_header(bytes: &[u8]) -> Result<(Timestamp, usize), MessageError> {
    let header =
        bytes.get(..Message::GOES_HEADER_LEN).ok_or(MessageError::ShortHeader(bytes.len()))?;
    let (address, time, length) = (&header[..8], &header[8..19], &header[32..]);
    if !address.iter().all(u8::is_ascii_hexdigit) {
        return Err(bad_field("address", address, "8 hex digits"));
    }
    let transmitted = parse_compact(time).ok_or_else(|| bad_field("time", time, "YYDDDHHMMSS"))?;
    let stated = padded_number(length).ok_or_else(|| bad_field("length", length, "5 digits"))?;
    Ok((transmitted, stated as usize))
}

fn bad_field(field: &'static str, found: &[u8], expected: &'static str) -> MessageError {
    MessageError::Field { field, found: quote(found), expected }
}

fn iridium_field<'a>(header: &'a [u8], name: &str) -> Option<&'a str> {
    let mut fields = header.trim_ascii_end().split(|&byte| byte == b',');
    let value = fields.find_map(|field| field.strip_prefix(name.as_bytes())?.strip_prefix(b"="))?;
    std::str::from_utf8(value).ok()
}

/// Splits off one `IE:iillll ` element: its id, its content and what follows.
fn iridium_element(data: &[u8]) -> Option<(u8, &[u8], &[u8])> {
    let (marker, rest) = data.strip_prefix(b"IE:")?.split_at_checked(7)?;
    let mut header = [0; 3];
    hex::decode_to_slice(marker.strip_suffix(b" ")?, &mut header).ok()?;
    let len = usize::from(u16::from_be_bytes([header[1], header[2]]));
    let (content, after) = rest.split_at(len.min(rest.len()));
    Some((header[0], content, after))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn iridium_header_gives_session_position_and_payload() {
        let text = "ID=300234000000010,TIME=25085214916,STAT=13,MO=10526,MT=00000,CDR=EA21732F,\
                    LAT=39.38412,LON=-74.53307,RAD=6,PLEN=5 IE:090001 xIE:020005 he lo";
        let message = Message::iridium(text).unwrap();
        assert_eq!(message.payload(), b"he lo");
        assert_eq!(message.details.momsn, Some(10526));
        assert_eq!(message.details.cdr_reference, Some(0xEA21_732F));
        assert_eq!(message.iridium_position(), Some((39.38412, -74.53307)));
        assert_eq!((message.code(), message.channel(), message.flags.0), ('?', 0, 0x8019));
    }

    #[test]
    fn a_named_message_has_the_flags_of_a_loggers_file() {
        let message = Message::named("RAIN1".parse().unwrap(), Timestamp::UNIX_EPOCH, "//");
        assert_eq!(message.unwrap().flags.0, 0x3045);
    }

    #[test]
    fn bad_goes_headers_name_the_field() {
        let error = |text: &'static str| Message::goes(text).unwrap_err().to_string();
        assert_eq!(error("A081B07E"), "only 8 bytes where a 37-byte header should be");
        assert_eq!(
            error("A081B07E24404153353G30-0NN096WUB00000"),
            r#"header field time is "24404153353", expected YYDDDHHMMSS"#
        );
        assert_eq!(
            error("A081B07E24204153353G30-0NN096WUB00003ab"),
            "header announces 3 data bytes, but 2 follow"
        );
    }
}
