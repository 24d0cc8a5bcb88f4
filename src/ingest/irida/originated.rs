//! An `.MO` file: one message from a terminal, as fields that each end with a bar.

use std::str::FromStr;

use jiff::civil::DateTime;
use jiff::tz::Offset;
use readout_proto::Message;
use readout_proto::text::{self, quote};

use crate::files::iridium::Session;

/// The server's number for the message in `ID-n_IMEI-...`.
pub(super) fn number(name: &str) -> Option<u64> {
    name.strip_prefix("ID-")?.split('_').next()?.parse().ok()
}

pub(super) fn parse(file: &[u8]) -> Result<Message, String> {
    let text = text::decode(file);
    let fields: Vec<&str> = text.split('|').map(str::trim).collect();
    let [imei, _id, _stored, payload, status, cdr, momsn, mtmsn, time, len, _gateway, _, ..] =
        fields[..]
    else {
        return Err(format!("{} of 11 fields are there", fields.len() - 1));
    };
    let payload = hex::decode(payload).map_err(|_| "the payload is not hex")?;
    // A failed session has no payload, and may then have no length either.
    if payload.len() != if len.is_empty() { 0 } else { field("length", len)? } {
        return Err(format!("{} bytes announced, {} present", quote(len), payload.len()));
    }
    let time = DateTime::strptime("%Y-%m-%d %H:%M:%S", time)
        .and_then(|time| Offset::UTC.to_timestamp(time))
        .map_err(|_| format!("session time {} is not YYYY-MM-DD HH:MM:SS", quote(time)))?;
    let session = Session {
        status: field("session status", status)?,
        cdr_reference: field("CDR reference", cdr)?,
        mtmsn: field("MTMSN", mtmsn)?,
        ..Session::new(imei, time, field("MOMSN", momsn)?)
    };
    session.message(&payload)
}

fn field<T: FromStr>(name: &str, text: &str) -> Result<T, String> {
    text.parse().map_err(|_| format!("{name} {} is not a number in its range", quote(text)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The specification's example.
    const FILE: &str = "300234069300700|561032|2023-08-25 07:54:10|19226f939f39b2fbd80081c400|0|\
                        161777300|45773|0|2023-08-25 07:54:09|13|5.3.83.212|";

    #[test]
    fn the_example_gives_its_session_and_payload_however_it_was_saved() {
        let expected =
            b"ID=300234069300700,TIME=23237075409,STAT=00,MO=45773,MT=00000,CDR=09A48694,\
                         PLEN=13 IE:02000D \x19\x22\x6f\x93\x9f\x39\xb2\xfb\xd8\x00\x81\xc4\x00";
        for file in [FILE.to_owned(), format!("\u{FEFF}{FILE}\r\n")] {
            assert_eq!(parse(file.as_bytes()).unwrap().bytes()[..], expected[..]);
        }
    }

    #[test]
    fn a_file_that_is_cut_or_disagrees_with_itself_gives_no_message() {
        assert!((0..FILE.len()).all(|len| parse(&FILE.as_bytes()[..len]).is_err()));
        let fault = |from, to| parse(FILE.replace(from, to).as_bytes()).unwrap_err();
        assert_eq!(fault("|13|", "|14|"), r#""14" bytes announced, 13 present"#);
        assert_eq!(fault("45773", "65536"), r#"MOMSN "65536" is not a number in its range"#);
    }
}
