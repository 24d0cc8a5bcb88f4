//! Messages from GOES and Iridium stations: fetch them from any LRGS, and decode them.

mod archive;
mod cli;
pub mod files;
pub mod output;

#[doc(hidden)]
pub use cli::run_command_line;
pub use readout_decode as decode;
pub use readout_proto as proto;
