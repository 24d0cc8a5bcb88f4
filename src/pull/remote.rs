//! Reads DDS servers, each from its own mark.

use std::time::Duration;

use jiff::Timestamp;
use readout_proto::criteria::TimeSpec;
use readout_proto::status::Status;
use readout_proto::{Malformed, Message};
use tokio::time::Instant;

use super::Span;
use super::cursor::not_covered;
use super::lane::Lane;
use super::mark::{Mark, shifted};
use super::outbox::Outbox;
use crate::client::{Client, Endpoint, Error, Fetched, NoServer};

/// A job that follows starts over this often, to read the server's clock and return to a preferred server.
const FOLLOW_FOR: Duration = Duration::from_secs(600);
/// How far a server's receive time is trusted to be before the transmit time, at most.
const TRANSMIT_MARGIN: i64 = 3600;
/// Older servers cannot be asked for order of arrival, and send some searches newest first.
const ASCENDING_VERSION: u32 = 9;
const FIRST_WINDOW: i64 = 3600;
/// Windows are widened or narrowed to hold about this many messages.
const WINDOW_MESSAGES: usize = 50_000;

/// Reads the first server that works. One that says it has no data flowing is read, and so is the next.
pub(super) async fn read(lane: &Lane, outbox: &mut Outbox, follows: bool) -> Result<(), NoServer> {
    let (servers, mut failures, mut has_read) = (&lane.route.servers, Vec::new(), false);
    for (index, server) in servers.iter().enumerate() {
        let is_last = index + 1 == servers.len();
        let outcome = async {
            let mut session = Session::open(lane, server, outbox).await?;
            lane.report.standing_in_for(&failures);
            session.catch_up().await?;
            has_read = true;
            let will_do = is_last || session.status.as_ref().is_none_or(|status| status.is_usable);
            if will_do && follows {
                has_read = false;
                session.follow().await?;
            }
            // Every message is in hand, so a failure here loses nothing.
            let _ = session.client.goodbye().await;
            Ok(will_do)
        };
        match outcome.await {
            Ok(true) => return Ok(()),
            Ok(false) => tracing::warn!(
                "{lane}: {server} says that no data are flowing; reading the next server too"
            ),
            Err(error) => failures.push((server.to_string(), error)),
        }
    }
    if !has_read {
        return Err(NoServer(failures));
    }
    lane.report.standing_in_for(&failures);
    Ok(())
}

struct Session<'a> {
    lane: &'a Lane,
    outbox: &'a mut Outbox,
    name: String,
    client: Client,
    /// `None` if the server gives none with a time in it.
    status: Option<Status>,
    status_read: Instant,
    mark: Mark,
    /// A time that the server's clock has reached, as far as its messages show.
    newest: Option<Timestamp>,
}

impl<'a> Session<'a> {
    async fn open(
        lane: &'a Lane,
        server: &Endpoint,
        outbox: &'a mut Outbox,
    ) -> Result<Self, Error> {
        let mut client = lane.shared.logins.connect(server).await?;
        let status = match client.status().await {
            Ok(status) => Some(status).filter(|status| status.time > Timestamp::UNIX_EPOCH),
            Err(error @ Error::Timeout(_)) => return Err(error),
            // Servers hang up on some requests that they do not know.
            Err(_) => {
                client = lane.shared.logins.connect(server).await?;
                None
            }
        };
        let lead =
            status.as_ref().map(|status| status.time.as_second() - Timestamp::now().as_second());
        let (name, position) = (server.to_string(), &outbox.position);
        let mark = position
            .servers
            .get(&name)
            .cloned()
            .unwrap_or_else(|| Mark::new(position.origin, lead));
        let mut session = Self {
            lane,
            outbox,
            name,
            client,
            status,
            status_read: Instant::now(),
            mark,
            newest: None,
        };
        if let Some((now, lead)) = session.now().zip(lead) {
            session.check_clock(now, lead);
            session.check_oldest(now);
        }
        session.limit_lookback();
        session.send(Vec::new(), false).await;
        Ok(session)
    }

    /// The server's time when it gave its status.
    fn now(&self) -> Option<Timestamp> {
        self.status.as_ref().map(|status| shifted(status.time, 0))
    }

    fn check_clock(&mut self, now: Timestamp, lead: i64) {
        if let Some(step) = self.mark.observe_clock(now, lead) {
            let (lane, name) = (self.lane, &self.name);
            tracing::warn!(
                "{lane}: the clock of {name} has lost {step} s since the last run; reading that much again"
            );
        }
    }

    fn check_oldest(&mut self, now: Timestamp) {
        let oldest =
            self.status.as_ref().and_then(|status| status.oldest).map(|time| shifted(time, 0));
        let oldest_before = std::mem::replace(&mut self.mark.oldest, oldest);
        let needed = self.outbox.position.reach().max(self.mark.start);
        // A server that was empty or has discarded nothing was merely quiet.
        let may_lack = self.mark.through.is_none()
            || oldest_before.is_some_and(|before| oldest.unwrap_or(now) > before);
        let held_from = oldest.unwrap_or(now);
        if may_lack && needed.is_some_and(|needed| held_from > shifted(needed, 1)) {
            let (lane, name, gap) = (self.lane, &self.name, not_covered(needed, held_from));
            tracing::warn!("{lane}: {name} holds nothing older, so {gap}");
        }
    }

    fn limit_lookback(&mut self) {
        let others = self.outbox.position.servers.iter().filter(|(name, _)| **name != self.name);
        let reach = others
            .filter_map(|(_, mark)| mark.through)
            .max()
            .min(self.now().or(Some(Timestamp::now())));
        if let Some((reach, lookback)) = reach.zip(self.lane.route.lookback) {
            self.mark.advance(shifted(reach, -(lookback.as_secs() as i64)));
        }
    }

    async fn catch_up(&mut self) -> Result<(), Error> {
        let mut since = self.mark.since(self.lane.route.overlap);
        if let Span::Backfill(until) = self.lane.span {
            self.search(since, Some(until)).await?;
            return self.drain(false).await.map(drop);
        }
        // History imported into a Readout archive keeps its times, so these are in no order there.
        let is_readout =
            self.status.as_ref().is_some_and(|status| status.version.starts_with("Readout"));
        if is_readout {
            since = self.read_windows(since).await?;
        }
        self.search(since, Some(TimeSpec::Relative(0))).await?;
        // A server that has lost its status only today could be Readout too.
        let is_known = self.status.is_some() || self.mark.lead.is_none();
        self.drain(is_known && !is_readout && self.client.server_version() >= ASCENDING_VERSION)
            .await?;
        // With no clock to read, a run that finds nothing leaves the mark where it was.
        self.now().or(self.newest).inspect(|&time| self.mark.advance(time));
        self.send(Vec::new(), true).await;
        Ok(())
    }

    /// Reads a backlog one stretch of receive time after another, so that the mark can move on
    /// whatever their order. Gives the start of what is left.
    async fn read_windows(
        &mut self,
        mut since: Option<Timestamp>,
    ) -> Result<Option<Timestamp>, Error> {
        let mut width = FIRST_WINDOW;
        while let Some(start) =
            self.mark.oldest.map(|oldest| since.map_or(oldest, |since| since.max(oldest)))
        {
            let end = shifted(start, width);
            if end <= start || self.now().is_none_or(|now| end >= now) {
                break;
            }
            self.search(since, Some(end.into())).await?;
            width = match self.drain(false).await? {
                count if count > 2 * WINDOW_MESSAGES => (width / 2).max(1),
                count if count < WINDOW_MESSAGES / 2 => width.saturating_mul(2),
                _ => width,
            };
            self.mark.advance(end);
            self.send(Vec::new(), false).await;
            since = Some(shifted(end, 1));
        }
        Ok(since)
    }

    async fn follow(&mut self) -> Result<(), Error> {
        self.search(self.mark.since(self.lane.route.overlap), None).await?;
        let end = Instant::now() + FOLLOW_FOR;
        while Instant::now() < end {
            // "Nothing yet" does not move the mark: OpenDCS says it with a match pending.
            let items = match self.client.fetch().await? {
                Fetched::Messages(items) => items,
                Fetched::NothingYet | Fetched::Finished => Vec::new(),
            };
            self.note_times(&items, true);
            self.send(items, true).await;
        }
        Ok(())
    }

    async fn search(
        &mut self,
        since: Option<Timestamp>,
        until: Option<TimeSpec>,
    ) -> Result<(), Error> {
        let mut criteria = self.lane.route.criteria.clone();
        (criteria.since, criteria.until) = (since.map(TimeSpec::At), until);
        self.client.search(&criteria).await
    }

    /// Delivers the search to its end, and counts its messages. `is_ordered` says that they come in
    /// order of receive time.
    async fn drain(&mut self, is_ordered: bool) -> Result<usize, Error> {
        let mut count = 0;
        loop {
            let items = match self.client.fetch().await? {
                Fetched::Finished => return Ok(count),
                Fetched::NothingYet => Vec::new(),
                Fetched::Messages(items) => items,
            };
            count += items.len();
            self.note_times(&items, is_ordered);
            self.send(items, false).await;
        }
    }

    fn note_times(&mut self, items: &[Result<Message, Malformed>], is_ordered: bool) {
        let Some(last) = items.iter().flatten().next_back() else { return };
        // One misdated message must not carry the mark into the future. Too early a limit is harmless.
        let elapsed = self.status_read.elapsed().as_secs() as i64;
        let limit = self.now().map_or_else(Timestamp::now, |now| shifted(now, elapsed));
        let time = match last.received {
            Some(received) => received.min(limit),
            None => shifted(last.transmitted().min(limit), -TRANSMIT_MARGIN),
        };
        self.newest = self.newest.max(Some(time));
        // Taken for the present, a wrong transmit time would pass over the rest of a backlog.
        if is_ordered && (last.received.is_some() || last.transmitted() <= limit) {
            self.mark.advance(shifted(time, 0));
        }
    }

    async fn send(&mut self, items: Vec<Result<Message, Malformed>>, is_caught_up: bool) {
        let (lane, name, count) = (self.lane, &self.name, items.len());
        let log = |cause: &Malformed| {
            tracing::warn!("{lane}: {name} sent an unreadable message: {cause}")
        };
        let messages: Vec<Message> =
            items.into_iter().filter_map(|item| item.inspect_err(log).ok()).collect();
        let unreadable = (count - messages.len()) as u64;
        self.outbox.position.servers.insert(name.clone(), self.mark.clone());
        self.outbox.send(messages, unreadable, is_caught_up).await;
    }
}
