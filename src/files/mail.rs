//! The e-mails in which Iridium delivers short-burst data, alone or in an mbox file.

use jiff::civil::DateTime;
use jiff::tz::Offset;
use mail_parser::{MessageParser, MimeHeaders};
use readout_proto::Message;
use readout_proto::text::quote;

use super::Damage;
use super::iridium::{Location, Session};
use super::reader::Found;
use super::start::strip_prefix;
use super::window::Window;

const MAX_MAIL: usize = 1 << 20;

/// Whether `bytes` begin with an mbox separator or a header that mail programs put first.
pub(super) fn starts(bytes: &[u8]) -> bool {
    const FIRST: [&str; 15] = [
        "From ",
        "From:",
        "To:",
        "Date:",
        "Subject:",
        "Received:",
        "Return-Path:",
        "Reply-To:",
        "Delivered-To:",
        "Message-ID:",
        "MIME-Version:",
        "Content-Type:",
        "DKIM-",
        "Authentication-Results:",
        "X-",
    ];
    FIRST.iter().any(|first| strip_prefix(bytes, first).is_some())
        && (strip_prefix(bytes, "Date:").is_none()
            || bytes.iter().take(10).any(|&byte| byte == b','))
}

pub(super) fn read(window: &mut Window) -> Found {
    let place = window.place();
    let next = window.find(MAX_MAIL, |bytes| memchr::memmem::find(bytes, b"\nFrom "));
    let mail = window.peek(next.map_or(MAX_MAIL, |next| next + 1));
    let (len, parsed) = (mail.len(), parse(mail));
    match parsed {
        Ok(message) => {
            window.skip(len);
            Ok(message)
        }
        Err(cause) => {
            // What only began like an e-mail may be a title above messages.
            let first = super::framed::first_on_a_line(mail);
            window.skip(first.unwrap_or(len));
            let may_grow = first.or(next).is_none() && len < MAX_MAIL;
            Err(Damage::new(place, format!("e-mail: {cause}")).ending_early(may_grow))
        }
    }
}

fn parse(bytes: &[u8]) -> Result<Message, String> {
    let mail = MessageParser::default().parse(bytes).ok_or("no headers")?;
    let subject = mail.subject().unwrap_or_default();
    let imei = word_after(subject, "Unit:")
        .ok_or_else(|| format!("subject {} is not \"SBD Msg From Unit: IMEI\"", quote(subject)))?;
    let body = mail.body_text(0).unwrap_or_default();
    let session = Session {
        mtmsn: number(&body, "MTMSN:")?,
        status: number(&body, "Session Status:")?,
        location: location(&body),
        ..Session::new(imei, session_time(&body)?, number(&body, "MOMSN:")?)
    };
    let is_sbd = |name: &str| name.to_ascii_lowercase().ends_with(".sbd");
    let attachment = mail.attachments().find(|part| part.attachment_name().is_some_and(is_sbd));
    let payload = attachment.or_else(|| mail.attachment(0)).map_or(&[][..], |part| part.contents());
    let stated: usize = number(&body, "Message Size (bytes):")?;
    // A failed session may state the size of what never arrived.
    if stated != payload.len() && !(payload.is_empty() && session.status > 2) {
        return Err(format!("{stated} bytes announced, {} attached", payload.len()));
    }
    session.message(payload)
}

fn line_after<'a>(text: &'a str, label: &str) -> Option<&'a str> {
    let start = text.to_ascii_lowercase().find(&label.to_ascii_lowercase())? + label.len();
    text[start..].lines().next().map(str::trim)
}

fn word_after<'a>(text: &'a str, label: &str) -> Option<&'a str> {
    line_after(text, label)?.split_whitespace().next()
}

fn number<T: std::str::FromStr>(body: &str, label: &str) -> Result<T, String> {
    let word = word_after(body, label).ok_or_else(|| format!("no {label:?} line"))?;
    word.parse().map_err(|_| format!("{label} {} is not a number in range", quote(word)))
}

fn session_time(body: &str) -> Result<jiff::Timestamp, String> {
    let text = line_after(body, "Time of Session (UTC):").ok_or("no \"Time of Session\" line")?;
    let tidy = text.split_whitespace().collect::<Vec<_>>().join(" ");
    DateTime::strptime("%a %b %d %H:%M:%S %Y", tidy)
        .and_then(|time| Offset::UTC.to_timestamp(time))
        .map_err(|_| format!("time {} is not like \"Wed Jun 26 07:24:54 2019\"", quote(text)))
}

fn location(body: &str) -> Option<Location> {
    let degrees = |label, limit: f64| number(body, label).ok().filter(|d: &f64| d.abs() <= limit);
    Some(Location {
        latitude: degrees("Lat =", 90.0)?,
        longitude: degrees("Long =", 180.0)?,
        radius_km: number(body, "CEPradius =").ok()?,
    })
}
