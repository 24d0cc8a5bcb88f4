//! The specification's example, and a frame worked out from its tables.

use readout_decode::{Origin, ProblemKind};

use crate::goes_support::decoder_for;
use crate::support::*;

const EXAMPLE: &str = "BD02 0009600E 15B8018D 4BF1A5A4 5EB2FFE2 ABCDCF12 0009607B 15B80C01 4BF1A571 5EB3007A ABCDEF12";
const EXAMPLE_LINES: [&str; 2] = [
    "0009600E position 2023-10-25T18:11:46Z at 36.4380557 127.4127780: status=ABCDCF12",
    "0009607B position 2023-10-25T18:14:18Z at 36.4383233 127.4127729: status=ABCDEF12",
];
const SOUTH_WEST: &str = "BD01 00C0FFEE 942FF800 AA1C55A1 60BB517F 00000001";
const SOUTH_WEST_LINE: &str =
    "00C0FFEE position 2024-02-29T23:59:59Z at -33.8688000 -70.6500001: status=00000001";

#[test]
fn the_example_decodes_with_a_note_that_its_zone_is_assumed() {
    let decoded = decode("rcn", bytes(EXAMPLE));
    assert_eq!(lines(&decoded), EXAMPLE_LINES);
    assert_eq!(
        decoded.problems.iter().map(|problem| problem.kind).collect::<Vec<_>>(),
        [ProblemKind::Note]
    );
}

#[test]
fn south_and_west_are_sign_and_magnitude() {
    assert_eq!(lines(&decode("rcn", bytes(SOUTH_WEST))), [SOUTH_WEST_LINE]);
}

#[test]
fn the_time_zone_is_a_setting() {
    let mut origin = Origin::default();
    origin.platform = Some("boat");
    let mut decoded = readout_decode::Decoded::default();
    let mut decoder = decoder_for("boat", "format = 'rcn'\ntime-zone = 'Asia/Seoul'");
    decoder.decode_file(&mut bytes(EXAMPLE).as_slice(), origin, &mut decoded).unwrap();
    assert_eq!(lines(&decoded)[0], EXAMPLE_LINES[0].replace("T18", "T09"));
    assert_eq!(decoded.problems, []);
}

#[test]
fn positions_that_repeat_from_frame_to_frame_come_once() {
    let decoded = decode("rcn", bytes(&[EXAMPLE, "BD00", EXAMPLE].concat()));
    assert_eq!(lines(&decoded), EXAMPLE_LINES);
}

#[test]
fn a_bad_position_or_date_costs_only_its_buoy() {
    for (sound, bad, reason) in [
        ("5EB2FFE2", "5EB3FFE2", "byte 2: buoy 0009600E: impossible date 2023-10-25 36:24:02"),
        (
            "15B8018D",
            "75B8018D",
            "byte 2: buoy 0009600E: impossible position 197.4993293, 127.4127780",
        ),
    ] {
        let decoded = decode("rcn", bytes(&EXAMPLE.replace(sound, bad)));
        assert_eq!(
            (lines(&decoded), damage(&decoded)),
            (vec![EXAMPLE_LINES[1].into()], vec![reason])
        );
    }
}

#[test]
fn a_frame_of_the_wrong_length_costs_only_itself() {
    let decoded =
        decode("rcn", bytes(&[&EXAMPLE.replace("4BF1A5A4", "4BF1A5"), SOUTH_WEST].concat()));
    assert_eq!(damage(&decoded), ["byte 0: wrong length: 2 positions make a frame of 42 bytes"]);
    assert_eq!(lines(&decoded), [SOUTH_WEST_LINE]);
    assert_refused("rcn", b"\x01\x00", "byte 0: frame starts with 0x01, expected 0xBD");
}

#[test]
fn damage_never_panics() {
    assert_survives_damage("rcn", &bytes(&[EXAMPLE, SOUTH_WEST].concat()));
}
