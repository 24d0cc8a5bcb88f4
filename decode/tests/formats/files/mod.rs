//! Marine archive and instrument files.

mod coads;
mod datawell;
mod dcdf;
mod gauteboye;
mod imma;
mod immt;
pub mod mutations;

use std::collections::HashSet;

use readout_decode::{Decoded, Format, Origin, Quality, Record};

use crate::support::{as_people_save, decode_file, read_corpus, reasons};

/// Decodes a file, and checks that every field is on the format's list.
fn decode_named(format: &str, file_name: Option<&str>, bytes: impl AsRef<[u8]>) -> Decoded {
    let decoded = decode_file(format, bytes, file_name, None);
    if let Some(listed) = Format::named(format).unwrap().field_names() {
        for field in decoded.records.iter().flat_map(|record| &record.fields) {
            assert!(listed.contains(&field.name.as_str()), "{} is not listed", field.name);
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
fn saved_otherwise(text: &str) -> [Vec<u8>; 5] {
    as_people_save(&text.lines().map(str::trim_end).collect::<Vec<_>>().join("\n"))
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
