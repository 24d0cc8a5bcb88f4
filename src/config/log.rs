//! The `[log]` table.

use serde::{Deserialize, Deserializer};
use tracing::level_filters::LevelFilter;

use super::values::from_text;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LogFormat {
    #[default]
    Text,
    Json,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct LogSettings {
    pub format: LogFormat,
    #[serde(deserialize_with = "level")]
    pub level: LevelFilter,
}

impl Default for LogSettings {
    fn default() -> Self {
        Self { format: LogFormat::Text, level: LevelFilter::INFO }
    }
}

fn level<'de, D: Deserializer<'de>>(deserializer: D) -> Result<LevelFilter, D::Error> {
    let word: String = from_text(deserializer)?;
    let level = word.trim().to_ascii_lowercase().replace("warning", "warn");
    level.parse().ok().filter(|_| level.starts_with(char::is_alphabetic)).ok_or_else(|| {
        let word = readout_proto::text::quote(&word);
        serde::de::Error::custom(format!("{word} is not off, error, warn, info, debug or trace"))
    })
}
