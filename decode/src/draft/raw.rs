//! Lays out the numbers of a message that has no settings, so that a person can see its pattern.

use std::fmt::Write;

use readout_proto::Message;
use readout_proto::text::counted;

use super::body::{Body, Cell, Front, Packing};
use super::findings::Findings;
use super::layout::Layout;
use super::proposal::is_other_format;
use crate::Decoder;
use crate::settings::NumberType;

/// The most numbers on one line.
const LINE_NUMBERS: usize = 16;

/// The message's numbers in each reading that fits, as lines of text in columns. `None` if it does
/// not look like a table.
pub fn raw_numbers(message: &Message) -> Option<String> {
    let body = Body::of(message)?;
    (!is_other_format(&Decoder::default().decode(message), Some(&body))).then_some(())?;
    let findings = Findings::of(vec![body])?;
    let (body, lines) = (findings.newest(), lines(&findings));
    let numbers = counted(findings.cells.len(), "number");
    let Some(choice) = &findings.packing else {
        return Some(format!("{numbers} in plain text:\n{}", table(&findings.cells, &lines)));
    };
    let mut packings = vec![choice.packing];
    packings.extend(choice.rivals.iter().take(2));
    if body.front == Front::Packed {
        let others = [NumberType::Signed, NumberType::SignMagnitude, NumberType::Unsigned];
        packings.extend(others.map(|number| Packing { number, ..choice.packing }));
    }
    let (mut text, mut shown) = (String::new(), Vec::new());
    for packing in packings {
        let is_aligned =
            (packing.width, packing.skip) == (choice.packing.width, choice.packing.skip);
        let cells = body.unpack(packing, if is_aligned { choice.count } else { usize::MAX });
        let values: Vec<_> = cells.iter().map(|cell| cell.value.clone()).collect();
        let (Some(first), false) = (cells.first(), shown.contains(&values)) else { continue };
        let one_line = [(0..cells.len()).collect()];
        let table = table(&cells, if is_aligned { &lines } else { &one_line });
        let (numbers, start) = (counted(cells.len(), "number"), first.bytes.start);
        let (width, name) = (packing.width, packing.name());
        let _ =
            write!(text, "{numbers} of {width} bytes from byte {start}, read as {name}:\n{table}");
        shown.push(values);
    }
    if choice.trailing > 0 {
        let _ = writeln!(text, "and {} left over", counted(choice.trailing, "byte"));
    }
    Some(text)
}

/// The places on each line: the text's own lines, or else the likeliest rows or runs.
fn lines(findings: &Findings<'_>) -> Vec<Vec<usize>> {
    let Layout { series, is_interleaved, .. } = &findings.layouts[0];
    let traffic = &findings.traffic;
    let starts_line = |place: usize| match findings.clock {
        _ if !traffic.lines.is_empty() => traffic.starts_line(place),
        Some(clock) => place.is_multiple_of(clock.width),
        None if *is_interleaved => {
            series[0].places.contains(&place) || series.iter().any(|it| it.places == [place])
        }
        // Sensors with one value share a line.
        None => series
            .iter()
            .filter(|it| it.count() > 1)
            .any(|it| it.places.contains(&place) != it.places.contains(&(place - 1))),
    };
    let places: Vec<usize> = (0..traffic.places()).collect();
    places.chunk_by(|_, &next| !starts_line(next)).map(<[usize]>::to_vec).collect()
}

fn table(cells: &[Cell], lines: &[Vec<usize>]) -> String {
    let words: Vec<String> = cells.iter().map(Cell::to_string).collect();
    let width = words.iter().map(String::len).max().unwrap_or(0);
    let mut text = String::new();
    for line in lines {
        for (index, part) in line.chunks(LINE_NUMBERS).enumerate() {
            text += if index == 0 { " " } else { "   " };
            part.iter().for_each(|&place| text += &format!(" {:>width$}", words[place]));
            text.push('\n');
        }
    }
    text
}
