//! Holds the parts of transmissions that were sent in several pieces, and joins them.

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};
use readout_proto::Message;
use readout_proto::text::quote;

use crate::format::Context;
use crate::{Format, Name, Origin, Output, Problem};

const MAX_SETS: usize = 1_000;
const MAX_PARTS_IN_SET: usize = 1_000;
const MAX_BYTES: usize = 32 << 20;
/// Measured on the messages' own transmit times, because this crate reads no clock.
const MAX_AGE: SignedDuration = SignedDuration::from_hours(72);

/// One piece of a transmission, as a format recognises it.
#[derive(Debug)]
pub(crate) struct Part<'a> {
    /// Tells this transmission from the platform's others: a sequence number or a file name.
    pub set: Name,
    pub place: Place,
    /// What this part adds to the whole.
    pub data: &'a [u8],
    /// If this is the first part, bytes to put before the joined data.
    pub header: &'a [u8],
    /// Parts sent further apart than this belong to different sets, since set numbers come round.
    pub window: SignedDuration,
}

impl<'a> Part<'a> {
    /// A part with no header to keep and a window of a day.
    pub fn new(set: impl Into<Name>, place: Place, data: &'a [u8]) -> Self {
        Self { set: set.into(), place, data, header: &[], window: SignedDuration::from_hours(24) }
    }
}

/// Where a part belongs in its set. Everything counts from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    /// Part `index` of `count`. If no part gives a count, the set is joined when the input ends.
    Numbered { index: usize, count: Option<usize> },
    /// The data begin at byte `start` of `total`, which at least one part must give.
    Offset { start: usize, total: Option<usize> },
    /// The data go on from a part placed by offset, and only the order of sending says so.
    Next,
}

impl Place {
    /// Its start and end and the size of the set, all in parts or all in bytes.
    fn extent(self, len: usize) -> (usize, usize, Option<usize>) {
        match self {
            Self::Numbered { index, count } => (index, index.saturating_add(1), count),
            Self::Offset { start, total } => (start, start.saturating_add(len), total),
            Self::Next => (0, 0, None),
        }
    }
}

/// How a part came.
pub(crate) struct Arrival<'a> {
    pub format: &'static Format,
    pub context: Context<'a>,
    pub message: Option<&'a Message>,
    pub is_suspect: bool,
}

impl Arrival<'_> {
    fn momsn(&self) -> Option<u16> {
        self.message?.details.momsn
    }
}

/// A whole transmission.
pub(crate) struct Joined {
    pub format: &'static Format,
    pub payload: Vec<u8>,
    pub is_suspect: bool,
    source: Source,
}

impl Joined {
    /// The first part's context, without settings.
    pub fn context(&self) -> Context<'_> {
        let Source { platform, transmitted, file_name, is_goes, is_iridium } = &self.source;
        let origin = Origin {
            platform: platform.as_deref(),
            transmitted: *transmitted,
            file_name: file_name.as_deref(),
        };
        Context { origin, is_goes: *is_goes, is_iridium: *is_iridium, ..Context::default() }
    }
}

/// A [`Context`] that can be kept.
#[derive(Debug, Clone)]
struct Source {
    platform: Option<Name>,
    transmitted: Option<Timestamp>,
    file_name: Option<Name>,
    is_goes: bool,
    is_iridium: bool,
}

impl From<&Context<'_>> for Source {
    fn from(&Context { origin, is_goes, is_iridium, .. }: &Context<'_>) -> Self {
        Self {
            platform: origin.platform.map(Name::new),
            transmitted: origin.transmitted,
            file_name: origin.file_name.map(Name::new),
            is_goes,
            is_iridium,
        }
    }
}

#[derive(Debug)]
struct Piece {
    end: usize,
    data: Vec<u8>,
    message: Option<Message>,
    is_suspect: bool,
}

#[derive(Debug)]
struct Set {
    format: &'static Format,
    id: Name,
    /// That of the first part, or until it comes, of the first to arrive.
    source: Source,
    header: Vec<u8>,
    is_numbered: bool,
    size: Option<usize>,
    pieces: BTreeMap<usize, Piece>,
    bytes: usize,
    /// The Iridium message number of the latest part.
    momsn: Option<u16>,
    /// A decoded set stays for a while, so that a late repeat does not start a new one.
    is_decoded: bool,
}

impl Set {
    fn new(part: &Part<'_>, arrival: &Arrival<'_>) -> Self {
        Self {
            format: arrival.format,
            id: part.set.clone(),
            source: Source::from(&arrival.context),
            header: Vec::new(),
            is_numbered: matches!(part.place, Place::Numbered { .. }),
            size: None,
            pieces: BTreeMap::new(),
            bytes: 0,
            momsn: None,
            is_decoded: false,
        }
    }

    fn is_from(&self, platform: Option<&str>) -> bool {
        let own = self.source.platform.as_deref().unwrap_or_default();
        own.eq_ignore_ascii_case(platform.unwrap_or_default())
    }

    fn is_named_by(&self, part: &Part<'_>, arrival: &Arrival<'_>) -> bool {
        let origin = arrival.context.origin;
        let times = self.source.transmitted.zip(origin.transmitted);
        self.id == part.set
            && self.format.name == arrival.format.name
            && self.is_from(origin.platform)
            && times.is_none_or(|(own, other)| own.duration_since(other).abs() <= part.window)
    }

    fn has(&self, part: &Part<'_>) -> bool {
        let (start, ..) = part.place.extent(part.data.len());
        self.pieces.get(&start).is_some_and(|piece| piece.data == part.data)
    }

    /// Whether the part fills a gap, or is a copy of a part where either had errors.
    fn takes(&self, part: &Part<'_>, is_suspect: bool) -> bool {
        let (start, end, size) = part.place.extent(part.data.len());
        let last_end = self.pieces.values().next_back().map_or(0, |piece| piece.end);
        let is_free = match self.pieces.range(..end).next_back() {
            Some((&other, piece)) if (other, piece.end) == (start, end) => {
                piece.is_suspect || is_suspect
            }
            Some((_, piece)) => piece.end <= start,
            None => true,
        };
        is_free
            && !self.is_decoded
            && self.pieces.len() < MAX_PARTS_IN_SET
            && self.size.zip(size).is_none_or(|(own, other)| own == other)
            && self.size.or(size).is_none_or(|size| end.max(last_end) <= size)
    }

    fn insert(&mut self, part: &Part<'_>, arrival: &Arrival<'_>) {
        let (start, end, size) = part.place.extent(part.data.len());
        if arrival.is_suspect && self.pieces.contains_key(&start) {
            return;
        }
        if start == 0 {
            self.source = Source::from(&arrival.context);
            self.header = part.header.to_vec();
        }
        self.size = self.size.or(size);
        self.momsn = arrival.momsn();
        self.bytes += size_of::<Piece>() + part.header.len() + part.data.len();
        self.bytes += arrival.message.map_or(0, |message| message.bytes().len());
        let (message, is_suspect) = (arrival.message.cloned(), arrival.is_suspect);
        self.pieces.insert(start, Piece { end, data: part.data.to_vec(), message, is_suspect });
    }

    /// Where the pieces that run unbroken from the start end, and whether that is all of them.
    fn reach(&self) -> (usize, bool) {
        let mut reach = 0;
        for (&start, piece) in &self.pieces {
            if start != reach {
                return (reach, false);
            }
            reach = piece.end;
        }
        (reach, true)
    }

    fn join(&self) -> Joined {
        let mut payload = self.header.clone();
        self.pieces.values().for_each(|piece| payload.extend(&piece.data));
        let is_suspect = self.pieces.values().any(|piece| piece.is_suspect);
        Joined { format: self.format, payload, is_suspect, source: self.source.clone() }
    }

    /// Which set this is and what it lacks.
    fn describe(&self) -> String {
        let from = self.source.platform.as_ref().map(|id| format!(" from {}", quote(id.as_str())));
        let sent = self.source.transmitted.map(|time| format!(" sent {time}"));
        let lack = match (self.is_numbered, self.reach().0) {
            (true, reach) => format!("part {}", reach.saturating_add(1)),
            (false, reach) => format!("the part at byte {reach}"),
        };
        let (from, sent) = (from.unwrap_or_default(), sent.unwrap_or_default());
        format!("set {}{from}{sent} lacks {lack}", quote(self.id.as_str()))
    }

    fn incomplete(&self, when: &str) -> Problem {
        Problem::damaged(format!("incomplete {when}: {}", self.describe()))
    }
}

/// The sets that a decoder has seen lately, oldest first.
#[derive(Debug, Default)]
pub(crate) struct Sets {
    sets: Vec<Set>,
    /// No set was sent before this, which spares most messages a search.
    oldest: Option<Timestamp>,
    last_message: Option<Timestamp>,
}

impl Sets {
    /// Holds a part, and gives the whole transmission if that was the last one lacking.
    pub fn add(
        &mut self,
        part: &Part<'_>,
        arrival: &Arrival<'_>,
        output: &mut dyn Output,
    ) -> Option<Joined> {
        if part.place == Place::Next {
            let place =
                self.next_place(part, arrival).map_err(|cause| output.problem(cause)).ok()?;
            return self.add(&Part { set: part.set.clone(), place, ..*part }, arrival, output);
        }
        let (start, end, size) = part.place.extent(part.data.len());
        if start == end || size.is_some_and(|size| end > size) {
            let set = quote(part.set.as_str());
            output.problem(Problem::damaged(format!("part is empty or lies outside set {set}")));
            return None;
        }
        // Only the latest set of a name is open: an earlier one may be another transmission.
        let latest = self.sets.iter().rposition(|set| set.is_named_by(part, arrival));
        let index = match latest {
            Some(index) if self.sets[index].takes(part, arrival.is_suspect) => index,
            Some(index) if self.sets[index].has(part) => {
                let set = quote(part.set.as_str());
                output.problem(Problem::note(format!("repeat of a part of set {set}")));
                return None;
            }
            _ => {
                self.sets.push(Set::new(part, arrival));
                self.sets.len() - 1
            }
        };
        self.oldest = self.oldest.into_iter().chain(arrival.context.origin.transmitted).min();
        let set = &mut self.sets[index];
        set.insert(part, arrival);
        set.is_decoded = set.size.is_some_and(|size| set.reach() == (size, true));
        let joined = set.is_decoded.then(|| set.join());
        if joined.is_none() {
            let set = quote(part.set.as_str());
            output.problem(Problem::note(format!("part held until the rest of set {set} comes")));
        }
        self.make_room(output);
        joined
    }

    /// A gap in the message numbers means that the part would be joined in the wrong place.
    fn next_place(&self, part: &Part<'_>, arrival: &Arrival<'_>) -> Result<Place, Problem> {
        let latest = self.sets.iter().rfind(|set| set.is_named_by(part, arrival));
        let Some(set) = latest.filter(|set| !set.is_decoded) else {
            return Err(Problem::damaged("part continues a transmission whose start has not come"));
        };
        match set.momsn.zip(arrival.momsn()) {
            Some((last, this)) if this != last.wrapping_add(1) => Err(Problem::damaged(format!(
                "part with MOMSN {this} does not follow the one with {last}"
            ))),
            _ => Ok(Place::Offset { start: set.reach().0, total: set.size }),
        }
    }

    fn make_room(&mut self, output: &mut dyn Output) {
        let mut bytes: usize = self.sets.iter().map(|set| set.bytes).sum();
        while self.sets.len() > MAX_SETS || bytes > MAX_BYTES {
            let set =
                self.sets.remove(self.sets.iter().position(|set| set.is_decoded).unwrap_or(0));
            bytes -= set.bytes;
            if !set.is_decoded {
                let when = format!("at the limit of {MAX_SETS} sets or {MAX_BYTES} bytes held");
                output.problem(set.incomplete(&when));
            }
        }
    }

    /// Gives up on the sets that are too old by the time of `message`.
    pub fn expire(&mut self, message: &Message, output: &mut dyn Output) {
        let now = message.transmitted();
        // It takes two messages in a row to age another platform's sets: one may be misdated.
        let agreed = self.last_message.replace(now).map(|last| last.min(now));
        if self.oldest.is_none_or(|oldest| now.duration_since(oldest) <= MAX_AGE) {
            return;
        }
        self.sets.retain(|set| {
            let now =
                if set.is_from(Some(message.platform().as_str())) { Some(now) } else { agreed };
            let age = now.zip(set.source.transmitted).map(|(now, sent)| now.duration_since(sent));
            let is_old = age.is_some_and(|age| age > MAX_AGE);
            if is_old && !set.is_decoded {
                output.problem(set.incomplete(&format!("after {MAX_AGE:#}")));
            }
            !is_old
        });
        self.oldest = self.sets.iter().filter_map(|set| set.source.transmitted).min();
    }

    pub fn messages(&self) -> impl Iterator<Item = &Message> {
        let waiting = self.sets.iter().filter(|set| !set.is_decoded);
        waiting.flat_map(|set| set.pieces.values()).filter_map(|piece| piece.message.as_ref())
    }

    /// Empties the store, joining the sets that state no size and have no gap.
    pub fn drain(&mut self) -> impl Iterator<Item = Result<Joined, Problem>> + use<> {
        std::mem::take(self).sets.into_iter().filter(|set| !set.is_decoded).map(|set| {
            let is_whole = set.is_numbered && set.size.is_none() && set.reach().1;
            if is_whole { Ok(set.join()) } else { Err(set.incomplete("at the end of the input")) }
        })
    }
}
