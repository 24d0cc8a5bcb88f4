//! An archive with some bytes overwritten. It must open, and serve nothing that was not stored.
#![no_main]

libfuzzer_sys::fuzz_target!(
    |harm: &[u8]| readout::fuzzing::segments(harm).expect("a harmed archive")
);
