use readout_decode::{Decoded, Origin};

use crate::goes_support::*;
use crate::support::decode_as;

const THREE: &str = "sensors = [{ name = 'a' }, { name = 'b', scale = 0.1 }, { name = 'c' }]";
/// Station 0000012345.
const STATION: &str = "30303030303132333435";
/// 2005-11-10 15:06:00.
const TIME: &str = "581E060B";

/// Decodes a file of hex text.
fn from_hex(settings: &str, hex: &str) -> Decoded {
    let (mut decoded, mut origin) = (Decoded::default(), Origin::default());
    origin.platform = Some("x");
    let mut decoder = decoder_for("x", &format!("time-zone = 'UTC'\n{settings}"));
    decoder.decode_file(&mut hex.as_bytes(), origin, &mut decoded).unwrap();
    decoded
}

#[test]
fn repaired_pseudobinary_example() {
    let data = r"`OTA@Xj\dK@@@L@PXH`WoQnpXHPjoQnPWH@}oQnPWHpOpQnPXH`bpQnpWHPupQn`XH@HqQn`XHpZqQnPXH`mqQn`WHP@rQnPWH@SrQnPWHperQnPA@p@@WCpu@XM@VC`u@XM@WCpu@XM@VC`u@XM@@@XC@@@@Lq[dK@@@xu[dK@@@dz[dK@@@P?[dK@@@|C\dK@@@hH\dK@@@TM\dK@@@@R\dK@@@lV\dK@@@X[\dK@@@D`\dK@@@pd\dK@@@@i\dK@H@";
    let decoded = decode_with(THREE, &goes("06055134600", data));
    let rows = rows(&decoded);
    assert_has(
        &rows,
        &[
            "12:50 a=2145",
            "12:55 a=2147",
            "13:45 a=2141",
            "12:50 b=21.5",
            "13:45 b=21.4",
            "12:45 c=0",
        ],
    );
    assert_eq!((rows.len(), decoded.problems), (37, vec![]));
}

#[test]
fn ascii_example() {
    let errors = "-32758 ".repeat(7);
    let data = format!(
        " OT11194085720 5 012 2039 2039 2004 2012 2030 {errors}5 012 204 204 201 201 203 {errors}\
         32768 006 0 194082000 0 194082300 0 194082600 0 194082900 0 194083200 0 194083500"
    );
    let message = goes("06055084200", data);
    let expected = [
        "07:45 a=2039",
        "08:05 a=2030",
        "08:10 a= missing",
        "08:05 b=20.3",
        "07:40 c=0",
        "08:05 c=0",
    ];
    assert_has(&rows(&decode_with(THREE, &message)), &expected);
    let two = decode_with("sensors = [{ name = 'a' }, { name = 'b' }]", &message);
    assert!(two.records.is_empty() && reasons(&two)[0].contains("3 unnamed series"));
}

#[test]
fn modem_log_example_as_bytes_or_hex() {
    let entry = |sensor: &str| format!("0116{sensor}013C0000{TIME}{}", "F2FF".repeat(5));
    let log = format!(
        "0D0A52494E470D0A4F540A00{STATION}{}{}000D0A4E4F",
        entry("30303130"),
        entry("32323232")
    );
    for file in
        [hex::decode(&log).unwrap(), format!("\u{FEFF}{}\r\n", log.to_lowercase()).into_bytes()]
    {
        let decoded = decode_as("ott", &file, Origin::default());
        let rows = rows_dated(&decoded, "%F %R");
        assert_has(&rows, &["2005-11-10 15:06 0010= missing", "2005-11-10 15:10 2222= missing"]);
        assert_eq!((rows.len(), decoded.records[0].platform.as_str()), (10, "0000012345"));
    }
}

#[test]
fn every_block_of_a_call_is_read() {
    let series = |sensor: &str| format!("4F540A00 {STATION} 020B {sensor} 00 0700 {TIME} 00");
    let alarm = format!("4F542101 {STATION} 30303330 {TIME} 0000C03F CDCC8C3F 5553");
    let container = format!("4F54F000 1700 30303030 {TIME} 3C00 01010100 0300 300302 0000 8212");
    let call =
        format!("{} {container} {alarm} 0D0A {} 0D0A4E4F", series("30303130"), series("30303230"));
    let decoded = from_hex("", &call);
    assert_has(&rows(&decoded), &["15:06 0010=7", "15:06 0020=7", "15:06 0030=1.5"]);
    assert_has(&rows(&decoded), &["- command=end communication"]);
    assert_eq!(decoded.problems, []);
}

#[test]
fn long_series_carry_decimals_times_and_extremes() {
    let decoded = from_hex(
        "",
        &format!(
            "4F540A01 {STATION} 02 0B00 30303031 04 9CFF {TIME} 03 1100 30303031 03 0A00 {TIME} 00A0 941E060B 00"
        ),
    );
    assert_eq!(rows(&decoded), ["15:06 0001=1.0", "15:06 0001=-1.00", "15:07 0001=4096.0"]);
    let kinds: Vec<_> = decoded.records.iter().map(|record| record.kind.as_str()).collect();
    assert_eq!(kinds, ["minimum", "observation", "maximum"]);
}

#[test]
fn twelve_bit_blocks() {
    let sensors = "sensors = [{ name = 'a', label = '7', signed = false, scale = 0.1 }, { name = 'b', label = '8', signed = true }, { name = 'c', signed = true }]";
    let block = |sub_type, words| {
        rows(&from_hex(sensors, &format!("4F5400{sub_type} 39300000 {TIME} {words}")))
    };
    // 923 805 FF1
    assert_eq!(block("00", "00 235980 F10F"), ["15:06 a=233.9", "15:06 b=-5", "15:06 c= missing"]);
    // 807 064 384, C08 805 000, FFF
    assert_eq!(block("01", "01 074806 8483C0 050800 FF0F"), ["00:00 b=-5", "15:00 a=10.0"]);
    // 007 064 384 002 05A, 008 0B4, FFF
    let alarm = ["15:00 a=10.0", "15:00 a_limit=9.0", "15:00 a_limit_type=2", "15:00 b=180"];
    assert_eq!(block("02", "11 074006 842300 5A8000 B4F0FF"), alarm);
}

#[test]
fn observer_and_alarm_blocks() {
    let observer = format!(
        "4F542001 {STATION} 01{TIME} 02{TIME} 30303130 01 0000C03F 80 50C347 03{TIME} 30303030 30303432 02 6F6B 00"
    );
    let expected = [
        "event=observer present",
        "0010_offset_changed=yes",
        "0010_before=1.5",
        "0010_after= missing",
        "0000_notification=0042",
        "0000_text=ok",
    ];
    assert_eq!(rows_dated(&from_hex("", &observer), ""), expected);
    let alarm = from_hex("", &format!("4F542101 {STATION} 30303130 {TIME} 0000C03F CDCC8C3F 5553"));
    assert_eq!(
        rows(&alarm),
        [
            "15:06 0010=1.5",
            "15:06 0010_limit=1.1",
            "15:06 0010_limit_type=up",
            "15:06 0010_alarm=start"
        ]
    );
}

#[test]
fn control_blocks_are_named_and_passwords_stay_out() {
    let cases: [(&str, &[&str]); 6] = [
        ("3001 581E060B", &["- command=set clock", "- clock=2005-11-10T15:06:00"]),
        (
            "3002 581E060B 00000000",
            &["- command=listen", "- from=2005-11-10T15:06:00", "- until= missing"],
        ),
        ("3003 02", &["- command=end communication"]),
        ("3004", &["- command=end X-modem"]),
        ("3101", &["- command=ready for X-modem"]),
        ("4001 02 7365637265743132 0102", &["- command=set parameters", "- configuration_bytes=2"]),
    ];
    for (block, expected) in cases {
        assert_eq!(rows(&from_hex("", &format!("4F54 {block}"))), expected);
    }
}

/// The CRCs are those of Python's `binascii.crc_hqx`.
#[test]
fn containers_are_opened_only_with_a_sound_crc() {
    let container = |len, code, crc| {
        from_hex(
            "",
            &format!("4F54F000 1700 30303030 {TIME} 3C00 01010100 {len} 3003{code} 0000 {crc}"),
        )
    };
    assert_eq!(rows(&container("0500", "02", "2337")), ["- command=end communication"]);
    assert_eq!(rows(&container("0300", "02", "8212")), ["- command=end communication"]);
    assert_eq!(reasons(&container("0500", "01", "2337")), ["byte 27: the container fails its CRC"]);
}

#[test]
#[ignore = "needs the reference corpus"]
fn real_messages_decode_once_their_sensors_and_zone_are_given() {
    let message = hrit_message("B5D046EC");
    let reason = decode(&message).problems.remove(0).reason;
    assert!(
        reason.starts_with("OTT message with 8 unnamed series, timed 2019-05-17T18:08"),
        "{reason}"
    );
    let sensors = "sensors = [{name='a'}, {name='b'}, {name='c'}, {name='d'}, {name='e'}, {name='f'}, {name='g'}, {name='h'}]";
    let decoded = decode_with(&format!("time-zone = '-03:00'\n{sensors}"), &message);
    assert_has(
        &rows(&decoded),
        &["21:00 a= missing", "19:15 d=9741", "21:00 d=9747", "20:00 f=134"],
    );
    assert_eq!(decoded.problems, []);
    assert_has(&rows(&decode_with(sensors, &message)), &["18:00 d=9747 suspect"]);
}
