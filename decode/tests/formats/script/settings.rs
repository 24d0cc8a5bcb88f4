//! Conversions, sensor properties, and the choice of platform, medium and script.

use readout_decode::{Format, Platforms};
use readout_proto::Message;

use super::{SENT, Station, goes, list, load, reasons, show};

fn converting(algorithm: &str, coefficients: &[&str]) -> Station {
    let coefficients =
        coefficients.iter().zip('A'..).map(|(value, tag)| format!("<{tag}>{value}</{tag}>"));
    let converter = format!(
        "<ScriptSensor SensorNumber='1'><UnitConverter FromUnitsAbbr='raw' ToUnitsAbbr='feet'>\
         <Algorithm>{algorithm}</Algorithm>{}</UnitConverter></ScriptSensor>",
        coefficients.collect::<String>()
    );
    Station::new("st: F(S,A,9,1)").with("script", &converter)
}

#[test]
fn converters_leave_no_float_noise() {
    let cases: &[(&str, &[&str], &str, &str)] = &[
        ("none", &["5"], "1.50", "1.50 feet"),
        ("linear", &["1.0", "0.0"], "1.50", "1.50 feet"),
        ("linear", &["0.01", "-1000"], "100001", "0.01 feet"),
        ("Linear", &["0.009999999776482582", "1.7976931348623157E308"], "1272", "12.72 feet"),
        ("linear", &["2.44140625E-4"], "4096", "1.000000000000 feet"),
        ("USGS-Standard", &["2", "1", "0.5", "10"], "8", "16 feet"),
        ("usgs-standard", &["2", "1", "0.5"], "-8", "feet error"),
        ("poly-5", &["1", "0", "0", "2", "3", "4"], "2", "50 feet"),
        ("linear", &["2"], "///", "feet missing"),
    ];
    for (algorithm, coefficients, raw, expected) in cases {
        assert_eq!(converting(algorithm, coefficients).values(raw), format!("a {expected}"));
    }
    assert!(converting("cubic", &[]).failure("1").contains(r#"Algorithm is "cubic""#));
    assert!(
        converting("linear", &["0,5"]).failure("1").ends_with(r#"A is "0,5", expected a number"#)
    );
}

#[test]
fn sensor_properties_scale_limit_and_omit() {
    let own = "<PlatformSensor SensorNumber='1'>\
        <PlatformSensorProperty PropertyName='OFFSET'>0.5</PlatformSensorProperty></PlatformSensor>";
    let station = converting("linear", &["2"])
        .with_property("a", "preoffset", "1")
        .with_property("a", "scale", "10")
        .with_property("a", "offset", "99")
        .with("platform", own);
    assert_eq!(station.values("3"), "a 70.5 feet");

    let station = Station::new("st: 4F(S,A,3,1),F(S,A,1,2)")
        .with("a", "<AbsoluteMin>0.10000000149011612</AbsoluteMin><AbsoluteMax>5</AbsoluteMax>")
        .with_property("a", "max", "100")
        .with_property("a", "maxReplaceValue", "100")
        .with_property("b", "omit", "true");
    assert_eq!(
        station.values("0.00.11001019"),
        "a 100 out-of-limits, a 100, a 0.1, a 0.0 out-of-limits"
    );
}

#[test]
fn seasons_drop_samples() {
    let seasons = "<EnumList><Enum Name='Season'><EnumValue EnumValue='ice'>\
        <EditClass>11/1-00:00 3/10-12:00 EST</EditClass></EnumValue></Enum></EnumList>";
    let station = Station::new("st: 2F(S,A,1,1),2F(S,A,1,2)")
        .with_property("a", "ignoreSeason", "Ice")
        .with_property("b", "processSeason", "ice");
    let decoded = load(&[&station.xml, seasons]).0.decode(&goes(SENT, "1234"));
    assert_eq!(show(&decoded, "%R "), "16:45 b 4, 17:00 a 1");
    assert!(
        station.failure("1234").ends_with(r#"ignoreSeason is "Ice", which no EnumList defines"#)
    );
}

#[test]
fn sensors_keep_apart_by_name_and_site() {
    let site = "<PlatformDesignator>2</PlatformDesignator>\
        <PlatformSensor SensorNumber='2'><Site><SiteName>Tailwater</SiteName></Site></PlatformSensor>";
    let station = Station::new("st: F(S,A,1,1),F(S,A,1,2)").with("platform", site);
    let station = Station { xml: station.xml.replace("<SensorName>b", "<SensorName>a") };
    let decoded = station.with("site", "<SiteName NameType='nwshb5'>MILW3</SiteName>").decode("12");
    assert_eq!(show(&decoded, ""), "a 1, a#2 2");
    let stations: Vec<_> = decoded.records.iter().map(|record| record.station.as_str()).collect();
    assert_eq!(stations, ["MILW3-2", "Tailwater"]);
}

#[test]
fn the_version_in_force_at_the_message_time_is_used() {
    let version = |sensor: u8, expiration: &str| {
        let station = Station::new(&format!("st: F(S,A,1,{sensor})"));
        station.with("platform", &format!("<Expiration>{expiration}</Expiration>"))
    };
    let old = version(1, "03/10/2024 17:04:54");
    let files = [&version(3, "").xml, &old.xml, &version(2, "01/01/2025 00:00:00").xml];
    let (mut decoder, problems) = load(&files);
    assert_eq!(problems, []);
    for (sent, expected) in [(SENT, "a 1"), ("24070170455", "b 1"), ("25002000000", "c 1")] {
        assert_eq!(show(&decoder.decode(&goes(sent, "1")), ""), expected);
    }
    assert!(version(1, "01/01/2020 00:00:00").failure("1").ends_with("has no later version"));
    assert!(version(1, "soon").load_problems()[0].contains(r#"Expiration is "soon""#));
}

#[test]
fn the_channel_chooses_the_script() {
    let station = Station::new("st: F(S,A,1,1)")
        .with("config", "<DecodesScript ScriptName='RD'><FormatStatement Label='r'>F(S,A,1,2)</FormatStatement></DecodesScript>")
        .with("platform", "<TransportMedium MediumType='GOES-Random' MediumId='ce000001'>\
            <DecodesScript ScriptName='rd'/><ChannelNum>131</ChannelNum></TransportMedium>");
    let on = |code: char, channel: &str| {
        let text = format!("CE000001{SENT}{code}45+1NN{channel}EXE000017");
        station.decode_message(&Message::goes(text).unwrap())
    };
    assert_eq!(show(&on('G', "001"), ""), "a 7");
    assert_eq!(show(&on('?', "131"), ""), "b 7 suspect");
    assert_eq!(list(&on('M', "001"), ""), "");
    assert_eq!(
        reasons(&on('G', "050").problems),
        [r#"p.xml: line 1: platform "Mill": no TransportMedium has ChannelNum 50"#]
    );
}

#[test]
fn a_broken_platform_costs_the_others_nothing() {
    let broken = Station::new("st: metar()").on_medium("goes", "CE000002");
    let file = format!("<Database>{}{}</Database>", broken.xml, Station::new("st: F(S,A,1,1)").xml);
    let utf16: Vec<u8> =
        file.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let (mut decoder, problems) = load(&[utf16]);
    assert_eq!(problems.len(), 1);
    assert_eq!(show(&decoder.decode(&goes(SENT, "7")), ""), "a 7");
}

#[test]
fn a_database_folder_loads_in_any_order() {
    let whole = converting("none", &[]).xml.replace("F(S,A,9,1)", "F(T,A,4),F(S,A,1,1)");
    let config = whole.find("<PlatformConfig").unwrap()..whole.find("<TransportMedium").unwrap();
    let mut files = [
        &whole.replace(&whole[config.clone()], "<PlatformConfig ConfigName='MILL'/>"),
        &whole[config],
        "<Site><SiteName>mill</SiteName><Timezone>EST</Timezone></Site>",
        "<EngineeringUnitList><EngineeringUnit UnitsAbbr='ft'><Name>Feet</Name></EngineeringUnit></EngineeringUnitList>",
        "<PlatformList><Platform PlatformId='1'/></PlatformList>",
        "<RoutingSpec Name='all'/>",
    ];
    let alone = load(&files[..1]).0.decode(&goes(SENT, "12007"));
    assert!(alone.problems[0].reason.ends_with(r#"no file defines PlatformConfig "MILL""#));
    for _ in 0..files.len() {
        files.rotate_left(1);
        let (mut decoder, problems) = load(&files);
        assert_eq!(problems, []);
        assert_eq!(show(&decoder.decode(&goes(SENT, "12007")), "%R "), "17:00 a 7 ft");
    }
}

#[test]
fn a_repeated_platform_takes_over_with_a_warning() {
    let (mut decoder, problems) =
        load(&[Station::new("st: F(S,A,1,1)").xml, Station::new("st: F(S,A,1,2)").xml]);
    assert!(problems[0].reason.contains(r#"takes over id "CE000001" from p.xml: line 1"#));
    assert_eq!(show(&decoder.decode(&goes(SENT, "7")), ""), "b 7");
}

#[test]
fn toml_settings_and_a_named_format_beat_a_script() {
    let (xml, message) = (Station::new("st: 2X,F(S,S,2,1)").xml, goes(SENT, "\":HG 4 #15 1.5"));
    assert_eq!(show(&load(&[&xml]).0.decode(&message), ""), "a HG");
    let toml = "[[platform]]\nid = 'CE000001'\nformat = 'sutron-shef'";
    assert_eq!(show(&load(&[&xml, toml]).0.decode(&message), ""), "HG 1.5");
    let mut decoder = load(&[&xml]).0.with_format(Format::named("sutron-shef").unwrap());
    assert_eq!(show(&decoder.decode(&message), ""), "HG 1.5");
}

#[test]
fn a_network_list_names_a_station_that_needs_no_script() {
    let list = "<NetworkList Name='n'><NetworkListEntry TransportId='ce000001'>\
        <PlatformName>MILW3</PlatformName></NetworkListEntry></NetworkList>";
    let decoded = load(&[list]).0.decode(&goes(SENT, "\":HG 4 #15 1.5"));
    assert_eq!(decoded.records[0].station, "MILW3");
}

#[test]
fn an_empty_property_hides_the_one_that_would_be_inherited() {
    let with = |name: &str, value: &str| {
        let own = format!(
            "<PlatformSensor SensorNumber='1'><PlatformSensorProperty PropertyName='{name}'/></PlatformSensor>"
        );
        Station::new("st: 2F(S,A,1,1)")
            .with_property("a", name, value)
            .with("platform", &own)
            .values("78")
    };
    for (name, value) in [
        ("scale", "10"),
        ("max", "1"),
        ("omit", "true"),
        ("DataOrder", "A"),
        ("TimeOffsetSec", "60"),
    ] {
        assert_eq!(with(name, value), "a 8, a 7", "{name}");
    }
}

#[test]
fn text_that_reads_as_a_number_is_scaled_and_limited() {
    let station = converting("linear", &["1000"])
        .with_property("a", "scale", "2")
        .with_property("a", "max", "10");
    let station = Station { xml: station.xml.replace("F(S,A,9,1)", "3F(S,S,3,1)") };
    assert_eq!(station.values("1.5 40dry"), "a dry feet, a 80 feet out-of-limits, a 3.0 feet");
}

#[test]
fn a_season_may_lack_its_time_of_day_or_be_unknown() {
    let decode = |name: &str, season: &str| {
        let list = format!(
            "<EnumList><Enum Name='Season'><EnumValue EnumValue='wet'><EditClass>{season}</EditClass></EnumValue></Enum></EnumList>"
        );
        let station = Station::new("st: 2F(S,A,1,1)").with_property("a", "processSeason", name);
        load(&[station.xml, list]).0.decode(&goes("24070120500", "12"))
    };
    assert_eq!(show(&decode("wet", "3/10 4/1"), "%R "), "12:00 a 1");
    assert_eq!(show(&decode("dry", "3/10 4/1"), "%R "), "11:45 a 2, 12:00 a 1");
    assert!(decode("wet", "30/10 4/1").problems[0].reason.contains("EditClass is not like"));
}

/// The payload is one that Readout would know by its content, and decode with no scale.
#[test]
fn a_mistake_in_a_platform_stops_its_values() {
    let sound = Station::new("st: X,AsciiSelfDesc(HG=1)").with_property("a", "scale", "0.01");
    let edited = |from: &str, to: &str| Station { xml: sound.xml.replace(from, to) };
    let converter = "<UnitConverter><Algorithm>none</Algorithm></UnitConverter>";
    let cases = [
        (edited("0.01", "0,01"), r#"sensor 1: scale is "0,01", expected a number"#),
        (edited("ChannelNum>1<", "ChannelNum>one<"), r#"ChannelNum is "one""#),
        (edited("RecordingInterval", "RecordingIntervall"), "is it RecordingInterval?"),
        (edited("goes-self-timed", "goes-selftimed"), "has a GOES MediumType"),
        (edited("<DecodesScript ScriptName='st'/>", ""), "names no DecodesScript"),
        (sound.clone().with("platform", "<Expiration>soon</Expiration>"), "Expiration is"),
        (
            sound.clone().with("a", converter),
            r#"UnitConverter belongs in ScriptSensor, not in "ConfigSensor""#,
        ),
        (
            sound.clone().with("config", "<DataOrder>A</DataOrder>"),
            "DataOrder belongs in DecodesScript",
        ),
        (sound.clone().with("script", "<DataOrder>oldest</DataOrder>"), "expected A, D or U"),
        (
            Station { xml: format!("<Platforms>{}</Platforms>", sound.xml) },
            "Platform belongs in Database",
        ),
        (
            Station { xml: format!("<Database>{}<PlatformSensor/></Database>", sound.xml) },
            "belongs in Platform",
        ),
    ];
    assert_eq!(sound.values("\":HG 4 #15 1057"), "a 10.57");
    for (station, reason) in cases {
        let failure = station.failure("\":HG 4 #15 1057");
        assert!(failure.contains(reason), "{failure}");
    }
}

#[test]
fn a_setting_that_has_no_effect_earns_a_warning() {
    let sound = Station::new("st: F(S,A,1,1)");
    let scale = "<PlatformProperty PropertyName='Scale'>2</PlatformProperty>";
    let cases = [
        (sound.clone().on_medium("goes", "CE00001"), "a GOES address has 8 hex digits"),
        (sound.clone().on_medium("iridium", "30023401"), "an IMEI has 15 digits"),
        (sound.clone().with_property("a", "sacle", "2"), "is it scale?"),
        (sound.clone().with("platform", scale), "it belongs on a sensor"),
        (sound.clone().with("medium", "<DataOrder>A</DataOrder>"), "it belongs in DecodesScript"),
        (sound.clone().with("a", "<Units>ft</Units>"), r#""Units" is unknown, and is ignored"#),
        (Station::new("st: csv(1,x,7)"), "there is no sensor 7, so its values are dropped"),
    ];
    for (station, warning) in cases {
        let problems = station.load_problems();
        assert!(problems.len() == 1 && problems[0].ends_with(warning), "{problems:?}");
    }
}

#[test]
fn a_file_that_cannot_be_read_may_have_held_the_time_zone() {
    let mut platforms = Platforms::default();
    let undated = Station::new("st: F(S,A,1,1)").on_medium("goes", "CE000002");
    for station in [Station::new("st: F(T,A,4),F(S,A,1,1)"), undated] {
        platforms.add_file("p.xml", station.xml.as_bytes()).unwrap();
    }
    assert_eq!(platforms.cross_check(), []);
    platforms.add_file("site.xml", b"<Site><SiteName>Mill</SiteName><Timezone>EST").unwrap_err();
    let problems = reasons(&platforms.cross_check());
    assert!(
        problems.len() == 1 && problems[0].contains("its time zone may be in a file"),
        "{problems:?}"
    );
}

#[test]
fn media_are_listed_with_their_position_and_schedule() {
    let listed = |latitude: &str, longitude: &str| {
        let station = Station::new("st: X")
            .with(
                "site",
                &format!("<Latitude>{latitude}</Latitude><Longitude>{longitude}</Longitude>"),
            )
            .with("c", "<DataType Standard='SHEF-PE' Code='VB'/>")
            .with(
                "medium",
                "<AssignedTime>00:07:10</AssignedTime><TransmitInterval>01:00</TransmitInterval>",
            );
        let mut platforms = Platforms::default();
        platforms.add_file("p.xml", station.xml.as_bytes()).unwrap();
        platforms.decodes_media().next().unwrap()
    };
    let medium = listed("", "");
    assert_eq!(
        (medium.channel, medium.assigned_time, medium.interval),
        (Some(1), Some(430), Some(3600))
    );
    assert_eq!((&*medium.name, medium.battery_sensor.as_deref()), ("Mill", Some("c")));
    for (latitude, longitude, expected) in [
        ("35.5", "-86.25", Some((35.5, -86.25))),
        ("35 30 00 N", "086 15 00 W", Some((35.5, -86.25))),
        ("S 35°30'00\"", "E 86*15'", Some((-35.5, 86.25))),
        ("35 30 00", "86 15 00", None),
        ("95", "10", None),
    ] {
        let position = listed(latitude, longitude).position;
        assert_eq!(position.map(|at| (at.latitude.to_f64(), at.longitude.to_f64())), expected);
    }
}

#[test]
fn platforms_share_only_what_is_the_same_in_them() {
    let usual = converting("linear", &["2", "0"]).on_medium("goes", "CE000002").xml;
    for (from, to, expected) in [
        ("", "", "a 14 feet"),
        ("<B>0<", "<B>1<", "a 15 feet"),
        ("<A>2<", "<A>2.5<", "a 17.5 feet"),
        ("feet", "m", "a 14 m"),
        (">a<", ">z<", "z 14 feet"),
        // Sensor 1 of the same script is now the second in the list.
        ("ConfigSensor SensorNumber='2'", "ConfigSensor SensorNumber='0'", "a 14 feet"),
    ] {
        let own = usual.replace("CE000002", "CE000001").replacen(from, to, 1);
        assert_eq!(show(&load(&[&usual, &own]).0.decode(&goes(SENT, "7")), ""), expected);
    }
}

#[test]
fn an_export_of_like_platforms_takes_little_memory() {
    let platform = |n: u32| {
        converting("linear", &["0.01", &n.to_string()]).on_medium("goes", &format!("CE{n:06X}")).xml
    };
    let text = format!("<Database>{}</Database>", String::from_iter((0..500).map(platform)));
    let mut platforms = Platforms::default();
    let used = allocation_counter::measure(|| {
        assert_eq!(platforms.add_file("a.xml", text.as_bytes()), Ok(vec![]));
    });
    assert!(used.bytes_max < 500 * 1400, "{}", used.bytes_max);
}
