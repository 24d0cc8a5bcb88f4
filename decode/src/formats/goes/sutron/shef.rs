//! Labelled ASCII, which Sutron calls SHEF and SHEFFIX: `:HG 10 #15 10.56 10.55 :BL 13.18`.

use readout_proto::text::quote;

use super::logged::unless_failed;
use crate::formats::goes::body::{Body, body_format};
use crate::formats::goes::labels::{Labels, Run, Series};
use crate::formats::goes::readings::{Readings, needs};
use crate::formats::goes::scan::{Span, is_padding};
use crate::formats::goes::schedule::{self, age, on_phase};
use crate::model::output::Wanted;
use crate::settings::Order;
use crate::{Name, Number, Problem, Quality, Value};

const BODY: Body = Body { name: "sutron-shef", starts, read };
body_format!(FORMAT, BODY, "Labelled ASCII, Sutron's SHEF and SHEFFIX: `:HG 10 #15 10.56 10.55`");

/// Text longer than this before an age is more likely damage than a label.
const MAX_LABEL_LEN: usize = 32;
/// Labels of the station's name and the logger's date, which may look like numbers.
const TEXT_LABELS: [&str; 3] = ["NAME", "YN", "YD"];

/// Everything from one colon to the next.
#[derive(Clone, Copy)]
struct Group<'a> {
    label: Span<'a>,
    /// All that follows the label.
    content: Span<'a>,
    dated: Option<Dated<'a>>,
}

/// The dated values of a group.
#[derive(Clone, Copy)]
struct Dated<'a> {
    /// Minutes from the newest value to the transmission.
    age: u32,
    /// Minutes between values.
    interval: Option<u32>,
    values: Span<'a>,
}

/// What stands between the colons.
fn groups(mut rest: Span<'_>) -> impl Iterator<Item = Span<'_>> {
    std::iter::from_fn(move || rest.eat(b":").then(|| rest.take_up_to(group_len(rest.bytes))))
}

impl<'a> Group<'a> {
    /// A label may have blanks in it. It ends before the age, which is the word before the `#`, or
    /// with no `#` the word before the one value. A label that the settings list wins.
    fn new(text: Span<'a>, is_listed: impl Fn(&str) -> bool) -> Self {
        let split = |len: usize| {
            let mut rest = text;
            let (label, content) = (rest.take_up_to(len).trim(), rest.trim());
            let is_text = TEXT_LABELS.iter().any(|it| it.as_bytes() == label.bytes);
            let dated = Dated::new(content).filter(|it| !is_text || it.interval.is_some());
            Self { label, content, dated }
        };
        let short = split(text.bytes.iter().take_while(|&&byte| !is_padding(byte)).count());
        if short.is_whole() || !short.content.bytes.iter().copied().any(is_padding) {
            return short;
        }
        let ends = short.content.words().map(|word| word.range().end - text.start);
        let longer = ends.take_while(|&end| end <= MAX_LABEL_LEN).map(split);
        let longer = longer.filter(|group| !group.content.is_empty());
        let has_mark = short.content.bytes.contains(&b'#');
        let is_known = |group: &Self| !has_mark && is_listed(&group.label.text());
        let is_text = TEXT_LABELS.iter().any(|it| it.as_bytes() == short.label.bytes);
        let listed = longer.clone().filter(is_known).last();
        listed.or(Some(short).filter(|it| is_text || is_known(it))).unwrap_or_else(|| {
            longer
                .into_iter()
                .find(|it| it.is_whole() && it.may_be_meant(has_mark))
                .unwrap_or(short)
        })
    }

    /// With no `#`, `:WD 10 270 265` is rather two values of a SHEF code than one of `WD 10`.
    fn may_be_meant(&self, has_mark: bool) -> bool {
        if has_mark {
            return self.dated.is_some_and(|dated| dated.interval.is_some());
        }
        let is_code =
            matches!(self.label.bytes, [b'A'..=b'Z', b'A'..=b'Z', b' ', ..] | [b'0'..=b'9', ..]);
        let numbers = self.label.words().filter(|word| Number::parse(word.bytes).is_some());
        numbers.count() <= usize::from(!is_code)
    }

    /// Whether it has an age, and an interval or just one value.
    fn is_whole(&self) -> bool {
        self.dated.is_some_and(|it| it.interval.is_some() || values(it.values).count() == 1)
    }
}

impl<'a> Dated<'a> {
    fn new(mut rest: Span<'a>) -> Option<Self> {
        let age = rest.take_while(|byte| byte.is_ascii_digit()).digits()?;
        let has_gap = !rest.take_while(is_padding).is_empty();
        if rest.eat(b"#") {
            rest.take_while(is_padding);
            let interval = rest.take_while(|byte| byte.is_ascii_digit()).digits()?;
            let is_ended = rest.bytes.first().is_none_or(|&next| is_padding(next) || is_sign(next));
            return is_ended.then_some(Self { age, interval: Some(interval), values: rest });
        }
        let is_numeric =
            || values(rest).all(|value| value.number_field("").quality != Quality::Error);
        (has_gap && is_numeric()).then_some(Self { age, interval: None, values: rest })
    }

    /// The ages of `len` values, in minutes. Where a label comes once for each maximum, the next
    /// is of an earlier period, and so at least an interval old.
    fn run(&self, len: usize) -> Run {
        let (newest, interval) = (i64::from(self.age), self.interval.map(i64::from));
        let step = interval.unwrap_or(0);
        Run { interval, extent: newest..=(newest + step * (len.max(1) as i64 - 1)).max(step - 1) }
    }
}

/// A colon between digits and before two more is part of a time of day, and starts no group.
fn group_len(bytes: &[u8]) -> usize {
    let is_in_time = |at: usize| {
        matches!(bytes[..at], [.., b'0'..=b'9'])
            && matches!(bytes[at + 1..], [b'0'..=b'5', b'0'..=b'9', ..])
            && !bytes[..at].contains(&b'#')
    };
    memchr::memchr_iter(b':', bytes).take(8).find(|&at| !is_in_time(at)).unwrap_or(bytes.len())
}

fn is_sign(byte: u8) -> bool {
    matches!(byte, b'+' | b'-')
}

/// Values are parted by blanks, or only by the next one's sign.
fn values(mut rest: Span<'_>) -> impl Iterator<Item = Span<'_>> {
    std::iter::from_fn(move || {
        rest.take_while(is_padding);
        let is_end = |pair: &[u8]| {
            // Padding and signs come before the point and the digits, which are most bytes.
            pair[1] < b'.'
                && (is_padding(pair[1])
                    || is_sign(pair[1]) && matches!(pair[0], b'0'..=b'9' | b'.' | b'M'))
        };
        let len = rest.bytes.windows(2).position(is_end).map_or(rest.bytes.len(), |last| last + 1);
        (len > 0).then(|| rest.take_up_to(len))
    })
}

fn starts(data: Span<'_>) -> bool {
    let mut groups = groups(data).take(8).map(|text| Group::new(text, |_| false)).peekable();
    let is_battery = |group: &Group<'_>| {
        matches!(group.label.bytes, b"BL" | b"YB") && Number::parse(group.content.bytes).is_some()
    };
    groups.peek().is_some_and(is_battery) || groups.any(|group| group.dated.is_some())
}

fn read(mut data: Span<'_>, readings: &mut Readings<'_>) -> Result<(), Problem> {
    let before = data.take_while(|byte| byte != b':');
    if !before.is_empty() {
        readings.problem(before.is_not("a label that starts with a colon"));
    }
    let (mut blanks, mut labels) = (0, Labels::default());
    for text in groups(data) {
        let group = Group::new(text, |label| readings.sensor(label).is_some());
        let label = if group.label.is_empty() {
            blanks += 1;
            smol_str::format_smolstr!("#{blanks}")
        } else {
            group.label.text()
        };
        if let Err(problem) = read_group(&group, label, &mut labels, readings) {
            readings.problem(problem);
        }
    }
    Ok(())
}

fn read_group(
    group: &Group<'_>,
    label: Name,
    labels: &mut Labels,
    readings: &mut Readings<'_>,
) -> Result<(), Problem> {
    if group.label.is_garbled() {
        return Err(group.label.is_not("a label"));
    } else if group.content.is_empty() {
        return Err(group.label.is_not("followed by a value"));
    } else if group.label.is_empty() && readings.sensor(&label).is_none() {
        return Err(needs(
            format_args!("byte {}: the label is blank", group.label.start),
            format_args!("a sensor with a `name` and `label = \"{label}\"`"),
        )
        .wanting(Wanted::Labelled(label)));
    }
    if let Some(dated) = &group.dated {
        let whole_run = || dated.run(values(dated.values).count());
        let number = labels.number(&label, whole_run);
        let read = read_series(dated, &Series::new(&label, number, readings), readings);
        labels.add(
            label,
            number,
            read.as_ref().map_or_else(|_| whole_run(), |&len| dated.run(len)),
        );
        return read.map(drop);
    }
    let is_text = TEXT_LABELS.contains(&label.as_str());
    if group.content.is_garbled() || group.content.bytes.contains(&b'#') && !is_text {
        // A later sensor with this label must not take this one's place.
        labels.add(label.clone(), labels.number(&label, || Run::WHOLE), Run::WHOLE);
        return Err(group.content.is_not("an age, an interval and values"));
    }
    let field = unless_failed(group.content.number_field(label.clone()), readings.sensor(&label));
    readings.status(if is_text || field.quality == Quality::Error {
        group.content.field(label, Value::Text(group.content.text()))
    } else {
        field
    });
    Ok(())
}

/// Gives the number of values.
fn read_series(
    dated: &Dated<'_>,
    series: &Series<'_>,
    readings: &mut Readings<'_>,
) -> Result<usize, Problem> {
    let sensor = series.sensor();
    let stated = dated.interval.filter(|&minutes| minutes > 0).map(|it| 60 * i64::from(it));
    let (interval, note) = schedule::interval(stated, sensor);
    note.into_iter().for_each(|note| readings.problem(note));
    let newest = on_phase(sensor, interval, readings.minute_sent()? - 60 * i64::from(dated.age));
    let read = |value: Span<'_>| unless_failed(value.number_field(series.label.clone()), sensor);
    // Damage may have swallowed a blank or a colon, so values older than it cannot be placed.
    let order = sensor.and_then(|sensor| sensor.order);
    let mut len = 0;
    if order == Some(Order::OldestFirst) {
        if let Some(value) = values(dated.values).find(|&it| read(it).quality == Quality::Error) {
            return Err(value.is_not("a number, so its group is dropped"));
        }
        len = values(dated.values).count();
    }
    for (index, value) in values(dated.values).enumerate() {
        len = len.max(index + 1);
        let age = age(order, index, len);
        let interval = interval.or((age == 0).then_some(0)).ok_or_else(|| {
            let (at, label) = (value.start, quote(series.label.as_str()));
            needs(
                format_args!("byte {at}: {label} has several values and no interval"),
                "a sensor with that `label` and an `interval`",
            )
        })?;
        let field = read(value);
        let is_error = field.quality == Quality::Error;
        series.observe(newest.saturating_sub(interval.saturating_mul(age)), field, readings);
        if is_error {
            return Err(value.is_not("a number, so the rest of its group is dropped"));
        }
    }
    Ok(len)
}
