//! Packets worked out from the specification's tables and the vendor SDK's departures from them.

use crate::support::*;

const BROADCAST: &str = "75 08 0B 05  11 10 3412 84FEFF 0700  4EEB";
const ROUTED: &str = "FD E8 08 85 02 05 03 09  11 11 0100 0700  FC95";
const CENTRALISED: &str = "7F A8 0800 78563412 01000080  11 11 0100 0700  FC95";

/// In a centralised packet without addresses or a checksum.
fn wrapped(message: &str) -> Vec<u8> {
    let message = bytes(message);
    [&[0x77, 0x08, u8::try_from(message.len()).expect("a short message")], &message[..]].concat()
}

/// The kind and the data of a final message without a transaction id.
#[track_caller]
fn data(message: &str) -> String {
    let decoded = decode("iridium-bus", wrapped(message));
    assert_eq!(damage(&decoded), [""; 0]);
    let values = values(&decoded.records[0]);
    format!(
        "{}{}",
        decoded.records[0].kind,
        values.split_once("is_last=1").expect("a final message").1
    )
}

#[test]
fn both_headers_give_their_addresses() {
    let decoded = decode("iridium-bus", bytes(&[BROADCAST, ROUTED, CENTRALISED].concat()));
    let expected = [
        "set-variable: network=bus, header_version=1, priority=0, source=5, direction=request, is_last=1, \
         transaction=4660, value=-2, value_type=s16, variable=7",
        "get-variable: network=bus, header_version=1, priority=1, route=5, source_segment=2, source=5, \
         destination_segment=3, destination=9, direction=request, is_last=1, transaction=1, variable=7",
        "get-variable-2: network=centralised, header_version=1, source=305419896, destination=2147483649, \
         direction=request, is_last=1, transaction=1, variable=7",
    ];
    assert_eq!(lines(&decoded), expected);
    assert_eq!(decoded.problems, []);
}

#[test]
fn every_value_type_decodes() {
    for (value, text, type_name) in [
        ("00", "?", "none"),
        ("81", "1", "bool"),
        ("01", "0", "bool"),
        ("82 80", "-128", "s8"),
        ("83 FF", "255", "u8"),
        ("84 0080", "-32768", "s16"),
        ("85 3412", "4660", "u16"),
        ("05", "0", "u16"),
        ("86 FEFFFFFF", "-2", "s32"),
        ("87 FFFFFFFF", "4294967295", "u32"),
        ("88 9A99ADC1", "-21.7", "f32"),
        ("88 0000C07F", "?", "f32"),
        ("89 0000000000000080", "-9223372036854775808", "s64"),
        ("8A FFFFFFFFFFFFFFFF", "18446744073709551615", "u64"),
        ("8B 343333333333D33F", "0.30000000000000004", "f64"),
        ("8C 0500 D094D0B000", "Да", "string"),
        ("0C", "", "string"),
        ("8E A31FD201 DF5D3F9F", "2024-02-29T23:59:58.999", "time"),
        ("8E A11FD201", "2024-02-29", "time"),
        ("8E 9E020000", "07:05:00.000", "time"),
        ("8F 0300 00FF10", "00FF10", "bytes"),
    ] {
        let expected = format!("set-variable, value={text}, value_type={type_name}, variable=7");
        assert_eq!(data(&format!("31 10 {value} 0700")), expected);
    }
}

#[test]
fn every_request_decodes() {
    for (message, expected) in [
        (
            "03 09",
            "search, wants_utilities=1, wants_panels=0, wants_controllers=0, wants_actuators=1",
        ),
        ("04", "device-info"),
        ("04 414200", "device-info, hardware_id=AB"),
        ("05 414200 11", "set-address, hardware_id=AB, address=17"),
        ("05 414200 11 D2040000", "set-address, hardware_id=AB, address=17, has_pin=1"),
        ("0A", "smart-api"),
        ("0B 414200 88130000", "blink, hardware_id=AB, duration_ms=5000"),
        ("11 0201", "get-variable, variable=258"),
        ("20 80", "list-feedback, wants_device_api=1, omits_names=0"),
        ("24 02000000 01 0700", "link-feedback, channel=2, owns_variable=1, variable=7"),
        (
            "24 02000000 C0 D2040000 0700",
            "link-feedback, channel=2, owns_variable=0, has_pin=1, variable=7",
        ),
        ("24 02000000 00", "link-feedback, channel=2, owns_variable=0"),
        ("25 02000000", "describe-feedback, channel=2"),
        ("26 02000000 8305", "set-feedback, channel=2, value=5, value_type=u8"),
        ("27 02000000", "get-feedback, channel=2"),
        ("30 40", "list-controls, wants_device_api=0, omits_names=1"),
        ("33 02000000 81 00000000", "set-control, channel=2, value=1, value_type=bool, has_pin=0"),
        (
            "34 02000000 C1 D2040000 0700 0800",
            "link-control, channel=2, has_pin=1, variables=2, variable_1=7, variable_2=8",
        ),
        ("34 02000000 00", "link-control, channel=2, variables=0"),
        ("35 02000000", "describe-control, channel=2"),
        ("36 02000000 D2040000", "get-control, channel=2, has_pin=1"),
        (
            "50 667700 01 00000000",
            "stream-open, stream_name=fw, mode=1, mode_text=write, has_pin=0",
        ),
        ("51 03 04 0200 BEEF", "stream-block, stream=3, block=4, data=BEEF"),
        ("52 03", "stream-close, stream=3"),
    ] {
        assert_eq!(data(&format!("31 {message}")), expected);
    }
}

#[test]
fn every_reply_decodes() {
    let abilities = "is_utility=0, is_panel=0, is_controller=0, is_actuator=1, is_in_boot_loader=0, \
        takes_firmware=1, is_gateway=0";
    let search = format!(
        "search, group=4, hardware_id=AB, event=1, event_text=button, {abilities}, user_id=9, change_count=3"
    );
    let info = format!(
        "device-info, group=4, name=N, maker=P, model=M, hardware_id=AB, device_class=1, processor=2, \
         operating_system=3, {abilities}, profile=16, version=258, control_channels=5, feedback_channels=6, \
         user_id=9, change_count=3"
    );
    for (message, expected) in [
        ("03 04 414200 01 28 09000000 0300", search.as_str()),
        (
            "04 04 4E00 5000 4D00 414200 01 02 03 28 1000 0201 05000000 06000000 09000000 0300",
            &info,
        ),
        ("05", "set-address"),
        ("0A 8F 0200 0102", "smart-api, value=0102, value_type=bytes"),
        ("0B", "blink"),
        ("10", "set-variable"),
        ("11 0700 82FB", "get-variable, variable=7, value=-5, value_type=s8"),
        (
            "20 0180 02000000 5400 0300 04 05 81",
            "list-feedback, entries=1, entry_1_channel=2, entry_1_name=T, entry_1_subdevice=3, \
             entry_1_function=4, entry_1_group=5, entry_1_value=1, entry_1_value_type=bool",
        ),
        ("24", "link-feedback"),
        (
            "25 02000000 D2 D8 7D 2100 5400 80 0700",
            "describe-feedback, channel=2, value_type=s8, minimum=-40, maximum=125, step=0, unit_code=33, \
             description=T, owns_variable=1, variable=7",
        ),
        ("26", "set-feedback"),
        ("27 02000000 8305", "get-feedback, channel=2, value=5, value_type=u8"),
        (
            "30 0240 02000000 03000000",
            "list-controls, entries=2, entry_1_channel=2, entry_2_channel=3",
        ),
        ("33", "set-control"),
        ("34", "link-control"),
        (
            "35 02000000 4C 20000000 5400 CF 80 0700",
            "describe-control, channel=2, value_type=string, minimum=0, maximum=32, step=0, description=T, \
             needs_pin_to_write=1, needs_pin_to_read=0, max_variables=16, variables=1, variable_1=7",
        ),
        ("36 02000000 8305", "get-control, channel=2, value=5, value_type=u8"),
        ("50 667700 00 03", "stream-open, stream_name=fw, mode=0, mode_text=read, stream=3"),
        ("51 03 04 0200", "stream-block, stream=3, block=4, bytes_written=2"),
        ("52 03", "stream-close, stream=3"),
    ] {
        assert_eq!(data(&format!("B1 {message}")), expected);
    }
    assert_eq!(data("F1 33 0A"), "set-control, error=10, error_text=wrong PIN");
    assert_eq!(data("F1 60 63"), "type-60, error=99");
}

#[test]
fn what_is_encrypted_or_undefined_is_kept_and_said_to_be() {
    let decoded = decode("iridium-bus", bytes("75 0B 06 05 DEADBEEF 9BC1"));
    let expected = "encrypted: network=bus, header_version=1, priority=0, source=5, cipher=3, \
        cipher_text=aes-128, undecoded=DEADBEEF";
    assert_eq!(lines(&decoded), [expected]);
    assert_eq!(reasons(&decoded), ["packet at byte 0: the message is encrypted, so it is opaque"]);
    assert_eq!(data("31 60 0102"), "type-60, undecoded=0102");
    assert_eq!(data("32 11 0700"), "get-variable, undecoded=0700");
    assert_eq!(data("31 11 0700 AA"), "get-variable, variable=7, undecoded=AA");
    assert_eq!(data("B1 30 0110 02000000"), "list-controls, undecoded=011002000000");
    assert_eq!(data("31 08 73656372657400"), "type-08");
}

#[test]
fn a_damaged_packet_costs_only_itself() {
    for (bad, reason) in [
        (
            bytes(&BROADCAST.replace("4EEB", "4FEB")),
            "checksum is EB4F, computed EB4E; 15 bytes skipped",
        ),
        (
            bytes(&BROADCAST.replace("0B", "FB")),
            "wrong length of 251 bytes, with 31 left; 15 bytes skipped",
        ),
        (
            bytes(&BROADCAST.replace("75", "77")),
            "wrong length of 11 bytes, as no packet follows; 15 bytes skipped",
        ),
        (bytes("0000"), "0x00 does not start a packet; 2 bytes skipped"),
        (wrapped("31 10 8D 0700"), "byte 21: undefined value type 13"),
        (wrapped("31 10 8E A11FE201 0700"), "byte 22: impossible date 2024-02-30 00:00:00"),
        (wrapped("31 11 07"), "byte 21: cut short, with 1 of 2 bytes"),
    ] {
        let decoded = decode("iridium-bus", [bytes(ROUTED), bad, bytes(CENTRALISED)].concat());
        assert_eq!(damage(&decoded), [format!("packet at byte 16: {reason}")]);
        assert_eq!(decoded.records.len(), 2);
    }
}

#[test]
fn noise_that_claims_to_be_large_packets_ends_the_search() {
    let decoded = decode("iridium-bus", vec![0xF7; 1 << 17]);
    assert!(
        damage(&decoded)[1].ends_with("too much damage to search further, so the rest is unread")
    );
}

#[test]
fn damage_never_panics() {
    assert_survives_damage("iridium-bus", &bytes(&[BROADCAST, ROUTED, CENTRALISED].concat()));
    for message in [
        "B1 20 0180 02000000 5400 0300 04 05 8E A31FD201 DF5D3F9F",
        "B1 35 02000000 4C 20000000 5400 CF 80 0700",
    ] {
        assert_survives_damage("iridium-bus", &wrapped(message));
    }
}
