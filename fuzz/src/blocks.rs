//! Replies that carry messages. Whatever is read from one must survive being stored and served.
#![no_main]

use std::io::Write;

use readout::proto::block::{self, BlockWriter, Fit};
use readout::proto::{Retrieval, packed};

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let mut compressed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    compressed.write_all(body).expect("a write to memory");
    let replies = [
        (Retrieval::Single, body.to_vec()),
        (Retrieval::Block, body.to_vec()),
        (Retrieval::Packed, body.to_vec()),
        (Retrieval::Extended, compressed.finish().expect("a write to memory")),
    ];
    for (form, body) in replies {
        for message in block::parse(form, body.into()).into_iter().flatten().flatten() {
            let mut stored = Vec::new();
            packed::pack(&message, &mut stored);
            let mut reply = BlockWriter::new(Retrieval::Extended, 14, false);
            if reply.push(&packed::Packed::parse(&stored).expect("our own bytes")) == Fit::Added {
                assert!(block::parse(Retrieval::Extended, reply.finish()).is_ok());
            }
            assert_eq!(
                packed::unpack(stored.into()).expect("our own bytes").payload(),
                message.payload()
            );
        }
    }
});
