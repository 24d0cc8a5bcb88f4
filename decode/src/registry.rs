//! The list of formats. Detection tries them in this order.

use crate::Format;

pub(crate) static FORMATS: &[&Format] = &[
    // GOES traffic

    // Ocean platforms

    // Archive and instrument files
];
