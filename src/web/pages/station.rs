//! One station: when it was heard, what it missed, and a plot of each parameter.

use std::ops::RangeInclusive;

use axum::Extension;
use axum::http::StatusCode;
use maud::{Markup, html};
use readout_decode::{Name, Number, Position};
use readout_proto::{Criteria, Layout, Message, MessageType, PlatformId, Timestamp};

use super::messages::downloads;
use super::series::{MAX_POINTS, MAX_SERIES, Parameters, Point, Series};
use super::words::{count, period, relative, sentence};
use super::{Frame, plot, tile};
use crate::web::access::Visit;
use crate::web::decoding::Decoding;
use crate::web::fault::{Answer, Fault};
use crate::web::query::{self, Params};
use crate::web::rhythm::Rhythm;
use crate::web::scan::{self, Piece, Turn};

const DAY: i64 = 86_400;
const PERIODS: [(i64, &str); 4] = [(1, "1 day"), (2, "2 days"), (7, "7 days"), (31, "31 days")];
/// Messages for one page, and about how many bytes they may have together.
const MAX_MESSAGES: (usize, usize) = (10_000, 4 << 20);

/// What a station's messages in a period say.
#[derive(Default)]
struct Findings {
    name: Name,
    position: Option<Position>,
    parameters: Parameters,
    signal: Series,
    /// Of the transmissions that may follow a schedule.
    times: Vec<i64>,
    last: Option<Message>,
    heard: usize,
    with_errors: usize,
    /// The latest reason that something gave no values.
    problem: Option<String>,
    is_cut_short: bool,
}

pub(in crate::web) async fn page(Extension(visit): Extension<Visit>) -> Answer {
    let id = query::platform(visit.params.one("platform")?.unwrap_or_default())?;
    let days = visit.params.number("days")?.unwrap_or(2);
    if !(1..=31).contains(&days) {
        return Err(Fault::bad_request("days must be from 1 to 31"));
    }
    let (now, mut turn) = (Timestamp::now(), visit.turn().await?);
    let Some((piece, shown)) = find(&visit, &id, days, &turn).await? else {
        let text = format!("the archive has no message from {id}; look for it among the stations");
        return Err(Fault::new(StatusCode::NOT_FOUND, text));
    };
    turn.renew();
    let title = id.to_string();
    let content = visit.decoding(move |decoding| {
        let findings = Findings::gather(piece, &shown, decoding, &turn)?;
        Ok(findings.show(&id, days, &shown, now))
    });
    Ok(Frame::new(&title, "/stations").respond(StatusCode::OK, content.await?))
}

/// The messages of the last days, or if there are none, of the days before the station fell silent.
async fn find(
    visit: &Visit,
    id: &PlatformId,
    days: i64,
    turn: &Turn,
) -> Answer<Option<(Piece, RangeInclusive<i64>)>> {
    let mut criteria = Criteria::default();
    (criteria.addresses, criteria.status_messages) =
        (vec![id.clone()], readout_proto::criteria::Switch::Reject);
    let (archive, mut filter) = (&visit.context().archive, visit.history_filter(&criteria).await?);
    let mut end = Timestamp::now().as_second();
    filter.transmitted = end - days * DAY..=i64::MAX;
    let mut piece = scan::newest(archive, &filter, u64::MAX, MAX_MESSAGES, turn).await?;
    if piece.messages.is_empty() {
        filter.transmitted = i64::MIN..=i64::MAX;
        piece = scan::newest(archive, &filter, u64::MAX, MAX_MESSAGES, turn).await?;
        match piece.messages.iter().map(|(_, message)| message.transmitted().as_second()).max() {
            Some(last) => end = last,
            None if piece.has_more => {
                return Err(Fault::busy("the search took too long; try again"));
            }
            None => return Ok(None),
        }
        let before = piece.messages.len();
        piece.messages.retain(|(_, message)| message.transmitted().as_second() >= end - days * DAY);
        piece.has_more &= piece.messages.len() == before;
    }
    let latest = piece.messages.iter().map(|(_, message)| message.transmitted().as_second()).max();
    Ok(Some((piece, end - days * DAY..=end.max(latest.unwrap_or(end)))))
}

impl Findings {
    fn gather(
        piece: Piece,
        shown: &RangeInclusive<i64>,
        decoding: &mut Decoding,
        turn: &Turn,
    ) -> Answer<Self> {
        let mut findings = Self { is_cut_short: piece.has_more, ..Self::default() };
        for (sequence, message) in piece.messages {
            if turn.is_over() {
                findings.is_cut_short = true;
            } else {
                let decoded = decoding.decode(sequence, &message)?;
                for record in &decoded.records {
                    findings.parameters.add(record, shown);
                    findings.position = record.position.or(findings.position);
                    findings.name = record.station.clone();
                }
                findings.problem =
                    decoded.problems.into_iter().next().map(|it| it.reason).or(findings.problem);
            }
            findings.note(message);
        }
        findings.times.sort_unstable();
        findings
            .parameters
            .series
            .values_mut()
            .chain([&mut findings.signal])
            .for_each(Series::tidy);
        Ok(findings)
    }

    fn note(&mut self, message: Message) {
        let time = message.transmitted().as_second();
        self.heard += 1;
        self.with_errors += usize::from(message.code() == '?');
        if message.flags.message_type() != MessageType::GoesRandom {
            self.times.push(time);
        }
        let signal =
            signal_strength(&message).map(|value| Point { time, value, is_doubtful: false });
        self.signal.points.extend(signal);
        if self.last.as_ref().is_none_or(|last| last.transmitted() <= message.transmitted()) {
            self.last = Some(message);
        }
    }

    fn show(
        &self,
        id: &PlatformId,
        days: i64,
        shown: &RangeInclusive<i64>,
        now: Timestamp,
    ) -> Markup {
        let own = Params::default().with("platform", id);
        let start = Timestamp::from_second(*shown.start()).unwrap_or_default();
        let is_past = *shown.end() < now.as_second() - days * DAY;
        html! {
            div.heading {
                h1 { span.id { (id) } " " span.name { (self.name) } }
                nav.periods aria-label="Period" { @for (length, label) in PERIODS {
                    a href=(own.clone().with("days", length).link("/station")) aria-current=[(length == days).then_some("true")] { (label) }
                } }
            }
            @if is_past { p.notice { "Nothing was heard in this period, so these are the days before the station's last message." } }
            (self.tiles(now))
            @if self.is_cut_short || self.parameters.is_cut_short {
                p.notice {
                    "Some readings are left out: this page takes " (count(MAX_MESSAGES.0)) " messages, " (MAX_SERIES)
                    " parameters and " (count(MAX_POINTS)) " values at most. Choose a shorter period, or use the API."
                }
            }
            @if self.parameters.series.is_empty() {
                p.notice {
                    "No dated numbers to plot. "
                    @if let Some(problem) = &self.problem { (sentence(problem)) " " }
                    "Name this station's settings under " code { "platforms" } " in the configuration file."
                }
            }
            div.plots {
                @for ((name, unit), series) in &self.parameters.series { (figure(name, unit, series, shown)) }
                @if !self.signal.points.is_empty() { (figure("Signal strength", "dB", &self.signal, shown)) }
            }
            p.faint {
                a href=(own.link("/messages")) { "Browse this station's messages" } ". "
                (downloads(&own.with("transmitted-since", start)))
            }
        }
    }

    fn tiles(&self, now: Timestamp) -> Markup {
        let Some(last) = &self.last else { return html! {} };
        let rhythm = Rhythm::of(&self.times);
        let silence = now.duration_since(last.transmitted()).as_secs();
        let channel = html! { @if last.channel() > 0 { "on channel " (last.channel()) } };
        html! {
            dl.tiles {
                (tile("Last heard", html! {
                    span.warn[rhythm.is_some_and(|rhythm| rhythm.is_quiet_after(silence))] { (relative(Some(last.transmitted()), now)) }
                }, html! { (last.transmitted().strftime("%Y-%m-%d %H:%M")) }))
                (tile("Usual interval", rhythm.map_or("unknown".to_owned(), |rhythm| period(rhythm.seconds)), channel))
                (tile("Messages", count(self.heard), html! { (count(self.with_errors)) " with errors" }))
                @if let Some(rhythm) = rhythm {
                    @let lately = rhythm.missed_in(silence);
                    (tile("Missed", count(rhythm.missed_between(&self.times) + lately), html! { (count(lately)) " since last heard" }))
                } @else {
                    (tile("Missed", "–", "no regular schedule seen"))
                }
                @if let Some(Position { latitude, longitude }) = self.position {
                    (tile("Latitude", html! { (latitude) "°" }, html! { "longitude " (longitude) "°" }))
                }
            }
        }
    }
}

fn figure(name: &str, unit: &str, series: &Series, shown: &RangeInclusive<i64>) -> Markup {
    let latest =
        series.points.iter().rfind(|point| !point.is_doubtful).filter(|_| !series.has_depths);
    let latest =
        latest.and_then(|point| Some((point.value, Timestamp::from_second(point.time).ok()?)));
    html! {
        figure {
            figcaption {
                h2 { (name) @if !unit.is_empty() { span { (unit) } } }
                @if let Some((value, time)) = latest { p { b { (value) } span.faint { (time.strftime(" at %b %-d %H:%M")) } } }
                @if series.has_depths { p.faint { "all depths" } }
            }
            (plot::series(name, series, shown.clone()))
        }
    }
}

/// The receiver's own figure, or else the whole decibels in a GOES header, where zero means unknown.
fn signal_strength(message: &Message) -> Option<Number> {
    let in_header = || {
        let is_goes = message.layout() == Layout::Domsat && message.flags.is_goes();
        Number::parse(message.header().get(20..22).filter(|_| is_goes)?)
    };
    let measured = message.details.signal_strength.and_then(Number::from_f32);
    measured.or_else(in_header).filter(|signal| signal.to_f64() != 0.0)
}
