//! `Platform` elements with their sites and transport media.

use std::sync::Arc;

use jiff::civil::DateTime;
use readout_proto::PlatformId;
use readout_proto::text::{is_true, quote};
use readout_proto::xml::Element;
use smol_str::format_smolstr;

use super::config::Config;
use super::pool::Pool;
use crate::script::elements::{Place, Properties, Site, SortedMap, one_line, structure};
use crate::script::time::{Zone, parse_duration};
use crate::{Name, Problem};

/// One version of one station.
#[derive(Debug)]
pub(crate) struct Platform {
    pub name: Name,
    /// File, line and name, to begin a problem with.
    pub place: String,
    /// Unix seconds; `i64::MAX` for the current version.
    pub expiration: i64,
    pub is_production: bool,
    pub site: Site,
    pub config: ConfigSource,
    pub properties: Properties,
    /// By sensor number: the sensor's own site, and its properties.
    pub sensors: SortedMap<u32, (Option<Box<Site>>, Properties)>,
}

#[derive(Debug)]
pub(crate) enum ConfigSource {
    Own(Result<Arc<Config>, Problem>),
    /// Defined in another element or file.
    Named(String),
    None,
}

/// Each kind has ids of its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum MediumKind {
    Goes,
    Iridium,
    Shef,
    /// Logger files, polled stations and the rest.
    Other,
}

#[derive(Debug)]
pub(crate) struct Medium {
    pub id: PlatformId,
    pub kind: MediumKind,
    /// `None` matches every channel.
    pub channel: Option<u16>,
    /// Empty if it names none.
    pub script: Name,
    pub is_random: bool,
    /// `AssignedTime`, `TransmitInterval` and `TransmitWindow`, in seconds.
    pub schedule: [Option<u32>; 3],
    /// Seconds.
    pub adjustment: i64,
    /// Empty means UTC, whatever the site's zone.
    pub zone: Option<Name>,
    pub equipment: Properties,
}

impl ConfigSource {
    /// A configuration that is elsewhere or was refused may have some.
    pub fn has_scripts(&self) -> bool {
        match self {
            Self::Own(config) => config.as_ref().map_or(true, |config| config.has_scripts()),
            Self::Named(name) => !name.is_empty(),
            Self::None => false,
        }
    }
}

impl Platform {
    /// Gives the platform with its media.
    pub fn read(
        element: &Element,
        file: &str,
        pool: &mut Pool,
        problems: &mut Vec<Problem>,
    ) -> Result<(Self, Vec<Medium>), Problem> {
        let site = element.child("Site").map(Site::read).unwrap_or_default();
        let name = match (site.name(), element.text_of("PlatformDesignator")) {
            (Some(site), Some(designator)) => format_smolstr!("{site}-{}", one_line(designator)),
            (site, _) => site.cloned().unwrap_or_default(),
        };
        let place = Place { file, owner: &format!("platform {}", quote(name.as_str())) };
        structure::check(element, place, problems)?;
        let expiration = place.read(element, "Expiration", "MM/dd/yyyy HH:mm:ss", |text| {
            Zone::local(DateTime::strptime("%m/%d/%Y %H:%M:%S", text).ok()?)
        })?;
        let mut sensors = Vec::new();
        for sensor in element.all("PlatformSensor") {
            let site = sensor
                .child("Site")
                .map(|site| Box::new(Site::read(site)))
                .filter(|site| site.name().is_some());
            let properties = Properties::read(sensor, "PlatformSensorProperty");
            sensors.push((place.sensor_number(sensor)?, (site, properties)));
        }
        let config = match element.child("PlatformConfig") {
            Some(config) if !config.children.is_empty() => {
                let config = Config::read(config, place, pool, problems);
                problems.extend(config.as_ref().err().cloned());
                ConfigSource::Own(config)
            }
            Some(config) => {
                ConfigSource::Named(config.attribute("ConfigName").unwrap_or_default().into())
            }
            None => ConfigSource::None,
        };
        let mut media = Vec::new();
        for element in element.all("TransportMedium") {
            media.extend(Medium::read(element, place, problems)?);
        }
        if element.child("TransportMedium").is_none() && config.has_scripts() {
            problems.push(
                place.warning(element.line, "has no TransportMedium, so no message is its own"),
            );
        }
        let mut zones =
            media.iter().filter_map(|medium| medium.zone.as_ref().or(site.zone.as_ref()));
        if let Some(zone) = zones.find(|zone| !zone.is_empty() && Zone::named(zone).is_none()) {
            let cause = format!("time zone {} is unknown, so UTC is used", quote(zone.as_str()));
            problems.push(place.warning(element.line, &cause));
        }
        let platform = Self {
            place: format!("{file}: line {}: {}", element.line, place.owner),
            name,
            expiration: expiration.unwrap_or(i64::MAX),
            is_production: element.text_of("IsProduction").is_some_and(is_true),
            site,
            config,
            properties: Properties::read(element, "PlatformProperty"),
            sensors: sensors.into_iter().collect(),
        };
        Ok((platform, media))
    }
}

impl Medium {
    /// `None` if it has no id.
    fn read(
        element: &Element,
        place: Place<'_>,
        warnings: &mut Vec<Problem>,
    ) -> Result<Option<Self>, Problem> {
        let mut warn = |cause: &str| warnings.push(place.warning(element.line, cause));
        let script =
            element.child("DecodesScript").and_then(|script| script.attribute("ScriptName"));
        let id = element.attribute("MediumId").unwrap_or_default().parse::<PlatformId>();
        let Ok(id) =
            id.inspect_err(|error| warn(&format!("MediumId can match no message: {error}")))
        else {
            return Ok(None);
        };
        let type_name = element.attribute("MediumType").unwrap_or_default().to_ascii_lowercase();
        let is_made_of = |len, is_digit: fn(&u8) -> bool| {
            id.as_str().len() == len && id.as_str().as_bytes().iter().all(is_digit)
        };
        let (kind, mistake) = match &*type_name {
            "goes" | "goes-self-timed" | "goes-random" => {
                let is_address = is_made_of(8, u8::is_ascii_hexdigit);
                (MediumKind::Goes, (!is_address).then_some("a GOES address has 8 hex digits"))
            }
            "iridium" => {
                let is_imei = is_made_of(15, u8::is_ascii_digit);
                (MediumKind::Iridium, (!is_imei).then_some("an IMEI has 15 digits"))
            }
            "shef" => (MediumKind::Shef, None),
            other => {
                let is_misspelt =
                    other.is_empty() || other.starts_with("goes") || other.starts_with("irid");
                let types = "MediumType is not goes, goes-self-timed, goes-random or iridium";
                (MediumKind::Other, is_misspelt.then_some(types))
            }
        };
        if let Some(mistake) = mistake {
            warn(&format!(
                "MediumId {} can match no satellite message: {mistake}",
                quote(id.as_str())
            ));
        }
        let whole =
            |name| place.read(element, name, "a whole number", |text| text.parse::<i32>().ok());
        let channel =
            whole("ChannelNum")?.filter(|&channel| channel > 0 && kind == MediumKind::Goes);
        let seconds = |name| u32::try_from(parse_duration(element.text_of(name)?.as_bytes())?).ok();
        Ok(Some(Self {
            id,
            kind,
            channel: channel.map(|channel| channel.try_into().unwrap_or(u16::MAX)),
            script: script.unwrap_or_default().into(),
            is_random: type_name == "goes-random",
            schedule: ["AssignedTime", "TransmitInterval", "TransmitWindow"].map(seconds),
            adjustment: whole("TimeAdjustment")?.unwrap_or(0).into(),
            zone: element.child("TimeZone").map(|zone| zone.text.as_str().into()),
            equipment: Properties::of_equipment(element),
        }))
    }
}
