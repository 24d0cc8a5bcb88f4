//! Translates between OpenDCS's three settings files and ours.
//!
//! A migration and a remote install share one [`Translation`]. What it cannot express becomes a
//! problem: a migration lists those and goes on, and an install is refused.

mod conf;
mod connections;
mod ddsrecv;
mod document;
mod drgs;
mod lrgs;
mod receivers;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::{Home, Users};
use crate::config::{Config, Source};
use crate::storage;
pub(super) use conf::Conf;
pub(super) use document::Document;
use document::Keys;

const NEW_FILE: &str = "\
# Written by `readout migrate` from the settings of an OpenDCS LRGS. Edit it freely: another
# migration does not overwrite your changes. Relative paths start at this file's folder.
data = \".\"
";

/// The files that DDS can return and install.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ConfigName {
    Lrgs,
    DdsRecv,
    Drgs,
    NetworkDcp,
}

impl ConfigName {
    pub fn of(name: &str) -> Option<Self> {
        match name.to_ascii_lowercase().as_str() {
            "lrgs" => Some(Self::Lrgs),
            "ddsrecv" => Some(Self::DdsRecv),
            "drgs" => Some(Self::Drgs),
            "networkdcp" => Some(Self::NetworkDcp),
            _ => None,
        }
    }

    /// Our settings in this file's form. Only the document has the inputs that are switched off.
    pub(super) fn render(self, config: &Config, document: &Document) -> String {
        match self {
            Self::Lrgs => lrgs::describe(config, document).to_text(),
            Self::DdsRecv => ddsrecv::Upstream::of(document).to_xml(),
            Self::Drgs => drgs::to_xml(&drgs::links_of(document)),
            Self::NetworkDcp => drgs::to_xml(&[]),
        }
    }

    /// What an installed file asks for and an edit has not brought about, judged by rendering.
    pub(super) fn unmet(self, wanted: &[u8], before: &str, after: &str) -> Option<String> {
        let (before, after) = (before.as_bytes(), after.as_bytes());
        match self {
            Self::Lrgs => lrgs::unmet(wanted, before, after),
            Self::DdsRecv => ddsrecv::unmet(wanted, after),
            Self::Drgs | Self::NetworkDcp => drgs::unmet(wanted, after),
        }
    }
}

/// Whose settings are being translated.
#[derive(Clone, Copy)]
enum Origin<'a> {
    /// Files on this machine, which may name paths and come with passwords.
    Home(&'a Home, &'a Users),
    /// A remote administrator, of a server with these settings.
    Administrator(&'a Config),
}

/// Our settings, on their way to meaning what OpenDCS's do.
pub(crate) struct Translation<'a> {
    origin: Origin<'a>,
    /// The folder of the configuration file.
    base: PathBuf,
    shared_lists: PathBuf,
    document: Document,
    /// The dotted keys that were set.
    pub(super) keys: Vec<&'static str>,
    pub problems: Vec<String>,
    /// The files of upstream credentials that the settings name, and what they are to hold.
    pub secrets: BTreeMap<PathBuf, String>,
}

/// The settings for a data folder that already has the shared lists.
pub(crate) fn translate_home<'a>(
    home: &'a Home,
    users: &'a Users,
    data: &Path,
    shared_lists: &Path,
) -> anyhow::Result<Translation<'a>> {
    let document = Document::parse(NEW_FILE)?;
    let mut translation = Translation::new(Origin::Home(home, users), document, data, shared_lists);
    translation.apply_lrgs(&home.conf, None);
    translation.name_source_of_problems(0, "lrgs.conf");
    let files = [
        (ConfigName::DdsRecv, "ddsRecvConfig", "enableDdsRecv"),
        (ConfigName::Drgs, "drgsRecvConfig", "enableDrgsRecv"),
    ];
    for (name, key, switch) in files {
        let (path, known) = (home.path_of(key), translation.problems.len());
        if !home.conf.is_on(switch) && !path.exists() {
            continue;
        }
        let applied = match storage::read(&path) {
            Ok(content) => translation.apply(name, &content),
            Err(error) => Err(anyhow::anyhow!("cannot be read: {}", error.kind())),
        };
        translation.problems.extend(applied.err().map(|error| format!("{error:#}")));
        translation.name_source_of_problems(known, &path.display().to_string());
    }
    Ok(translation)
}

impl<'a> Translation<'a> {
    pub(super) fn for_administrator(config: &'a Config, document: Document, base: &Path) -> Self {
        Self::new(Origin::Administrator(config), document, base, &config.server.netlists)
    }

    fn new(origin: Origin<'a>, document: Document, base: &Path, shared_lists: &Path) -> Self {
        let absolute = |path: &Path| std::path::absolute(path.join(".")).unwrap_or(path.into());
        let (base, shared_lists) = (absolute(base), absolute(shared_lists));
        let (keys, problems, secrets) = Default::default();
        Self { origin, base, shared_lists, document, keys, problems, secrets }
    }

    /// Edits only what the file changes. An error is a file that cannot be read at all.
    pub(super) fn apply(&mut self, name: ConfigName, content: &[u8]) -> anyhow::Result<()> {
        match name {
            ConfigName::Lrgs => {
                let current = match self.origin {
                    Origin::Administrator(config) => Some(lrgs::describe(config, &self.document)),
                    Origin::Home(..) => None,
                };
                self.apply_lrgs(&Conf::parse(content)?, current.as_ref());
            }
            ConfigName::DdsRecv => {
                let wanted = ddsrecv::Upstream::parse(content, &mut self.problems)?;
                self.apply_ddsrecv(wanted);
            }
            ConfigName::Drgs => {
                let wanted = drgs::parse(content, &mut self.problems)?;
                self.apply_drgs(wanted);
            }
            ConfigName::NetworkDcp => {
                if !drgs::parse(content, &mut self.problems)?.is_empty() {
                    self.problems.push("Readout does not poll network DCPs".into());
                }
            }
        }
        Ok(())
    }

    /// Switches off each input that would keep the server from starting. The secrets must be in place.
    pub fn disable_faulty_inputs(&mut self) {
        for position in 0..self.document.inputs().count() {
            let mut alone = self.document.clone();
            let mut positions = 0..;
            alone.edit_inputs(|inputs| inputs.retain(|_| positions.next() == Some(position)));
            let (file, draft) = (Some(self.base.join("readout.toml")), Some(alone.to_string()));
            if let Err(error) = Config::load(&Source { file, draft, ..Source::default() }) {
                self.problems.push(format!("{}; it is switched off", cause_of(&error)));
                self.document.edit_input(position, |input| input.enable(false));
            }
        }
    }

    pub fn to_toml(&self) -> String {
        self.document.to_string()
    }

    /// Whether `lrgs.conf` lets the connections of another file run.
    fn is_switched_on(&self, switch: &str) -> bool {
        !matches!(self.origin, Origin::Home(home, _) if !home.conf.is_on(switch))
    }

    fn name_source_of_problems(&mut self, first: usize, source: &str) {
        for problem in self.problems.iter_mut().skip(first) {
            *problem = format!("{source}: {problem}");
        }
    }
}

/// An error of `Config::load` without the file's name.
pub(super) fn cause_of(error: &anyhow::Error) -> String {
    error.chain().skip(1).map(ToString::to_string).collect::<Vec<_>>().join(": ")
}

/// Whether a value asks for nothing, so that it does no harm not to know its key.
fn is_unset(value: &str) -> bool {
    let words = ["", "-", "0", "false", "no", "off", "none", "null"];
    words.iter().any(|word| word.eq_ignore_ascii_case(value))
}
