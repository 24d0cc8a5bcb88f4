//! Runs the built `readout` command.
#![allow(clippy::unwrap_used)]

#[path = "../support/mod.rs"]
mod support;

mod cases;
mod compact;
mod decode;
mod draft;
mod export;
mod import;
mod pull;
mod recordings;
mod slips;
mod store;
