//! Marine archive and instrument files. All are streamed, and a bad record costs only itself.

pub(crate) mod imma;
pub(crate) mod immt;
mod report;
