//! Names of files and words of commands, with `$SITENAME`, `$DATE(...)` and the like in them.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use readout_proto::text::quote;

use crate::output::agency::java_time::JavaPattern;
use crate::system;

const HOME_VARIABLES: [&str; 3] = ["DCSTOOL_USERDIR", "DCSTOOL_HOME", "DECODES_INSTALL_DIR"];
const MAX_NAME_BYTES: usize = 64;

pub(crate) struct Template(Vec<Piece>);

enum Piece {
    Text(String),
    Date(JavaPattern),
    SiteName,
    TransportId,
    Sequence,
    FileName,
}

/// What a template is filled with.
pub(crate) struct Facts {
    pub site: String,
    pub id: String,
    pub time: Timestamp,
    pub sequence: i64,
}

impl Facts {
    /// For a file that is no one station's.
    pub fn of_now(sequence: i64) -> Self {
        Self { site: String::new(), id: String::new(), time: Timestamp::now(), sequence }
    }
}

/// Where a spec's paths start.
#[derive(Clone, Copy)]
pub(super) struct Places<'a> {
    pub base: &'a Path,
    /// Stands for OpenDCS's own variables where they are not set.
    pub home: &'a Path,
}

impl Places<'_> {
    pub fn path(self, text: &str) -> Result<PathBuf> {
        Ok(self.base.join(self.template(text, &[])?.fill(&Facts::of_now(0), Path::new(""))))
    }

    /// `allowed` are the variables that have a meaning here, beside `DATE` and the environment's.
    pub fn template(self, text: &str, allowed: &[&str]) -> Result<Template> {
        let text = text.strip_prefix("~/").map_or(text.into(), |rest| format!("$HOME/{rest}"));
        let (mut pieces, mut rest) = (Vec::new(), text.as_str());
        while let Some((before, after)) = rest.split_once('$') {
            let is_name = |c: char| c.is_ascii_alphanumeric() || c == '_';
            let braced = after.strip_prefix('{').and_then(|inner| inner.split_once('}'));
            let (name, after) = braced.unwrap_or_else(|| {
                after.split_at(after.find(|c| !is_name(c)).unwrap_or(after.len()))
            });
            rest = after;
            let upper = name.to_ascii_uppercase();
            let piece = match upper.as_str() {
                "" => Piece::Text("$".into()),
                "DATE" => {
                    let given = after.strip_prefix('(').and_then(|inner| inner.split_once(')'));
                    let (pattern, after) = given.unwrap_or(("yyyyMMdd-HHmmss", after));
                    rest = after;
                    Piece::Date(JavaPattern::new(pattern).map_err(anyhow::Error::msg)?)
                }
                "SITENAME" | "TRANSPORTID" | "SEQUENCE" | "FILENAME"
                    if !allowed.contains(&upper.as_str()) =>
                {
                    bail!("${name} has no meaning in {}", quote(&text))
                }
                "SITENAME" => Piece::SiteName,
                "TRANSPORTID" => Piece::TransportId,
                "SEQUENCE" => Piece::Sequence,
                "FILENAME" => Piece::FileName,
                _ => Piece::Text(
                    self.variable(name.trim_start_matches("env.").trim_start_matches("java."))?,
                ),
            };
            pieces.extend([Piece::Text(before.into()), piece]);
        }
        pieces.push(Piece::Text(rest.into()));
        Ok(Template(pieces))
    }

    pub fn variable(self, name: &str) -> Result<String> {
        let home = || HOME_VARIABLES.contains(&name).then(|| self.home.display().to_string());
        let value = system::variable(name).and_then(|value| value.into_string().ok()).or_else(home);
        value.with_context(|| format!("variable {} is not set", quote(name)))
    }
}

impl Template {
    pub(super) fn fill(&self, facts: &Facts, file: &Path) -> String {
        let pieces = self.0.iter().map(|piece| match piece {
            Piece::Text(text) => text.clone(),
            Piece::Date(pattern) => pattern.format(&facts.time.to_zoned_datetime(TimeZone::UTC)),
            Piece::SiteName => harmless(&facts.site),
            Piece::TransportId => harmless(&facts.id),
            Piece::Sequence => facts.sequence.to_string(),
            Piece::FileName => file.display().to_string(),
        });
        pieces.collect()
    }
}

/// A station's text as something that is no path, no hidden file and no option.
fn harmless(text: &str) -> String {
    let kept = text
        .char_indices()
        .take_while(|(at, _)| *at < MAX_NAME_BYTES)
        .map(|(at, c)| if c.is_alphanumeric() || at > 0 && "-.".contains(c) { c } else { '_' });
    if text.is_empty() { "_".into() } else { kept.collect() }
}
