//! Values as Parquet, with a row for each value or a column for each parameter.

mod cells;
mod file;

use std::collections::HashSet;
use std::io;

use readout_decode::{Record, Value};
use readout_proto::Message;

use super::wide::{Column, Table, WideWriter};
use super::{Setup, Stream, ValueFormat, Writer};
use cells::{CellType, Cells};
use file::ParquetFile;

pub(super) const PARQUET: ValueFormat = ValueFormat {
    media_type: "application/vnd.apache.parquet",
    can_be_wide: true,
    takes_time_zone: false,
    takes_options: false,
    is_binary: true,
    ..ValueFormat::text("parquet", "Typed and compressed columns, for data frames", open)
};

const SOURCE: [(&str, CellType); 3] =
    [("platform", CellType::Text), ("station", CellType::Text), ("time", CellType::Time)];
const READING: [(&str, CellType); 4] = [
    ("parameter", CellType::Text),
    ("value", CellType::Number),
    ("unit", CellType::Text),
    ("quality", CellType::Text),
];
const PLACE_AND_KIND: [(&str, CellType); 4] = [
    ("latitude", CellType::Number),
    ("longitude", CellType::Number),
    ("depth", CellType::Number),
    ("kind", CellType::Text),
];

fn open(output: Stream, setup: &Setup<'_>) -> Result<Box<dyn Writer>, String> {
    if setup.options.is_wide {
        let table = WideTable { output: Some(output), file: None };
        return Ok(Box::new(WideWriter::new(table, setup, true)));
    }
    let columns = [&SOURCE[..], &READING, &PLACE_AND_KIND, &[("text", CellType::Text)]].concat();
    let file = ParquetFile::new(output, &columns).map_err(|error| error.to_string())?;
    Ok(Box::new(LongTable(file)))
}

/// `columns` start with those of [`SOURCE`].
fn add_source(columns: &mut [Cells], record: &Record, rows: u32) {
    columns[0].text(&record.platform, rows);
    columns[1].text(&record.station, rows);
    columns[2].time(record.time, rows);
}

/// `columns` start with those of [`PLACE_AND_KIND`].
fn add_place_and_kind(columns: &mut [Cells], record: &Record, rows: u32) {
    columns[0].number(record.position.map(|position| position.latitude), rows);
    columns[1].number(record.position.map(|position| position.longitude), rows);
    columns[2].number(record.depth, rows);
    columns[3].text(&record.kind, rows);
}

struct LongTable(ParquetFile);

impl Writer for LongTable {
    fn write(&mut self, _: Option<&Message>, records: &[Record]) -> io::Result<()> {
        let (source, rest) = self.0.columns.split_at_mut(SOURCE.len());
        let [parameter, value, unit, quality, place_and_kind @ .., text] = rest else {
            return Err(io::Error::other("the table lacks its columns"));
        };
        for record in records {
            add_source(source, record, record.fields.len() as u32);
            add_place_and_kind(place_and_kind, record, record.fields.len() as u32);
            for field in &record.fields {
                let (number, words) = super::split(&field.value);
                parameter.text(&field.name, 1);
                value.number(number, 1);
                unit.text(&field.unit, 1);
                quality.text(field.quality.as_str(), 1);
                text.text(words, 1);
            }
        }
        self.0.end_rows(records.iter().map(|record| record.fields.len()).sum())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }

    fn finish(&mut self) -> io::Result<Vec<String>> {
        self.0.finish().map(|()| Vec::new())
    }
}

struct WideTable {
    output: Option<Stream>,
    file: Option<ParquetFile>,
}

impl Table for WideTable {
    fn start(&mut self, columns: &[Column], _: bool) -> io::Result<()> {
        let mut all = [&SOURCE[..], &PLACE_AND_KIND, &[("quality", CellType::Text)]].concat();
        // Readers refuse or hide a column whose name another has, and some ignore letter case.
        let mut taken: HashSet<String> = all.iter().map(|(name, _)| name.to_string()).collect();
        let distinct = |column: &Column| {
            let mut name = column.heading();
            while !taken.insert(name.to_lowercase()) {
                name.push('_');
            }
            (name, if column.is_text { CellType::Text } else { CellType::Number })
        };
        let named: Vec<_> = columns.iter().map(distinct).collect();
        all.extend(named.iter().map(|(name, kind)| (name.as_str(), *kind)));
        self.file = self.output.take().map(|output| ParquetFile::new(output, &all)).transpose()?;
        Ok(())
    }

    fn row(&mut self, record: &Record, doubts: &str, cells: &[(usize, &Value)]) -> io::Result<()> {
        let file =
            self.file.as_mut().ok_or_else(|| io::Error::other("the table has no columns"))?;
        let (source, rest) = file.columns.split_at_mut(SOURCE.len());
        let (place_and_kind, rest) = rest.split_at_mut(PLACE_AND_KIND.len());
        add_source(source, record, 1);
        add_place_and_kind(place_and_kind, record, 1);
        rest[0].text(doubts, 1);
        let mut cells = cells.iter().peekable();
        for (at, column) in rest[1..].iter_mut().enumerate() {
            match cells.next_if(|(own, _)| *own == at) {
                Some((_, Value::Number(number))) => column.number(Some(*number), 1),
                Some((_, Value::Text(text))) => column.text(text, 1),
                Some((_, Value::Missing)) | None => column.null(1),
            }
        }
        file.end_rows(1)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }

    fn finish(&mut self) -> io::Result<()> {
        self.file.as_mut().map_or(Ok(()), ParquetFile::finish)
    }
}
