//! Loads platform settings, and lists and tables of stations, from files and folders.

use std::io::Read;
use std::path::{Path, PathBuf};

use readout_decode::{Platforms, Problem};

use super::{PathError, name_of, open, walk};
use crate::small_files;
use crate::stations::{Directory, Table, is_web_page};

const MAX_MIB: u64 = 64;
/// The files of a folder that are read.
const SETTINGS: [&str; 2] = ["toml", "xml"];
/// And those that are read if their first bytes list stations, since other things have these names too.
const TABLES: [&str; 4] = ["nl", "csv", "tsv", "txt"];
const FIRST_BYTES: u64 = 16 << 10;

/// All that some files say.
#[derive(Default)]
pub(crate) struct Loaded {
    pub platforms: Platforms,
    pub stations: Directory,
    pub problems: Vec<Problem>,
}

/// Reads the named files, and the settings, lists and tables of stations under the named folders.
///
/// A named file that cannot be used is an error, as is a folder with no such file, and a web page
/// anywhere. A bad file in a folder, or a bad platform in a file, is a problem in the list, and the
/// rest are loaded. What it may have covered gives no values: see [`Platforms::refusals`].
pub fn load_platforms(paths: &[PathBuf]) -> Result<(Platforms, Vec<Problem>), PathError> {
    Loaded::from(paths).map(|loaded| (loaded.platforms, loaded.problems))
}

impl Loaded {
    /// See [`load_platforms`].
    pub fn from(paths: &[PathBuf]) -> Result<Self, PathError> {
        let mut loaded = Self::default();
        for root in paths {
            let mut is_empty = true;
            for path in walk(std::slice::from_ref(root)) {
                let path = path?;
                let is_named = path == *root;
                if is_named || is_wanted(&path)? {
                    is_empty = false;
                    loaded.add_file(&path, is_named)?;
                }
            }
            if is_empty {
                let cause = "the folder holds no .toml or .xml file, and no list of stations";
                return Err(PathError::new(root, cause));
            }
        }
        let mut found = loaded.platforms.cross_check();
        found.retain(|problem| !loaded.problems.contains(problem));
        loaded.problems.extend(found);
        loaded.stations.add_settings(&loaded.platforms);
        loaded.platforms.set_station_names(loaded.stations.names());
        Ok(loaded)
    }

    fn add_file(&mut self, path: &Path, is_named: bool) -> Result<(), PathError> {
        let (name, fault) = (name_of(path), |cause: &str| PathError::new(path, cause));
        let content = small_files::read_at_most(open(path)?, MAX_MIB)
            .map_err(|error| PathError::new(path, error))?;
        if content.trim_ascii().is_empty() {
            if is_named {
                return Err(fault("the file is empty"));
            }
            // A save that failed leaves such a file.
            let cause = "the file is empty: restore it, delete it or put a comment in it";
            self.problems.push(self.platforms.refuse_file(&name, cause));
            return Ok(());
        }
        if is_web_page(&content) {
            return Err(fault("this is a web page, not a table of stations; download it again"));
        }
        if let Some(table) = Table::read(path, &content) {
            let (stations, warnings) = match table {
                Ok(Table { stations, warnings }) => (stations, warnings),
                Err(cause) if is_named => return Err(fault(&cause)),
                Err(cause) => (Vec::new(), vec![cause]),
            };
            self.problems
                .extend(warnings.iter().map(|it| Problem::warning(format!("{name}: {it}"))));
            self.stations.add_file(path, stations);
            return Ok(());
        }
        self.stations.add_file(path, Table::in_xml(&content));
        match self.platforms.add_content(&name, content.into()) {
            Ok(found) => self.problems.extend(found),
            Err(problem) if is_named => {
                let cause = problem.reason.strip_prefix(&name).unwrap_or(&problem.reason);
                return Err(fault(cause.trim_start_matches([':', ',', ' '])));
            }
            Err(problem) => self.problems.push(problem),
        }
        Ok(())
    }
}

fn is_wanted(path: &Path) -> Result<bool, PathError> {
    let extension = path.extension().unwrap_or_default();
    let is_among = |known: &[&str]| known.iter().any(|it| extension.eq_ignore_ascii_case(it));
    if !is_among(&TABLES) {
        return Ok(is_among(&SETTINGS));
    }
    let mut start = Vec::new();
    let read = open(path)?.take(FIRST_BYTES).read_to_end(&mut start);
    read.map_err(|error| PathError::new(path, error))?;
    Ok(is_web_page(&start) || Table::read(path, &start).is_some())
}
