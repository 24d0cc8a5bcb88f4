//! Writes messages and records as raw bytes, JSON lines or CSV.

mod cells;
mod explain;
mod json;
mod messages;
mod records;
mod wide;

pub(crate) use explain::Explainer;
pub(crate) use json::read_message_json;
pub use json::{write_message_json, write_record_json};
pub use messages::MessageWriter;
pub use records::RecordWriter;
pub(crate) use wide::WideWriter;

/// How many bytes a writer gathers before it writes.
const BUFFER_LEN: usize = 64 << 10;

/// The form that messages or records are written in.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum OutputFormat {
    /// Header, data and one LF for each message
    Raw,
    /// One JSON object on each line
    Jsonl,
    /// One row for each message or value
    Csv,
}

/// Appends bytes as printable ASCII, with `\\`, `\r`, `\n`, `\t` and `\xNN` for the rest.
fn escape(bytes: &[u8], text: &mut String) {
    for &byte in bytes {
        match byte {
            b'"' | b'\'' => text.push(byte.into()),
            _ => text.extend(byte.escape_ascii().map(char::from)),
        }
    }
}
