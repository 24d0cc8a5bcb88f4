//! The newest log lines, kept for clients that ask for events.

use std::collections::VecDeque;
use std::fmt::Write;
use std::sync::Mutex;

use readout_proto::{Frame, Timestamp};
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::layer::Context;

use super::lock;

const KEPT: usize = 1000;
const MAX_LINE_CHARS: usize = 500;

/// Global, as the log that feeds it is.
static RING: Mutex<Ring> = Mutex::new(Ring { lines: VecDeque::new(), dropped: 0 });

struct Ring {
    lines: VecDeque<String>,
    dropped: u64,
}

/// Copies log events into the ring, in the line format of the DDS specification.
pub(crate) struct Recorder;

impl<S: Subscriber> Layer<S> for Recorder {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let priority = match *event.metadata().level() {
            Level::ERROR => "FAILURE",
            Level::WARN => "WARNING",
            _ => "INFO",
        };
        // OpenDCS's monitor needs four words, and raises an alarm for a third of the form `module:N`.
        let mut text =
            format!("{priority:7} {} readout", Timestamp::now().strftime("%Y/%m/%d-%H:%M:%S"));
        event.record(&mut |field: &Field, value: &dyn std::fmt::Debug| {
            let _ = if field.name() == "message" {
                write!(text, " {value:?}")
            } else {
                write!(text, " {field}={value:?}")
            };
        });
        let line = text
            .chars()
            .map(|c| if c.is_control() { ' ' } else { c })
            .take(MAX_LINE_CHARS)
            .collect();
        let mut ring = lock(&RING);
        if ring.lines.len() == KEPT {
            ring.lines.pop_front();
            ring.dropped += 1;
        }
        ring.lines.push_back(line);
    }
}

/// One reader's place among the events.
#[derive(Debug)]
pub(crate) struct EventCursor(u64);

impl EventCursor {
    pub fn from_now() -> Self {
        let ring = lock(&RING);
        Self(ring.dropped + ring.lines.len() as u64)
    }

    /// As many new lines as fit one frame.
    pub fn take(&mut self) -> Vec<String> {
        let ring = lock(&RING);
        let missed = ring.dropped.saturating_sub(self.0);
        self.0 += missed;
        let mut lines: Vec<String> = (missed > 0)
            .then(|| format!("Events Resynchronized: {missed} lines were missed"))
            .into_iter()
            .collect();
        let mut room = Frame::MAX_BODY - 100;
        for line in ring.lines.range((self.0 - ring.dropped) as usize..) {
            let Some(left) = room.checked_sub(line.len() + 1) else { break };
            room = left;
            lines.push(line.clone());
            self.0 += 1;
        }
        lines
    }
}
