//! A `[[platform]]` or a template as it is written, and the settings that it comes to.

use std::collections::{BTreeMap, HashSet};

use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::TimeZone;
use readout_proto::PlatformId;
use readout_proto::text::quote;
use serde::de::{Error, IntoDeserializer};
use serde::{Deserialize, Deserializer};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::chunks::Chunk;
use super::entry::PlatformEntry;
use super::meanings::Meanings;
use crate::model::time_and_place::position;
use crate::settings::{Appended, Count, Keys, MAX_COLUMNS, Platform, Sensor, TimeColumn, number};
use crate::{Format, Number, Problem};

type Columns = Option<Vec<Spanned<Sensor>>>;
/// An offset in the chunk, and what is wrong there.
type Mistake = (usize, String);

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[serde(expecting = "a [[platform]] table")]
pub(super) struct Written {
    #[serde(deserialize_with = "id")]
    id: Option<PlatformId>,
    pub template: Option<String>,
    name: Option<String>,
    #[serde(deserialize_with = "number")]
    latitude: Option<Number>,
    #[serde(deserialize_with = "number")]
    longitude: Option<Number>,
    channel: Option<u16>,
    group: Option<u8>,
    #[serde(deserialize_with = "format")]
    format: Option<&'static Format>,
    draft: Option<bool>,
    #[serde(deserialize_with = "time_zone")]
    time_zone: Option<TimeZone>,
    interleaved: Option<bool>,
    skip: Option<u16>,
    separators: Option<String>,
    append: Option<Vec<Appended>>,
    leading: Columns,
    #[serde(alias = "sensor")]
    sensors: Columns,
    trailing: Columns,
    options: BTreeMap<String, toml::Value>,
    /// The keys of [`Sensor::DEFAULTS`], if it has any.
    #[serde(skip)]
    defaults: Option<Sensor>,
    #[serde(skip)]
    at: usize,
}

impl Written {
    pub fn read(table: Spanned<DeValue<'_>>, chunk: &Chunk<'_>) -> Result<Self, Problem> {
        let span = table.span();
        let (mut own, mut defaults) = (table.into_inner(), DeTable::new());
        if let DeValue::Table(own) = &mut own {
            defaults.extend(Sensor::DEFAULTS.into_iter().filter_map(|key| own.remove_entry(key)));
        }
        let input = |value| Spanned::new(span.clone(), value).into_deserializer();
        let error = |error| chunk.error(&error, span.start);
        let written = Self::deserialize(input(own)).map_err(error)?;
        let defaults =
            (!defaults.is_empty()).then(|| Sensor::deserialize(input(DeValue::Table(defaults))));
        Ok(Self { defaults: defaults.transpose().map_err(error)?, at: span.start, ..written })
    }

    pub fn check_as_template(&self) -> Result<(), &'static str> {
        let lists = [&self.leading, &self.sensors, &self.trailing];
        if self.id.is_some() || self.template.is_some() {
            Err("a template has no `id` and no `template`")
        } else if lists.into_iter().flatten().any(|list| list.len() > MAX_COLUMNS) {
            Err("the template has more sensors than a platform may")
        } else {
            Ok(())
        }
    }

    /// Its own keys, and for the rest those of `template`.
    pub fn or(self, template: &Self) -> Self {
        // The template may stand in another chunk, so its mistakes are put on this table's line.
        let moved =
            |column: &Spanned<Sensor>| Spanned::new(self.at..self.at, column.get_ref().clone());
        let columns = |own: Columns, theirs: &Columns| {
            own.or_else(|| theirs.as_ref().map(|list| list.iter().map(moved).collect()))
        };
        Self {
            name: self.name.or_else(|| template.name.clone()),
            latitude: self.latitude.or(template.latitude),
            longitude: self.longitude.or(template.longitude),
            channel: self.channel.or(template.channel),
            group: self.group.or(template.group),
            format: self.format.or(template.format),
            draft: self.draft.or(template.draft),
            time_zone: self.time_zone.or_else(|| template.time_zone.clone()),
            interleaved: self.interleaved.or(template.interleaved),
            skip: self.skip.or(template.skip),
            separators: self.separators.or_else(|| template.separators.clone()),
            append: self.append.or_else(|| template.append.clone()),
            leading: columns(self.leading, &template.leading),
            sensors: columns(self.sensors, &template.sensors),
            trailing: columns(self.trailing, &template.trailing),
            options: template.options.clone().into_iter().chain(self.options).collect(),
            defaults: match (self.defaults, &template.defaults) {
                (Some(own), Some(theirs)) => Some(own.or(theirs)),
                (own, theirs) => own.or_else(|| theirs.clone()),
            },
            ..self
        }
    }

    /// Fails if the keys cannot work together.
    pub fn into_entry(mut self) -> Result<PlatformEntry, Mistake> {
        let at = self.at;
        let here = |cause: &str| (at, cause.to_owned());
        let id = self.id.take().ok_or_else(|| here("missing field `id`"))?;
        let position = match (self.latitude, self.longitude) {
            (None, None) => None,
            (Some(north), Some(east)) => Some(position(north, east).map_err(|it| here(&it))?),
            _ => return Err(here("`latitude` and `longitude` go together")),
        };
        if self.group.is_some_and(|group| !(1..=4).contains(&group)) {
            return Err(here("`group` is 1 to 4"));
        } else if self.channel.is_some_and(|channel| !(1..=999).contains(&channel)) {
            return Err(here("`channel` is 1 to 999"));
        } else if self.separators.as_ref().is_some_and(|it| !it.bytes().all(may_separate)) {
            return Err(here("`separators` must be ASCII, and no digit, point or minus sign"));
        }
        self.defaults.iter().try_for_each(Sensor::check).map_err(here)?;
        let keys = self.keys();
        let [leading, sensors, trailing] = self.columns()?;
        // A scale is for the sensors that are listed: others in the message need not share it.
        let unlisted =
            self.defaults.map(|it| if sensors.is_empty() { it } else { it.without_scale() });
        let settings = Platform {
            name: self.name.unwrap_or_default().into(),
            position,
            is_draft: self.draft.unwrap_or(false),
            sensors: sensors.into(),
            leading,
            trailing,
            unlisted: unlisted.map(Box::new),
            time_zone: self.time_zone,
            is_interleaved: self.interleaved,
            skip: self.skip.map_or(0, usize::from),
            separators: self.separators.unwrap_or_default().into(),
            append: self.append,
            options: self.options,
            keys,
        };
        let (format, channel, group) = (self.format, self.channel, self.group);
        Ok(PlatformEntry { id, format, settings, channel, group })
    }

    fn keys(&self) -> Keys {
        let own = Keys::given([
            (Keys::INTERLEAVED, self.interleaved.is_some()),
            (Keys::SKIP, self.skip.is_some()),
            (Keys::LEADING, self.leading.is_some()),
            (Keys::TRAILING, self.trailing.is_some()),
            (Keys::APPEND, self.append.is_some()),
            (Keys::TIME_ZONE, self.time_zone.is_some()),
            (Keys::SEPARATORS, self.separators.is_some()),
        ]);
        let columns =
            [&self.leading, &self.sensors, &self.trailing].into_iter().flatten().flatten();
        own | columns.map(Spanned::get_ref).chain(&self.defaults).map(Sensor::keys).collect()
    }

    /// The leading columns, the sensors and the trailing columns, with their defaults.
    fn columns(&mut self) -> Result<[Box<[Sensor]>; 3], Mistake> {
        let lists = [self.leading.take(), self.sensors.take(), self.trailing.take()];
        let lists = lists.map(Option::unwrap_or_default);
        if lists.iter().map(Vec::len).sum::<usize>() > MAX_COLUMNS {
            return Err((self.at, format!("`sensors` has over {MAX_COLUMNS} entries")));
        }
        let times =
            |list: &[Spanned<Sensor>]| list.iter().filter_map(|it| it.get_ref().time).collect();
        let [before, in_rows, after]: [Vec<TimeColumn>; 3] = lists.each_ref().map(|it| times(it));
        TimeColumn::check([before, after].into_iter().flatten().chain(in_rows.iter().copied()))
            .map_err(|cause| (self.at, cause.into()))?;

        let of_sensors = self.defaults.clone().unwrap_or_default();
        let unscaled = of_sensors.without_scale();
        let mut once = unscaled.clone();
        (once.count, once.order) = (None, None);
        let size = self.format.and_then(|format| Meanings::of(format.name).size);
        let (mut names, mut labels) = (HashSet::new(), HashSet::new());
        let mut finish = |written: Spanned<Sensor>, is_sensor: bool| {
            let (at, own) = (written.span().start, written.into_inner());
            let defaults = match (is_sensor, own.time) {
                (true, None) => &of_sensors,
                (true, Some(_)) => &unscaled,
                (false, _) => &once,
            };
            let column = own.or(defaults);
            let is_new = column.label().is_empty()
                || (column.name.is_empty() || names.insert(column.name.clone()))
                    && labels.insert(column.label().to_owned());
            let is_dated = column.interval.is_some() || is_sensor && !in_rows.is_empty();
            let is_in_rows = is_sensor && in_rows.is_empty() && self.interleaved == Some(true);
            let checked = check(&column, is_new, is_dated, is_in_rows)
                .and_then(|()| size.map_or(Ok(()), |size| size(&column).map(drop)));
            match checked {
                Ok(()) => Ok(column),
                Err(cause) => Err((at, format!("sensor {}: {cause}", quote(column.name.as_str())))),
            }
        };
        let [leading, sensors, trailing] = lists;
        let mut list = |list: Vec<_>, is_sensor| -> Result<Box<[Sensor]>, Mistake> {
            // `collect` would cut the larger list down, which leaves the heap full of holes.
            let mut finished = Vec::with_capacity(list.len());
            for written in list {
                finished.push(finish(written, is_sensor)?);
            }
            Ok(finished.into())
        };
        Ok([list(leading, false)?, list(sensors, true)?, list(trailing, false)?])
    }
}

fn check(
    column: &Sensor,
    is_new: bool,
    is_dated: bool,
    is_in_rows: bool,
) -> Result<(), &'static str> {
    let has_several = matches!(column.count, Some(Count::Exactly(2..)));
    if column.name.is_empty() && column.gives_values() {
        Err("`name` is missing")
    } else if !is_new {
        Err("`name` or `label` is used twice; a message's second HG has the label \"HG#2\"")
    } else if has_several && !is_dated && column.gives_values() {
        Err("`interval` is needed with a `count` above 1")
    } else if column.rows.is_some() && !is_in_rows {
        Err("`rows` is for `sensors` with `interleaved = true` and no `time` column")
    } else {
        column.check()
    }
}

fn may_separate(byte: u8) -> bool {
    byte.is_ascii() && !matches!(byte, b'0'..=b'9' | b'.' | b'-')
}

fn id<'de, D: Deserializer<'de>>(input: D) -> Result<Option<PlatformId>, D::Error> {
    String::deserialize(input)?.trim().parse().map(Some).map_err(Error::custom)
}

fn format<'de, D: Deserializer<'de>>(input: D) -> Result<Option<&'static Format>, D::Error> {
    let name = String::deserialize(input)?;
    Format::named(&name).map(Some).ok_or_else(|| {
        Error::custom(format!("unknown format {}: see `readout decode --list`", quote(&name)))
    })
}

fn time_zone<'de, D: Deserializer<'de>>(input: D) -> Result<Option<TimeZone>, D::Error> {
    let name = String::deserialize(input)?;
    DateTimeParser::new().parse_time_zone(&name).map(Some).map_err(|_| {
        let examples = r#""UTC", "-05:00" or "America/Denver""#;
        Error::custom(format!("unknown zone {}, expected one like {examples}", quote(&name)))
    })
}
