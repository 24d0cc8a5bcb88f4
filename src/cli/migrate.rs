//! `readout migrate`: carries an OpenDCS LRGS over into a data folder.

mod jobs;
mod ledger;
mod messages;
mod schedule;
mod users;

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::failure::{Exit, Failure, Outcome};
use super::options::DATA_FOLDER_CONFIG;
use super::say;
use crate::accounts::Lists;
use crate::config::{Config, Source};
use crate::opendcs::{Home, Users, translate_home};
use crate::{small_files, system};
use ledger::{Ledger, Verdict};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The folder with the LRGS's lrgs.conf. Nothing in it is changed
    #[arg(long, value_name = "LRGSHOME", required_unless_present = "decodes")]
    from: Option<PathBuf>,
    /// Make jobs of the schedule entries in this DECODES database, such as edit-db
    #[arg(long, value_name = "PATH", conflicts_with = "from")]
    decodes: Option<PathBuf>,
    /// Readout's data folder. Run this again to carry over what is new
    #[arg(long, value_name = "DIR", env = "READOUT_DATA")]
    data: PathBuf,
}

struct Migration {
    home: Rc<Home>,
    data: PathBuf,
    ledger: Ledger,
    /// What was not carried over, or will work differently.
    remarks: Vec<String>,
    /// Whether some of that is data, which the exit status must show.
    has_omissions: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    if let Some(database) = &args.decodes {
        return jobs::run(database, &args.data);
    }
    let home = Rc::new(Home::open(&args.from.unwrap_or_default()).map_err(Failure::usage)?);
    check_apart(&home, &args.data)?;
    let users = Users::read(&home)?;
    let ledger = Ledger::open(&args.data, &home.path)?;
    let remarks = users.remarks.clone();
    let mut migration = Migration { home, data: args.data, ledger, remarks, has_omissions: false };
    let outcome = migration.carry_all(&users);
    migration.report(outcome)
}

impl Migration {
    fn carry_all(&mut self, users: &Users) -> Outcome {
        let lists = Config::load(&self.source(None))
            .map_or_else(|_| self.data.join("netlists"), |config| config.server.netlists);
        self.carry_users(users, &Lists::shared(&lists))?;
        // Settings that cannot be carried over are no reason to leave the messages behind.
        if let Err(error) = self.carry_settings(users, &lists) {
            self.omit(format_args!("the settings: {error:#}"));
        }
        self.ledger.save()?;
        super::block_on(self.carry_messages())
    }

    fn carry_settings(&mut self, users: &Users, lists: &Path) -> anyhow::Result<()> {
        let home = self.home.clone();
        let mut translation = translate_home(&home, users, &self.data, lists)?;
        for (name, secret) in &translation.secrets {
            let (path, secret) = (self.data.join(name), secret.as_bytes());
            let ours = small_files::read_if_present(&path)?;
            self.carry(&name.to_string_lossy(), secret, ours.as_deref(), || {
                Ok(small_files::replace(&path, secret)?)
            })?;
        }
        translation.disable_faulty_inputs(&self.source(None));
        self.remarks.append(&mut translation.problems);
        let text = translation.to_toml();
        Config::load(&self.source(Some(text.clone())))?;

        let (path, text) = (self.data.join(DATA_FOLDER_CONFIG), text.as_bytes());
        // Nobody removes the file to run without one, so a missing one is written again.
        let verdict = small_files::read_if_present(&path)?.map_or(Verdict::Carry, |ours| {
            self.ledger.judge(DATA_FOLDER_CONFIG, Some(text), Some(&ours))
        });
        match verdict {
            Verdict::Leave => {}
            Verdict::Carry => {
                small_files::replace(&path, text)?;
                self.ledger.record(DATA_FOLDER_CONFIG, Some(text));
                say(format_args!("wrote {}", path.display()));
            }
            Verdict::Conflict => {
                let beside = path.with_extension("toml.new");
                small_files::replace(&beside, text)?;
                let (path, beside) = (path.display(), beside.display());
                self.remark(format_args!("{path} is kept; OpenDCS's settings are in {beside}"));
            }
        }
        Ok(())
    }

    fn source(&self, draft: Option<String>) -> Source {
        let (file, data) = (Some(self.data.join(DATA_FOLDER_CONFIG)), Some(self.data.clone()));
        Source {
            file,
            data,
            draft,
            read_input: Some(crate::ingest::read_input),
            ..Source::default()
        }
    }

    fn remark(&mut self, remark: impl Display) {
        self.remarks.push(remark.to_string());
    }

    /// A remark about an account, a list or messages that are left behind.
    fn omit(&mut self, remark: impl Display) {
        self.has_omissions = true;
        self.remark(remark);
    }

    fn report(self, outcome: Outcome) -> Outcome {
        list_remarks(&self.remarks);
        if outcome.as_ref().err().is_none_or(|failure| failure.exit == Exit::Damaged) {
            let data = shell_word(&self.data.to_string_lossy());
            say(format_args!(
                "\nWithin an hour of stopping OpenDCS, start the server:\n  readout serve --data {data}"
            ));
        }
        outcome?;
        match self.has_omissions {
            true => Err(Failure::new(Exit::Damaged, "some data could not be carried over")),
            false => Ok(()),
        }
    }
}

fn list_remarks(remarks: &[String]) {
    if !remarks.is_empty() {
        say("\nNot carried over, or different in Readout:");
    }
    for remark in remarks {
        say(format_args!("  - {}", remark.replace(char::is_control, "\u{FFFD}")));
    }
}

/// Both programs have folders named `archive` and `users`, and the source must never change.
fn check_apart(home: &Home, data: &Path) -> Outcome {
    let keys = ["archiveDir", "ddsNetlistDir", "ddsUserRootDir", "ddsUserRootDirLocal"];
    for theirs in keys.map(|key| home.path_of(key)).iter().chain([&home.path]) {
        for ours in ["", "archive", "users", "netlists"] {
            if resolve(&data.join(ours))?.starts_with(resolve(theirs)?) {
                let reason = "--data must be apart from OpenDCS's folders, but would write to";
                return Err(Failure::usage(format!("{reason} {}", theirs.display())));
            }
        }
    }
    Ok(())
}

/// A path without links, even if its end does not exist yet.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut resolved = PathBuf::new();
    for part in std::path::absolute(path)?.components() {
        match part {
            std::path::Component::ParentDir => drop(resolved.pop()),
            part => resolved.push(part),
        }
        resolved = resolved.canonicalize().unwrap_or(resolved);
    }
    Ok(resolved)
}

fn shell_word(text: &str) -> String {
    match text.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c)) {
        true => text.to_owned(),
        false => system::shell_quoted(text),
    }
}
