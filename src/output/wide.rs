//! CSV with one row for each record and one column for each parameter.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};

use readout_decode::{Name, Quality, Record};

use super::records::{add_setting, add_source};
use super::{BUFFER_LEN, cells};

const HEADER: &str = "platform,station,time,latitude,longitude,depth,kind,quality";
/// About as many as a spreadsheet can show.
const MAX_COLUMNS: usize = 16_000;

/// Where the parameters are not known beforehand, rows wait in a temporary file until the end.
pub(crate) struct WideWriter<W: Write> {
    output: BufWriter<W>,
    names: Vec<Name>,
    columns: HashMap<Name, usize>,
    spool: Option<BufWriter<File>>,
    row: Vec<u8>,
    /// A record's fields as (column, index), reused.
    order: Vec<(usize, usize)>,
    doubts: String,
}

impl<W: Write> WideWriter<W> {
    pub fn new(output: W, names: Option<Vec<Name>>) -> io::Result<Self> {
        let spool = names.is_none().then(tempfile::tempfile).transpose().map_err(in_spool)?;
        let names = names.unwrap_or_default();
        let mut writer = Self {
            output: BufWriter::with_capacity(BUFFER_LEN, output),
            columns: names.iter().cloned().zip(0..).collect(),
            names,
            spool: spool.map(|file| BufWriter::with_capacity(BUFFER_LEN, file)),
            row: Vec::new(),
            order: Vec::new(),
            doubts: String::new(),
        };
        if writer.spool.is_none() {
            writer.write_header()?;
        }
        Ok(writer)
    }

    pub fn write(&mut self, record: &Record) -> io::Result<()> {
        let mut order = std::mem::take(&mut self.order);
        let mut expected = 0;
        for (index, field) in record.fields.iter().enumerate() {
            // Fields mostly come in the columns' order, which saves the look-up.
            let is_next = self.names.get(expected) == Some(&field.name);
            let column = if is_next { expected } else { self.column(&field.name)? };
            order.push((column, index));
            expected = column + 1;
        }
        order.sort_unstable();
        loop {
            self.write_row(record, &mut order)?;
            if order.is_empty() {
                self.order = order;
                return Ok(());
            }
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }

    /// Writes the rows that waited for the header.
    pub fn finish(&mut self) -> io::Result<()> {
        if let Some(spool) = self.spool.take() {
            let mut file = spool.into_inner().map_err(|error| in_spool(error.into_error()))?;
            file.rewind()?;
            let mut rows = BufReader::with_capacity(BUFFER_LEN, file);
            self.write_header()?;
            let (mut len, mut columns) = ([0; size_of::<usize>()], [0; size_of::<usize>()]);
            while !rows.fill_buf()?.is_empty() {
                rows.read_exact(&mut len)?;
                rows.read_exact(&mut columns)?;
                self.row.resize(usize::from_ne_bytes(len), 0);
                rows.read_exact(&mut self.row)?;
                self.end_row(usize::from_ne_bytes(columns))?;
            }
        }
        self.flush()
    }

    fn column(&mut self, name: &Name) -> io::Result<usize> {
        if let Some(&column) = self.columns.get(name) {
            return Ok(column);
        }
        if self.spool.is_none() {
            let column = self.names.iter().position(|known| known.eq_ignore_ascii_case(name));
            return column.ok_or_else(|| io::Error::other(format!("no column for {name:?}")));
        }
        if self.names.len() == MAX_COLUMNS {
            let cause = format!("over {MAX_COLUMNS} parameters: choose some with --fields");
            return Err(io::Error::other(cause));
        }
        self.columns.insert(name.clone(), self.names.len());
        self.names.push(name.clone());
        Ok(self.names.len() - 1)
    }

    /// Leaves in `order` the fields whose column was taken, for a further row.
    fn write_row(&mut self, record: &Record, order: &mut Vec<(usize, usize)>) -> io::Result<()> {
        let Self { row, doubts, .. } = self;
        doubts.clear();
        for same_column in order.chunk_by(|a, b| a.0 == b.0) {
            let field = &record.fields[same_column[0].1];
            if !matches!(field.quality, Quality::Good | Quality::Missing) {
                doubts.extend([" ", &field.name, ":", field.quality.as_str()]);
            }
        }
        row.clear();
        add_source(row, record);
        add_setting(row, record);
        row.push(b',');
        cells::text(row, doubts.trim_start());
        let mut filled = 0;
        order.retain(|&(column, index)| {
            let is_taken = column < filled;
            if !is_taken {
                row.resize(row.len() + column + 1 - filled, b',');
                cells::value(row, &record.fields[index].value);
                filled = column + 1;
            }
            is_taken
        });
        let Some(spool) = &mut self.spool else { return self.end_row(filled) };
        let parts: [&[u8]; 3] = [&row.len().to_ne_bytes(), &filled.to_ne_bytes(), row];
        parts.into_iter().try_for_each(|part| spool.write_all(part)).map_err(in_spool)
    }

    fn end_row(&mut self, filled: usize) -> io::Result<()> {
        self.row.resize(self.row.len() + self.names.len().saturating_sub(filled), b',');
        self.row.push(b'\n');
        self.output.write_all(&self.row)
    }

    fn write_header(&mut self) -> io::Result<()> {
        self.row = HEADER.into();
        for name in &self.names {
            self.row.push(b',');
            cells::text(&mut self.row, name);
        }
        self.end_row(self.names.len())
    }
}

fn in_spool(error: io::Error) -> io::Error {
    io::Error::other(format!("temporary file in {}: {error}", std::env::temp_dir().display()))
}
