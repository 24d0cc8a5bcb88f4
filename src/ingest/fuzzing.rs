//! Runs each receiver's parser over a fuzzer's bytes.

use bytes::BytesMut;

use super::damsnt::Blocks;
use super::noaaport::Products;
use super::stream::Parser;
use crate::config::input::{DamsNt, Framing, Remote};

/// `stream` arrives in reads of `piece` bytes.
pub fn receivers(stream: &[u8], piece: usize) {
    let settings = DamsNt {
        receiver: Remote { host: String::new(), port: 0 },
        start_pattern: *b"SM\r\n",
        source_code: *b"DR",
        source: readout_proto::Source::Drgs,
        ignores_no_eot: false,
        timeout: std::time::Duration::ZERO,
    };
    feed(Blocks::new(&settings), stream, piece);
    for framing in [Framing::Marta, Framing::Unisys, Framing::Pdi] {
        feed(Products::new(framing), stream, piece);
    }
}

fn feed(mut parser: impl Parser, stream: &[u8], piece: usize) {
    let mut buffer = BytesMut::new();
    for read in stream.chunks(piece) {
        buffer.extend_from_slice(read);
        if parser.parse(&mut buffer, false).fault.is_some() {
            return;
        }
    }
    parser.parse(&mut buffer, true);
}
