//! What a transaction changed in the ledger, as lines to add to files and to take out of them.

use std::collections::{BTreeMap, HashMap};

use anyhow::Result;
use rusqlite::Connection;

use super::layout::{FileNames, Layout};
use super::removal::{self, Shape};
use crate::output::{Fields, MessageWriter, OutputFormat, RecordWriter};
use crate::sink::sql::{self, KNOWN_COLUMNS, StoredValue, Tables};

/// What is to happen to one file.
pub(super) struct Edit {
    pub shape: Shape,
    /// What a new file starts with.
    pub header: Vec<u8>,
    /// Each message or value as it would be written alone.
    pub removed: Vec<Vec<u8>>,
    pub added: Vec<u8>,
}

/// A row that came or went, as it is written alone.
struct Change {
    is_added: bool,
    text: Vec<u8>,
    /// The same for the values of one record.
    record: (i64, i64),
}

/// Has this connection note every message that it inserts or deletes.
pub(super) fn watch(ledger: &Connection) -> Result<()> {
    ledger.execute_batch(&format!(
        "CREATE TEMP TABLE changed_messages ({KNOWN_COLUMNS}, is_added)"
    ))?;
    for (event, is_added, row) in [("INSERT", true, "new"), ("DELETE", false, "old")] {
        let cells = KNOWN_COLUMNS.replace(", ", &format!(", {row}."));
        ledger.execute_batch(&format!(
            "CREATE TEMP TRIGGER messages_{row} AFTER {event} ON messages \
             BEGIN INSERT INTO changed_messages VALUES ({row}.{cells}, {is_added}); END"
        ))?;
    }
    Ok(())
}

/// The edits, by file name, for the messages noted since the last call and for the values in
/// `journal`, each with whether it came or went.
pub(super) fn take(
    ledger: &dyn Tables,
    journal: Vec<(bool, StoredValue)>,
    layout: &Layout,
) -> Result<Vec<(String, Edit)>> {
    let (message_shape, value_shape) = match layout.format {
        OutputFormat::Raw => (Shape::Raw, Shape::Csv),
        OutputFormat::Csv => (Shape::Csv, Shape::Csv),
        OutputFormat::Jsonl => (Shape::Lines, Shape::Records),
    };
    let (mut message_header, mut value_header) = (Vec::new(), Vec::new());
    MessageWriter::new(&mut message_header, layout.format).flush()?;
    RecordWriter::new(&mut value_header, layout.format).flush()?;

    let mut names = FileNames::default();
    let [mut messages, mut values] = [(); 2].map(|()| BTreeMap::<String, Vec<Change>>::new());
    ledger.scan("SELECT * FROM changed_messages ORDER BY rowid", &mut |row| {
        let (known, is_added, mut text) =
            (sql::unpack(row)?, row.integer(4)? == Some(1), Vec::new());
        let (id, message) = (known.id, &known.message);
        MessageWriter::new(&mut text, layout.format).without_header().write(message)?;
        let platform = sql::platform_name(message.platform().as_str());
        let name = names.of(layout.messages.fill(&platform, Some(message.transmitted()), id));
        messages.entry(name).or_default().push(Change { is_added, text, record: (id, 0) });
        Ok(())
    })?;
    let mut fields = Fields::new(&layout.fields, None).map_err(anyhow::Error::msg)?;
    for (is_added, StoredValue { mut record, message_id, variant }) in journal {
        if !fields.keep_chosen(&mut record) {
            continue;
        }
        let (id, mut text) = (message_id.unwrap_or(0), Vec::new());
        RecordWriter::new(&mut text, layout.format)
            .in_zone(layout.time_zone.clone())
            .without_header()
            .write(&record)?;
        let name = names.of(layout.values.fill(&record.platform, record.time, id));
        values.entry(name).or_default().push(Change { is_added, text, record: (id, variant) });
    }
    discard(ledger)?;
    let kinds = [(messages, message_shape, message_header), (values, value_shape, value_header)];
    let edits = kinds.into_iter().flat_map(|(files, shape, header)| {
        files.into_iter().map(move |(name, changes)| (name, net(&changes, shape, header.clone())))
    });
    Ok(edits.filter(|(_, edit)| !edit.added.is_empty() || !edit.removed.is_empty()).collect())
}

/// Drops the messages noted so far, which then change no file.
pub(super) fn discard(ledger: &dyn Tables) -> Result<()> {
    ledger.run("DELETE FROM changed_messages")
}

/// A line that went and came back, or came and went, leaves the file alone.
fn net(changes: &[Change], shape: Shape, header: Vec<u8>) -> Edit {
    let mut gone = HashMap::<&[u8], usize>::new();
    for change in changes.iter().filter(|change| !change.is_added) {
        *gone.entry(&change.text).or_default() += 1;
    }
    let (mut added, mut last) = (Vec::new(), None::<&Change>);
    for change in changes.iter().filter(|change| change.is_added) {
        if let Some(count @ 1..) = gone.get_mut(&change.text[..]) {
            *count -= 1;
            continue;
        }
        let same_record =
            last.filter(|last| shape == Shape::Records && last.record == change.record);
        match (
            same_record.and_then(|last| removal::split_record(&last.text)),
            removal::split_record(&change.text),
        ) {
            (Some((start, _)), Some((same, field))) if start == same => {
                added.truncate(added.len() - removal::RECORD_END.len());
                added.extend([b",", field, removal::RECORD_END].concat());
            }
            _ => added.extend_from_slice(&change.text),
        }
        last = Some(change);
    }
    let removed = gone.into_iter().flat_map(|(text, count)| vec![text.to_vec(); count]).collect();
    Edit { shape, header, removed, added }
}
