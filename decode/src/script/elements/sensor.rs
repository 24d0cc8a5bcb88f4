//! `ConfigSensor` elements.

use std::collections::{BTreeMap, HashSet};

use readout_proto::time::digits;
use readout_proto::xml::Element;
use smol_str::format_smolstr;

use super::data_type::DataType;
use super::place::{Place, one_line, parse_number};
use super::properties::Properties;
use super::sorted_map::SortedMap;
use crate::script::time::parse_duration;
use crate::{Name, Number, Problem};

const MAX_SENSORS: usize = 2000;

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Sensor {
    pub number: u32,
    /// No other sensor of the configuration has it.
    pub name: Name,
    /// `F` for a fixed interval, `V` for none, and anything else if that is not known.
    pub mode: u8,
    /// Seconds. It dates samples only in mode `F`.
    pub interval: i64,
    /// Seconds after midnight.
    pub first_sample: i64,
    pub min: Option<Number>,
    pub max: Option<Number>,
    pub data_types: Box<[DataType]>,
    pub properties: Properties,
}

/// A configuration's sensors in number order. Everything else names one by its index here.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Sensors {
    pub all: Box<[Sensor]>,
    /// Each upper-case `STANDARD:CODE` with its first sensor.
    codes: SortedMap<Name, usize>,
}

impl Sensors {
    pub fn read(config: &Element, place: Place<'_>) -> Result<Self, Problem> {
        let mut by_number = BTreeMap::new();
        for element in config.all("ConfigSensor") {
            by_number.insert(place.sensor_number(element)?, element);
        }
        if by_number.len() > MAX_SENSORS {
            return Err(place.error(config.line, &format!("has over {MAX_SENSORS} sensors")));
        }
        let (mut all, mut codes, mut names) = (Vec::new(), Vec::new(), HashSet::new());
        for (index, (number, element)) in by_number.into_iter().enumerate() {
            let mut sensor = Sensor::read(number, element, place)?;
            // Readings are stored by name, so two sensors must not share one.
            while !names.insert(sensor.name.clone()) {
                sensor.name = format_smolstr!("{}#{number}", sensor.name);
            }
            codes.extend(sensor.data_types.iter().map(|data_type| (data_type.key(), index)));
            all.push(sensor);
        }
        Ok(Self { all: all.into(), codes: codes.into_iter().rev().collect() })
    }

    pub fn with_number(&self, number: u32) -> Option<usize> {
        self.all.binary_search_by_key(&number, |sensor| sensor.number).ok()
    }

    /// The sensor that a script's argument names.
    pub fn numbered(&self, text: &[u8]) -> Option<usize> {
        self.with_number(digits(text.trim_ascii())?)
    }

    pub fn with_code(&self, standard: &str, code: &[u8]) -> Option<usize> {
        self.codes.get(&DataType::new(standard, std::str::from_utf8(code).ok()?).key()).copied()
    }

    /// The first sensor with a code that begins with this letter.
    pub fn with_initial(&self, standard: &str, letter: u8) -> Option<&Sensor> {
        let start = DataType::new(standard, char::from(letter).encode_utf8(&mut [0; 4])).key();
        let codes = self.codes.entries_from(&start).iter();
        self.all.get(codes.take_while(|code| code.0.starts_with(&*start)).map(|code| code.1).min()?)
    }
}

impl Sensor {
    fn read(number: u32, element: &Element, place: Place<'_>) -> Result<Self, Problem> {
        let duration = |name: &str| {
            place.read(element, name, "HH:MM or HH:MM:SS", |text| parse_duration(text.as_bytes()))
        };
        let mode = element.child("RecordingMode").map_or("U", |mode| &mode.text);
        let mode = mode.bytes().next().unwrap_or(b'F').to_ascii_uppercase();
        let interval = duration("RecordingInterval");
        let name = element.text_of("SensorName").unwrap_or_default();
        Ok(Self {
            number,
            name: if name.is_empty() { format_smolstr!("sensor#{number}") } else { one_line(name) },
            mode,
            interval: if mode == b'F' { interval? } else { interval.unwrap_or(None) }
                .unwrap_or(3600),
            first_sample: duration("TimeOfFirstSample")?.unwrap_or(0),
            min: place.read(element, "AbsoluteMin", "a number", parse_number)?,
            max: place.read(element, "AbsoluteMax", "a number", parse_number)?,
            data_types: DataType::all_in(element).collect(),
            properties: Properties::read(element, "ConfigSensorProperty"),
        })
    }
}
