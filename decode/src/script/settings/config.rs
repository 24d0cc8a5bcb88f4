//! `PlatformConfig` elements: sensors and scripts.

use std::sync::Arc;

use readout_proto::text::quote;
use readout_proto::xml::Element;

use super::pool::Pool;
use crate::script::elements::{Conversion, Place, Properties, Sensors, SortedMap, is_ascending};
use crate::script::language::{Program, Statement, compile};
use crate::{Name, Problem};

#[derive(Debug)]
pub(crate) struct Config {
    pub sensors: Arc<Sensors>,
    pub equipment: Properties,
    /// By lower-case name.
    scripts: SortedMap<Name, Result<Arc<Script>, Problem>>,
}

#[derive(Debug)]
pub(crate) struct Script {
    pub program: Arc<Program>,
    pub is_oldest_first: Option<bool>,
    /// By sensor number, with the unit that results.
    pub conversions: SortedMap<u32, Arc<(Conversion, Name)>>,
}

impl Config {
    /// A script that cannot be used is added to `problems`, and costs the other scripts nothing.
    pub fn read(
        element: &Element,
        place: Place<'_>,
        pool: &mut Pool,
        problems: &mut Vec<Problem>,
    ) -> Result<Arc<Self>, Problem> {
        let sensors = pool.sensors(Sensors::read(element, place)?);
        let mut scripts = Vec::new();
        for element in element.all("DecodesScript") {
            let name = element.attribute("ScriptName").unwrap_or_default();
            let place =
                Place { owner: &format!("{}: script {}", place.owner, quote(name)), ..place };
            let script = Script::read(element, &sensors, place, pool, problems).map(Arc::new);
            problems.extend(script.as_ref().err().cloned());
            scripts.push((name.to_ascii_lowercase().into(), script));
        }
        let scripts = scripts.into_iter().collect();
        Ok(Arc::new(Self { sensors, equipment: Properties::of_equipment(element), scripts }))
    }

    pub fn has_scripts(&self) -> bool {
        !self.scripts.entries().is_empty()
    }

    pub fn script(&self, name: &str) -> Option<Result<Arc<Script>, Problem>> {
        self.scripts.get(&name.to_ascii_lowercase().into()).cloned()
    }
}

impl Script {
    fn read(
        element: &Element,
        sensors: &Arc<Sensors>,
        place: Place<'_>,
        pool: &mut Pool,
        problems: &mut Vec<Problem>,
    ) -> Result<Self, Problem> {
        let statements = element.all("FormatStatement").map(|statement| Statement {
            label: statement.attribute("Label").unwrap_or_default(),
            text: &statement.text,
            line: statement.line,
        });
        let (statements, mut warnings) = (Vec::from_iter(statements), Vec::new());
        let program = compile(&statements, sensors, &mut warnings);
        problems.extend(warnings.iter().map(|warning| place.warning(warning.line, &warning.text)));
        let program = program.map_err(|error| place.error(error.line, &error.text))?;
        let mut conversions = Vec::new();
        for sensor in element.all("ScriptSensor") {
            let Some(converter) = sensor.child("UnitConverter") else { continue };
            let unit = converter.attribute("ToUnitsAbbr").unwrap_or_default().into();
            let conversion = Conversion::read(converter, place)?;
            conversions.push((place.sensor_number(sensor)?, pool.conversion(conversion, unit)));
        }
        let order = place.read(element, "DataOrder", "A, D or U", |order| {
            order.starts_with(['A', 'D', 'U', 'a', 'd', 'u']).then(|| is_ascending(order))
        })?;
        Ok(Self {
            program: pool.program(&statements, sensors, program),
            is_oldest_first: order.flatten(),
            conversions: conversions.into_iter().collect(),
        })
    }
}
