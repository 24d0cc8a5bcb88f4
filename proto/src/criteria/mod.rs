//! Search criteria: which messages a client wants.

mod filter;
mod parse;
mod time;

use std::fmt::Write;
use std::ops::RangeInclusive;

#[doc(hidden)]
pub use filter::Filter;
use jiff::Timestamp;
pub use time::TimeSpec;

use crate::{PlatformId, Source};

/// A search. The default selects everything, from the oldest message on into real time.
///
/// ```
/// use readout_proto::Criteria;
/// let criteria = Criteria::parse(b"drs_since: now - 90m\r\ndcp_address: CE3E13BC\r\n")?;
/// let text = criteria.to_text(14, jiff::Timestamp::UNIX_EPOCH);
/// assert_eq!(text, "DRS_SINCE: now - 90 minutes\nDCP_ADDRESS: CE3E13BC\n");
/// # Ok::<(), readout_proto::ServerError>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Criteria {
    /// `DRS_SINCE`: the earliest time of receipt at the server. Every bound is inclusive.
    pub since: Option<TimeSpec>,
    /// `DRS_UNTIL`: the latest time of receipt.
    pub until: Option<TimeSpec>,
    /// `DAPS_SINCE`: the earliest transmit time.
    pub transmitted_since: Option<TimeSpec>,
    /// `DAPS_UNTIL`: the latest transmit time.
    pub transmitted_until: Option<TimeSpec>,
    /// `DCP_ADDRESS`, and the bulletin addresses that were switched on.
    pub addresses: Vec<PlatformId>,
    /// `NETWORK_LIST`: names of lists on the server.
    pub netlists: Vec<String>,
    /// `DCP_NAME`: names in the server's lists.
    pub names: Vec<String>,
    /// `CHANNEL`.
    pub channels: Vec<Channels>,
    /// `SOURCE`.
    pub sources: Vec<SourceName>,
    /// `SPACECRAFT`.
    pub spacecraft: Option<Spacecraft>,
    /// `BAUD`. Messages of unknown rate always pass.
    pub bauds: Option<Vec<u16>>,
    /// `DAPS_STATUS`: notes from the ground system.
    pub status_messages: Switch,
    /// `RETRANSMITTED`.
    pub retransmitted: Switch,
    /// `PARITY_ERROR`.
    pub parity_errors: Switch,
    /// `ASCENDING_TIME`: ask for order of arrival, which Readout always gives.
    pub is_ascending: bool,
    /// `RT_SETTLE_DELAY`: hold new messages back for 30 s, so that better copies can replace them.
    pub has_settle_delay: bool,
    /// `SINGLE`: one message in each extended block.
    pub is_single: bool,
}

/// One `CHANNEL` line.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Channels {
    /// `N` or `|N`: this channel as well as the platforms named.
    Or(u16),
    /// `&N` or `A-B`: the platforms named, only on these channels.
    And(RangeInclusive<u16>),
}

/// One `SOURCE` line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum SourceName {
    /// How the server got the message. Iridium and network DCPs also match when relayed.
    Via(Source),
    /// Any GOES message.
    Goes,
    /// Self-timed GOES messages, and those of unknown type.
    GoesSelfTimed,
    /// Random GOES messages, and those of unknown type.
    GoesRandom,
}

/// The first name for each value is the one that every server knows.
const SOURCE_NAMES: [(&str, SourceName); 13] = [
    ("DOMSAT", SourceName::Via(Source::Domsat)),
    ("NETDCP", SourceName::Via(Source::NetDcp)),
    ("DRGS", SourceName::Via(Source::Drgs)),
    ("NOAAPORT", SourceName::Via(Source::Noaaport)),
    ("LRIT", SourceName::Via(Source::Hrit)),
    ("HRIT", SourceName::Via(Source::Hrit)),
    ("DDS", SourceName::Via(Source::Dds)),
    ("IRIDIUM", SourceName::Via(Source::Iridium)),
    ("OTHER", SourceName::Via(Source::Other)),
    ("MASK", SourceName::Via(Source::Other)),
    ("GOES", SourceName::Goes),
    ("GOES_SELFTIMED", SourceName::GoesSelfTimed),
    ("GOES_RANDOM", SourceName::GoesRandom),
];

/// Told by channel, as OpenDCS does: odd is east and even is west.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Spacecraft {
    /// Odd channels.
    East,
    /// Even channels.
    West,
}

/// What to do with a class of messages.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Switch {
    /// Take them with the others.
    #[default]
    Accept,
    /// Leave them out.
    Reject,
    /// Take nothing else.
    Only,
}

impl Switch {
    fn passes(self, is_in_class: bool) -> bool {
        self == Self::Accept || is_in_class == (self == Self::Only)
    }
}

impl Criteria {
    /// Whether the search ends, and does not go on into real time.
    pub fn has_until(&self) -> bool {
        self.until.is_some() || self.transmitted_until.is_some()
    }

    /// Whether `PARITY_ERROR` lets a message with this code through. Servers before version 12
    /// leave that test to the client.
    pub fn passes_parity(&self, code: char) -> bool {
        !matches!(code, 'G' | '?') || self.parity_errors.passes(code == '?')
    }

    /// The text to send, in spellings that OpenDCS reads rightly, less the keywords that a server
    /// of this version would refuse. `now` completes times that lack a date.
    pub fn to_text(&self, server_version: u32, now: Timestamp) -> String {
        let mut text = String::new();
        let mut line = |keyword: &str, value: &dyn std::fmt::Display| {
            let _ = writeln!(text, "{keyword}: {value}");
        };
        let times = [
            ("DRS_SINCE", self.since),
            ("DRS_UNTIL", self.until),
            ("DAPS_SINCE", self.transmitted_since),
            ("DAPS_UNTIL", self.transmitted_until),
        ];
        for (keyword, time) in times {
            time.inspect(|time| line(keyword, &time.to_text(now)));
        }
        self.netlists.iter().for_each(|name| line("NETWORKLIST", name));
        self.names.iter().for_each(|name| line("DCP_NAME", name));
        self.addresses.iter().for_each(|address| line("DCP_ADDRESS", address));
        for channels in &self.channels {
            match channels {
                Channels::Or(channel) => line("CHANNEL", &format_args!("|{channel}")),
                // OpenDCS leaves out the end of a range, so spell it out.
                Channels::And(range) => {
                    range.clone().for_each(|channel| line("CHANNEL", &format_args!("&{channel}")))
                }
            }
        }
        if server_version >= 12
            || self.sources.iter().all(|source| matches!(source, SourceName::Via(_)))
        {
            for source in &self.sources {
                match SOURCE_NAMES.iter().find(|(_, known)| known == source) {
                    Some(("GOES", _)) | None => {
                        line("SOURCE", &"GOES_SELFTIMED");
                        line("SOURCE", &"GOES_RANDOM");
                    }
                    Some((name, _)) => line("SOURCE", name),
                }
            }
        }
        self.spacecraft.inspect(|&craft| {
            line("SPACECRAFT", if craft == Spacecraft::East { &"E" } else { &"W" })
        });
        if let Some(bauds) = &self.bauds {
            let rates: Vec<String> = bauds.iter().map(u16::to_string).collect();
            line("BAUD", &if rates.is_empty() { "0".into() } else { rates.join(" ") });
        }
        let switches = [
            ("DAPS_STATUS", self.status_messages, 0),
            ("RETRANSMITTED", self.retransmitted, 0),
            ("PARITY_ERROR", self.parity_errors, 12),
        ];
        for (keyword, switch, first_version) in switches {
            if switch != Switch::Accept && server_version >= first_version {
                line(keyword, if switch == Switch::Only { &"O" } else { &"R" });
            }
        }
        let options = [
            ("ASCENDING_TIME", self.is_ascending, 9),
            ("RT_SETTLE_DELAY", self.has_settle_delay, 9),
            ("SINGLE", self.is_single, 11),
        ];
        for (keyword, is_on, first_version) in options {
            if is_on && server_version >= first_version {
                line(keyword, &true);
            }
        }
        text
    }
}
