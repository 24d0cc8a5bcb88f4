//! The periods in which this server may have missed messages, kept in the data folder.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use readout_proto::{Outage, Timestamp};
use serde::{Deserialize, Serialize};

use super::{InputKind, InputState, InputStatus, lock};
use crate::small_files::{self, Versioned};

const FORMAT_VERSION: u32 = 1;
/// With names cut to 64 characters, this many fit one frame.
const KEPT: usize = 400;
const MAX_NAME_CHARS: usize = 64;
/// How often "still running" is written down, and so how early a crash's outage may begin.
const HEARTBEAT_SECONDS: i64 = 30;

#[derive(Debug, Default, Clone, PartialEq, Serialize, Deserialize)]
struct Ledger {
    version: u32,
    running_at: Option<Timestamp>,
    /// Oldest first.
    outages: Vec<Outage>,
    /// The ids of the outages of inputs that are failing now.
    #[serde(default)]
    open: Vec<u32>,
}

impl Ledger {
    fn add(&mut self, mut outage: Outage) -> u32 {
        outage.id = self.outages.iter().map(|known| known.id).max().unwrap_or(0).saturating_add(1);
        self.outages.drain(..self.outages.len().saturating_sub(KEPT - 1));
        self.outages.push(outage.clone());
        outage.id
    }

    /// Ends each open outage for which `end` gives a time.
    fn close(&mut self, end: impl Fn(&Outage) -> Option<Timestamp>) {
        let Self { outages, open, .. } = self;
        open.retain(|&id| {
            outages.iter_mut().find(|outage| outage.id == id).is_some_and(|outage| {
                outage.end = end(outage);
                outage.end.is_none()
            })
        });
    }
}

/// All of these methods block on the disk.
#[derive(Debug, Default)]
pub(crate) struct Outages {
    path: PathBuf,
    ledger: Mutex<Ledger>,
}

impl Outages {
    /// Opens the record, and adds the time since the server last ran.
    pub fn open(data: &Path) -> io::Result<Self> {
        let path = data.join("outages.json");
        let content = small_files::read_if_present(&path)?;
        if let Some(Ok(Versioned { version })) = content.as_deref().map(serde_json::from_slice) {
            small_files::check_version(version, FORMAT_VERSION)
                .map_err(|error| small_files::named(&path, &error))?;
        }
        let stored = content.as_deref().map(serde_json::from_slice::<Ledger>);
        let ledger = stored.transpose().unwrap_or_else(|error| {
            tracing::error!("{}: {error}; the record of outages starts afresh", path.display());
            None
        });
        let outages = Self { path, ledger: Mutex::new(ledger.unwrap_or_default()) };
        let now = Timestamp::now();
        outages.change_or_log(|ledger| {
            if let Some(stopped) = ledger.running_at.replace(now) {
                ledger.close(|_| Some(stopped));
                let mut outage = Outage::new('S', stopped.min(now));
                outage.end = Some(now);
                ledger.add(outage);
            }
        });
        Ok(outages)
    }

    pub fn between(&self, since: Option<Timestamp>, until: Option<Timestamp>) -> Vec<Outage> {
        let overlaps = |outage: &&Outage| {
            until.is_none_or(|until| outage.begin <= until)
                && since.zip(outage.end).is_none_or(|(since, end)| since <= end)
        };
        lock(&self.ledger).outages.iter().filter(overlaps).cloned().collect()
    }

    /// An outage with the id and type of a known one replaces it; any other is added.
    pub fn assert(&self, outages: Vec<Outage>) -> io::Result<()> {
        self.change(|ledger| {
            for mut outage in outages {
                for text in [&mut outage.source_name, &mut outage.address].into_iter().flatten() {
                    *text = text.chars().take(MAX_NAME_CHARS).collect();
                }
                match ledger
                    .outages
                    .iter_mut()
                    .find(|known| (known.id, known.kind) == (outage.id, outage.kind))
                {
                    Some(known) => *known = outage,
                    None => drop(ledger.add(outage)),
                }
            }
        })
    }

    /// Brings the record up to date with the inputs. Call it every second or so, and on stopping.
    pub fn observe(&self, inputs: &[InputStatus], is_stopping: bool) {
        let now = Timestamp::now();
        let is_about =
            |outage: &Outage, input: &InputStatus| outage.source_name.as_ref() == Some(&input.name);
        self.change_or_log(|ledger| {
            ledger.close(|outage| match inputs.iter().find(|input| is_about(outage, input)) {
                Some(input) => (input.state == InputState::Active).then_some(input.since),
                None => Some(now),
            });
            for input in inputs.iter().filter(|input| input.state == InputState::Failed) {
                if !ledger
                    .outages
                    .iter()
                    .any(|outage| ledger.open.contains(&outage.id) && is_about(outage, input))
                {
                    let mut outage = Outage::new(
                        if input.kind == InputKind::DamsNt { 'C' } else { 'R' },
                        input.since,
                    );
                    outage.source_name = Some(input.name.clone());
                    let id = ledger.add(outage);
                    ledger.open.push(id);
                }
            }
            if is_stopping
                || ledger
                    .running_at
                    .is_none_or(|at| (now.as_second() - at.as_second()).abs() >= HEARTBEAT_SECONDS)
            {
                ledger.running_at = Some(now);
            }
        });
    }

    /// A server must keep serving on a full disk, so these failures are only logged.
    fn change_or_log(&self, change: impl FnOnce(&mut Ledger)) {
        self.change(change)
            .unwrap_or_else(|error| tracing::warn!("cannot save the record of outages: {error}"));
    }

    fn change(&self, change: impl FnOnce(&mut Ledger)) -> io::Result<()> {
        let mut ledger = lock(&self.ledger);
        let before = ledger.clone();
        change(&mut ledger);
        if *ledger == before {
            return Ok(());
        }
        ledger.version = FORMAT_VERSION;
        small_files::replace(&self.path, &serde_json::to_vec(&*ledger)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_newer_format_is_refused_untouched() {
        let (data, newer) = (tempfile::tempdir().unwrap(), r#"{"version":2,"periods":[]}"#);
        let path = data.path().join("outages.json");
        std::fs::write(&path, newer).unwrap();
        let error = Outages::open(data.path()).unwrap_err().to_string();
        assert!(error.contains("outages.json: format version 2 is newer"), "{error}");
        assert_eq!(std::fs::read_to_string(path).unwrap(), newer);
    }

    #[test]
    fn an_input_failure_and_the_down_time_are_both_recorded() {
        let data = tempfile::tempdir().unwrap();
        let outages = Outages::open(data.path()).unwrap();
        let mut input = InputStatus::new("dish", InputKind::DamsNt);
        for state in
            [InputState::Failed, InputState::Failed, InputState::Active, InputState::Failed]
        {
            input.set_state(state, "");
            outages.observe(std::slice::from_ref(&input), true);
        }
        let recorded = Outages::open(data.path()).unwrap().between(None, None);
        let seen: Vec<_> =
            recorded.iter().map(|o| (o.kind, o.source_name.as_deref(), o.end.is_some())).collect();
        assert_eq!(seen, [('C', Some("dish"), true), ('C', Some("dish"), true), ('S', None, true)]);
    }
}
