//! The top-level `platforms` setting.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use readout_decode::Platforms;
use serde::de::{Deserialize, Deserializer, Error};

/// Reads a list of paths, or one alone.
pub(super) fn paths<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<PathBuf>, D::Error> {
    let value = config::Value::deserialize(deserializer)?;
    let items = value.clone().into_array().unwrap_or_else(|_| vec![value]);
    items.into_iter().map(|item| item.try_deserialize().map_err(D::Error::custom)).collect()
}

pub(super) fn load(paths: &[PathBuf], base: &Path) -> anyhow::Result<Arc<Platforms>> {
    let paths: Vec<PathBuf> = paths.iter().map(|path| base.join(path)).collect();
    let (platforms, problems) = crate::files::load_platforms(&paths)?;
    problems.iter().for_each(|problem| tracing::warn!("platforms: {problem}"));
    Ok(Arc::new(platforms))
}
