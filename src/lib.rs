//! Messages from GOES and Iridium stations: fetch them from any LRGS, read them from files, and
//! decode them.
//!
//! Start with [`client`], which yields [`proto::Message`]s, and give those to a
//! [`decode::Decoder`]. The server, its archive and scheduled jobs are run through the `readout`
//! command and are not part of the library.

mod accounts;
mod archive;
mod cli;
mod config;
mod context;
#[doc(hidden)]
pub mod embedding;
pub mod files;
mod health;
mod ingest;
mod monitor;
mod opendcs;
pub mod output;
mod pull;
mod routing;
mod server;
mod service;
mod sink;
mod small_files;
mod stations;
mod stored;
mod sync;
mod system;
mod validation;
mod web;

#[doc(hidden)]
pub use cli::run_command_line;
pub use readout_client as client;
use readout_client::{tls, transport};
pub use readout_decode as decode;
pub use readout_proto as proto;

/// Ways in to private parsers, for the fuzzers only.
#[cfg(fuzzing)]
pub mod fuzzing {
    pub use crate::archive::fuzzing::segments;
    pub use crate::ingest::fuzzing::{posts, receivers};
}
