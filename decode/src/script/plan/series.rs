//! What is done to one sensor's samples once the script has read them.

use readout_proto::text::{is_true, quote};
use smol_str::format_smolstr;

use crate::script::elements::{Conversion, Properties, Sensor, is_unset, parse_number};
use crate::script::reading::Reading;
use crate::script::settings::{Platform, Script, Shared};
use crate::script::table::Cell;
use crate::script::time::Season;
use crate::{Field, Name, Number, Quality, Value};

#[derive(Debug)]
pub(super) struct Series {
    pub name: Name,
    pub station: Name,
    /// Seconds.
    pub time_offset: i64,
    pub unit: Name,
    converter: Conversion,
    /// From the sensor's properties.
    adjustment: Conversion,
    min: Option<Limit>,
    max: Option<Limit>,
    pub is_omitted: bool,
    ignore_season: Option<Season>,
    process_season: Option<Season>,
}

#[derive(Debug, Clone, Copy)]
struct Limit {
    value: f64,
    replacement: Option<Number>,
}

/// A sensor's properties, of which the platform's beat the configuration's.
pub(super) fn properties<'a>(
    sensor: &'a Sensor,
    platform: &'a Platform,
) -> impl Iterator<Item = &'a Properties> {
    let own = platform.sensors.get(&sensor.number).map(|(_, properties)| properties);
    own.into_iter().chain([&sensor.properties])
}

impl Series {
    pub fn new(
        sensor: &Sensor,
        (platform, script): (&Platform, &Script),
        shared: &Shared,
        warnings: &mut Vec<String>,
    ) -> Result<Self, String> {
        let given = |name: &str| properties(sensor, platform).find_map(|all| all.get(name));
        let text = |name: &str| given(name).filter(|text| !text.is_empty());
        let is_omitted = text("omit").is_some_and(is_true);
        let number = |name: &str| match text(name).filter(|text| !is_omitted && !is_unset(text)) {
            None => Ok(None),
            Some(text) => parse_number(text).map(Some).ok_or_else(|| {
                format!("sensor {}: {name} is {}, expected a number", sensor.number, quote(text))
            }),
        };
        let limit = |[short, long, replacement]: [&str; 3], absolute: Option<Number>| {
            let name = [short, long].into_iter().find(|name| given(name).is_some());
            let (value, replacement) = (name.map_or(Ok(absolute), number)?, number(replacement)?);
            Ok::<_, String>(value.map(|value| Limit { value: value.to_f64(), replacement }))
        };
        let mut season = |property: &str| {
            let name = given(property).or_else(|| platform.properties.get(property));
            let Some(name) = name.filter(|name| !name.is_empty()) else { return Ok(None) };
            let say = |fault: &str| format!("{property} is {}, {fault}", quote(name));
            let season = shared.season(name).map_err(say)?;
            if season.is_none() {
                warnings.push(say("which is not in the Season list, and is ignored"));
            }
            Ok::<_, String>(season.cloned())
        };
        let conversion = script.conversions.get(&sensor.number);
        let (converter, unit) = conversion.map(|it| (**it).clone()).unwrap_or_default();
        let site = platform.sensors.get(&sensor.number).and_then(|(site, _)| site.as_ref());
        Ok(Self {
            name: sensor.name.clone(),
            station: site.and_then(|site| site.name()).unwrap_or(&platform.name).clone(),
            time_offset: number("TimeOffsetSec")?
                .map_or(0, |seconds| (seconds.to_f64() as i32).into()),
            unit: shared.units.spelling(&unit),
            converter,
            adjustment: Conversion::default()
                .plus(number("preoffset")?)
                .times(number("scale")?)
                .plus(number("offset")?),
            min: limit(["min", "minimum", "minReplaceValue"], sensor.min)?,
            max: limit(["max", "maximum", "maxReplaceValue"], sensor.max)?,
            is_omitted,
            ignore_season: season("ignoreSeason")?,
            process_season: season("processSeason")?,
        })
    }

    pub fn is_wanted_at(&self, time: i64) -> bool {
        !self.is_omitted
            && !self.ignore_season.as_ref().is_some_and(|season| season.contains(time))
            && self.process_season.as_ref().is_none_or(|season| season.contains(time))
    }

    /// The sensor's value, converted.
    #[inline(always)]
    pub fn field(&self, reading: &Reading) -> Field {
        let Reading { value, quality } = match &reading.value {
            Value::Number(raw) => self.adjust(self.converter.apply(*raw), reading.quality),
            Value::Text(text) => {
                self.adjust_text(text, reading.quality).unwrap_or_else(|| reading.clone())
            }
            Value::Missing => reading.clone(),
        };
        Field { name: self.name.clone(), value, unit: self.unit.clone(), quality, source: None }
    }

    /// An unconverted figure that goes with the sensor's value.
    pub fn figure(&self, part: &str, reading: &Reading) -> Field {
        let (name, value) = (format_smolstr!("{}{part}", self.name), reading.value.clone());
        Field { name, value, unit: Name::default(), quality: reading.quality, source: None }
    }

    /// As in OpenDCS, text that reads as a number gets all but the converter. `None` if it stays.
    fn adjust_text(&self, text: &str, quality: Quality) -> Option<Reading> {
        let adjusted = self.adjust(Some(Number::parse(text.trim())?), quality);
        (!self.adjustment.is_none() || adjusted.quality != quality).then_some(adjusted)
    }

    #[inline]
    fn limit_passed_by(&self, number: Number) -> Option<&Limit> {
        let min = self.min.as_ref().filter(|min| number.to_f64() < min.value);
        min.or_else(|| self.max.as_ref().filter(|max| number.to_f64() > max.value))
    }

    /// The value as OpenDCS has it: worked out in binary, and missing if it is beyond a limit.
    pub fn cell(&self, reading: &Reading, has_limits: bool) -> (Cell, Quality) {
        let field = self.field(reading);
        let cell = match (&reading.value, &field.value) {
            (Value::Number(raw), Value::Number(_)) => Cell::number(
                self.adjustment.apply_in_binary(self.converter.apply_in_binary(raw.to_f64())),
            ),
            (Value::Text(text), Value::Number(_)) => Number::parse(text.trim())
                .map_or(Cell::Missing, |raw| {
                    Cell::number(self.adjustment.apply_in_binary(raw.to_f64()))
                }),
            _ => Cell::from(&field),
        };
        match field.quality {
            Quality::OutOfLimits if has_limits => (self.beyond_limit(&field), field.quality),
            Quality::OutOfLimits => (cell, Quality::Good),
            quality => (cell, quality),
        }
    }

    /// What stands for a field that is out of limits: its replacement, if that is what it holds.
    pub fn beyond_limit(&self, field: &Field) -> Cell {
        let mut replacements =
            self.min.iter().chain(&self.max).filter_map(|limit| limit.replacement);
        if replacements.any(|number| field.value == number.into()) {
            field.into()
        } else {
            Cell::Missing
        }
    }

    #[inline]
    fn adjust(&self, number: Option<Number>, quality: Quality) -> Reading {
        let Some(number) = number.and_then(|number| self.adjustment.apply(number)) else {
            return Reading::ERROR;
        };
        match self.limit_passed_by(number) {
            Some(limit) => Reading {
                value: limit.replacement.unwrap_or(number).into(),
                quality: Quality::OutOfLimits,
            },
            None => Reading { value: number.into(), quality },
        }
    }
}
