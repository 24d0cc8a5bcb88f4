//! The `[[input]]` tables, with one module for each type. `docs/inputs.md` describes each key.

mod address;
mod damsnt;
mod dds;
mod directip;
mod directory;
#[cfg(feature = "irida")]
mod irida;
mod noaaport;

use std::collections::HashSet;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use readout_proto::text::quote;

use super::Period;
pub(crate) use address::{Port, Remote};
pub(crate) use damsnt::DamsNt;
pub(crate) use dds::Dds;
pub(crate) use directip::DirectIp;
pub(crate) use directory::{Directory, Finished};
#[cfg(feature = "irida")]
pub(crate) use irida::Irida;
pub(crate) use noaaport::{Framing, Link, Noaaport};

const MAX_NAME_LEN: usize = 64;

/// An input that is switched on. Two are equal if a reload need not restart it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Input {
    pub name: String,
    pub feed: Feed,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Feed {
    Dds(Box<Dds>),
    DamsNt(DamsNt),
    Directory(Directory),
    DirectIp(DirectIp),
    Noaaport(Noaaport),
    #[cfg(feature = "irida")]
    Irida(Irida),
}

/// Validates every table, and gives the inputs that are switched on.
pub(super) fn validate(tables: Vec<config::Value>, base: &Path) -> anyhow::Result<Vec<Input>> {
    let (mut inputs, mut names) = (Vec::new(), HashSet::new());
    for (number, table) in (1..).zip(tables) {
        let (name, table) = take_name(table).with_context(|| format!("input {number}"))?;
        let place = || format!("input {}", quote(&name));
        ensure!(names.insert(name.to_lowercase()), "{}: the name is used twice", place());
        let feed = read_feed(table, base).with_context(place)?;
        inputs.extend(feed.map(|feed| Input { name, feed }));
    }
    Ok(inputs)
}

type Table = config::Map<String, config::Value>;

fn take_name(table: config::Value) -> anyhow::Result<(String, Table)> {
    let mut table = table.into_table()?;
    let name = table.remove("name").context("name is missing")?.into_string()?;
    ensure!(
        (1..=MAX_NAME_LEN).contains(&name.len()) && !name.contains(char::is_control),
        "name must be 1 to {MAX_NAME_LEN} bytes with no control characters"
    );
    Ok((name, table))
}

/// The keys of an input that is switched off are checked, but not the files they name.
fn read_feed(mut table: Table, base: &Path) -> anyhow::Result<Option<Feed>> {
    fn read<K: Keys>(table: Table, base: Option<&Path>) -> anyhow::Result<Option<Feed>> {
        let keys: K = config::Value::from(table).try_deserialize()?;
        base.map(|base| keys.validate(base)).transpose()
    }
    let is_enabled = table.remove("enabled").map_or(Ok(true), config::Value::into_bool);
    let base = is_enabled.context("enabled")?.then_some(base);
    match base {
        Some(_) => super::values::check_lists(&mut table)?,
        None => super::values::complete_lists(&mut table),
    }
    match table.remove("type").context("type is missing")?.into_string()?.as_str() {
        "dds" => read::<dds::DdsKeys>(table, base),
        "damsnt" => read::<damsnt::DamsNtKeys>(table, base),
        "directory" => read::<directory::DirectoryKeys>(table, base),
        "directip" => read::<directip::DirectIpKeys>(table, base),
        "noaaport" => read::<noaaport::NoaaportKeys>(table, base),
        #[cfg(feature = "irida")]
        "irida" => read::<irida::IridaKeys>(table, base),
        #[cfg(not(feature = "irida"))]
        "irida" => bail!("this Readout was built without the irida feature"),
        other => bail!(
            "type is {}, expected dds, damsnt, directory, directip, noaaport or irida",
            quote(other)
        ),
    }
}

/// The keys of one type of input, as written.
trait Keys: serde::de::DeserializeOwned {
    fn validate(self, base: &Path) -> anyhow::Result<Feed>;
}

/// A period that must not be zero, with its default in seconds.
fn positive(key: &str, given: Option<Period>, default: u64) -> anyhow::Result<Duration> {
    let period = given.unwrap_or(Period::seconds(default)).0;
    ensure!(!period.is_zero(), "{key} must be more than zero");
    Ok(period)
}
