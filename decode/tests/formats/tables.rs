//! Tables that settings describe, and the makers' formats built on them.

use readout_decode::{Decoded, Platforms, ProblemKind};
use readout_proto::Message;

use crate::goes_support::*;
use crate::support::read_corpus;

const SENT: &str = "26069121030";

fn table(kind: &str, settings: &str, data: &str) -> Decoded {
    decode_with(&format!("format = '{kind}-table'\n{settings}"), &goes(SENT, data))
}

fn binary(settings: &str, data: &str) -> Decoded {
    let header = b"ID=300,TIME=26069121030 ".as_slice();
    let message = Message::iridium([header, &hex::decode(data).unwrap()].concat()).unwrap();
    decode_with(&format!("format = 'binary-table'\n{settings}"), &message)
}

#[track_caller]
fn assert_refused(decoded: &Decoded, reason: &str) {
    assert_eq!(rows(decoded), [""; 0]);
    assert!(reasons(decoded)[0].contains(reason), "{:?}", decoded.problems);
}

#[test]
fn each_layout_and_order_puts_the_same_values_at_the_same_times() {
    let cases = [
        ("", "2 1 20 10"),
        ("order = 'oldest-first'", "1 2 10 20"),
        ("interleaved = true", "2 20 1 10"),
        ("interleaved = true\norder = 'oldest-first'", "1 10 2 20"),
    ];
    for ((layout, numbers), count) in cases.into_iter().flat_map(|it| [(it, "2"), (it, "'all'")]) {
        let settings = format!(
            "{layout}\ncount = {count}\ninterval = '15m'\nsensors = [{{ name = 'a' }}, {{ name = 'b' }}]"
        );
        let bytes: Vec<u8> = numbers.split(' ').map(|word| word.parse().unwrap()).collect();
        let packed: String =
            bytes.iter().map(|byte| format!("@@{}", char::from(64 + byte))).collect();
        for decoded in [
            table("text", &settings, &format!(" {numbers}")),
            table("packed", &settings, &format!("`{packed} ")),
            binary(&format!("number = 'u8'\n{settings}"), &hex::encode(&bytes)),
        ] {
            assert_eq!(
                rows(&decoded),
                ["11:45 a=1", "11:45 b=10", "12:00 a=2", "12:00 b=20"],
                "{settings}"
            );
            assert_eq!(decoded.problems, []);
        }
    }
}

#[test]
fn a_slower_sensor_may_be_in_only_some_rows() {
    let with = |keys: &str, interleaved: bool| {
        format!(
            "interleaved = {interleaved}\ncount = 4\ninterval = '15m'\n\
             sensors = [{{ name = 'b', interval = '30m', {keys} }}, {{ name = 'a' }}]"
        )
    };
    let data = " 4\n20 3\n2\n10 1";
    assert_eq!(
        rows(&table("text", &with("rows = [2, 4]", true), data)),
        ["11:15 a=1", "11:30 b=10", "11:30 a=2", "11:45 a=3", "12:00 b=20", "12:00 a=4"]
    );
    let mistakes = [
        ("rows = [2, 4]", false, "`rows` is for `sensors` with `interleaved = true`"),
        ("rows = [2, 4], count = 3", true, "`count` and `rows` disagree"),
        ("rows = [4, 2]", true, "expected ascending rows"),
        ("rows = [0]", true, "expected ascending rows"),
        ("rows = []", true, "expected ascending rows"),
    ];
    for (keys, interleaved, reason) in mistakes {
        let text = format!("[[platform]]\nid = 'CE000001'\n{}", with(keys, interleaved));
        let problems = Platforms::default().add_file("a.toml", text.as_bytes()).unwrap();
        assert!(problems[0].reason.contains(reason), "{problems:?}");
    }
}

#[test]
fn packed_numbers_of_each_type_are_the_manuals() {
    let cases = [
        ("", "|?G", "-12345"),
        ("number = 'unsigned'", "|?G", "249799"),
        ("number = 'sign-magnitude'", "H^g", "34727"),
        ("number = 'sign-magnitude'", "rSx", "-75000"),
        ("number = 'fp2'", "DRf", "11.90"),
        ("number = 'fp2'", "J@`", "-3.2"),
        ("number = 'fp2'", "I?~", " missing"),
        ("number = 'fp2'", "A\x7F\x7F", " missing"),
        ("number = 'fp2'", "P@@", " error"),
        ("width = 1", "~", "-2"),
        ("width = 4\nsigned = false", "A@@@", "262144"),
        ("width = 2", "//", " missing"),
        ("missing = [-9999]\nnumber = 'sign-magnitude'\nscale = 0.01", "b\\O", " missing"),
    ];
    for (keys, data, value) in cases {
        let decoded =
            table("packed", &format!("{keys}\nsensors = [{{ name = 'x' }}]"), &format!("`{data}"));
        assert_eq!(rows(&decoded), [format!("12:10 x={value}")], "{keys}");
    }
}

#[test]
fn binary_numbers_of_each_type_are_read() {
    let cases = [
        ("u8", "24", "36"),
        ("i8", "FE", "-2"),
        ("u16be", "2001", "8193"),
        ("I16LE", "18FC", "-1000"),
        ("u24le", "010203", "197121"),
        ("i32be", "FFFFFF85", "-123"),
        ("i64le", "FEFFFFFFFFFFFFFF", "-2"),
        ("f32le", "1B2F8540", "4.162"),
        ("f32be", "7FC00000", " missing"),
        ("f64be", "400921FB54442D18", "3.141592653589793"),
        ("fp2", "44A6", "11.90"),
    ];
    for (number, data, value) in cases {
        let decoded = binary(&format!("sensors = [{{ name = 'x', number = '{number}' }}]"), data);
        assert_eq!(rows(&decoded), [format!("12:10 x={value}")], "{number}");
    }
    // 101, 11111110, 1000000001 and three bits of padding.
    let settings = "skip = 1\nsensors = [{ name = 'a', bits = 3 }, { name = 'b', bits = 8, signed = true }, { name = 'c', bits = 10 }]";
    assert_eq!(rows(&binary(settings, "00BFD008")), ["12:10 a=5", "12:10 b=-2", "12:10 c=513"]);
    assert_refused(
        &binary(settings, "00BFD00800"),
        "32 bits, which do not fit the settings: they expect 21",
    );
    let settings =
        "format = 'binary-table'\nnumber = 'u8'\nsensors = [{ name = 'a' }, { name = 'b' }]";
    assert_eq!(rows(&decode_with(settings, &goes(SENT, "@$  "))), ["12:10 a=36", "12:10 b=32"]);
}

#[test]
fn a_message_that_does_not_fit_gives_no_values_and_the_length_expected() {
    let two = "interval = '1h'\ninterleaved = true\nsensors = [{ name = 'a' }, { name = 'b' }]";
    assert_refused(
        &table("packed", two, "`@@A@@B@"),
        "7 bytes, which do not fit the settings: they expect 6",
    );
    assert_refused(&table("text", two, " 1"), "they expect 2");
    let all = format!("count = 'all'\n{two}");
    assert_refused(&table("text", &all, " 1 2 3"), "they expect a multiple of 2");
    for settings in [all, format!("count = 3\n{two}")] {
        assert_refused(&table("text", &settings, " 1 2 3\r\n4 5 6"), "a line has 3 values");
    }
    let undated = table("text", "count = 'all'\nsensors = [{ name = 'a' }]", " 1 2");
    assert_refused(&undated, "its `interval`");
    assert_eq!(undated.problems[0].kind, ProblemKind::NeedsSettings);
}

#[test]
fn text_has_any_separator_and_keeps_the_place_of_a_missing_value() {
    let settings = "count = 7\ninterval = '1m'\norder = 'oldest-first'\nsensors = [{ name = 'x' }]";
    let decoded = table("text", settings, "\"\r\n  943.4 ;\t+031,,M ////\r\nNAN, 1x,\r\n");
    let expected =
        ["x=943.4", "x=31", "x= missing", "x= missing", "x= missing", "x= missing", "x= error"];
    assert_eq!(rows_dated(&decoded, ""), expected);
}

#[test]
fn columns_may_be_passed_over_and_come_once_before_or_after_the_rows() {
    let settings = "skip = 2\ninterleaved = true\ncount = 2\ninterval = '15m'\nscale = 0.1
        leading = [{ name = 'serial', width = 2 }]
        sensors = [{ name = 'a' }, { skip = 2, width = 1 }, { name = 'slow', count = 1, interval = '2h', phase = '1h' }]
        trailing = [{ name = 'battery', width = 1, signed = false }, { skip = true, count = 'all' }]";
    let expected =
        ["11:00 slow=0.9", "11:45 a=0.1", "12:00 serial=7", "12:00 a=0.2", "12:00 battery=40"];
    assert_eq!(rows(&table("packed", settings, "`XY@G\r\n@@B!!@@I\r\n@@A!!h and more")), expected);
}

#[test]
fn time_columns_date_their_rows() {
    let cases = [
        ("year day-of-year hhmm", "+2026.,+69.00,+1145.", "2026-03-10 11:45:00"),
        ("year day-of-year hhmm", "25 365 2400", "2026-01-01 00:00:00"),
        ("day-of-year hhmm", "365 5", "2025-12-31 00:05:00"),
        ("month day year hour minute second", "3 10 26 11 56 51", "2026-03-10 11:56:51"),
        ("yyyymmdd hhmmss", "2026-03-10 11:00:30", "2026-03-10 11:00:30"),
        ("yymmdd", "260309", "2026-03-09 00:00:00"),
        ("hhmm", "23:50", "2026-03-09 23:50:00"),
        ("unix", "1773144000", "2026-03-10 12:00:00"),
        ("seconds-since-1990", "1141992000", "2026-03-10 12:00:00"),
        ("age", "25", "2026-03-10 11:45:00"),
    ];
    for (parts, data, time) in cases {
        let columns: String = parts.split(' ').map(|it| format!("{{ time = '{it}' }}, ")).collect();
        let zone = if matches!(parts, "unix" | "age") { "" } else { "time-zone = 'UTC'" };
        let settings = format!("{zone}\nsensors = [{columns}{{ name = 'x' }}]");
        let decoded = table("text", &settings, &format!(" {data} 1"));
        assert_eq!(rows_dated(&decoded, "%F %T"), [format!("{time} x=1")], "{parts}");
    }
    let settings = "count = 'all'\nleading = [{ time = 'yymmdd' }]\nsensors = [{ time = 'hhmm' }, { name = 'x' }]";
    let decoded = table("text", settings, " 260310 1130 1 1175 2 1200 3");
    assert_eq!(rows(&decoded), ["11:30 x=1", "12:00 x=3"]);
    assert!(reasons(&decoded)[0].starts_with("byte 15: \"1175\" is not"), "{:?}", decoded.problems);
    assert_eq!(rows(&table("text", settings, " 260310 0500 1")), ["05:00 x=1 suspect"]);
}

#[test]
fn a_time_that_comes_once_stands_in_for_the_transmission() {
    let settings =
        "leading = [{ time = 'unix' }]\nsensors = [{ name = 'x', count = 2, interval = '1h' }]";
    assert_eq!(rows(&table("text", settings, " 1773130000 2 1")), ["07:00 x=1", "08:00 x=2"]);
    assert!(rows(&table("text", settings, " 1873130000 2 1"))[0].ends_with("suspect"));
    let delayed = "sensors = [{ name = 'x', interval = '10m', delay = '15m' }]";
    assert_eq!(rows(&table("text", delayed, " 1")), ["11:50 x=1"]);
}

#[test]
fn waterlog_says_itself_how_its_sensors_are_laid_out() {
    let settings =
        "count = 2\ninterval = '15m'\nsensors = [{ name = 'a', scale = 0.01 }, { name = 'b' }]";
    let expected = [
        "11:45 a=-750.00",
        "11:45 b=-9999 suspect",
        "12:00 a=347.27",
        "12:00 b=1277",
        "12:10 transmitter_battery=12.8070 V",
    ];
    for data in [" BSTH^g@S}rSxb\\Oh ", "`BCTH^grSx@S}b\\Oh"] {
        assert_eq!(rows(&decode_with(settings, &goes(SENT, data))), expected);
    }
    assert_refused(&decode_with(settings, &goes(SENT, " BST@FZ@S}@FY@S")), "they expect 12");
    assert_refused(&decode(&goes(SENT, " BST@FZ@S}@FY@S}")), "`readout draft`");
}

#[test]
fn sutron_b_takes_as_many_rows_as_there_are() {
    let settings = "count = 'all'\ninterval = '15m'\nsensors = [{ name = 'x' }]";
    let decoded = decode_with(settings, &goes(SENT, "`B1J@@B@@AL"));
    assert_eq!(rows(&decoded), ["11:45 x=1", "12:00 x=2", "12:10 transmitter_battery=13.408 V"]);
    let decoded = decode_with(&format!("append = ['time']\n{settings}"), &goes(SENT, "`B1J@@B@@A"));
    assert_eq!(rows(&decoded), ["12:00 x=2", "12:10 time_of_day=1 s"]);
}

/// Day 69, minute 708, offsets 128 to 131, XYZF with Y's scale doubled; then the first minute.
fn magnetometer(header: &str, first_minute: &str) -> Message {
    goes(SENT, format!("`{header}{}{first_minute}{}@", "@@@".repeat(11), "O??".repeat(44)))
}

#[test]
fn a_magnetometer_is_read_in_the_byte_order_that_dates_it() {
    // Words 4540 2C80 8182 8310 and 0001 0002 0003 FFFF, in the two networks' byte orders.
    for message in
        [magnetometer("DU@Br@HFBHLP", "@D@@H@@L@O??"), magnetometer("DAEH@lHJAABC", "@@A@@B@@CO??")]
    {
        let found = rows(&decode(&message));
        assert_eq!(
            found[..4],
            ["11:48 X=0.1 nT", "11:48 Y=819.6 nT", "11:48 Z=1638.7 nT", "11:48 F= nT missing"]
        );
        assert_eq!(found[47], "11:59 F= nT missing");
    }
    assert_eq!(decode(&magnetometer("DY@Br@HFBHLP", "@D@@H@@L@O??")).format, None);
}

#[test]
fn a_magnetometer_block_from_before_midnight_belongs_to_the_old_year() {
    let data = "`FyaEf@HB@H@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@@D@@D@@D@@D@@D@@D@\
                @D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@\
                D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@D@@";
    let found = rows_dated(&decode(&goes("21001000410", data)), "%F %R");
    assert_has(&found, &["2020-12-31 23:50 X=0.1 nT", "2021-01-01 00:01 X=0.1 nT"]);
}

#[test]
#[ignore = "needs the reference corpus"]
fn real_magnetometer_messages_give_a_vector_as_long_as_the_total_field() {
    let messages = corpus_messages("samples/goes-messages/geomag-imfv283.dcp");
    let first = rows_dated(&decode(&messages[0]), "%j %R");
    assert_eq!(
        first[..4],
        [
            "259 00:12 X=19235.3 nT",
            "259 00:12 Y=-5983.1 nT",
            "259 00:12 Z=46690.2 nT",
            "259 00:12 F=50831.8 nT"
        ]
    );
    let records: Vec<_> = messages.iter().flat_map(|message| decode(message).records).collect();
    assert_eq!(records.len(), 48);
    for record in records {
        let [x, y, z, f] =
            [0, 1, 2, 3].map(|at| record.fields[at].value.to_string().parse::<f64>().unwrap());
        assert!((x.hypot(y).hypot(z) - f).abs() < 25.0, "{record:?}");
    }
}

#[test]
#[ignore = "needs the reference corpus"]
fn real_waterlog_messages_give_what_opendcs_recorded() {
    let columns = "count = 8\ninterval = '15m'\nscale = 0.01\nsensors = [{ name = 'HG' }, { name = 'PC' }]
        trailing = [{ name = 'VB', width = 1, number = 'unsigned', scale = 0.3125, offset = 0.311 }]";
    let golden = String::from_utf8(read_corpus("samples/decodes/okvi4/golden")).unwrap();
    let messages = corpus_messages("samples/decodes/okvi4/OKVI4.data");
    assert_eq!(messages.len(), 72);
    for layout in ["", "format = 'packed-table'\nskip = 3\ninterleaved = true"] {
        let mut checked = 0;
        for (message, recorded) in messages.iter().zip(golden.split("Message for").skip(1)) {
            let decoded = decode_with(&format!("{layout}\n{columns}"), message);
            for line in recorded.lines().filter(|line| line.starts_with("08/")) {
                let cells: Vec<&str> = line.split('|').map(str::trim).collect();
                let is_then = |it: &&readout_decode::Record| {
                    it.time.unwrap().strftime("%m/%d/%Y %T").to_string() == cells[0]
                };
                let record = decoded.records.iter().find(is_then).unwrap();
                for (name, cell) in ["HG", "PC", "VB"].into_iter().zip(&cells[1..]) {
                    let ours =
                        record.field(name).map(|it| it.value.to_string().parse::<f64>().unwrap());
                    let theirs = cell.parse::<f64>().ok();
                    assert_eq!(ours.is_some(), theirs.is_some(), "{line}");
                    assert!(ours.zip(theirs).is_none_or(|(a, b)| (a - b).abs() < 0.0006), "{line}");
                    checked += usize::from(ours.is_some());
                }
            }
        }
        assert_eq!(checked, 72 * 9);
    }
}

#[test]
#[ignore = "needs the reference corpus"]
fn real_campbell_message_gives_its_owners_values() {
    let names: String = (3..=27).map(|n| format!("{{ name = 'col{n:02}' }}, ")).collect();
    let settings = format!(
        "format = 'packed-table'\nnumber = 'fp2'\ncount = 6\ntime-zone = '-08:00'
        sensors = [{{ time = 'day-of-year', name = 'col01' }}, {{ time = 'hhmm', name = 'col02' }}, {names}{{ skip = 31 }}]"
    );
    let decoded = decode_with(
        &settings,
        &corpus_messages("samples/goes-messages/campbell-fp2-BEC025B0.dcp")[0],
    );
    let owners = read_corpus("samples/goes-messages/campbell-fp2-BEC025B0.first-row.json");
    let owners: serde_json::Value = serde_json::from_slice(&owners).unwrap();
    let newest = decoded.records.last().unwrap();
    assert_eq!((decoded.records.len(), newest.fields.len(), decoded.problems.len()), (6, 27, 0));
    assert_eq!(newest.time.unwrap().as_millisecond(), owners["time"]);
    for field in &newest.fields {
        assert_eq!(
            field.value.to_string().parse().ok(),
            owners[field.name.as_str()].as_f64(),
            "{field:?}"
        );
    }
}
