//! Jobs, `pull --to`, `check` and `demo`, run as users run them.
#![cfg(test)]

#[path = "../support/mod.rs"]
mod support;

mod archive;
mod check;
mod clocks;
mod faults;
mod mock;
mod once;
mod opendcs;
mod parts;
mod running;
mod site;
