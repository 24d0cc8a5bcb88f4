//! Runs the built `readout` command.
#![allow(clippy::unwrap_used)]

mod decode;
