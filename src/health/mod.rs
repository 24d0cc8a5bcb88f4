//! How each station is doing, worked out once for the pages, the API, metrics and the command line.
//!
//! [`Traffic`] keeps a few bytes for each stored message. A [`Survey`] of it holds those against the
//! directory's schedules, and gives a [`Report`] on each station.

mod feed;
mod history;
mod interval;
mod latest;
mod prose;
mod report;
mod rows;
mod survey;
#[cfg(test)]
mod tests;
mod traffic;

pub(crate) use feed::KnownOutages;
pub(crate) use history::signal_strength;
pub(crate) use latest::{LOW_VOLTS, SensorRank};
pub(crate) use prose::period;
pub(crate) use report::{Fault, Incident, State};
pub(crate) use rows::{RowFormat, write_rows};
pub(crate) use survey::{Hour, Row, Survey};
pub(crate) use traffic::{DEFAULT_DAYS, Period, Traffic};
