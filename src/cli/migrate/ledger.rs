//! What earlier runs carried over, so that another run does only what is new and undoes nothing.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::anyhow;
use serde::{Deserialize, Serialize};

use crate::small_files;

const FORMAT_VERSION: u32 = 1;

#[derive(Default, Serialize, Deserialize)]
struct LedgerFile {
    version: u32,
    /// By the path of the LRGS's home.
    #[serde(default)]
    homes: BTreeMap<String, Carried>,
}

#[derive(Default, Clone, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Carried {
    /// How far each day file has been read.
    pub offsets: BTreeMap<String, u64>,
    /// A checksum of each item as it was last carried over.
    pub items: BTreeMap<String, String>,
}

pub(super) struct Ledger {
    path: PathBuf,
    home: String,
    file: LedgerFile,
    pub carried: Carried,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    /// Nothing is new in OpenDCS.
    Leave,
    /// It is new or changed in OpenDCS, and untouched in Readout.
    Carry,
    /// Both have changed it.
    Conflict,
}

impl Ledger {
    pub fn open(data: &Path, home: &Path) -> anyhow::Result<Self> {
        let path = data.join("migration.toml");
        let file: LedgerFile = match small_files::read_if_present(&path)? {
            None => LedgerFile::default(),
            Some(content) => toml_edit::de::from_slice(&content)
                .map_err(|error| anyhow!("{}: {}", path.display(), error.message()))?,
        };
        small_files::check_version(file.version, FORMAT_VERSION)
            .map_err(|error| small_files::named(&path, &error))?;
        let home = home.to_string_lossy().into_owned();
        Ok(Self { carried: file.homes.get(&home).cloned().unwrap_or_default(), path, home, file })
    }

    pub fn save(&mut self) -> anyhow::Result<()> {
        self.file.version = FORMAT_VERSION;
        self.file.homes.insert(self.home.clone(), self.carried.clone());
        Ok(small_files::replace(
            &self.path,
            toml_edit::ser::to_string_pretty(&self.file)?.as_bytes(),
        )?)
    }

    /// Compares an item in OpenDCS and in Readout with what was last carried over. `None` is an item
    /// that is not there. After [`Verdict::Carry`], call [`Self::record`] once it is done.
    pub fn judge(&mut self, item: &str, theirs: Option<&[u8]>, ours: Option<&[u8]>) -> Verdict {
        if theirs == ours {
            self.record(item, theirs);
        }
        match self.carried.items.get(item).cloned() {
            last if last == theirs.map(checksum) => Verdict::Leave,
            last if last == ours.map(checksum) => Verdict::Carry,
            _ => Verdict::Conflict,
        }
    }

    pub fn record(&mut self, item: &str, content: Option<&[u8]>) {
        match content {
            Some(content) => self.carried.items.insert(item.to_owned(), checksum(content)),
            None => self.carried.items.remove(item),
        };
    }
}

fn checksum(content: &[u8]) -> String {
    const CRC: crc::Crc<u64> = crc::Crc::<u64>::new(&crc::CRC_64_XZ);
    format!("{:016x}", CRC.checksum(content))
}
