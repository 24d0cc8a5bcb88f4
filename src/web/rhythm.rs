//! How often a station transmits, judged from when it did.

/// Messages closer together than this are one transmission: its parts, or copies of it.
pub(super) const BURST_SECONDS: i64 = 90;
const MIN_GAPS: usize = 3;
/// Room for a message to get here, on top of a tenth of the interval.
const DELIVERY_SECONDS: i64 = 120;

/// A station's usual interval.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Rhythm {
    pub seconds: i64,
}

impl Rhythm {
    /// From transmit times in order. `None` if they are too few, or keep no schedule.
    pub fn of(times: &[i64]) -> Option<Self> {
        let mut gaps: Vec<i64> = gaps(times).collect();
        gaps.sort_unstable();
        let seconds = *gaps.get(gaps.len().checked_sub(1)? / 2)?;
        // A gap of several intervals is a missed transmission, and as regular as any.
        let is_regular =
            |gap: &&i64| (**gap - slots(**gap, seconds) * seconds).abs() <= seconds / 10;
        let regular = gaps.iter().filter(|&&gap| gap > seconds / 2).filter(is_regular).count();
        (regular >= MIN_GAPS && regular * 3 >= gaps.len() * 2).then_some(Self { seconds })
    }

    /// The transmissions that should lie between these.
    pub fn missed_between(self, times: &[i64]) -> i64 {
        gaps(times).map(|gap| (slots(gap, self.seconds) - 1).max(0)).sum()
    }

    /// The transmissions that should have come in a silence of this length.
    pub fn missed_in(self, silence: i64) -> i64 {
        (silence - self.seconds / 10 - DELIVERY_SECONDS).max(0) / self.seconds
    }

    /// One lost message is common; two in a row are worth a look.
    pub fn is_quiet_after(self, silence: i64) -> bool {
        self.missed_in(silence) >= 2
    }
}

fn gaps(times: &[i64]) -> impl Iterator<Item = i64> {
    times.iter().zip(times.iter().skip(1)).map(|(a, b)| b - a).filter(|&gap| gap >= BURST_SECONDS)
}

fn slots(gap: i64, interval: i64) -> i64 {
    (gap + interval / 2) / interval
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gaps_extra_messages_and_copies_leave_the_interval_alone() {
        let times = [0, 3600, 3601, 7200, 8000, 10_800, 21_600, 25_200, 28_800, 32_400];
        let rhythm = Rhythm::of(&times).unwrap();
        assert_eq!((rhythm.seconds, rhythm.missed_between(&times)), (3600, 2));
        assert_eq!([3700, 4100, 7500, 7700].map(|silence| rhythm.missed_in(silence)), [0, 1, 1, 2]);
    }

    #[test]
    fn few_or_scattered_times_have_no_rhythm() {
        assert_eq!(Rhythm::of(&[]), None);
        assert_eq!(Rhythm::of(&[0, 3600, 7200]), None);
        assert_eq!(Rhythm::of(&[0, 500, 2200, 2900, 7000, 8100, 20_000, 20_300]), None);
    }
}
