//! Spray has no public sample or example. Blocks are worked out by hand from the tables, and the
//! envelope is checked on real messages of a related float.

use readout_decode::{Decoded, ProblemKind};

use crate::goes_support::decode_with;
use crate::support::*;

const SENT: &str = "2006-10-11T15:00:00Z";
/// Glider 17, dive 12: 33°30.25'S 117°15.50'W in week 372, on Wednesday at 14:30.
const FIX: &str = "58 001c 0011 000c 00  02 0017 ff df1e19 750f32 05 0174 03 0e1e 04 27 20 28 30 0c 3b  24 3038 3e";
/// Of dive 11, with an ADP as altimeter.
const ENGINEERING: &str = "e5 0034 01f9 782d 0546 0096 00c8 0011 010e fc18 01f4 ffdf 01f4 ff8b 00fa \
    02 05 030c fc18 000b 06a3 0a64 d0 06 02 01 11 05 4012 0903 3b";

/// Wraps blocks as dive 12 of glider 17.
fn envelope(blocks: &[u8]) -> Vec<u8> {
    let length = (blocks.len() as u16 + 5).to_be_bytes();
    let covered = [b"X", &length[..], &[0, 17, 0, 12, 0], blocks].concat();
    let sum = covered.iter().map(|&byte| u32::from(byte)).sum::<u32>() as u8;
    [&covered[..], &[b'$', 48 + sum / 16, 48 + sum % 16, b'>']].concat()
}

/// Without the packet's own record, and without the platform.
fn blocks(text: &str, sent: Option<&str>) -> Decoded {
    let mut decoded = decode_file("spray", envelope(&bytes(text)), None, sent);
    decoded.records.remove(0);
    decoded.records.iter_mut().for_each(|record| record.platform = "".into());
    decoded
}

#[test]
fn a_fix_in_the_south_west_is_dated_by_its_transmission() {
    let decoded = decode_file("spray", bytes(FIX), None, Some(SENT));
    assert_eq!(
        clean(&decoded),
        [
            "17 packet/12/0 2006-10-11T15:00:00Z: serial=17, dive=12, packet=0",
            "17 gps-dive-end/12 2006-10-11T14:30:00Z at -33.504167 -117.258333: fix_valid=1, roll_status=2, \
             wing=1, time_to_fix=40 s, receiver_status=2, satellites=7, signal_min=32, signal_mean=40, \
             signal_max=48, hdop=1.2",
        ]
    );
    let next_era = decode_file("spray", FIX.as_bytes(), None, Some("2026-06-01T00:00:00Z"));
    assert_eq!(next_era.records[1].time.unwrap().to_string(), "2026-05-27T14:30:00Z");
    let undated = decode("spray", bytes(FIX));
    assert_eq!(undated.problems[0].kind, ProblemKind::NeedsSettings);
    assert!(lines(&undated)[1].ends_with("gps_week=372, day_of_week=3, time_of_day=14:30"));
}

#[test]
fn doubtful_fixes_give_no_position() {
    let fix = |place: &str| {
        blocks(&format!("01 0017 {place} 00 0174 03 0e1e 000000000000 3b"), Some(SENT))
    };
    assert!(lines(&fix("01 200000 0a1e00"))[0].contains(" at 32 10.5:"));
    for place in ["00 200000 0a1e00", "01 001e00 0a1e00", "01 203c00 0a1e00", "02 200000 0a1e00"] {
        assert_eq!(fix(place).records[0].position, None, "{place}");
    }
    assert!(
        values(&fix("01 001e00 0a1e00").records[0])
            .ends_with("unsigned_latitude=0.5 deg, longitude=10.5 deg")
    );
    assert_eq!(reasons(&fix("01 203c00 0a1e00")), ["block 01 at byte 8: position is out of range"]);
}

#[test]
fn differences_are_signed_scaled_and_restart_every_twenty_samples() {
    let pressure = format!("10 001e 02 9c40 3b ff 80 {} 01 000a 24 3b", "00".repeat(16));
    let decoded = blocks(&format!("{pressure} 20 0008 01 1388 fe 3b"), None);
    let lines = clean(&decoded);
    assert_eq!(lines[1], "profile/12/1: dive=12, pressure=40118 count, temperature=4998 count");
    let pressures: Vec<_> =
        decoded.records.iter().map(|record| record.fields[1].value.to_string()).collect();
    assert_eq!(pressures[..4], ["40000", "40118", "40116", "39860"]);
    assert_eq!(pressures[19..], ["39860", "10", "46"]);
}

#[test]
fn doppler_series_have_their_fixed_scales() {
    let series = "50 0007 01 0064 3b  51 0008 03 ff9c 0a 3b  52 0007 01 00fa 3b  53 0007 01 ffff 3b \
        54 0007 01 0064 3b  55 0007 01 ffd6 3b  56 0007 01 0005 3b  57 0007 01 0a8c 3b  58 0007 01 0050 3b";
    assert_eq!(
        clean(&blocks(series, None)),
        [
            "adp-ensemble/12/0: dive=12, adp_pressure=100 count, amplitude=43.00 dB, pitch=-16.8 deg, \
             roll=2.0 deg, heading=270.0 deg",
            "adp-velocity/12/0: dive=12, east_velocity=-0.100 m/s, north_velocity=0.250 m/s, \
             upward_velocity=-0.001 m/s",
            "adp-velocity/12/1: dive=12, east_velocity=-0.070 m/s",
            "adp-backscatter/12/0: dive=12, backscatter=80 count",
        ]
    );
}

#[test]
fn gains_come_from_the_options_and_wrong_ones_leave_counts() {
    let sent = message(
        "17",
        SENT,
        &envelope(&bytes(
            "10 0007 01 0bb8 3b 20 0007 01 0fa0 3b 30 0007 01 0001 3b 40 0007 01 0002 3b",
        )),
    );
    let settings = "format = 'spray'\n[platform.options]\npressure-gain = 0.04\npressure-offset = -10\n\
        temperature-gain = 0.001\ntemperature-offset = -5\nconductivity-offset = 1\n\
        optical-gain = 3\noptical-unit = 'mV'\npresure-gain = 1";
    let decoded = decode_with(settings, &sent);
    assert_eq!(
        values(&decoded.records[1]),
        "dive=12, pressure=110.00 dbar, temperature=-1.000 degC, conductivity=1 count, optical=6 mV"
    );
    let [conductivity, unknown] = reasons(&decoded)[..] else { panic!("{:?}", decoded.problems) };
    assert!(conductivity.contains("conductivity-gain") && unknown.contains("\"presure-gain\""));
}

#[test]
fn an_engineering_block_names_the_dive_of_the_series_before_it() {
    let text = format!("10 0007 01 0001 3b {ENGINEERING} 10 0007 01 0002 3b 10 0007 01 0003 3b");
    assert_eq!(
        clean(&blocks(&text, None)),
        [
            "profile/11/0: dive=11, pressure=1 count",
            "engineering/11: max_pressure=505 dbar, battery=13.50 V, pump_current=1.50 A, \
             surface_pressure=200 count, target_pitch=17 deg, target_heading=270 deg, reckoned_x=-1000 m, \
             reckoned_y=500 m, waypoint_latitude=-33.500 deg, waypoint_longitude=-117.250 deg, \
             pump_overloads=2, points_averaged=5, pump_time_to_buoyant=30 s, pump_time_after_buoyant=120 s, \
             vacuum=-10.00 inHg, mission_year=6, mission_month=10, mission_id=3, pump_peak_time=100 s, \
             pump_peak_current=2.00 A, roll_bias=-25.00 deg, modem_time=60 s, connect_tries=2, \
             messages_sent=1, modem_wing=1, send_status=1, shore_status=5, surface_time_before_gps=90 s, \
             time_to_submerge=30 s, exception_status=16402, exceptions=weight-dropped altimeter-turn, \
             bottom_distance=45 m, bottom_intensity=120 count",
            "profile/12/0: dive=12, pressure=2 count",
            "profile/12/0-2: dive=12, pressure=3 count",
        ]
    );
    assert!(
        lines(&blocks(&ENGINEERING.replace("782d", "7850"), None))[0].contains("bottom_distance=?")
    );
    assert!(
        lines(&blocks(&ENGINEERING.replace("4012", "0000"), None))[0]
            .ends_with("altimeter=30765 count")
    );
}

#[test]
fn the_length_of_a_route_decides_the_width_of_its_crossing_angle() {
    for (length, angle) in [("001d", "a6"), ("001e", "ffa6")] {
        let route = format!(
            "d1 {length} 01 01 02 ff 01 {angle} 0014 ffff 0015 0005 0016 ffe2 001e 03 01 02 010e 3b"
        );
        assert_eq!(
            clean(&blocks(&route, None)),
            [
                "route/12: entries=1, current_entry=1, end_action=2, direction=-1, buck_current=1, \
                 cross_angle=-90 deg, cross_until_dive=20, manual_heading=-1, manual_until_dive=21, \
                 steering_point=5 km, steering_until_dive=22, correction_min=-30 deg, correction_max=30 deg",
                "route/12/0: waypoint=3, arrival_mode=1, watch_radius=2 km, approach=270 deg",
            ]
        );
    }
}

#[test]
fn waypoints_settings_echoes_and_test_patterns_are_read() {
    let text = "d2 0015 01 0020 0362 ff8b 00fa 0000 01f4 000a 03e8 3b  d3 000b 62 05 01f4 07 ffff 3b \
        de 0008 57 3b 24 3e 3b  f1 0009 64 00 64 c8 2c 3b";
    assert_eq!(
        clean(&blocks(text, None)),
        [
            "waypoint/12: stated_count=1",
            "waypoint/12/0: waypoint_latitude=32.866 deg, waypoint_longitude=-117.250 deg",
            "waypoint/12/1: waypoint_latitude=-0.500 deg (suspect), waypoint_longitude= deg (error)",
            "eeprom/12: version=98, address_5=500, address_7=-1",
            "echo/12: commands=W;$>",
            "test/12/1: step=100, length=4",
        ]
    );
}

#[test]
fn a_block_that_cannot_be_read_is_kept_and_costs_only_itself() {
    let decoded = blocks(
        "5f 0006 abcd 3b  20 0007 00 0001 3b  f0 0007 01 00 02 3b  10 0007 01 0001 3b  30 0009 01",
        None,
    );
    assert_eq!(
        lines(&decoded),
        [
            "undecoded/12: block_5f=abcd",
            "undecoded/12-2: block_20=000001",
            "undecoded/12-3: block_f0=010002",
            "profile/12/0: dive=12, pressure=1 count",
        ]
    );
    assert_eq!(
        reasons(&decoded),
        [
            "block 5F at byte 8: the specification gives it no layout, so it is kept as bytes",
            "block 20 at byte 14: byte 17: scale is 0",
            "block F0 at byte 21: value 1 of the test pattern is 2, expected 1",
            "block 30 at byte 35: its length of 9 does not lead to a \";\"",
        ]
    );
}

#[test]
fn a_wrong_checksum_or_length_gives_no_values() {
    for (from, to, reason) in [
        ("3038", "3039", "byte 32: checksum is \"09\", but the bytes give \"08\""),
        ("001c", "001d", "byte 1: length gives 36 bytes, but there are 35"),
        ("58", "59", "byte 0: message starts with 0x59, expected \"X\""),
    ] {
        let decoded = decode_file("spray", bytes(&FIX.replace(from, to)), None, Some(SENT));
        assert_eq!((reasons(&decoded), decoded.records.len()), (vec![reason], 0));
    }
}

#[test]
fn a_bad_envelope_costs_only_itself() {
    let (fix, profile) = (bytes(FIX), envelope(&bytes("10 0007 01 0001 3b")));
    let read = |file: &[&[u8]]| decode_file("spray", file.concat(), None, Some(SENT));
    let sound = clean(&read(&[&fix, &profile]));
    assert_eq!(clean(&read(&[&fix, b"\r\n", &profile, b"\r\n"])), sound);
    for bad in [&bytes(&FIX.replace("3038", "3039")), &fix[..20], b"RING"] {
        let decoded = read(&[&fix, bad, &profile]);
        assert_eq!((lines(&decoded), damage(&decoded).len()), (sound.clone(), 1));
    }
}

#[test]
fn noise_that_claims_to_be_large_envelopes_ends_the_search() {
    let decoded = decode("spray", b"X\xFF\xF8$00>\0".repeat(1 << 14));
    assert!(damage(&decoded)[1].ends_with("to search further, so the rest is unread"));
}

#[test]
fn damaged_blocks_in_a_sound_envelope_still_give_its_record() {
    let sound =
        [&bytes(FIX)[8..31], &bytes(ENGINEERING), &bytes("d2 000d 01 0020 0362 ff8b 00fa 3b")]
            .concat();
    for blocks in damaged_copies(&sound) {
        assert_eq!(
            decode_file("spray", envelope(&blocks), None, Some(SENT)).records[0].kind,
            "packet/12/0"
        );
    }
}

#[test]
#[ignore = "needs the reference corpus"]
fn real_envelopes_of_a_related_float_give_their_publishers_summary() {
    let dump = String::from_utf8(read_corpus("samples/spray-envelope/s2bgc-4007_005.hex")).unwrap();
    let expected: serde_json::Value =
        serde_json::from_slice(&read_corpus("samples/spray-envelope/s2bgc-4007_005.expected.json"))
            .unwrap();
    let messages: Vec<_> =
        dump.split('#').skip(1).map(|text| text.lines().skip(2).collect::<String>()).collect();
    assert_eq!(messages.len(), 12);
    for (text, summary) in messages.iter().zip(expected["telemetry_summary"].as_array().unwrap()) {
        let decoded = decode("spray", bytes(text));
        assert!(
            decoded.problems.iter().all(|problem| problem.kind == ProblemKind::Note),
            "{:?}",
            decoded.problems
        );
        let (serial, dive) = (&expected["INTERNAL_ID_NUMBER"], &expected["CYCLE_NUMBER"]);
        assert_eq!(
            values(&decoded.records[0]),
            format!("serial={serial}, dive={dive}, packet={}", summary["PID"])
        );
        let found: Vec<_> =
            decoded.records[1..].iter().map(|record| record.fields[0].name.to_string()).collect();
        let ids = summary["sensor_ids"].as_array().unwrap().iter();
        assert_eq!(
            found,
            ids.map(|id| format!("block_{:02x}", id.as_u64().unwrap())).collect::<Vec<_>>()
        );
    }
}
