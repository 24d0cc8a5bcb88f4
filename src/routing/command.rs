//! `cmdAfterFile`: a program that is run for each finished file.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use readout_proto::text::quote;

use super::properties::{Properties, split_outside_quotes};
use super::template::{Facts, Places, Template};
use crate::system;

pub(crate) struct AfterFile {
    /// Split before they are filled, so that a file's name stays one word.
    words: Vec<Template>,
    folder: PathBuf,
    limit: Duration,
}

impl AfterFile {
    pub(super) fn read(properties: &mut Properties, places: Places<'_>) -> Result<Option<Self>> {
        let limit = properties.seconds("cmdTimeout", 60)?;
        let Some(line) = properties.take("cmdAfterFile") else { return Ok(None) };
        let words = split_outside_quotes(&line, char::is_whitespace);
        let words = words.iter().map(|word| places.template(word, &["FILENAME"]));
        let words = words.collect::<Result<_>>().context("cmdAfterFile")?;
        Ok(Some(Self { words, folder: places.base.into(), limit }))
    }

    /// `file` is absolute, and so cannot be taken for an option.
    pub fn run(&self, file: &Path) -> Result<()> {
        let facts = Facts::of_now(0);
        let words: Vec<_> = self.words.iter().map(|word| word.fill(&facts, file)).collect();
        let Some((program, arguments)) = words.split_first() else { return Ok(()) };
        self.wait_for(Command::new(system::program_in(&self.folder, program)).args(arguments))
            .with_context(|| format!("cmdAfterFile {} for {}", quote(program), file.display()))
    }

    fn wait_for(&self, command: &mut Command) -> Result<()> {
        command.current_dir(&self.folder).stdin(Stdio::null()).stdout(std::io::stderr());
        let (mut child, start) = (command.spawn()?, Instant::now());
        loop {
            if let Some(status) = child.try_wait()? {
                ensure!(status.success(), "it ended with {status}");
                return Ok(());
            }
            if start.elapsed() > self.limit {
                child.kill().and_then(|()| child.wait())?;
                bail!("it was ended after {} s; cmdTimeout sets the limit", self.limit.as_secs());
            }
            std::thread::sleep(Duration::from_millis(5));
        }
    }
}
