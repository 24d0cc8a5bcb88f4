//! The byte streams of DAMS-NT and NOAAPORT receivers. The first byte says how they are split.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Some((&piece, stream)) = input.split_first() {
        readout::fuzzing::receivers(stream, usize::from(piece) + 1);
    }
});
