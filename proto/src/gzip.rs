//! The compression round extended blocks and outage lists.

use std::io::{Read, Write};

use flate2::Compression;
use flate2::bufread::GzDecoder;
use flate2::write::GzEncoder;

use crate::Malformed;

/// The most that one frame may unpack to.
const MAX_EXPANDED: usize = 8 << 20;
/// Level 1 sends a quarter more bytes; higher levels cost speed and save little.
const LEVEL: u32 = 2;

pub(crate) fn is_compressed(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x1F, 0x8B])
}

pub(crate) fn compress(plain: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::with_capacity(plain.len() / 3), Compression::new(LEVEL));
    // Writing to a `Vec` cannot fail.
    encoder.write_all(plain).and_then(|()| encoder.finish()).unwrap_or_default()
}

pub(crate) fn expand(packed: &[u8]) -> Result<Vec<u8>, Malformed> {
    let mut plain = Vec::with_capacity(packed.len() * 5);
    let read = GzDecoder::new(packed).take(MAX_EXPANDED as u64 + 1).read_to_end(&mut plain);
    match read.map_err(|error| Malformed::new(format!("bad gzip data: {error}")))? {
        0..=MAX_EXPANDED => Ok(plain),
        _ => {
            Err(Malformed::new(format!("gzip data expand past the limit of {MAX_EXPANDED} bytes")))
        }
    }
}
