//! The `[[input]]` tables. `docs/inputs.md` describes each key.

#[cfg(feature = "irida")]
mod irida;

use std::collections::HashSet;
use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use ipnet::IpNet;
use readout_proto::criteria::{Switch, TimeSpec};
use readout_proto::text::quote;
use readout_proto::{Criteria, Source, Timestamp};
use serde::Deserialize;

use super::upstream::Upstreams;
use super::{Listen, Period, Selection};
use crate::client::Endpoint;
#[cfg(feature = "irida")]
pub(crate) use irida::Irida;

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
    if base.is_some() {
        super::values::check_lists(&mut table)?;
    }
    match table.remove("type").context("type is missing")?.into_string()?.as_str() {
        "dds" => read::<DdsKeys>(table, base),
        "damsnt" => read::<DamsNtKeys>(table, base),
        "directory" => read::<DirectoryKeys>(table, base),
        "directip" => read::<DirectIpKeys>(table, base),
        "noaaport" => read::<NoaaportKeys>(table, base),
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

/// A peer to connect to. Its name is looked up anew each time.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Remote {
    pub host: String,
    pub port: u16,
}

impl Remote {
    fn parse(text: &str, default_port: u16) -> anyhow::Result<Self> {
        let parse = |text: &str| Endpoint::new(text, "-");
        let Endpoint { host, port, .. } = parse(text).context("connect")?;
        let has_port = text.trim().trim_start_matches('[').trim_end_matches(']') != host;
        Ok(Self { host, port: if has_port { port } else { default_port } })
    }
}

impl fmt::Display for Remote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.host.contains(':') {
            true => write!(f, "[{}]:{}", self.host, self.port),
            false => write!(f, "{}:{}", self.host, self.port),
        }
    }
}

/// A port that peers connect to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Port {
    pub address: SocketAddr,
    /// Who may connect; `None` for anyone.
    pub allowed: Option<Vec<IpNet>>,
    pub max_connections: usize,
}

impl Port {
    fn new(listen: Listen, allow: Option<Vec<String>>, limit: usize) -> anyhow::Result<Self> {
        let network = |text: &String| {
            let network =
                text.trim().parse().or_else(|_| text.trim().parse::<IpAddr>().map(IpNet::from));
            network.map_err(|_| {
                anyhow!(
                    "allow: {} is not an address or a network such as 192.0.2.0/24",
                    quote(text)
                )
            })
        };
        let allowed: Option<Vec<IpNet>> =
            allow.map(|allow| allow.iter().map(network).collect()).transpose()?;
        ensure!(
            allowed.as_ref().is_none_or(|allowed| !allowed.is_empty()),
            "an empty allow list would let nobody in"
        );
        ensure!((1..=10_000).contains(&limit), "max-connections must be from 1 to 10000");
        Ok(Self { address: listen.0, allowed, max_connections: limit })
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Dds {
    /// In order of preference.
    pub servers: Vec<Endpoint>,
    /// With no receive times.
    pub criteria: Criteria,
    /// Where the first run starts.
    pub since: TimeSpec,
    /// How much is fetched again on moving to another server.
    pub margin: Duration,
    /// How long a preferred server must have been answering before the input returns to it.
    pub fail_back: Duration,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct DdsKeys {
    #[serde(flatten)]
    upstreams: Upstreams,
    #[serde(default)]
    netlists: Vec<PathBuf>,
    #[serde(default)]
    addresses: Vec<String>,
    #[serde(default)]
    sources: Vec<String>,
    #[serde(default)]
    criteria: String,
    criteria_file: Option<PathBuf>,
    status_messages: Option<bool>,
    since: Option<String>,
    margin: Option<Period>,
    fail_back: Option<Period>,
}

impl Keys for DdsKeys {
    fn validate(self, base: &Path) -> anyhow::Result<Feed> {
        let servers = self.upstreams.endpoints(base)?;
        ensure!(!servers.is_empty(), "servers is missing");
        let selection = Selection {
            criteria_file: self.criteria_file,
            criteria_text: self.criteria,
            netlists: self.netlists,
            addresses: self.addresses,
        };
        let mut criteria = selection.load(base)?;
        ensure!(
            criteria.since.is_none() && !criteria.has_until(),
            "an input follows its servers for ever, so its criteria take no DRS_SINCE and no until time"
        );
        ensure!(
            matches!(criteria.transmitted_since, None | Some(TimeSpec::At(_))),
            "a DAPS_SINCE that moves with the clock would skip what comes during an outage"
        );
        for name in &self.sources {
            let line = Criteria::parse(format!("SOURCE: {name}").as_bytes()).ok();
            let line = line.filter(|line| !line.sources.is_empty() && !name.contains('\n'));
            let line = line.with_context(|| format!("sources: {} is unknown", quote(name)))?;
            criteria.sources.extend(line.sources);
        }
        if let Some(is_taken) = self.status_messages {
            criteria.status_messages = if is_taken { Switch::Accept } else { Switch::Reject };
        }
        let since = self.since.as_deref().unwrap_or("now - 1 hour");
        let since = (since.parse::<TimeSpec>().ok())
            .filter(|since| since.resolve(Timestamp::now()).is_some())
            .with_context(|| {
                format!("since: {} is not a time such as now - 1 day", quote(since))
            })?;
        Ok(Feed::Dds(Box::new(Dds {
            servers,
            criteria,
            since,
            margin: positive("margin", self.margin, 600)?,
            fail_back: positive("fail-back", self.fail_back, 120)?,
        })))
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct DamsNt {
    pub receiver: Remote,
    pub start_pattern: [u8; 4],
    /// Goes into each header.
    pub source_code: [u8; 2],
    pub source: Source,
    /// Whether a message that only lacks its end mark counts as good.
    pub ignores_no_eot: bool,
    /// The longest silence, keep-alives included.
    pub timeout: Duration,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct DamsNtKeys {
    connect: String,
    start_pattern: Option<String>,
    source_code: Option<String>,
    source: Option<String>,
    #[serde(default)]
    ignore_no_eot: bool,
    timeout: Option<Period>,
}

impl Keys for DamsNtKeys {
    fn validate(self, _: &Path) -> anyhow::Result<Feed> {
        let mut start_pattern = *b"SM\r\n";
        if let Some(text) = &self.start_pattern {
            hex::decode_to_slice(text.trim(), &mut start_pattern)
                .map_err(|_| anyhow!("start-pattern must be 8 hex digits, such as 534D0D0A"))?;
        }
        ensure!(
            ![b"MM\r\n", b"NONE"].contains(&&start_pattern),
            "start-pattern must differ from a missed-message block and a keep-alive"
        );
        let source_code =
            <[u8; 2]>::try_from(self.source_code.as_deref().unwrap_or("DR").as_bytes());
        Ok(Feed::DamsNt(DamsNt {
            receiver: Remote::parse(&self.connect, 17010)?,
            start_pattern,
            source_code: (source_code.ok())
                .filter(|code| code.iter().all(u8::is_ascii_graphic))
                .context("source-code must be two ASCII characters")?,
            source: match self.source.map(|name| name.to_lowercase()).as_deref() {
                None | Some("drgs") => Source::Drgs,
                Some("hrit" | "lrit") => Source::Hrit,
                Some(other) => bail!("source is {}, expected drgs or hrit", quote(other)),
            },
            ignores_no_eot: self.ignore_no_eot,
            timeout: positive("timeout", self.timeout, 30)?,
        }))
    }
}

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
struct DirectoryKeys {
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

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct DirectIp {
    pub port: Port,
    pub confirms: bool,
    /// How long a gateway may take to send one message.
    pub timeout: Duration,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct DirectIpKeys {
    listen: Listen,
    allow: Option<Vec<String>>,
    max_connections: Option<usize>,
    #[serde(default)]
    confirm: bool,
    timeout: Option<Period>,
}

impl Keys for DirectIpKeys {
    fn validate(self, _: &Path) -> anyhow::Result<Feed> {
        Ok(Feed::DirectIp(DirectIp {
            port: Port::new(self.listen, self.allow, self.max_connections.unwrap_or(256))?,
            confirms: self.confirm,
            timeout: positive("timeout", self.timeout, 30)?,
        }))
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Noaaport {
    pub framing: Framing,
    pub link: Link,
    /// The longest silence.
    pub timeout: Duration,
}

/// Named for the makers of the receivers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Framing {
    #[default]
    Marta,
    Unisys,
    Pdi,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Link {
    Connect(Remote),
    Listen(Port),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct NoaaportKeys {
    #[serde(default)]
    framing: Framing,
    connect: Option<String>,
    listen: Option<Listen>,
    allow: Option<Vec<String>>,
    timeout: Option<Period>,
}

impl Keys for NoaaportKeys {
    fn validate(self, _: &Path) -> anyhow::Result<Feed> {
        let link = match (self.connect, self.listen, self.allow) {
            (Some(receiver), None, None) => Link::Connect(Remote::parse(&receiver, 18000)?),
            (None, Some(listen), allow) => Link::Listen(Port::new(listen, allow, 16)?),
            (Some(_), None, Some(_)) => bail!("allow goes with listen"),
            _ => bail!("give one of connect and listen"),
        };
        let timeout = positive("timeout", self.timeout, 600)?;
        Ok(Feed::Noaaport(Noaaport { framing: self.framing, link, timeout }))
    }
}
