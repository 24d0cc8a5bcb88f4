//! Watches a folder for message files.
//!
//! The folder is polled, which also works on network file systems and misses nothing after a restart.

mod file;
mod folder;
mod settings;

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use tokio::runtime::Handle;
use tokio::sync::oneshot;

use super::Intake;
use super::remembered::{MAX_TAKEN, Saved, Taken};
use crate::files::{self, Messages, name_of};
use file::Faults;
use folder::Entry;
pub(crate) use settings::{Directory, Finished};

const SAVE_INTERVAL: Duration = Duration::from_secs(30);
const FROM_THE_FUTURE: &str = "a message is stamped over 30 minutes in the future";

pub(super) async fn run(settings: &Directory, intake: &Intake) -> anyhow::Result<()> {
    let mut watcher = Watcher {
        taken: Saved::open(intake, "directory", Taken::new()).await?,
        waiting: HashMap::new(),
        settings: settings.clone(),
        intake: intake.clone(),
        runtime: Handle::current(),
    };
    let (done, outcome) = oneshot::channel();
    // A thread of its own, since a stuck mount can hold it for ever.
    std::thread::Builder::new().name("directory".into()).spawn(move || {
        let outcome = watcher.watch();
        watcher.runtime.block_on(watcher.taken.save());
        drop(watcher);
        let _ = done.send(outcome);
    })?;
    outcome.await.context("stopped by a fault in Readout; restarting")?
}

struct Watcher {
    settings: Directory,
    intake: Intake,
    runtime: Handle,
    /// The files that have been read and stay in the folder.
    taken: Saved<Taken>,
    /// By fingerprint, so a file that changes starts its wait again.
    waiting: HashMap<u64, Wait>,
}

#[derive(Clone, Copy)]
struct Wait {
    since: Instant,
    /// How long the file must stay unchanged; `None` until it has been looked into.
    needed: Option<Duration>,
}

impl Watcher {
    fn watch(&mut self) -> anyhow::Result<()> {
        while !self.intake.stop.is_cancelled() {
            let started = Instant::now();
            let listing = folder::list(&self.settings, &self.taken, &self.intake)?;
            // A crowded folder must not take a whole core.
            let pause = self.settings.interval.max(started.elapsed() * 4);
            if listing.is_whole {
                self.taken.keep_only(&listing.taken);
            }
            ensure!(
                self.taken.len() < MAX_TAKEN,
                "{}: over {MAX_TAKEN} finished files; clear some away, or set finished",
                name_of(&self.settings.path)
            );
            self.intake.set_active(format!("watching {}", name_of(&self.settings.path)));
            let (known, listed) = (std::mem::take(&mut self.waiting), Instant::now());
            for entry in &listing.new {
                let wait = match known.get(&entry.fingerprint) {
                    Some(&wait) => self.consider(entry, wait),
                    None => Some(Wait { since: listed, needed: None }),
                };
                self.waiting.extend(wait.map(|wait| (entry.fingerprint, wait)));
            }
            self.runtime.block_on(self.taken.save_every(SAVE_INTERVAL));
            self.runtime.block_on(self.intake.pause(pause));
        }
        Ok(())
    }

    /// Reads a file if its time has come. Otherwise gives what is left to wait for.
    fn consider(&mut self, entry: &Entry, wait: Wait) -> Option<Wait> {
        if self.intake.stop.is_cancelled() || self.taken.len() >= MAX_TAKEN {
            return Some(wait);
        }
        let mut attempt = || -> io::Result<Option<Wait>> {
            let needed = wait.needed.map_or_else(|| self.quiet_needed(entry), Ok)?;
            if wait.since.elapsed() < needed {
                return Ok(Some(Wait { needed: Some(needed), ..wait }));
            }
            self.take(entry).map(|()| None)
        };
        attempt().unwrap_or_else(|error| {
            self.intake.reject("file left for later", format_args!("{}: {error}", entry.name()));
            Some(Wait { since: Instant::now(), needed: Some(self.settings.patience) })
        })
    }

    /// Goes through a file without storing anything, to learn whether it may still be growing.
    fn quiet_needed(&self, entry: &Entry) -> io::Result<Duration> {
        let mut messages = open(entry)?;
        let mut needed = None;
        while let Some(found) = messages.next().filter(|_| !self.intake.stop.is_cancelled()) {
            needed = needed.max(Some(match found {
                Ok(_) if messages.place().is_binary() => Duration::ZERO,
                Err(damage) if damage.ends_early() => self.settings.patience,
                _ => self.settings.settle,
            }));
        }
        Ok(needed.unwrap_or(self.settings.patience))
    }

    fn take(&mut self, entry: &Entry) -> io::Result<()> {
        // A file that has changed is found again under a new fingerprint.
        if !entry.is_unchanged() {
            return Ok(());
        }
        let stored =
            self.runtime.block_on(file::store(open(entry)?, &entry.name(), &self.intake))?;
        let Some(Faults { mut reasons, is_ahead, is_passed_over }) =
            stored.filter(|_| entry.is_unchanged())
        else {
            return Ok(());
        };
        if entry.path.metadata()?.len() == 0 {
            self.intake.reject("empty file", entry.name());
            reasons.push("the file holds no message".into());
        }
        match (is_ahead, &self.settings.bad_path) {
            (false, _) => {}
            (true, Some(_)) => reasons.push(FROM_THE_FUTURE.into()),
            // Our clock may be at fault, so the file is tried again.
            (true, None) => return Err(io::Error::other(FROM_THE_FUTURE)),
        }
        let finished = if is_passed_over { &Finished::Keep } else { &self.settings.finished };
        match (reasons.is_empty(), finished, &self.settings.bad_path) {
            (true, Finished::Delete, _) => crate::system::remove_file(&entry.path),
            (true, Finished::MoveTo(done), _) => entry.move_to(done, None),
            (false, _, Some(bad)) => entry.move_to(bad, Some(&(reasons.join("\n") + "\n"))),
            (true, Finished::Keep, _) | (false, _, None) => {
                self.taken.change().insert(entry.fingerprint);
                Ok(())
            }
        }
    }
}

fn open(entry: &Entry) -> io::Result<Messages> {
    files::messages(File::open(&entry.path)?)
}
