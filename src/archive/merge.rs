//! Which of two copies of a message is the better. Jobs use the same rule as the archive.

use std::ops::RangeInclusive;

use readout_proto::{Flags, Layout, Message};

/// Receivers stamp one GOES transmission up to this many seconds apart.
const GOES_SECONDS: i64 = 4;
/// A note that a message was missed is stamped with its time slot, which is less exact.
const MISSED_SECONDS: i64 = 119;
/// A terminal that retries keeps its message number.
const IRIDIUM_SECONDS: i64 = 1800;

/// How a new message stands to a stored one from the same platform.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Different,
    Better,
    NoBetter,
}

/// The transmit times, in Unix seconds, that a copy of `message` can have.
pub(crate) fn window(message: &Message) -> RangeInclusive<i64> {
    let slack = match message.layout() {
        Layout::Domsat => MISSED_SECONDS,
        Layout::Iridium => IRIDIUM_SECONDS,
        // A logger's file with no time in it is stamped when it is read.
        _ if message.bytes().starts_with(b"//") => return i64::MIN..=i64::MAX,
        _ => 0,
    };
    let second = message.transmitted().as_second();
    second - slack..=second + slack
}

pub(crate) fn compare(new: &Message, stored: &Message) -> Verdict {
    if new.platform() != stored.platform()
        || new.layout() != stored.layout()
        || !window(new).contains(&stored.transmitted().as_second())
    {
        return Verdict::Different;
    }
    match new.layout() {
        Layout::Domsat if new.flags.is_goes() && stored.flags.is_goes() => {
            compare_goes(new, stored)
        }
        _ if new.bytes() == stored.bytes() => Verdict::NoBetter,
        Layout::Iridium
            if new.details.momsn.is_some() && new.details.momsn == stored.details.momsn =>
        {
            match (new.code(), stored.code()) {
                ('G', '?') => Verdict::Better,
                // Some gateways restart their numbering, so the number alone is not enough to drop data.
                ('G', _) if new.payload() != stored.payload() => Verdict::Different,
                _ => Verdict::NoBetter,
            }
        }
        _ => Verdict::Different,
    }
}

fn compare_goes(new: &Message, stored: &Message) -> Verdict {
    let codes = (new.code(), stored.code());
    let slack = if codes.0 == 'M' || codes.1 == 'M' { MISSED_SECONDS } else { GOES_SECONDS };
    let apart = (new.transmitted().as_second() - stored.transmitted().as_second()).abs();
    if new.channel() != stored.channel() || apart > slack {
        return Verdict::Different;
    }
    let (new_len, stored_len) = (new.bytes().len(), stored.bytes().len());
    match codes {
        // One byte more is only the blank that some ground systems add.
        ('G', 'G') if new_len >= stored_len + 2 => Verdict::Better,
        ('G', 'G') if new_len >= stored_len && is_timed(new) && !is_timed(stored) => {
            Verdict::Better
        }
        ('G', '?') | ('G' | '?', 'M') => Verdict::Better,
        ('?', 'G') | ('M', 'G' | '?') => Verdict::NoBetter,
        (new, stored) if new == stored => Verdict::NoBetter,
        _ => Verdict::Different,
    }
}

fn is_timed(message: &Message) -> bool {
    message.flags.contains(Flags::CARRIER_TIMES)
        && !message.flags.contains(Flags::CARRIER_ESTIMATED)
}

#[cfg(test)]
mod tests {
    use super::Verdict::*;
    use super::*;

    fn goes(clock: &str, code: char, channel: u16, data: &str) -> Message {
        Message::goes(format!(
            "CE3E13BC26354{clock}{code}45+0NN{channel:03}EXE{:05}{data}",
            data.len()
        ))
        .unwrap()
    }

    #[test]
    fn goes_copies_follow_the_lrgs_table() {
        let timed = |mut message: Message| {
            message.flags = message.flags | Flags::CARRIER_TIMES;
            message
        };
        let good = goes("120000", 'G', 49, "abcd");
        let cases = [
            (goes("120004", 'G', 49, "abcde"), &good, NoBetter),
            (goes("120004", 'G', 49, "abcdef"), &good, Better),
            (goes("120005", 'G', 49, "abcd"), &good, Different),
            (goes("120000", 'G', 50, "abcd"), &good, Different),
            (timed(good.clone()), &good, Better),
            (timed(goes("120000", 'G', 49, "abc")), &good, NoBetter),
            (goes("120000", '?', 49, "abcdefgh"), &good, NoBetter),
            (goes("120159", 'M', 49, "note"), &good, NoBetter),
            (goes("120200", 'M', 49, "note"), &good, Different),
            (goes("120000", 'T', 49, "note"), &good, Different),
            (good.clone(), &goes("120001", '?', 49, "ab$d"), Better),
            (good.clone(), &goes("115900", 'M', 49, "note"), Better),
        ];
        for (new, stored, verdict) in cases {
            assert_eq!(compare(&new, stored), verdict, "{new:?}");
        }
    }

    #[test]
    fn a_named_station_may_send_the_same_reading_twice() {
        let named = |second: i64| {
            Message::named(
                "RAIN1".parse().unwrap(),
                jiff::Timestamp::from_second(second).unwrap(),
                "PC 0",
            )
            .unwrap()
        };
        assert_eq!(
            [0, 900].map(|second| compare(&named(second), &named(0))),
            [NoBetter, Different]
        );
    }

    #[test]
    fn iridium_messages_seconds_apart_are_both_kept() {
        let iridium = |clock: &str, status: u8, momsn: u16, data: &str| {
            Message::iridium(format!(
                "ID=300234000000010,TIME=26354{clock},STAT={status:02},MO={momsn:05} {data}"
            ))
            .unwrap()
        };
        let first = iridium("120000", 0, 7, "a");
        assert_eq!(compare(&iridium("120001", 0, 8, "a"), &first), Different);
        assert_eq!(compare(&iridium("120500", 0, 7, "a"), &first), NoBetter);
        assert_eq!(compare(&iridium("120500", 0, 7, "b"), &first), Different);
        assert_eq!(compare(&first, &iridium("115900", 13, 7, "")), Better);
    }
}
