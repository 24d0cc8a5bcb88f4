//! Shared by the tests of gliders, floats and XBT drops.

use readout_decode::{Decoded, Origin, Record};
use readout_proto::Message;

pub use crate::ocean_support::bytes;
use crate::ocean_support::decode_from;

/// Decodes a file, and checks that storage could tell all its readings apart.
pub fn decode(format: &str, file: &[u8], name: Option<&str>, sent: Option<&str>) -> Decoded {
    let mut origin = Origin::default();
    origin.file_name = name;
    origin.transmitted = sent.map(|time| time.parse().expect("a time"));
    decode_from(format, file, origin)
}

/// A message from platform `probe`.
pub fn message(sent: &str, payload: &[u8]) -> Message {
    let (platform, sent) = ("probe".parse().expect("an id"), sent.parse().expect("a time"));
    Message::named(platform, sent, payload.to_vec()).expect("a short payload")
}

/// The kind, and those of time, position and depth that the record has.
pub fn heading(record: &Record) -> String {
    let words = [
        Some(record.kind.to_string()),
        record.time.map(|time| time.to_string()),
        record.position.map(|place| format!("{},{}", place.latitude, place.longitude)),
        record.depth.map(|depth| format!("{depth}m")),
    ];
    words.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

/// Each field as `name=value unit`, with its quality unless that is good.
pub fn values(record: &Record) -> String {
    let fields = record.fields.iter().map(|field| {
        let value = format!("{}={}", field.name, field.value);
        let words = [&value, field.unit.as_str(), field.quality.as_str()];
        words.into_iter().filter(|word| !matches!(*word, "" | "good")).collect::<Vec<_>>().join(" ")
    });
    fields.collect::<Vec<_>>().join(", ")
}

pub fn lines(decoded: &Decoded) -> Vec<String> {
    decoded
        .records
        .iter()
        .map(|record| format!("{}: {}", heading(record), values(record)))
        .collect()
}

/// [`lines`] of input that has no problem.
#[track_caller]
pub fn clean(decoded: &Decoded) -> Vec<String> {
    assert_eq!(decoded.problems, []);
    lines(decoded)
}

/// The text as Windows saves it: UTF-16 with a mark, CRLF, and here blank lines too.
pub fn saved_on_windows(text: &str) -> Vec<u8> {
    let text = format!("\u{FEFF}\n{text}").replace('\n', "\r\n\r\n");
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// Every prefix of `sound`, and `sound` with each byte set to each of some awkward values.
pub fn damaged_copies(sound: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    (0..sound.len()).flat_map(move |at| {
        let changed = [0, 0x7F, 0x80, 0xFF, b'9', b'\n']
            .map(|byte| [&sound[..at], &[byte], &sound[at + 1..]].concat());
        changed.into_iter().chain([sound[..at].to_vec()])
    })
}
