//! Where settings come from: a file, then `READOUT_*` variables, then flags.

use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};
use config::{FileFormat, Format, Map, Value, ValueKind};
use readout_proto::text;

use super::{ConfigFile, DEFAULT_DATA};
use crate::small_files;

/// The tables whose keys a variable can set, as `READOUT_SERVER_ALLOW_HELLO` sets `server.allow-hello`.
const SECTIONS: [&str; 4] = ["archive", "server", "http", "log"];

#[derive(Debug, Clone, Default)]
pub(crate) struct Source {
    pub file: Option<PathBuf>,
    /// Stands in for the file's content, to try a change before it is saved.
    pub draft: Option<String>,
    /// From `--data` or `READOUT_DATA`, and so relative to the current folder.
    pub data: Option<PathBuf>,
    /// Without it the inputs are passed over, as by commands that have no use for them.
    pub read_input: Option<super::input::ReadInput>,
    /// Dotted keys and their values, from flags.
    pub flags: Vec<(&'static str, String)>,
    /// From `--platforms` of a command that only reads what is stored.
    pub platforms: Option<Vec<PathBuf>>,
}

impl Source {
    /// Where relative paths start.
    pub fn folder(&self) -> &Path {
        self.file.as_deref().and_then(Path::parent).unwrap_or(Path::new(""))
    }

    /// Whether a flag or a variable sets this dotted key, whatever the file says.
    pub fn overrides(&self, key: &str) -> bool {
        self.flags.iter().any(|(flag, _)| *flag == key)
            || std::env::vars_os()
                .any(|(name, _)| name.to_str().and_then(key_of).as_deref() == Some(key))
    }

    pub(super) fn data_folder(&self, in_file: Option<&Path>) -> PathBuf {
        self.data
            .clone()
            .unwrap_or_else(|| self.folder().join(in_file.unwrap_or(Path::new(DEFAULT_DATA))))
    }

    pub(super) fn read(&self) -> anyhow::Result<ConfigFile> {
        let text = match (&self.draft, &self.file) {
            (Some(draft), _) => draft.clone(),
            // The caller names the file.
            (None, Some(path)) => {
                let content = small_files::read_unnamed(path).context("cannot be read")?;
                if let Some(warning) = text::code_page_warning(&content) {
                    tracing::warn!("{}: {warning}", path.display());
                }
                text::decode(&content).into_owned()
            }
            (None, None) => String::new(),
        };
        if let Err(error) = text.parse::<toml_edit::DocumentMut>() {
            bail!(small_files::toml_fault(&text, error.span(), error.message()));
        }
        let mut builder = config::Config::builder();
        for (key, value) in
            normalise(FileFormat::Toml.parse(None, &text).map_err(|error| anyhow!(error))?)?
        {
            anyhow::ensure!(
                key.chars().all(|c| c.is_ascii_alphanumeric() || c == '-'),
                "unknown key {key:?}"
            );
            builder = builder.set_default(key, value)?;
        }
        let variables = std::env::vars_os()
            .filter_map(|(name, value)| Some((key_of(name.to_str()?)?, value.into_string().ok()?)));
        for (key, value) in variables
            .chain(self.flags.iter().map(|(key, value)| ((*key).to_owned(), value.clone())))
        {
            builder = builder.set_override(key, value)?;
        }
        Ok(builder.build()?.try_deserialize()?)
    }
}

/// Other `READOUT_*` variables, such as the password, are not settings.
fn key_of(variable: &str) -> Option<String> {
    let name = variable.strip_prefix("READOUT_")?.to_ascii_lowercase();
    let (section, key) = name.split_once('_').filter(|(section, _)| SECTIONS.contains(section))?;
    Some(format!("{section}.{}", key.trim_start_matches('_').replace('_', "-")))
}

/// Keys may be in any letter case and use underscores, and so may the words that choose a variant.
fn normalise(table: Map<String, Value>) -> anyhow::Result<Map<String, Value>> {
    let mut normal = Map::new();
    for (key, value) in table {
        let key = key.to_lowercase().replace('_', "-");
        let value = match value.kind {
            ValueKind::String(word)
                if matches!(key.as_str(), "type" | "tls" | "format" | "framing") =>
            {
                word.to_lowercase().into()
            }
            _ => normalise_inside(value)?,
        };
        if normal.insert(key.clone(), value).is_some() {
            bail!("key {key:?} is given twice, in different spellings");
        }
    }
    Ok(normal)
}

fn normalise_inside(value: Value) -> anyhow::Result<Value> {
    Ok(match value.kind {
        ValueKind::Table(table) => normalise(table)?.into(),
        ValueKind::Array(items) => {
            items.into_iter().map(normalise_inside).collect::<anyhow::Result<Vec<Value>>>()?.into()
        }
        _ => value,
    })
}
