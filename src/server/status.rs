//! The server's state in the terms that OpenDCS's status tools expect.

use std::collections::BTreeMap;

use readout_proto::resume::ArchiveState;
use readout_proto::status::{HourlyQuality, Link, Status};
use readout_proto::{Source, Timestamp};

use crate::archive::HourCount;
use crate::context::Context;
use crate::monitor::{InputKind, InputState, InputStatus};

/// OpenDCS's number for a type of link, and the number and name of their total.
const TOTALS: [(u32, u32, &str); 6] = [
    (8, 5, "DDS-Recv:Main"),
    (9, 4, "DRGS-Recv:Main"),
    (6, 6, "NOAAPORT"),
    (7, 7, "HritFile"),
    (12, 12, "IRIDIUM"),
    (19, 19, "EDL-Input"),
];

pub(super) fn snapshot(context: &Context, is_admin: bool) -> Status {
    let (config, archive, now) = (context.config.get(), context.archive.info(), Timestamp::now());
    let inputs = context.monitor.inputs.all();
    let is_cut_off = is_cut_off(context, &inputs);

    let mut status = Status::default();
    status.hostname = crate::system::host_name();
    status.state = match (&archive.write_error, is_cut_off) {
        (Some(_), _) => "R:Cannot store messages",
        (None, true) => "Timeout",
        (None, false) => "Running",
    }
    .to_owned();
    status.is_usable = archive.write_error.is_none() && !is_cut_off;
    status.time = now;
    status.version = format!("Readout {}", env!("CARGO_PKG_VERSION"));
    status.max_clients = config.server.max_clients as u32;
    status.clients = context.monitor.clients.all();
    status.client_count = status.clients.len() as u32;
    if config.server.hides_hosts && !is_admin {
        status.clients.iter_mut().for_each(|client| client.host = "-".into());
    }
    status.message_count = archive.messages;
    status.oldest = archive.oldest_received;
    status.last_sequence = archive.last_sequence;
    status.quality = last_day([&archive.hours], now);
    status.links = links(&inputs, now);
    status
}

/// What another Readout needs in order to resume by sequence number.
pub(super) fn archive_state(context: &Context) -> ArchiveState {
    // The clock is read first, so that whatever was stamped by then is counted.
    let (time, archive) = (Timestamp::now(), context.archive.info());
    ArchiveState {
        time,
        is_usable: archive.write_error.is_none()
            && !is_cut_off(context, &context.monitor.inputs.all()),
        oldest: archive.oldest_received,
        removed_until: archive.removed_until,
        first: archive.first_sequence,
        last: archive.last_sequence,
        epochs: archive.identity.epochs.clone(),
    }
}

fn is_cut_off(context: &Context, inputs: &[InputStatus]) -> bool {
    let silence = context.config.get().server.unusable_after;
    (!inputs.is_empty() && inputs.iter().all(|input| input.state == InputState::Failed))
        || silence.is_some_and(|limit| context.monitor.has_been_silent_for(limit))
}

/// The status tool draws each row of its hourly table from the first link of one type, so totals
/// come before their members.
fn links(inputs: &[InputStatus], now: Timestamp) -> Vec<Link> {
    let mut totals = Vec::new();
    for (member_type, total_type, name) in TOTALS {
        let members: Vec<_> =
            inputs.iter().filter(|input| link_type(input) == member_type).collect();
        if members.len() > 1 || member_type != total_type {
            totals.extend(link(name.to_owned(), total_type, &members, now));
        }
    }
    let members = inputs.iter().filter_map(|input| {
        let mut link = link(input.link_name(), link_type(input), &[input], now)?;
        link.state = format!("{}: {}", link.state, describe(input));
        link.last_sequence = Some(input.good + input.duplicate);
        Some(link)
    });
    totals.into_iter().chain(members).collect()
}

fn link_type(input: &InputStatus) -> u32 {
    match (input.kind, input.source()) {
        (InputKind::Files, Source::NetDcp) => 19,
        (_, Source::Noaaport) => 6,
        (_, Source::Hrit) => 7,
        (_, Source::Dds) => 8,
        (_, Source::Drgs) => 9,
        (_, Source::Iridium) => 12,
        _ => 13,
    }
}

fn link(name: String, kind: u32, inputs: &[&InputStatus], now: Timestamp) -> Option<Link> {
    let best = inputs.iter().find(|input| input.state == InputState::Active).or(inputs.first())?;
    let (code, state) = match best.state {
        InputState::Starting => (1, "Starting"),
        InputState::Active => (2, "Active"),
        InputState::Failed => (4, "Error"),
    };
    let mut link = Link::default();
    (link.name, link.kind, link.state_code, link.state) = (name, kind, code, state.to_owned());
    link.last_message = inputs.iter().filter_map(|input| input.last_message).max();
    link.quality = last_day(inputs.iter().map(|input| &input.hours), now);
    Some(link)
}

/// DDS has no elements for these figures, so they go into the link's free text.
fn describe(input: &InputStatus) -> String {
    let mut parts = vec![input.detail.clone()];
    parts.extend(input.lag_seconds.map(|seconds| format!("lag {seconds} s")));
    let rejected: u64 = input.rejected.values().sum();
    parts.push(format!("{} good, {} duplicate, {rejected} rejected", input.good, input.duplicate));
    parts.extend(input.rejected.iter().map(|(reason, count)| format!("{count} {reason}")));
    parts.retain(|part| !part.is_empty());
    parts.join("; ")
}

fn last_day<'a>(
    counts: impl IntoIterator<Item = &'a BTreeMap<i64, HourCount>>,
    now: Timestamp,
) -> Vec<HourlyQuality> {
    let this_hour = now.as_second().div_euclid(3600);
    let mut day: BTreeMap<i64, HourlyQuality> = BTreeMap::new();
    for (&hour, count) in
        counts.into_iter().flat_map(|hours| hours.range(this_hour - 23..=this_hour))
    {
        let total = day.entry(hour).or_default();
        total.hour = hour.rem_euclid(24) as u8;
        total.good += count.good;
        total.with_errors += count.with_errors;
    }
    day.into_values().collect()
}
