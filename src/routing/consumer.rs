//! Where a spec's text goes.

use std::path::{Path, PathBuf, is_separator};

use anyhow::{Context, Result, bail, ensure};
use readout_proto::text::quote;

use super::properties::Properties;
use super::template::{Facts, Places, Template};
use crate::system;

const USUAL_NAME: &str = "$SITENAME-$DATE(yyyyMMddHHmmss)";

pub(crate) enum Consumer {
    Pipe {
        is_stderr: bool,
    },
    /// One file for a run.
    File {
        name: FileName,
        appends: bool,
    },
    /// A file for each message.
    Directory(FileName),
}

pub(crate) struct FileName {
    folder: PathBuf,
    template: Template,
}

impl FileName {
    pub fn path(&self, facts: &Facts) -> PathBuf {
        system::storable_path(self.folder.join(self.template.fill(facts, Path::new(""))))
    }
}

impl Consumer {
    pub(super) fn read(
        kind: &str,
        argument: &str,
        properties: &mut Properties,
        places: Places<'_>,
    ) -> Result<Self> {
        let appends = !properties.switch("file.overwrite", true);
        let template =
            properties.take("filenameTemplate").or(properties.take("outputFilenameTemplate"));
        // Files appear whole without it.
        properties.discard(&["tmpdir"]);
        let lower = kind.to_ascii_lowercase();
        let needs_argument = ["file", "directory"].contains(&lower.as_str());
        ensure!(!needs_argument || !argument.is_empty(), "the consumer {kind} has no ConsumerArg");
        Ok(match (lower.as_str(), argument.to_ascii_lowercase().as_str()) {
            ("pipe", "" | "stdout") => Self::Pipe { is_stderr: false },
            ("pipe", "stderr") => Self::Pipe { is_stderr: true },
            ("pipe", _) => {
                bail!("a pipe to the program {} is not supported: use stdout", quote(argument))
            }
            ("file", _) => {
                let template = places.template(argument, &["SEQUENCE"]).context("ConsumerArg")?;
                Self::File { name: FileName { folder: places.base.into(), template }, appends }
            }
            ("directory", _) => {
                let template =
                    template.as_deref().unwrap_or(USUAL_NAME).trim_start_matches(is_separator);
                let template = places.template(template, &["SITENAME", "TRANSPORTID", "SEQUENCE"]);
                Self::Directory(FileName {
                    folder: places.path(argument).context("ConsumerArg")?,
                    template: template.context("filenameTemplate")?,
                })
            }
            _ => {
                bail!("the consumer {} is not supported; pipe, file and directory are", quote(kind))
            }
        })
    }
}

/// The first of `path`, `NAME-2.END`, `NAME-3.END`... that is free, or holds `content` already.
pub(crate) fn free_path(path: &Path, content: Option<&[u8]>) -> PathBuf {
    let holds = |path: &Path, content: &[u8]| {
        path.metadata().is_ok_and(|file| file.is_file() && file.len() == content.len() as u64)
            && std::fs::read(path).is_ok_and(|found| found == content)
    };
    let (mut free, mut number) = (path.to_owned(), 1_u64);
    while free.symlink_metadata().is_ok() && !content.is_some_and(|it| holds(&free, it)) {
        number += 1;
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push(format!("-{number}"));
        if let Some(end) = path.extension() {
            name.push(".");
            name.push(end);
        }
        free.set_file_name(name);
    }
    free
}
