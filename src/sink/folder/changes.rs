//! What a transaction changed in the ledger, as lines to add to files and to take out of them.

use std::collections::{BTreeMap, HashMap};

use anyhow::Result;
use readout_decode::{Field, Number, Position, Quality, Record, Value};
use rusqlite::{Connection, Row};

use super::Layout;
use super::removal::{self, Shape};
use crate::output::{MessageWriter, OutputFormat, RecordWriter};
use crate::sink::sql;

const WATCHED: [(&str, &str); 2] =
    [("messages", "id, envelope, raw"), ("observations", sql::READING_COLUMNS)];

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

/// Has this connection note every row that it inserts or deletes.
pub(super) fn watch(ledger: &Connection) -> Result<()> {
    ledger.execute_batch("PRAGMA temp_store = MEMORY")?;
    for (table, columns) in WATCHED {
        ledger
            .execute_batch(&format!("CREATE TEMP TABLE changed_{table} (is_added, {columns})"))?;
        for (event, is_added, row) in [("INSERT", true, "new"), ("DELETE", false, "old")] {
            let cells = columns.replace(", ", &format!(", {row}."));
            ledger.execute_batch(&format!(
                "CREATE TEMP TRIGGER {table}_{row} AFTER {event} ON {table} \
                 BEGIN INSERT INTO changed_{table} VALUES ({is_added}, {row}.{cells}); END"
            ))?;
        }
    }
    Ok(())
}

/// The edits, by file name, that the rows noted since the last call add up to.
pub(super) fn take(ledger: &Connection, layout: &Layout) -> Result<Vec<(String, Edit)>> {
    let (message_shape, value_shape) = match layout.format {
        OutputFormat::Raw => (Shape::Raw, Shape::Csv),
        OutputFormat::Csv => (Shape::Csv, Shape::Csv),
        OutputFormat::Jsonl => (Shape::Lines, Shape::Records),
    };
    let (mut message_header, mut value_header) = (Vec::new(), Vec::new());
    MessageWriter::new(&mut message_header, layout.format).flush()?;
    RecordWriter::new(&mut value_header, layout.format).flush()?;

    let mut text = Vec::new();
    let messages = by_file(ledger, "messages", |row| {
        let (id, envelope, raw) = (row.get(1)?, row.get_ref(2)?, row.get_ref(3)?);
        let message = sql::unpack(id, envelope.as_bytes()?, raw.as_bytes()?, 0)?.message;
        MessageWriter::new(&mut text, layout.format).without_header().write(&message)?;
        let platform = sql::platform_name(message.platform().as_str());
        let name = layout.messages.fill(&platform, Some(message.transmitted()), id);
        Ok((
            name,
            Change { is_added: row.get(0)?, text: std::mem::take(&mut text), record: (id, 0) },
        ))
    })?;
    let values = by_file(ledger, "observations", |row| {
        let (record, id) = (record(row)?, row.get::<_, Option<i64>>(13)?.unwrap_or(0));
        RecordWriter::new(&mut text, layout.format).without_header().write(&record)?;
        let name = layout.values.fill(&record.platform, record.time, id);
        let (text, record) = (std::mem::take(&mut text), (id, row.get(14)?));
        Ok((name, Change { is_added: row.get(0)?, text, record }))
    })?;
    discard(ledger)?;
    let kinds = [(messages, message_shape, message_header), (values, value_shape, value_header)];
    let edits = kinds.into_iter().flat_map(|(files, shape, header)| {
        files.into_iter().map(move |(name, changes)| (name, net(&changes, shape, header.clone())))
    });
    Ok(edits.filter(|(_, edit)| !edit.added.is_empty() || !edit.removed.is_empty()).collect())
}

/// Drops the rows noted so far, which then change no file.
pub(super) fn discard(ledger: &Connection) -> Result<()> {
    for (table, _) in WATCHED {
        ledger.execute(&format!("DELETE FROM changed_{table}"), [])?;
    }
    Ok(())
}

fn by_file(
    ledger: &Connection,
    table: &str,
    read: impl FnMut(&Row<'_>) -> Result<(String, Change)>,
) -> Result<BTreeMap<String, Vec<Change>>> {
    let mut files = BTreeMap::<_, Vec<_>>::new();
    let mut query = ledger.prepare(&format!("SELECT * FROM changed_{table} ORDER BY rowid"))?;
    for found in query.query_and_then([], read)? {
        let (name, change) = found?;
        files.entry(name).or_default().push(change);
    }
    Ok(files)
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

/// A noted row of `observations`, as a record with one field.
fn record(row: &Row<'_>) -> Result<Record> {
    let optional = |column: usize| anyhow::Ok(row.get_ref(column)?.as_str_or_null()?);
    let text = |column: usize| optional(column).map(Option::unwrap_or_default);
    let number = |column: usize| anyhow::Ok(optional(column)?.and_then(exact_number));
    let mut record = Record::default();
    (record.platform, record.station) = (text(1)?.into(), text(2)?.into());
    record.time = optional(3)?.map(str::parse).transpose()?;
    record.position =
        number(8)?.zip(number(9)?).map(|(latitude, longitude)| Position { latitude, longitude });
    (record.depth, record.kind) = (number(10)?, text(11)?.into());
    let value = number(5)?.map_or(optional(12)?.into(), Value::Number);
    let (mut field, quality) = (Field::new(text(4)?, value, text(6)?), text(7)?);
    let known = sql::QUALITIES.into_iter().find(|known| known.as_str() == quality);
    field.quality = known.unwrap_or(Quality::Suspect);
    record.fields.push(field);
    Ok(record)
}

/// `Number::parse` alone would round off a nineteenth digit.
fn exact_number(text: &str) -> Option<Number> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    match ([whole, fraction].concat().parse(), fraction.len().try_into()) {
        (Ok(digits), Ok(decimals)) => Some(Number::new(digits, decimals)),
        _ => Number::parse(text),
    }
}
