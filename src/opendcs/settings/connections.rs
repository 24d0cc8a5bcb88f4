//! The `connection` elements that the `ddsrecv` and `drgs` files share.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::str::FromStr;

use anyhow::{Context, anyhow, ensure};
use readout_proto::text::{is_true, quote};
use readout_proto::xml::{Element, escape};

use super::document::Address;
use crate::opendcs::conf::is_unset;

const MAX_CONNECTIONS: usize = 256;

/// What every connection has.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Peer {
    pub name: String,
    pub address: Address,
    pub is_enabled: bool,
}

/// How one of the two files spells things.
pub(super) struct Dialect {
    pub root: &'static str,
    pub port_tag: &'static str,
    pub default_port: u16,
    /// The root's other children.
    pub root_tags: &'static [&'static str],
    /// A connection's children, in the order in which OpenDCS writes them.
    pub connection_tags: &'static [&'static str],
}

impl Dialect {
    pub fn parse_root(
        &self,
        content: &[u8],
        problems: &mut Vec<String>,
    ) -> anyhow::Result<Element> {
        let root = Element::parse(content)?;
        ensure!(root.is(self.root), "the root is {}, expected {}", quote(&root.name), self.root);
        ensure!(
            root.all("connection").count() <= MAX_CONNECTIONS,
            "more than the limit of {MAX_CONNECTIONS} connections"
        );
        problems.extend(unknown_children(&root, &[&["connection"], self.root_tags].concat()));
        Ok(root)
    }

    /// The connections in the file's order, where one takes the place of an earlier one with its
    /// number. A bad one is a problem, and is left out.
    pub fn parse_connections<T>(
        &self,
        root: &Element,
        problems: &mut Vec<String>,
        read: impl Fn(Peer, &Element) -> anyhow::Result<T>,
    ) -> Vec<T> {
        let (mut places, mut connections) = (BTreeMap::new(), BTreeMap::new());
        for (place, element) in root.all("connection").enumerate() {
            problems.extend(unknown_children(element, self.connection_tags));
            match self.peer(element).and_then(|peer| read(peer, element)) {
                Ok(connection) => {
                    let number = element.attribute("number");
                    let place =
                        number.map_or(place, |number| *places.entry(number).or_insert(place));
                    connections.insert(place, connection);
                }
                Err(error) => problems.push(format!("line {}: {error}", element.line)),
            }
        }
        connections.into_values().collect()
    }

    fn peer(&self, element: &Element) -> anyhow::Result<Peer> {
        let host = element.attribute("host").filter(|host| !host.is_empty());
        let host = host.context("the connection has no host")?;
        Ok(Peer {
            name: element.text_of("name").unwrap_or(host).to_owned(),
            address: Address::new(host, number(element, self.port_tag, self.default_port)?),
            is_enabled: element.text_of("enabled").is_none_or(is_true),
        })
    }

    /// `head` holds the elements that come before the connections.
    pub fn to_xml<'a>(
        &self,
        head: &str,
        connections: impl Iterator<Item = (&'a Peer, Vec<(&'static str, String)>)>,
    ) -> String {
        let mut xml = format!("<{}>\n{head}", self.root);
        for (number, (peer, mut children)) in connections.enumerate() {
            let host = escape(&peer.address.host);
            let _ = writeln!(xml, "  <connection number=\"{number}\" host=\"{host}\">");
            children.extend([
                ("name", peer.name.clone()),
                (self.port_tag, peer.address.port.to_string()),
                ("enabled", peer.is_enabled.to_string()),
            ]);
            children.sort_by_key(|(tag, _)| self.connection_tags.iter().position(|it| it == tag));
            for (tag, text) in children {
                let _ = writeln!(xml, "    <{tag}>{}</{tag}>", escape(&text));
            }
            xml.push_str("  </connection>\n");
        }
        format!("{xml}</{}>\n", self.root)
    }
}

pub(super) fn number<T: FromStr>(element: &Element, tag: &str, default: T) -> anyhow::Result<T> {
    element.text_of(tag).map_or(Ok(default), |text| {
        text.parse().map_err(|_| anyhow!("{tag} is {}, which is out of range", quote(text)))
    })
}

fn unknown_children(parent: &Element, known: &[&str]) -> Vec<String> {
    let unknown = parent.children.iter().filter(|child| !known.iter().any(|tag| child.is(tag)));
    unknown.filter_map(no_counterpart).collect()
}

/// The problem with an element that Readout cannot honour, unless it asks for nothing.
pub(super) fn no_counterpart(element: &Element) -> Option<String> {
    let Element { line, name, text, children, .. } = element;
    let is_idle = is_unset(text) && children.is_empty();
    (!is_idle).then(|| format!("line {line}: Readout has no counterpart of {}", quote(name)))
}
