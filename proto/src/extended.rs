//! The `DcpMsg` XML element of extended blocks and of OpenDCS's archive files.

use std::borrow::Cow;
use std::io::Write;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_PAD_INDIFFERENT};
use bytes::Bytes;
use jiff::Timestamp;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::packed::Packed;
use crate::text::quote;
use crate::time::{long_millis, parse_long};
use crate::{Details, Flags, Malformed, Message, MessageType, xml};

/// Appends one element, laid out as OpenDCS does for a client of this version.
pub(crate) fn write_message(out: &mut Vec<u8>, message: &Packed<'_>, client_version: u32) {
    let mut xml = Children(out);
    // The Java client reads the flags as a signed number.
    let flags = message.flags.0 & 0x7FFF_FFFF;
    xml.put("  <DcpMsg flags=\"0x");
    xml.0.extend(
        (0..8).rev().map(|digit| b"0123456789abcdef"[(flags >> (4 * digit)) as usize & 15]),
    );
    xml.put("\" platformId=\"");
    xml.put(&xml::escape(message.platform));
    xml.put("\">\n");
    let details = message.details();
    if message.flags.is_goes() {
        xml.padded("DomsatSeq", details.sequence.map_or(-1, i64::from));
        xml.time("DomsatTime", Some(details.domsat_time.unwrap_or(Timestamp::UNIX_EPOCH)));
        xml.time("CarrierStart", details.carrier_start);
        xml.time("CarrierStop", details.carrier_stop);
        xml.value("Baud", details.baud);
        xml.figure("GoodPhasePct", details.good_phase.filter(|&percent| percent > 0.1));
        xml.figure("FreqOffset", details.frequency_offset.filter(|hertz| hertz.abs() > 0.1));
        xml.figure("SignalStrength", details.signal_strength.filter(|&decibels| decibels > 0.1));
        xml.figure("PhaseNoise", details.phase_noise.filter(|&degrees| degrees >= 0.01));
    } else {
        xml.time("XmitTime", Some(message.transmitted()));
    }
    if message.flags.message_type() == MessageType::Iridium {
        xml.value("MOMSM", details.momsn.filter(|&number| number > 0));
        xml.value("MTMSM", details.mtmsn.filter(|&number| number > 0));
        xml.value("CDR_Reference", details.cdr_reference.filter(|&number| number > 0));
        xml.value("SessionStatus", Some(details.session_status.unwrap_or(0)));
    }
    xml.time("LocalRecvTime", message.received().filter(|_| client_version >= 11));
    out.extend_from_slice(b"    <BinaryMsg>\n");
    let start = out.len();
    out.resize(start + message.bytes.len().div_ceil(3) * 4, 0);
    // The room was made to measure.
    let _ = STANDARD.encode_slice(message.bytes, &mut out[start..]);
    out.extend_from_slice(b"    </BinaryMsg>\n  </DcpMsg>\n");
}

/// Writes the children of a `DcpMsg`, leaving out those with no value.
struct Children<'a>(&'a mut Vec<u8>);

/// The formatting machinery is kept to the rare figures: it took most of the time of a scan.
impl Children<'_> {
    fn put(&mut self, text: &str) {
        self.0.extend_from_slice(text.as_bytes());
    }

    #[inline(always)]
    fn element(&mut self, name: &str, content: impl FnOnce(&mut Self)) {
        self.put("    <");
        self.put(name);
        self.put(">");
        content(self);
        self.put("</");
        self.put(name);
        self.put(">\n");
    }

    fn value(&mut self, name: &str, value: Option<impl itoa::Integer>) {
        if let Some(value) = value {
            self.element(name, |xml| xml.put(itoa::Buffer::new().format(value)));
        }
    }

    /// With blanks before it, to a width of five.
    fn padded(&mut self, name: &str, value: i64) {
        let mut buffer = itoa::Buffer::new();
        let digits = buffer.format(value);
        self.element(name, |xml| {
            xml.put("     ".get(digits.len()..).unwrap_or_default());
            xml.put(digits);
        });
    }

    /// Always with a decimal point, as Java prints it.
    fn figure(&mut self, name: &str, figure: Option<f32>) {
        if let Some(figure) = figure {
            // Writing to a `Vec` cannot fail.
            self.element(name, |xml| drop(write!(xml.0, "{figure:?}")));
        }
    }

    #[inline(always)]
    fn time(&mut self, name: &str, time: Option<Timestamp>) {
        if let Some(time) = time {
            self.element(name, |xml| xml.0.extend_from_slice(&long_millis(time)));
        }
    }
}

/// Cuts a document before each `<DcpMsg`, so that one broken element cannot spoil the next.
pub(crate) fn split_messages(document: &[u8]) -> impl Iterator<Item = &[u8]> {
    let is_start = |&at: &usize| {
        document.get(at + 1..at + 7).is_some_and(|tag| tag.eq_ignore_ascii_case(b"DcpMsg"))
    };
    let mut starts = memchr::memchr_iter(b'<', document).filter(is_start).peekable();
    std::iter::from_fn(move || {
        Some(&document[starts.next()?..starts.peek().copied().unwrap_or(document.len())])
    })
}

/// Reads the `DcpMsg` element that `element` starts with. Like the Java client it ignores letter
/// case, unknown children and unreadable optional values.
pub fn parse_message(element: &[u8]) -> Result<Message, Malformed> {
    let element = std::str::from_utf8(element)
        .map_or_else(|_| String::from_utf8_lossy(element), Cow::Borrowed);
    let mut reader = Reader::from_str(&element);
    reader.config_mut().check_end_names = false;
    let mut draft = Draft::default();
    let mut text = Cow::Borrowed("");
    loop {
        let piece = match reader.read_event().map_err(Malformed::new)? {
            Event::Start(tag) if tag.name().0.eq_ignore_ascii_case("DcpMsg") => {
                draft.read_attributes(&tag)?;
                continue;
            }
            Event::Start(_) => {
                text = Cow::Borrowed("");
                continue;
            }
            Event::End(tag) if tag.name().0.eq_ignore_ascii_case("DcpMsg") => {
                return draft.into_message();
            }
            Event::End(tag) => {
                draft.read_child(tag.name().0, text.trim_ascii())?;
                continue;
            }
            Event::Text(piece) => piece.into_inner(),
            Event::CData(piece) => piece.into_inner(),
            Event::GeneralRef(reference) => xml::resolve(&reference).map_err(Malformed::new)?,
            Event::Eof => return Err(Malformed::new("<DcpMsg> is never closed")),
            _ => continue,
        };
        text += piece;
    }
}

#[derive(Default)]
struct Draft {
    flags: Option<Flags>,
    platform: String,
    transmitted: Option<Timestamp>,
    received: Option<Timestamp>,
    details: Details,
    bytes: Option<Bytes>,
}

impl Draft {
    fn read_attributes(&mut self, tag: &BytesStart<'_>) -> Result<(), Malformed> {
        // The specification's own example leaves the flags unquoted, as HTML may.
        for attribute in tag.html_attributes().with_checks(false) {
            let attribute = attribute.map_err(Malformed::new)?;
            let value =
                attribute.normalized_value(XmlVersion::Implicit1_0).map_err(Malformed::new)?;
            if attribute.key.0.eq_ignore_ascii_case("flags") {
                let flags = u32::from_str_radix(
                    value.trim().trim_start_matches("0x").trim_start_matches("0X"),
                    16,
                );
                self.flags = flags.ok().map(Flags);
            } else if attribute.key.0.eq_ignore_ascii_case("platformId") {
                self.platform = value.into_owned();
            }
        }
        Ok(())
    }

    fn read_child(&mut self, name: &str, text: &str) -> Result<(), Malformed> {
        let mut buffer = [0; 16];
        let Some(lower) = buffer.get_mut(..name.len()) else { return Ok(()) };
        lower.copy_from_slice(name.as_bytes());
        lower.make_ascii_lowercase();
        let time = || parse_long(text).filter(|&time| time != Timestamp::UNIX_EPOCH);
        let figure = || text.parse().ok().filter(|figure: &f32| figure.is_finite());
        let details = &mut self.details;
        match &*lower {
            b"domsatseq" => details.sequence = text.parse().ok(),
            b"domsattime" => details.domsat_time = time(),
            b"carrierstart" => details.carrier_start = time(),
            b"carrierstop" => details.carrier_stop = time(),
            b"baud" => details.baud = text.parse().ok().filter(|&baud| baud > 0),
            b"goodphasepct" => details.good_phase = figure(),
            b"freqoffset" => details.frequency_offset = figure(),
            b"signalstrength" => details.signal_strength = figure(),
            b"phasenoise" => details.phase_noise = figure(),
            b"momsm" => details.momsn = text.parse().ok(),
            b"mtmsm" => details.mtmsn = text.parse().ok(),
            b"cdr_reference" => details.cdr_reference = text.parse().ok(),
            b"sessionstatus" => details.session_status = text.parse().ok(),
            b"xmittime" => self.transmitted = parse_long(text),
            b"localrecvtime" => self.received = time(),
            b"asciimsg" => self.bytes = Some(Bytes::copy_from_slice(text.as_bytes())),
            b"binarymsg" => {
                let unwrapped = || text.split_ascii_whitespace().collect::<String>();
                let bytes =
                    STANDARD.decode(text).or_else(|_| STANDARD_PAD_INDIFFERENT.decode(unwrapped()));
                self.bytes = Some(
                    bytes.map_err(|error| Malformed::new(format!("<BinaryMsg>: {error}")))?.into(),
                );
            }
            _ => {}
        }
        Ok(())
    }

    fn into_message(self) -> Result<Message, Malformed> {
        let flags = self.flags.ok_or_else(|| Malformed::new("<DcpMsg> has no readable flags"))?;
        let bytes = self.bytes.ok_or_else(|| Malformed::new("<DcpMsg> has no <BinaryMsg>"))?;
        let headed = match flags.message_type() {
            MessageType::Iridium => Message::iridium(bytes.clone()),
            _ => Message::goes(bytes.clone()),
        };
        let mut message = match (headed, self.transmitted) {
            (Ok(message), _) => message,
            (Err(error), _) if flags.is_goes() => return Err(Malformed::new(error)),
            (Err(_), None) => {
                return Err(Malformed::new(format!("{} has no <XmitTime>", quote(&self.platform))));
            }
            (Err(_), Some(time)) => self
                .platform
                .parse()
                .and_then(|id| Message::named(id, time, bytes))
                .map_err(Malformed::new)?,
        };
        // An Iridium header holds numbers that OpenDCS leaves out of the XML.
        let (header, xml) = (message.details, self.details);
        message.details = Details {
            momsn: xml.momsn.or(header.momsn),
            mtmsn: xml.mtmsn.or(header.mtmsn),
            cdr_reference: xml.cdr_reference.or(header.cdr_reference),
            session_status: xml.session_status.or(header.session_status),
            ..xml
        };
        message.flags = flags;
        message.received = self.received;
        Ok(message)
    }
}
