//! The Devil's files: real netCDF drops, and the specification's examples of the text forms.

use readout_decode::{Decoded, ProblemKind};

use crate::support::*;

const CSIRO: &str = "HShip Lollipop\nHCruise SOTIV\nHLineNo\nHDrop number 8\nHLatitude 49:00.00S
HLongitude 179:10.00E\nHBottom depth unknown\nHProbe type DeepBlue\nHHardware version 3.40.1.0
HHardware serial no. 031\nHFirmware version 2.05
HHardware calibration Cal1 = 17987, Cal2 = 3896, Cal Date = 08:46 02/05/2007
S Probe launched,10-May-2007,13:09:30\nDDate 10-May-2007\nDTime (UTC) 13:09:30\nDLast header record
D 0.000, 0.67, 4703.500, 26.40\nD 0.110, 1.34, 4703.400, 26.40\n";

const SAGE: &str = "Sage Input File\n07/02/2008\n13:41\nC:\\XBT 080207\\FEB08\\drop001.nc\n45 00 S\n148 00 E\n222\n21
Depth Temp\n0 23.6\n47 23.7\n49 23.8\n59 23.6\n62 23.4\n67 23.0\n76 22.5\n78 22.4\n80 22.3\n86 21.9\n99 21.4
103 21.2\n105 21.0\n125 20.7\n132 20.5\n141 20.3\n175 19.6\n203 19.2\n204 19.1\n205 19.0\n222 18.3\n";

const JJVV: &str = "JJVV 05028 2101/ 339000 139001 88888 05271 04264 13264 99901 12264
13240 13182 14127 15110 15127 16141 25141 25129 26094 27051 27022\n28015 29017 99902 01017 SHIP=";

fn read(file: impl AsRef<[u8]>) -> Decoded {
    decode_file("devil-xbt", file.as_ref(), None, Some("2008-02-06T00:00:00Z"))
}

/// Each sample as `depth:temperature`.
fn points(decoded: &Decoded) -> String {
    let samples = decoded
        .records
        .iter()
        .filter_map(|record| Some(format!("{}:{}", record.depth?, record.fields[0].value)));
    samples.collect::<Vec<_>>().join(" ")
}

#[test]
fn csiro_text_gives_its_header_and_rows() {
    let place = "2007-05-10T13:09:30Z at -49 179.166667";
    assert_eq!(
        clean(&read(CSIRO)),
        [
            format!(
                "drop {place}: ship=Lollipop, voyage=SOTIV, line_no=?, drop_number=8, \
                 water_depth=?, probe_type=DeepBlue, hardware_version=3.40.1.0, \
                 hardware_serial_no=031, firmware_version=2.05, \
                 hardware_calibration=Cal1 = 17987, Cal2 = 3896, Cal Date = 08:46 02/05/2007"
            ),
            format!(
                "profile {place} depth 0.67: temperature=26.40 degC, resistance=4703.500 ohm, elapsed=0.000 s"
            ),
            format!(
                "profile {place} depth 1.34: temperature=26.40 degC, resistance=4703.400 ohm, elapsed=0.110 s"
            ),
        ]
    );
    let second = CSIRO.replace("00S", "00N").replace("00E", "00W").replace("D 0.000,", "D x,");
    let two = read(format!("{CSIRO}{second}"));
    assert_eq!(
        heading(&two.records[4]),
        "profile 2007-05-10T13:09:30Z at 49 -179.166667 depth 1.34"
    );
    assert!(reasons(&two)[0].starts_with("line 35: "));
}

#[test]
fn csv_has_no_time_so_its_file_name_tells_it_apart() {
    let text = "Time,Depth,Resistance,Temperature\n1.095, 7.36, 4703.400, 26.40\n1.095, 8.03, NaN, -1.40\n";
    assert_eq!(
        clean(&decode_file("devil-xbt", text.as_bytes(), Some("drop008.csv"), None)),
        [
            "profile@drop008.csv depth 7.36: temperature=26.40 degC, resistance=4703.400 ohm, elapsed=1.095 s",
            "profile@drop008.csv depth 8.03: temperature=-1.40 degC, resistance=?, elapsed=1.095 s",
        ]
    );
}

#[test]
fn csv_columns_go_by_their_headings_however_a_spreadsheet_saved_them() {
    for text in [
        "Time,Depth (m),Resistance,Temperature\n1.095,\t7.36,\t4703.4,\t26.40\n",
        "Time,Temperature,Resistance,Depth\n1.095,26.40,4703.4,7.36\n",
        "\"Time\",\"Depth\",\"Resistance\",\"Temperature\"\n\"1.095\",\"7.36\",\"4703.4\",\"26.40\"",
        "depth ; time ; resistance ; temperature;\n7,36;1,095;4703,4;26,40;\n;;;;\n",
        "Time\tDepth\tResistance\tTemperature\tNote\n1.095\t7.36\t4703.4\t26.40\tcalm\n",
    ] {
        let expected =
            "profile depth 7.36: temperature=26.40 degC, resistance=4703.4 ohm, elapsed=1.095 s";
        assert_eq!(clean(&read(text)), [expected], "{text}");
    }
    for (text, reason) in [
        ("Time,Depth,Temperature\n1,2,3", "line 1: the heading has no column \"Resistance\""),
        ("Time,Depth,Resistance,Temperature\n", "the file ends before its first row"),
        (
            "Time,Depth,Resistance,Temperature\n1,095,7,36,4703,4,26,40",
            "line 2: \"1,095,7,36,4703,4,26,40\" is not time, depth, resistance and temperature",
        ),
    ] {
        assert_refused("devil-xbt", text, reason);
    }
}

#[test]
fn one_depth_written_with_different_decimals_is_still_a_repeat() {
    let decoded = read(SAGE.replace("49 23.8", "47.0 23.8"));
    assert_eq!(decoded.records[3].kind, "profile-2");
}

#[test]
fn sage_dates_are_day_first_and_its_count_is_checked() {
    let found = clean(&read(SAGE));
    assert_eq!(found.len(), 22);
    assert_eq!(
        found[21],
        "profile 2008-02-07T13:41:00Z at -45 148 depth 222: temperature=18.3 degC"
    );
    let cut = read(SAGE.replace("222 18.3\n", ""));
    assert_eq!(reasons(&cut), ["line 8: \"21\" is not the number of points, which is 20"]);
}

#[test]
fn jjvv_counts_hundreds_of_metres_and_keeps_repeated_depths() {
    let decoded = read(JJVV);
    assert_eq!(
        clean(&decoded)[0],
        "SHIP drop 2008-02-05T21:01:00Z at -39.000 139.001: probe_code=52, recorder_code=71, call_sign=SHIP"
    );
    assert_eq!(
        points(&decoded),
        "4:26.4 13:26.4 112:26.4 113:24.0 113:18.2 114:12.7 115:11.0 115:12.7 116:14.1 125:14.1 \
         125:12.9 126:9.4 127:5.1 127:2.2 128:1.5 129:1.7 201:1.7"
    );
}

#[test]
fn jjvv_covers_the_west_the_cold_and_the_missing() {
    let decoded = read(
        "JJVV 30028 0000/ 100000 000000 88888 05271 SHIP=\n\
         JJVV 31127 2359/ 560500 045250 88888 ///// 00515 10/// 20000 00000 66666 10120 VLHJ=",
    );
    assert_eq!(reasons(&decoded), ["report 1: date 02-30 00:00 does not exist"]);
    assert_eq!(
        lines(&decoded)[0],
        "VLHJ drop 2007-12-31T23:59:00Z at -60.500 -45.250: probe_code=?, recorder_code=?, \
         call_sign=VLHJ, hit_bottom=1, other_groups=66666 10120"
    );
    assert_eq!(points(&decoded), "0:-1.5 10: 20:0.0");
}

#[test]
fn jjvv_reports_end_at_their_equals_sign() {
    let bulletin = read(format!("SOVX01 AMMC 052200\n{JJVV}\nNNNN\n"));
    assert_eq!(lines(&bulletin), clean(&read(JJVV)));
    assert_eq!(reasons(&bulletin), ["report 1: \"NNNN\" follows its \"=\" and is not read"]);
}

#[test]
fn a_year_is_not_guessed_without_a_transmit_time() {
    let decoded = decode("devil-xbt", JJVV.as_bytes());
    assert_eq!(decoded.problems[0].kind, ProblemKind::NeedsSettings);
    assert!(
        lines(&decoded)[0]
            .starts_with("SHIP drop at -39.000 139.001: year_mod_10=8, date_text=02-05 21:01,")
    );
    assert_eq!(decoded.records.len(), 18);
}

#[test]
fn text_reads_the_same_however_it_was_saved_and_damage_adds_nothing() {
    for text in [CSIRO, SAGE, JJVV] {
        let sound = clean(&read(text));
        for saved in as_people_save(text) {
            assert_eq!(clean(&read(saved)), sound);
        }
        for copy in damaged_copies(text.as_bytes()) {
            assert!(read(copy).records.len() <= sound.len() + 1);
        }
    }
}

/// A netCDF file laid out by hand: two depths, the second with the fill value.
fn small_drop() -> Vec<u8> {
    let name = |text: &str| {
        format!("{:08x}{:0<2$}", text.len(), hex::encode(text), text.len().div_ceil(4) * 8)
    };
    let scalar = |text, kind, offset| {
        format!("{} 00000000 0000000000000000 {kind} 00000004 {offset}", name(text))
    };
    let header = [
        format!("43444601 00000000 0000000a 00000001 {} 00000002", name("depth")),
        format!("0000000c 00000001 {} 00000002 {}", name("CallSign"), name("VLHJ")),
        "0000000b 00000006".into(),
        format!("{} 00000001 00000000 0000000000000000 00000005 00000008 00000180", name("depth")),
        format!("{} 00000001 00000000 0000000c 00000001", name("temperature")),
        format!("{} 00000005 00000001 42c60000 00000005 00000008 00000188", name("_FillValue")),
        scalar("woce_date", "00000004", "00000190"),
        scalar("woce_time", "00000004", "00000194"),
        scalar("latitude", "00000005", "00000198"),
        scalar("longitude", "00000005", "0000019c"),
    ];
    let mut file = bytes(&header.concat());
    file.resize(0x180, 0);
    [file, bytes("3f000000 3f800000 bfc00000 42c60000 013267e4 0000025a c1180000 43910000")]
        .concat()
}

#[test]
fn netcdf_covers_the_west_the_fill_value_and_a_short_time() {
    assert_eq!(
        clean(&read(small_drop())),
        [
            "VLHJ drop 2008-06-12T00:06:02Z at -9.5 -70: call_sign=VLHJ",
            "VLHJ profile 2008-06-12T00:06:02Z at -9.5 -70 depth 0.5: temperature=-1.5 degC",
            "VLHJ profile 2008-06-12T00:06:02Z at -9.5 -70 depth 1: temperature=?",
        ]
    );
}

#[test]
fn a_hostile_netcdf_header_is_refused() {
    for (offset, reason) in [
        (12, "byte 8: list has tag 10 and 2130706433 entries, expected tag 10 and at most 128"),
        (16, "byte 20: cut short, with 396 of 2130706437 bytes"),
        (28, "variable \"depth\": its data run past the end of the file"),
    ] {
        let mut file = small_drop();
        file[offset] = 0x7F;
        assert_eq!(reasons(&read(file)), [reason]);
    }
    // Both profiles are made 100 long and moved to the start of the file.
    let mut overlapping = hex::encode(small_drop());
    for (from, to) in [
        ("6800000000000002", "6800000000000064"),
        ("0800000180", "0800000000"),
        ("0800000188", "0800000000"),
    ] {
        overlapping = overlapping.replace(from, to);
    }
    assert_eq!(
        reasons(&read(bytes(&overlapping))),
        ["the variables hold more data than follow the header"]
    );
    for copy in damaged_copies(&small_drop()) {
        assert!(read(copy).records.len() <= 11);
    }
}

#[test]
#[ignore = "needs the reference corpus"]
fn real_drops_give_what_the_netcdf4_library_read() {
    for name in ["devil-drop004", "quoll-drop001", "quoll-drop002", "quoll-fk001"] {
        let file = |suffix| read_corpus(&format!("samples/devil-xbt/{name}.nc{suffix}"));
        let decoded = read(file(""));
        assert_eq!(decoded.problems, []);
        let summary: serde_json::Value = serde_json::from_slice(&file(".expected.json")).unwrap();
        let (drop, samples) = decoded.records.split_first().unwrap();
        let attributes = summary["attributes"].as_object().unwrap();
        assert_eq!(drop.fields.len(), attributes.len());
        for (label, text) in attributes {
            let text = text.as_str().unwrap().trim();
            let is_same = |found: String| match text {
                "" | "NaN" | "Unknown" => found.is_empty(),
                _ => found == text || found == text.trim_start_matches('0'),
            };
            assert!(
                drop.fields.iter().any(|field| is_same(field.value.to_string())),
                "{name} {label}"
            );
        }
        assert_eq!(drop.platform, attributes["CallSign"].as_str().unwrap());

        let table = String::from_utf8(file(".expected.csv")).unwrap();
        let rows: Vec<Vec<f64>> = table
            .lines()
            .skip(1)
            .map(|row| row.split(',').map(|cell| cell.parse().unwrap()).collect())
            .collect();
        assert_eq!(samples.len(), rows.len());
        let launched =
            format!("{} {:06}", summary["woce_date"], summary["woce_time"].as_u64().unwrap());
        for (sample, row) in samples.iter().zip(&rows) {
            assert_eq!(sample.time.unwrap().strftime("%Y%m%d %H%M%S").to_string(), launched);
            let position = sample.position.unwrap();
            assert!(
                (position.latitude.to_f64() - summary["latitude"].as_f64().unwrap()).abs() < 1e-6
            );
            assert!(
                (position.longitude.to_f64() - summary["longitude"].as_f64().unwrap()).abs() < 1e-6
            );
            assert_eq!(sample.depth.unwrap().to_f64(), row[0]);
            let found = ["elapsed", "temperature", "resistance", "processed_temperature", "qc"]
                .map(|field| {
                    sample.field(field).unwrap().value.to_string().parse::<f64>().unwrap()
                });
            assert_eq!(found, [(row[1] - rows[0][1]) / 1000.0, row[2], row[3], row[4], row[5]]);
        }
    }
}
