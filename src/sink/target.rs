//! The kinds of sink, and the address of one.

use std::any::Any;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, bail, ensure};
use readout_proto::text::quote;

use super::{Network, Sink};
use crate::system;

/// A new sink is a module with a [`Kind`], and a line here.
const KINDS: &[Kind] = &[
    super::sqlite::KIND,
    super::postgres::KIND,
    super::folder::KIND,
    super::route::KIND,
    #[cfg(feature = "nats")]
    super::nats::KIND,
];

pub(super) struct Kind {
    pub schemes: &'static [&'static str],
    /// How its URLs look, for error messages.
    pub form: &'static str,
    pub parse: Parser,
}

/// Takes what follows the scheme and its `//`, and the folder that relative paths start at.
type Parser = fn(&str, &Path) -> Result<Target>;

/// What a URL of one kind leads to. It prints without its password.
pub(super) trait Address: fmt::Display + Comparable + Send + Sync {
    /// Sets the sink up if need be, and locks it for the job if there is one.
    fn open(&self, job: Option<&str>) -> Result<Box<dyn Sink>>;

    /// Fails wherever the job's next run would, and stores nothing. Returns whether the sink has
    /// been opened before.
    fn check(&self, job: &str) -> Result<bool>;

    /// Whether it keeps tables, which can be read back and decoded again.
    fn has_tables(&self) -> bool {
        true
    }

    fn location(&self) -> Result<Location> {
        bail!("what is published cannot be read back")
    }
}

/// Equality across kinds, by which a reload knows that a job's sink is unchanged.
pub(super) trait Comparable: Any {
    fn equals(&self, other: &dyn Any) -> bool;
}

impl<T: PartialEq + Any> Comparable for T {
    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }
}

/// The database that has a sink's tables, for reading them.
pub(crate) enum Location {
    File(PathBuf),
    Server(Network, Box<tokio_postgres::Client>),
}

/// Where to store. It prints without its password. Its errors do not name it: the caller does.
#[derive(Clone)]
pub(crate) struct Target(Arc<dyn Address>);

impl Target {
    pub(super) fn new(address: impl Address) -> Self {
        Self(Arc::new(address))
    }

    /// Reads a URL, and the password and CA files it names. Relative paths start at `base`.
    /// The text may hold a password, so it must not be added to an error.
    pub fn parse(text: &str, base: &Path) -> Result<Self> {
        if system::starts_with_drive(text.trim()) {
            return Self::parse(&format!("sqlite:{}", text.trim()), base);
        }
        let is_scheme = |word: &str| word.chars().all(|c| c.is_ascii_alphanumeric() || c == '+');
        let Some((scheme, rest)) = text.trim().split_once(':').filter(|(word, _)| is_scheme(word))
        else {
            // Neither a list of libpq settings nor a mangled URL is meant as a file's name.
            let is_mangled = ["host=", "password=", "://"].iter().any(|sign| text.contains(sign))
                || text.contains(':') && text.contains('@');
            ensure!(!is_mangled, expected());
            return Self::parse(&format!("sqlite:{text}"), base);
        };
        let name = scheme.to_ascii_lowercase();
        match KINDS.iter().find(|kind| kind.schemes.contains(&&*name)) {
            Some(kind) => (kind.parse)(after_slashes(rest), base),
            None if name == "nats" => {
                bail!("this build leaves out NATS: build it with the feature \"nats\"")
            }
            None => bail!("unknown kind of storage {}: {}", quote(scheme), expected()),
        }
    }

    /// Makes the tables if need be, and locks them for `job`. Fails with [`super::Busy`] if
    /// another run of the job has them.
    pub fn open(&self, job: &str) -> Result<Box<dyn Sink>> {
        self.0.open(Some(job))
    }

    /// Opens it with no lock, for work that keeps no state.
    pub fn open_shared(&self) -> Result<Box<dyn Sink>> {
        self.0.open(None)
    }

    /// Connects, if the tables are on a server.
    pub fn location(&self) -> Result<Location> {
        self.0.location()
    }

    pub fn can_redecode(&self) -> bool {
        self.0.has_tables()
    }

    /// Tries what a run of `job` needs, beside any that is running. Stores nothing.
    /// Returns whether the sink has been opened before.
    pub fn check_for(&self, job: &str) -> Result<bool> {
        self.0.check(job)
    }

    /// [`Target::check_for`] no job in particular.
    pub fn check(&self) -> Result<bool> {
        self.check_for("check")
    }
}

/// What follows a scheme's colon, less the slashes of `sqlite://a.db` and `sqlite:///C:/a.db`.
pub(crate) fn after_slashes(text: &str) -> &str {
    let text = text.strip_prefix("//").unwrap_or(text);
    text.strip_prefix('/').filter(|path| system::starts_with_drive(path)).unwrap_or(text)
}

fn expected() -> String {
    let forms: Vec<_> = KINDS.iter().map(|kind| kind.form).collect();
    format!("expected {}", forms.join(" or "))
}

impl PartialEq for Target {
    fn eq(&self, other: &Self) -> bool {
        Comparable::equals(&*self.0, &*other.0)
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
