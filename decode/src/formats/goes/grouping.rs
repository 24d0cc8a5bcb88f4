//! Which of a message's values share a record, and in what order the records come.

use std::mem::take;

use crate::Field;

/// What a record describes. Records of one time come in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Alarm,
    Event,
    Maximum,
    Minimum,
    /// Values measured at a time that the message gives.
    Observation,
    /// Values that the message does not date. They get the minute of the transmission.
    Status,
}

impl Kind {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Alarm => "alarm",
            Self::Event => "event",
            Self::Maximum => "maximum",
            Self::Minimum => "minimum",
            Self::Observation => "observation",
            Self::Status => "status",
        }
    }
}

/// With more groups than this, searching them all would take too long.
const MAX_SEARCHED: usize = 32;

/// Values of one time and kind, in the order read.
pub(super) struct Group {
    /// Unix seconds, or [`Group::UNDATED`].
    pub time: i64,
    pub kind: Kind,
    pub fields: Vec<Field>,
}

impl Group {
    /// Before every time, and not itself a time.
    pub const UNDATED: i64 = i64::MIN;

    /// Its first `limit` fields, each with a name of its own.
    #[inline]
    pub fn into_fields(mut self, limit: usize) -> Vec<Field> {
        self.fields.truncate(limit);
        match &mut self.fields[..] {
            [_] => {}
            [first, second] if first.name != second.name => {}
            fields => number_repeats(fields),
        }
        self.fields
    }
}

/// A message's values. Each goes straight to the list that its record will have.
pub(super) struct Groups {
    /// Past [`MAX_SEARCHED`], several may have one time and kind.
    groups: Vec<Group>,
    /// The group of each value, in the order read.
    order: Vec<usize>,
    earliest: i64,
    latest: i64,
    /// How many values a record is likely to have.
    usual_len: usize,
}

impl Groups {
    /// For a platform whose settings list this many sensors.
    pub fn new(sensors: usize) -> Self {
        let usual_len = if sensors == 0 { 4 } else { sensors.min(16) };
        Self {
            groups: Vec::with_capacity(16),
            order: Vec::with_capacity(64),
            earliest: i64::MAX,
            latest: i64::MIN,
            usual_len,
        }
    }

    /// Adds a value, and gives it back to be worked on where it lies.
    #[inline(always)]
    pub fn add(&mut self, time: i64, kind: Kind, field: Field) -> &mut Field {
        let index = self.find(time, kind).unwrap_or_else(|| self.start_group(time, kind));
        self.order.push(index);
        let fields = &mut self.groups[index].fields;
        let place = fields.len();
        fields.push(field);
        &mut fields[place]
    }

    #[inline]
    fn find(&self, time: i64, kind: Kind) -> Option<usize> {
        let is_it = |index: &usize| {
            self.groups.get(*index).is_some_and(|it| it.time == time && it.kind == kind)
        };
        if time < self.earliest || time > self.latest {
            return None;
        } else if self.groups.len() > MAX_SEARCHED {
            return Some(self.groups.len() - 1).filter(is_it);
        }
        // A sensor's times mostly come in the same order as those of the sensor before.
        let next = self.order.last().map(|previous| previous + 1).filter(is_it);
        next.or_else(|| (0..self.groups.len()).rfind(is_it))
    }

    fn start_group(&mut self, time: i64, kind: Kind) -> usize {
        (self.earliest, self.latest) = (self.earliest.min(time), self.latest.max(time));
        let index = self.groups.len();
        let room = match kind {
            // In a long message spare room adds up, and one group is much like the next.
            _ if index > MAX_SEARCHED => self.groups[index - 1].fields.len(),
            Kind::Observation => self.usual_len,
            _ => 1,
        };
        self.groups.push(Group { time, kind, fields: Vec::with_capacity(room) });
        index
    }

    /// Moves every value out.
    pub fn take(&mut self) -> Self {
        Self { groups: take(&mut self.groups), order: take(&mut self.order), ..*self }
    }

    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.groups.iter().flat_map(|group| &group.fields)
    }

    /// The values that the message dates, in no order.
    pub fn dated(&mut self) -> impl Iterator<Item = (i64, Kind, &mut Field)> {
        let dated = self.groups.iter_mut().filter(|group| group.kind != Kind::Status);
        dated
            .flat_map(|Group { time, kind, fields }| fields.iter_mut().map(|it| (*time, *kind, it)))
    }

    pub fn into_order_read(self) -> Vec<(i64, Kind, Field)> {
        let groups = self.groups.into_iter();
        let mut rest: Vec<_> = groups.map(|it| (it.time, it.kind, it.fields.into_iter())).collect();
        let next = |index: usize| {
            let (time, kind, fields) = &mut rest[index];
            Some((*time, *kind, fields.next()?))
        };
        self.order.into_iter().filter_map(next).collect()
    }

    /// One group for each time and kind, oldest first.
    pub fn into_sorted(self) -> Vec<Group> {
        let mut groups = self.groups;
        if groups.len() > MAX_SEARCHED {
            groups.sort_by_key(|group| (group.time, group.kind));
            groups.dedup_by(|later, first| {
                let is_same = later.time == first.time && later.kind == first.kind;
                if is_same {
                    first.fields.append(&mut later.fields);
                }
                is_same
            });
            return groups;
        }
        // Most loggers send the newest first, and a short list sorts fastest when nearly in order.
        if matches!(&groups[..], [first, second, ..] if first.time > second.time) {
            groups.reverse();
        }
        groups.sort_unstable_by_key(|group| (group.time, group.kind));
        groups
    }
}

/// Storage tells readings apart by name, so a second `HG` at one time becomes `HG#2`.
fn number_repeats(fields: &mut [Field]) {
    let mut marks = 0;
    for place in 0..fields.len() {
        let (earlier, name) = (&fields[..place], &fields[place].name);
        let own = mark(name);
        let may_be_repeat = marks & own != 0;
        marks |= own;
        if may_be_repeat && earlier.iter().any(|other| other.name == *name) {
            let suffix = |other: &Field| {
                other.name.strip_prefix(name.as_str())?.strip_prefix('#')?.parse::<u64>().ok()
            };
            let last = earlier.iter().filter_map(suffix).max().unwrap_or(1);
            fields[place].name = smol_str::format_smolstr!("{name}#{}", u128::from(last) + 1);
            marks |= mark(&fields[place].name);
        }
    }
}

/// One bit, the same for equal names. It spares most names a comparison with all before them.
fn mark(name: &str) -> u64 {
    let (first, last) = match *name.as_bytes() {
        [first, .., last] | [first @ last] => (usize::from(first), usize::from(last)),
        [] => (0, 0),
    };
    1 << ((first * 4 + last + name.len()) % 64)
}
