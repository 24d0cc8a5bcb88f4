//! Writes findings as a `[[platform]]`, with a comment on each line that says what it rests on.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::iter::repeat_n;

use readout_proto::Message;
use readout_proto::text::counted;

use super::body::{Body, Front, Packing};
use super::findings::Findings;
use super::fit::fit;
use super::kinds::Scope;
use super::layout::{Layout, Series, duration, order_name};
use super::toml_text::TomlText;
use crate::settings::NumberType;

/// How many of a sensor's values its comment shows.
const SHOWN_VALUES: usize = 4;
/// Numbers that loggers send for a failed sensor.
const USUAL_MARKS: [f64; 7] = [-9999.0, -99999.0, 99999.0, -999.0, -7999.0, 131_071.0, -131_072.0];

/// Writes the lines that every entry starts with.
pub(super) fn start(message: &Message, scope: Scope, text: &mut TomlText) {
    text.line("[[platform]]");
    text.line(format_args!("id = {}", toml::Value::from(message.platform().as_str())));
    match scope {
        Scope::All => {}
        Scope::Channel(channel) => text
            .commented(format_args!("channel = {channel}"), "another kind of message comes here"),
        Scope::Group(group) => {
            text.commented(format_args!("group = {group}"), "the digit after the format's letter")
        }
    }
    text.commented(
        "draft = true",
        "values are suspect until you have checked them and removed this line",
    );
}

/// Writes the entry. Its doubts are returned for the caller to put above it.
pub(super) fn write(findings: &Findings<'_>, scope: Scope, text: &mut TomlText) -> Vec<String> {
    start(findings.newest().message, scope, text);
    let mut entry =
        Entry { findings, layout: &findings.layouts[0], text, doubts: findings.doubts.clone() };
    entry.format();
    entry.arrangement();
    entry.sensors();
    entry.doubts
}

struct Entry<'a> {
    findings: &'a Findings<'a>,
    layout: &'a Layout,
    text: &'a mut TomlText,
    doubts: Vec<String>,
}

impl Entry<'_> {
    fn set(&mut self, key: &str, value: impl Display, reason: impl Display) {
        self.text.commented(format_args!("{key} = {value}"), reason);
    }

    fn set_text(&mut self, key: &str, value: &str, reason: impl Display) {
        self.set(key, format_args!("\"{value}\""), reason);
    }

    fn front(&self) -> Front {
        self.findings.newest().front
    }

    fn format(&mut self) {
        let numbers = counted(self.findings.traffic.places(), "number");
        let reason = match self.front() {
            Front::SutronB { group } => format!("starts with B{group} and an age; then {numbers}"),
            Front::SutronD { group } => format!("starts with D{group} and a time; then {numbers}"),
            Front::Waterlog { is_by_row: true } => format!("starts with BST; then {numbers}"),
            Front::Waterlog { is_by_row: false } => format!("starts with BCT; then {numbers}"),
            Front::Packed => format!("{numbers} in pseudobinary, under no known header"),
            Front::Text => format!("{numbers} in plain text"),
            Front::Binary => format!("{numbers} in binary"),
        };
        self.set_text("format", self.front().format(), reason);
        let separators: BTreeSet<char> =
            self.findings.bodies.iter().flat_map(Body::separators).collect();
        if !separators.is_empty() {
            self.set_text(
                "separators",
                &String::from_iter(separators),
                "these stand between values",
            );
        }
        let has_no_header = matches!(self.front(), Front::Packed | Front::Binary);
        let Some(choice) = self.findings.packing.as_ref().filter(|_| has_no_header) else { return };
        let Packing { width, skip, .. } = choice.packing;
        self.set_text("number", &choice.packing.name(), choice.reason);
        if width != 3 && self.front() == Front::Packed {
            self.set("width", width, "it gives the smallest and smoothest numbers");
        }
        if skip > 0 {
            self.set("skip", skip, "the numbers make sense only from here on");
        }
        let rivals = choice.rivals.iter().take(4).map(|rival| {
            format!("\n- \"{}\" of {} bytes, with skip = {}", rival.name(), rival.width, rival.skip)
        });
        if !choice.rivals.is_empty() {
            let rivals: String = rivals.collect();
            self.doubts.push(format!("The bytes read about as well as:{rivals}"));
        }
    }

    /// The series whose count and interval most of the others share.
    fn usual(&self) -> &Series {
        let all = &self.layout.series;
        let alike =
            |it: &Series| all.iter().filter(|other| self.timing(other) == self.timing(it)).count();
        all.iter()
            .rev()
            .max_by_key(|it| (it.count() > 1, !self.layout.skips_rows(it), alike(it)))
            .unwrap_or(&all[0])
    }

    /// A series' count and interval. Where the traffic shows no interval, the commonest that fits.
    fn timing(&self, series: &Series) -> (usize, Option<i64>) {
        let period = self.findings.traffic.period();
        let guess = || self.findings.habits.guess_interval(series.count());
        let is_needed = series.count() > 1 && self.findings.clock.is_none();
        (series.count(), series.interval(period).or_else(|| is_needed.then(guess)))
    }

    /// How much better the layout fits than the best that `differs` from it, in words.
    fn against(&self, other: &str, differs: impl Fn(&Layout) -> bool) -> String {
        let rival = self.findings.layouts.iter().find(|layout| differs(layout));
        match rival.map_or(f64::MAX, |rival| rival.bits - self.layout.bits) {
            20.0.. => format!("{other} is ruled out"),
            bits @ super::doubts::DECISIVE_BITS.. => {
                format!("over {} to 1 against {other}", if bits < 10.0 { "30" } else { "1,000" })
            }
            _ => format!("not settled: {other} fits about as well"),
        }
    }

    fn arrangement(&mut self) {
        let (layout, usual) = (self.layout, self.usual().clone());
        let (count, interval) = self.timing(&usual);
        if let Some(clock) = self.findings.clock.or(self.findings.leading_clock) {
            let zone = format!("{:+03}:00", clock.hours_ahead);
            self.set_text("time-zone", &zone, "if its newest time is under an hour old when sent");
            self.doubts.push(format!(
                "The logger's clock is taken for UTC{zone}. If it follows daylight saving, or its \
                 values are older when sent, name its `time-zone`."
            ));
        }
        if self.findings.clock.is_some() {
            self.set("interleaved", true, "each row starts with a date and time");
            let rows = counted(count, "row");
            return self.set_text("count", "all", format_args!("{rows} in these messages"));
        }
        let runs = layout.series.iter().filter(|series| series.count() > 1).count();
        if runs > 1
            || layout.is_interleaved
            || self.findings.leading_clock.is_some()
            || self.front() == (Front::Waterlog { is_by_row: true })
        {
            let (this, other) = match layout.is_interleaved {
                true => ("the sensors take turns", "a run for each"),
                false => ("each sensor's values stand together", "taking turns"),
            };
            let odds = self.against(other, |rival| rival.is_interleaved != layout.is_interleaved);
            self.set("interleaved", layout.is_interleaved, format_args!("{this}; {odds}"));
        }
        if count > 1 {
            self.set("count", count, "values of a sensor in each message");
        }
        if let Some(interval) = interval {
            self.set_text("interval", &duration(interval), self.interval_reason(&usual));
        }
        if let Some(phase) = self.phase() {
            self.set_text("phase", &duration(phase), "the age in the header points here");
        }
        if runs > 0 {
            let odds = self.against("the other order", |rival| rival.order != layout.order);
            let reason = match (self.findings.traffic.period(), self.front().group()) {
                (Some(_), _) => &format!("judged by how messages join up; {odds}"),
                (None, Some(_)) => "Sutron's own",
                (None, None) => "a guess",
            };
            self.set_text("order", order_name(layout.order), reason);
        }
    }

    fn interval_reason(&self, series: &Series) -> String {
        let (Some(fresh), Some(period)) = (series.fresh, self.findings.traffic.period()) else {
            return "a guess".into();
        };
        let (new, period) = (counted(fresh, "new value"), duration(period));
        let dated = match self.front().group() {
            Some(_) => "the header dates the newest",
            None if self.findings.leading_clock.is_some() => "the clock dates the newest",
            None => "the newest is assumed to be at the last such mark",
        };
        format!("{new} every {period}; {dated}")
    }

    /// Seconds by which a Sutron logger measures after the marks of its shortest interval.
    fn phase(&self) -> Option<i64> {
        let body = self.findings.newest();
        let newest = body.minute_sent() - body.age()?;
        let intervals = || self.layout.series.iter().filter_map(|series| self.timing(series).1);
        let shortest = intervals().min().filter(|&shortest| Some(shortest) != intervals().max())?;
        Some(newest.rem_euclid(shortest)).filter(|&phase| phase > 0)
    }

    fn sensors(&mut self) {
        let (findings, layout) = (self.findings, self.layout);
        let usual = self.timing(self.usual());
        // In rows, what comes after the last is listed apart.
        let is_trailing = |series: &Series| layout.is_trailing(series);
        let (mut leading, mut listed, mut trailing) = (Vec::new(), Vec::new(), Vec::new());
        let labels_before =
            |place: usize| findings.traffic.labels.iter().filter(|&&it| it == place).count();
        let label = |keys: &str| (format!("skip = true{keys}"), "a label".to_owned());
        for column in findings.leading_clock.iter().flat_map(|clock| clock.columns()) {
            leading.push((format!("time = \"{column}\""), "dates the newest value".to_owned()));
        }
        for column in findings.clock.iter().flat_map(|clock| clock.columns()) {
            listed.push((format!("time = \"{column}\""), "dates the row".to_owned()));
        }
        for (number, series) in (1..).zip(&layout.series) {
            let (count, interval) = self.timing(series);
            let extent = if layout.skips_rows(series) {
                format!(", rows = {}", layout.slow_rows_from_1())
            } else if count != usual.0 && !is_trailing(series) {
                format!(", count = {count}")
            } else {
                String::new()
            };
            let mut keys = format!("name = \"sensor{number}\"{extent}");
            if let Some(interval) = interval.filter(|_| interval != usual.1 || is_trailing(series))
            {
                keys += &format!(", interval = \"{}\"", duration(interval));
            }
            let list = if is_trailing(series) { &mut trailing } else { &mut listed };
            let labels = series.places.iter().map(|&place| labels_before(place));
            let (in_every_row, at_most) =
                (labels.clone().min().unwrap_or(0), labels.max().unwrap_or(0));
            if layout.is_interleaved {
                list.extend(repeat_n(label(&extent), in_every_row));
                leading.extend(repeat_n(
                    label(""),
                    if number == 1 { at_most - in_every_row } else { 0 },
                ));
            } else {
                list.extend(repeat_n(label(", count = 1"), at_most));
            }
            list.push((keys, self.evidence(series)));
        }
        trailing.extend(repeat_n(label(""), labels_before(findings.traffic.places())));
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
                trailing.push((keys, comment.to_owned()));
            }
            (_, Front::SutronB { .. } | Front::SutronD { .. }) => {
                self.set("append", "[\"rest\"]", "more follows the numbers, and is not read");
            }
            (bytes, front) => {
                let byte = if front == Front::Binary { "number = \"u8\"" } else { "width = 1" };
                let keys = format!("skip = true, {byte}, count = \"all\"");
                trailing.push((keys, format!("{} left over", counted(bytes, "byte"))));
            }
        }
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
