//! The file of upstream servers. Each of its two groups is one `dds` input.

mod edit;

use std::collections::BTreeSet;
use std::fmt::Write;

use anyhow::{Context, bail};
use readout_proto::DEFAULT_PORT;
use readout_proto::text::{is_true, quote};
use readout_proto::xml::{Element, escape};
use toml_edit::{InlineTable, Table};

use super::connections::{Dialect, Peer, number};
use super::document::{Address, Document, Keys};

const GROUPS: [&str; 2] = ["primary", "secondary"];
const DEFAULT_TIMEOUT: u64 = 90;
/// What an input waits without a `timeout`.
const OUR_DEFAULT_TIMEOUT: u64 = 60;
const PASSWORD_KEYS: [&str; 4] = ["password", "password-file", "password-env", "secret-file"];
/// OpenDCS's name for each mode, and ours.
const TLS_MODES: [(&str, &str); 3] = [NO_TLS, ("START_TLS", "starttls"), ("TLS", "direct")];
const NO_TLS: (&str, &str) = ("NONE", "off");
const DIALECT: Dialect = Dialect {
    root: "ddsrecvconf",
    port_tag: "port",
    default_port: DEFAULT_PORT,
    root_tags: &["timeout", "networkList"],
    connection_tags: &[
        "name",
        "port",
        "use-tls",
        "enabled",
        "username",
        "authenticate",
        // OpenDCS itself makes no use of it.
        "hasDomsatSeqNums",
        "acceptARMs",
        "group",
    ],
};

pub(super) struct Upstream {
    timeout: u64,
    groups: [Group; 2],
}

#[derive(Debug, Default, PartialEq, Eq)]
struct Group {
    servers: Vec<Server>,
    /// Without `.nl`.
    lists: BTreeSet<String>,
    sources: BTreeSet<String>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Server {
    peer: Peer,
    user: String,
    has_password: bool,
    takes_status_messages: bool,
    tls: (&'static str, &'static str),
}

impl Upstream {
    pub fn parse(content: &[u8], problems: &mut Vec<String>) -> anyhow::Result<Self> {
        let root = DIALECT.parse_root(content, problems)?;
        let mut groups = <[Group; 2]>::default();
        for (group, server) in DIALECT.parse_connections(&root, problems, Server::parse) {
            groups[group].servers.push(server);
        }
        for list in root.all("networkList").filter(|list| !list.text.is_empty()) {
            let named = list.attribute("group").filter(|name| !name.is_empty());
            let members = match named {
                Some(name) if name.eq_ignore_ascii_case("both") => 0..=1,
                _ => group_number(named)
                    .map(|group| group..=group)
                    .with_context(|| format!("line {}", list.line))?,
            };
            for group in &mut groups[members] {
                match list.text.to_ascii_uppercase().strip_prefix("SOURCE=") {
                    Some(source) => group.sources.insert(source.trim().to_owned()),
                    None => group.lists.insert(list_name(&list.text)),
                };
            }
        }
        Ok(Self { timeout: number(&root, "timeout", DEFAULT_TIMEOUT)?, groups })
    }

    pub fn of(document: &Document) -> Self {
        let inputs = inputs_of(document).map(|found| found.map(|(_, input)| input));
        let first = inputs.iter().flatten().next();
        let timeout = first.map(|input| input.seconds("timeout").unwrap_or(OUR_DEFAULT_TIMEOUT));
        let group = |input: &Table| Group {
            servers: server_tables(input).iter().map(|table| Server::of(table, input)).collect(),
            lists: input.texts("netlists").iter().map(|path| list_name(path)).collect(),
            sources: input.texts("sources").iter().map(|name| name.to_ascii_uppercase()).collect(),
        };
        let groups = inputs.map(|input| input.map(group).unwrap_or_default());
        Self { timeout: timeout.unwrap_or(DEFAULT_TIMEOUT), groups }
    }

    pub fn is_running(&self) -> bool {
        self.groups.iter().flat_map(|group| &group.servers).any(|server| server.peer.is_enabled)
    }

    pub fn to_xml(&self) -> String {
        let mut head = format!("  <timeout>{}</timeout>\n", self.timeout);
        let mut connections = Vec::new();
        for (name, group) in GROUPS.iter().zip(&self.groups) {
            let sources = group.sources.iter().map(|source| format!("source={source}"));
            for list in group.lists.iter().cloned().chain(sources) {
                let list = escape(&list);
                let _ = writeln!(head, "  <networkList group=\"{name}\">{list}</networkList>");
            }
            connections.extend(group.servers.iter().map(|server| {
                let children = vec![
                    ("username", server.user.clone()),
                    ("authenticate", server.has_password.to_string()),
                    ("hasDomsatSeqNums", false.to_string()),
                    ("group", (*name).to_owned()),
                    ("acceptARMs", server.takes_status_messages.to_string()),
                    ("use-tls", server.tls.0.to_owned()),
                ];
                (&server.peer, children)
            }));
        }
        DIALECT.to_xml(&head, connections.into_iter())
    }
}

pub(super) fn unmet(wanted: &[u8], after: &[u8]) -> Option<String> {
    let [Ok(wanted), Ok(after)] = [wanted, after].map(|xml| Upstream::parse(xml, &mut Vec::new()))
    else {
        return Some("the settings cannot be stated in OpenDCS's form".into());
    };
    if wanted.timeout != after.timeout {
        return Some("timeout would have no effect without a connection".into());
    }
    let group = (0..GROUPS.len()).find(|&group| wanted.groups[group] != after.groups[group])?;
    Some(format!("the {} group cannot be set up as given", GROUPS[group]))
}

impl Server {
    fn parse(peer: Peer, element: &Element) -> anyhow::Result<(usize, Self)> {
        let is_on = |tag: &str| element.text_of(tag).is_some_and(is_true);
        let mode = element.text_of("use-tls").unwrap_or(NO_TLS.0);
        let Some(tls) = TLS_MODES.into_iter().find(|(name, _)| name.eq_ignore_ascii_case(mode))
        else {
            bail!("use-tls is {}, expected NONE, START_TLS or TLS", quote(mode));
        };
        let server = Self {
            peer,
            user: element.text_of("username").unwrap_or("ddsrecv").to_owned(),
            has_password: is_on("authenticate"),
            takes_status_messages: is_on("acceptARMs"),
            tls,
        };
        Ok((group_number(element.text_of("group"))?, server))
    }

    /// `table` is one of [`server_tables`].
    fn of(table: &InlineTable, input: &Table) -> Self {
        let address = Address::parse(&table.text("host").unwrap_or_default(), DEFAULT_PORT);
        let named = TLS_MODES.into_iter().find(|(_, ours)| table.is("tls", ours));
        Self {
            peer: Peer {
                name: table.text("name").unwrap_or_else(|| address.host.clone()),
                is_enabled: input.is_enabled() && table.is_enabled(),
                address,
            },
            user: table.text("user").unwrap_or_default(),
            has_password: PASSWORD_KEYS.iter().any(|key| table.item(key).is_some()),
            takes_status_messages: input.switch("status-messages").unwrap_or(true),
            // A certificate authority turns TLS on.
            tls: named.or(table.item("ca-file").map(|_| TLS_MODES[1])).unwrap_or(NO_TLS),
        }
    }
}

/// The inputs that stand for the two groups: the one named `secondary`, and the first of the others.
fn inputs_of(document: &Document) -> [Option<(usize, &Table)>; 2] {
    let (named, others): (Vec<_>, Vec<_>) =
        document.inputs_of("dds").partition(|(_, input)| input.is("name", GROUPS[1]));
    [others.first().copied(), named.first().or(others.get(1)).copied()]
}

/// An input's servers, each with the login keys that it inherits written out.
fn server_tables(input: &Table) -> Vec<InlineTable> {
    let complete = |server: &toml_edit::Value| {
        let mut table = server.as_inline_table().cloned().unwrap_or_default();
        table.extend(server.as_str().map(|host| ("host", host)));
        *table.decor_mut() = server.decor().clone();
        let has_password = PASSWORD_KEYS.iter().any(|key| table.item(key).is_some());
        let passwords = PASSWORD_KEYS.into_iter().filter(|_| !has_password);
        let authority = (!table.is("tls", NO_TLS.1)).then_some("ca-file");
        for key in ["user", "tls"].into_iter().chain(authority).chain(passwords) {
            // Beside an authority, the input's "off" only means that it names no mode.
            let is_void = key == "tls" && input.is(key, NO_TLS.1);
            if let (None, Some(value), false) = (table.item(key), input.text(key), is_void) {
                table.set(key, value);
            }
        }
        table
    };
    input.items("servers").iter().map(complete).collect()
}

fn group_number(name: Option<&str>) -> anyhow::Result<usize> {
    let name = name.unwrap_or(GROUPS[0]);
    (GROUPS.iter().position(|group| group.eq_ignore_ascii_case(name)))
        .with_context(|| format!("group is {}, expected primary or secondary", quote(name)))
}

/// Only the last part of a path counts, so a list's name can lead nowhere but to the shared lists.
fn list_name(path: &str) -> String {
    let name = crate::accounts::list_base_name(path);
    name.strip_suffix(".nl").unwrap_or(name).to_owned()
}
