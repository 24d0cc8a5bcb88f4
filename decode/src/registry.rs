//! The list of formats. Detection tries them in this order.

use crate::Format;

pub(crate) static FORMATS: &[&Format] = &[
    // GOES traffic
    &crate::goes::sutron::iridium::FORMAT,
    &crate::goes::sutron::shef::FORMAT,
    &crate::goes::sutron::packed::B_FORMAT,
    &crate::goes::sutron::packed::C_FORMAT,
    &crate::goes::sutron::packed::D_FORMAT,
    &crate::goes::sutron::dated::CSV_FORMAT,
    &crate::goes::sutron::dated::MIS_FORMAT,
    &crate::goes::sutron::ascii::COLUMN_FORMAT,
    &crate::goes::sutron::ascii::SENSOR_FORMAT,
    &crate::goes::nos::FORMAT,
    &crate::goes::ott::FORMAT,
    &crate::goes::numbered::FORMAT,
    &crate::goes::hdr::FORMAT,
    // Ocean platforms
    &crate::ocean::dbcp::FORMAT,
    &crate::ocean::esurfmar::FORMAT,
    &crate::ocean::dart::FORMAT,
    &crate::ocean::rcn::FORMAT,
    &crate::ocean::cerberlink::FORMAT,
    &crate::ocean::iridium_bus::FORMAT,
    &crate::ocean::spray::FORMAT,
    &crate::ocean::apmt::FORMAT,
    &crate::ocean::devil::FORMAT,
    // Archive and instrument files
    &crate::archives::imma::FORMAT,
    &crate::archives::immt::FORMAT,
    &crate::archives::coads::lmr5::FORMAT,
    &crate::archives::coads::cmr5::FORMAT,
    &crate::archives::dcdf::FORMAT,
    &crate::archives::datawell::FORMAT,
    &crate::archives::gauteboye::FORMAT,
];

type ListFields = fn() -> Vec<&'static str>;

/// The formats whose fields are a fixed list.
pub(crate) static FIELD_LISTS: &[(&Format, ListFields)] = &[
    (&crate::archives::imma::FORMAT, crate::archives::imma::field_names),
    (&crate::archives::immt::FORMAT, crate::archives::immt::field_names),
    (&crate::archives::coads::lmr5::FORMAT, crate::archives::coads::lmr5::field_names),
    (&crate::archives::coads::cmr5::FORMAT, crate::archives::coads::cmr5::field_names),
    (&crate::archives::dcdf::FORMAT, crate::archives::dcdf::field_names),
    (&crate::archives::gauteboye::FORMAT, crate::archives::gauteboye::field_names),
];
