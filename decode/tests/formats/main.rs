//! Every format against real samples and vectors worked out from its specification.

mod support;

// GOES traffic

// Ocean platforms

// Archive and instrument files
