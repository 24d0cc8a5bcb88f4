//! A folder of network lists: a user's own, or the shared one.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use readout_proto::text::quote;
use readout_proto::{Malformed, Netlist};

use super::{AccountError, Accounts, MAX_NAME_LEN, check_storable, is_file_name};
use crate::small_files;
use crate::stations::Directory;
use crate::sync::lock;

const MAX_USER_LISTS: usize = 200;
const MAX_SHARED_LISTS: usize = 1500;
/// Our client names what it uploads by content and uploads it again when needed, so these can go.
const TRANSIENT_PREFIX: &str = "readout-";

pub(crate) struct Lists {
    folder: PathBuf,
    max_count: usize,
    /// For `<all>` and `<production>`.
    directory: Option<Arc<Directory>>,
}

impl Accounts {
    pub fn lists_of(&self, user: &str) -> Result<Lists, AccountError> {
        let folder = self.user_folder(user)?.join("netlists");
        Ok(Lists { folder, max_count: MAX_USER_LISTS, directory: None })
    }
}

impl Lists {
    pub fn shared(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), max_count: MAX_SHARED_LISTS, directory: None }
    }

    #[must_use]
    pub fn with_directory(self, directory: Arc<Directory>) -> Self {
        Self { directory: Some(directory), ..self }
    }

    /// In order.
    pub fn names(&self) -> io::Result<Vec<String>> {
        let entries = small_files::if_present(self.folder.read_dir())
            .map_err(|error| small_files::named(&self.folder, &error))?;
        let files = entries.into_iter().flatten().flatten().filter(|entry| entry.path().is_file());
        let mut names: Vec<String> =
            files.filter_map(|entry| entry.file_name().into_string().ok()).collect();
        names.retain(|name| is_file_name(name));
        names.sort();
        Ok(names)
    }

    /// The list with exactly this name.
    pub fn get(&self, name: &str) -> io::Result<Option<Vec<u8>>> {
        let path = self.path(name).ok().filter(|path| path.is_file());
        path.map_or(Ok(None), |path| small_files::read_if_present(&path))
    }

    /// The list that criteria mean by a name. Failing an exact match, letter case is ignored.
    pub fn find(&self, name: &str) -> io::Result<Option<Vec<u8>>> {
        if let Some(ids) = self.directory.as_ref().and_then(|it| it.built_in_list(name)) {
            return Ok(Some(
                ids.iter().flat_map(|id| [id.as_str(), "\n"]).collect::<String>().into(),
            ));
        }
        let spellings = list_file_names(name);
        for spelling in &spellings {
            if let Some(list) = self.get(spelling)? {
                return Ok(Some(list));
            }
        }
        let alike = self
            .names()?
            .into_iter()
            .find(|name| spellings.iter().any(|spelling| spelling.eq_ignore_ascii_case(name)));
        alike.map_or(Ok(None), |name| self.get(&name))
    }

    /// Stores a list, and returns the name it got.
    pub fn put(&self, name: &str, content: &[u8]) -> Result<String, AccountError> {
        let path = self.path(name)?;
        match self.get(name)? {
            Some(stored) if stored == content => return Ok(list_base_name(name).to_owned()),
            Some(_) => {}
            None => self.make_room()?,
        }
        small_files::replace(&path, content)?;
        Ok(list_base_name(name).to_owned())
    }

    /// Logs what is wrong in each list.
    pub fn check(&self) -> io::Result<()> {
        for name in self.names()? {
            let (content, path) = (self.get(&name)?.unwrap_or_default(), self.folder.join(&name));
            let is_list = [".nl", ".csv"].iter().any(|end| name.to_lowercase().ends_with(end));
            if is_list && let Err(error) = parse_list(path.display(), &content) {
                tracing::warn!("{}: {error}; searches that name it are refused", path.display());
            }
        }
        Ok(())
    }

    /// Succeeds also if there is no such list.
    pub fn remove(&self, name: &str) -> Result<(), AccountError> {
        let path = self.path(name)?;
        small_files::remove_if_present(&path)
            .map_err(|error| small_files::named(&path, &error).into())
    }

    fn make_room(&self) -> Result<(), AccountError> {
        let names = self.names()?;
        if names.len() < self.max_count {
            return Ok(());
        }
        let transient = names.iter().filter(|name| name.starts_with(TRANSIENT_PREFIX));
        match transient.min_by_key(|name| {
            self.folder.join(name).metadata().and_then(|file| file.modified()).ok()
        }) {
            Some(oldest) => self.remove(oldest),
            None => Err(AccountError::OverLimit(format!(
                "over the limit of {} network lists",
                self.max_count
            ))),
        }
    }

    fn path(&self, name: &str) -> Result<PathBuf, AccountError> {
        let bad = || {
            format!(
                "list name {} must be 1 to {MAX_NAME_LEN} bytes and not start with . or ?",
                quote(name)
            )
        };
        let name = Some(list_base_name(name)).filter(|name| is_file_name(name));
        let name = name.ok_or_else(|| AccountError::Invalid(bad()))?;
        check_storable(name).map(|()| self.folder.join(name))
    }
}

/// Reads a list, and warns of the lines that cannot be stations.
pub(crate) fn parse_list(name: impl Display, content: &[u8]) -> Result<Netlist, Malformed> {
    let list = Netlist::parse(content)?;
    list.warnings.iter().for_each(|warning| warn_once(&format!("{name}: {warning}")));
    Ok(list)
}

/// Lists are read at every search and reload, and by commands that keep no log.
pub(crate) fn warn_once(text: &str) {
    const REMEMBERED: usize = 10_000;
    static SAID: Mutex<BTreeSet<u32>> = Mutex::new(BTreeSet::new());
    let mut said = lock(&SAID);
    if said.len() >= REMEMBERED {
        said.clear();
    }
    match said.insert(crc32fast::hash(text.as_bytes())) {
        true if tracing::enabled!(tracing::Level::ERROR) => tracing::warn!("{text}"),
        true => drop(writeln!(io::stderr(), "warning: {text}")),
        false => {}
    }
}

/// What the file of a list that criteria name may be called: `.nl` may be left off.
pub(crate) fn list_file_names(name: &str) -> [String; 2] {
    [list_base_name(name).to_owned(), format!("{}.nl", list_base_name(name))]
}

/// Java clients upload a list under its base name, while their criteria may hold the local path.
pub(crate) fn list_base_name(name: &str) -> &str {
    name.rsplit(['/', '\\']).next().unwrap_or(name)
}
