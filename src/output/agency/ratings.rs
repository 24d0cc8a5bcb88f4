//! Adds a rated series for each sensor that has an `RdbFile` or a `TabFile`.

use std::collections::HashMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use readout_decode::presentation::{Cell, DataType, Sample, Series, Table};
use readout_proto::text::{self, is_true, quote};
use readout_proto::xml::Element;

use super::page::{Page, one_line};
use super::rating_table::RatingTable;
use super::units::Unit;
use crate::small_files;

const MAX_MIB: u64 = 4;
const MAX_TABLES_KEPT: usize = 64;

/// The name of OpenDCS's reader, and the sensor properties with the file and the SHEF code.
const KINDS: [[&str; 3]; 2] = [
    ["RdbRatingCompResolver", "RdbFile", "RdbShef"],
    ["TabRatingCompResolver", "TabFile", "TabShef"],
];

pub(super) struct Ratings {
    /// Each kind that is in use, with its folder.
    folders: Vec<([&'static str; 3], PathBuf)>,
    /// A file is read again once it has changed, since ratings are shifted after each flood.
    tables: Tables,
}

impl Ratings {
    /// `path` is OpenDCS's `computations.conf`, or a folder that holds the tables.
    pub fn open(path: &str) -> Result<Self, String> {
        let folders = expanded(path).and_then(|path| match path.is_dir() {
            true => Ok(KINDS.map(|kind| (kind, path.clone())).into()),
            false => folders_in(&path),
        });
        let folders = folders
            .map_err(|cause| format!("format option compConfig: {}: {cause}", quote(path)))?;
        Ok(Self { folders, tables: HashMap::new() })
    }

    pub fn add_series(&mut self, table: &mut Table, page: &mut Page) {
        let mut rated = Vec::new();
        for ([_, file_property, code_property], folder) in &self.folders {
            for source in table.series_with_samples() {
                let Some(file) = source.properties.text(file_property) else { continue };
                let rating =
                    expanded(file).and_then(|file| current(&mut self.tables, folder.join(file)));
                match rating.and_then(|rating| rate(source, rating, code_property, page)) {
                    Ok(series) => {
                        let usable = source
                            .samples
                            .iter()
                            .filter(|sample| sample.value.shown().is_some())
                            .count();
                        let what = format!(
                            "{} {}: they are outside the rating",
                            table.id,
                            quote(series.name.as_str())
                        );
                        page.left_out(usable - series.samples.len(), what);
                        rated.push(series);
                    }
                    Err(cause) => page.left_out(
                        source.samples.len(),
                        format!("{}'s rating {}: {cause}", table.id, quote(file)),
                    ),
                }
            }
        }
        for series in rated.into_iter().filter(|series| !series.samples.is_empty()) {
            let number = table
                .series
                .iter()
                .map(|series| series.number.saturating_add(1))
                .max()
                .unwrap_or(1);
            table.series.push(Series { number, ..series });
        }
    }
}

fn folders_in(path: &Path) -> Result<Vec<([&'static str; 3], PathBuf)>, String> {
    let root = Element::parse(&read(path)?).map_err(|error| error.to_string())?;
    let folders = root.all("CompResolver").map(|resolver| {
        let class = resolver.attribute("class").unwrap_or_default();
        let kind =
            KINDS.into_iter().find(|kind| class.strip_prefix("decodes.comp.") == Some(kind[0]));
        let mut properties = resolver.all("Property");
        let folder = properties
            .find(|it| it.attribute("name").is_some_and(|name| name.eq_ignore_ascii_case("dir")));
        let folder = expanded(folder.map_or(".", |folder| &folder.text))?;
        // OpenDCS counts from the current folder, which a job does not have.
        let beside = small_files::folder_of(path).join(&folder);
        let kind = kind
            .ok_or_else(|| format!("line {}: {} is not supported", resolver.line, quote(class)))?;
        Ok((kind, if beside.is_dir() { beside } else { folder }))
    });
    folders.collect()
}

/// A path may begin with a variable such as `$DCSTOOL_HOME`.
fn expanded(path: &str) -> Result<PathBuf, String> {
    let Some(rest) = path.strip_prefix('$') else { return Ok(path.into()) };
    let (name, rest) = rest.split_once('/').unwrap_or((rest, ""));
    let start = crate::system::variable(name.trim_matches(['{', '}', '(', ')']))
        .ok_or_else(|| format!("{} is not set", quote(name)))?;
    Ok(Path::new(&start).join(rest))
}

fn read(path: &Path) -> Result<Vec<u8>, String> {
    File::open(path)
        .and_then(|file| small_files::read_at_most(file, MAX_MIB))
        .map_err(|error| error.to_string())
}

type Tables = HashMap<PathBuf, (Option<SystemTime>, Result<RatingTable, String>)>;

fn current(tables: &mut Tables, path: PathBuf) -> Result<&RatingTable, String> {
    let changed = path.metadata().and_then(|metadata| metadata.modified()).ok();
    if tables.get(&path).map_or(tables.len() >= MAX_TABLES_KEPT, |known| known.0 != changed) {
        tables.clear();
    }
    let read = |path: &PathBuf| {
        (changed, read(path).and_then(|bytes| RatingTable::parse(&text::decode(&bytes))))
    };
    tables.entry(path).or_insert_with_key(read).1.as_ref().map_err(String::clone)
}

/// The table is given the value as decoded, in the unit that the table states if it states one.
fn rate(
    source: &Series,
    rating: &RatingTable,
    code_property: &str,
    page: &Page,
) -> Result<Series, String> {
    let units = Unit::named(&source.decoded_unit).zip(Unit::named(&rating.input_unit));
    let misfit =
        || format!("it is for {}, and the sensor is in {}", rating.input_unit, source.decoded_unit);
    let convert = units.map(|(from, to)| from.conversion(to).ok_or_else(misfit)).transpose()?;
    let may_extend = source.properties.text("ExceedBounds").is_some_and(is_true);
    let samples =
        source.samples.iter().filter(|sample| rating.period.contains(&sample.time)).filter_map(
            |sample| {
                let Cell::Number { decoded, .. } = sample.value else { return None };
                let stage = convert.as_ref().map_or(decoded, |convert| convert(decoded));
                Some(Sample {
                    value: Cell::number(rating.look_up(stage, may_extend)?),
                    ..sample.clone()
                })
            },
        );
    let stated = |in_file: &str, property| match in_file {
        "" => source.properties.text(property).unwrap_or_default().to_owned(),
        text => one_line(text).into_owned(),
    };
    let (name, unit) =
        (stated(&rating.name, "TabName"), page.presenter.unit(&stated(&rating.unit, "TabEU")));
    let codes = [
        (DataType::SHEF, stated("", code_property)),
        (DataType::EPA, one_line(&rating.epa_code).into()),
    ];
    let codes = codes.iter().filter(|(_, code)| !code.is_empty());
    Ok(Series {
        name: if name.is_empty() { "anon".into() } else { name.as_str().into() },
        parameter: name.into(),
        data_types: codes.map(|(standard, code)| DataType::new(standard, code)).collect(),
        site: source.site.clone(),
        mode: source.mode,
        interval: source.interval,
        decoded_unit: unit.clone(),
        unit,
        samples: samples.collect(),
        ..Series::default()
    })
}
