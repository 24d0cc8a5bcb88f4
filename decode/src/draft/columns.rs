//! Writes an entry's lists of columns: its sensors, and the labels and times among them.

use readout_proto::text::counted;

use super::body::Front;
use super::entry::Entry;
use super::findings::Findings;
use super::fit::fit;
use super::layout::{Series, duration};
use super::traffic::Label;
use crate::settings::NumberType;

/// How many of a sensor's values its comment shows.
const SHOWN_VALUES: usize = 4;
/// Numbers that loggers send for a failed sensor.
const USUAL_MARKS: [f64; 7] = [-9999.0, -99999.0, 99999.0, -999.0, -7999.0, 131_071.0, -131_072.0];

/// A column's keys, and its comment.
type Line = (String, String);

struct Column {
    line: Line,
    /// In the order sent.
    places: Vec<usize>,
    /// Its `count` or `rows`, if it needs one of its own.
    extent: String,
}

impl Entry<'_> {
    pub(super) fn columns(&mut self) {
        let (findings, layout) = (self.findings, self.layout);
        let labels = |place: usize| labels_before(&findings.traffic.labels, place);
        let (mut leading, mut listed, mut trailing) = (Vec::new(), Vec::new(), Vec::new());
        for (index, name) in findings.leading_clock.iter().flat_map(|it| it.names()).enumerate() {
            leading.extend(skips(labels_before(&findings.clock_labels, index), ""));
            leading.push((format!("time = \"{name}\""), "dates the newest value".to_owned()));
        }
        let (after, sensors): (Vec<_>, _) =
            (1..).zip(&layout.series).partition(|it| layout.is_trailing(it.1));
        let sensor = |(number, series)| self.sensor(number, series);
        let columns: Vec<Column> =
            self.row_clock().into_iter().chain(sensors.into_iter().map(sensor)).collect();
        // Labels between two rows end the one, as far as the first row does not start with them.
        let mut row_end: &[Label] = &[];
        for (index, Column { line, places, extent }) in columns.into_iter().enumerate() {
            let first = labels(places[0]);
            if !layout.is_interleaved {
                listed.extend(skips(first, ", count = 1"));
            } else if let (0, Some(&second)) = (index, places.get(1)) {
                let (between, own) = (labels(second), first.len().min(labels(second).len()));
                row_end = &between[..between.len() - own];
                leading.extend(skips(&first[..first.len() - own], ""));
                listed.extend(skips(&first[first.len() - own..], &extent));
            } else {
                listed.extend(skips(first, &extent));
            }
            listed.push(line);
        }
        listed.extend(skips(row_end, ""));
        for (number, series) in after {
            trailing.extend(skips(labels(series.places[0]), ""));
            trailing.push(self.sensor(number, series).line);
        }
        trailing.extend(skips(labels(findings.traffic.places()), ""));
        trailing.drain(..row_end.len().min(trailing.len()));
        trailing.extend(self.left_over());
        let scale = findings
            .number_type()
            .is_some_and(|number| !matches!(number, NumberType::Fp2 | NumberType::Float));
        self.text.comment(match scale {
            true => "Give each sensor its `name`, `unit` and `scale`. Its numbers are shown as sent, newest first.",
            false => "Give each sensor its `name` and `unit`. Its values are shown newest first.",
        });
        self.text.list("leading", &leading);
        self.text.list("sensors", &listed);
        self.text.list("trailing", &trailing);
    }

    fn row_clock(&self) -> Vec<Column> {
        let Some(clock) = self.findings.clock else { return Vec::new() };
        let column = |(first, name)| Column {
            line: (format!("time = \"{name}\""), "dates the row".to_owned()),
            places: (first..self.findings.traffic.places()).step_by(clock.width).collect(),
            extent: String::new(),
        };
        clock.names().enumerate().map(column).collect()
    }

    fn sensor(&self, number: usize, series: &Series) -> Column {
        let (usual, (count, interval)) = (self.timing(self.usual()), self.timing(series));
        let is_trailing = self.layout.is_trailing(series);
        let extent = if self.layout.skips_rows(series) {
            format!(", rows = {}", self.layout.slow_rows_from_1())
        } else if count != usual.0 && !is_trailing {
            format!(", count = {count}")
        } else {
            String::new()
        };
        let mut keys = format!("name = \"sensor{number}\"{extent}");
        if let Some(interval) = interval.filter(|_| interval != usual.1 || is_trailing) {
            keys += &format!(", interval = \"{}\"", duration(interval));
        }
        let mut places = series.places.clone();
        places.sort_unstable();
        Column { line: (keys, self.evidence(series)), places, extent }
    }

    /// Accounts for the bytes after the last number, with a column if they need one.
    fn left_over(&mut self) -> Option<Line> {
        let (findings, layout) = (self.findings, self.layout);
        match (findings.packing.as_ref().map_or(0, |choice| choice.trailing), self.front()) {
            (0, _) => {}
            (1, Front::SutronB { .. } | Front::SutronD { .. }) => {
                self.text
                    .comment("The last byte is the transmitter's battery, which needs no line.");
            }
            (1, front @ (Front::Waterlog { .. } | Front::Packed)) => {
                let number = layout.series.len() + 1;
                let mut keys =
                    format!("name = \"sensor{number}\", width = 1, number = \"unsigned\"");
                if let Some(period) = findings.traffic.period().filter(|_| findings.clock.is_none())
                {
                    keys += &format!(", interval = \"{}\"", duration(period));
                }
                let comment = match front {
                    Front::Packed => "one byte left over, often the battery",
                    _ => "the battery: in volts, WaterLOG gives scale = 0.3124, offset = 0.311",
                };
                return Some((keys, comment.to_owned()));
            }
            (_, Front::SutronB { .. } | Front::SutronD { .. }) => {
                self.set("append", "[\"rest\"]", "more follows the numbers, and is not read");
            }
            (bytes, front) => {
                let byte = if front == Front::Binary { "number = \"u8\"" } else { "width = 1" };
                let keys = format!("skip = true, {byte}, count = \"all\"");
                return Some((keys, format!("{} left over", counted(bytes, "byte"))));
            }
        }
        None
    }

    /// A few of the series' values, and what ties them together.
    fn evidence(&self, series: &Series) -> String {
        let Findings { traffic, cells, .. } = self.findings;
        let shown = series.places.iter().take(SHOWN_VALUES).map(|&place| cells[place].to_string());
        let mut text = shown.collect::<Vec<_>>().join(" ");
        let values = || series.places.iter().flat_map(|&place| traffic.column(place)).flatten();
        let fit = fit(traffic, &series.places, series.fresh, f64::MAX);
        match (values().reduce(f64::min), values().reduce(f64::max)) {
            (Some(low), Some(high)) if low < high => text += &format!("; from {low} to {high}"),
            _ if traffic.messages.len() == 1 => {}
            (Some(_), _) => text += "; never changes",
            _ => text += "; always missing",
        }
        if let Some(mark) = USUAL_MARKS.iter().find(|mark| values().any(|value| value == **mark)) {
            text += &format!("; if {mark} is no reading, add missing = [{mark}]");
        }
        text + &match series.fresh.filter(|_| traffic.period().is_some()) {
            None => String::new(),
            Some(_) if series.count() == 1 => "; one a message, at a time that is assumed".into(),
            Some(_) if fit.changes == 0 => "; so it is timed like its neighbours".into(),
            Some(_) if fit.repeats > 0 => {
                format!("; {} sent again, alike", counted(fit.repeats, "value"))
            }
            Some(_) => "; runs on smoothly, with no repeats".into(),
        }
    }
}

fn labels_before(labels: &[Label], place: usize) -> &[Label] {
    let from = |place: usize| labels.partition_point(|label| label.before < place);
    &labels[from(place)..from(place + 1)]
}

fn skips(labels: &[Label], keys: &str) -> Vec<Line> {
    let skip = |label: &Label| (format!("skip = true{keys}"), format!("a label: {}", label.text));
    labels.iter().map(skip).collect()
}
