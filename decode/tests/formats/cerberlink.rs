//! The specification's examples, and lines worked out from its tables.

use crate::support::*;

const CRUMBS: &str = "\
    App: $CMD,GPS_List,2,A,*END\n\
    CL: OK\n\
    CL: $CRUMBLIST,M,5,0,,A,,110801223144,,38.834363,,-77.058536,,146.0,*44\n\
    $CRUMBLIST,M,5,1,,A,,110801223653,,38.834184,,-77.059296,,52.8,*7F\n\
    $CRUMBLIST,M,5,2,,A,,110801224152,,38.834261,,-77.059063,,62.4,*72\n\
    $CRUMBLIST,M,5,3,,A,,110801224650,,38.834201,,-77.059144,,81.7,*7A\n\
    $CRUMBLIST,L,5,4,,A,,110801225147,,38.834166,,-77.059168,,76.3,*7C\n\
    $CRUMBLIST,D,5,5,,A,,,,,,,*4C\n\
    $CMD,GPS_Next,*END\n\
    *CL: Error\n";
const SYSTEM: &str = "$SYSTEM,000123,Aug  1 2011 10:00:00,00.00.03.08,01.02,300234010000010,2025551234,\
    00.06.66.01.02.03,9876,2,AA.01,BB.02,*42";

#[track_caller]
fn assert_reads(line: impl AsRef<[u8]>, expected: &[&str]) {
    let decoded = decode("cerberlink", line);
    assert_eq!(damage(&decoded), [""; 0]);
    assert_eq!(lines(&decoded), expected);
}

#[test]
fn a_breadcrumb_listing_reads_however_it_was_saved() {
    let expected = [
        "command: command=GPS_List, action=2, number=A",
        "reply: command=GPS_List, result=OK",
        "crumblist 2011-08-01T22:31:44Z at 38.834363 -77.058536: done=M, total=5, count=0, source=A, altitude=146.0 m",
        "crumblist 2011-08-01T22:36:53Z at 38.834184 -77.059296: done=M, total=5, count=1, source=A, altitude=52.8 m",
        "crumblist 2011-08-01T22:41:52Z at 38.834261 -77.059063: done=M, total=5, count=2, source=A, altitude=62.4 m",
        "crumblist 2011-08-01T22:46:50Z at 38.834201 -77.059144: done=M, total=5, count=3, source=A, altitude=81.7 m",
        "crumblist 2011-08-01T22:51:47Z at 38.834166 -77.059168: done=L, total=5, count=4, source=A, altitude=76.3 m",
        "crumblist: done=D, total=5, count=5",
        "command-2: command=GPS_Next",
        "reply-2: command=GPS_Next, result=ERROR",
    ];
    for saved in as_people_save(CRUMBS) {
        assert_reads(saved, &expected);
    }
}

#[test]
fn every_trio_example_passes_its_checksum() {
    let text = "$TRIO,M,9,0,211,,On the road again,*5A\n$TRIO,M,9,1,212,,At the hotel,*6E\n\
        $TRIO,M,9,2,213,,Time to eat,*04\n$TRIO,M,9,3,221,,,*5A\n$TRIO,M,9,4,222,,,*5E\n\
        $TRIO,M,9,5,223,,,*5E\n$TRIO,M,9,6,231,,,*5E\n$TRIO,M,9,7,232,,,*5C\n$TRIO,L,9,8,233,,,*53\n\
        $TRIO,D,9,9,,,,*68\n$TRIO,M,27,9,211,,This is a test.,*2A";
    let decoded = decode("cerberlink", text);
    assert_eq!((decoded.records.len(), &decoded.problems), (11, &vec![]));
    assert_eq!(
        values(&decoded.records[1]),
        "done=M, total=9, count=1, trio=212, body=At the hotel"
    );
}

#[test]
fn escapes_are_undone_after_the_checksum() {
    assert_reads(
        "$INBOX,L,1,1,,P,1,8201,0,0,14,7,110203173723,17,Mike,Sue,,Hi\x13 how are you\x11\x12,*5F\r\n\
         $INBOX,D,4,4,,0,3,0,0,0,65535,0,,0,,,*15\r\n",
        &[
            "inbox 2011-02-03T17:37:23Z: done=L, total=1, count=1, message_type=P, mailbox=1, flags=8201, \
             distress_1=0, distress_2=0, index=14, order=7, length=17, to=Mike, from=Sue, body=Hi, how are you\r\n",
            "inbox: done=D, total=4, count=4",
        ],
    );
    assert_reads(b"$INFO,5,0,Caf\xE9 *5,*99", &["info: code=5, sub_code=0, text=Café *5"]);
}

#[test]
fn every_other_sentence_has_its_columns() {
    for (line, expected) in [
        (
            "$STATUS,3,5,3912,87,-4,,0,0,,2,10,1,,4,2,,,9,1,35,60,,4096,4090,2,*35",
            "status: distress_state=3, battery_state=5, battery_voltage=3912 mV, battery_level=87 %, \
             battery_temperature=-4 degC, cerberus_id_valid=0, locked=0, breadcrumb_auto_send=2, \
             breadcrumb_interval=10 min, iridium_powered=1, network_available=?, signal_strength=4, \
             in_session=2, session_timeout=9 min, time_in_session=1 min, time_since_session=35 min, \
             auto_check_interval=60 min, inbox_slots=4096, inbox_open_slots=4090, inbox_to_receive=2",
        ),
        (
            "$MAILBOX,0,4096,8,0,128,2,1,*57",
            "mailbox: mailbox=0, inbox_size=4096, inbox_to_read=8, inbox_full=0, outbox_size=128, \
             outbox_to_send=2, outbox_full=1",
        ),
        (
            "$GPS,290224,235959,-33.868800,,-070.650000,,-12.50,3.2,271.5,*75",
            "gps 2024-02-29T23:59:59Z at -33.868800 -70.650000: altitude=-12.50 m, speed=3.2 kn, course=271.5 deg",
        ),
        ("$GPS,,,,,,,,,,*44", "gps: altitude=?, speed=?, course=?"),
        (
            "$CRUMBBOX,4096,3,2,17,*3e",
            "crumbbox: queue_size=4096, not_sent_to_app=3, not_sent_to_server=2, stored=17",
        ),
        ("$INFO,33,4,,*3A", "info: code=33, sub_code=4, text=?"),
        (
            "$INFO,1,0,Enter CerberusID",
            "info: code=1 (suspect), sub_code=0 (suspect), text=Enter CerberusID (suspect)",
        ),
        ("$BUY,1,2,*61", "sentence: sentence=BUY, undecoded=1,2"),
    ] {
        assert_reads(line, &[expected]);
    }
}

#[test]
fn the_bluetooth_passkey_is_never_given_out() {
    let expected = "system: serial_number=000123, firmware_compile_time=Aug  1 2011 10:00:00, \
        firmware_id=00.00.03.08, hardware_id=01.02, imei=300234010000010, cerberus_id=2025551234, \
        bluetooth_address=00.06.66.01.02.03, bluetooth_pairs=2, bluetooth_pair_1=AA.01, bluetooth_pair_2=BB.02";
    assert_reads(SYSTEM, &[expected]);
    for at in 0..SYSTEM.len() {
        assert!(!format!("{:?}", decode("cerberlink", &SYSTEM[at..])).contains("9876"));
    }
}

#[test]
fn breadcrumb_bodies_give_positions() {
    let list = "C#110801223144#-38.5#177.25#146.0#C#110801223653#0.1#-0.2#-3#";
    assert_reads(
        format!("$CMD,TXT_BreadCrumbs,{list},C,,,,,*END"),
        &[
            &format!("command: command=TXT_BreadCrumbs, body={list}, geotag_source=C, altitude=?"),
            "breadcrumb 2011-08-01T22:31:44Z at -38.5 177.25: altitude=146.0 m",
            "breadcrumb 2011-08-01T22:36:53Z at 0.1 -0.2: altitude=-3 m",
        ],
    );
    let sent =
        "$OUTBOX,L,1,0,,P,1,,,,,3,110801223144,40,Base,Me,,C#110801223144#-38.5#177.25#146.0,*56";
    let headings: Vec<_> = decode("cerberlink", sent).records.iter().map(heading).collect();
    assert_eq!(
        headings,
        ["outbox 2011-08-01T22:31:44Z", "breadcrumb 2011-08-01T22:31:44Z at -38.5 177.25"]
    );
}

#[test]
fn all_32_commands_are_known() {
    let commands = [
        (
            "EMG_Send EMG_Cancel TXT_TextCrumb TXT_CheckIn",
            "Hi,C,,,,,",
            ", body=Hi, geotag_source=C, altitude=?",
        ),
        ("TXT_Send", "a@b.c,Hi,C,,,,,", ", to=a@b.c, body=Hi, geotag_source=C, altitude=?"),
        ("TXT_BreadCrumbs", ",C,,,,,", ", body=?, geotag_source=C, altitude=?"),
        ("TRI_Set", "211,,Hi,", ", trio=211, body=Hi"),
        (
            "TRI_Erase TRI_List TRI_Next GPS_EraseCrumbs GPS_Next IRD_Check IRD_Reset IRD_Strength SET_Erase",
            "",
            "",
        ),
        ("Status GPS_Auto SYS_Power SYS_Reboot SYS_Test", "0,", ", action=0"),
        ("GPS_Crumb IRD_Auto", "20,", ", interval=20 min"),
        ("GPS_List", "0,7,", ", action=0, number=7"),
        ("MBX_Erase MBX_Ack", "1,3,", ", box=1, action=3"),
        ("MBX_List", "1,0,-1,", ", box=1, action=0, body_length=-1"),
        ("MBX_Next", "1,", ", box=1"),
        ("SET_Notify", "1,0,", ", action=1, state=0"),
        ("UID_Set UID_Delete", "0025551234,", ", cerberus_id=0025551234"),
        ("BLT_RemovePairings", "0,", ", pair=0"),
    ];
    assert_eq!(commands.iter().flat_map(|(names, ..)| names.split(' ')).count(), 32);
    for (names, arguments, expected) in commands {
        for name in names.split(' ') {
            let line = format!("$CMD,{},{arguments}*END", name.to_uppercase());
            assert_reads(line, &[&format!("command: command={name}{expected}")]);
        }
    }
}

#[test]
fn a_geotag_dates_and_places_its_command() {
    let expected = "command 2011-08-01T22:31:44Z at 38.834300 -77.059500: command=EMG_Send, body=Help, now, \
        geotag_source=L, altitude=12 m";
    assert_reads(
        "$CMD,EMG_Send,Help\x13 now,L,110801223144,38.834300,-77.059500,12,*END",
        &[expected],
    );
    assert_reads("$CMD,EMG_Send,Help,*END", &["command: command=EMG_Send, body=Help"]);
}

#[test]
fn a_bad_line_says_what_is_wrong_and_the_others_go_on() {
    for (bad, reason) in [
        ("$TRIO,M,9,3,221,,,*5B", "checksum is 5B, computed 5A"),
        ("$TRIO,M,9,3,221", "sentence is cut short before its checksum"),
        ("$MAILBOX,0,4096,*4B", "MAILBOX: wrong length: 2 fields, expected 7"),
        ("$GPS,300224,235959,1.0,,2.0,,3,4,5,*73", "GPS: impossible date 2024-02-30 23:59:59"),
        ("$CMD,TXT_CheckIn,,L,,91,0,,*END", "TXT_CheckIn: impossible position 91, 0"),
        ("$CMD,TRI_List,", "command is cut short before *END"),
        ("CONNECT 9600", "not a command, a sentence or a reply"),
    ] {
        let decoded = decode("cerberlink", format!("OK\r\n{bad}\r\n$INFO,33,4,,*3A\r\n"));
        assert_eq!(damage(&decoded), [format!("line 2: {reason}")]);
        assert_eq!(decoded.records.len(), 2);
    }
}

#[test]
fn damage_never_panics() {
    assert_survives_damage("cerberlink", format!("OK\n{SYSTEM}").as_bytes());
    assert_survives_damage(
        "cerberlink",
        b"$CMD,TXT_BreadCrumbs,C#110801223144#1#2#3,L,110801223144,1,2,3,*END",
    );
}
