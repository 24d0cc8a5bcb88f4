//! How one job is doing.

use readout_proto::Timestamp;

#[derive(Debug, Clone, Default)]
pub(crate) struct JobStatus {
    pub name: String,
    /// As the settings spell it.
    pub schedule: String,
    pub is_running: bool,
    pub last_run: Option<Timestamp>,
    pub next_run: Option<Timestamp>,
    /// When every sink last held all that the server had. Lag counts from here.
    pub last_success: Option<Timestamp>,
    /// What is failing, one line for each server or sink, with no secrets. Empty when healthy.
    pub faults: Vec<String>,
    pub messages: u64,
    pub observations: u64,
    pub decode_failures: u64,
}
