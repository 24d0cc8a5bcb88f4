//! Table-driven readers that the formats share.

pub(crate) mod bits;
pub(crate) mod columns;
pub(crate) mod lines;
