//! Shared by the tests of GOES formats, platform settings and parts.

use std::sync::Arc;

use readout_decode::{Decoded, Decoder, Platforms};
use readout_proto::Message;

use crate::support::read_corpus;
pub use crate::support::reasons;

/// A message from platform CE000001, sent at `YYDDDHHMMSS` and received with `code`.
pub fn goes_coded(time: &str, code: char, data: impl AsRef<[u8]>) -> Message {
    let data = data.as_ref();
    let header = format!("CE000001{time}{code}40+0NN001EUB{:05}", data.len());
    Message::goes([header.as_bytes(), data].concat()).expect("a sound header")
}

pub fn goes(time: &str, data: impl AsRef<[u8]>) -> Message {
    goes_coded(time, 'G', data)
}

pub fn iridium(imei: &str, time: &str, data: &str) -> Message {
    let text = format!("ID={imei},TIME={time},STAT=00,LAT=39.4,LON=-74.5,RAD=6 {data}");
    Message::iridium(text).expect("a sound header")
}

/// A decoder for one platform. `settings` follow its id.
pub fn decoder_for(id: &str, settings: &str) -> Decoder {
    let mut platforms = Platforms::default();
    let text = format!("[[platform]]\nid = \"{id}\"\n{settings}");
    assert_eq!(platforms.add_file("test.toml", text.as_bytes()), Ok(vec![]));
    Decoder::new(Arc::new(platforms))
}

pub fn decode_with(settings: &str, message: &Message) -> Decoded {
    decoder_for(message.platform().as_str(), settings).decode(message)
}

pub fn decode(message: &Message) -> Decoded {
    Decoder::default().decode(message)
}

/// The GOES messages of a corpus file, whatever stands between them.
pub fn corpus_messages(path: &str) -> Vec<Message> {
    let (file, mut start, mut found) = (read_corpus(path), 0, Vec::new());
    while start < file.len() {
        let len = Message::goes_len(&file[start..]).ok();
        found.extend(len.map(|len| Message::goes(file[start..start + len].to_vec()).unwrap()));
        start += len.unwrap_or(1);
    }
    found
}

pub fn hrit_message(id: &str) -> Message {
    let messages = corpus_messages("samples/goes-messages/from-hrit-19137211100.dcp");
    messages.into_iter().find(|message| message.platform().as_str() == id).expect("a known id")
}

/// Each value as `HH:MM name=value unit`, with its quality unless that is good.
pub fn rows(decoded: &Decoded) -> Vec<String> {
    rows_dated(decoded, "%H:%M")
}

pub fn rows_dated(decoded: &Decoded, time_format: &str) -> Vec<String> {
    let mut rows = Vec::new();
    for record in &decoded.records {
        let time = record.time.map_or("-".into(), |time| time.strftime(time_format).to_string());
        for field in &record.fields {
            let value = format!("{}={}", field.name, field.value);
            let words = [&time, &value, field.unit.as_str(), field.quality.as_str()];
            let words: Vec<_> =
                words.into_iter().filter(|word| !matches!(*word, "" | "good")).collect();
            rows.push(words.join(" "));
        }
    }
    rows
}

#[track_caller]
pub fn assert_has(rows: &[String], expected: &[&str]) {
    for row in expected {
        assert!(rows.iter().any(|found| found == row), "{row:?} is not in {rows:#?}");
    }
}
