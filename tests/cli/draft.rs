//! `readout draft`, and the raw numbers that `--explain` shows.

use std::collections::BTreeMap;
use std::fs;

use crate::support::{Finished, corpus, message, readout, run, run_with_input};

const ADDRESS: &str = "CE000001";

/// A river that rises and falls, in hundredths, at each quarter of an hour.
fn stage(quarter: u32) -> i32 {
    400 + (quarter as i32 * 7 % 3) + (40.0 * (f64::from(quarter) / 9.0).sin()) as i32
}

fn temperature(hour: u32) -> i32 {
    (hour as i32 * 13) % 170 - 60
}

fn packed(number: i32) -> String {
    [12, 6, 0].iter().map(|shift| char::from(64 + (number >> shift & 63) as u8)).collect()
}

/// A day of hourly messages, each sent ten minutes after the hour that `data` is given.
fn day(data: impl Fn(u32) -> String) -> String {
    (3..27).map(|hour| message(ADDRESS, hour * 60 + 10, &data(hour))).collect()
}

fn last_stages(hour: u32, count: u32) -> impl DoubleEndedIterator<Item = i32> {
    (0..count).map(move |age| stage(hour * 4 - age))
}

fn draft(messages: &str, settings: Option<&str>) -> Finished {
    let folder = tempfile::tempdir().unwrap();
    let mut command = readout();
    command.args(["draft", "-"]).current_dir(&folder);
    if let Some(settings) = settings {
        fs::write(folder.path().join("settings"), settings).unwrap();
        command.args(["--platforms", "settings"]);
    }
    run_with_input(&mut command, messages)
}

/// Each parameter's values by time, as the settings decode them. Each number must be `suspect`.
fn series(
    messages: impl AsRef<[u8]>,
    settings: &str,
) -> BTreeMap<String, BTreeMap<String, String>> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("draft.toml"), settings).unwrap();
    let mut command = readout();
    command.args(["decode", "--platforms", "draft.toml", "-"]).current_dir(&folder);
    let mut series = BTreeMap::<String, BTreeMap<String, String>>::new();
    for row in run_with_input(&mut command, messages).ok().lines().skip(1) {
        let cells: Vec<&str> = row.split(',').collect();
        assert_eq!(cells[6], if cells[4].is_empty() { "missing" } else { "suspect" }, "{row}");
        series.entry(cells[3].into()).or_default().insert(cells[2].into(), cells[4].into());
    }
    series
}

/// The draft, given that it leaves nothing open.
#[track_caller]
fn settled(messages: &str) -> String {
    let toml = draft(messages, None).ok();
    assert!(!toml.contains("UNDECIDED"), "{toml}");
    toml
}

#[test]
fn runs_of_unlike_length_are_told_apart_by_their_repeats() {
    let messages = day(|hour| {
        let stages: String = last_stages(hour, 8).map(packed).collect();
        format!("bB1J{stages}{}{}K", packed(temperature(hour)), packed(temperature(hour - 1)))
    });
    let found = series(&messages, &settled(&messages));
    assert_eq!(found["sensor1"]["2024-07-22T05:15:00Z"], stage(21).to_string());
    assert_eq!(found["sensor2"]["2024-07-22T03:00:00Z"], "-21");
    assert_eq!((found["sensor1"].len(), found["sensor2"].len()), (100, 25));
}

#[test]
fn rows_oldest_first_with_no_repeats_are_known_by_their_smoothness() {
    let messages = day(|hour| {
        let rows =
            last_stages(hour, 4).rev().map(|it| format!("\r\n {:.2} 19.4", f64::from(it) / 100.0));
        format!("\"{} 13.{}", rows.collect::<String>(), hour % 3)
    });
    let found = series(&messages, &settled(&messages));
    assert_eq!(
        found["sensor1"]["2024-07-22T05:15:00Z"],
        format!("{:.2}", f64::from(stage(21)) / 100.0)
    );
    assert_eq!(found["sensor2"]["2024-07-22T05:15:00Z"], "19.4");
    assert_eq!(found["sensor3"]["2024-07-22T05:00:00Z"], "13.2");
}

#[test]
fn an_unknown_header_and_the_type_of_number_are_found() {
    let sign_magnitude = |it: i32| packed(if it < 0 { 131_072 - it } else { it });
    let messages = day(|hour| {
        format!(
            "\"QX{}hh",
            last_stages(hour, 8).map(|it| sign_magnitude(it - 410)).collect::<String>()
        )
    });
    let toml = settled(&messages);
    assert!(toml.contains("skip = 2") && toml.contains("\"sign-magnitude\""), "{toml}");
    assert_eq!(
        series(&messages, &toml)["sensor1"]["2024-07-22T09:00:00Z"],
        (stage(36) - 410).to_string()
    );
}

#[test]
fn a_lost_message_a_repeated_one_and_one_with_errors_change_nothing() {
    let stages = |hour| format!("\"{}", last_stages(hour, 8).map(packed).collect::<String>());
    let mut lines: Vec<String> = day(stages).lines().map(|line| format!("{line}\n")).collect();
    lines.remove(7);
    lines.push(lines[2].clone());
    lines[12] = lines[12].replace("G30", "?30").replacen("@F", "A$", 1);
    lines.reverse();
    let toml = settled(&lines.concat());
    assert!(toml.contains("count = 8") && toml.contains("interval = \"15m\""), "{toml}");
}

#[test]
fn what_the_traffic_cannot_show_is_left_undecided_with_the_alternatives() {
    let flat = day(|_| format!("\"{}", packed(700).repeat(4)));
    let finished = draft(&flat, None);
    assert!(
        finished.ok().contains("# - by sensor, oldest first: 1 sensor with 4 values 15m apart")
    );
    assert!(finished.stderr.contains("1 drafted with points left undecided"));
    assert_eq!(series(&flat, &finished.ok())["sensor1"].len(), 96);

    let alone =
        message(ADDRESS, 70, &format!("bB1J{}", last_stages(1, 4).map(packed).collect::<String>()));
    assert!(draft(&alone, None).ok().contains("UNDECIDED: 1 message cannot settle a layout"));
}

#[test]
fn a_layout_that_goes_against_the_lines_is_in_doubt_unless_repeats_prove_it() {
    let wrapped = |count: u32| {
        day(|hour| {
            let gap = |index: usize| if index.is_multiple_of(3) { "\r\n" } else { " " };
            let stages = last_stages(hour, count).enumerate();
            format!("\"{}", stages.map(|(at, it)| format!("{}{it}", gap(at))).collect::<String>())
        })
    };
    let toml = draft(&wrapped(4), None).ok();
    assert!(toml.contains("UNDECIDED: The layout does not follow the message's lines"), "{toml}");
    assert!(settled(&wrapped(8)).contains("count = 8"));
}

/// Two hours of rows: a flat sensor in each, and an hourly one before it in rows `first` and 4 on.
fn rows_with_an_hourly_sensor(first: u32) -> String {
    day(|hour| {
        let row = |age: u32| match age % 4 == first {
            true => format!("\r\n{} 7.5", temperature(hour - age / 4)),
            false => "\r\n7.5".to_owned(),
        };
        format!("\"{}", (0..8).map(row).collect::<String>())
    })
}

#[test]
fn a_slower_sensor_in_every_fourth_row_shows_the_interval_of_a_flat_one() {
    let messages = rows_with_an_hourly_sensor(0);
    let toml = settled(&messages);
    assert!(toml.contains("rows = [1, 5]"), "{toml}");
    let found = series(&messages, &toml);
    assert_eq!(found["sensor1"]["2024-07-22T03:00:00Z"], "-21");
    assert_eq!(found["sensor2"]["2024-07-22T05:15:00Z"], "7.5");
    assert_eq!((found["sensor1"].len(), found["sensor2"].len()), (25, 100));
}

#[test]
fn a_slower_sensor_in_the_rows_of_other_times_is_in_doubt() {
    let toml = draft(&rows_with_an_hourly_sensor(1), None).ok();
    assert!(toml.contains("rows = [2, 6]") && toml.contains("`phase = \"45m\"`"), "{toml}");
}

#[test]
fn sutrons_age_settles_a_flat_series_only_where_one_interval_has_that_mark() {
    let aged_10_minutes = |minute: u32| -> String {
        let data = format!("bB1J{}", packed(700).repeat(4));
        (3..27).map(|hour| message(ADDRESS, hour * 60 + minute, &data)).collect()
    };
    assert!(settled(&aged_10_minutes(25)).contains("interval = \"15m\""));
    let toml = draft(&aged_10_minutes(40), None).ok();
    assert!(
        toml.contains("# - by sensor, newest first: 1 sensor with 4 values 30m apart"),
        "{toml}"
    );

    let at_6_past = message(ADDRESS, 70, &format!("bB1D{}", packed(700).repeat(11)));
    assert!(draft(&at_6_past, None).ok().contains("interval = \"6m\""));
}

#[test]
fn a_failed_sensor_is_not_merged_with_the_next() {
    let messages = day(|hour| format!("bB1J///{}", packed(4900 + temperature(hour))));
    let found = series(&messages, &settled(&messages));
    assert_eq!(found["sensor2"]["2024-07-22T03:00:00Z"], "4879");
}

#[test]
fn labels_may_stand_anywhere_in_a_row_and_are_shown() {
    for form in ["HG #", "WATERLEVEL=#", "# G", "HG # 7 G"] {
        let row = |stage: i32| format!("\r\n{}", form.replace('#', &stage.to_string()));
        let messages =
            day(|hour| format!("\"{}", last_stages(hour, 4).map(row).collect::<String>()));
        let toml = settled(&messages);
        let label = form.split([' ', '=', '#']).find(|word| !word.is_empty()).unwrap();
        assert!(toml.contains(&format!("a label: \"{label}\"")), "{toml}");
        assert_eq!(
            series(&messages, &toml)["sensor1"]["2024-07-22T05:15:00Z"],
            stage(21).to_string()
        );
    }
}

#[test]
fn written_times_date_their_rows_or_the_whole_message() {
    let tables = [
        "2024-07-22 05:00:00,4.1\r\n2024-07-22 04:40:00,4.2",
        "07/22/2024 4:40 4.2\r\n07/22/2024 5:00 4.1",
        "DATE 2024/07/22 TIME 04:40:00\r\nHG 4.2",
        "2024 204 440 HG 4.2",
    ];
    for table in tables {
        let messages = message(ADDRESS, 310, &format!("\"{table}"));
        let found = series(&messages, &draft(&messages, None).ok());
        assert_eq!(
            (found.len(), &*found["sensor1"]["2024-07-22T04:40:00Z"]),
            (1, "4.2"),
            "{table}"
        );
    }
    let stale = message(ADDRESS, 310, "\"2001-07-22 05:00,4.1,17");
    assert!(draft(&stale, None).ok().contains("UNDECIDED: Its dates or times fit no clock"));
}

#[test]
fn what_only_starts_like_packed_numbers_is_not_drafted() {
    for data in
        ["\"it is a test of a new link".to_owned(), format!("\"DTEDTE+{}", "@AB".repeat(40))]
    {
        let toml = draft(&message(ADDRESS, 70, &data), None).ok();
        assert!(toml.contains("Not drafted") && !toml.contains("[["), "{toml}");
    }
}

#[test]
fn more_numbers_than_settings_have_columns_still_give_a_draft_that_loads() {
    let words = (0..260).map(|it| format!(" {}.{}", it * 7919 % 9973, "5".repeat(1 + it % 3)));
    let messages = message(ADDRESS, 70, &format!("\"{}", words.collect::<String>()));
    let found = series(&messages, &draft(&messages, None).ok());
    assert_eq!(found.values().map(BTreeMap::len).sum::<usize>(), 260);
}

#[test]
fn only_a_channel_with_another_shape_gets_an_entry_of_its_own() {
    let stages = |hour| format!("\"{}", last_stages(hour, 8).map(packed).collect::<String>());
    let on = |channel: &str, data: &str| {
        let line = message(ADDRESS, 277, data);
        format!("{}{channel}{}", &line[..26], &line[29..])
    };
    let messages = day(stages) + &on("117", &stages(4)) + &on("118", "\"@Gt");
    let toml = draft(&messages, None).ok();
    assert!(toml.contains("channel = 118") && toml.matches("[[").count() == 2, "{toml}");
}

#[test]
fn alarm_messages_get_an_entry_of_their_own() {
    let scheduled =
        day(|hour| format!("bB1J{}", last_stages(hour, 8).map(packed).collect::<String>()));
    let messages = scheduled + &message(ADDRESS, 277, &format!("bB2@{}", packed(1275)));
    let toml = draft(&messages, None).ok();
    assert!(toml.contains("group = 2"), "{toml}");
    assert_eq!(series(&messages, &toml)["sensor1"]["2024-07-22T04:37:00Z"], "1275");
}

#[test]
fn messages_that_describe_themselves_get_no_entry() {
    let toml = draft(&message(ADDRESS, 70, "\":HG 10 #15 1.20 1.21"), None).ok();
    assert!(
        toml.contains("describe themselves, as sutron-shef: HG") && !toml.contains("[["),
        "{toml}"
    );
}

#[test]
fn series_that_lack_only_a_name_get_one_line_each() {
    let messages = message(ADDRESS, 70, "\":  10 #60 578.6 578.5 :  10 #60 86 85");
    let found = series(&messages, &settled(&messages));
    assert_eq!(found["sensor1"]["2024-07-22T00:00:00Z"], "578.5");
    assert_eq!(found["sensor2"]["2024-07-22T01:00:00Z"], "86");
}

#[test]
fn a_draft_lists_the_labels_that_the_decoder_wants_and_does_not_advise_drafting() {
    let messages = message(ADDRESS, 70, "bC1+ACL@|@O@Gt+CCL@|@O@Sx.");
    let toml = settled(&messages);
    assert!(toml.contains("label = \"M1\"") && toml.contains("label = \"M3\""), "{toml}");
    assert_eq!(series(&messages, &toml)["sensor2"]["2024-07-22T01:00:00Z"], "1272");

    let toml = draft(&message(ADDRESS, 70, "\"<20240722 0100;1#1,2>"), None).ok();
    assert!(toml.contains("2 values with no times: the platform's settings"), "{toml}");
}

#[test]
fn settings_are_held_against_the_traffic() {
    let messages =
        day(|hour| format!(" BCT{}", last_stages(hour, 8).map(packed).collect::<String>()));
    let with = |keys: &str| {
        let sensor = "sensors = [{ name = \"stage\" }]";
        draft(&messages, Some(&format!("[[platform]]\nid = \"{ADDRESS}\"\n{sensor}\n{keys}"))).ok()
    };
    let right = with("count = 8\ninterval = \"15m\"");
    assert!(right.contains("agree with the traffic") && !right.contains("[["), "{right}");
    assert!(
        with("count = 8\ninterval = \"30m\"")
            .contains("\"stage\" 30m apart, but the traffic shows 15m")
    );
    assert!(
        with("count = 8\ninterval = \"15m\"\norder = \"oldest-first\"").contains("wrong order")
    );
    assert!(with("count = 4\ninterval = \"15m\"").contains("They fail on 24 of 24 messages"));
}

#[test]
fn a_script_that_reads_a_quarter_hourly_gauge_as_half_hourly_is_found_out() {
    let xml = format!(
        "<Platform><TransportMedium MediumType='goes' MediumId='{ADDRESS}'><DecodesScript ScriptName='s'/>\
         </TransportMedium><PlatformConfig ConfigName='c'><ConfigSensor SensorNumber='1'>\
         <SensorName>stage</SensorName><RecordingMode>F</RecordingMode>\
         <RecordingInterval>00:30</RecordingInterval></ConfigSensor><DecodesScript ScriptName='s'>\
         <DataOrder>D</DataOrder><FormatStatement Label='a'>11x,2(w,f(s,a,6d' ',1))</FormatStatement>\
         <ScriptSensor SensorNumber='1'/></DecodesScript></PlatformConfig></Platform>"
    );
    let finished = draft(&message(ADDRESS, 70, "\":HG 10 #15 1.20 1.21"), Some(&xml));
    assert!(finished.ok().contains("30m apart, but the traffic shows 15m"), "{finished:?}");
    assert!(finished.stderr.contains("1 with settings that contradict the traffic"));
}

#[test]
fn settings_that_are_refused_fail_the_command() {
    let settings = format!("[[platform]]\nid = \"{ADDRESS}\"\nunits = \"ft\"");
    draft(&message(ADDRESS, 70, "\"1 2"), Some(&settings)).fails(2, "units");
}

#[test]
fn nothing_to_draft_from_is_a_failure() {
    let mut command = readout();
    command.args(["draft", "--address", "CE999999", "-"]);
    run_with_input(&mut command, message(ADDRESS, 0, "1 2"))
        .fails(1, "no message was found for CE999999");
}

#[test]
fn explain_shows_the_numbers_in_each_reading_that_fits() {
    let numbers: String = [410, -1277, 409, -1277, 411, -1277].map(packed).concat();
    let mut command = readout();
    command.args(["decode", "--explain", "-"]);
    let shown = run_with_input(&mut command, message(ADDRESS, 70, &format!("\"{numbers}"))).ok();
    assert!(shown.contains("read as signed:\n      410 -1277\n      409 -1277\n"), "{shown}");
    assert!(shown.contains("read as sign-magnitude:\n        410 -129795\n"), "{shown}");
}

#[test]
#[ignore = "needs the corpus"]
fn okvi4s_messages_alone_give_the_series_that_opendcs_recorded() {
    let path = corpus("samples/decodes/okvi4/OKVI4.data");
    let toml = run(readout().arg("draft").arg(&path)).ok();
    assert!(!toml.contains("UNDECIDED"), "{toml}");
    let found = series(fs::read(path).unwrap(), &toml);
    let recorded = fs::read_to_string(corpus("samples/decodes/okvi4/golden")).unwrap();
    let mut compared = 0;
    for row in recorded.lines().filter(|line| line.starts_with("08/")) {
        let cells: Vec<&str> = row.split('|').map(str::trim).collect();
        let time = format!("2010-08-{}T{}Z", &cells[0][3..5], &cells[0][11..]);
        for (name, cell) in ["sensor1", "sensor2", "sensor3"].into_iter().zip(&cells[1..]) {
            let Ok(value) = cell.parse::<f64>() else { continue };
            let sent: f64 = found[name][&time].parse().unwrap();
            let scaled = if name == "sensor3" { sent * 0.3125 + 0.311 } else { sent / 100.0 };
            assert!((scaled - value).abs() < 0.001, "{name} at {time}: {sent} for {value}");
            compared += 1;
        }
    }
    assert_eq!((compared, found.len()), (72 * 9, 3));
}

#[test]
#[ignore = "needs the corpus"]
fn drafts_of_the_real_messages_load_and_give_every_drafted_station_values() {
    for name in ["from-hrit-19137211100.dcp", "campbell-fp2-BEC025B0.dcp", "mixed-2023.dcp"] {
        let (path, folder) =
            (corpus("samples/goes-messages").join(name), tempfile::tempdir().unwrap());
        let toml = run(readout().arg("draft").arg(&path)).ok();
        fs::write(folder.path().join("draft.toml"), &toml).unwrap();
        let mut command = readout();
        command.args(["decode", "--platforms", "draft.toml"]).arg(&path).current_dir(&folder);
        let rows = run(&mut command).ok();
        let ids: Vec<&str> = toml.lines().filter_map(|line| line.strip_prefix("id = ")).collect();
        assert!(!ids.is_empty());
        for id in ids.iter().map(|id| id.trim_matches('"')) {
            assert!(
                rows.lines().any(|row| row.starts_with(id) && row.contains(",sensor1,")),
                "{id}"
            );
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn a_real_well_logger_is_found_to_send_hourly_values_oldest_first() {
    let text = fs::read(corpus("samples/goes-messages/eddn-C5149430-dollar.txt")).unwrap();
    let text = String::from_utf8_lossy(&text);
    let messages: String =
        text.split_inclusive('\n').filter(|line| line.starts_with("C5")).collect();
    let found = series(&messages, &settled(&messages));
    // The message of 15:28 is `BV:11.9 180.23$ 180.22$ ... 180.06$`.
    assert_eq!(found["sensor2"]["2014-01-16T04:00:00Z"], "180.23");
    assert_eq!(found["sensor2"]["2014-01-16T15:00:00Z"], "180.06");
}
