//! Crosses every key with every format. A key must change what comes out, or be reported.

use std::sync::Arc;

use readout_decode::{Decoded, Decoder, Format, Origin, Platforms, Problem, Value};

use crate::no_panic::examples;

/// Where two settings are given, one may be what the format does anyway.
const PLATFORM_KEYS: &[&str] = &[
    "name = 'Elsewhere'",
    "latitude = 1\nlongitude = 2",
    "channel = 5",
    "group = 3",
    "draft = true",
    "time-zone = '-03:00'",
    "interleaved = true | interleaved = false",
    "skip = 2",
    "separators = 'E'",
    "append = ['battery']",
    "leading = [{ name = 'l', width = 3 }]",
    "trailing = [{ name = 't', width = 3 }]",
    "options = { colour = 1 }",
];
/// These are tried on a sensor, and as the platform's default.
const SHARED_KEYS: &[&str] = &[
    "count = 7",
    "interval = '7m'",
    "phase = '1m'",
    "delay = '20m'",
    "order = 'oldest-first' | order = 'newest-first'",
    "number = 'unsigned'",
    "signed = false",
    "width = 2",
    "bits = 9",
    "unit = 'furlong'",
    "scale = 3\noffset = 1",
    "offset = 1",
    "min = 1e300",
    "max = -1e300",
    "missing = [FIRST]",
];
const SENSOR_KEYS: &[&str] = &["label = 'other'", "skip = true", "time = 'age'", "rows = [2]"];

/// The settings that a format needs, its sensors' names, and a payload whose first value is negative.
fn gauge_sample(format: &str) -> Option<(&'static str, &'static str, Vec<u8>)> {
    const ROWS: &str = "count = 2\ninterval = '15m'";
    const SPACING: &str = "interval = '15m'\norder = 'newest-first'";
    const LABELLED: &[u8] = b":a 4 #15 -1 2 :b 4 #15 3 4";
    let (settings, names, payload): (_, _, &[u8]) = match format {
        "sutron-iridium" => ("", "a b", &[b"0,N=Mill:", LABELLED].concat()),
        "sutron-shef" => ("", "a b", LABELLED),
        "sutron-b" => (ROWS, "a b", b"B1D???@@B@@C@@D"),
        "sutron-c" => ("", "a", b"C1+A@A@@@O???@@B."),
        "sutron-d" => (ROWS, "a b", b"D1@A@@???@@B@@C@@D"),
        "sutron-csv" => ("", "a", b"01/01/2021,00:00:00,a,-1"),
        "sutron-mis" => ("", "a", b"<STATION>M</STATION><SENSOR>a</SENSOR><DATEFORMAT>YYMMDD</DATEFORMAT>\n210101;000000;-1"),
        "sutron-ascii-column" => ("interval = '15m'", "a b", b"-1 3\n2 4"),
        "sutron-ascii-sensor" => (SPACING, "a", b"010570F2 001000053\n0250 0251"),
        "numbered-ascii" => (SPACING, "1", b"<20210101 0000;1#-1,2>"),
        "ott" => ("", "a", b"OT11662774640 15 002 -1 2"),
        "waterlog" => (ROWS, "a b", b"BST???@@B@@C@@D"),
        "packed-table" => (ROWS, "a b", b"???@@B@@C@@D"),
        "text-table" => (ROWS, "a b", b"-1E0 2 3 4"),
        "binary-table" => {
            ("count = 2\ninterval = '15m'\nnumber = 'i8'", "a b", b"\xFF\x02\x03\x04")
        }
        "goes-hdr" => {
            let packet = [&[LABELLED.len() as u8 - 1], LABELLED].concat();
            let crc = crc::Crc::<u16>::new(&crc::CRC_16_XMODEM).checksum(&packet);
            ("", "a b", &[&[0x40], &packet[..], &crc.to_be_bytes()].concat())
        }
        "rcn" => ("", "status", b"BD01 00C0FFEE 942FF800 AA1C55A1 60BB517F 12345678"),
        _ => return None,
    };
    Some((settings, names, payload.to_vec()))
}

fn outcome(text: &str, payload: &[u8]) -> (Vec<Problem>, Decoded) {
    let (mut platforms, mut decoded) = (Platforms::default(), Decoded::default());
    let problems = platforms.add_file("a.toml", text.as_bytes()).unwrap();
    let mut origin = Origin::default();
    origin.platform = Some("CE000001");
    origin.transmitted = "2021-01-01T00:04:10Z".parse().ok();
    origin.file_name = Some("buoy}2005-07-01T00h00Z.raw");
    drop(Decoder::new(Arc::new(platforms)).decode_file(&mut &*payload, origin, &mut decoded));
    (problems, decoded)
}

/// The name and value of the first good number, or of the first good field with this name.
fn first_number(decoded: &Decoded, name: Option<&str>) -> Option<(String, String)> {
    let mut fields = decoded.records.iter().flat_map(|record| &record.fields);
    let field = fields.find(|field| {
        field.quality.as_str() == "good"
            && name.map_or(matches!(field.value, Value::Number(_)), |name| field.name == name)
    })?;
    Some((field.name.to_string(), field.value.to_string()))
}

#[test]
fn every_key_is_honoured_or_reported_in_every_format() {
    let (examples, mut ignored) = (examples(), vec![]);
    for format in Format::all().map(Format::name) {
        let bare = format!("[[platform]]\nid = 'CE000001'\nformat = '{format}'");
        let gauge =
            gauge_sample(format).map(|(base, names, payload)| (base, names.into(), payload));
        let sample = gauge.or_else(|| {
            let named =
                |it: &Vec<u8>| Some(("", first_number(&outcome(&bare, it).1, None)?.0, it.clone()));
            examples.iter().find_map(named)
        });
        let (base, names, payload) = sample.unwrap_or_else(|| panic!("{format} has no example"));
        let (first, second) =
            names.split_once(' ').map_or((&*names, None), |it| (it.0, Some(it.1)));
        let second = second.map(|name| format!("{{ name = '{name}' }}")).unwrap_or_default();
        let decode = |platform: &str, sensor: &str| {
            let sensor = sensor.replace('\n', ",");
            let sensors = format!("sensors = [{{ name = '{first}', {sensor} }}, {second}]");
            outcome(
                &format!(
                    "[template.base]\n{base}\n{bare}\ntemplate = 'base'\n{sensors}\n{platform}"
                ),
                &payload,
            )
        };
        let plain = decode("", "");
        assert_eq!(plain.0, [], "{format}");
        let (_, value) =
            first_number(&plain.1, Some(first)).unwrap_or_else(|| panic!("{format}: {plain:?}"));
        let on_platform = PLATFORM_KEYS.iter().chain(SHARED_KEYS).map(|keys| (keys, true));
        for (keys, is_on_platform) in
            on_platform.chain(SHARED_KEYS.iter().chain(SENSOR_KEYS).map(|keys| (keys, false)))
        {
            // A record's own position wins. The station's is still in `Platforms::entries`.
            if keys.starts_with("latitude")
                && plain.1.records.iter().all(|it| it.position.is_some())
            {
                continue;
            }
            let has_effect = keys
                .replace("FIRST", &value)
                .split(" | ")
                .any(|key| plain != if is_on_platform { decode(key, "") } else { decode("", key) });
            ignored.extend((!has_effect).then(|| format!("{format}: {keys}")));
        }
    }
    assert_eq!(ignored, [""; 0]);
}
