//! One column of a row group, kept as runs of equal cells, since most columns hardly vary.

use std::collections::HashMap;

use jiff::Timestamp;
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::writer::SerializedColumnWriter;
use readout_decode::{Name, Number};

/// How many rows are handed to the encoder at once.
const BATCH_ROWS: usize = 1024;
const NULL: u32 = u32::MAX;
/// Roughly the memory that a distinct text takes beside its bytes.
const TEXT_OVERHEAD: usize = 96;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum CellType {
    Text,
    Number,
    Time,
}

struct Run {
    /// A place in the values of the column's type, or [`NULL`].
    value: u32,
    rows: u32,
}

/// Each method adds one cell for a number of `rows`. Only the values of its type are used.
pub(super) struct Cells {
    pub kind: CellType,
    runs: Vec<Run>,
    numbers: Vec<f64>,
    times: Vec<i64>,
    texts: Vec<Name>,
    text_places: HashMap<Name, u32, foldhash::fast::RandomState>,
    text_bytes: usize,
}

impl Cells {
    pub fn new(kind: CellType) -> Self {
        let (runs, numbers, times, texts, text_places) = Default::default();
        Self { kind, runs, numbers, times, texts, text_places, text_bytes: 0 }
    }

    /// Roughly the memory that it takes.
    pub fn bytes(&self) -> usize {
        let values = size_of_val(&self.numbers[..]) + size_of_val(&self.times[..]);
        size_of_val(&self.runs[..]) + values + self.text_bytes
    }

    #[inline]
    fn add(&mut self, value: u32, rows: u32) {
        match self.runs.last_mut() {
            Some(last) if last.value == value => last.rows += rows,
            _ => self.runs.push(Run { value, rows }),
        }
    }

    pub fn null(&mut self, rows: u32) {
        self.add(NULL, rows);
    }

    /// Empty text is null, as it is to a reader of CSV.
    #[inline]
    pub fn text(&mut self, text: &str, rows: u32) {
        let place = if text.is_empty() { NULL } else { self.place_of(text) };
        self.add(place, rows);
    }

    fn place_of(&mut self, text: &str) -> u32 {
        let last = self.runs.last().map_or(NULL, |run| run.value);
        if self.texts.get(last as usize).is_some_and(|it| it == text) {
            return last;
        }
        self.text_places.get(text).copied().unwrap_or_else(|| {
            let (place, text) = (self.texts.len() as u32, Name::from(text));
            self.text_bytes += TEXT_OVERHEAD + text.len();
            self.text_places.insert(text.clone(), place);
            self.texts.push(text);
            place
        })
    }

    #[inline]
    pub fn number(&mut self, number: Option<Number>, rows: u32) {
        let Some(number) = number else { return self.null(rows) };
        self.runs.push(Run { value: self.numbers.len() as u32, rows });
        self.numbers.push(number.to_f64());
    }

    pub fn time(&mut self, time: Option<Timestamp>, rows: u32) {
        let Some(time) = time else { return self.null(rows) };
        self.runs.push(Run { value: self.times.len() as u32, rows });
        self.times.push(time.as_microsecond());
    }

    pub fn write(self, column: &mut SerializedColumnWriter<'_>) -> Result<(), ParquetError> {
        match self.kind {
            CellType::Number => write_runs::<DoubleType>(&self.runs, &self.numbers, column),
            CellType::Time => write_runs::<Int64Type>(&self.runs, &self.times, column),
            CellType::Text => {
                let texts: Vec<_> = self.texts.iter().map(|it| ByteArray::from(&**it)).collect();
                write_runs::<ByteArrayType>(&self.runs, &texts, column)
            }
        }
    }
}

fn write_runs<T: DataType>(
    runs: &[Run],
    values: &[T::T],
    column: &mut SerializedColumnWriter<'_>,
) -> Result<(), ParquetError> {
    let (column, mut levels) = (column.typed::<T>(), Vec::with_capacity(BATCH_ROWS));
    // A cell that is as in the last batch stays, which spares text the counting of references.
    let (mut batch, mut places) = (vec![T::T::default(); BATCH_ROWS], [NULL; BATCH_ROWS]);
    let mut filled = 0;
    for run in runs {
        let mut left = run.rows as usize;
        while left > 0 {
            let rows = left.min(BATCH_ROWS - levels.len());
            left -= rows;
            levels.resize(levels.len() + rows, i16::from(run.value != NULL));
            if let Some(value) = values.get(run.value as usize) {
                for (cell, place) in batch[filled..][..rows].iter_mut().zip(&mut places[filled..]) {
                    if std::mem::replace(place, run.value) != run.value {
                        cell.clone_from(value);
                    }
                }
                filled += rows;
            }
            if levels.len() == BATCH_ROWS {
                column.write_batch(&batch[..filled], Some(&levels), None)?;
                levels.clear();
                filled = 0;
            }
        }
    }
    column.write_batch(&batch[..filled], Some(&levels), None).map(drop)
}
