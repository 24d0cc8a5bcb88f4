//! Marine archive and instrument files.

mod coads;
mod datawell;
mod dcdf;
mod gauteboye;
mod imma;
mod immt;
mod mutations;

use std::collections::HashSet;

use readout_decode::{Decoded, Format, Origin, Quality, Record};

use crate::support::{decode_as, read_corpus};

/// Decodes a file, and checks what holds for every format: no two readings share an identity, and
/// every field is on the format's list.
fn decode_named(format: &str, file_name: Option<&str>, bytes: impl AsRef<[u8]>) -> Decoded {
    let mut origin = Origin::default();
    origin.file_name = file_name;
    let decoded = decode_as(format, bytes.as_ref(), origin);
    let listed = Format::named(format).unwrap().field_names();
    let mut seen = HashSet::new();
    for record in &decoded.records {
        let head = format!("{} {}", heading(record), record.platform);
        for field in &record.fields {
            assert!(
                seen.insert((head.clone(), field.name.clone())),
                "{head}: {} twice",
                field.name
            );
            let is_listed = listed.as_ref().is_none_or(|list| list.contains(&field.name.as_str()));
            assert!(is_listed, "{} is not listed", field.name);
        }
    }
    decoded
}

fn decode(format: &str, bytes: impl AsRef<[u8]>) -> Decoded {
    decode_named(format, None, bytes)
}

/// The records of a file that must have no problems.
#[track_caller]
fn clean(decoded: Decoded) -> Vec<Record> {
    assert_eq!(decoded.problems, []);
    decoded.records
}

fn reasons(decoded: &Decoded) -> Vec<&str> {
    decoded.problems.iter().map(|problem| problem.reason.as_str()).collect()
}

/// Kind, time and position, as far as the record has them.
fn heading(record: &Record) -> String {
    let time = record.time.map(|time| format!(" {time}"));
    let position = record.position.map(|at| format!(" {},{}", at.latitude, at.longitude));
    format!("{}{}{}", record.kind, time.unwrap_or_default(), position.unwrap_or_default())
}

/// The named fields as `name=value[unit]`, with the quality unless it is good.
fn show(record: &Record, names: &str) -> String {
    let shown = names.split(' ').filter_map(|name| record.field(name)).map(|field| {
        let unit = if field.unit.is_empty() { String::new() } else { format!("[{}]", field.unit) };
        match field.quality {
            Quality::Good => format!("{}={}{unit}", field.name, field.value),
            quality => format!("{}={}{unit}!{}", field.name, field.value, quality.as_str()),
        }
    });
    shown.collect::<Vec<_>>().join(" ")
}

fn show_all(record: &Record) -> String {
    let names: Vec<_> = record.fields.iter().map(|field| field.name.as_str()).collect();
    show(record, &names.join(" "))
}

/// A line with each piece at its column, counted from 1.
fn line(pieces: &[(usize, &str)]) -> String {
    pieces.iter().fold(String::new(), |line, (column, piece)| {
        assert!(line.len() < *column, "{piece} overlaps");
        format!("{line:0$}{piece}", column - 1)
    })
}

/// The cells that are not empty in each row of a CSV file of expected values.
fn expected_rows(path: &str) -> Vec<Vec<(String, String)>> {
    let bytes = read_corpus(path);
    let mut reader = csv::Reader::from_reader(&bytes[..]);
    let header = reader.headers().unwrap().clone();
    let rows = reader.records().map(|row| {
        let row = row.unwrap();
        let cells = header.iter().zip(&row).skip(1).filter(|(_, cell)| !cell.is_empty());
        cells.map(|(name, cell)| (name.to_owned(), cell.to_owned())).collect()
    });
    rows.collect()
}

#[track_caller]
fn assert_field(record: &Record, name: &str, expected: &str) {
    let value = &record.field(name).unwrap_or_else(|| panic!("no {name}")).value;
    match value {
        readout_decode::Value::Number(number) => {
            assert_eq!(number.to_f64(), expected.parse::<f64>().unwrap(), "{name}");
        }
        _ => assert_eq!(value.to_string(), expected, "{name}"),
    }
}

/// A clean text file as other programs would have saved it.
fn saved_otherwise(text: &str) -> Vec<Vec<u8>> {
    let stripped: Vec<_> = text.lines().map(str::trim_end).collect();
    let marked = format!("\u{FEFF}{}\r\n\r\n", stripped.join("\r\n"));
    vec![
        stripped.join("\r").into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into_bytes(),
    ]
}

#[test]
fn no_field_list_has_a_name_twice() {
    let lists: Vec<_> = Format::all().filter_map(Format::field_names).collect();
    assert!(!lists.is_empty());
    for list in lists {
        let mut seen = HashSet::new();
        for name in list {
            assert!(seen.insert(name.to_lowercase()), "{name}");
        }
    }
}
