//! TxData and its packets. No real message is public: the bytes were packed apart from the decoder
//! around the specification's worked position, temperature and depth.

use readout_decode::{Decoded, ProblemKind};

use crate::goes_support::decoder_for;
use crate::support::*;

const SENT: &str = "2008-06-12T01:00:00Z";
const TXDATA: &str = "43331385600627989423cf811c3403485342333430330000 c7b07b 0960c8 0007ff";
/// The last has the one CRC that the specification's packets fix: that of `23` and 29 zeros.
const ARGOS: [&str; 4] = [
    "eddd 20 43331385600627989423cf811c3403485342333430330000c7b07b0960",
    "a743 21 c80007ff00000000000000000000000000000000000000000000000000",
    "0bba 22 0000000000000000000000000000000000000000000000000000000000",
    "02a5 23 0000000000000000000000000000000000000000000000000000000000",
];
const DROP: [&str; 4] = [
    "HSB3403 drop 2008-06-12T00:06:00Z at 3.555517 55.925862: message_type=C3, drop_number=19, for_gts=1, \
     recorder_code=71, probe_code=52, call_sign=HSB3403",
    "HSB3403 profile 2008-06-12T00:06:00Z at 3.555517 55.925862 depth 61.5: temperature=28.950 degC",
    "HSB3403 profile 2008-06-12T00:06:00Z at 3.555517 55.925862 depth 100.0: temperature=-1.500 degC",
    "HSB3403 profile 2008-06-12T00:06:00Z at 3.555517 55.925862 depth 1023.5: temperature=-3.000 degC",
];

fn read(text: &str) -> Decoded {
    decode_file("devil-xbt", bytes(text), None, Some(SENT))
}

/// The records of messages with these MOMSNs, and the problems that are more than notes.
fn receive(options: &str, packets: &[(u16, &str)]) -> Decoded {
    let mut decoder = decoder_for("HSB3403", &format!("format = 'devil-xbt'\n{options}"));
    let mut all = Decoded::default();
    for (momsn, packet) in packets {
        let mut packet = message("HSB3403", SENT, &bytes(packet));
        packet.details.momsn = Some(*momsn);
        let decoded = decoder.decode(&packet);
        all.records.extend(decoded.records);
        all.problems.extend(decoded.problems);
    }
    all.problems.extend(decoder.finish().problems);
    all.problems.retain(|problem| problem.kind != ProblemKind::Note);
    all
}

#[test]
fn txdata_gives_the_specifications_worked_values() {
    assert_eq!(clean(&read(TXDATA)), DROP);
    let south_west = clean(&read("433213856006cdad2183fd811c3401000000000000000000096000"));
    assert_eq!(
        south_west[1],
        "profile 2008-06-12T00:06:00Z at -55.75 -69.5 depth 0.0: temperature=-1.500 degC"
    );
    assert!(south_west[0].ends_with("call_sign=?"));
}

#[test]
fn the_year_is_the_last_that_does_not_follow_the_transmission() {
    for (sent, year) in [
        ("2024-06-01T00:00:00Z", "2008"),
        ("2024-06-12T00:10:00Z", "2024"),
        ("2025-01-01T00:00:00Z", "2024"),
    ] {
        let decoded = decode_file("devil-xbt", bytes(TXDATA), None, Some(sent));
        assert_eq!(decoded.records[0].time.unwrap().strftime("%Y").to_string(), year);
    }
}

#[test]
fn the_inferred_bom_layout_is_suspect_and_keeps_its_bytes() {
    let decoded = read("42331385600627989423cf831c34c7b07b");
    assert!(
        lines(&decoded)[0]
            .ends_with("probe_code=52 (suspect), bytes=42331385600627989423cf831c34c7b07b")
    );
    assert_eq!(lines(&decoded)[1], format!("{} (suspect)", DROP[1].replace("HSB3403 ", "")));
    assert_eq!(decoded.problems[0].kind, ProblemKind::Note);
}

#[test]
fn a_wrong_length_date_or_order_is_reported() {
    let cut = read(&TXDATA.replace("0007ff", ""));
    assert_eq!(lines(&cut), DROP[..3]);
    assert_eq!(reasons(&cut), ["byte 30: cut short, with 2 of 3 points"]);
    assert_eq!(
        reasons(&read(&format!("{TXDATA} 01"))),
        ["byte 33: more data follow the 3 points stated"]
    );
    assert_eq!(
        reasons(&read(&TXDATA.replace("138560", "138c60"))),
        ["date 13-12 00:06 does not exist"]
    );
    assert!(
        lines(&read(&TXDATA.replace("0007ff", "000001")))[3]
            .ends_with("depth 0.5: temperature=-3.000 degC (suspect)")
    );
    for copy in damaged_copies(&bytes(TXDATA)) {
        assert!(decode_file("devil-xbt", &copy, None, Some(SENT)).records.len() <= DROP.len());
    }
}

#[test]
fn argos_packets_join_in_any_order_past_repeats_and_damage() {
    let damaged = ARGOS[1].replace("c8", "c9");
    let packets = [ARGOS[3], &damaged, ARGOS[0], ARGOS[3], ARGOS[2], ARGOS[1], ARGOS[0]];
    let in_messages = receive("", &packets.map(|packet| (0, packet)));
    for decoded in [in_messages, read(&packets.concat())] {
        assert_eq!(lines(&decoded), DROP);
        let [crc] = reasons(&decoded)[..] else { panic!("{:?}", decoded.problems) };
        assert!(crc.contains("CRC of the Argos packet is A743"), "{crc}");
    }
    let cut = read(&[&ARGOS.concat(), "eddd 20 4333"].concat());
    assert_eq!(lines(&cut), DROP);
    assert_eq!(reasons(&cut), ["packet 5: Argos packet is cut short"]);
    let lacking = read(&[ARGOS[0], ARGOS[2], ARGOS[3]].concat());
    assert!(lacking.records.is_empty() && reasons(&lacking)[0].ends_with("lacks part 2"));
}

#[test]
fn iridium_parcels_join_by_their_sequence_number() {
    let (start, end) = TXDATA.split_at(40);
    // The second sequence number looks like the start of TxData.
    for sequence in ["9a01", "4333"] {
        let (first, second) =
            (format!("{sequence} 01 02 00 {start}"), format!("{sequence} 02 02 00 {end}"));
        let decoded = receive("", &[(1, &second), (2, "9a02 02 02 00 ffff"), (3, &first)]);
        assert_eq!(lines(&decoded), DROP);
        let [stray] = reasons(&decoded)[..] else { panic!("{:?}", decoded.problems) };
        assert!(stray.contains("\"iridium 9a02\"") && stray.ends_with("lacks part 1"), "{stray}");
    }
    assert_eq!(clean(&read(&format!("0001 01 01 00 {TXDATA}"))), DROP);
}

#[test]
fn headerless_packets_join_only_if_their_numbers_follow_on() {
    const OPTIONS: &str = "options = { headerless = true }";
    let first = "43331385600627989423cf811c3403485342333430330000 c7";
    assert_eq!(
        clean(&receive(OPTIONS, &[(65535, first), (0, "b07b 0960"), (1, "c8 0007ff")])),
        DROP
    );
    let swapped = receive(OPTIONS, &[(7, first), (9, "c8 0007ff"), (8, "b07b 0960")]);
    assert_eq!(swapped.records, []);
    assert_eq!(reasons(&swapped)[0], "part with MOMSN 9 does not follow the one with 7");
    assert!(reasons(&receive("", &[(8, "b07b 0960")]))[0].contains("headerless = true"));
}
