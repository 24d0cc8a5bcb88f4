//! DECODES scripts and platform files: a statement or a whole file, then a NUL, then a message's data.
#![no_main]

use std::sync::Arc;

use readout::decode::{Decoder, Platforms};
use readout::proto::{Message, xml};

const BEFORE: &str = "<Platform><TransportMedium MediumType='goes' MediumId='CE3E13BC'><ChannelNum>49</ChannelNum>\
    <DecodesScript ScriptName='ST'/></TransportMedium><PlatformConfig ConfigName='c'>\
    <ConfigSensor SensorNumber='1'><SensorName>a</SensorName><RecordingMode>F</RecordingMode>\
    <DataType Standard='SHEF-PE' Code='HG'/></ConfigSensor><DecodesScript ScriptName='ST'>";
const AFTER: &str = "<ScriptSensor SensorNumber='1'/></DecodesScript></PlatformConfig></Platform>";

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (text, data) =
        input.split_at(input.iter().position(|&byte| byte == 0).unwrap_or(input.len()));
    let statements = String::from_utf8_lossy(text).into_owned();
    let statements = statements.lines().zip(["a", "b", "c", "error"]);
    let statements = statements.map(|(line, label)| {
        format!("<FormatStatement Label='{label}'>{}</FormatStatement>", xml::escape(line))
    });
    let wrapped = format!("{BEFORE}{}{AFTER}", statements.collect::<String>());
    let data = data.get(1..).unwrap_or_default();
    let header = format!("CE3E13BC26354120000G45+0NN049EXE{:05}", data.len());
    for file in [wrapped.as_bytes(), text] {
        let mut platforms = Platforms::default();
        if let (Ok(_), Ok(message)) =
            (platforms.add_file("fuzz", file), Message::goes([header.as_bytes(), data].concat()))
        {
            Decoder::new(Arc::new(platforms)).decode(&message);
        }
    }
});
