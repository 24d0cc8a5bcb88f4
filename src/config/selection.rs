//! Criteria put together from users' own criteria files, network lists and addresses.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use readout_proto::{Criteria, Netlist, PlatformId, Timestamp, text, time};

use crate::accounts::{list_file_names, parse_list, warn_once};
use crate::small_files;
use crate::stations::{Directory, Table};

#[derive(Debug, Clone, Default)]
pub(crate) struct Selection {
    pub criteria_file: Option<PathBuf>,
    /// More criteria lines, read after the file's.
    pub criteria_text: String,
    pub netlists: Vec<PathBuf>,
    pub addresses: Vec<String>,
}

impl Selection {
    /// Lists and names that can be found here become addresses; the rest are left for the server.
    /// Relative paths start at `base`.
    pub fn load(&self, base: &Path) -> anyhow::Result<Criteria> {
        self.load_into(base, &mut Directory::default())
    }

    /// Like [`Self::load`], and adds what the lists say of their stations to `directory`.
    pub fn load_into(&self, base: &Path, directory: &mut Directory) -> anyhow::Result<Criteria> {
        let file = self.criteria_file.as_ref().map(|path| base.join(path));
        let file_text = file
            .as_deref()
            .map(small_files::read_text)
            .transpose()?
            .map(|text| expand_file_times(&text))
            .unwrap_or_default();
        if let Some(path) = file.as_deref().filter(|_| file_text.trim().is_empty()) {
            bail!("{}: the file is empty, which would select everything", path.display());
        }
        // Each part is first read alone, so that an error gives the line within that part.
        Criteria::parse(file_text.as_bytes()).map_err(|error| {
            anyhow::anyhow!("{}: {}", file.as_deref().unwrap_or(base).display(), error.text)
        })?;
        Criteria::parse(self.criteria_text.as_bytes())
            .map_err(|error| anyhow::anyhow!("criteria: {}", error.text))?;
        let mut criteria =
            Criteria::parse(format!("{file_text}\n{}", self.criteria_text).as_bytes())?;

        warn_of_typing(criteria.addresses.iter().map(PlatformId::as_str));
        warn_of_typing(self.addresses.iter().flat_map(|list| list.split([',', ';', ' '])));

        // `<all>` and `<production>` are no files.
        let is_built_in = |path: &&PathBuf| path.to_str().is_some_and(Directory::is_built_in_list);
        let (built_in, files): (Vec<_>, Vec<_>) = self.netlists.iter().partition(is_built_in);
        criteria.netlists.extend(built_in.iter().map(|name| name.display().to_string()));
        let mut paths: Vec<PathBuf> = files.iter().map(|path| base.join(path)).collect();
        let folders = [file.as_deref().map_or(base, small_files::folder_of), base];
        let given = paths.clone();
        criteria.netlists.retain(|name| {
            find_list(name, &given, &folders).map(|path| paths.push(path)).is_none()
        });
        for path in &paths {
            let list = parse_list(path.display(), &small_files::read(path)?)
                .with_context(|| path.display().to_string())?;
            let table = Table::of_list(&list);
            table.warnings.iter().for_each(|it| tracing::warn!("{}: {it}", path.display()));
            directory.add_file(path, table.stations);
            criteria.names.retain(|name| list.find(name).is_none());
            criteria.addresses.extend(list.platforms().cloned());
        }
        for address in &self.addresses {
            let list = Netlist::parse(address.replace([',', ';', ' '], "\n").as_bytes())
                .ok()
                .filter(|list| !list.entries.is_empty());
            let list = list
                .with_context(|| format!("{} is not a platform's address", text::quote(address)))?;
            criteria.addresses.extend(list.platforms().cloned());
        }
        let mut seen = HashSet::new();
        criteria.addresses.retain(|address| seen.insert(address.clone()));
        // To a server, no addresses would mean all of them.
        let names_nothing = criteria.addresses.is_empty()
            && criteria.netlists.is_empty()
            && criteria.names.is_empty();
        ensure!(
            paths.is_empty() || !names_nothing,
            "{}: the list names no platform",
            paths[0].display()
        );
        Ok(criteria)
    }
}

/// Some platforms' ids are decimal numbers, and what is typed has lost no leading zero.
fn warn_of_typing<'a>(addresses: impl Iterator<Item = &'a str>) {
    let others = addresses.filter(|address| !address.bytes().all(|byte| byte.is_ascii_digit()));
    others.filter_map(Netlist::doubt_about).for_each(|doubt| warn_once(&doubt));
}

/// Criteria often name a list by a path on the machine where they were written.
fn find_list(name: &str, given: &[PathBuf], folders: &[&Path]) -> Option<PathBuf> {
    let spellings = [[name.to_owned(), format!("{name}.nl")], list_file_names(name)].concat();
    let is_named = |path: &&PathBuf| {
        path.file_name()
            .is_some_and(|file| spellings.iter().any(|name| file.eq_ignore_ascii_case(name)))
    };
    let nearby = || {
        folders
            .iter()
            .flat_map(|folder| spellings.iter().map(|name| folder.join(name)))
            .find(|path| path.is_file())
    };
    given.iter().find(is_named).cloned().or_else(nearby)
}

/// OpenDCS's clients read `filetime(path)` as a minute before that file last changed, and as no
/// limit if there is no such file.
pub(crate) fn expand_file_times(criteria: &str) -> String {
    let expand = |line: &str| {
        let (keyword, value) = line.split_once(':')?;
        let (function, path) = value.trim().strip_suffix(')')?.split_once('(')?;
        let changed = Path::new(path.trim()).metadata().and_then(|file| file.modified()).ok();
        let since = changed
            .and_then(|time| Timestamp::try_from(time.checked_sub(Duration::from_secs(60))?).ok());
        function
            .eq_ignore_ascii_case("filetime")
            .then(|| format!("{keyword}: {}", since.map(time::long).unwrap_or_default()))
    };
    criteria.lines().map(|line| expand(line).unwrap_or_else(|| line.to_owned()) + "\n").collect()
}
