//! How samples are dated. Unless a test says otherwise, the message is of 10 March, 17:04:54.

use readout_proto::Message;

use super::{SENT, Station, goes, list, reasons, show};

#[test]
fn with_no_clock_samples_fall_on_the_sensors_grid() {
    let station = Station::new("st: 2F(S,A,1,1)");
    assert_eq!(station.timed("12"), "10 16:45 a 2, 10 17:00 a 1");
    assert_eq!(station.clone().oldest_first().timed("12"), "10 16:45 a 1, 10 17:00 a 2");
    assert_eq!(station.dated("24001000000", "1"), "2023-12-31 23:45:00 a 1");
    let offset = station.clone().with("a", "<TimeOfFirstSample>11:50</TimeOfFirstSample>");
    assert_eq!(offset.timed("1"), "10 16:50 a 1");
    let variable = station.with("a", "<RecordingMode>V</RecordingMode>");
    assert_eq!(variable.dated(SENT, "1"), "2024-03-10 17:04:54 a 1");
}

#[test]
fn samples_that_share_a_time_are_reported() {
    let station = Station::new("st: 3F(S,A,1,1)").with("a", "<RecordingMode>V</RecordingMode>");
    let decoded = station.decode("112");
    assert_eq!(list(&decoded, ""), "a 1");
    assert!(reasons(&decoded.problems)[0].contains(r#"has another at that time: 1;"#));
}

#[test]
fn data_order_comes_from_the_nearest_place_that_gives_one() {
    let equipment = |name: &str, order: &str| {
        format!(
            "<EquipmentModel><EquipmentProperty PropertyName='{name}'>{order}</EquipmentProperty></EquipmentModel>"
        )
    };
    let own = "<PlatformSensor SensorNumber='1'>\
        <PlatformSensorProperty PropertyName='dataorder'>a</PlatformSensorProperty></PlatformSensor>";
    let mut station = Station::new("st: 2F(S,A,1,1)");
    for (place, xml, expected) in [
        ("config", &*equipment("TimeOrder", "A"), "a 1, a 2"),
        ("medium", &equipment("DataOrder", "D"), "a 2, a 1"),
        ("script", "<DataOrder>Ascending</DataOrder>", "a 1, a 2"),
        (
            "a",
            "<ConfigSensorProperty PropertyName='DataOrder'>D</ConfigSensorProperty>",
            "a 2, a 1",
        ),
        ("platform", own, "a 1, a 2"),
    ] {
        station = station.with(place, xml);
        assert_eq!(station.values("12"), expected, "{place}");
    }
}

#[test]
fn offsets_and_intervals_come_from_the_message() {
    let block = |interval: &str| format!("st: F(MOFF,A,2),F({interval},1),2F(S,A,1,1),>st");
    let station = Station::new(&block("MINT,A,2"));
    assert_eq!(station.timed("043012"), "10 16:30 a 2, 10 17:00 a 1");
    assert_eq!(
        Station::new(&block("MINT-,A,2")).oldest_first().timed("043012"),
        "10 16:30 a 2, 10 17:00 a 1"
    );
    assert_eq!(Station::new(&block("TI,A,5")).timed("0402:0012"), "10 15:00 a 2, 10 17:00 a 1");
    // OpenDCS moves the second, newer block to the day before.
    assert_eq!(station.timed("64301204303"), "10 15:30 a 2, 10 16:00 a 1, 10 17:00 a 3");
}

#[test]
fn every_date_layout_is_read() {
    for (layout, dates) in [
        (1, &["240229", "24/02/29", "2024-02-29"][..]),
        (2, &["60", "060", "24060", "24/060", "2024060", "2024/060"]),
        (3, &["0229", " 2/29"]),
        (4, &["022924", "02-29-24", "02/29/2024"]),
    ] {
        for date in dates {
            let station = Station::new(&format!("st: F(D,A,{},{layout}),F(S,A,1,1)", date.len()));
            assert_eq!(station.dated(SENT, &format!("{date}7")), "2024-02-29 00:00:00 a 7");
        }
    }
    let station = Station::new("st: F(D,A,6,1),F(S,A,1,1)");
    assert!(station.failure("2302297").ends_with(r#""230229" is not a date"#));
}

#[test]
fn every_time_layout_is_read() {
    let station = Station::new("st: F(D,A,6,1),F(T,A,12D'=',2),X,F(S,A,1,1)");
    for (time, expected) in [
        ("7", "09 00:07:00"),
        ("905", "09 09:05:00"),
        ("2400", "10 00:00:00"),
        ("09h05", "09 09:05:00"),
        ("090507", "09 09:05:07"),
        ("09h05m07", "09 09:05:07"),
        ("9.5-7", "09 09:05:07"),
        ("12:30 am", "09 00:30:00"),
        ("1:30PM", "09 13:30:00"),
    ] {
        let expected = format!("2024-03-{expected} a 7, 2024-03-{expected} b 1");
        assert_eq!(station.dated(SENT, &format!("240309{time}=7")), expected);
    }
    assert!(station.failure("2403091260=7").ends_with("is not a time of day"));
}

#[test]
fn dates_and_times_come_in_parts() {
    let script =
        "st: F(YR,A,2),F(MN,A,3),F(DY,A,2),F(HR,A,2),F(MIN,B,1),F(SEC,A,2),F(A,A,2),F(S,A,1,1)";
    assert_eq!(Station::new(script).dated(SENT, "99Dec3111E09PM7"), "1999-12-31 23:05:09 a 7");
    let decoded = Station::new(script).decode("99 023111E09PM7");
    assert!(decoded.problems[0].reason.ends_with("their date does not exist: 1"));
    let station = Station::new("st: F(YR,A,4),F(JDY+,A,3),F(S,A,1,1)");
    assert_eq!(station.dated(SENT, "20203667"), "2021-01-01 00:00:00 a 7");
    assert!(station.failure("20233667").ends_with("is not a day of the year"));
}

#[test]
fn hour_24_does_not_move_the_next_date() {
    let date_first = Station::new("st: F(MN,A,2),F(DY,A,2),F(HR,A,2),F(S,A,1,1),>st");
    assert_eq!(date_first.oldest_first().timed("03082410309012"), "09 00:00 a 1, 09 01:00 a 2");
    let hour_first = Station::new("st: F(HR,A,2),F(MN,A,2),F(DY,A,2),F(S,A,1,1),>st");
    assert_eq!(hour_first.oldest_first().timed("24030810103092"), "09 00:00 a 1, 09 01:00 a 2");
}

#[test]
fn a_day_with_no_year_is_right_across_new_year() {
    let station = Station::new("st: F(JDY,A,3),F(T,A,4),F(S,A,1,1),>st");
    assert_eq!(
        station.dated("25001001000", "0010000136623452"),
        "2024-12-31 23:45:00 a 2, 2025-01-01 00:00:00 a 1"
    );
    assert_eq!(station.dated("24001001000", "36523451"), "2023-12-31 23:45:00 a 1");
    assert_eq!(station.dated("23365235950", "00100001"), "2024-01-01 00:00:00 a 1");
    assert_eq!(station.dated("24100000000", "06012001"), "2024-02-29 12:00:00 a 1");
    let with_year = Station::new("st: F(YR,A,2),2(F(JDY,A,3),F(S,A,1,1))").oldest_first();
    assert_eq!(
        with_year.dated(SENT, "2236510012"),
        "2022-12-31 00:00:00 a 1, 2023-01-01 00:00:00 a 2"
    );
}

#[test]
fn a_time_with_no_date_is_right_across_midnight() {
    let station = Station::new("st: F(T,A,4),F(S,A,1,1),>st");
    let expected = "2024-03-09 23:45:00 a 1, 2024-03-10 00:00:00 a 2";
    assert_eq!(station.dated("24070000500", "0000223451"), expected);
    assert_eq!(station.clone().oldest_first().dated("24070000500", "2345100002"), expected);
    assert_eq!(station.dated("24070000500", "23451"), "2024-03-09 23:45:00 a 1");
    let events = station.clone().with("a", "<RecordingMode>V</RecordingMode>");
    assert_eq!(events.dated("24070000500", "2345100002"), expected);
    let dated = Station::new("st: F(D,A,6,1),>row\nrow: F(T,A,4),F(S,A,1,1),>row").oldest_first();
    assert_eq!(dated.dated(SENT, "2403092345100002"), expected);
    assert_eq!(dated.dated(SENT, "2403092345124002"), expected);
    let twelve = Station::new("st: F(D,A,6,1),3(F(T,A,4),F(A,A,1),F(S,A,1,1))").oldest_first();
    assert_eq!(
        twelve.timed("2403091145A11200P21200A3"),
        "09 11:45 a 1, 09 12:00 a 2, 10 00:00 a 3"
    );
}

#[test]
fn times_with_no_date_may_span_several_days() {
    let station = Station::new("st: F(T,A,4),F(S,A,1,1),>st");
    let oldest_first = station.clone().oldest_first();
    let expected = "2024-03-08 18:00:00 a 1, 2024-03-09 06:00:00 a 2, 2024-03-09 18:00:00 a 3";
    assert_eq!(station.dated("24070000500", "180030600218001"), expected);
    assert_eq!(oldest_first.dated("24070000500", "180010600218003"), expected);
    assert_eq!(
        oldest_first.dated("24070000500", "18001060021800300004"),
        format!("{expected}, 2024-03-10 00:00:00 a 4")
    );
}

#[test]
fn a_later_date_or_year_completes_earlier_samples() {
    let script = |date: &str| Station::new(&format!("st: F(T,A,4),F(S,A,1,1),F({date},A,6,1)"));
    assert_eq!(script("D").timed("23001240305"), "04 23:00 a 1");
    assert_eq!(script("D+").timed("23001240305"), "05 23:00 a 1");
    let station = Station::new("st: F(D,A,4,3),F(S,A,1,1),F(D,A,6,1)");
    assert_eq!(station.dated(SENT, "12311200101"), "2019-12-31 00:00:00 a 1");
}

#[test]
fn truncation_and_header_fields_change_the_message_time() {
    assert_eq!(Station::new("st: T(H),F(S,A,1,1)").timed("1"), "10 16:45 a 1");
    let variable = |script| Station::new(script).with("a", "<RecordingMode>V</RecordingMode>");
    assert_eq!(variable("st: T(M3),T(H),F(S,A,1,1)").dated(SENT, "1"), "2024-03-10 17:03:00 a 1");
    assert_eq!(variable(r#"st: T(H),F(MOFF,"1",1),F(S,A,1,1)"#).timed("1"), "10 17:03 a 1");
    let header = variable("st: T(H),F(MHD,A,6,1),F(MHT,A,4),F(S,A,1,1)");
    assert_eq!(header.dated(SENT, "22121514551"), "2022-12-15 14:55:00 a 1");
}

#[test]
fn time_adjustment_counts_twice_with_an_offset_as_in_opendcs() {
    let adjusted =
        |script| Station::new(script).with("medium", "<TimeAdjustment>-900</TimeAdjustment>");
    assert_eq!(adjusted("st: F(S,A,1,1)").timed("1"), "10 16:45 a 1");
    assert_eq!(adjusted("st: F(MOFF,A,1),F(S,A,1,1)").timed("41"), "10 16:30 a 1");
    let shifted = Station::new("st: F(S,A,1,1)").with_property("a", "timeoffsetsec", "-60");
    assert_eq!(shifted.timed("1"), "10 16:59 a 1");
}

#[test]
fn zones_have_their_java_meanings() {
    let station =
        Station::new("st: F(D,A,6,1),F(S,A,1,1)").with("site", "<Timezone>US/Eastern</Timezone>");
    assert_eq!(station.timed("2407011"), "01 04:00 a 1");
    for (zone, hour) in [
        ("EST", "05:00"),
        ("CST", "05:00"),
        ("PST", "07:00"),
        ("CST6CDT", "05:00"),
        ("GMT-6", "06:00"),
        ("GMT-03:30N", "03:30"),
        ("CAT", "22:00"),
        ("IET", "04:00"),
        ("", "00:00"),
        ("est", "00:00"),
        ("us/eastern", "00:00"),
        ("Zulu", "00:00"),
        ("Mars", "00:00"),
    ] {
        let station = station.clone().with("medium", &format!("<TimeZone>{zone}</TimeZone>"));
        assert!(station.timed("2407011").ends_with(&format!(" {hour} a 1")), "{zone}");
        assert_eq!(
            station.load_problems().len(),
            usize::from(["Mars", "est", "us/eastern"].contains(&zone))
        );
    }
    let station = Station::new("st: F(D,A,6,1),F(T,A,4),F(TZ,A,5D'='),X,F(S,A,1,1),>st");
    assert_eq!(
        station.timed("2411030130CDT=12411030130CST=22411030130-0800=3"),
        "03 06:30 a 1, 03 07:30 a 2, 03 09:30 a 3"
    );
    assert!(station.failure("2411030130C$T=1").ends_with("is not a time zone"));
}

#[test]
fn a_logger_files_header_sets_the_clock() {
    let station =
        Station::new("st: F(S,A,9,1),/,>st").oldest_first().on_medium("data-logger", "0164");
    let station = station.with("medium", "<TimeZone>PST</TimeZone>");
    let decode = |date: &str, time: &str| {
        let file =
            format!("//STATION 0164\r\n//\r\n//BEGIN TIME {time}\r\n//begin date {date}\r\n1\r\n2");
        let sent = goes(SENT, "").transmitted();
        station.decode_message(&Message::named("0164".parse().unwrap(), sent, file).unwrap())
    };
    for time in ["1100", "0600 -0500", "0600 -05S", "1630 +0530"] {
        assert_eq!(
            show(&decode("20210305", time), "%F %R "),
            "2021-03-05 11:00 a 1, 2021-03-05 11:15 a 2"
        );
    }
    for (date, time) in
        [("210305", "0600"), ("20210305", "060000"), ("20210230", "0600"), ("20210305", "0600 EST")]
    {
        let decoded = decode(date, time);
        assert!(
            decoded.records.is_empty() && decoded.problems[0].reason.contains("//BEGIN"),
            "{date} {time}"
        );
    }
}
