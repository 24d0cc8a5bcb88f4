//! One station: how it is doing, and its readings in plots and a table.

use axum::Extension;
use axum::http::StatusCode;
use jiff::tz::TimeZone;
use maud::{Markup, html};
use readout_decode::Name;
use readout_decode::draft::raw_numbers;
use readout_proto::text::counted;
use readout_proto::{PlatformId, Timestamp};

use super::series::{Findings, MAX_POINTS, MAX_SERIES, Series};
use super::words::{count, local, prose, relative, sentence, span_of};
use super::{Frame, condition, plot, tile, value_table};
use crate::context::blocking;
use crate::health::{DEFAULT_DAYS, Fault as Lapse, Incident, Period, Row, State, Survey, period};
use crate::stations::{DAY, Place};
use crate::web::access::Visit;
use crate::web::fault::{Answer, Fault};
use crate::web::query::{self, Params};
use crate::web::stations::PERIOD_KEYS;

const PERIODS: [(i64, &str); 5] =
    [(1, "Day"), (2, "2 days"), (7, "Week"), (31, "Month"), (366, "Year")];
const ZONES: &str = "UTC America/New_York America/Chicago America/Denver America/Phoenix America/Los_Angeles \
                     America/Anchorage Pacific/Honolulu America/Halifax America/Sao_Paulo -05:00";
const MAX_STRIP_HOURS: i64 = 7 * 24;
const MAX_INCIDENTS: usize = 200;

/// The parts of the page that come from the station's health.
struct Health {
    title: String,
    heading: Markup,
    tiles: Markup,
    transmissions: Markup,
    last_heard: Option<i64>,
    sensors: Vec<Name>,
}

struct Page {
    id: PlatformId,
    /// Those that a link to this page keeps.
    params: Params,
    zone: TimeZone,
}

pub(in crate::web) async fn page(Extension(visit): Extension<Visit>) -> Answer {
    let id = query::platform(visit.params.one("platform")?.unwrap_or_default())?;
    let (asked, zone) = (visit.params.period()?, visit.params.time_zone()?);
    let skipped = visit.params.number("skip")?.unwrap_or(0);
    let turn = visit.turn().await?;
    let (own_id, own_zone) = (id.clone(), zone.clone());
    let health =
        visit.web.survey_one(&id, asked, move |it| Health::of(it, &own_id, &own_zone)).await?;
    let health = health.ok_or_else(|| {
        let text = format!(
            "there is no message from {id}, and no list has it; look for it among the stations"
        );
        Fault::new(StatusCode::NOT_FOUND, text)
    })?;
    // A page of empty plots would not show what a silent station said last.
    let has_dates = !visit.params.only(&["since", "until"]).0.is_empty();
    let shown = match health.last_heard.filter(|&last| last < asked.since && !has_dates) {
        Some(last) => {
            Period { since: last - (asked.end() - asked.since), until: Some(last + 1), ..asked }
        }
        None => asked,
    };
    let params = visit.params.only(&[&PERIOD_KEYS[..], &["platform", "sensor"]].concat());
    let (page, title, frame_zone) =
        (Page { id, params, zone }, health.title.clone(), visit.params.one("time-zone")?);
    let reader = visit.clone();
    let content = blocking(move || {
        let _turn = turn;
        let findings = Findings::gather(&reader, &page.id, shown, &health.sensors)?;
        Answer::Ok(html! {
            (health.heading)
            (page.period_chooser(asked))
            @if shown != asked { p.notice { "Nothing was heard in this period, so these are the days before the station's last message." } }
            (page.show(&findings, &health, shown, skipped))
        })
    });
    let frame =
        Frame { zone: frame_zone.unwrap_or("UTC"), ..Frame::new(&visit, &title, "/stations") };
    Ok(frame.respond(StatusCode::OK, content.await?))
}

impl Health {
    /// `None` if nothing at all is known of the station.
    fn of(survey: &Survey<'_>, id: &PlatformId, zone: &TimeZone) -> Option<Self> {
        let row = survey.row(id);
        (row.station.is_some() || row.report.last_heard.is_some()).then_some(())?;
        let title = if row.name().is_empty() { row.id.as_str() } else { row.name() };
        let problems = row.problems(zone).join(" ");
        let heading = html! {
            div.identity {
                h1 { (title) " " (condition::badge(&row)) }
                p {
                    @if !row.subtitle().is_empty() { span { (row.subtitle()) } " " }
                    @if !row.name().is_empty() { span.id { (row.id) } " " }
                    @for (kind, id) in row.station.iter().flat_map(|it| &it.other_ids) { span { (kind) " " (id) } " " }
                    @if let Some(place) = row.place() { (map_link(place)) }
                }
            }
            (condition::caveats(survey, zone))
            @if !problems.is_empty() {
                p.notice.bad[row.report.state < State::Late].warn[row.report.state >= State::Late && row.needs_attention()] { (problems) }
            }
        };
        Some(Self {
            title: title.to_owned(),
            heading,
            tiles: tiles(&row, survey.period, zone),
            transmissions: transmissions(&row, survey.period, zone),
            last_heard: row.report.last_heard,
            sensors: row.latest.readings.iter().map(|reading| reading.name.clone()).collect(),
        })
    }
}

/// Only a link: nothing is loaded from there.
fn map_link(Place { latitude, longitude }: Place) -> Markup {
    let url = format!(
        "https://www.openstreetmap.org/?mlat={latitude}&mlon={longitude}#map=13/{latitude}/{longitude}"
    );
    html! { a href=(url) rel="noreferrer" { "Map: " (format!("{latitude:.4}, {longitude:.4}")) } }
}

fn tiles(row: &Row<'_>, shown: Period, zone: &TimeZone) -> Markup {
    let (report, time) = (&row.report, |second: i64| Timestamp::from_second(second).ok());
    let (share, of_what) = condition::received(row);
    let is_assigned = row.station.is_some_and(|station| station.assignment.schedule.is_some());
    let schedule = html! {
        @if report.interval.is_some() { @if is_assigned { "as assigned" } @else { "as heard" } @if report.channel.is_some() { ", " } }
        @if let Some(channel) = report.channel { "channel " (channel) }
    };
    let at = |second: Option<i64>| {
        second.map(|it| local(it, zone, "%Y-%m-%d %H:%M")).unwrap_or_default()
    };
    html! {
        dl.tiles {
            (tile("Last heard", relative(report.last_heard.and_then(time), time(shown.now).unwrap_or_default()), at(report.last_heard)))
            (tile("Received", share, of_what))
            (tile("Battery", condition::battery(row), at(row.latest.battery.map(|(time, _)| time.as_second()))))
            (tile("Interval", report.interval.map_or("unknown".to_owned(), period), schedule))
        }
    }
}

fn transmissions(row: &Row<'_>, shown: Period, zone: &TimeZone) -> Markup {
    let hours = ((shown.end() - shown.since) / 3600).clamp(1, MAX_STRIP_HOURS);
    let at = |second: i64| local(second, zone, "%Y-%m-%d %H:%M:%S");
    let incident = |it: &Incident| match it.fault {
        Lapse::Missed if it.count > 1 => {
            format!("{} missed, the last at {}", it.count, at(it.last))
        }
        Lapse::WrongChannel => format!("on channel {}", it.channel),
        other => other.as_str().replace('-', " "),
    };
    let outages =
        row.outages.iter().map(|it| (it.start, format!("feed down until {}", at(it.end))));
    let mut events: Vec<_> =
        row.report.incidents.iter().map(|it| (it.first, incident(it))).chain(outages).collect();
    events.sort_by_key(|(time, _)| std::cmp::Reverse(*time));
    html! {
        section #transmissions {
            h2 { "Transmissions" span { "the last " (counted(hours, "hour")) } }
            (condition::strip(row, hours as usize))
            (condition::strip_legend())
            @if !events.is_empty() {
                details {
                    summary { "When things went wrong" }
                    ul.events { @for (time, what) in events.iter().take(MAX_INCIDENTS) { li { span.faint { (at(*time)) } " " (what) } } }
                    @if events.len() > MAX_INCIDENTS { p.faint { "And " (count(events.len() - MAX_INCIDENTS)) " earlier." } }
                }
            }
        }
    }
}

impl Page {
    fn period_chooser(&self, asked: Period) -> Markup {
        let typed = |name| self.params.all(name).next();
        let undated = self.params.clone().without("since").without("until");
        let has_dates = undated.0.len() < self.params.0.len();
        let days = typed("days").map_or(DEFAULT_DAYS, |_| (asked.end() - asked.since) / DAY);
        html! {
            div.chooser {
                nav.periods aria-label="Period" { @for (length, label) in PERIODS {
                    a href=(undated.clone().with("days", length).link("/station"))
                        aria-current=[(length == days && !has_dates).then_some("true")] { (label) }
                } }
                details open[has_dates] {
                    summary { "Other period or time zone" }
                    form action="/station" {
                        @for (name, value) in &self.params.only(&["platform", "sensor", "days"]).0 { input type="hidden" name=(name) value=(value); }
                        label { "From" input name="since" value=[typed("since")] placeholder=(local(asked.since, &self.zone, "%Y-%m-%d")); }
                        label { "Until" input name="until" value=[typed("until")] placeholder="now"; }
                        label { "Time zone" input name="time-zone" value=[typed("time-zone")] placeholder="UTC" list="zones" autocapitalize="off"; }
                        datalist #zones { @for zone in ZONES.split_whitespace() { option value=(zone); } }
                        button { "Show" }
                    }
                }
            }
        }
    }

    fn show(&self, findings: &Findings, health: &Health, shown: Period, skipped: usize) -> Markup {
        let chosen = self.params.all("sensor").next();
        let mut all: Vec<&Series> = findings.series.iter().collect();
        all.extend(Some(&findings.signal).filter(|signal| !signal.points.is_empty()));
        let first = all.iter().position(|series| Some(series.name.as_str()) == chosen);
        let first =
            first.or((!findings.series.is_empty()).then_some(0)).map(|index| all.remove(index));
        let plotted = Period { since: self.plot_start(findings, shown), ..shown };
        let time = |second: i64| Timestamp::from_second(second).unwrap_or_default();
        let own = Params::default().with("platform", &self.id);
        let download =
            self.params.only(&["platform", "time-zone"]).with("since", time(shown.since));
        let download =
            shown.until.into_iter().fold(download, |it, until| it.with("until", time(until)));
        html! {
            @for fault in &findings.faults { p.notice.bad { "Readings may be missing here. " (sentence(fault)) } }
            @if findings.is_cut_short {
                p.notice {
                    "Some readings are left out: this page takes " (MAX_SERIES) " parameters and " (count(MAX_POINTS))
                    " values at most. The download has them all."
                }
            }
            @if let Some(series) = first { (self.figure(series, plotted, true)) }
            (self.not_decoded(findings, health.last_heard.is_some(), shown))
            (health.tiles)
            (health.transmissions)
            @if !all.is_empty() { div.plots { @for series in all { (self.figure(series, plotted, false)) } } }
            @if !findings.series.is_empty() {
                section #values {
                    div.heading {
                        h2 { "Readings" }
                        p { "Download as CSV: "
                            a href=(download.clone().with("wide", true).link("/api/station")) download={ (self.id) ".csv" } { "a column for each sensor" } ", "
                            a href=(download.link("/api/station")) download={ (self.id) ".csv" } { "a row for each reading" }
                        }
                    }
                    (value_table::show(&findings.series, &self.zone, &self.params, skipped))
                }
            }
            p.faint { a href=(own.link("/messages")) { "Browse this station's messages" } "." }
        }
    }

    /// Unless a period was chosen, a new station's few readings are not squeezed into a corner.
    fn plot_start(&self, findings: &Findings, shown: Period) -> i64 {
        let firsts =
            findings.series.iter().chain([&findings.signal]).filter_map(|it| it.points.first());
        let first = firsts.map(|point| point.time).min();
        let first = first.filter(|_| self.params.only(&["since", "days"]).0.is_empty());
        first.map_or(shown.since, |first| first.min(shown.end() - DAY).max(shown.since))
    }

    /// Each kind of problem once, however many messages had it.
    fn not_decoded(&self, findings: &Findings, was_heard: bool, shown: Period) -> Markup {
        let numbers = findings.undecoded.as_ref().filter(|_| findings.series.is_empty());
        let numbers = numbers.and_then(|it| Some((it.transmitted(), raw_numbers(it)?)));
        html! {
            @if !findings.problems.is_empty() {
                section #undecoded {
                    h2 { @if findings.series.is_empty() { "No values yet" } @else { "Not all was decoded" } }
                    @for (problem, count) in &findings.problems {
                        p { (prose(&problem.reason)) " " span.faint { "(" (counted(*count, "message")) ")" } }
                    }
                    @if let Some((sent, numbers)) = numbers {
                        h3 { "The numbers in the message of " (local(sent.as_second(), &self.zone, "%Y-%m-%d %H:%M")) ", as sent" }
                        pre tabindex="0" { (numbers) }
                    }
                    @if findings.series.is_empty() {
                        p { code { "readout draft" } " proposes settings from the stored messages. Check them, and name their file under " code { "platforms" } "." }
                    }
                }
            } @else if findings.series.is_empty() && was_heard {
                p.notice { "No dated numbers " (span_of(shown, &self.zone)) "." }
            }
        }
    }

    fn figure(&self, series: &Series, shown: Period, is_large: bool) -> Markup {
        let latest =
            series.points.iter().rfind(|point| !point.is_doubtful).filter(|_| !series.has_depths);
        let enlarge = self.params.clone().with("sensor", &series.name).link("/station");
        // A station's clock may be a little ahead of ours.
        let end = series.points.last().map_or(i64::MIN, |point| point.time).min(shown.end() + DAY);
        html! {
            figure.large[is_large] {
                figcaption {
                    h2 {
                        @if is_large { (series.name) } @else { a href=(enlarge) title="Show this one large" { (series.name) } }
                        @if !series.unit.is_empty() { span { (series.unit) } }
                    }
                    @if let Some(point) = latest { p { b { (point.value) } span.faint { (local(point.time, &self.zone, " at %b %-d %H:%M")) } } }
                    @if series.has_depths { p.faint { "all depths" } }
                }
                (plot::series(series, shown.since..=shown.end().max(end), &self.zone, is_large))
            }
        }
    }
}
