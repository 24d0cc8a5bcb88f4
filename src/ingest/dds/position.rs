//! How far a `dds` input has got, and so where each server's search must start.
//!
//! A server's receive times are exact for that server and mean little on another. Transmit times
//! are the same everywhere, and a server cannot have received a message before it was sent. So
//! those stand in where a server gives no receive times, and when moving between servers.

use std::collections::BTreeMap;
use std::time::Duration;

use readout_proto::criteria::TimeSpec;
use readout_proto::{Message, Timestamp};
use serde::{Deserialize, Serialize};

/// Fetched again from the same server, in case its clock has stepped back.
const OVERLAP_SECONDS: i64 = 60;
/// A server this far behind the input as a whole is not worth going through from its own position.
const LONG_UNUSED_SECONDS: i64 = 86_400;
/// Allows for the time until a server reads `now`.
const SLACK_SECONDS: i64 = 2;
/// Transmit times count by the oldest of this many, so that a few wrong ones do no harm.
const RUN_LEN: usize = 32;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Position {
    /// Where the first run began. Nothing older is wanted.
    start: Timestamp,
    /// The transmit time up to which the input as a whole is complete.
    complete: Timestamp,
    /// By `host:port`.
    servers: BTreeMap<String, Mark>,
    /// The length and oldest transmit time of the present run of messages.
    #[serde(skip)]
    run: Option<(usize, Timestamp)>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Mark {
    /// When the server received the last message that we stored, by its clock.
    received: Option<Timestamp>,
    /// The transmit time up to which we have read this server.
    complete: Timestamp,
}

impl Position {
    pub fn new(start: Timestamp) -> Self {
        Self { start, complete: start, servers: BTreeMap::new(), run: None }
    }

    /// Begins a search on `server`, and gives its `DRS_SINCE`.
    pub fn resume(&mut self, server: &str, margin: Duration, now: Timestamp) -> TimeSpec {
        self.run = None;
        let fresh = Mark { received: None, complete: self.complete };
        let mark = self.servers.entry(server.to_owned()).or_insert(fresh);
        if self.complete.as_second() - mark.complete.as_second() > LONG_UNUSED_SECONDS {
            *mark = fresh;
        }
        // A receive time still to come would hide everything if that clock has since been mended.
        let exact = (mark.received.map(|time| time.as_second() - OVERLAP_SECONDS))
            .filter(|&second| second <= now.as_second())
            .and_then(|second| Timestamp::from_second(second).ok());
        exact.map(TimeSpec::At).unwrap_or_else(|| {
            let margin = i64::try_from(margin.as_secs()).unwrap_or(i64::MAX);
            let since =
                mark.complete.as_second().saturating_sub(margin).max(self.start.as_second());
            // Counted back from the server's own `now`, it holds however wrong that clock is.
            TimeSpec::Relative((since - now.as_second()).min(0) - SLACK_SECONDS)
        })
    }

    /// Moves on past messages that are on disk.
    pub fn advance(&mut self, server: &str, messages: &[Message], now: Timestamp) {
        let Some(mark) = self.servers.get_mut(server) else { return };
        mark.received = messages.last().map_or(mark.received, |last| last.received);
        for message in messages {
            let (len, oldest) = self.run.get_or_insert((0, now));
            (*len, *oldest) = (*len + 1, message.transmitted().min(*oldest));
            if *len == RUN_LEN {
                self.end_run(server);
            }
        }
    }

    pub fn is_in_a_run(&self) -> bool {
        self.run.is_some()
    }

    /// Counts the present run however short it is, as is safe once the server has no more. Silence
    /// alone moves nothing: the server's own feed may be down.
    pub fn end_run(&mut self, server: &str) {
        if let Some(((_, oldest), mark)) = self.run.take().zip(self.servers.get_mut(server)) {
            mark.complete = mark.complete.max(oldest);
            self.complete = self.complete.max(oldest);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::archive::tests::goes;

    const MARGIN: Duration = Duration::from_secs(600);

    fn at(second: i64) -> Timestamp {
        goes(0, second, 'G', "").transmitted()
    }

    /// A run of messages sent at one time.
    fn run(sent: i64, received: Option<i64>) -> Vec<Message> {
        let mut message = goes(1, sent, 'G', "data");
        message.received = received.map(at);
        vec![message; RUN_LEN]
    }

    fn following(server: &str, messages: &[Message], now: i64) -> Position {
        let mut position = Position::new(at(0));
        assert_eq!(position.resume(server, MARGIN, at(3600)), TimeSpec::Relative(-3602));
        position.advance(server, messages, at(now));
        position
    }

    /// The first second asked of a server whose clock agrees with ours.
    fn since(position: &mut Position, server: &str, now: i64) -> i64 {
        let since = position.resume(server, MARGIN, at(now)).resolve(at(now)).unwrap();
        since.as_second() - at(0).as_second()
    }

    #[test]
    fn a_break_while_catching_up_resumes_in_the_backlog_and_not_at_our_clock() {
        let mut position = following("a", &run(2000, Some(2010)), 90_000);
        assert_eq!(position.resume("a", MARGIN, at(90_000)), TimeSpec::At(at(1950)));
        assert_eq!(since(&mut position, "b", 90_000), 1398);
    }

    #[test]
    fn a_server_that_is_itself_catching_up_does_not_move_the_others_on() {
        let mut position = following("a", &run(2000, Some(50_000)), 50_000);
        assert_eq!(since(&mut position, "b", 50_000), 1398);
    }

    #[test]
    fn a_server_resumes_from_its_own_position_unless_that_is_a_day_behind() {
        let mut position = following("a", &run(2000, Some(2010)), 3600);
        for (now, expected) in [(80_000, 1950), (100_000, 99_398)] {
            position.resume("b", MARGIN, at(now));
            position.advance("b", &run(now, Some(now)), at(now));
            assert_eq!(since(&mut position, "a", now), expected);
        }
    }

    #[test]
    fn without_receive_times_a_wrong_transmit_time_leaves_no_gap() {
        let mut position = following("a", &run(2000, None), 9000);
        position.advance("a", &run(8000, None)[..1], at(9000));
        assert_eq!(since(&mut position, "a", 9000), 1398);
        position.advance("a", &run(8000, None)[..1], at(9000));
        position.advance("a", &run(2100, None), at(9000));
        assert_eq!(since(&mut position, "a", 9000), 1498);
    }

    #[test]
    fn a_receive_time_in_the_future_is_not_trusted() {
        let mut position = following("a", &run(3500, Some(900_000)), 3600);
        assert_eq!(since(&mut position, "a", 3700), 2898);
    }
}
