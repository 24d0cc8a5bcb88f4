//! Turns station messages and marine data files into [`Record`]s.
//!
//! Bytes in, records out: this crate opens no file or socket and reads no clock. Start with
//! [`Decoder`]. It never guesses: what it cannot name, scale or date comes back as a [`Problem`].

mod archives;
mod decoder;
mod decodes;
mod format;
mod goes;
mod layout;
mod number;
mod ocean;
mod output;
mod parts;
mod platforms;
mod record;
mod registry;
mod saved;
mod whereabouts;

pub use decoder::Decoder;
pub use format::{Format, Origin};
pub use number::Number;
pub use output::{Decoded, Output, Problem, ProblemKind};
pub use platforms::Platforms;
pub use record::{Field, Name, Position, Quality, Record, Value};
