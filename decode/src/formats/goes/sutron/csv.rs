//! Standard CSV, in which logs are downloaded: `04/02/2012,09:23:45,STAGE,20.50,ft,G`.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;
use jiff::civil::{Date, DateTime, Time};

use super::logged::{note_code_page, unless_failed};
use crate::format::Context;
use crate::formats::goes::body::{Body, body_format};
use crate::formats::goes::grouping::Kind;
use crate::formats::goes::readings::Readings;
use crate::formats::goes::scan::{Span, is_padding};
use crate::{Field, Number, Origin, Output, Problem, Quality, Value};

const BODY: Body = Body { name: "sutron-csv", starts, read };
body_format!(
    FORMAT,
    BODY,
    "Sutron standard CSV: date, time, label and value on each line",
    Log { read_large: read_in_pieces }
);

/// A large log is read in pieces of at least this many bytes, and of whole days.
const PIECE_LEN: usize = 64 << 10;
/// Past this a piece ends, within a day or even a line.
const MAX_PIECE_LEN: usize = 2 << 20;

/// What is left of a line. A spreadsheet may have changed the commas, and put cells in quotes.
#[derive(Clone, Copy)]
struct Cells<'a> {
    rest: Span<'a>,
    separator: u8,
}

impl<'a> Cells<'a> {
    /// The first comma, semicolon or tab ends the date, and so shows the separator.
    fn new(rest: Span<'a>) -> Self {
        let separator = memchr::memchr3(b',', b';', b'\t', rest.bytes).map(|at| rest.bytes[at]);
        Self { rest, separator: separator.unwrap_or(b',') }
    }

    fn take(&mut self) -> Span<'a> {
        let separator = self.separator;
        self.rest.take_while(|byte| is_padding(byte) && byte != separator);
        let quoted = self.rest.eat(b"\"").then(|| self.rest.take_until(b'"'));
        let plain = self.rest.take_until(separator);
        quoted.unwrap_or(plain).trim()
    }

    /// Whether there are only empty cells, with which spreadsheets fill out their rows.
    fn is_blank(self) -> bool {
        self.rest.bytes.iter().all(|&byte| byte == self.separator || is_padding(byte))
    }

    /// Where commas part no cells, they are decimal points.
    fn number(self, cell: Span<'_>) -> Option<Number> {
        let point = |&byte: &u8| if byte == b',' { b'.' } else { byte };
        let with_point = || Number::parse(cell.bytes.iter().map(point).collect::<Vec<_>>());
        let has_comma = || self.separator != b',' && cell.bytes.contains(&b',');
        Number::parse(cell.bytes).or_else(|| has_comma().then(with_point)?)
    }
}

fn starts(data: Span<'_>) -> bool {
    let start = data.skip(usize::from(data.starts_like(b"\"")));
    start.starts_like(b"99/99/9999") && {
        let mut cells = Cells::new(start);
        cells.take();
        cells.take().starts_like(b"99:99:99")
    }
}

fn is_dated(line: Span<'_>) -> bool {
    Cells::new(line).take().bytes.first().is_some_and(u8::is_ascii_digit)
}

fn read(data: Span<'_>, readings: &mut Readings<'_>) -> Result<(), Problem> {
    // A downloaded log opens with lines about the station.
    let is_heading =
        |&line: &Span<'_>| data.start < PIECE_LEN && !is_dated(line) && !line.is_garbled();
    let mut lines = data.lines().skip_while(is_heading).peekable();
    lines.peek().ok_or_else(|| data.is_not("Sutron CSV, whose lines start with mm/dd/yyyy"))?;
    note_code_page(data, readings);
    for line in lines.map(Cells::new).filter(|line| !line.is_blank()) {
        if let Err(problem) = read_line(line, readings) {
            readings.problem(problem);
        }
    }
    readings.doubt_shared_labels();
    Ok(())
}

/// Reads a log that is too large to hold.
fn read_in_pieces(
    file: &mut dyn BufRead,
    context: &Context<'_>,
    output: &mut dyn Output,
) -> io::Result<()> {
    let mut text = DecodeReaderBytesBuilder::new();
    let mut file = BufReader::new(text.utf8_passthru(true).strip_bom(true).build(file));
    // The time of the download says nothing about the clock months before it.
    let context = Context { origin: Origin { transmitted: None, ..context.origin }, ..*context };
    let (mut piece, mut start, mut last_line) = (Vec::new(), 0, 0);
    while !output.is_closed() {
        let line = piece.len();
        let is_end = file.by_ref().take(MAX_PIECE_LEN as u64).read_until(b'\n', &mut piece)? == 0;
        let date = |at: usize| Cells::new(Span { bytes: &piece[at..], start: 0 }).take().bytes;
        if is_end || line >= MAX_PIECE_LEN || line >= PIECE_LEN && date(line) != date(last_line) {
            let data = Span { bytes: &piece[..line], start };
            if !data.trim().is_empty() {
                Readings::collect(data.bytes, &context, output, |readings| read(data, readings));
            }
            piece.drain(..line);
            (start, last_line) = (start + line, 0);
        } else {
            last_line = line;
        }
        if is_end {
            break;
        }
    }
    Ok(())
}

fn read_line(mut line: Cells<'_>, readings: &mut Readings<'_>) -> Result<(), Problem> {
    if line.rest.is_garbled() && readings.is_damaged() {
        return Err(line.rest.is_not("free of parity errors"));
    }
    // The quote that opens a file has been taken for a flag byte, which leaves its partner.
    let (date, time) = (line.take().take_until(b'"'), line.take());
    let day = Date::strptime("%m/%d/%Y", date.bytes).ok().filter(|day| day.year() >= 1970);
    let day = day.ok_or_else(|| date.is_not("a date as mm/dd/yyyy"))?;
    let clock =
        Time::strptime("%H:%M:%S", time.bytes).map_err(|_| time.is_not("a time as hh:mm:ss"))?;
    let time = readings.logger_time(DateTime::from_parts(day, clock))?;
    loop {
        let (label, value) = (line.take(), line.take());
        if label.is_empty() {
            return Err(label.is_not("a label"));
        }
        // Two more cells are a unit and a quality, unless the second is the next label's value.
        let mut after = line;
        let (unit, quality) = (after.take(), after.take());
        let mut field = match line.number(value) {
            Some(number) => value.field(label.text(), number),
            None => value.number_field(label.text()),
        };
        if line.number(quality).is_none() {
            if line.number(unit).is_some() && quality.bytes != b"G" {
                return Err(unit.is_not("a unit: a value with a comma in it cannot be read"));
            }
            line = after;
            field.unit = unit.text();
            if !matches!(quality.bytes, b"" | b"G" | b"g") {
                field.doubt();
            }
        }
        add_field(time, field, value, label, readings);
        if line.is_blank() {
            return Ok(());
        }
    }
}

/// A label alone, or with a word for its value, is an event in the logger's life.
fn add_field(
    time: i64,
    field: Field,
    value: Span<'_>,
    label: Span<'_>,
    readings: &mut Readings<'_>,
) {
    let is_error = field.quality == Quality::Error;
    if value.is_empty() && field.unit.is_empty() {
        readings.add(Kind::Event, time, None, label.field("event", Value::Text(field.name)));
    } else if is_error && value.bytes.first().is_some_and(u8::is_ascii_alphabetic) {
        readings.add(Kind::Event, time, None, value.field(field.name, Value::Text(value.text())));
    } else {
        if is_error {
            readings.problem(value.is_not("a number"));
        }
        let sensor = readings.sensor(&field.name).or(readings.unlisted());
        readings.observe(time, sensor, unless_failed(field, sensor));
    }
}
