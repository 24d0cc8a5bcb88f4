//! Other people's files, against the output that OpenDCS recorded for them.

use std::collections::BTreeSet;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use readout_decode::{Decoded, Field, ProblemKind, Quality, Value};
use readout_proto::Message;

use super::{Station, load, reasons, show};
use crate::goes_support::corpus_messages;
use crate::support::{corpus, read_corpus};

fn sample(path: &str) -> Vec<u8> {
    read_corpus(&format!("samples/decodes/{path}"))
}

fn sample_text(path: &str) -> String {
    String::from_utf8(sample(path)).unwrap()
}

fn messages(path: &str) -> Vec<Message> {
    corpus_messages(&format!("samples/decodes/{path}"))
}

fn utc(format: &str, text: &str) -> Timestamp {
    TimeZone::UTC.to_timestamp(DateTime::strptime(format, text).unwrap()).unwrap()
}

fn find<'a>(decoded: &'a Decoded, name: &str, time: Timestamp) -> &'a Field {
    let mut records = decoded.records.iter().filter(|record| record.time == Some(time));
    records.find_map(|record| record.field(name)).unwrap_or_else(|| panic!("no {name} at {time}"))
}

fn number(field: &Field) -> f64 {
    let Value::Number(number) = field.value else { panic!("{field:?}") };
    assert_eq!(field.quality, Quality::Good);
    number.to_f64()
}

fn field_count(decoded: &Decoded) -> usize {
    decoded.records.iter().map(|record| record.fields.len()).sum()
}

fn rows(text: &str) -> impl Iterator<Item = Vec<&str>> {
    let lines = text.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#'));
    lines.map(|line| line.split(',').map(str::trim).collect())
}

/// Runs a case that has a script and a sensor list in place of XML. Sensors are named by number.
fn run_case(case: &str) -> Decoded {
    let (mut sensors, mut converters) = (String::new(), String::new());
    for row in rows(&sample_text(&format!("{case}.sensors"))) {
        let number = row[0];
        sensors +=
            &format!("<ConfigSensor SensorNumber='{number}'><SensorName>{number}</SensorName>");
        if let Some((standard, code)) = row.get(4).and_then(|text| text.split_once(':')) {
            sensors += &format!("<DataType Standard='{standard}' Code='{code}'/>");
        }
        if let [_, _, _, _, _, algorithm, coefficients, mode, seconds] = row[..] {
            let (a, b) = coefficients.split_once(':').unwrap();
            let minutes = seconds.parse::<u32>().unwrap() / 60;
            sensors += &format!(
                "<RecordingMode>{mode}</RecordingMode><RecordingInterval>00:{minutes}</RecordingInterval>"
            );
            converters += &format!(
                "<ScriptSensor SensorNumber='{number}'><UnitConverter><Algorithm>{algorithm}</Algorithm>\
                 <A>{a}</A><B>{b}</B></UnitConverter></ScriptSensor>"
            );
        }
        sensors += "</ConfigSensor>";
    }
    let inputs =
        [("", "data-logger"), ("_shef", "shef"), ("_goes", "goes"), ("_iridium", "iridium")];
    let (path, medium) = (inputs.into_iter())
        .map(|(ending, medium)| (format!("{case}.input{ending}"), medium))
        .find(|(path, _)| corpus(&format!("samples/decodes/{path}")).exists())
        .unwrap();
    let mut input = sample(&path);
    // The GOES case counts its final line end in its length field.
    input.pop_if(|last| *last == b'\n' && medium != "goes");
    let message = match medium {
        "goes" => Message::goes(input),
        "iridium" => Message::iridium(input),
        _ => Message::named("11111111".parse().unwrap(), utc("%F", "2026-08-01"), input),
    };
    let message = message.unwrap();
    let decoded = Station::with_sensors(&sample_text(&format!("{case}.decodescript")), &sensors)
        .with("script", &converters)
        .with("medium", "<ChannelNum>0</ChannelNum>")
        .on_medium(medium, message.platform().as_str())
        .decode_message(&message);
    assert_eq!(decoded.problems, [], "{case}");
    decoded
}

#[test]
#[ignore = "needs the reference corpus"]
fn every_recorded_assertion_holds() {
    let mut checked = 0;
    for case in [
        "csv-basic/CsvDocSample",
        "csv-missing/default_missing",
        "csv-pipe/CsvPipeDelimiterDocSample",
        "csv-replace/CsvReplaceWith",
        "field-delimiters/FieldDelimiters",
        "iridium-header-time/MessageHeaderDateTime",
        "iridium-sutron-b/Iridium",
        "shef-a/ShefSample3",
        "shef-e/ShefSample1",
    ] {
        let decoded = run_case(case);
        for row in rows(&sample_text(&format!("{case}.assertions"))) {
            let field = find(&decoded, row[0], row[1].parse().unwrap());
            match row[2] {
                "m" => assert_eq!(field.quality, Quality::Missing, "{case} {row:?}"),
                "e" => assert_eq!(field.quality, Quality::Error, "{case} {row:?}"),
                value => assert_eq!(number(field), value.parse::<f64>().unwrap(), "{case} {row:?}"),
            }
            checked += 1;
        }
    }
    assert_eq!(checked, 117);
}

#[test]
#[ignore = "needs the reference corpus"]
fn formatted_csv_case_has_exactly_the_recorded_samples() {
    let decoded = run_case("csv-emit-ascii/CsvDocSampleFormatted");
    let expected = sample_text("csv-emit-ascii/CsvDocSampleFormatted.expected");
    let lines: Vec<_> = expected.lines().filter(|line| line.starts_with("11111111")).collect();
    for line in &lines {
        let words: Vec<_> = line.split_whitespace().collect();
        let field = find(&decoded, words[2], utc("%y%j/%T", words[3]));
        assert_eq!(field.value.to_string(), words[4]);
    }
    assert_eq!((field_count(&decoded), lines.len()), (18, 18));
}

#[test]
#[ignore = "needs the reference corpus"]
fn air_gap_case_has_the_recorded_levels() {
    let decoded = run_case("nos-air-gap/Nos6MinAirGap");
    let expected = sample_text("nos-air-gap/Nos6MinAirGap.expected");
    assert_eq!(expected.lines().count(), 2);
    for line in expected.lines() {
        let words: Vec<_> = line.split_whitespace().collect();
        let time = utc("%b %d %Y %H:%M", &words[1..5].join(" "));
        let figures = ["1", "1_sigma", "1_outliers"].into_iter().zip(&words[9..]);
        for (name, value) in figures.filter(|(_, value)| **value != "999999") {
            assert_eq!(find(&decoded, name, time).value.to_string(), *value);
        }
    }
}

#[test]
#[ignore = "needs the reference corpus"]
fn okvi4_has_exactly_the_golden_values_times_and_units() {
    let files =
        ["okvi4/OKVI4-decodes.xml", "okvi4/site-OKVI4.xml", "reference/EngineeringUnitList.xml"];
    let (mut decoder, problems) = load(&files.map(sample));
    assert_eq!(problems, []);
    let (golden, messages) = (sample_text("okvi4/golden"), messages("okvi4/OKVI4.data"));
    let tables: Vec<_> = golden.split("Message for Platform OKVI4").skip(1).collect();
    assert_eq!((messages.len(), tables.len()), (72, 72));
    for (message, table) in messages.iter().zip(tables) {
        let decoded = decoder.decode(message);
        let lines = table.lines().filter(|line| line.contains('|'));
        let cells: Vec<Vec<_>> =
            lines.map(|line| line.split('|').map(str::trim).collect()).collect();
        let mut count = 0;
        for row in &cells[3..] {
            for column in (1..row.len()).filter(|&column| !row[column].is_empty()) {
                let field = find(&decoded, cells[0][column], utc("%m/%d/%Y %T", row[0]));
                // The golden file has at most three decimals.
                assert!((number(field) - row[column].parse::<f64>().unwrap()).abs() < 0.000_501);
                assert_eq!(field.unit, cells[2][column]);
                count += 1;
            }
        }
        assert_eq!((field_count(&decoded), &decoded.problems[..]), (count, &[][..]));
        assert!(decoded.records.iter().all(|record| record.station == "OKVI4"));
    }
}

#[test]
#[ignore = "needs the reference corpus"]
fn tide_station_has_the_recorded_values() {
    let (mut decoder, problems) = load(&[sample("nos-6min/platform.xml")]);
    assert_eq!(problems, []);
    let (messages, recorded) =
        (messages("nos-6min/messages.dcp"), sample_text("nos-6min/decoded.jsonl"));
    assert_eq!((messages.len(), recorded.lines().count()), (240, 240));
    for (message, line) in messages.iter().zip(recorded.lines()) {
        let decoded = decoder.decode(message);
        let recorded = &serde_json::from_str::<serde_json::Value>(line).unwrap()["DecodedData"];
        assert_eq!(decoded.records[0].station, recorded["Platform"].as_str().unwrap());
        let end = utc("%F %T.000+0000", recorded["EndTime"].as_str().unwrap());
        let redundant_time = Timestamp::from_second(end.as_second() - 360).unwrap();
        let mut names = BTreeSet::new();
        for sensor in recorded["Sensors"].as_array().unwrap() {
            // The second logger's sensors have the names of the first one's.
            let (name, code) = (sensor["Sensor"].as_str().unwrap(), &sensor["ParameterCode"]);
            let name = match code.as_str().unwrap() {
                "B1" => format!("{name}#104"),
                _ if !names.insert(name) => format!("{name}#134"),
                _ => name.to_owned(),
            };
            let newest_first = decoded.records.iter().rev();
            let fields = newest_first.filter_map(|record| record.field(&name));
            let mut ours: Vec<_> = fields.map(number).collect();
            if code == "Y1" || code == "B1" {
                ours = vec![number(find(&decoded, &name, redundant_time))];
            } else if code == "F1" {
                // The release that made the recording added 800 where 8000 is right.
                ours[0] -= 7200.0;
            }
            let theirs: Vec<f64> = serde_json::from_value(sensor["Values"].clone()).unwrap();
            assert_eq!(ours, theirs, "{name} in {line}");
        }
    }
}

#[test]
#[ignore = "needs the reference corpus"]
fn army_corps_messages_have_the_values_worked_out_for_them() {
    let (mut decoder, problems) = load(&[sample("usace-pairs/platforms.xml")]);
    assert_eq!(problems, []);
    let messages = messages("usace-pairs/messages.dcp");
    let decoded: Vec<_> = messages.iter().map(|message| decoder.decode(message)).collect();
    let shown: Vec<_> = decoded.iter().map(|decoded| show(decoded, "%R ")).collect();
    let expected = [
        // The message has 5.26 and 5.24, and the sensor an `offset` of 932.
        "02:30 Elevation 937.26 Feet, 02:45 Elevation 937.26 Feet, 03:00 Elevation 937.24 Feet, \
         03:15 Elevation 937.26 Feet, 03:30 Elevation 937.24 Feet, 03:45 Elevation 937.26 Feet, \
         04:00 Elevation 937.26 Feet, 04:00 Battery 13.2 Volts, 04:00 Serial_No 2676 Number, \
         04:15 Elevation 937.26 Feet",
        "19:15 STAGE 3.88 ft, 19:30 STAGE 3.88 ft, 19:45 STAGE 3.87 ft, 20:00 STAGE 3.87 ft, \
         20:15 STAGE 3.87 ft, 20:30 STAGE 3.87 ft, 20:45 STAGE 3.86 ft, 21:00 STAGE 3.86 ft, \
         21:00 BATT 0.10 volts suspect",
        "19:30 HG 4.08 ft, 19:30 PC 2.75 in, 20:00 HG 4.08 ft, 20:00 PC 2.75 in, \
         20:30 HG 4.08 ft, 20:30 PC 2.75 in, 21:00 HG 4.08 ft, 21:00 PC 2.75 in, \
         21:00 batt 13.24 V, 21:00 YF 7.2 W",
    ];
    assert_eq!(shown, expected);
}

#[test]
#[ignore = "needs the reference corpus"]
fn real_exports_compile_but_for_known_faults() {
    let folder = std::fs::read_dir(corpus("samples/decodes/usace-exports")).unwrap();
    let mut paths: Vec<_> = folder.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let files: Vec<_> = paths.iter().map(|path| std::fs::read(path).unwrap()).collect();
    assert_eq!(files.len(), 6);
    let (errors, warnings): (Vec<_>, Vec<_>) =
        load(&files).1.into_iter().partition(|problem| problem.kind != ProblemKind::Note);
    // Three scripts have `X>SCN`, and one calls a function of its office's own.
    let comma = r#"script "ST": label "NXT", column 3: expected an operation, found "SCN""#;
    let metar = r#"script "METAR": label "metar", column 1: unknown function "metar""#;
    assert_eq!(
        reasons(&errors),
        [
            format!(r#"p.xml: line 327: platform "LBVT1-LOBELVILLE": {comma}"#),
            format!(r#"p.xml: line 419: platform "LVLT1-LOBELVILLE": {comma}"#),
            format!(r#"p.xml: line 519: platform "SHET1-SHELBYVILLE": {comma}"#),
            format!(r#"p.xml: line 5447: platform "NZIR": {metar}"#),
        ]
    );
    let count = |cause| warnings.iter().filter(|warning| warning.reason.contains(cause)).count();
    assert_eq!(
        (count(r#"">" is thrown away"#), count("there is no sensor"), warnings.len()),
        (3, 8, 11)
    );
}

#[test]
#[ignore = "needs the reference corpus"]
fn every_real_sontek_profile_is_read_whole() {
    let (mut decoder, problems) = load(&[sample("nos-sontek/platform.xml")]);
    assert_eq!(problems, []);
    for message in messages("nos-sontek/messages.dcp") {
        let text = show(&decoder.decode(&message), "");
        let cells = message.payload().iter().filter(|&&byte| byte == b'+').count();
        assert_eq!((text.lines().count(), text.contains("suspect")), (5 + cells, false), "{text}");
    }
}

/// Each case as OpenDCS prints it: a group's figures joined by commas, and a line end as `\n`.
#[test]
#[ignore = "needs the reference corpus"]
fn the_results_recorded_from_opendcs_hold() {
    let cases = [
        ("noshourly", "levels weather redundant"),
        ("current-meters", "k-short k-long n-first-generation n-second-generation"),
        ("begin-lines", "plain date-only offset standard-time"),
        ("seasons", "ignore-over-new-year process-with-zone no-time-of-day undefined"),
    ];
    let read = |path: String| read_corpus(&format!("cases/decodes/opendcs-results/{path}"));
    for (folder, name) in cases
        .into_iter()
        .flat_map(|(folder, names)| names.split(' ').map(move |name| (folder, name)))
    {
        let case = format!("{folder}/{name}");
        let (mut decoder, problems) =
            load(&[read(format!("{case}.xml")), read("seasons/seasons.xml".into())]);
        let message = if folder == "begin-lines" {
            let file = read(format!("{case}.txt"));
            Message::named(
                String::from_utf8_lossy(&file[10..14]).parse().unwrap(),
                utc("%F", "2025-06-11"),
                file,
            )
            .unwrap()
        } else {
            corpus_messages(&format!("cases/decodes/opendcs-results/{case}.dcp")).remove(0)
        };
        let decoded = decoder.decode(&message);
        assert_eq!((problems, &decoded.problems), (vec![], &vec![]), "{case}");
        let mut ours = BTreeSet::new();
        for record in &decoded.records {
            for field in record.fields.iter().filter(|field| !field.name.contains('_')) {
                let parts = [
                    "",
                    "_direction",
                    "_gust",
                    "_sigma",
                    "_outliers",
                    "_temperature_1",
                    "_temperature_2",
                ];
                let parts =
                    parts.iter().filter_map(|part| record.field(&format!("{}{part}", field.name)));
                let text = parts.map(|part| part.value.to_string()).collect::<Vec<_>>().join(",");
                // OpenDCS puts the repeated hour on top of the present one.
                let late = if field.quality == Quality::Suspect { 3600 } else { 0 };
                let time = Timestamp::from_second(record.time.unwrap().as_second() + late).unwrap();
                ours.insert(format!("{}\t{time}\t{}", field.name, text.replace('\n', r"\n")));
            }
        }
        let expected = String::from_utf8(read(format!("{case}.expected"))).unwrap();
        assert_eq!(ours, expected.lines().map(String::from).collect(), "{case}");
    }
}

#[test]
#[ignore = "needs the reference corpus"]
fn reference_files_and_a_real_network_list_load_quietly() {
    let mut files = ["SHEF-English", "DataTypeEquivalenceList", "EngineeringUnitList"]
        .map(|name| sample(&format!("reference/{name}.xml")))
        .to_vec();
    files.push(read_corpus("samples/netlists/usace-nwdm.xml"));
    assert_eq!(load(&files).1, []);
}
