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
