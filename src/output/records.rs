//! Writes decoded records.

use std::io::{self, BufWriter, Write};

use readout_decode::Record;

use super::{BUFFER_LEN, OutputFormat, cells, write_record_json};

const HEADER: &str =
    "platform,station,time,parameter,value,unit,quality,latitude,longitude,depth,kind\n";

/// Writes records as JSON lines, or as CSV with one row for each value. It buffers its output.
#[derive(Debug)]
pub struct RecordWriter<W: Write> {
    output: BufWriter<W>,
    is_json: bool,
    header: &'static str,
    rows: Vec<u8>,
    /// The cells that all of a record's rows share.
    shared: Vec<u8>,
}

impl<W: Write> RecordWriter<W> {
    /// Records have no raw form, so [`OutputFormat::Raw`] gives CSV.
    pub fn new(output: W, format: OutputFormat) -> Self {
        let is_json = format == OutputFormat::Jsonl;
        Self {
            output: BufWriter::with_capacity(BUFFER_LEN, output),
            is_json,
            header: if is_json { "" } else { HEADER },
            rows: Vec::new(),
            shared: Vec::new(),
        }
    }

    /// Leaves out the CSV header, for adding to a file that has one.
    #[must_use]
    pub fn without_header(self) -> Self {
        Self { header: "", ..self }
    }

    /// Writes one record.
    pub fn write(&mut self, record: &Record) -> io::Result<()> {
        self.rows.clear();
        self.rows.extend_from_slice(std::mem::take(&mut self.header).as_bytes());
        if self.is_json {
            write_record_json(&mut self.rows, record);
            self.rows.push(b'\n');
        } else {
            self.add_rows(record);
        }
        self.output.write_all(&self.rows)
    }

    /// Writes out what is buffered, and the CSV header even if no record came.
    pub fn flush(&mut self) -> io::Result<()> {
        self.output.write_all(std::mem::take(&mut self.header).as_bytes())?;
        self.output.flush()
    }

    /// What is written to. Flush first.
    pub fn get_ref(&self) -> &W {
        self.output.get_ref()
    }

    fn add_rows(&mut self, record: &Record) {
        let Self { rows, shared, .. } = self;
        shared.clear();
        add_source(shared, record);
        let split = shared.len();
        shared.push(b',');
        add_setting(shared, record);
        shared.push(b'\n');
        let (before, after) = shared.split_at(split);
        for field in &record.fields {
            rows.extend_from_slice(before);
            cells::text(rows, &field.name);
            rows.push(b',');
            cells::value(rows, &field.value);
            rows.push(b',');
            cells::text(rows, &field.unit);
            rows.push(b',');
            rows.extend_from_slice(field.quality.as_str().as_bytes());
            rows.extend_from_slice(after);
        }
    }
}

/// Appends `platform,station,time,`.
pub(super) fn add_source(row: &mut Vec<u8>, record: &Record) {
    for name in [&record.platform, &record.station] {
        cells::text(row, name);
        row.push(b',');
    }
    cells::optional(row, record.time);
}

/// Appends `latitude,longitude,depth,kind`.
pub(super) fn add_setting(row: &mut Vec<u8>, record: &Record) {
    cells::optional(row, record.position.map(|position| position.latitude));
    cells::optional(row, record.position.map(|position| position.longitude));
    cells::optional(row, record.depth);
    cells::text(row, &record.kind);
}
