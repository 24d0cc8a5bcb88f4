//! How one input is doing.

use std::collections::BTreeMap;

use readout_proto::Timestamp;

use crate::archive::HourCount;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum InputKind {
    Dds,
    DamsNt,
    Directory,
    DirectIp,
    Noaaport,
    #[cfg_attr(not(feature = "irida"), allow(dead_code))]
    Irida,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum InputState {
    Starting,
    /// Connected or listening, whether or not messages are coming.
    Active,
    /// Cannot reach its source, or cannot store what it gets.
    Failed,
}

#[derive(Debug, Clone)]
pub(crate) struct InputStatus {
    pub name: String,
    pub kind: InputKind,
    /// When the server started it, or a reload did.
    pub started: Timestamp,
    pub state: InputState,
    /// When `state` last changed.
    pub since: Timestamp,
    /// The peer in use, or the reason for the failure.
    pub detail: String,
    /// When a message last came, by our clock.
    pub last_message: Option<Timestamp>,
    /// How many seconds old that message was.
    pub lag_seconds: Option<i64>,
    /// New messages and better copies.
    pub good: u64,
    pub duplicate: u64,
    /// By reason.
    pub rejected: BTreeMap<&'static str, u64>,
    /// What it delivered, by hours since the Unix epoch, for the last day.
    pub hours: BTreeMap<i64, HourCount>,
}

impl InputStatus {
    pub fn new(name: &str, kind: InputKind) -> Self {
        Self {
            name: name.to_owned(),
            kind,
            started: Timestamp::now(),
            state: InputState::Starting,
            since: Timestamp::now(),
            detail: String::new(),
            last_message: None,
            lag_seconds: None,
            good: 0,
            duplicate: 0,
            rejected: BTreeMap::new(),
            hours: BTreeMap::new(),
        }
    }

    pub fn set_state(&mut self, state: InputState, detail: impl Into<String>) {
        if self.state != state {
            (self.state, self.since) = (state, Timestamp::now());
        }
        self.detail = detail.into();
    }
}
