//! Functions, on vectors worked out from the language's description.

use super::{Station, list, reasons};

#[test]
fn csv_reads_columns_until_the_line_ends() {
    let station = Station::new("st: replaceValueWith(T,0.001),setMissing(NAN),csv(1,x,2,3),/,>st");
    assert_eq!(station.values("1.0,9, T ,NAN\r\n1$,9\n"), "a error, a 1.0, b 0.001, c missing");
    let station = Station::new(r"st: csv(delimiter=\t,1,2),F(S,A,1,3)");
    assert_eq!(station.values("\t2\t3"), "a missing, b 2, c 3");
}

#[test]
fn self_describing_blocks_go_to_their_sensors() {
    let station = Station::new("st: X,AsciiSelfDesc(HG=1,BL=3)")
        .with("b", "<DataType Standard='Label' Code='PC'/>");
    assert_eq!(
        station.timed("\":HG 4 #30 1.5 M\r\n:TW 4 #5 9 :PC 0 #15 2 :BL 13.2 :HG 9 #5 7"),
        "10 16:30 a missing, 10 17:00 a 1.5, 10 17:04 b 2, 10 17:04 c 13.2"
    );
    assert!(station.failure("\":HG 4 $30 1.5 1.6").ends_with("is not # and an interval"));
    let station = Station::new("st: AsciiSelfDesc(processMOFF=false,HG=1)");
    assert_eq!(station.timed(":HG 9 #60 1 2"), "10 16:00 a 2, 10 17:00 a 1");
}

#[test]
fn regex_finds_a_value_after_the_cursor() {
    let station = Station::new(r"st: 3X,regex(Q=(?<sensor1>[\d,.]+)),regex(H=(?<sensor2>\d+))");
    assert_eq!(station.values("Q=1 Q=12,345.6 cfs"), "a 12345.6, b missing");
    assert!(Station::new("st: regex([)").failure("1").ends_with("unclosed character class"));
}

#[test]
fn lat_lon_gives_signed_degrees() {
    let station = Station::new("st: LatLon(1,2)");
    assert_eq!(station.values("N38o59'49.5\"W77o25'22.7\""), "a 38.9970833, b -77.4229722");
    assert_eq!(station.values("S38o69'49.5\"E77o2$'22.7\""), "a error, b error");
}

fn shef_station() -> Station {
    Station::new("st: ShefProcess()")
        .with("a", "<DataType Standard='SHEF-PE' Code='HG'/>")
        .with("b", "<DataType Standard='SHEFCODE' Code='PP'/>")
}

#[test]
fn shef_elements_set_and_shift_the_clock() {
    let cases = [
        ("0309 DH0730/HG 1.5E/PP 2R", "03-09 07:30:00 a 1.5, 2024-03-09 07:30:00 b missing"),
        ("240309 C DH07/DN15/DS30/HG 1", "03-09 13:15:30 a 1"),
        ("20240309 PD DH24/TW 9/HG 1", "03-10 07:00:00 a 1"),
        ("0309 Z DH06/DD05/HG 1", "03-05 06:00:00 a 1"),
        ("0309 DM020112/HG 1", "02-01 12:00:00 a 1"),
        ("0309 DY24010203/DRD+2/DRN-30/HG 1", "01-04 02:30:00 a 1"),
        ("0309 DT202402281830/DJ060/DUE/HG 1", "02-29 18:30:00 a 1"),
    ];
    for (line, expected) in cases {
        let text = format!("\"\r\n.A MILL {line}");
        assert_eq!(shef_station().dated(super::SENT, &text), format!("2024-{expected}"));
    }
}

#[test]
fn shef_values_that_their_sender_doubts_are_not_good() {
    assert_eq!(
        shef_station().values(".E MILL 0309 DH01/HG/DIH1/1Q/2B/3F/4G/-9999.00"),
        "a 1 suspect, a 2 suspect, a 3 suspect, a 4, a missing"
    );
}

#[test]
fn a_shef_zone_that_is_not_supported_is_not_taken_for_utc() {
    let decoded = shef_station().decode(".A MILL 0308 LS DH01/HG 1\n.A MILL 0309 Z DH01/HG 2");
    assert_eq!(list(&decoded, "%d %R "), "09 01:00 a 2");
    assert!(decoded.problems[0].reason.ends_with(r#"SHEF time zone "LS" is not supported"#));
}

#[test]
fn shef_gaps_keep_their_time_slots() {
    assert_eq!(
        shef_station().timed(".E MILL 0309 DH01/HG/DIH1/1/M/ :none: /4\n.E1 5$/T"),
        "09 01:00 a 1, 09 02:00 a missing, 09 04:00 a 4, 09 05:00 a error, 09 06:00 a T"
    );
}

#[test]
fn shef_lines_have_their_own_date_and_station() {
    let decoded = shef_station().decode(
        ".A MILL 0308 DH01/HG 1\n.A WEIR 0309 DH01/HG 2\n.A1 HG 3\n\
         .A MILL 0309 DH0$/HG 4\n.A MILL 0310 DH01/HG 5",
    );
    assert_eq!(list(&decoded, "%d %R "), "08 01:00 a 1, 10 01:00 a 5");
    let reasons = reasons(&decoded.problems);
    assert!(reasons[0].ends_with(r#"another station, "WEIR""#), "{reasons:?}");
    assert!(reasons[1].ends_with(r#""DH0$" gives no time"#), "{reasons:?}");
}

#[test]
fn nos_groups_go_to_sensors_by_letter_and_turn() {
    let station = Station::new("st: X,Nos6Min()")
        .with("a", "<DataType Standard='NOS' Code='D1'/>")
        .with("c", "<DataType Standard='NOS' Code='C1'/>");
    assert_eq!(
        station.dated("23100000300", "\"P87229561@@@@@@@v0ZZW4@A4??3@B@C@D"),
        ["a 1", "b -1", "c 2", "c_direction 3", "c_gust 4"]
            .map(|value| format!("2023-04-09 23:54:00 {value}"))
            .join(", ")
    );
}

#[test]
fn a_label_with_no_sensor_leaves_the_clock_alone() {
    let station = Station::new("st: AsciiSelfDesc(HG=1,BL=3)");
    assert_eq!(
        station.timed(":HG 4 #15 2.5 :WT 50 #60 9 :BL 12.8"),
        "10 17:00 a 2.5, 10 17:00 c 12.8"
    );
}

#[test]
fn lat_lon_ends_after_the_white_space_that_follows() {
    let data = "S12o30'00.0\"E5o15'00.0\" \r\n47.25";
    assert_eq!(
        Station::new("st: LatLon(1,2),F(S,A,5,3)").values(data),
        "a -12.5000000, b 5.2500000, c 47.25"
    );
    for function in ["LatLon()", "latlon(Site)"] {
        assert_eq!(Station::new(&format!("st: {function},F(S,A,5,3)")).values(data), "c 47.25");
    }
}

#[test]
fn a_shef_qualifier_holds_until_it_is_changed() {
    assert_eq!(
        shef_station().values(
            ".E MILL 0309 DH01/DQR/HG/DIH1/1/2G/DQF/3\n.E1 4/DQZ/5/DQB\n.A MILL 0309 DH09/HG 6"
        ),
        "a missing, a 2, a 3 suspect, a 4 suspect, a 5, a 6"
    );
}

#[test]
fn a_shef_revision_replaces_a_value_and_a_value_replaces_a_gap() {
    let lines = [".A", "HG 1/PP M", ".AR", "HG 2", ".AR", "HG 3", ".A", "HG 4/PP 0.5"];
    let lines = lines.chunks(2).map(|line| format!("{} MILL 0309 DH01/{}\n", line[0], line[1]));
    assert_eq!(shef_station().values(String::from_iter(lines)), "a 3, b 0.5");
    let decoded =
        shef_station().decode(".A MILL 0309 DH01/HG 1\n.B OFF 0309 DH02/HG\nMILL 2\n.END");
    assert!(decoded.problems[0].reason.ends_with("SHEF .B lines, which are not read"));
}

fn tide_station(function: &str) -> Station {
    let codes = [("a", "Y1"), ("b", "E1"), ("c", "F1")];
    codes.iter().fold(Station::new(&format!("st: X,{function}()")), |station, (sensor, code)| {
        station.with(sensor, &format!("<DataType Standard='NOS' Code='{code}'/>"))
    })
}

#[test]
fn nos_marks_for_no_reading_and_a_wrong_clock_are_not_good() {
    let decode = |sent, groups: &str| {
        let message = super::goes(sent, format!("\"P87229561@@@@@@@v0ZZW{groups}"));
        super::show(&tide_station("Nos6Min").decode_message(&message), "")
    };
    assert_eq!(decode("23100000300", "5_?6??"), "b 2047 out-of-limits, c 12095 out-of-limits");
    assert_eq!(
        decode("23100000300", "8???@A@"),
        "a missing, a_outliers 0 suspect, a_sigma 1 suspect"
    );
    assert_eq!(decode("23110000300", "5@A"), "b 1 suspect");
}

#[test]
fn an_hourly_nos_message_has_ten_entries_or_one() {
    let run = |entry: fn(u8) -> String| (0..10).map(entry).collect::<String>();
    let levels = run(|age| format!("@{}@B@", char::from(b'@' + age)));
    let repeated = run(|age| format!("@{}", char::from(b'J' + age)));
    let data = format!("\"N87229561@@@@@@@@@@v0ZZW8D{levels}#D{repeated}5?~6{}", "aR".repeat(10));
    let shown = tide_station("NosHourly").dated("23100000300", &data);
    for row in [
        "23:54:00 a 1000,",
        "23:00:00 a 1009,",
        "23:00:00 a_sigma 2,",
        "22:54:00 a 1010 suspect",
        "22:00:00 a 1019 suspect",
        "23:00:00 b -2,",
        "23:06:00 c 2130,",
    ] {
        assert!(shown.contains(&format!("2023-04-09 {row}")), "{row} is not in {shown}");
    }
    assert_eq!(shown.split(", ").count(), 51);
}

#[test]
fn current_meters_give_their_profiles_as_text() {
    let read = |data_type: &str, data: &str| {
        let field = Station::new(&format!("st: F(S,{data_type},1,1)"))
            .decode(data)
            .records
            .remove(0)
            .fields
            .remove(0);
        (field.value.to_string(), field.quality.as_str())
    };
    let start = "\"CAbay00001-@A@B_h@C@D@E@@A@@BBA@@JA@??@A@B@C@@D@@E";
    let heading = "bay00001\n01 02 2024 03 04 05 00000001 00000002  12.9    1.0   6.4  -0.1   0.1   0.002   0.03    04    05\n";
    let (cell, row) = ("+@@A???@@@@A@B@@", "   0.001  -0.001   0.000   1.0   2.0 0.000\n");
    assert_eq!(
        read("N", &format!("{start}{cell}{cell} ")),
        (format!("{heading}{row}{row}"), "good")
    );
    assert_eq!(read("N", &format!("{start}{cell}+@@")), (format!("{heading}{row}"), "suspect"));
    assert_eq!(read("N", &start[..30]).1, "error");

    let start = format!("\"CNbay00002-A@@@GB@A@Y@r@{}", "@".repeat(39));
    let (text, quality) = read("N", &format!("{start}+@@A???@J@T"));
    assert!(
        text.starts_with("bay00002\n1, 000007, 2, 01,  0.25,  0.50, 0\n000000, ")
            && quality == "good"
    );
    assert!(text.ends_with("\n 1,   0.75,     0.001,    -0.001,     1.0,     2.0\n"), "{text}");

    let headers = [22, 10, 27, 32].map(|len| "@".repeat(len)).join("-");
    for velocities in ["??@B", "???@@B"] {
        let (text, found) =
            read("K", &format!("\"CSbay00003-@AS0001{headers}+A{velocities}@C@D@E@F"));
        assert!(text.starts_with("bay00003\n   1       S0001           0    0  0"), "{text}");
        assert!(
            text.ends_with("   0\n  1     -1      2      3      4   5   6") && found == "good",
            "{text}"
        );
    }
}
