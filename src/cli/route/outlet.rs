//! Hands one run's text to its consumer.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::cli::say;
use crate::output::{Stream, WholeFile};
use crate::routing::{Consumer, Facts, Spec, free_path};
use crate::{small_files, system};

pub(super) struct Outlet<'a> {
    spec: &'a Spec,
    stream: Stream,
    /// The one file of the whole run, and its draft unless it is written in place.
    file: Option<(PathBuf, Option<WholeFile>)>,
    files: i64,
    failed_commands: u64,
}

impl<'a> Outlet<'a> {
    pub fn open(spec: &'a Spec, is_endless: bool) -> io::Result<Self> {
        let (stream, file): (Stream, _) = match &spec.consumer {
            Consumer::Pipe { is_stderr: true } => (Box::new(io::stderr()), None),
            Consumer::Pipe { .. } => (Box::new(system::stdout()), None),
            Consumer::Directory(_) => (Box::new(io::sink()), None),
            Consumer::File { name, appends } => {
                let path = name.path(&Facts::of_now(1));
                if *appends || is_endless {
                    make_room(&path)?;
                    let mut options = File::options();
                    options.create(true).write(true).append(*appends).truncate(!appends);
                    let file =
                        options.open(&path).map_err(|error| small_files::named(&path, &error))?;
                    (Box::new(file), Some((path, None)))
                } else {
                    let draft = make_room(&path).and_then(|()| WholeFile::create(&path))?;
                    (draft.stream()?, Some((path, Some(draft))))
                }
            }
        };
        Ok(Self { spec, stream, file, files: 0, failed_commands: 0 })
    }

    pub fn deliver(&mut self, text: &[u8], facts: impl FnOnce(i64) -> Facts) -> io::Result<()> {
        match &self.spec.consumer {
            _ if text.is_empty() => {}
            Consumer::Directory(name) => {
                self.files += 1;
                let path = free_path(&name.path(&facts(self.files)), Some(text));
                let draft = make_room(&path).and_then(|()| WholeFile::create(&path))?;
                draft.stream()?.write_all(text)?;
                draft.publish()?;
                self.announce(&path);
            }
            _ => self.stream.write_all(text).and_then(|()| self.stream.flush())?,
        }
        Ok(())
    }

    /// Returns for how many files the command failed.
    pub fn close(mut self) -> io::Result<u64> {
        if let Some((path, draft)) = self.file.take() {
            draft.map_or(Ok(()), WholeFile::publish)?;
            self.announce(&path);
        }
        Ok(self.failed_commands)
    }

    fn announce(&mut self, file: &Path) {
        if let Some(Err(error)) = self.spec.after_file.as_ref().map(|command| command.run(file)) {
            say(format_args!("{error:#}"));
            self.failed_commands += 1;
        }
    }
}

fn make_room(file: &Path) -> io::Result<()> {
    small_files::make_folder_with_mode(small_files::folder_of(file), 0o777)
}
