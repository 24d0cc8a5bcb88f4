//! What makes a type of input, and the list of them.

use std::any::Any;
use std::fmt::{self, Debug};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use futures_util::future::BoxFuture;
use readout_proto::Criteria;
use readout_proto::text::quote;

use super::Intake;
use crate::config::Period;
use crate::config::input::{Input, Settings, Table};
use crate::monitor::InputKind;

/// Every `type` that an `[[input]]` can have. `docs/reference/inputs.md` describes their keys.
const TYPES: &[InputType] = &[
    InputType::of::<super::dds::Dds>("dds", InputKind::Dds),
    InputType::of::<super::damsnt::DamsNt>("damsnt", InputKind::DamsNt),
    InputType::of::<super::directory::Directory>("directory", InputKind::Files),
    InputType::of::<super::directip::DirectIp>("directip", InputKind::Iridium),
    InputType::of::<super::noaaport::Noaaport>("noaaport", InputKind::Noaaport),
    #[cfg(feature = "irida")]
    InputType::of::<super::irida::Irida>("irida", InputKind::Iridium),
    InputType::of::<super::webhook::Webhook>("webhook", InputKind::Iridium),
    InputType::of::<super::sutron_tcp::SutronTcp>("sutron-tcp", InputKind::Network),
    InputType::of::<super::udp::Udp>("udp", InputKind::Network),
];

/// An input's settings, ready to use. A reload restarts it only if they are no longer equal.
pub(super) trait Feed: Debug + PartialEq + Send + Sync + Sized + 'static {
    /// Its keys as written.
    type Keys: serde::de::DeserializeOwned;

    /// Relative paths start at `base`.
    fn validate(keys: Self::Keys, base: &Path) -> anyhow::Result<Self>;

    /// Runs until it is told to stop, or meets a fault that it does not handle itself.
    fn run(&self, intake: &Intake) -> impl Future<Output = anyhow::Result<()>> + Send;

    /// What it asks its source for, if that may name lists.
    fn criteria(&mut self) -> Option<&mut Criteria> {
        None
    }
}

impl<F: Feed> Settings for F {
    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }

    fn criteria(&mut self) -> Option<&mut Criteria> {
        Feed::criteria(self)
    }
}

type Validated = anyhow::Result<Option<Box<dyn Settings>>>;

pub(super) struct InputType {
    pub name: &'static str,
    pub kind: InputKind,
    read: fn(Table, Option<&Path>) -> Validated,
    pub run: for<'a> fn(&'a Input, &'a Intake) -> BoxFuture<'a, anyhow::Result<()>>,
}

impl InputType {
    const fn of<F: Feed>(name: &'static str, kind: InputKind) -> Self {
        Self {
            name,
            kind,
            read: |table, base| {
                let keys = config::Value::from(table).try_deserialize()?;
                base.map(|base| Ok(Box::new(F::validate(keys, base)?) as _)).transpose()
            },
            run: |input, intake| {
                Box::pin(async { input.settings::<F>().context("wrong type")?.run(intake).await })
            },
        }
    }

    pub fn named(name: &str) -> Option<&'static Self> {
        TYPES.iter().find(|known| known.name == name)
    }
}

/// See [`crate::config::input::ReadInput`].
pub(crate) fn read_input(type_name: &str, table: Table, base: Option<&Path>) -> Validated {
    match InputType::named(type_name) {
        Some(known) => (known.read)(table, base),
        None if type_name == "irida" => bail!("this Readout was built without the irida feature"),
        None => {
            let names: Vec<&str> = TYPES.iter().map(|known| known.name).collect();
            bail!("type is {}, expected one of {}", quote(type_name), names.join(", "))
        }
    }
}

/// A period that must not be zero, with its default in seconds.
pub(super) fn positive(key: &str, given: Option<Period>, default: u64) -> anyhow::Result<Duration> {
    let period = given.unwrap_or(Period::seconds(default)).0;
    ensure!(!period.is_zero(), "{key} must be more than zero");
    Ok(period)
}

/// A password or the like, which no log may show.
#[derive(Clone, PartialEq)]
pub(crate) struct Secret(pub String);

impl Secret {
    /// From whichever is given of `KEY`, `KEY-file` and `KEY-env`.
    pub(super) fn read(
        key: &str,
        text: Option<String>,
        file: Option<PathBuf>,
        variable: Option<String>,
        base: &Path,
    ) -> anyhow::Result<Self> {
        Ok(Self(match (text, file, variable) {
            (Some(text), None, None) => text,
            (None, Some(path), None) => crate::small_files::read_password_file(&base.join(path))?,
            (None, None, Some(name)) => std::env::var(&name)
                .ok()
                .with_context(|| format!("variable {name:?} is not set"))?,
            _ => bail!("give one of {key}, {key}-file and {key}-env"),
        }))
    }
}

impl Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret")
    }
}
