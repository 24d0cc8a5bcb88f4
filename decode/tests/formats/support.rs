//! Shared by the format tests.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use readout_decode::{Decoded, Decoder, Format, Origin, ProblemKind, Quality, Record};
use readout_proto::Message;

/// A path in the reference corpus. `READOUT_CORPUS` may be relative to the workspace.
pub fn corpus(path: &str) -> PathBuf {
    let root =
        std::env::var("READOUT_CORPUS").expect("READOUT_CORPUS must name the reference corpus");
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(root).join(path)
}

pub fn read_corpus(path: &str) -> Vec<u8> {
    std::fs::read(corpus(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
}

pub fn bytes(hex: &str) -> Vec<u8> {
    hex::decode(hex.replace(' ', "")).expect("hex")
}

pub fn message(platform: &str, sent: &str, payload: &[u8]) -> Message {
    let (platform, sent) = (platform.parse().expect("an id"), sent.parse().expect("a time"));
    Message::named(platform, sent, payload.to_vec()).expect("a short payload")
}

/// Decodes a file, and checks that storage could tell all its readings apart.
pub fn decode_as(format: &str, mut bytes: &[u8], origin: Origin<'_>) -> Decoded {
    let mut decoded = Decoded::default();
    let mut decoder =
        Decoder::default().with_format(Format::named(format).expect("a known format"));
    decoder.decode_file(&mut bytes, origin, &mut decoded).expect("a slice cannot fail to read");
    let mut seen = HashSet::new();
    for record in &decoded.records {
        let heading = heading(record);
        for field in &record.fields {
            let is_new = seen.insert((heading.clone(), &field.name));
            assert!(is_new, "two readings are {heading} {}", field.name);
        }
    }
    decoded
}

/// [`decode_as`] for a file that may have a name and a transmit time.
pub fn decode_file(
    format: &str,
    content: impl AsRef<[u8]>,
    name: Option<&str>,
    sent: Option<&str>,
) -> Decoded {
    let mut origin = Origin::default();
    origin.file_name = name;
    origin.transmitted = sent.map(|time| time.parse().expect("a time"));
    decode_as(format, content.as_ref(), origin)
}

pub fn decode(format: &str, content: impl AsRef<[u8]>) -> Decoded {
    decode_file(format, content, None, None)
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

/// [`lines`] of input that has no problem.
#[track_caller]
pub fn clean(decoded: &Decoded) -> Vec<String> {
    assert_eq!(decoded.problems, []);
    lines(decoded)
}

pub fn reasons(decoded: &Decoded) -> Vec<&str> {
    decoded.problems.iter().map(|problem| problem.reason.as_str()).collect()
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

/// The text with CRLF and blank lines, with a byte-order mark, with CR alone, and in both UTF-16s.
pub fn as_people_save(text: &str) -> [Vec<u8>; 5] {
    let spaced = format!("\r\n{}\r\n", text.replace('\n', "\r\n\r\n"));
    let wide = format!("\u{FEFF}{spaced}");
    [
        spaced.into(),
        format!("\u{FEFF}{text}").into(),
        text.replace('\n', "\r").into(),
        wide.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        wide.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ]
}

/// Every prefix of `sound`, and `sound` with each byte set to each of some awkward values.
pub fn damaged_copies(sound: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    (0..sound.len()).flat_map(move |at| {
        let changed = [0, 0x7F, 0x80, 0xFF, b'9', b'\n', sound[at] ^ 1, sound[at] ^ 0x40]
            .map(|byte| [&sound[..at], &[byte], &sound[at + 1..]].concat());
        changed.into_iter().chain([sound[..at].to_vec()])
    })
}

/// No damaged copy of `sound` may panic or vanish unreported.
pub fn assert_survives_damage(format: &str, sound: &[u8]) {
    for copy in damaged_copies(sound) {
        let decoded = decode(format, &copy);
        assert!(!decoded.records.is_empty() || !decoded.problems.is_empty(), "{copy:02X?}");
    }
}
