//! The proposal has no example. These packets were packed from its tables by a Python script, with
//! CRCs from `binascii.crc_hqx`.

use readout_decode::{Decoded, Origin};

use crate::goes_support::*;
use crate::support::decode_as;

fn expand(settings: &str, packets: &str) -> Decoded {
    decode_with(settings, &goes("19137211050", hex::decode(packets).unwrap()))
}

#[test]
fn binary_packets_are_joined() {
    assert_eq!(rows(&expand("", "c1800c0200ff240eb100ab198e0000")), ["21:10 data=00FF24AB"]);
}

#[test]
fn compacted_sutron_b_keeps_its_missing_values() {
    let decoded = expand(
        "sensors = [{ name = 'x', count = 2, interval = '15m' }]",
        "e6090b12801f4befbcc090b50000",
    );
    assert_eq!(
        rows(&decoded),
        ["20:45 x= missing", "21:00 x=500", "21:10 transmitter_battery=13.408 V"]
    );
}

#[test]
fn numeric_pairs_stand_for_other_characters() {
    let packets = "24141cc2de3ed4ee5dde6c5bf0aa89";
    assert_eq!(rows(&expand("", packets)), ["21:10 data=1:2#3=4E5\r\n-6.5,/"]);
}

#[test]
fn the_inner_format_can_be_named() {
    let settings =
        "options.inner-format = 'sutron-ascii-column'\nsensors = [{ name = 'x', interval = '1h' }]";
    assert_eq!(rows(&expand(settings, "24061c5dde2097c5")), ["20:00 x=-2", "21:00 x=1.5"]);
}

#[test]
fn alphanumeric_text_is_decoded_as_the_format_it_is() {
    assert_eq!(
        rows(&expand("", "2c0df67994102bb09541030a65383d7f0328")),
        ["20:45 HG=-1", "21:00 HG=10.56"]
    );
}

#[test]
fn a_bad_crc_gives_nothing() {
    let decoded = decode_as("goes-hdr", b"2c0df67894102bb09541030a65383d7f0328", Origin::default());
    assert_eq!(
        (decoded.records.len(), reasons(&decoded)),
        (0, vec!["byte 1: the packet fails its CRC"])
    );
}
