//! The list of stations, with those that have gone quiet first.

use axum::Extension;
use axum::http::StatusCode;
use maud::{Markup, html};
use readout_proto::Timestamp;

use super::words::{count, counted, period, relative};
use super::{Frame, station_link, table};
use crate::context::blocking;
use crate::web::access::Visit;
use crate::web::fault::Answer;
use crate::web::query::Params;
use crate::web::stations::{DAYS, MAX_STATIONS, Station, Table};

const ROWS: usize = 100;

pub(in crate::web) async fn page(Extension(visit): Extension<Visit>) -> Answer {
    let part = visit.params.one("find")?.unwrap_or_default().to_owned();
    let skipped = visit.params.number("skip")?.unwrap_or(0);
    let stations = visit.stations().await?;
    let mut frame = Frame::new("Stations", "/stations");
    frame.reloads_after = (!stations.is_current).then_some(1);
    let content = blocking(move || {
        html! {
            h1 { "Stations" }
            form action="/stations" role="search" {
                label { "Find" input name="find" value=(part) placeholder="any part of an address" autocapitalize="off" spellcheck="false"; }
                button { "Find" }
            }
            @if !stations.is_current {
                p.notice { "Reading the last days of the archive. This page reloads itself." }
            } @else if stations.len() == 0 {
                p.notice {
                    "No station has transmitted in the last " (DAYS) " days. Check the " a href="/" { "inputs" }
                    ", or look for older " a href="/messages" { "messages" } "."
                }
            } @else {
                (lists(&stations, &part, skipped))
            }
        }
    });
    Ok(frame.respond(StatusCode::OK, content.await))
}

fn lists(stations: &Table, part: &str, skipped: usize) -> Markup {
    let (now, upper) = (Timestamp::now(), part.to_ascii_uppercase());
    let is_wanted = |station: &Station<'_>| {
        upper.is_empty() || station.id.as_str().to_ascii_uppercase().contains(&upper)
    };
    let (mut quiet, mut others): (Vec<_>, Vec<_>) =
        stations.all().filter(is_wanted).partition(|station| station.is_quiet(now));
    // The newest silences are the news.
    quiet.sort_unstable_by_key(|station| (station.silence(now), station.id.as_str()));
    others.sort_unstable_by_key(|station| station.id.as_str());
    let link =
        |skip: usize| Params::default().with("find", part).with("skip", skip).link("/stations");
    let end = skipped.saturating_add(ROWS);
    let quiet_shown = page_of(&quiet, skipped, end);
    let others_shown =
        page_of(&others, skipped.saturating_sub(quiet.len()), end.saturating_sub(quiet.len()));
    html! {
        @if quiet.is_empty() && others.is_empty() {
            p.notice { "None of the " (counted(stations.len(), "station")) " heard in the last " (DAYS) " days has that in its address." }
        } @else if skipped == 0 || !quiet_shown.is_empty() {
            section #quiet {
                h2 { "Gone quiet" span { (count(quiet.len())) } }
                @if quiet.is_empty() { p.empty { "No station has missed two transmissions in a row." } }
                @else { (rows(quiet_shown, now)) }
            }
        }
        @if !others_shown.is_empty() {
            section #heard { h2 { "Heard in the last " (DAYS) " days" span { (count(others.len())) } } (rows(others_shown, now)) }
        }
        @if stations.len() >= MAX_STATIONS { p.notice { "The list is at its limit of " (count(MAX_STATIONS)) " stations, and leaves out any more." } }
        nav.pager {
            @if skipped > 0 { a href=(link(skipped.saturating_sub(ROWS))) { "← Previous" } }
            @if end < quiet.len() + others.len() { a rel="next" href=(link(end)) { "Next →" } }
        }
    }
}

fn page_of<T>(all: &[T], start: usize, end: usize) -> &[T] {
    all.get(start..end.min(all.len())).unwrap_or_default()
}

fn rows(stations: &[Station<'_>], now: Timestamp) -> Markup {
    let rows = stations.iter().map(|station| {
        let missed = station.rhythm().map(|rhythm| rhythm.missed_in(station.silence(now)));
        [
            station_link(station.id),
            relative(Some(station.last()), now),
            html! { @if let Some(rhythm) = station.rhythm() { (period(rhythm.seconds)) } @else { span.faint { "unknown" } } },
            html! { span.warn[station.is_quiet(now)] { (missed.map_or("–".to_owned(), count)) } },
            html! { @if station.channel() > 0 { (station.channel()) } @else { "–" } },
        ]
    });
    table(["Station", "Last heard", "Interval", "Missed", "Channel"], rows)
}
