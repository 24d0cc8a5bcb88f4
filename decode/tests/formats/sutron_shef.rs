use readout_decode::{Origin, ProblemKind};

use crate::goes_support::*;
use crate::support::decode_as;

const SENT: &str = "19137211050";

#[test]
fn specification_example_is_dated_from_the_minute_of_transmission() {
    let data = " :HG 3 #15 10.20 10.15 :PC 1 #15 50 49 :TA 0 #15 -22.1 -22.0 :VB 0 12.2";
    let decoded = decode(&goes(SENT, data));
    let expected = [
        "20:52 HG=10.15",
        "20:54 PC=49",
        "20:55 TA=-22.0",
        "21:07 HG=10.20",
        "21:09 PC=50",
        "21:10 TA=-22.1",
        "21:10 VB=12.2",
    ];
    assert_eq!(rows(&decoded), expected);
    assert_eq!((decoded.format.as_deref(), decoded.problems.len()), (Some("sutron-shef"), 0));
    let source = decoded.records[0].fields[0].source.clone().unwrap();
    assert_eq!(&data[source.start as usize..source.end as usize], "10.15");
}

#[test]
fn loose_spellings_are_read() {
    let data = "\":a1 5#10+1.5-2.5E-1 M\r\n:MX 64 #60   26.686:MX 101 #60 99999 :MX 64 #60 3 ";
    let expected = [
        "19:29 MX= missing",
        "20:06 MX=26.686",
        "20:06 MX#2=3",
        "20:45 a1= missing",
        "20:55 a1=-0.25",
        "21:05 a1=1.5",
    ];
    assert_eq!(rows(&decode(&goes(SENT, data))), expected);
}

#[test]
fn nan_is_missing_and_costs_the_older_values_nothing() {
    let decoded = decode(&goes(SENT, " :HG 10 #15 NAN 2"));
    assert_eq!(rows(&decoded), ["20:45 HG=2", "21:00 HG= missing"]);
}

#[test]
fn undated_values_are_status_at_the_minute_of_transmission() {
    let data = " :HG 10 #15 1 :BL 13.05 :PWR 6.5/0.8 :NAME 0512 :YN 12 Mile :AT 21:10:05";
    let decoded = decode(&goes(SENT, data));
    let expected = [
        "21:00 HG=1",
        "21:10 BL=13.05",
        "21:10 PWR=6.5/0.8",
        "21:10 NAME=0512",
        "21:10 YN=12 Mile",
        "21:10 AT=21:10:05",
    ];
    assert_eq!(rows(&decoded), expected);
    assert_eq!([&decoded.records[0].kind, &decoded.records[1].kind], ["observation", "status"]);
}

#[test]
fn values_just_after_new_year_belong_to_the_old_one() {
    let decoded = decode(&goes("21001000410", " :HG 4 #15 1 2"));
    assert_eq!(rows_dated(&decoded, "%F %R"), ["2020-12-31 23:45 HG=2", "2021-01-01 00:00 HG=1"]);
}

#[test]
fn nothing_near_or_after_bad_parity_is_good() {
    let data = " :HG 10 #15 1.11 2.22 3.33$4.44 5.55 :P$ 10 #15 7 :TA 1$ #15 8 :VB 0 12.2";
    let decoded = decode(&goes(SENT, data));
    let expected = ["20:30 HG= error", "20:45 HG=2.22", "21:00 HG=1.11", "21:10 VB=12.2 suspect"];
    assert_eq!(rows(&decoded), expected);
    assert!(decoded.problems.iter().all(|problem| problem.kind == ProblemKind::Damaged));
    assert_eq!(decoded.problems.len(), 3);
    assert_eq!(rows(&decode(&goes_coded(SENT, '?', " :HG 10 #15 1"))), ["21:00 HG=1 suspect"]);
}

#[test]
fn status_messages_are_never_data() {
    let decoded = decode(&goes_coded(SENT, 'M', " :HG 10 #15 1"));
    assert_eq!((decoded.records.len(), decoded.problems[0].kind), (0, ProblemKind::Note));
}

#[test]
fn blank_labels_and_missing_intervals_wait_for_settings() {
    let message = goes(SENT, " :  10 #60 578.6 :VB 0 12.2 12.3");
    let decoded = decode(&message);
    assert_eq!(rows(&decoded), ["21:10 VB=12.2"]);
    assert!(reasons(&decoded)[0].ends_with("`label = \"#1\"`"));
    assert!(reasons(&decoded)[1].ends_with("an `interval`"));
    let settings = r##"sensors = [
        { name = "pressure", label = "#1", unit = "hPa", min = 600 },
        { name = "battery", label = "vb", interval = "5m", offset = 0.05 },
    ]"##;
    let expected =
        ["21:00 pressure=578.6 hPa out-of-limits", "21:05 battery=12.35", "21:10 battery=12.25"];
    assert_eq!(rows(&decode_with(settings, &message)), expected);
}

#[test]
fn a_saved_file_reads_in_any_encoding_but_needs_a_time() {
    let mut origin = Origin::default();
    assert!(
        reasons(&decode_as("sutron-shef", b":HG 3 #15 1", origin))[0].contains("transmit time")
    );
    origin.transmitted = "2019-05-17T21:10:50Z".parse().ok();
    let utf16 = "\u{FEFF}:HG 3 #15 1\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for file in [utf16, b"\xEF\xBB\xBF\r\n:HG 3 #15 1\r\n\r\n".to_vec()] {
        assert_eq!(rows(&decode_as("sutron-shef", &file, origin)), ["21:07 HG=1"]);
    }
}

#[test]
#[ignore = "needs the reference corpus"]
fn real_messages_decode_without_settings() {
    let decoded = decode(&hrit_message("173DA604"));
    assert_has(
        &rows_dated(&decoded, "%FT%TZ"),
        &["2019-05-17T21:00:00Z HG=10.56", "2019-05-17T19:15:00Z HG=10.48"],
    );
    assert_eq!((rows(&decoded).len(), decoded.problems.len()), (18, 0));
    assert_has(&rows(&decode(&hrit_message("35419530"))), &["20:59 SW1=60", "21:07 BUB=2431"]);
    let failed = decode(&corpus_messages("samples/goes-messages/mixed-2023.dcp")[0]);
    assert_has(&rows(&failed), &["21:10 HG=1.522", "21:10 HG2= missing"]);
}

#[test]
fn runs_of_any_length_share_their_records_in_the_order_sent() {
    for len in [2, 31, 32, 33, 34, 300] {
        let run = |first: i32| String::from_iter((0..len).map(|age| format!(" {}", first + age)));
        let data = format!(" :PC 0 #1{} :HG 0 #1{} :PC 0 #1{}", run(1000), run(2000), run(3000));
        let decoded = decode(&goes(SENT, data));
        assert_eq!((decoded.records.len(), &decoded.problems), (len as usize, &vec![]));
        for (record, age) in decoded.records.iter().rev().zip(0..) {
            let fields = record.fields.iter().map(|it| format!("{}={}", it.name, it.value));
            let expected = [("PC", 1000), ("HG", 2000), ("PC#2", 3000)];
            assert_eq!(
                Vec::from_iter(fields),
                expected.map(|it| format!("{}={}", it.0, it.1 + age))
            );
            assert_eq!(record.time.unwrap().as_second(), 1_558_127_400 - 60 * i64::from(age));
        }
    }
}
