//! The DDS server and client against recordings of OpenDCS, literal bytes and bad peers.
#![allow(clippy::unwrap_used)]

#[path = "../support/mod.rs"]
mod support;

mod access;
mod bad_clients;
mod client;
mod recorded;
mod replay;
mod retrieval;
mod tls;

/// An error reply's code, or 0 for success.
fn code(reply: &str) -> u16 {
    reply.strip_prefix('?').map_or(0, |error| error.split(',').next().unwrap().parse().unwrap())
}
