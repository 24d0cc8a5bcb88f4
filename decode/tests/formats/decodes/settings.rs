//! Conversions, sensor properties, and the choice of platform, medium and script.

use readout_decode::Format;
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
