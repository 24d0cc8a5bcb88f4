//! Buoys, ships, floats and other platforms at sea.

pub(crate) mod cerberlink;
pub(crate) mod dart;
pub(crate) mod dbcp;
mod distinct;
pub(crate) mod esurfmar;
pub(crate) mod iridium_bus;
mod packed_report;
pub(crate) mod rcn;
mod whereabouts;
mod xor_checksum;
