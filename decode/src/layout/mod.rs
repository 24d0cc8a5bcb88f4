//! Table-driven readers that the formats share.

#[allow(dead_code)]
pub(crate) mod bits;
pub(crate) mod columns;
pub(crate) mod lines;
