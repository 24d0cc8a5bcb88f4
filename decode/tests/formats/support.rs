//! Shared by the format tests.

use std::path::{Path, PathBuf};

use readout_decode::{Decoded, Decoder, Format, Origin};

/// A path in the reference corpus. `READOUT_CORPUS` may be relative to the workspace.
pub fn corpus(path: &str) -> PathBuf {
    let root =
        std::env::var("READOUT_CORPUS").expect("READOUT_CORPUS must name the reference corpus");
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(root).join(path)
}

pub fn read_corpus(path: &str) -> Vec<u8> {
    std::fs::read(corpus(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
}

pub fn decode_as(format: &str, mut bytes: &[u8], origin: Origin<'_>) -> Decoded {
    let mut decoded = Decoded::default();
    let mut decoder =
        Decoder::default().with_format(Format::named(format).expect("a known format"));
    decoder.decode_file(&mut bytes, origin, &mut decoded).expect("a slice cannot fail to read");
    decoded
}
