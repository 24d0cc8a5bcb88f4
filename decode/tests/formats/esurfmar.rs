//! The vectors were packed from the specification's own tables, in its kelvins and pascals.

use readout_decode::{Quality, Value};

use crate::support::*;

const EVERY_GROUP: &str = "64253D31CCE3F214AF6955BD60B08EEBAD1EC40F952E69B6C15EC08E4D71E9850B1AC5A4C2B6B2\
    0D4871894E6963EE305C92E87B0C71407B9F74D2FFE344CC8172B240";
const MANNED_IN_ICE: &str = "65253D31CCE3F214AF6955BD60B08EEBAD1EC40F952E699A161B6C160462539A58E0";
const MANNED_IN_ICE_TEXT: &str = "YRT}L\\sc|aRoZUV}XKBNzzt^q@~UKffZEamlE`QbTyiXx@";
const SAMPLES: &str =
    "6E338FC85784B54A5B9B6826AC92B00A49969AC0AF60A3932D5296E6DA09AB24AC3FFFFFFFFFFFFFFFFFE0";
const LOG: &str = "6F10CE3F7EFA11338FDFBE848CE8200000134208000FFC";

const START: &str = "observation 2025-12-31T18:05:00Z at -33.87 -70.65: callsign_encrypted=1, course=185 deg, \
    speed=7.5 m/s, heading=190 deg, loadline_departure=-3 m, air_pressure=987.6 hPa, \
    sea_level_pressure=991.2 hPa, pressure_tendency=-2.3 hPa, pressure_tendency_characteristic=7, \
    wind_direction=225 deg, wind_speed=12.3 m/s, relative_wind_direction=40 deg, \
    relative_wind_speed=15.5 m/s, gust_speed=21.0 m/s, gust_direction=230 deg";
const STATION: &str = "air_temperature=-7.75 degC, relative_humidity=87.6 %, sea_temperature=-1.50 degC, \
    supply_voltage=24.2 V, processor_temperature=-4.5 degC, gps_height=-12 m";
const VISUAL: &str = "visibility=97, present_weather=61, past_weather_1=6, past_weather_2=2, \
    total_cloud_cover=8, low_cloud_amount=5, low_cloud_type=35, middle_cloud_type=22, high_cloud_type=11, \
    cloud_base=4";
const WAVES: &str = "wind_wave_period=6 s, wind_wave_height=2.5 m, swell_1_direction=270 deg, \
    swell_1_period=11 s, swell_1_height=4.0 m, swell_2_direction=130 deg, swell_2_period=9 s, \
    swell_2_height=1.5 m";
const ICE: &str = "ice_thickness=0.12 m, ice_accretion_rate=2, ice_accretion_cause=5, sea_ice_concentration=7, \
    ice_amount_and_type=3, ice_situation=9, ice_development=12, ice_edge_bearing=315 deg";
const OTHER: &str = "salinity=34.56 psu, sea_temperature_2=-1.30 degC, pco2=402.5 uatm, turbidity=1.23 NTU, \
    fluorescence=2.475 ug/l, ph=8.104, nitrate=12.35 umol/kg, dissolved_oxygen=251.5 umol/kg, spare_1=1234, \
    spare_2=4094, pump_speed=10.4 l/min, pump_voltage=12.6 V, short_wave_radiation=2400000 J/m2, \
    long_wave_radiation=1110000 J/m2, atmospheric_co2=421.3 ppm";

#[test]
fn an_automatic_station_may_send_any_optional_group() {
    let all = [START, STATION, VISUAL, WAVES, ICE, OTHER].join(", ");
    assert_eq!(lines(&decode("esurfmar", bytes(EVERY_GROUP))), [all]);
    let some = "64253D31CCE3F214AF6955BD60B08EEBAD1EC40F952E69B6C15EC08E4C9856D641A90DB8C1724BA1EC31C501EE\
        7DD34BFF8D133205CAC9";
    assert_eq!(
        lines(&decode("esurfmar", bytes(some))),
        [[START, STATION, WAVES, OTHER].join(", ")]
    );
}

#[test]
fn all_ones_is_missing_except_in_one_bit_fields() {
    let decoded = decode("esurfmar", bytes(&format!("64FFFFFFCCE3F217{}C0", "FF".repeat(58))));
    let record = &decoded.records[0];
    assert_eq!(heading(record), "observation 2025-12-31T18:05:00Z");
    assert!(values(record).starts_with("callsign_encrypted=0, course=?"));
    assert_eq!(record.fields.iter().filter(|field| field.quality == Quality::Missing).count(), 61);
}

/// The vector was packed with the specification's 223.2 K, so it reads 0.05 lower by 223.15 K.
#[test]
fn a_manned_ship_uses_the_encoders_temperature_offset() {
    let sensors = "air_temperature=-7.8 degC, wet_bulb_temperature=-8.3 degC, dew_point_temperature=-11.0 degC, \
        relative_humidity=87.6 %, sea_temperature=-1.48 degC";
    assert_eq!(
        lines(&decode("esurfmar", bytes(MANNED_IN_ICE))),
        [[START, sensors, ICE].join(", ")]
    );
}

#[test]
fn the_text_form_names_the_ship_however_it_was_saved() {
    let binary = lines(&decode("esurfmar", bytes(MANNED_IN_ICE))).remove(0);
    let text = format!("  PBYQ2{MANNED_IN_ICE_TEXT}\nde1{MANNED_IN_ICE_TEXT} \n");
    for saved in as_people_save(&text) {
        let decoded = decode("esurfmar", saved);
        assert_eq!(lines(&decoded), [format!("PBYQ2 {binary}"), format!("de1 {binary}")]);
        assert_eq!(decoded.problems, []);
    }
}

#[test]
fn a_bad_line_of_text_costs_only_itself() {
    let good = format!("ABCDEFG{MANNED_IN_ICE_TEXT}");
    let text =
        [&good[..good.len() - 2], &format!("{}?{}", &good[..30], &good[31..]), "Regards", &good];
    let decoded = decode("esurfmar", text.join("\r\n"));
    let expected = [
        "line 1: format 101: wrong length of 33 bytes, expected 34",
        "line 2: data character 24 is 0x3F, outside 0x40 to 0x7F",
        "line 3: not a format 101 report: \"Regards\"",
    ];
    assert_eq!((damage(&decoded), decoded.records.len()), (expected.to_vec(), 1));
}

#[test]
fn only_the_first_recent_sample_has_a_time() {
    let ship = "course=181 deg, speed=7.4 m/s, heading=183 deg";
    let expected = [
        format!(
            "sample 2025-12-31T18:05:30Z at -33.871 -70.652: index=1, {ship}, air_pressure=987.6 hPa, \
             relative_wind_direction=41 deg, relative_wind_speed=15.3 m/s, air_temperature=-7.75 degC, \
             relative_humidity=88 %, sea_temperature=-1.50 degC, supply_voltage=24.3 V, \
             processor_temperature=-4.5 degC, gps_height=-12 m"
        ),
        format!(
            "sample-2 at -33.871 -70.652: index=2, first_sample_time=2025-12-31T18:05:30Z, {ship}, \
             air_pressure=987.7 hPa, relative_wind_direction=?, relative_wind_speed=?, air_temperature=?, \
             relative_humidity=?, sea_temperature=?, supply_voltage=?, processor_temperature=?, gps_height=?"
        ),
    ];
    assert_eq!(lines(&decode("esurfmar", bytes(SAMPLES))), expected);
}

#[test]
fn the_log_keeps_events_that_share_a_second_and_drops_a_bad_date() {
    let decoded = decode("esurfmar", bytes(LOG));
    let expected = [
        "log 2025-12-31T23:59:58Z: event=17",
        "log-2 2025-12-31T23:59:58Z: event=18",
        "log 2026-01-01T00:00:03Z: event=?",
    ];
    assert_eq!(lines(&decoded), expected);
    assert_eq!(damage(&decoded), ["byte 12: impossible date 2025-13-01 00:00:00"]);
}

#[test]
fn a_wrong_length_is_refused() {
    let refused = |hex: &str, reason| assert_refused("esurfmar", bytes(hex), reason);
    refused(&EVERY_GROUP[..132], "format 100: wrong length of 66 bytes, expected 67");
    refused(&format!("{MANNED_IN_ICE}00"), "format 101: wrong length of 35 bytes, expected 34");
    refused(&SAMPLES[..80], "format 110: wrong length of 40 bytes, expected 43");
    refused(&LOG[..40], "format 111: wrong length of 20 bytes, expected 23");
}

#[test]
fn reading_resumes_after_a_report_of_the_wrong_length() {
    for rest in [[SAMPLES, EVERY_GROUP], [MANNED_IN_ICE, LOG]].map(|rest| rest.concat()) {
        let decoded = decode("esurfmar", format!("{}{rest}", &EVERY_GROUP[..130]));
        let reason = "message 1: format 100: wrong length of 65 bytes, expected 67";
        assert_eq!(damage(&decoded)[0], reason);
        assert_eq!(lines(&decoded), lines(&decode("esurfmar", rest)));
    }
}

#[test]
fn damage_never_panics() {
    assert_survives_damage("esurfmar", &bytes(&[EVERY_GROUP, SAMPLES, LOG].concat()));
    assert_survives_damage("esurfmar", format!("   SHIP{MANNED_IN_ICE_TEXT}\r\n").as_bytes());
}

#[test]
#[ignore = "needs the reference corpus"]
fn a_real_eucaws_report_gives_its_published_values() {
    let sample = "samples/esurfmar/f100-eucaws-20251203T1100";
    let decoded = decode("esurfmar", read_corpus(&format!("{sample}.hex")));
    let expected: serde_json::Value =
        serde_json::from_slice(&read_corpus(&format!("{sample}.expected.json"))).unwrap();
    assert_eq!((decoded.records.len(), damage(&decoded)), (1, vec![]));
    let record = &decoded.records[0];
    assert_eq!(record.time.unwrap().to_string(), expected["time"]);
    assert_eq!(record.position.unwrap().latitude.to_f64(), expected["latitude"]);
    assert_eq!(record.position.unwrap().longitude.to_f64(), expected["longitude"]);
    for (ours, theirs) in [
        ("air_temperature", "air_temperature_degC"),
        ("air_pressure", "pressure_hPa"),
        ("sea_level_pressure", "msl_pressure_hPa"),
        ("relative_humidity", "relative_humidity_pct"),
        ("supply_voltage", "battery_V"),
        ("wind_speed", "wind_speed"),
        ("sea_temperature", "sea_temperature"),
    ] {
        assert_eq!(
            number(&record.field(ours).unwrap().value),
            expected.get(theirs).unwrap().as_f64(),
            "{ours}"
        );
    }
}

fn number(value: &Value) -> Option<f64> {
    value.to_string().parse().ok()
}

#[test]
#[ignore = "needs the reference corpus"]
fn turbowins_reports_give_what_its_encoder_was_fed() {
    for (sample, id, hour, latitude) in
        [("minimal", "34567", 15, "12.05"), ("presence0", "HIJKLMN", 21, "-12.05")]
    {
        let path = format!("samples/esurfmar/f101-{sample}_id{id}");
        let decoded = decode("esurfmar", read_corpus(&format!("{path}.hpk.txt")));
        assert_eq!((decoded.records.len(), damage(&decoded)), (1, vec![]));
        let record = &decoded.records[0];
        assert_eq!(
            heading(record),
            format!("{id} observation 2026-04-02T{hour}:00:00Z at {latitude} 45.10")
        );

        let input = String::from_utf8(read_corpus(&format!("{path}.values.txt"))).unwrap();
        let rows: Vec<&str> = input.lines().collect();
        // Rows 7 to 13 are the time and the position.
        let fed = rows[3..7].iter().chain(&rows[14..]).filter(|row| !row.contains("indicator"));
        let mut fields = record.fields[1..].iter();
        for row in fed {
            let fed: Option<f64> =
                row.strip_prefix("1 ").map(|rest| rest.split(' ').next().unwrap().parse().unwrap());
            let sent = fed.map(|value| match row {
                _ if row.contains("SOG") => (value * 2.0).round() / 2.0,
                _ if row.contains("height of wind waves") => value.min(31.0),
                _ if row.contains("direction of") => (value / 10.0).round() * 10.0,
                _ => value,
            });
            assert_eq!(
                fields.next().and_then(|field| number(&field.value)),
                sent,
                "{sample}: {row}"
            );
        }
        assert_eq!(fields.next(), None);
    }
}
