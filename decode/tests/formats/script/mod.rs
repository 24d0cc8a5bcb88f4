//! The DECODES interpreter, driven as a user would: through XML files and whole messages.

mod corpus;
mod functions;
mod language;
mod robustness;
mod settings;
mod times;

use std::sync::Arc;

use readout_decode::{Decoded, Decoder, Platforms, Problem, Quality};
use readout_proto::Message;
use readout_proto::xml::escape;

use crate::goes_support::goes;

/// 2024-03-10 17:04:54 UTC.
const SENT: &str = "24070170454";

/// A platform whose sensors `a`, `b` and `c`, numbers 1 to 3, record every 15 minutes.
#[derive(Clone)]
struct Station {
    xml: String,
}

impl Station {
    /// `script` has one `label: statement` on each line.
    fn new(script: &str) -> Self {
        let sensors = ["a", "b", "c"].iter().zip(1..).map(|(name, number)| {
            format!(
                "<ConfigSensor SensorNumber='{number}'><SensorName>{name}</SensorName><!--{name}-->\
                 <RecordingMode>F</RecordingMode><RecordingInterval>00:15</RecordingInterval>\
                 </ConfigSensor>"
            )
        });
        Self::with_sensors(script, &sensors.collect::<String>())
    }

    fn with_sensors(script: &str, sensors: &str) -> Self {
        let statements = script.lines().filter_map(|line| line.split_once(':'));
        let statements: String = statements
            .map(|(label, text)| {
                format!(
                    "<FormatStatement Label='{}'>{}</FormatStatement>\n",
                    label.trim(),
                    escape(text)
                )
            })
            .collect();
        let xml = format!(
            "<Platform><!--platform--><Site><SiteName NameType='local'>Mill</SiteName><!--site--></Site>\n\
             <PlatformConfig ConfigName='mill'><!--config-->{sensors}\
             <DecodesScript ScriptName='ST'><!--script-->\n{statements}</DecodesScript></PlatformConfig>\
             <TransportMedium MediumType='goes-self-timed' MediumId='CE000001'><!--medium-->\
             <DecodesScript ScriptName='st'/><ChannelNum>1</ChannelNum></TransportMedium></Platform>"
        );
        Self { xml }
    }

    /// Adds XML at the start of a sensor, or of `platform`, `site`, `config`, `script` or `medium`.
    fn with(self, place: &str, xml: &str) -> Self {
        let mark = format!("<!--{place}-->");
        assert!(self.xml.contains(&mark));
        Self { xml: self.xml.replace(&mark, &format!("{xml}{mark}")) }
    }

    fn oldest_first(self) -> Self {
        self.with("script", "<DataOrder>A</DataOrder>")
    }

    fn with_property(self, sensor: &str, name: &str, value: &str) -> Self {
        let tag = "ConfigSensorProperty";
        self.with(sensor, &format!("<{tag} PropertyName='{name}'>{value}</{tag}>"))
    }

    fn on_medium(self, kind: &str, id: &str) -> Self {
        Self { xml: self.xml.replace("goes-self-timed", kind).replace("CE000001", id) }
    }

    fn load_problems(&self) -> Vec<String> {
        reasons(&load(&[&self.xml]).1)
    }

    fn decode_message(&self, message: &Message) -> Decoded {
        load(&[&self.xml]).0.decode(message)
    }

    fn decode(&self, data: impl AsRef<[u8]>) -> Decoded {
        self.decode_message(&goes(SENT, data))
    }

    /// As `name value` in time order, with any quality but good added.
    #[track_caller]
    fn values(&self, data: impl AsRef<[u8]>) -> String {
        show(&self.decode(data), "")
    }

    /// The same with the day of the month and the time in front.
    #[track_caller]
    fn timed(&self, data: impl AsRef<[u8]>) -> String {
        show(&self.decode(data), "%d %H:%M ")
    }

    #[track_caller]
    fn dated(&self, sent: &str, data: &str) -> String {
        show(&self.decode_message(&goes(sent, data)), "%F %T ")
    }

    #[track_caller]
    fn failure(&self, data: &str) -> String {
        let decoded = self.decode(data);
        assert_eq!(decoded.records, []);
        reasons(&decoded.problems).join("; ")
    }
}

fn load(files: &[impl AsRef<[u8]>]) -> (Decoder, Vec<Problem>) {
    let mut platforms = Platforms::default();
    let problems = files.iter().map(|file| platforms.add_file("p.xml", file.as_ref()).unwrap());
    let problems = problems.flatten().collect();
    (Decoder::new(Arc::new(platforms)), problems)
}

fn reasons(problems: &[Problem]) -> Vec<String> {
    problems.iter().map(Problem::to_string).collect()
}

#[track_caller]
fn show(decoded: &Decoded, time_format: &str) -> String {
    assert_eq!(decoded.problems, []);
    list(decoded, time_format)
}

fn list(decoded: &Decoded, time_format: &str) -> String {
    let rows = decoded.records.iter().flat_map(|record| {
        let time = record.time.unwrap().strftime(time_format).to_string();
        record.fields.iter().map(move |field| {
            let quality = if field.quality == Quality::Good { "" } else { field.quality.as_str() };
            let words =
                [field.name.as_str(), &field.value.to_string(), &field.unit, quality].join(" ");
            time.clone()
                + &words.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
        })
    });
    rows.collect::<Vec<_>>().join(", ")
}
