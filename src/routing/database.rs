//! The parts of a DECODES database that say what is to be routed, and when.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use readout_proto::text::{self, quote};
use readout_proto::xml::Element;

use crate::{files, small_files, system};

const KINDS: [&str; 4] = ["RoutingSpec", "ScheduleEntry", "DataSource", "NetworkList"];
const MAX_MIB: u64 = 64;

pub(crate) struct Database {
    /// A folder such as `edit-db`, or one exported file. Absolute.
    pub path: PathBuf,
    /// Files that could not be read, with the cause.
    pub faults: Vec<String>,
    parts: Vec<Part>,
}

pub(crate) struct Part {
    pub element: Element,
    /// Its file, if that holds nothing else.
    pub own_file: Option<PathBuf>,
}

impl Part {
    pub fn name(&self) -> &str {
        self.element.attribute("Name").unwrap_or_default()
    }
}

impl Database {
    pub fn open(path: &Path) -> Result<Self> {
        let path = system::canonicalize(path).map_err(|error| small_files::named(path, &error))?;
        let mut database = Self { path: path.clone(), faults: Vec::new(), parts: Vec::new() };
        for file in files::walk(std::slice::from_ref(&path)) {
            let file = file?;
            let is_xml = file.extension().is_some_and(|end| end.eq_ignore_ascii_case("xml"));
            if (is_xml || file == path)
                && let Err(cause) = database.add(&file)
            {
                database.faults.push(format!("{}: {cause}", file.display()));
            }
        }
        Ok(database)
    }

    fn add(&mut self, file: &Path) -> Result<()> {
        let content = small_files::read_at_most(std::fs::File::open(file)?, MAX_MIB)?;
        let text = text::decode(&content);
        let lower = text.to_ascii_lowercase();
        let has = |tag: &str| lower.contains(&format!("<{}", tag.to_ascii_lowercase()));
        if !KINDS.into_iter().any(has) {
            return Ok(());
        }
        let own_file = (!has("Database")).then(|| file.to_owned());
        let mut found = Vec::new();
        Element::parse_each(&*text, &["Database"], |element| {
            if KINDS.iter().any(|kind| element.is(kind)) {
                found.push(Part { element, own_file: own_file.clone() });
            }
            Ok(())
        })?;
        self.parts.append(&mut found);
        Ok(())
    }

    /// What OpenDCS calls `$DCSTOOL_USERDIR`.
    pub fn home(&self) -> &Path {
        small_files::folder_of(&self.path)
    }

    pub fn all(&self, kind: &'static str) -> impl Iterator<Item = &Part> {
        self.parts.iter().filter(move |part| part.element.is(kind))
    }

    pub fn named(&self, kind: &'static str, name: &str) -> Result<&Part> {
        let mut found = self.all(kind).filter(|part| part.name().eq_ignore_ascii_case(name.trim()));
        let (name, path) = (quote(name), self.path.display());
        match (found.next(), found.next(), self.faults.first()) {
            (Some(part), None, _) => Ok(part),
            (Some(_), Some(_), _) => bail!("{path} has more than one {kind} {name}"),
            (None, _, Some(fault)) => bail!("no {kind} {name} can be read; {fault}"),
            (None, _, None) => {
                let names: Vec<_> = self.all(kind).take(20).map(|it| quote(it.name())).collect();
                let names = if names.is_empty() { "none".into() } else { names.join(", ") };
                bail!("{path} has no {kind} {name}; it has {names}")
            }
        }
    }
}
