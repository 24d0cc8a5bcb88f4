//! How much the archive keeps. It only ever drops whole segments, oldest first.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use super::snapshot::View;

const MAX_SEGMENT_LEN: u64 = 64 << 20;
const MIN_SEGMENT_LEN: u64 = 16 << 10;
const MAX_SEGMENT_PERIOD: Duration = Duration::from_secs(86_400);
/// A segment is at most this fraction of what is kept, which bounds how far retention overshoots.
const SEGMENTS_KEPT: u32 = 8;

/// The default keeps everything.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Retention {
    /// Counted from when a message was stored, so that imported history does not vanish at once.
    pub keep: Option<Duration>,
    pub max_bytes: Option<u64>,
}

impl Retention {
    pub(super) fn segment_len(self) -> u64 {
        let share = self.max_bytes.map_or(u64::MAX, |bytes| bytes / u64::from(SEGMENTS_KEPT));
        share.clamp(MIN_SEGMENT_LEN, MAX_SEGMENT_LEN)
    }

    pub(super) fn segment_period(self) -> Duration {
        self.keep
            .map_or(Duration::MAX, |keep| keep / SEGMENTS_KEPT)
            .clamp(Duration::from_secs(1), MAX_SEGMENT_PERIOD)
    }

    /// Whether a segment last written at `written` belongs to an earlier period than `now`.
    pub(super) fn is_period_over(self, written: SystemTime, now: SystemTime) -> bool {
        let since_epoch = |time: SystemTime| {
            time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs()
        };
        let period = self.segment_period().as_secs();
        since_epoch(now) / period > since_epoch(written) / period
    }

    /// How many of the oldest segments must go. The newest never does.
    pub(super) fn expired(self, views: &[Arc<View>], now: SystemTime) -> usize {
        let mut bytes: u64 = views.iter().map(|view| view.bytes()).sum();
        let is_expired = |view: &&Arc<View>| {
            let is_old = self
                .keep
                .is_some_and(|keep| now.duration_since(view.written).is_ok_and(|age| age > keep));
            let is_surplus = self.max_bytes.is_some_and(|max| bytes > max);
            bytes -= view.bytes();
            is_old || is_surplus
        };
        views[..views.len().saturating_sub(1)].iter().take_while(is_expired).count()
    }
}

/// The time of day, except that it never runs ahead of the time that has really passed, so that a
/// clock that jumps forward cannot empty the archive.
pub(super) struct CautiousClock {
    start: SystemTime,
    started: Instant,
}

impl CautiousClock {
    pub fn new() -> Self {
        Self { start: SystemTime::now(), started: Instant::now() }
    }

    pub fn limit(&self, time_of_day: SystemTime) -> SystemTime {
        time_of_day.min(self.start + self.started.elapsed())
    }
}
