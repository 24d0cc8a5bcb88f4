//! Figures, times and bytes as people read them.

use jiff::tz::TimeZone;
use maud::{Markup, html};
use readout_proto::Timestamp;

use crate::health::Period;
pub(super) use crate::health::period;
use crate::stations::DAY;

/// With commas between thousands.
pub(super) fn count(number: impl ToString) -> String {
    let mut text = number.to_string();
    (1..text.len()).rev().skip(2).step_by(3).for_each(|place| text.insert(place, ','));
    text
}

pub(super) fn counted(number: usize, noun: &str) -> String {
    readout_proto::text::counted(count(number), noun)
}

pub(super) fn size(bytes: u64) -> String {
    bytesize::ByteSize(bytes).display().si().to_string()
}

/// Unix seconds in a zone, by a `strftime` format.
pub(super) fn local(second: i64, zone: &TimeZone, format: &str) -> String {
    let time = Timestamp::from_second(second).unwrap_or_default();
    time.to_zoned_datetime(zone.clone()).strftime(format).to_string()
}

/// `in the last 7 days`, or `from` one time `to` another.
pub(super) fn span_of(shown: Period, zone: &TimeZone) -> String {
    let (at, seconds) = (|it| local(it, zone, "%Y-%m-%d %H:%M"), shown.end() - shown.since);
    match shown.until {
        None if seconds % DAY == 0 && seconds > DAY => {
            format!("in the last {} days", seconds / DAY)
        }
        None => format!("since {}", at(shown.since)),
        Some(until) => format!("from {} to {}", at(shown.since), at(until)),
    }
}

pub(super) fn moment(time: Timestamp) -> String {
    time.strftime("%Y-%m-%d %H:%M:%S").to_string()
}

/// `5 min ago` or `in 2 h`, with the time itself as a tooltip.
pub(super) fn relative(time: Option<Timestamp>, now: Timestamp) -> Markup {
    let Some(time) = time else { return html! { span.faint { "never" } } };
    let age = now.duration_since(time).as_secs();
    html! {
        time datetime=(time) title=(moment(time)) {
            @if age < 0 { "in " (period(-age)) } @else { (period(age)) " ago" }
        }
    }
}

/// An error's text with a capital and a full stop.
pub(super) fn sentence(text: &str) -> String {
    let mut rest = text.chars();
    rest.next().into_iter().flat_map(char::to_uppercase).chain(rest).chain(['.']).collect()
}

/// A decoder's reason as a sentence, with what it puts between backticks as code.
pub(super) fn prose(reason: &str) -> Markup {
    html! {
        @for (index, piece) in sentence(reason).split('`').enumerate() {
            @if index % 2 == 1 { code { (piece) } } @else { (piece) }
        }
    }
}

/// What two problems of one kind have in common.
pub(super) fn gist(reason: &str) -> String {
    reason.replace(|c: char| c.is_ascii_digit(), "")
}

/// Printable ASCII as it is, and every other byte spelt out and set apart.
pub(super) fn bytes(bytes: &[u8]) -> Markup {
    let is_plain = |byte: &u8| (b' '..=b'~').contains(byte);
    html! {
        @for run in bytes.chunk_by(|a, b| is_plain(a) == is_plain(b)) {
            @if run.first().is_some_and(is_plain) {
                (String::from_utf8_lossy(run))
            } @else {
                span.byte { (run.escape_ascii()) }
                @if run.ends_with(b"\n") { br; }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn figures_read_as_people_write_them() {
        assert_eq!(
            [0, 999, 1000, 123_456, 1_234_567].map(super::count).join(" "),
            "0 999 1,000 123,456 1,234,567"
        );
        let periods = [59, 899, 3599, 7500, 86_400, 95_000, -5].map(super::period);
        assert_eq!(periods, ["59 s", "15 min", "1 h", "2 h 5 min", "1 d", "1 d 2 h", "−5 s"]);
    }
}
