//! Every format against real samples and vectors worked out from its specification.

#![allow(clippy::unwrap_used)]

mod support;

// GOES traffic
mod goes_hdr;
mod goes_support;
mod goes_traffic;
mod no_panic;
mod nos;
mod ott;
mod parts;
mod platforms;
mod script;
mod sutron;
mod sutron_shef;
mod tables;

// Ocean platforms
mod apmt;
mod apmt_text;
mod cerberlink;
mod dart;
mod dbcp;
mod devil;
mod devil_satellite;
mod esurfmar;
mod every_key;
mod examples;
mod iridium_bus;
mod rcn;
mod spray;

// Archive and instrument files
mod files;
