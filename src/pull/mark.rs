//! How far one DDS server has been read, by that server's own clock.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};
use readout_proto::criteria::TimeSpec;
use serde::{Deserialize, Serialize};

/// Whole seconds and slow replies make a server's clock seem to wander by this much.
const CLOCK_NOISE: i64 = 3;

/// Where a job's first run began.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Origin {
    /// The oldest message.
    #[default]
    Oldest,
    /// A time that the user gave.
    At(Timestamp),
    /// A time counted back from our clock, which a server's may differ from.
    ByOurClock(Timestamp),
}

impl Origin {
    pub fn new(since: Option<TimeSpec>, now: Timestamp) -> Self {
        match since.map(|since| (since, since.resolve(now))) {
            Some((TimeSpec::Relative(_), Some(time))) => Self::ByOurClock(time),
            Some((_, Some(time))) => Self::At(time),
            _ => Self::Oldest,
        }
    }

    pub fn time(self) -> Option<Timestamp> {
        match self {
            Self::Oldest => None,
            Self::At(time) | Self::ByOurClock(time) => Some(time),
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(super) struct Mark {
    /// Nothing received before this is wanted.
    pub start: Option<Timestamp>,
    /// Everything received up to this is stored.
    pub through: Option<Timestamp>,
    /// How many seconds the server's clock was ahead of ours.
    pub lead: Option<i64>,
    /// The oldest receive time that the server held.
    pub oldest: Option<Timestamp>,
}

impl Mark {
    /// The mark for a server that has not been read yet.
    pub fn new(origin: Origin, lead: Option<i64>) -> Self {
        let start = match origin {
            // The server's time was cut to whole seconds.
            Origin::ByOurClock(time) => Some(shifted(time, lead.unwrap_or(0) - 1)),
            other => other.time(),
        };
        Self { start, lead, ..Self::default() }
    }

    /// Where the next search begins.
    pub fn since(&self, overlap: Duration) -> Option<Timestamp> {
        self.through.map(|time| shifted(time, -(overlap.as_secs() as i64))).max(self.start)
    }

    pub fn advance(&mut self, time: Timestamp) {
        self.through = self.through.max(Some(time));
    }

    /// Takes note of the server's clock. If it has stepped back, new messages may bear times that
    /// the mark has passed, so the mark steps back as far, and the seconds are returned. A step
    /// forward of our own clock looks the same, and only costs a longer overlap.
    pub fn observe_clock(&mut self, now: Timestamp, lead: i64) -> Option<i64> {
        let lost_lead = self.lead.replace(lead).map_or(0, |old| old.saturating_sub(lead));
        let through = self.through?;
        let step = lost_lead.max(through.as_second() - now.as_second());
        if step <= CLOCK_NOISE {
            return None;
        }
        let through = shifted(through, -step - CLOCK_NOISE);
        (self.through, self.start) = (Some(through), self.start.min(Some(through)));
        Some(step)
    }
}

/// Stays within the times that criteria can spell.
pub(super) fn shifted(time: Timestamp, seconds: i64) -> Timestamp {
    let time = time.checked_add(SignedDuration::from_secs(seconds)).unwrap_or_default();
    Timestamp::from_second(time.as_second().max(0)).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    const OVERLAP: Duration = Duration::from_secs(120);

    fn at(second: i64) -> Timestamp {
        Timestamp::from_second(second).unwrap()
    }

    #[test]
    fn the_overlap_never_reaches_before_the_start() {
        let mut mark = Mark::new(Origin::At(at(1000)), Some(-500));
        mark.advance(at(1050));
        assert_eq!(mark.since(OVERLAP), Some(at(1000)));
        mark.advance(at(2000));
        mark.advance(at(1500));
        assert_eq!(mark.since(OVERLAP), Some(at(1880)));
    }

    #[test]
    fn a_relative_start_is_moved_to_the_servers_clock() {
        assert_eq!(
            Mark::new(Origin::ByOurClock(at(1000)), Some(-500)).since(OVERLAP),
            Some(at(499))
        );
    }

    #[test]
    fn a_step_back_is_noticed_even_after_the_clock_has_passed_the_mark_again() {
        let mut mark = Mark::new(Origin::Oldest, Some(0));
        mark.advance(at(10_000));
        assert_eq!(mark.observe_clock(at(10_900), -1), None);
        assert_eq!(mark.observe_clock(at(20_000), -3601), Some(3600));
        assert_eq!(mark.since(OVERLAP), Some(at(10_000 - 3603 - 120)));
    }

    #[test]
    fn a_step_back_of_both_clocks_is_noticed() {
        let mut mark = Mark::new(Origin::At(at(9000)), Some(0));
        mark.advance(at(10_000));
        assert_eq!(mark.observe_clock(at(5000), 0), Some(5000));
        assert_eq!(mark.since(OVERLAP), Some(at(4997)));
    }
}
