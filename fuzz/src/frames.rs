//! Frames, read both as requests and as the replies to those requests.
#![no_main]

use readout::proto::{FrameCodec, Kind, Reply, Request};
use tokio_util::codec::Decoder;

libfuzzer_sys::fuzz_target!(|wire: &[u8]| {
    let mut buffer = wire.into();
    while let Ok(Some(frame)) = FrameCodec.decode(&mut buffer) {
        if let Ok(request) = Request::parse(&frame) {
            assert_eq!(request.to_frame().kind, frame.kind);
            let _ = Reply::parse(&request, frame.body).map(|reply| reply.into_frame(Kind::IDLE));
        }
    }
});
