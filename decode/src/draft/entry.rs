//! Writes findings as a `[[platform]]`, with a comment on each line that says what it rests on.

use std::collections::BTreeSet;
use std::fmt::Display;

use readout_proto::Message;
use readout_proto::text::counted;

use super::body::{Body, Front, Packing};
use super::findings::Findings;
use super::kinds::Scope;
use super::layout::{Layout, Series, duration, order_name};
use super::toml_text::TomlText;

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
    entry.columns();
    entry.doubts
}

pub(super) struct Entry<'a> {
    pub findings: &'a Findings<'a>,
    pub layout: &'a Layout,
    pub text: &'a mut TomlText,
    doubts: Vec<String>,
}

impl Entry<'_> {
    pub fn set(&mut self, key: &str, value: impl Display, reason: impl Display) {
        self.text.commented(format_args!("{key} = {value}"), reason);
    }

    fn set_text(&mut self, key: &str, value: &str, reason: impl Display) {
        self.set(key, format_args!("\"{value}\""), reason);
    }

    pub fn front(&self) -> Front {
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
    pub fn usual(&self) -> &Series {
        let all = &self.layout.series;
        let alike =
            |it: &Series| all.iter().filter(|other| self.timing(other) == self.timing(it)).count();
        all.iter()
            .rev()
            .max_by_key(|it| (it.count() > 1, !self.layout.skips_rows(it), alike(it)))
            .unwrap_or(&all[0])
    }

    /// A series' count and interval. Where the traffic shows no interval, the commonest that fits.
    pub fn timing(&self, series: &Series) -> (usize, Option<i64>) {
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
            if !clock.has_date() {
                self.doubts
                    .push("No date is read, so each time is taken to be under a day old.".into());
            }
            self.doubts.push(format!(
                "The logger's clock is taken for UTC{zone}. If it follows daylight saving, or its \
                 values are older when sent, name its `time-zone`."
            ));
        }
        if self.findings.clock.is_some() {
            self.set("interleaved", true, "each row starts with its time");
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
}
