//! The formats of land and tide stations that report over GOES, and of their loggers elsewhere.

mod body;
mod grouping;
pub(crate) mod hdr;
pub(crate) mod imfv283;
pub(crate) mod iridium_header;
mod labels;
pub(crate) mod logger_clock;
pub(crate) mod nos;
pub(crate) mod numbered;
pub(crate) mod ott;
pub(crate) mod pseudobinary;
mod readings;
pub(crate) mod scan;
mod schedule;
pub(crate) mod sutron;
pub(crate) mod table;
mod unrecognised;
pub(crate) mod waterlog;

pub(crate) use self::unrecognised::unrecognised;
