//! The keys of a `directory` input.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{bail, ensure};
use readout_proto::text::quote;
use serde::Deserialize;

use super::{Feed, Keys, positive};
use crate::config::Period;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Directory {
    pub path: PathBuf,
    /// In lower case, as is `suffix`.
    pub prefix: String,
    pub suffix: String,
    pub is_recursive: bool,
    pub finished: Finished,
    /// Where damaged files go; without it they stay.
    pub bad_path: Option<PathBuf>,
    pub interval: Duration,
    /// How long a file that does not state its own length must stay unchanged before it is read.
    pub settle: Duration,
    /// How long an incomplete file must stay unchanged to count as damaged.
    pub patience: Duration,
}

/// What happens to a file whose messages are all on disk.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Finished {
    Keep,
    Delete,
    MoveTo(PathBuf),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct DirectoryKeys {
    path: PathBuf,
    #[serde(default)]
    prefix: String,
    #[serde(default)]
    suffix: String,
    #[serde(default)]
    recursive: bool,
    finished: Option<String>,
    done_path: Option<PathBuf>,
    bad_path: Option<PathBuf>,
    interval: Option<Period>,
    settle: Option<Period>,
    patience: Option<Period>,
}

impl Keys for DirectoryKeys {
    fn validate(self, base: &Path) -> anyhow::Result<Feed> {
        let path = base.join(self.path);
        let [done_path, bad_path] =
            [self.done_path, self.bad_path].map(|given| given.map(|given| base.join(given)));
        ensure!(
            ![&done_path, &bad_path].contains(&&Some(path.clone())),
            "done-path and bad-path must differ from path"
        );
        let finished = match (self.finished.map(|word| word.to_lowercase()).as_deref(), done_path) {
            (None | Some("move"), Some(folder)) => Finished::MoveTo(folder),
            (Some("move"), None) => Finished::MoveTo(path.join("done")),
            (None | Some("keep"), None) => Finished::Keep,
            (Some("delete"), None) => Finished::Delete,
            (Some("keep" | "delete"), Some(_)) => bail!("done-path needs finished = \"move\""),
            (Some(other), _) => {
                bail!("finished is {}, expected keep, move or delete", quote(other))
            }
        };
        Ok(Feed::Directory(Directory {
            prefix: self.prefix.to_lowercase(),
            suffix: self.suffix.to_lowercase(),
            is_recursive: self.recursive,
            bad_path: bad_path.or_else(|| (finished != Finished::Keep).then(|| path.join("bad"))),
            finished,
            path,
            interval: positive("interval", self.interval, 1)?,
            settle: positive("settle", self.settle, 5)?,
            patience: positive("patience", self.patience, 60)?,
        }))
    }
}
