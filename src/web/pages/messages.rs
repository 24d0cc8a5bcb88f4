//! The message browser.

use axum::Extension;
use axum::http::StatusCode;
use maud::{Markup, html};
use readout_decode::{Decoded, Field, ProblemKind, Quality, Record};
use readout_proto::Message;

use super::words::{self, count, counted, moment, sentence};
use super::{Frame, station_link, warning};
use crate::web::access::Visit;
use crate::web::fault::Answer;
use crate::web::query::Params;
use crate::web::scan;

/// Messages on a page, and about how many bytes they may have together.
const PAGE: (usize, usize) = (25, 1 << 20);
const MAX_BYTES_SHOWN: usize = 4096;
const MAX_VALUES_SHOWN: usize = 200;
const MAX_PROBLEMS_SHOWN: usize = 5;
/// Each field's parameter, label and example.
const FORM: [(&str, &str, &str); 4] = [
    ("platform", "Platform", "address or IMEI"),
    ("channel", "Channel", "any"),
    ("transmitted-since", "Sent since", "6h or a date"),
    ("transmitted-until", "Sent until", "now"),
];

pub(in crate::web) async fn page(Extension(visit): Extension<Visit>) -> Answer {
    let params = &visit.params;
    let (status, results) = match results(&visit).await {
        Ok(results) => (StatusCode::OK, results),
        Err(mut fault) => {
            for (name, label, _) in FORM {
                if let Some(rest) = fault.text.strip_prefix(name) {
                    fault.text = format!("{label}{rest}");
                }
            }
            (fault.status, warning(&fault))
        }
    };
    let content = html! {
        h1 { "Messages" }
        form action="/messages" role="search" {
            @for (name, label, example) in FORM {
                label { (label)
                    input name=(name) value=(params.all(name).collect::<Vec<_>>().join(","))
                        placeholder=(example) autocapitalize="off" spellcheck="false";
                }
            }
            button { "Search" }
        }
        (results)
    };
    Ok(Frame::new("Messages", "/messages").respond(status, content))
}

async fn results(visit: &Visit) -> Answer<Markup> {
    let criteria = visit.params.criteria(&["through"])?;
    let through = visit.params.number("through")?;
    let turn = visit.turn().await?;
    let (archive, filter) = (&visit.context().archive, visit.history_filter(&criteria).await?);
    let piece = scan::newest(archive, &filter, through.unwrap_or(u64::MAX), PAGE, &turn).await?;
    let cards = visit.decoding(move |decoding| {
        let _turn = turn;
        let cards = piece.messages.iter();
        cards.map(|(sequence, it)| Ok(card(it, &decoding.decode(*sequence, it)?))).collect()
    });
    let cards: Vec<Markup> = cards.await?;
    let params = visit.params.clone().without("through");
    let older = params.clone().with("through", piece.cursor).link("/messages");
    Ok(html! {
        @if !cards.is_empty() {
            p.faint { "Newest arrivals first. " (downloads(&params)) }
        } @else if piece.has_more {
            p.notice { "Nothing so far. This search is long, and has not reached the oldest messages yet." }
        } @else if archive.info().messages == 0 {
            p.notice { "The archive is empty. Add an input, or load files with " code { "readout import FILE" } "." }
        } @else {
            p.notice { "No message matches. Widen the period, or look for the platform among the " a href="/stations" { "stations" } "." }
        }
        @for card in cards.iter().rev() { (card) }
        nav.pager {
            @if through.is_some() { a href=(params.link("/messages")) { "← Newest" } }
            @if piece.has_more { a rel="next" href=(older) { "Older →" } }
        }
    })
}

/// Links to the API for the same search.
pub(super) fn downloads(params: &Params) -> Markup {
    let mut params = params.clone().with("format", "csv").with("limit", "all");
    if params.all("until").next().is_none() {
        params = params.with("until", "now");
    }
    html! {
        "Download all as CSV: "
        a href=(params.link("/api/messages")) download="messages.csv" { "messages" } ", "
        a href=(params.link("/api/observations")) download="observations.csv" { "values" } "."
    }
}

fn card(message: &Message, decoded: &Decoded) -> Markup {
    let data = message.bytes().get(message.header().len()..).unwrap_or_default();
    let (shown, hidden) = data.split_at(data.len().min(MAX_BYTES_SHOWN));
    let name = decoded.records.first().map(|record| record.station.as_str());
    html! {
        article.message {
            header {
                (station_link(message.platform()))
                @if let Some(name) = name.filter(|name| !name.is_empty()) { b { (name) } }
                time datetime=(message.transmitted()) { (moment(message.transmitted())) }
                @if message.channel() > 0 { span.faint { "channel " (message.channel()) } }
                @if message.code() == '?' { span.badge.bad { "received with errors" } }
                @if message.is_status() { span.badge.warn { "status message" } }
            }
            div {
                h3 { "Raw" }
                pre { span.header { (words::bytes(message.header())) } (words::bytes(shown)) }
                @if !hidden.is_empty() { p.faint { (count(hidden.len())) " more bytes are in the download." } }
            }
            div {
                h3 {
                    (counted(decoded.records.iter().map(|record| record.fields.len()).sum(), "value"))
                    @if let Some(format) = &decoded.format { ", read as " (format) }
                }
                (values(&decoded.records))
                @for problem in decoded.problems.iter().take(MAX_PROBLEMS_SHOWN) {
                    p.problem.warn[problem.kind == ProblemKind::Damaged] { (sentence(&problem.reason)) }
                }
                @if decoded.problems.len() > MAX_PROBLEMS_SHOWN {
                    p.faint { "And " (count(decoded.problems.len() - MAX_PROBLEMS_SHOWN)) " more problems." }
                }
            }
        }
    }
}

fn values(records: &[Record]) -> Markup {
    let all =
        || records.iter().flat_map(|record| record.fields.iter().map(move |field| (record, field)));
    let hidden = all().count().saturating_sub(MAX_VALUES_SHOWN);
    html! {
        @if !records.is_empty() {
            div.values tabindex="0" { table { @for (record, field) in all().take(MAX_VALUES_SHOWN) { (row(record, field)) } } }
        }
        @if hidden > 0 { p.faint { (count(hidden)) " more values are in the download." } }
    }
}

fn row(record: &Record, field: &Field) -> Markup {
    html! {
        tr {
            td.faint {
                (record.time.map_or("undated".to_owned(), moment))
                @if let Some(depth) = record.depth { " at " (depth) " m" }
            }
            td { (field.name) }
            td {
                b { (field.value) } " " (field.unit)
                @if field.quality != Quality::Good { " " span.badge.warn { (field.quality.as_str()) } }
            }
        }
    }
}
