//! What users tell us about their stations.

use std::collections::{BTreeMap, HashMap};

use readout_proto::PlatformId;

use crate::{Format, Name, Problem};

/// One station's settings.
#[derive(Debug, Default)]
pub(crate) struct Platform {
    pub name: Name,
    pub format: Option<&'static Format>,
    /// Settings that only one format understands, such as a glider's gains.
    pub options: BTreeMap<String, toml::Value>,
}

/// Platform settings gathered from any number of files.
#[derive(Debug, Default)]
pub struct Platforms {
    by_id: HashMap<PlatformId, Platform>,
}

impl Platforms {
    /// Adds one file, our TOML or DECODES XML, told apart by content. `name` appears in problems.
    ///
    /// An error means that the file could not be read at all. Each problem in the list concerns one
    /// platform, and the others are added.
    pub fn add_file(&mut self, name: &str, _content: &[u8]) -> Result<Vec<Problem>, Problem> {
        Err(Problem::needs_settings(format!("{name}: this build reads no platform files")))
    }

    pub(crate) fn get(&self, id: &PlatformId) -> Option<&Platform> {
        self.by_id.get(id)
    }
}
