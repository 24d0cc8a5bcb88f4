//! The file of DAMS-NT links. Each link is a `damsnt` input of the same name.

use readout_proto::text::{is_true, quote};
use toml_edit::Table;

use super::connections::{Dialect, Peer, no_counterpart};
use super::document::{Address, Document, Keys};
use super::receivers::{self, DAMSNT_PORT, is_hrit};
use super::translation::{Origin, Translation};
use crate::opendcs::conf::Conf;

const DEFAULT_PATTERN: &str = "534D0D0A";
const DEFAULT_CODE: &str = "DR";
/// OpenDCS's default. It does nothing without `evtenabled`, which is refused.
const EVENT_PORT: u16 = 17011;
const NO_VALIDATION: &str = "  <validate enable=\"false\" pdturl=\"-\" cdturl=\"-\"/>\n";
const DIALECT: Dialect = Dialect {
    root: "drgsconf",
    port_tag: "msgport",
    default_port: DAMSNT_PORT,
    root_tags: &["validate"],
    connection_tags: &[
        "name",
        "enabled",
        "msgport",
        "evtport",
        "evtenabled",
        "startpattern",
        "sourcecode",
    ],
};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Link {
    peer: Peer,
    start_pattern: String,
    source_code: String,
}

impl Link {
    fn new(peer: Peer, start_pattern: Option<&str>, source_code: Option<&str>) -> Self {
        let start_pattern = start_pattern.unwrap_or(DEFAULT_PATTERN).to_ascii_uppercase();
        let start_pattern = start_pattern.trim_start_matches("0X").to_owned();
        Self { peer, start_pattern, source_code: source_code.unwrap_or(DEFAULT_CODE).to_owned() }
    }

    fn of(input: &Table) -> Self {
        let peer = Peer {
            name: input.text("name").unwrap_or_default(),
            address: Address::parse(&input.text("connect").unwrap_or_default(), DAMSNT_PORT),
            is_enabled: input.is_enabled(),
        };
        Self::new(
            peer,
            input.text("start-pattern").as_deref(),
            input.text("source-code").as_deref(),
        )
    }
}

fn placed_links(document: &Document) -> Vec<(usize, Link)> {
    let inputs = document.inputs_of("damsnt").filter(|(_, input)| !is_hrit(input));
    inputs.map(|(position, input)| (position, Link::of(input))).collect()
}

pub(super) fn links_of(document: &Document) -> Vec<Link> {
    placed_links(document).into_iter().map(|(_, link)| link).collect()
}

pub(super) fn is_running(document: &Document) -> bool {
    links_of(document).iter().any(|link| link.peer.is_enabled)
}

pub(super) fn parse(content: &[u8], problems: &mut Vec<String>) -> anyhow::Result<Vec<Link>> {
    let root = DIALECT.parse_root(content, problems)?;
    if root.child("validate").and_then(|element| element.attribute("enable")).is_some_and(is_true) {
        problems.push("validate: Readout does not validate against NOAA's platform table".into());
    }
    for switch in root.all("connection").filter_map(|it| it.child("evtenabled")) {
        problems.extend(no_counterpart(switch));
    }
    Ok(DIALECT.parse_connections(&root, problems, |peer, element| {
        Ok(Link::new(peer, element.text_of("startpattern"), element.text_of("sourcecode")))
    }))
}

pub(super) fn to_xml(links: &[Link]) -> String {
    let children = |link: &Link| {
        vec![
            ("evtport", EVENT_PORT.to_string()),
            ("evtenabled", false.to_string()),
            ("startpattern", link.start_pattern.clone()),
            ("sourcecode", link.source_code.clone()),
        ]
    };
    let head = if links.is_empty() { "" } else { NO_VALIDATION };
    DIALECT.to_xml(head, links.iter().map(|link| (&link.peer, children(link))))
}

pub(super) fn unmet(wanted: &[u8], after: &[u8]) -> Option<String> {
    let [wanted, after] =
        [wanted, after].map(|xml| parse(xml, &mut Vec::new()).unwrap_or_default());
    let link = wanted.iter().find(|link| !after.contains(link))?;
    Some(format!("connection {}: another input has this name", quote(&link.peer.name)))
}

impl Translation<'_> {
    pub(super) fn apply_drgs(&mut self, wanted: Vec<Link>) {
        let mut described = Conf::default();
        receivers::describe(&mut described, &self.document);
        let options = match self.origin {
            Origin::Home(home, _) => &home.conf,
            Origin::Administrator(_) => &described,
        };
        let mut unclaimed = placed_links(&self.document);
        for mut link in wanted.iter().cloned() {
            link.peer.is_enabled &= self.is_switched_on("enableDrgsRecv");
            let is_renamed = |old: &Peer| {
                old.address == link.peer.address
                    && wanted.iter().all(|new| new.peer.name != old.name)
            };
            let found = (unclaimed.iter().position(|(_, old)| old.peer.name == link.peer.name))
                .or_else(|| unclaimed.iter().position(|(_, old)| is_renamed(&old.peer)));
            let (position, old) = found.map(|index| unclaimed.remove(index)).unzip();
            if old.as_ref() == Some(&link) {
                continue;
            }
            let position = position.unwrap_or_else(|| {
                self.document.add_input(&link.peer.name, "damsnt", "A DAMS-NT receiver")
            });
            self.document.edit_input(position, |input| {
                if old.is_some() {
                    input.set("name", &link.peer.name);
                }
                input.enable(link.peer.is_enabled);
                input.set("connect", link.peer.address.to_string());
                input.set("start-pattern", link.start_pattern);
                input.set("source-code", link.source_code);
            });
            if old.is_none() {
                self.apply_damsnt_options(options, position);
            }
        }
        for (position, _) in unclaimed.into_iter().rev() {
            self.document.edit_inputs(|inputs| drop(inputs.remove(position)));
        }
    }
}
