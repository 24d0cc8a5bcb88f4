//! Shared by the tests of buoys, ships, tsunami stations and captures.

use std::collections::HashSet;

use readout_decode::{Decoded, Origin, ProblemKind, Quality, Record};

use crate::support::decode_as;

pub fn bytes(hex: &str) -> Vec<u8> {
    hex::decode(hex.replace(' ', "")).expect("hex")
}

/// Decodes a file, and checks that storage could tell all its readings apart.
pub fn decode_from(format: &str, content: impl AsRef<[u8]>, origin: Origin<'_>) -> Decoded {
    let decoded = decode_as(format, content.as_ref(), origin);
    let mut seen = HashSet::new();
    for record in &decoded.records {
        for field in &record.fields {
            let identity = format!("{} {}", heading(record), field.name);
            assert!(seen.insert(identity.clone()), "two readings are {identity}");
        }
    }
    decoded
}

pub fn decode(format: &str, content: impl AsRef<[u8]>) -> Decoded {
    decode_from(format, content, Origin::default())
}

/// Platform, kind, time, position and depth, each where there is one.
pub fn heading(record: &Record) -> String {
    let parts = [
        Some(format!("{} {}", record.platform, record.kind).trim().to_owned()),
        record.time.map(|time| time.to_string()),
        record.position.map(|at| format!("at {} {}", at.latitude, at.longitude)),
        record.depth.map(|depth| format!("depth {depth}")),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

/// Every field as `name=value unit`, with its quality if that is neither good nor missing.
pub fn values(record: &Record) -> String {
    let fields = record.fields.iter().map(|field| {
        let text = format!("{}={} {}", field.name, field.value, field.unit)
            .trim_end_matches(' ')
            .to_owned();
        match field.quality {
            Quality::Good => text,
            Quality::Missing => format!("{}=?", field.name),
            quality => format!("{text} ({})", quality.as_str()),
        }
    });
    fields.collect::<Vec<_>>().join(", ")
}

/// Each record as `heading: values`.
pub fn lines(decoded: &Decoded) -> Vec<String> {
    decoded
        .records
        .iter()
        .map(|record| format!("{}: {}", heading(record), values(record)))
        .collect()
}

pub fn damage(decoded: &Decoded) -> Vec<&str> {
    let damaged = decoded.problems.iter().filter(|problem| problem.kind == ProblemKind::Damaged);
    damaged.map(|problem| problem.reason.as_str()).collect()
}

#[track_caller]
pub fn assert_refused(format: &str, content: impl AsRef<[u8]>, reason: &str) {
    let decoded = decode(format, content);
    assert_eq!((lines(&decoded), damage(&decoded)), (vec![], vec![reason]));
}

/// The text with CRLF and blank lines, with a byte-order mark, with CR alone, and in UTF-16.
pub fn as_people_save(text: &str) -> [Vec<u8>; 4] {
    let wide = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    [
        format!("\r\n{}\r\n", text.replace('\n', "\r\n\r\n")).into(),
        format!("\u{FEFF}{text}").into(),
        text.replace('\n', "\r").into(),
        wide.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ]
}

/// Cuts `sound` at every length and changes every byte. Nothing may panic or vanish unreported.
pub fn assert_survives_damage(format: &str, sound: &[u8]) {
    for at in 0..sound.len() {
        let changed = [0, 0xFF, b'\n', sound[at] ^ 1, sound[at] ^ 0x40]
            .map(|byte| [&sound[..at], &[byte], &sound[at + 1..]].concat());
        for content in changed.iter().map(Vec::as_slice).chain([&sound[..at]]) {
            assert_ne!(decode(format, content), Decoded::default(), "{content:02X?}");
        }
    }
}
