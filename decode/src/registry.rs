//! The list of formats. Detection tries them in this order.

use crate::Format;

pub(crate) static FORMATS: &[&Format] = &[
    // GOES traffic
    &crate::goes::sutron::iridium::FORMAT,
    &crate::goes::sutron::shef::FORMAT,
    &crate::goes::nos::FORMAT,
    // Ocean platforms
    &crate::ocean::dbcp::FORMAT,
    &crate::ocean::esurfmar::FORMAT,
    &crate::ocean::dart::FORMAT,
    &crate::ocean::rcn::FORMAT,
    &crate::ocean::cerberlink::FORMAT,
    &crate::ocean::iridium_bus::FORMAT,
    // Archive and instrument files
    &crate::archives::imma::FORMAT,
    &crate::archives::immt::FORMAT,
];

type ListFields = fn() -> Vec<&'static str>;

/// The formats whose fields are a fixed list.
pub(crate) static FIELD_LISTS: &[(&Format, ListFields)] = &[
    (&crate::archives::imma::FORMAT, crate::archives::imma::field_names),
    (&crate::archives::immt::FORMAT, crate::archives::immt::field_names),
];
