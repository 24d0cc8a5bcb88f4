//! Seeded property tests of everything that reads a peer's bytes.

use bytes::BytesMut;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use readout_proto::{
    Criteria, Frame, FrameCodec, Kind, Netlist, Reply, Request, Retrieval, Timestamp, block,
};
use tokio_util::codec::Decoder;

fn config() -> ProptestConfig {
    ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(14),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn criteria_line() -> impl Strategy<Value = String> {
    prop_oneof![
        "(DRS_SINCE|LRGS_UNTIL|DAPSSINCE|DAPS_UNTIL): (now - [1-9][0-9]? (sec|min|hour|day)s|20[0-9]{2}/[12][0-9]{2} 1[0-9]:[0-5][0-9])",
        "DCP_ADDRESS: [0-9A-F]{8}",
        "CHANNEL: [|&]?[0-9]{1,3}",
        "SOURCE: (DRGS|HRIT|IRIDIUM|GOES_RANDOM)",
        "(DAPS_STATUS|RETRANSMITTED|PARITY_ERROR|GLOB_BUL): [ARO]",
        "SPACECRAFT: [EW]",
        "BAUD: (100|300|300 1200)",
        "(SINGLE|ASCENDING_TIME|RT_SETTLE_DELAY): (TRUE|NO)",
    ]
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn frames_parse_the_same_however_they_are_split(
        frames in prop::collection::vec((b'a'..=b'u', prop::collection::vec(any::<u8>(), 0..300)), 1..5),
        piece in 1..40_usize,
    ) {
        let mut wire = Vec::new();
        for (letter, body) in &frames {
            wire.extend(format!("FAF0{}{:05}", *letter as char, body.len()).bytes().chain(body.iter().copied()));
        }
        let (mut buffer, mut seen) = (BytesMut::new(), Vec::new());
        for chunk in wire.chunks(piece) {
            buffer.extend_from_slice(chunk);
            while let Some(frame) = FrameCodec.decode(&mut buffer).unwrap() {
                seen.push((frame.kind.letter() as u8, frame.body.to_vec()));
            }
        }
        prop_assert_eq!(seen, frames);
    }

    #[test]
    fn criteria_read_the_same_however_they_are_saved(lines in prop::collection::vec(criteria_line(), 1..8)) {
        let clean = Criteria::parse(lines.join("\n").as_bytes()).unwrap();
        let messy = format!("\u{FEFF}# café\r\n\r\n  {}\r\n", lines.join("  \r\n\r\n").to_lowercase());
        let utf16: Vec<u8> = messy.encode_utf16().flat_map(u16::to_le_bytes).collect();
        prop_assert_eq!(&Criteria::parse(messy.as_bytes()).unwrap(), &clean);
        prop_assert_eq!(&Criteria::parse(&utf16).unwrap(), &clean);
        prop_assert_eq!(Criteria::parse(clean.to_text(14, Timestamp::UNIX_EPOCH).as_bytes()).unwrap(), clean);
    }

    #[test]
    fn a_criteria_error_names_its_line(
        lines in prop::collection::vec(criteria_line(), 0..5),
        junk in "(DRS_SINCE|CHANNEL|SOURCE|SEQUENCE|X)?:?[ -~é]{0,30}",
    ) {
        if let Err(error) = Criteria::parse([lines.as_slice(), &[junk]].concat().join("\n").as_bytes()) {
            let place = format!("line {}: ", lines.len() + 1);
            prop_assert!(error.text.starts_with(&place), "{}", error);
        }
    }

    #[test]
    fn any_body_is_read_or_refused_with_a_reason(letter in b'a'..=b'u', body in prop::collection::vec(any::<u8>(), 0..200)) {
        let frame = Frame::new(Kind::new(letter).unwrap(), body);
        let mut reasons = Vec::new();
        match Request::parse(&frame) {
            Ok(request) => {
                prop_assert_eq!(request.to_frame().kind, frame.kind);
                reasons.extend(Reply::parse(&request, frame.body.clone()).err().map(|error| error.to_string()));
            }
            Err(error) => reasons.push(error.text),
        }
        reasons.extend(Netlist::parse(&frame.body).err().map(|error| error.to_string()));
        for retrieval in [Retrieval::Single, Retrieval::Block, Retrieval::Extended, Retrieval::Packed] {
            reasons.extend(block::parse(retrieval, frame.body.clone()).err().map(|error| error.to_string()));
        }
        prop_assert!(reasons.iter().all(|reason| !reason.is_empty()));
    }
}

#[test]
fn a_bad_message_in_a_block_costs_only_itself() {
    let good = "A081B07E24204153353G30-0NN096WUB00003abc";
    let body =
        [good, "A081B07E24204153353G30-0NN096WUB00050abc", good, "ID=300234010123450,TIME=x", good]
            .concat();
    let messages = block::parse(Retrieval::Block, body.into()).unwrap();
    let seen: Vec<String> = messages
        .iter()
        .map(|item| item.as_ref().map_or_else(|e| e.to_string(), |m| m.platform().to_string()))
        .collect();
    assert_eq!(
        seen,
        [
            "A081B07E",
            "byte 40: header announces 50 data bytes, but 3 follow",
            "A081B07E",
            "byte 120: only 25 bytes where a 37-byte header should be",
            "A081B07E"
        ]
    );
}

#[test]
fn a_gzip_bomb_is_refused() {
    use std::io::Write;
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(&vec![b' '; 9 << 20]).unwrap();
    let error = block::parse(Retrieval::Extended, encoder.finish().unwrap().into()).unwrap_err();
    assert_eq!(error.to_string(), "gzip data expand past the limit of 8388608 bytes");
}
