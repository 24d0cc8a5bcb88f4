//! APMT technical, metadata, configuration and CSV files.

use readout_decode::Decoded;

use crate::support::*;

/// The manual's example, with `[PROFILE]` repaired.
const TECHNICAL: &str = "[USER]\nWC=85E386B7C7\n[SYSTEM]\nPe offset=0.00 dbar\nPe air=0.00 dbar\nPi=750.3 mbar
Vbatt=10.7 V\nVbatt peak min=10.0 V (0 dbar)\n[GPS]
UTC=18-11-20 12:17:24 Lat=4310.35000S Long=00555.02500W Clock drift=+0.000 s\n[PROFILE]
UTC=18-11-20 10:12:22 Flotation=10.7 cm3 (1)
UTC=18-11-20 10:34:03 First stabilization=9 dbar
UTC=18-11-20 10:23:45 Descent=12.2 cm3 (4)
UTC=18-11-20 11:33:06 Park=68/68 dbar (0/0) stability=0/0
UTC=18-11-20 11:33:08 Deep profile=0.0 cm3 (0)
UTC=18-11-20 11:34:06 Short Park=68/68 dbar (0/0) stability=0/0
UTC=18-11-20 11:34:07 Ascent=24.6 cm3 (12/4) from 69 dbar
UTC=18-11-20 12:00:25 Ascent end
UTC=18-11-20 12:10:25 Surface
[DATA]\nUpload=4.8 KB of 3 file(s) at 10.2 KB/min in 1 session(s)\nPattern=6 files
SBE41=47/0/0/0/30/6/1 points\nOCR=95/0/0/0/33/0 points\nECO=86/0/0/0/30/0 points\nSBEPH=58/0/0/0/32/0 points
SUNA=7/0/0/0/4/0 points\n[POWER]\nPattern=126 min\nTreatment=1 %\nEV/Pump=337/382 cs\nSBE41=115 min
Transmission=2 min\nGPS=260 s\nOCR=6 min\nECO=6 min\nSBEPH=6 min\nSUNA=1 min
[SENSOR_SUNA]\nCounters=892340/852111/16\nPower supply=9.53 V/0.663 A\n";

fn read(name: &str, text: &str) -> Decoded {
    decode_file("apmt", text.as_bytes(), Some(name), None)
}

#[test]
fn the_manuals_technical_file_gives_every_number_a_name() {
    let decoded = read("3e82_012_01_technical.txt", TECHNICAL);
    let found = clean(&decoded);
    assert_eq!(found.len(), 15);
    for expected in [
        "technical/user 2018-11-20T12:17:24Z: wc=85E386B7C7",
        "technical/system 2018-11-20T12:17:24Z: pe_offset=0.00 dbar, pe_air=0.00 dbar, pi=750.3 mbar, \
         vbatt=10.7 V, vbatt_peak_min=10.0 V, vbatt_peak_min_pressure=0 dbar",
        "technical/gps 2018-11-20T12:17:24Z at -43.1725 -5.917083: clock_drift=0.000 s",
        "technical/profile 2018-11-20T10:34:03Z: first_stabilization=9 dbar",
        "technical/profile 2018-11-20T10:23:45Z: descent_volume=12.2 cm3, descent_actions=4",
        "technical/profile 2018-11-20T11:34:07Z: ascent_volume=24.6 cm3, ascent_actions=12, \
         ascent_takeoff_actions=4, ascent_pressure=69 dbar",
        "technical/profile 2018-11-20T12:00:25Z: event=Ascent end",
        "technical/data 2018-11-20T12:17:24Z: upload_size=4.8 KB, upload_files=3, upload_rate=10.2 KB/min, \
         upload_sessions=1, pattern_files=6, sbe41_descent=47 points, sbe41_park=0 points, \
         sbe41_deep_profile=0 points, sbe41_short_park=0 points, sbe41_ascent=30 points, \
         sbe41_surface=6 points, sbe41_subsurface=1 points, ocr_descent=95 points,",
        "technical/power 2018-11-20T12:17:24Z: pattern=126 min, treatment=1 %, ev_pump_valve_time=337 cs, \
         ev_pump_pump_time=382 cs, sbe41=115 min, transmission=2 min, gps=260 s,",
        "technical/sensor_suna 2018-11-20T12:17:24Z: counters_samples=892340, counters_power_cycles=852111, \
         counters_errors=16, power_supply_voltage=9.53 V, power_supply_current=0.663 A",
    ] {
        assert!(
            found.iter().any(|line| line.starts_with(&format!("3e82 {expected}"))),
            "{expected} is not in {found:#?}"
        );
    }
    for saved in as_people_save(TECHNICAL) {
        let padded = [saved, vec![0x1A; 7]].concat();
        assert_eq!(clean(&decode_file("apmt", padded, Some("3e82_012_01_technical"), None)), found);
    }
    for copy in damaged_copies(&TECHNICAL.as_bytes()[..450]) {
        assert!(decode("apmt", &copy).records.len() <= 10);
    }
}

#[test]
fn alarms_and_unknown_lines_are_kept_and_a_bad_line_costs_only_itself() {
    let text = "[ALARM]\nPower-on\nPe high (2100 dbar)\nSBE41 default (3)\nFeedback=Go to deep (1 accepted, 0 refused)
[SYSTEM]\nTe air=-1.5 degC\nNew thing=4 furlongs\n[PROFILE]\nPark_2=990/1010 dbar (1/2) stability=3/4
Abort=5.5 cm3 at 12 dbar\nUTC=18-13-20 10:12:22 Surface\nLat=9147.846N Long=00317.160W
[SENSOR_SBEPH]\nFirst=-0.9/0.1/0.2/0.3 at 1000.0 dbar";
    let decoded = read("3e82_000_autotest_00001.txt", text);
    assert_eq!(decoded.records[0].kind, "technical/alarm@3e82_000_autotest_00001.txt");
    assert_eq!(
        decoded.records.iter().map(values).collect::<Vec<_>>(),
        [
            "event=Power-on, event-2=Pe high (2100 dbar), pe_high=2100 dbar, event-3=SBE41 default (3), \
             sbe41_default=3, feedback=Go to deep (1 accepted, 0 refused)",
            "te_air=-1.5 degC, new_thing=4 furlongs",
            "park_2_min_pressure=990 dbar, park_2_max_pressure=1010 dbar, park_2_valve_actions=1, \
             park_2_pump_actions=2, park_2_set_point_entries=3, park_2_set_point_exits=4, \
             abort_volume=5.5 cm3, abort_pressure=12 dbar",
            "first_vref=-0.9, first_vk=0.1, first_ik=0.2, first_ib=0.3, first_pressure=1000.0 dbar",
        ]
    );
    let [date, position] = reasons(&decoded)[..] else { panic!("{:?}", decoded.problems) };
    assert!(
        date.starts_with("line 12: \"18-13-20") && position.starts_with("line 13: \"9147.846N")
    );
}

#[test]
fn metadata_keep_their_names_and_ids_stay_text() {
    let text = r#"<FLOAT><TELECOM Type="IRIDIUM" CID="8988169224001045237"/><SENSORS><SENSOR_ECO>
        <SENSOR SN="02345" Model="ECO3"/><CHANNEL_01 sf="7.200e-03" dc="47"/></SENSOR_ECO></SENSORS></FLOAT>"#;
    let decoded = decode("apmt", &as_people_save(text)[3]);
    assert_eq!(
        clean(&decoded),
        [
            "metadata/TELECOM: Type=IRIDIUM, CID=8988169224001045237",
            "metadata/SENSORS/SENSOR_ECO/SENSOR: SN=02345, Model=ECO3",
            "metadata/SENSORS/SENSOR_ECO/CHANNEL_01: sf=0.007200, dc=47",
        ]
    );
    let cut = read("3e82_000_00_metadata.xml", &text[..50]);
    assert!(reasons(&cut)[0].starts_with("line 1: ") && !reasons(&cut)[0].contains("8988"));
}

#[test]
fn configuration_is_sections_and_keys_as_written() {
    let text = "; mission\n[SYSTEM]\nP0=True\nP1 = 007\nsecret\n[PATTERN_01]\nP0=1000\n";
    let decoded = decode_file("apmt", text.as_bytes(), None, Some("2020-01-01T00:00:00Z"));
    assert_eq!(
        lines(&decoded),
        [
            "configuration/system 2020-01-01T00:00:00Z: P0=True, P1=007",
            "configuration/pattern_01 2020-01-01T00:00:00Z: P0=1000",
        ]
    );
    assert_eq!(reasons(&decoded), ["line 5: expected key=value"]);
}

#[test]
fn csv_columns_are_named_by_the_file_name_whatever_the_separators() {
    let expected = ["3e82 sbe41/descent/decimated 2018-11-08T16:35:23Z: pressure=4.23 dbar, \
                     temperature=17.4716 degC, salinity=35.798 psu"];
    for text in [
        "[DESCENT]\n(DW)\n2018-11-08 16:35:23,4.23,17.4716,35.798\n",
        "\n[DESCENT] (DW)\n2018/11/08 16:35:23;4,23;17,4716;35,798;\n",
        "[descent]\n(dw)\n1541694923\t4.23\t17.4716\t35.798",
        "\"[DESCENT]\"\n\"(DW)\"\n,,,\n\"2018-11-08 16:35:23\",\"4.23\",\"17.4716\",\"35.798\"",
    ] {
        assert_eq!(clean(&read("3e82_012_01_sbe41.csv", text)), expected, "{text}");
    }
    let statistics =
        "[ASCENT]\n(AM) (SD) (MD)\n2015-06-15 08:34:51;4.9;-1.5;35.7;0.003;;4.8;-1.4;35.8;";
    assert!(clean(&read("3e82_012_01_sbe41.csv", statistics))[0].ends_with(
        "temperature_sd=0.003 degC, salinity_sd=?, pressure_median=4.8 dbar, \
         temperature_median=-1.4 degC, salinity_median=35.8 psu"
    ));
}

#[test]
fn an_empty_last_csv_column_is_missing_and_an_empty_file_is_reported() {
    let decoded = read("3e82_012_01_sbe41.csv", "[PARK]\n1541694923,4.23,17.4716,\n");
    assert!(clean(&decoded)[0].ends_with("temperature=17.4716 degC, salinity=?"));
    assert_eq!(reasons(&read("3e82_012_01_sbe41.csv", "\n")), ["the file is empty"]);
}

#[test]
fn a_name_in_the_file_may_look_like_a_numbered_repeat() {
    let keys = decode("apmt", "[A]\nP=1\nP=2\nP-2=3");
    assert_eq!(clean(&keys), ["configuration/a: P=1, P-2=2, P-2-2=3"]);
    let elements = decode("apmt", r#"<F><A n="1"/><A n="2"/><A-2 n="3"/></F>"#);
    assert_eq!(clean(&elements), ["metadata/A: n=1", "metadata/A-2: n=2", "metadata/A-2-2: n=3"]);
}

#[test]
fn csv_names_and_dates_are_never_guessed() {
    let decoded = decode("apmt", b"[PARK]\n01/02/2018 16:35:23,4.2,x\n");
    assert_eq!(
        lines(&decoded),
        ["sensor/park: column_1=4.2, column_2= (error), time_text=01/02/2018 16:35:23"]
    );
    assert_eq!(decoded.problems.len(), 3);
}
