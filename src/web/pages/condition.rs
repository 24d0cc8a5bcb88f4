//! A station's health as the list and its own page both show it.

use std::fmt::Write;

use jiff::tz::TimeZone;
use maud::{Markup, html};

use super::words::sentence;
use crate::health::{Hour, Row, State, Survey};

const HOURS: [(Hour, &str, &str); 4] = [
    (Hour::Heard, "heard", "heard"),
    (Hour::Faulty, "doubtful", "with a fault"),
    (Hour::Missed, "missed", "missed"),
    (Hour::Outage, "outage", "feed down"),
];

/// Why the stations may look other than they are.
pub(super) fn caveats(survey: &Survey<'_>, zone: &TimeZone) -> Markup {
    html! {
        @for fault in survey.faults() { p.notice.bad { "Messages may be missing here. " (sentence(&fault)) } }
        @if let Some(problem) = survey.feed_problem(zone) { p.notice.warn { (problem) } }
    }
}

/// Nothing for a station that is well.
pub(super) fn badge(row: &Row<'_>) -> Markup {
    html! {
        @match row.report.state {
            State::Silent => span.badge.bad { "silent" },
            State::NeverHeard => span.badge.bad { "never heard" },
            State::Late => span.badge.warn { "late" },
            State::Ok => @if row.latest.is_battery_low() { span.badge.warn { "low battery" } },
        }
    }
}

pub(super) fn battery(row: &Row<'_>) -> Markup {
    html! {
        @if let Some(volts) = row.latest.volts_to_show() { span.bad[row.latest.is_battery_low()] { (volts) " V" } }
        @else { span.faint { "–" } }
    }
}

/// The share, and what it is a share of.
pub(super) fn received(row: &Row<'_>) -> (Markup, String) {
    let report = &row.report;
    match report.percent_received().zip(report.expected()) {
        Some((percent, expected)) => (
            html! { span.warn[percent < 90] { (percent) "%" } },
            format!("{} of {expected}", report.received),
        ),
        None if report.last_heard.is_none() => (html! { span.faint { "–" } }, String::new()),
        None if report.interval.is_some() => (html! { (report.received) }, "none was due".into()),
        None => (html! { (report.received) }, "no schedule".into()),
    }
}

/// One mark for each of the last hours.
pub(super) fn strip(row: &Row<'_>, count: usize) -> Markup {
    let hours = row.hours(count);
    let path = |kind: Hour| {
        let mut path = String::new();
        for (index, _) in hours.iter().enumerate().filter(|(_, hour)| **hour == kind) {
            // A missed hour differs in shape too, for those who cannot tell the colours apart.
            let _ = write!(path, "M{index}.5 {}V4", if kind == Hour::Missed { 2 } else { 0 });
        }
        path
    };
    let tally =
        HOURS.map(|(kind, _, words)| (hours.iter().filter(|&&hour| hour == kind).count(), words));
    let tally: Vec<String> = tally
        .iter()
        .filter(|it| it.0 > 0)
        .map(|(count, words)| format!("{count} {words}"))
        .collect();
    html! {
        svg.strip role="img" viewBox={ "0 0 " (count) " 4" } preserveAspectRatio="none" {
            title { "Of " (count) " hours: " @if tally.is_empty() { "nothing heard" } (tally.join(", ")) }
            path.idle d=(path(Hour::NothingDue)) {}
            @for (kind, class, _) in HOURS { @if hours.contains(&kind) { path class=(class) d=(path(kind)) {} } }
        }
    }
}

pub(super) fn strip_legend() -> Markup {
    html! { p.legend { "Each mark is an hour:" @for (_, class, words) in HOURS { span class=(class) { (words) } } } }
}
