//! Translates between OpenDCS's three settings files and ours.
//!
//! A migration and a remote install share one [`Translation`]. What it cannot express becomes a
//! problem: a migration lists those and goes on, and an install is refused.

mod connections;
mod ddsrecv;
mod document;
mod drgs;
mod lrgs;
mod receivers;
mod translation;

use std::path::Path;

use super::conf::Conf;
use super::{Home, Users};
use crate::config::{Config, Source};
use crate::small_files;
pub(super) use document::Document;
use document::Keys;
use translation::Origin;
pub(super) use translation::Translation;

const NEW_FILE: &str = "\
# Written by `readout migrate` from the settings of an OpenDCS LRGS. Edit it freely: another
# migration does not overwrite your changes. Relative paths start at this file's folder.
data = \".\"

[http]
# The /dds routes give times and names as OpenDCS does
opendcs-types = true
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
        let applied = match small_files::read(&path) {
            Ok(content) => translation.apply(name, &content),
            Err(error) => Err(anyhow::anyhow!("cannot be read: {}", error.kind())),
        };
        translation.problems.extend(applied.err().map(|error| format!("{error:#}")));
        translation.name_source_of_problems(known, &path.display().to_string());
    }
    Ok(translation)
}

impl Translation<'_> {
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
    pub fn disable_faulty_inputs(&mut self, source: &Source) {
        for position in 0..self.document.inputs().count() {
            let mut alone = self.document.clone();
            let mut positions = 0..;
            alone.edit_inputs(|inputs| inputs.retain(|_| positions.next() == Some(position)));
            let draft = Some(alone.to_string());
            if let Err(error) = Config::load(&Source { draft, ..source.clone() }) {
                self.problems.push(format!("{}; it is switched off", cause_of(&error)));
                self.document.edit_input(position, |input| input.enable(false));
            }
        }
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
