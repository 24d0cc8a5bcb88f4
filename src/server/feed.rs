//! Turns one client's search into replies.

use std::collections::VecDeque;
use std::time::Duration;

use futures_util::FutureExt;
use readout_proto::block::{BlockWriter, Fit};
use readout_proto::criteria::TimeSpec;
use readout_proto::packed::Packed;
use readout_proto::text::quote;
use readout_proto::{Bytes, Criteria, ErrorCode, Retrieval, Timestamp};
use tokio::sync::oneshot;
use tokio::time::{Instant, sleep_until, timeout};

use super::compressors;
use super::peer::Peer;
use super::refusal::{Answer, Refusal};
use super::user::User;
use crate::accounts::{Account, Bookmark};
use crate::archive::{ArchiveError, Search};

/// A reply with something in it waits no longer than this for a slow scan to fill it.
const FILL_TIMEOUT: Duration = Duration::from_secs(1);
/// Extended blocks up to this size are compressed on the spot: handing them to a thread costs more.
const INLINE_LEN: usize = 2048;
/// How many extended blocks are made ahead for one client, while the compressors have time.
const EXTENDED_AHEAD: usize = 8;

/// A reply, and how it moves the search on once it is sent.
struct Prepared {
    retrieval: Retrieval,
    body: Body,
    count: usize,
    bookmark: Bookmark,
    is_full: bool,
}

enum Body {
    Ready(Bytes),
    Compressing(oneshot::Receiver<Bytes>),
}

pub(super) struct Feed {
    search: Search,
    /// Found but not sent. The three forms of retrieval share it.
    queue: VecDeque<(u64, Bytes)>,
    until: Option<TimeSpec>,
    /// The search has this rule too, but may have read ahead before the account got it.
    is_good_only: bool,
    is_single: bool,
    client_version: u32,
    /// The reply that is being sent.
    sending: Option<(u64, Bookmark)>,
    /// The form of the last reply, if there seems to be more to come.
    expected: Option<Retrieval>,
    /// The greatest receive time sent, in Unix seconds. Imported history comes in no order of time.
    newest_sent: i64,
    /// Replies made from the start of the queue, in order, before they were asked for.
    ahead: VecDeque<Prepared>,
    failure: Option<ArchiveError>,
}

impl Feed {
    /// `last` is the bookmark that the search goes on from, if any.
    pub fn new(search: Search, criteria: &Criteria, user: &User, last: Option<Bookmark>) -> Self {
        Self {
            search,
            queue: VecDeque::new(),
            until: criteria.until.or(criteria.transmitted_until),
            is_good_only: user.account.is_good_only(),
            is_single: criteria.is_single,
            client_version: user.version,
            sending: None,
            expected: None,
            newest_sent: last.map_or(0, |last| last.received.as_second()),
            ahead: VecDeque::new(),
            failure: None,
        }
    }

    /// Applies an account's new limits to the rest of the search.
    pub fn restrict(&mut self, account: &Account) -> Answer<()> {
        let mut criteria = Criteria::default();
        criteria.until = self.until;
        self.is_good_only = account.is_good_only();
        self.ahead.clear();
        Ok(self.search.change_filter(|filter| account.restrict(filter, &criteria))?)
    }

    /// `None` if a search in real time has nothing to send for now.
    pub async fn next_reply(&mut self, retrieval: Retrieval) -> Answer<Option<Bytes>> {
        self.ahead.retain(|ahead| ahead.retrieval == retrieval);
        let prepared = match self.ahead.pop_front() {
            None => self.prepare(retrieval, true).await,
            ahead => ahead,
        };
        if let Some(Prepared { body, count, bookmark, is_full, .. }) = prepared {
            let body = match body {
                Body::Ready(body) => body,
                Body::Compressing(body) => body
                    .await
                    .map_err(|error| Refusal::internal(ErrorCode::INTERNAL, error).and_hang_up())?,
            };
            self.queue.drain(..count);
            if self.queue.is_empty() {
                self.queue = VecDeque::new();
            }
            self.newest_sent = bookmark.received.as_second();
            self.sending = Some((count as u64, bookmark));
            self.expected = is_full.then_some(retrieval);
            return Ok(Some(body));
        }
        match self.failure.take() {
            Some(error @ ArchiveError::Overtaken) => {
                Err(Refusal::new(ErrorCode::ARCHIVE_FAILED, error.to_string()).and_hang_up())
            }
            Some(error) => Err(Refusal::internal(ErrorCode::ARCHIVE_FAILED, error).and_hang_up()),
            None if self.until.is_some() => {
                Err(Refusal::new(ErrorCode::UNTIL_REACHED, "Until Reached"))
            }
            None => Ok(None),
        }
    }

    /// Whether the archive changed before the deadline, and before the client's next request.
    pub async fn wait_for_more(&mut self, deadline: Instant, peer: &mut Peer) -> bool {
        tokio::select! {
            biased;
            changed = self.search.changed(), if Instant::now() < deadline => {
                self.failure = changed.err();
                true
            }
            () = sleep_until(deadline) => false,
            () = peer.sends_or_leaves() => false,
        }
    }

    /// How many messages the reply just sent held, and its last one.
    pub fn take_delivery(&mut self) -> Option<(u64, Bookmark)> {
        self.sending.take()
    }

    /// Makes the next replies before they are asked for, as far as full ones are at hand.
    pub async fn work_ahead(&mut self) {
        let Some(retrieval) = self.expected.take() else { return };
        let most = if retrieval == Retrieval::Extended { EXTENDED_AHEAD } else { 1 };
        while (self.ahead.is_empty() || self.ahead.len() < most && compressors::have_time())
            && let Some(prepared) = self.prepare(retrieval, false).await
        {
            self.ahead.push_back(prepared);
        }
    }

    /// `None` if there is nothing to send, or if the reply is not yet wanted and would not be full.
    async fn prepare(&mut self, retrieval: Retrieval, is_wanted: bool) -> Option<Prepared> {
        let mut writer = BlockWriter::new(retrieval, self.client_version, self.is_single);
        let (mut len, mut last, mut is_full) = (0, None, false);
        let taken: usize = self.ahead.iter().map(|ahead| ahead.count).sum();
        let mut newest =
            self.ahead.back().map_or(self.newest_sent, |ahead| ahead.bookmark.received.as_second());
        while !is_full {
            let Some((sequence, whole)) = self.queue.get(taken + writer.count()) else {
                if self.refill(is_wanted, writer.count() > 0).await {
                    continue;
                }
                break;
            };
            if writer.count() == 0 && self.queue.len() > taken + 16 {
                writer.reserve();
            }
            let message = Packed::parse(whole)?;
            let is_withheld = self.is_good_only && message.flags.is_goes() && message.code() != 'G';
            match if is_withheld { Fit::Unsuited } else { writer.push(&message) } {
                Fit::Added => {
                    len += whole.len();
                    last = Some(*sequence);
                    newest = newest.max(message.received_second());
                    is_full = writer.is_full();
                }
                Fit::Full => is_full = true,
                // The client may yet ask in a form that can carry it.
                _ if !is_wanted => return None,
                fit => {
                    if fit == Fit::TooLong {
                        let (platform, len) = (quote(message.platform), message.bytes.len());
                        tracing::warn!(
                            "message {sequence} from {platform} was not sent: {len} bytes do not fit a DDS frame"
                        );
                    }
                    self.queue.remove(taken + writer.count());
                }
            }
        }
        let sequence = last.filter(|_| is_wanted || is_full)?;
        let bookmark = Bookmark {
            received: Timestamp::from_second(newest).unwrap_or_default(),
            sequence: Some(sequence),
        };
        writer.number(sequence);
        let count = writer.count();
        let body = if retrieval == Retrieval::Extended && len > INLINE_LEN {
            Body::Compressing(compressors::start(writer))
        } else {
            Body::Ready(writer.finish())
        };
        Some(Prepared { retrieval, body, count, bookmark, is_full })
    }

    /// Whether more matches were added to the queue.
    async fn refill(&mut self, is_wanted: bool, has_some: bool) -> bool {
        let batch = match (is_wanted, has_some) {
            _ if self.failure.is_some() => None,
            (false, _) => self.search.next_batch().now_or_never(),
            (true, true) => timeout(FILL_TIMEOUT, self.search.next_batch()).await.ok(),
            (true, false) => Some(self.search.next_batch().await),
        };
        let before = self.queue.len();
        match batch {
            Some(Ok(batch)) => self.queue.extend(batch.into_packed()),
            Some(Err(error)) => self.failure = Some(error),
            None => {}
        }
        self.queue.len() > before
    }
}
