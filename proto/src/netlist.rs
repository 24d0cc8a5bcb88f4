//! Network lists: files that name a set of platforms.

use std::fmt;

use crate::xml::Element;
use crate::{Malformed, PlatformId, text};

/// One platform in a list.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct NetlistEntry {
    /// Its address.
    pub platform: PlatformId,
    /// The word that `DCP_NAME` finds it by; may be empty.
    pub name: String,
    /// Free text; may be empty.
    pub description: String,
}

/// A network list.
///
/// ```
/// let list = readout_proto::Netlist::parse(b"# dams\r\nCE3E13BC:WTSM5 Some dam, MN:U\r\n")?;
/// assert_eq!(list.to_string(), "CE3E13BC:WTSM5 Some dam, MN\n");
/// # Ok::<(), readout_proto::Malformed>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Netlist {
    /// In the file's order.
    pub entries: Vec<NetlistEntry>,
}

impl Netlist {
    /// Reads lines of `ADDRESS[:NAME[ DESCRIPTION][:TYPE]]`, or a DECODES XML list, in UTF-8,
    /// UTF-16 or Windows-1252 with any line ending.
    pub fn parse(file: &[u8]) -> Result<Self, Malformed> {
        let text = text::decode(file);
        if text.trim_start().starts_with('<') {
            return Self::from_xml(&Element::parse(file).map_err(Malformed::new)?);
        }
        let lines = text
            .lines()
            .map(str::trim)
            .zip(1..)
            .filter(|(line, _)| !line.is_empty() && !line.starts_with('#'));
        let entries = lines.map(|(line, number)| {
            let (address, rest) = line.split_at(line.find(ends_word).unwrap_or(line.len()));
            let rest = rest.trim_start();
            let label = rest
                .strip_prefix(':')
                .unwrap_or(rest)
                .split([':'])
                .next()
                .unwrap_or_default()
                .trim();
            let label = if label.starts_with('#') { "" } else { label };
            let (name, description) = label.split_once(char::is_whitespace).unwrap_or((label, ""));
            entry(address, name, description, number)
        });
        Ok(Self { entries: entries.collect::<Result<_, _>>()? })
    }

    fn from_xml(root: &Element) -> Result<Self, Malformed> {
        let mut lists = std::iter::once(root)
            .chain(&root.children)
            .filter(|list| list.is("NetworkList"))
            .peekable();
        if lists.peek().is_none() {
            return Err(Malformed::new(format!("line {}: XML with no <NetworkList>", root.line)));
        }
        let entries = lists.flat_map(|list| list.all("NetworkListEntry")).map(|element| {
            let one_line = |name: &str, blank: &str| {
                let words = element.text_of(name).unwrap_or_default().split(ends_word);
                words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(blank)
            };
            let address = element.attribute("TransportId").unwrap_or_default();
            entry(
                address,
                &one_line("PlatformName", "_"),
                &one_line("Description", " "),
                element.line,
            )
        });
        Ok(Self { entries: entries.collect::<Result<_, _>>()? })
    }

    /// The addresses.
    pub fn platforms(&self) -> impl Iterator<Item = &PlatformId> {
        self.entries.iter().map(|entry| &entry.platform)
    }

    /// The last platform with this name, in any letter case.
    pub fn find(&self, name: &str) -> Option<&PlatformId> {
        self.entries
            .iter()
            .rev()
            .find(|entry| entry.name.eq_ignore_ascii_case(name))
            .map(|entry| &entry.platform)
    }
}

impl fmt::Display for Netlist {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.entries.iter().try_for_each(|entry| {
            match (entry.name.as_str(), entry.description.as_str()) {
                ("", _) => writeln!(f, "{}", entry.platform),
                (name, "") => writeln!(f, "{}:{name}", entry.platform),
                (name, description) => writeln!(f, "{}:{name} {description}", entry.platform),
            }
        })
    }
}

fn ends_word(character: char) -> bool {
    character == ':' || character.is_whitespace()
}

/// An address as lists and criteria spell it: a leading `0x` and anything from a colon on are dropped.
pub(crate) fn parse_address(word: &str) -> Result<PlatformId, String> {
    let word = word.split(ends_word).next().unwrap_or_default();
    if word.contains([',', ';']) {
        return Err(format!(
            "{} is not an address; give one a line, and any name after a colon",
            text::quote(word)
        ));
    }
    let word = word.strip_prefix("0x").or_else(|| word.strip_prefix("0X")).unwrap_or(word);
    word.parse().map_err(|error: crate::MessageError| error.to_string())
}

fn entry(
    address: &str,
    name: &str,
    description: &str,
    line: usize,
) -> Result<NetlistEntry, Malformed> {
    let platform =
        parse_address(address).map_err(|error| Malformed::new(format!("line {line}: {error}")))?;
    Ok(NetlistEntry { platform, name: name.into(), description: description.trim().into() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_line_form_gives_its_address_and_name() {
        let file = b"CE3E13BC\n  # note\n   \n0xce3e13bd:WTSM5:U\nCE3E13BE::U\nCE3E13BF text\n6698948: Rivi\xE8re du Loup:u";
        let expected =
            "CE3E13BC\nce3e13bd:WTSM5\nCE3E13BE\nCE3E13BF:text\n6698948:Rivière du Loup\n";
        assert_eq!(Netlist::parse(file).unwrap().to_string(), expected);
    }

    #[test]
    fn a_bad_line_is_named() {
        assert!(Netlist::parse(b"CE3E13BC,Some dam").is_err());
        assert!(
            Netlist::parse(b"CE3E13BC\n\n:NAME")
                .unwrap_err()
                .to_string()
                .starts_with("line 3: platform id")
        );
    }
}
