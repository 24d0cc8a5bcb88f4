//! The configuration file, validated once into typed settings.
//!
//! Loading also reads every file that the settings name, so that a bad one is found before anything
//! starts, and a failed reload leaves the old settings whole.

mod http;
pub(crate) mod input;
pub(crate) mod job;
mod live;
mod log;
mod platforms;
mod schedule;
mod selection;
mod server;
mod source;
mod upstream;
mod values;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use readout_decode::Platforms;
use serde::Deserialize;

pub(crate) use http::{HttpListen, HttpSettings};
pub(crate) use job::{Decoding, Job, Route};
pub(crate) use live::LiveConfig;
pub(crate) use log::{LogFormat, LogSettings};
pub(crate) use schedule::Schedule;
pub(crate) use selection::{Selection, expand_file_times};
pub(crate) use server::ServerSettings;
pub(crate) use source::Source;
pub(crate) use values::{Listen, Period, Size};

use crate::archive::Retention;

/// Where the data are kept when nothing says otherwise.
const DEFAULT_DATA: &str = "readout-data";

/// The file as written. Relative paths start at its folder.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct ConfigFile {
    data: Option<PathBuf>,
    #[serde(deserialize_with = "platforms::paths")]
    platforms: Vec<PathBuf>,
    archive: ArchiveSection,
    server: server::ServerSection,
    input: Vec<config::Value>,
    job: Vec<config::Value>,
    http: http::HttpSection,
    log: LogSettings,
}

#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct ArchiveSection {
    keep: String,
    max_size: Option<Size>,
}

impl Default for ArchiveSection {
    fn default() -> Self {
        Self { keep: "31d".into(), max_size: None }
    }
}

/// Settings that are ready to use.
#[derive(Debug, Clone)]
pub(crate) struct Config {
    pub data: PathBuf,
    pub retention: Retention,
    /// For decoding on the pages and in the HTTP API.
    pub platforms: Arc<Platforms>,
    pub server: ServerSettings,
    pub inputs: Vec<input::Input>,
    pub jobs: Vec<Job>,
    pub http: HttpSettings,
    pub log: LogSettings,
}

impl Config {
    pub fn load(source: &Source) -> anyhow::Result<Self> {
        let config = source.read().and_then(|file| Self::validate(file, source));
        config.with_context(|| {
            source.file.as_ref().map_or("settings".into(), |path| path.display().to_string())
        })
    }

    fn validate(file: ConfigFile, source: &Source) -> anyhow::Result<Self> {
        let base = source.folder();
        let data = source.data_folder(file.data.as_deref());
        let ArchiveSection { keep, max_size } = file.archive;
        // Read as seconds or minutes, `31` or `6M` would empty the archive.
        anyhow::ensure!(
            !keep.trim_end().ends_with(|unit: char| unit.is_ascii_digit() || unit == 'M'),
            "archive.keep is {keep:?}; spell out its unit, as in \"31 days\" or \"6 months\""
        );
        let keep: Period =
            keep.parse().map_err(|cause| anyhow::anyhow!("archive.keep: {cause}"))?;
        anyhow::ensure!(!keep.0.is_zero(), "archive.keep must be more than zero");
        anyhow::ensure!(
            max_size.is_none_or(|size| size.0 >= 64_000),
            "archive.max-size must be at least 64 kB"
        );
        Ok(Self {
            retention: Retention { keep: Some(keep.0), max_bytes: max_size.map(|size| size.0) },
            server: file.server.validate(base, &data).context("[server]")?,
            inputs: input::validate(file.input, base)?,
            jobs: job::validate(file.job, base)?,
            http: file.http.validate(base).context("[http]")?,
            log: file.log,
            platforms: platforms::load(&file.platforms, base).context("platforms")?,
            data,
        })
    }
}

/// The data folder alone, for commands that need no other setting and none of the files they name.
pub(crate) fn data_folder(source: &Source) -> anyhow::Result<PathBuf> {
    let file = source.read().with_context(|| {
        source.file.as_deref().unwrap_or(Path::new("settings")).display().to_string()
    })?;
    Ok(source.data_folder(file.data.as_deref()))
}

/// The `[log]` table alone. If the file is bad, loading it will say so.
pub(crate) fn log_settings(source: &Source) -> LogSettings {
    source.read().map(|file| file.log).unwrap_or_default()
}

/// A listener's `tls-cert` and `tls-key`.
fn server_tls(
    base: &Path,
    certificate: Option<PathBuf>,
    key: Option<PathBuf>,
) -> anyhow::Result<Option<Arc<rustls::ServerConfig>>> {
    match (certificate, key) {
        (Some(certificate), Some(key)) => {
            Ok(Some(crate::tls::server_config(&base.join(certificate), &base.join(key))?))
        }
        (None, None) => Ok(None),
        _ => anyhow::bail!("tls-cert and tls-key go together"),
    }
}
