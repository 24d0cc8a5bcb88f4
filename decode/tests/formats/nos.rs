use std::collections::BTreeMap;

use readout_decode::{Decoded, Quality};
use readout_proto::Message;

use crate::goes_support::*;
use crate::support::read_corpus;

#[test]
fn every_kind_of_group_is_named_and_scaled() {
    // Day Z[ is 2023-04-10. @Gt is 500, C| is 252 and ?v is -10.
    let data = "\"P12345671@@@?v@@F0Z[A1@Gt@CAC|?v>@Gs3@iC|@y4?v5//6at7@A<BD2???@A@<BE e ";
    let decoded = decode(&goes("23100010900", data));
    let expected = [
        "01:00 A1=0.499 m",
        "01:06 A1=0.500 m",
        "01:06 A1_sigma=0.003 m",
        "01:06 A1_outliers=1",
        "01:06 A1_temperature_1=25.2 degC",
        "01:06 A1_temperature_2=-1.0 degC",
        "01:06 C1_speed=4.1 m/s",
        "01:06 C1_direction=252 deg",
        "01:06 C1_gust=5.7 m/s",
        "01:06 D1=-1.0 degC",
        "01:06 E1= degC missing",
        "01:06 F1=1016.4 hPa",
        "01:06 G1_raw=1",
        "01:06 L1=13.2 V",
        "01:06 B2= m missing",
        "01:06 L2=13.3 V",
        "01:09 sensor_offset=-0.010 m",
        "01:09 transmitter_battery_raw=37",
    ];
    assert_has(&rows(&decoded), &expected);
    assert_eq!((decoded.records[0].station.as_str(), decoded.problems.len()), ("1234567", 0));
}

/// The values of a sensor as the whole numbers that were sent, newest first.
fn counts(decoded: &Decoded, name: &str) -> Vec<f64> {
    let fields = decoded.records.iter().rev().filter_map(|record| record.field(name));
    fields.filter_map(|field| field.value.to_string().replace('.', "").parse().ok()).collect()
}

#[test]
#[ignore = "needs the reference corpus"]
fn a_day_of_real_messages_agrees_with_recorded_values() {
    let recorded =
        String::from_utf8(read_corpus("samples/decodes/nos-6min/decoded.jsonl")).unwrap();
    let messages = corpus_messages("samples/decodes/nos-6min/messages.dcp");
    assert_eq!((messages.len(), recorded.lines().count()), (240, 240));
    for (message, line) in messages.iter().zip(recorded.lines()) {
        let (decoded, json) =
            (decode(message), serde_json::from_str::<serde_json::Value>(line).unwrap());
        let mut theirs = BTreeMap::<_, Vec<f64>>::new();
        for sensor in json["DecodedData"]["Sensors"].as_array().unwrap() {
            let values =
                sensor["Values"].as_array().unwrap().iter().filter_map(|value| value.as_f64());
            theirs.entry(sensor["ParameterCode"].as_str().unwrap()).or_default().extend(values);
        }
        let ours = |name| counts(&decoded, name);
        for (code, name) in [("D1", "D1"), ("E1", "E1"), ("M1", "M1_raw"), ("U1", "U1")] {
            assert_eq!(ours(name), theirs[code], "{code} in {line}");
        }
        assert_eq!([ours("L1"), ours("L2")].concat(), theirs["L1"], "{line}");
        // The recording has only the redundant levels, and adds 800 to the pressure.
        assert_eq!((ours("Y1")[1], ours("B2")[1]), (theirs["Y1"][0], theirs["B1"][0]), "{line}");
        assert_eq!(ours("F1")[0] - 7200.0, theirs["F1"][0]);
        let measured = decoded.records.iter().find(|record| record.field("D1").is_some()).unwrap();
        assert_eq!(
            measured.time.unwrap().strftime("%F %T.000+0000").to_string(),
            json["DecodedData"]["EndTime"]
        );
    }
}

#[test]
#[ignore = "needs the reference corpus"]
fn real_air_gap_message_has_no_temperatures() {
    let file = read_corpus("samples/decodes/nos-air-gap/Nos6MinAirGap.input_goes");
    let rows = rows_dated(&decode(&Message::goes(file).unwrap()), "%F %R");
    assert_has(
        &rows,
        &[
            "2026-03-03 13:54 Q1=44.787 m",
            "2026-03-03 13:48 Q1=44.787 m",
            "2026-03-03 13:54 Q1_outliers=1",
        ],
    );
}

#[test]
#[ignore = "needs the reference corpus"]
fn real_messages_with_parity_errors_give_no_good_value() {
    let decoded: Vec<_> =
        corpus_messages("samples/goes-messages/nos-parity-errors.dcp").iter().map(decode).collect();
    let fields: Vec<_> =
        decoded.iter().flat_map(|one| &one.records).flat_map(|record| &record.fields).collect();
    assert!(fields.len() > 50 && fields.iter().all(|field| field.quality != Quality::Good));
    assert_eq!(decoded.len(), 13);
    assert!(decoded.iter().all(|one| !one.problems.is_empty()));
}
