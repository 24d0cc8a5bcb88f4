//! The list of formats. Detection tries them in this order.

use crate::Format;

pub(crate) static FORMATS: &[&Format] = &[
    // GOES traffic
    &crate::goes::sutron::iridium::FORMAT,
    &crate::goes::sutron::shef::FORMAT,
    &crate::goes::nos::FORMAT,
    // Ocean platforms

    // Archive and instrument files
];
