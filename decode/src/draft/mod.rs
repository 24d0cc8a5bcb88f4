//! Works out a station's settings from its messages. It serves the `readout` command, and is no
//! part of the stable API.
//!
//! `body` cuts a message into numbers, `search` ranks the layouts of `runs` and `rows` by their
//! `fit` and by loggers' `habits`, `doubts` says what is not settled, and `entry` writes the TOML.

mod body;
mod clock;
mod columns;
mod contradictions;
mod doubts;
mod entry;
mod findings;
mod fit;
mod habits;
mod kinds;
mod labelled;
mod layout;
mod packing;
mod proposal;
mod raw;
mod rows;
mod runs;
mod search;
mod station;
mod toml_text;
mod traffic;

pub use proposal::Verdict;
pub use raw::raw_numbers;
pub use station::Draft;
