//! A `dir:` URL: which file each message and value goes to.

use std::collections::HashMap;
use std::num::NonZeroU16;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use jiff::Timestamp;
use readout_proto::text::quote;

use crate::output::{self, OutputFormat};
use crate::sink::names;
use crate::sink::options::{Options, unescape};
use crate::system;

const WHOLE_FILES: &str =
    "these files grow line by line, and readout export writes other forms from them";
/// Each with its `strftime` form.
const TIME_FIELDS: [(&str, &str); 9] = [
    ("date", "%Y-%m-%d"),
    ("time", "%Y%m%dT%H%M%SZ"),
    ("year", "%Y"),
    ("month", "%m"),
    ("day", "%d"),
    ("doy", "%j"),
    ("hour", "%H"),
    ("minute", "%M"),
    ("second", "%S"),
];

#[derive(Clone, PartialEq)]
pub(in crate::sink) struct Layout {
    pub root: PathBuf,
    pub(super) format: OutputFormat,
    pub(super) messages: Template,
    pub(super) values: Template,
    /// The parameters that the files of values have; empty for all.
    pub(super) fields: Vec<String>,
    pub(super) time_zone: Option<output::Zone>,
    /// The options that shape the files, in full. A folder keeps them.
    pub(super) options: String,
    /// `None` is for ever.
    pub(super) remembered_days: Option<NonZeroU16>,
}

impl Layout {
    /// `text` is what follows `dir:`.
    pub fn parse(text: &str, base: &Path) -> Result<Self> {
        let (path, mut options) = Options::split(text)?;
        ensure!(!path.is_empty(), "the path is missing: dir:PATH");
        let format_name = options.take("format").unwrap_or("raw".into()).to_ascii_lowercase();
        let (format, ending, values_ending) = match &*format_name {
            "raw" => (OutputFormat::Raw, "dcp", "csv"),
            "csv" => (OutputFormat::Csv, "csv", "csv"),
            "jsonl" => (OutputFormat::Jsonl, "jsonl", "jsonl"),
            other => bail!("format is {}, expected raw, jsonl or csv; {WHOLE_FILES}", quote(other)),
        };
        let (stem, values_stem) =
            match options.take("by").map(|by| by.to_ascii_lowercase()).as_deref() {
                None | Some("day") => ("{date}", "{date}"),
                Some("station") => ("{platform}", "{platform}"),
                Some("message") => ("{date}/{platform}-{time}-{id}", "{date}"),
                Some(other) => bail!("by is {}, expected day, station or message", quote(other)),
            };
        let name = options.take("name").unwrap_or(format!("messages/{stem}.{ending}"));
        let values =
            options.take("values").unwrap_or(format!("observations/{values_stem}.{values_ending}"));
        let days = options.take("remember").map(|days| days.trim_end_matches(['d', 'D']).parse());
        let remembered_days =
            days.transpose().ok().context("remember must be 1 to 65535 days, such as 30d")?;
        let (mut writing, mut given) = (output::Options::default(), String::new());
        for key in output::Options::KEYS {
            let Some(value) = options.take(key) else { continue };
            ensure!(
                ["fields", "time-zone"].contains(&key),
                "{key} is no option here: {WHOLE_FILES}"
            );
            writing.set(key, &value).map_err(anyhow::Error::msg)?;
            given += &format!("&{key}={value}");
        }
        // A line is found again by writing it again, which must not depend on who runs the job.
        let is_local = |zone: &output::Zone| zone.name.eq_ignore_ascii_case("local");
        ensure!(!writing.time_zone.iter().any(is_local), "time-zone must name the zone");
        options.finish("format, by, name, values, remember, fields and time-zone")?;
        ensure!(name != values, "name and values must lead to different files");
        Ok(Self {
            root: base.join(unescape(path)?),
            format,
            messages: Template::parse(&name).context("name")?,
            values: Template::parse(&values).context("values")?,
            fields: writing.fields,
            time_zone: writing.time_zone,
            options: format!("format={format_name}{given}&name={name}&values={values}"),
            remembered_days,
        })
    }
}

/// Gives each file of a commit one name that the system can store. Where case is ignored, `a` and
/// `A` must not be edited as two files: one edit would overwrite the other.
#[derive(Default)]
pub(super) struct FileNames(HashMap<String, String>);

impl FileNames {
    pub fn of(&mut self, wanted: String) -> String {
        if !system::IGNORES_CASE {
            return wanted;
        }
        let name = wanted.split('/').map(system::storable_name).collect::<Vec<_>>().join("/");
        self.0.entry(name.to_uppercase()).or_insert(name).clone()
    }
}

/// A path below the folder, with fields in braces.
#[derive(Clone, PartialEq)]
pub(super) struct Template(Vec<Piece>);

#[derive(Clone, PartialEq)]
enum Piece {
    Text(String),
    Time(&'static str),
    Platform,
    Id,
}

impl Template {
    fn parse(text: &str) -> Result<Self> {
        let (mut pieces, mut rest) = (Vec::new(), text);
        while let Some((before, after)) = rest.split_once('{') {
            let name;
            (name, rest) = after.split_once('}').context("a { is not closed")?;
            let time = TIME_FIELDS.iter().find(|(known, _)| name.eq_ignore_ascii_case(known));
            let field = match (time, &*name.to_ascii_lowercase()) {
                (Some((_, form)), _) => Piece::Time(form),
                (_, "platform") => Piece::Platform,
                (_, "id") => Piece::Id,
                _ => bail!(
                    "unknown field {}; there are platform, id, {}",
                    quote(name),
                    TIME_FIELDS.map(|(name, _)| name).join(", ")
                ),
            };
            pieces.extend([Piece::Text(before.into()), field]);
        }
        pieces.push(Piece::Text(rest.into()));
        let template = Self(pieces);
        for time in [None, Some(Timestamp::MIN)] {
            let longest = template.fill(&"x".repeat(1000), time, i64::MAX);
            let is_sound = |part: &str| (1..=255).contains(&part.len()) && !part.starts_with('.');
            ensure!(
                longest.split('/').all(is_sound) && !longest.contains(char::is_control),
                "must be a relative path whose parts start with no dot and stay under 256 bytes"
            );
            ensure!(
                longest.split('/').all(|part| system::storable_name(part) == part),
                "must have / between its parts, and each must be a name that this system allows"
            );
        }
        Ok(template)
    }

    pub fn fill(&self, platform: &str, time: Option<Timestamp>, id: i64) -> String {
        let text = |piece: &Piece| match (piece, time) {
            (Piece::Text(text), _) => text.clone(),
            (Piece::Time(form), Some(time)) => time.strftime(form).to_string(),
            (Piece::Time(_), None) => "undated".to_owned(),
            (Piece::Platform, _) => names::safe(platform),
            (Piece::Id, _) => id.to_string(),
        };
        self.0.iter().map(text).collect()
    }
}
