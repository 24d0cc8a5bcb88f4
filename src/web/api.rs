//! Pages of messages and of observations.

use std::io::Write;

use axum::Extension;
use axum::http::header;
use axum::response::{AppendHeaders, IntoResponse, Response};
use readout_decode::Decoded;
use readout_proto::Message;
use serde::Serialize;

use super::access::Visit;
use super::fault::{Answer, Fault};
use super::query::{Params, bad_value};
use super::scan::{self, Piece, Turn};
use crate::context::blocking;
use crate::output::{
    MessageWriter, OutputFormat, RecordWriter, write_message_json, write_record_json,
};

const MAX_LIMIT: usize = 10_000;
const DEFAULT_LIMIT: usize = 1000;
/// A page of observations ends with the message that takes it past this.
const MAX_BODY_LEN: usize = 4 << 20;

/// A request for one page, and the messages that it covers.
struct Page {
    path: &'static str,
    params: Params,
    /// `None` for one JSON document.
    lines: Option<OutputFormat>,
    piece: Piece,
    turn: Turn,
}

impl Page {
    async fn read(visit: &Visit, path: &'static str, has_raw_form: bool) -> Answer<Self> {
        let mut params = visit.params.clone();
        let cursor = params.number("cursor")?;
        // Beside a cursor a relative start has a meaning of its own, which must last.
        if cursor.is_none() {
            params = params.with_fixed_times();
        }
        let criteria = params.criteria(&["cursor", "limit", "format"])?;
        let limit = params.number("limit")?.unwrap_or(DEFAULT_LIMIT);
        if !(1..=MAX_LIMIT).contains(&limit) {
            return Err(Fault::bad_request(format!("limit must be from 1 to {MAX_LIMIT}")));
        }
        let lines = match &*params.one("format")?.unwrap_or("json").to_ascii_lowercase() {
            "json" => None,
            "jsonl" => Some(OutputFormat::Jsonl),
            "csv" => Some(OutputFormat::Csv),
            "raw" if has_raw_form => Some(OutputFormat::Raw),
            other => {
                return Err(bad_value("format", other, "json, jsonl, csv or, for messages, raw"));
            }
        };
        let turn = visit.turn().await?;
        let search = visit.search_after(&criteria, cursor).await?;
        let piece = scan::oldest(&visit.context().archive, search, limit, &turn).await?;
        Ok(Self { path, params, lines, piece, turn })
    }

    /// `body` is the lines, or the members that a JSON document has besides those for paging.
    fn respond(self, mut body: Vec<u8>) -> Answer {
        let Piece { cursor, has_more, .. } = self.piece;
        let next = self.params.with("cursor", cursor).link(self.path);
        let kind = match self.lines {
            None => {
                let start = format!(r#"{{"cursor":{cursor},"more":{has_more},"next":"{next}","#);
                body.splice(..0, start.bytes());
                body.write_all(b"}\n")?;
                "application/json"
            }
            Some(OutputFormat::Csv) => "text/csv; charset=utf-8",
            Some(OutputFormat::Jsonl) => "application/x-ndjson",
            Some(OutputFormat::Raw) => "application/octet-stream",
        };
        let link = has_more.then(|| (header::LINK, format!(r#"<{next}>; rel="next""#)));
        let paging =
            [("readout-cursor", cursor.to_string()), ("readout-more", has_more.to_string())];
        Ok(([(header::CONTENT_TYPE, kind)], paging, AppendHeaders(link), body).into_response())
    }
}

pub(super) async fn messages(Extension(visit): Extension<Visit>) -> Answer {
    let page = Page::read(&visit, "/api/messages", true).await?;
    blocking(move || {
        let mut body = Vec::new();
        if let Some(format) = page.lines {
            let mut writer = MessageWriter::new(&mut body, format);
            page.piece.messages.iter().try_for_each(|(_, message)| writer.write(message))?;
            writer.flush()?;
        } else {
            body.extend_from_slice(br#""messages":["#);
            for (sequence, message) in &page.piece.messages {
                separate(&mut body);
                write_numbered(&mut body, *sequence, |json| write_message_json(json, message));
            }
            body.push(b']');
        }
        page.respond(body)
    })
    .await
}

pub(super) async fn observations(Extension(visit): Extension<Visit>) -> Answer {
    let mut page = Page::read(&visit, "/api/observations", false).await?;
    page.turn.renew();
    visit
        .decoding(move |decoding| {
            let (mut body, mut problems) = (Vec::new(), Vec::new());
            match page.lines {
                Some(format) => RecordWriter::new(&mut body, format).flush()?,
                None => body.extend_from_slice(br#""observations":["#),
            }
            let mut messages = std::mem::take(&mut page.piece.messages).into_iter().peekable();
            while let Some((sequence, message)) = messages.next() {
                let decoded = decoding.decode(sequence, &message)?;
                if let Some(format) = page.lines {
                    let mut writer = RecordWriter::new(&mut body, format).without_header();
                    decoded.records.iter().try_for_each(|record| writer.write(record))?;
                    writer.flush()?;
                } else {
                    write_records(&mut body, sequence, &decoded);
                }
                problems.extend(Problem::all(sequence, &message, decoded));
                let is_full = body.len() >= MAX_BODY_LEN || problems.len() >= MAX_LIMIT;
                if (is_full || page.turn.is_over()) && messages.peek().is_some() {
                    (page.piece.cursor, page.piece.has_more) = (sequence, true);
                    break;
                }
            }
            if page.lines.is_none() {
                body.extend_from_slice(br#"],"problems":"#);
                serde_json::to_writer(&mut body, &problems).map_err(Fault::internal)?;
            }
            let count = [("readout-problems", problems.len().to_string())];
            page.respond(body).map(|response: Response| (count, response).into_response())
        })
        .await
}

/// Why a message, or some of it, gave no values.
#[derive(Serialize)]
pub(super) struct Problem {
    id: u64,
    platform: String,
    reason: String,
}

impl Problem {
    pub fn all(id: u64, message: &Message, decoded: Decoded) -> impl Iterator<Item = Self> {
        decoded.problems.into_iter().map(move |problem| Self {
            id,
            platform: message.platform().to_string(),
            reason: problem.reason,
        })
    }
}

/// Adds a message's records to an open JSON array.
pub(super) fn write_records(json: &mut Vec<u8>, sequence: u64, decoded: &Decoded) {
    for record in &decoded.records {
        separate(json);
        write_numbered(json, sequence, |json| write_record_json(json, record));
    }
}

/// Appends an object with the message's sequence number as one more member, `id`.
pub(super) fn write_numbered(json: &mut Vec<u8>, sequence: u64, write: impl FnOnce(&mut Vec<u8>)) {
    write(json);
    json.pop();
    json.extend_from_slice(format!(r#","id":{sequence}}}"#).as_bytes());
}

fn separate(json: &mut Vec<u8>) {
    if json.last() != Some(&b'[') {
        json.push(b',');
    }
}
