//! The address of a sink.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};

use super::{Sink, sqlite};

/// Where to store. It prints without its password. Its errors do not name it: the caller does.
#[derive(Clone, PartialEq)]
pub(crate) struct Target(Place);

#[derive(Clone, PartialEq)]
enum Place {
    Sqlite(PathBuf),
}

impl Target {
    /// Reads a URL, and the password and CA files it names. Relative paths start at `base`.
    pub fn parse(text: &str, base: &Path) -> Result<Self> {
        let path = text.strip_prefix("sqlite:").unwrap_or(text);
        ensure!(!path.is_empty(), "the path is missing");
        if path.contains(':') {
            bail!("unknown kind of storage");
        }
        Ok(Self(Place::Sqlite(base.join(path))))
    }

    /// Makes the tables if need be, and locks them for `job`. Fails with [`super::Busy`] if
    /// another run of the job has them.
    pub fn open(&self, job: &str) -> Result<Box<dyn Sink>> {
        Ok(match &self.0 {
            Place::Sqlite(path) => Box::new(sqlite::Database::open(path, job, false)?),
        })
    }

    /// Tries the connection and the right to write, beside any running job. Stores nothing.
    /// Returns whether the sink has been opened before.
    pub fn check(&self) -> Result<bool> {
        match &self.0 {
            Place::Sqlite(path) => sqlite::check(path),
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Place::Sqlite(path) => write!(f, "sqlite:{}", path.display()),
        }
    }
}

impl fmt::Debug for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
