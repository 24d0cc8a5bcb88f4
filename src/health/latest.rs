//! A station's newest values, and its battery among them.

use readout_decode::{Field, Name, Number, Quality, Record, Value};
use readout_proto::Timestamp;

use crate::stations::{Place, Station};

/// Below this a 12-volt battery needs a visit.
pub(crate) const LOW_VOLTS: f64 = 11.0;
const MAX_VOLTS: f64 = 20.0;
const MAX_SENSORS: usize = 3;
const LEVELS: [&str; 7] = ["hg", "hp", "ht", "stage", "level", "elev", "pool"];

#[derive(Debug, Clone)]
pub(crate) struct Reading {
    pub name: Name,
    pub value: Number,
    pub unit: Name,
    pub time: Timestamp,
    rank: SensorRank,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Latest {
    /// As the values have them.
    pub name: Name,
    pub place: Option<Place>,
    /// Of the first sensors, without the battery.
    pub readings: Vec<Reading>,
    pub battery: Option<(Timestamp, Number)>,
}

/// Orders sensors as the settings do, or else as the message does, with the battery last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SensorRank {
    pub is_battery: bool,
    in_settings: u16,
    in_message: u32,
    /// Stored values have no order, and a level is what most people look for.
    is_no_level: bool,
}

impl SensorRank {
    pub fn of(field: &Field, station: Option<&Station>) -> Self {
        let sensors = station.map_or(&[][..], |station| &station.sensors);
        let listed = sensors.iter().enumerate().find(|(_, (name, _))| *name == field.name);
        Self {
            is_battery: listed.is_some_and(|(_, (_, is_battery))| *is_battery) || is_battery(field),
            in_settings: listed.map_or(u16::MAX, |(index, _)| index as u16),
            in_message: field.source.as_ref().map_or(u32::MAX, |bytes| bytes.start),
            is_no_level: !LEVELS
                .iter()
                .any(|level| field.name.to_ascii_lowercase().starts_with(level)),
        }
    }
}

fn is_battery(field: &Field) -> bool {
    let name = field.name.to_ascii_lowercase();
    let code = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_named = ["vb", "bl", "yb", "bv", "vbat", "volt", "volts"].contains(&code);
    let is_in_volts = field.unit.is_empty() || field.unit.starts_with(['V', 'v']);
    (is_named || name.contains("batt")) && is_in_volts
}

impl Latest {
    /// Records may come in any order.
    pub fn add(&mut self, record: &Record, station: Option<&Station>) {
        if !record.station.is_empty() {
            self.name = record.station.clone();
        }
        self.place = record.position.and_then(Place::of).or(self.place);
        let Some(time) = record.time.filter(|_| record.depth.is_none()) else { return };
        for field in &record.fields {
            let Value::Number(value) = field.value else { continue };
            let rank = SensorRank::of(field, station);
            if !rank.is_battery {
                if field.quality == Quality::Good {
                    let (name, unit) = (field.name.clone(), field.unit.clone());
                    self.note(Reading { name, value, unit, time, rank });
                }
                continue;
            }
            // A flat battery may well be outside its sensor's limits.
            let is_sound = matches!(field.quality, Quality::Good | Quality::OutOfLimits)
                && value.to_f64() > 0.0
                && value.to_f64() <= MAX_VOLTS;
            if is_sound && self.battery.is_none_or(|(known, _)| time >= known) {
                self.battery = Some((time, value));
            }
        }
    }

    fn note(&mut self, new: Reading) {
        match self.readings.iter_mut().find(|known| known.name == new.name) {
            Some(known) if known.time <= new.time => *known = Reading { rank: known.rank, ..new },
            Some(_) => {}
            None => {
                let place = self.readings.partition_point(|known| known.rank <= new.rank);
                if place < MAX_SENSORS {
                    self.readings.truncate(MAX_SENSORS - 1);
                    self.readings.reserve_exact(1);
                    self.readings.insert(place, new);
                }
            }
        }
    }

    pub fn volts(&self) -> Option<Number> {
        self.battery.map(|(_, volts)| volts)
    }

    /// Cut to hundredths and not rounded, so that a low battery never reads as [`LOW_VOLTS`].
    pub fn volts_to_show(&self) -> Option<Number> {
        let (mut digits, mut decimals) = self.volts()?.to_parts();
        while decimals > 2 {
            (digits, decimals) = (digits / 10, decimals - 1);
        }
        Number::from_parts(digits, decimals)
    }

    pub fn is_battery_low(&self) -> bool {
        self.volts().is_some_and(|volts| volts.to_f64() < LOW_VOLTS)
    }
}
