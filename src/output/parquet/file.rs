//! A Parquet file, whose row groups are encoded on another thread.

use std::io;
use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, TimeUnit, Type as Physical, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;

use super::cells::{CellType, Cells};
use crate::output::Stream;
use crate::output::background::Background;

/// One row group is filled while another is encoded, so memory peaks at about twice this.
const GROUP_BYTES: usize = 16 << 20;
const GROUP_ROWS: usize = 1 << 19;

pub(super) struct ParquetFile {
    /// Add as many rows to each, and then call [`Self::end_rows`].
    pub columns: Vec<Cells>,
    rows: usize,
    encoder: Background<SerializedFileWriter<Stream>>,
}

impl ParquetFile {
    pub fn new(output: Stream, columns: &[(&str, CellType)]) -> io::Result<Self> {
        let encoder = Background::new(open(output, columns).map_err(unwrapped)?);
        let columns = columns.iter().map(|&(_, kind)| Cells::new(kind)).collect();
        Ok(Self { columns, rows: 0, encoder })
    }

    pub fn end_rows(&mut self, count: usize) -> io::Result<()> {
        self.rows += count;
        let bytes: usize = self.columns.iter().map(Cells::bytes).sum();
        if self.rows < GROUP_ROWS && bytes < GROUP_BYTES { Ok(()) } else { self.end_group() }
    }

    fn end_group(&mut self) -> io::Result<()> {
        let emptied = self.columns.iter().map(|cells| Cells::new(cells.kind)).collect();
        let columns = std::mem::replace(&mut self.columns, emptied);
        self.rows = 0;
        self.encoder.start(|file| write_group(file, columns).map_err(unwrapped))
    }

    pub fn finish(&mut self) -> io::Result<()> {
        if self.rows > 0 {
            self.end_group()?;
        }
        self.encoder.finish()?.close().map(drop).map_err(unwrapped)
    }
}

fn open(
    output: Stream,
    columns: &[(&str, CellType)],
) -> Result<SerializedFileWriter<Stream>, ParquetError> {
    let mut properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(ZstdLevel::default()))
        .set_statistics_enabled(EnabledStatistics::None)
        .set_offset_index_disabled(true);
    // These let a reader pass over the row groups of other stations and periods.
    for name in ["platform", "time"] {
        properties =
            properties.set_column_statistics_enabled(name.into(), EnabledStatistics::Chunk);
    }
    let field = |&(name, kind): &(&str, CellType)| {
        let (physical, logical) = match kind {
            CellType::Text => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
            CellType::Number => (Physical::DOUBLE, None),
            CellType::Time => {
                (Physical::INT64, Some(LogicalType::timestamp(true, TimeUnit::MICROS)))
            }
        };
        let builder = Type::primitive_type_builder(name, physical).with_logical_type(logical);
        builder.with_repetition(Repetition::OPTIONAL).build().map(Arc::new)
    };
    let fields = columns.iter().map(field).collect::<Result<_, _>>()?;
    let schema = Type::group_type_builder("values").with_fields(fields).build()?;
    SerializedFileWriter::new(output, schema.into(), properties.build().into())
}

fn write_group(
    file: &mut SerializedFileWriter<Stream>,
    columns: Vec<Cells>,
) -> Result<(), ParquetError> {
    let mut group = file.next_row_group()?;
    for cells in columns {
        let Some(mut column) = group.next_column()? else { break };
        cells.write(&mut column)?;
        column.close()?;
    }
    group.close().map(drop)
}

/// A closed pipe must still be known for one.
fn unwrapped(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => cause.downcast().map_or_else(io::Error::other, |it| *it),
        error => io::Error::other(error),
    }
}
