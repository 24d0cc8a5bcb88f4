//! An LRGS's home folder.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::Context;

use super::conf::Conf;
use crate::{small_files, system};

/// The folder that OpenDCS calls `$LRGSHOME`. It is only ever read.
pub(crate) struct Home {
    /// Canonical.
    pub path: PathBuf,
    pub(super) conf: Conf,
}

impl Home {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let file = path.join("lrgs.conf");
        let content = small_files::read(&file).context("--from must name the home of an LRGS")?;
        let conf = Conf::parse(&content).with_context(|| file.display().to_string())?;
        Ok(Self { path: path.canonicalize()?, conf })
    }

    /// The file or folder that a key of `lrgs.conf` names. An LRGS runs in its home, and the
    /// variables that its scripts set, such as `$DCSTOOL_HOME`, usually lead there too.
    pub fn path_of(&self, key: &str) -> PathBuf {
        let value = self.conf.get(key).replace('\\', "/");
        let (first, rest) = value.split_once('/').unwrap_or((&value, ""));
        let start = match first.strip_prefix('$').map(|name| name.trim_matches(['{', '}'])) {
            Some("LRGSHOME") => None,
            Some(variable) => system::variable(variable),
            None if first == "~" => system::variable("HOME"),
            None => return self.path.join(value),
        };
        self.path.join(start.unwrap_or_default()).join(rest.trim_start_matches('/'))
    }
}

/// The names and paths in a folder, in order, less the hidden ones. A missing folder is empty.
pub(crate) fn entries(folder: &Path) -> io::Result<Vec<(String, PathBuf)>> {
    let named =
        |entry: std::fs::DirEntry| (entry.file_name().to_string_lossy().into(), entry.path());
    let listed = folder.read_dir().and_then(|all| all.map(|entry| entry.map(named)).collect());
    let listed =
        small_files::if_present(listed).map_err(|error| small_files::named(folder, &error))?;
    let mut entries: Vec<(String, PathBuf)> = listed.unwrap_or_default();
    entries.retain(|(name, _)| !name.starts_with('.'));
    entries.sort();
    Ok(entries)
}
