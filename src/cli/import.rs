//! `readout import`: adds message files to the archive.

use std::path::{Path, PathBuf};

use readout_proto::Message;
use readout_proto::text::counted;

use super::failure::{Exit, Failure, Outcome};
use super::options::Installation;
use super::progress;
use super::tally::Tally;
use crate::archive::handoff::{Appender, Displaced, Limit};
use crate::archive::{Admission, Stamp};
use crate::files::{self, Messages, PathError};

/// A commit takes about this many bytes of messages.
const BATCH_LEN: usize = 1 << 20;
/// What a message costs besides its bytes.
const OVERHEAD: usize = 128;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Message files or folders of them, gzipped or not; - is stdin
    #[arg(value_name = "FILE|DIR", required = true)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    installation: Installation,
    /// Keep each message's receive time, or else its transmit time, and do not stamp it as received now
    #[arg(long)]
    keep_times: bool,
    /// Import history even if archive.max-size then removes newer messages
    #[arg(long)]
    make_room: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    let data = args.installation.data_folder()?;
    let max_bytes = crate::config::max_size(&args.installation.settings());
    let limit = Limit { max_bytes, makes_room: args.make_room };
    let stamp = if args.keep_times { Stamp::Keep } else { Stamp::Now };
    super::block_on(async {
        let mut import = Import::open(&data, stamp, limit).await?;
        for path in files::walk(&args.paths) {
            import.file(path).await?;
        }
        import.finish().await
    })
}

/// Feeds files to the archive, and keeps count.
pub(super) struct Import {
    appender: Appender,
    stamp: Stamp,
    batch: Vec<Message>,
    /// Where each message of the batch came from.
    places: Vec<(std::rc::Rc<str>, files::Place)>,
    batch_len: usize,
    pub tally: Tally,
    stored: u64,
    replaced: u64,
    duplicate: u64,
    unreadable: u64,
    /// How many found no room, and where the first of them was.
    refused: Option<(u64, String)>,
}

impl Import {
    pub async fn open(data: &Path, stamp: Stamp, limit: Limit) -> Outcome<Self> {
        let (appender, tally) = (Appender::open(data, limit).await?, Tally::default());
        let (batch, places) = (Vec::new(), Vec::new());
        Ok(Self {
            appender,
            stamp,
            batch,
            places,
            batch_len: 0,
            tally,
            stored: 0,
            replaced: 0,
            duplicate: 0,
            unreadable: 0,
            refused: None,
        })
    }

    /// Only a failure of the archive is an error. Trouble with the file is reported and counted.
    pub async fn file(&mut self, path: Result<PathBuf, PathError>) -> Outcome {
        match path.and_then(|path| Ok((self.read(&path)?, path))) {
            Ok((messages, path)) => self.add_all(files::name_of(&path).into(), messages).await?,
            Err(error) => {
                self.tally.say(error);
                self.unreadable += 1;
            }
        }
        self.tally.progress = None;
        Ok(())
    }

    pub async fn finish(mut self) -> Outcome {
        self.commit().await?;
        let Displaced { earlier, imported } = self.appender.close().await?;
        for (count, which) in [(earlier, "that it held before"), (imported, "of this import")] {
            if count > 0 {
                self.tally.say(format_args!(
                    "warning: the archive is over its max-size, so the oldest {} {which} cannot stay",
                    counted(count, "message")
                ));
            }
        }
        let (stored, better) = (counted(self.stored + self.replaced, "message"), self.replaced);
        let replaced = if better > 0 {
            format!(" ({better} in place of worse copies)")
        } else {
            String::new()
        };
        let outcome = self.tally.finish_with(format_args!(
            "imported {stored}{replaced}; {}",
            counted(self.duplicate, "duplicate")
        ));
        if let Some((count, first)) = self.refused {
            let cause = format!(
                "{} did not fit under archive.max-size without removing newer ones, the first at \
                 {first}; raise max-size, or import with --make-room",
                counted(count, "message")
            );
            return Err(Failure::new(Exit::Failed, cause));
        }
        match self.unreadable {
            0 => outcome,
            count => {
                Err(Failure::new(Exit::Failed, format!("{count} of the files could not be read")))
            }
        }
    }

    fn read(&mut self, path: &Path) -> Result<Messages, PathError> {
        let (file, bar) = progress::reading(path, files::open(path)?);
        self.tally.progress = Some(bar);
        files::messages(file).map_err(|error| PathError::new(path, error))
    }

    async fn add_all(&mut self, name: std::rc::Rc<str>, mut messages: Messages) -> Outcome {
        // A pipe may pause for long, and what has come must not wait for more.
        let is_pipe = !Path::new(&*name).is_file();
        while let Some(found) = messages.next() {
            match found {
                Ok(message) => self.add(message, &name, messages.place()).await?,
                Err(damage) if damage.is_warning() => {
                    self.tally.say(format_args!("warning: {name}: {damage}"))
                }
                Err(damage) => self.tally.damage(format_args!("{name}: {damage}")),
            }
            if is_pipe && messages.may_wait() {
                self.commit().await?;
            }
        }
        Ok(())
    }

    pub async fn add(
        &mut self,
        message: Message,
        name: &std::rc::Rc<str>,
        place: files::Place,
    ) -> Outcome {
        self.batch_len += message.bytes().len() + OVERHEAD;
        self.batch.push(message);
        self.places.push((name.clone(), place));
        if self.batch_len >= BATCH_LEN { self.commit().await } else { Ok(()) }
    }

    pub fn has_refused(&self) -> bool {
        self.refused.is_some()
    }

    pub async fn commit(&mut self) -> Outcome {
        self.batch_len = 0;
        let admissions = self.appender.append(std::mem::take(&mut self.batch), self.stamp).await?;
        for (admission, (name, place)) in admissions.into_iter().zip(self.places.drain(..)) {
            match admission {
                Admission::Stored => self.stored += 1,
                Admission::Replaced => self.replaced += 1,
                Admission::Duplicate => self.duplicate += 1,
                Admission::NoRoom => {
                    self.refused.get_or_insert_with(|| (0, format!("{name}: {place}"))).0 += 1;
                }
                Admission::FromTheFuture => {
                    self.tally.damage(format_args!(
                        "{name}: {place}: its transmit time is over 30 minutes in the future"
                    ));
                }
            }
        }
        Ok(())
    }
}
