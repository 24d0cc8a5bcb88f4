//! The compression round extended blocks and outage lists.

use std::io::Read;

use flate2::bufread::GzDecoder;

use crate::Malformed;

/// The most that one frame may unpack to.
const MAX_EXPANDED: usize = 8 << 20;

pub(crate) fn is_compressed(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x1F, 0x8B])
}

#[cfg(feature = "libdeflate")]
pub(crate) fn compress(plain: &[u8]) -> Vec<u8> {
    let level = libdeflater::CompressionLvl::new(1).unwrap_or_default();
    let mut compressor = libdeflater::Compressor::new(level);
    let mut packed = vec![0; compressor.gzip_compress_bound(plain.len())];
    // It cannot lack room.
    let len = compressor.gzip_compress(plain, &mut packed).unwrap_or(0);
    packed[..len].to_vec()
}

#[cfg(not(feature = "libdeflate"))]
pub(crate) fn compress(plain: &[u8]) -> Vec<u8> {
    // Level 1 sends a quarter more bytes; higher levels cost speed and save little.
    let mut encoder = flate2::bufread::GzEncoder::new(plain, flate2::Compression::new(2));
    let mut packed = Vec::with_capacity(plain.len() / 3);
    // Reading from a slice cannot fail.
    let _ = encoder.read_to_end(&mut packed);
    packed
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
