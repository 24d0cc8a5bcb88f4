//! Network lists: files that name a set of platforms.

pub(crate) mod address;
mod table;

use std::fmt;

use crate::xml::Element;
use crate::{Malformed, PlatformId, text};
use address::{Likeness, is_address, likeness};
use table::{Columns, Table, first_word, titles};

const MAX_WARNINGS: usize = 100;
/// How `.xlsx` and `.ods` files start, and how `.xls` files do.
const WORKBOOK_MARKS: [&[u8]; 2] = [b"PK\x03\x04", b"\xD0\xCF\x11\xE0"];

/// One platform in a list.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct NetlistEntry {
    /// Its address.
    pub platform: PlatformId,
    /// What `DCP_NAME` finds it by; may be empty.
    pub name: String,
    /// Free text; may be empty.
    pub description: String,
    /// A spreadsheet's row, as written, under [`Netlist::titles`].
    #[doc(hidden)]
    pub cells: Vec<String>,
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
    /// Names each line that can hardly be a station, up to 100, and then counts the rest.
    pub warnings: Vec<String>,
    /// Of a spreadsheet's columns, in lower case and less all but letters and digits.
    #[doc(hidden)]
    pub titles: Vec<String>,
}

impl Netlist {
    /// Reads lines of `ADDRESS[:NAME[ DESCRIPTION][:TYPE]]`, a table saved by a spreadsheet, or a
    /// DECODES XML list, in UTF-8, UTF-16 or Windows-1252 with any line ending.
    pub fn parse(file: &[u8]) -> Result<Self, Malformed> {
        if WORKBOOK_MARKS.iter().any(|mark| file.starts_with(mark)) {
            return Err(Malformed::new("this is a workbook or the like, not text: save it as CSV"));
        }
        let text = text::decode(file);
        if text.trim_start().starts_with('<') {
            return Self::from_xml(&Element::parse(file).map_err(Malformed::new)?);
        }
        let (mut table, mut reader) = (Table::of(&text), Reader::default());
        let columns = table.columns();
        reader.list.titles = columns.header.map_or(Vec::new(), |row| titles(&table.cells(row)));
        for row in (0..table.rows.len()).filter(|&row| Some(row) != columns.header) {
            let cells = table.cells(row);
            reader.line = table.rows[row].line;
            let is_title = match columns.header {
                Some(header) => row < header && cells.len() < table.cells(header).len(),
                None => false,
            };
            if is_title && !cells.is_empty() {
                reader.warn("it is above the columns' titles, and is passed over");
            } else {
                reader.read_row(&table.rows[row].text, &cells, &columns)?;
            }
        }
        Ok(reader.finish())
    }

    /// Why a word that was given as an address is hardly what was meant.
    #[doc(hidden)]
    pub fn doubt_about(address: &str) -> Option<String> {
        address::doubt(address)
    }

    fn from_xml(root: &Element) -> Result<Self, Malformed> {
        let mut lists = std::iter::once(root)
            .chain(&root.children)
            .filter(|list| list.is("NetworkList"))
            .peekable();
        if lists.peek().is_none() {
            return Err(Malformed::new(format!("line {}: XML with no <NetworkList>", root.line)));
        }
        let mut reader = Reader::default();
        for element in lists.flat_map(|list| list.all("NetworkListEntry")) {
            let one_line = |name: &str, blank: &str| {
                words(element.text_of(name).unwrap_or_default()).join(blank)
            };
            reader.line = element.line;
            let address = first_word(element.attribute("TransportId").unwrap_or_default().trim());
            reader.add(address, &one_line("PlatformName", "_"), &one_line("Description", " "))?;
        }
        Ok(reader.finish())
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
            let (name, description) = (words(&entry.name), words(&entry.description));
            match (name.join("_").as_str(), description.join(" ").as_str()) {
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

fn words(text: &str) -> Vec<&str> {
    text.split(ends_word).filter(|word| !word.is_empty()).collect()
}

/// Builds a list, line by line.
#[derive(Default)]
struct Reader {
    list: Netlist,
    line: usize,
    warning_count: usize,
}

impl Reader {
    fn read_row(
        &mut self,
        text: &str,
        cells: &[String],
        columns: &Columns,
    ) -> Result<(), Malformed> {
        let Some(first) = cells.first() else { return Ok(()) };
        let cell = |column: Option<usize>| column.and_then(|at| cells.get(at)).map_or("", |it| it);
        let has_address = |cell: &String| is_address(first_word(cell));
        if columns.header.is_none() && is_run_of_addresses(cells.iter().map(String::as_str)) {
            return cells.iter().try_for_each(|address| self.add(address, "", ""));
        }
        // In OpenDCS's own form, a description may hold commas and quotes.
        let is_own_form = first.contains(':') && (columns.address == 0 || has_address(first));
        if is_own_form && text.trim_start().starts_with(first.as_str()) {
            let is_table = !has_address(first)
                && columns.header.is_none()
                && cells.last().is_some_and(|it| is_address(it));
            if !is_table {
                return self.read_line(text.trim().trim_end_matches([',', ';']));
            }
        }
        let address = match cell(Some(columns.address)) {
            "" if columns.header.is_none() && cells.len() == 1 => first,
            found if is_address(first_word(found)) || columns.header.is_some() => found,
            found => cells.iter().find(|it| likeness(it) == Likeness::Sure).map_or(found, |it| it),
        };
        if address.is_empty() {
            self.warn("it has no address, and is passed over");
            return Ok(());
        }
        let before = self.list.entries.len();
        self.read_line(address)?;
        if let [entry] = &mut self.list.entries[before..] {
            let fill = |field: &mut String, column| {
                if field.is_empty() && cell(column) != address {
                    *field = cell(column).replace(char::is_control, " ");
                }
            };
            fill(&mut entry.name, columns.name);
            fill(&mut entry.description, columns.description);
            entry.cells = columns.header.map_or(Vec::new(), |_| cells.to_vec());
        }
        Ok(())
    }

    /// `ADDRESS[:NAME[ DESCRIPTION][:TYPE]]`, or the same as people type it.
    fn read_line(&mut self, line: &str) -> Result<(), Malformed> {
        let line =
            line.split_once(" #").filter(|(it, _)| !it.contains(':')).map_or(line, |it| it.0);
        let parts = words(line);
        if !line.contains(':') && is_run_of_addresses(parts.iter().copied()) {
            return parts.iter().try_for_each(|address| self.add(address, "", ""));
        }
        let (address, rest) = line.split_at(line.find(ends_word).unwrap_or(line.len()));
        let rest = rest.trim_start();
        if !is_address(address) {
            let is_sure = |word: &&str| likeness(word.trim_matches(['(', ')'])) == Likeness::Sure;
            let at = parts.iter().position(is_sure);
            let name_first = at.filter(|&at| {
                !rest.starts_with(':') || at == 1 || !line.contains(char::is_whitespace)
            });
            if let Some(at) = name_first.filter(|&at| at > 0) {
                let address = parts[at].trim_matches(['(', ')']);
                return self.add(address, &parts[..at].join(" "), &parts[at + 1..].join(" "));
            }
            if !rest.is_empty() && !rest.starts_with(':') && address::doubt(address).is_none() {
                self.warn(format_args!("{} has no address in it", text::quote(line)));
            }
        }
        let label = rest.strip_prefix(':').unwrap_or(rest).split(':').next().unwrap_or_default();
        let label = Some(label.trim()).filter(|label| !label.starts_with('#')).unwrap_or_default();
        let (name, description) = label.split_once(char::is_whitespace).unwrap_or((label, ""));
        self.add(address, name, description)
    }

    fn add(&mut self, address: &str, name: &str, description: &str) -> Result<(), Malformed> {
        let platform = address::parse(address)
            .map_err(|error| Malformed::new(format!("line {}: {error}", self.line)))?;
        if let Some(doubt) = address::doubt(address) {
            self.warn(doubt);
        }
        if !address::has_exponent(address) {
            let (name, description) = (name.into(), description.trim().into());
            self.list.entries.push(NetlistEntry { platform, name, description, cells: Vec::new() });
        }
        Ok(())
    }

    fn warn(&mut self, text: impl fmt::Display) {
        self.warning_count += 1;
        if self.warning_count <= MAX_WARNINGS {
            self.list.warnings.push(format!("line {}: {text}", self.line));
        }
    }

    fn finish(mut self) -> Netlist {
        if let Some(more @ 1..) = self.warning_count.checked_sub(MAX_WARNINGS) {
            self.list.warnings.push(format!("and {more} more such lines"));
        }
        self.list
    }
}

/// Whether a line is several addresses, and not an address beside a site's number.
fn is_run_of_addresses<'a>(words: impl Iterator<Item = &'a str>) -> bool {
    let all: Vec<Likeness> = words.map(likeness).collect();
    !all.contains(&Likeness::None) && (all.len() > 2 || (all.len() == 2 && all[0] == all[1]))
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
        let error = Netlist::parse(b"CE3E13BC\n\n:NAME").unwrap_err().to_string();
        assert!(error.starts_with("line 3: platform id"), "{error}");
    }

    #[test]
    fn what_people_and_spreadsheets_save_reads_like_a_clean_list() {
        let files = [
            "\"CE000010:Mill\"\r\n\"0123456A:Weir\"\r\n",
            "CE000010:Mill,,\n0123456A:Weir,,\n,,\n",
            "CE000010,Mill\n0123456A,Weir",
            "Mill;CE000010\nWeir;0123456A",
            "05454500\tCE000010\tMill\n05454300\t0123456A\tWeir",
            "sep=;\nDCP Address;Name\nCE000010;Mill\n;\n0123456A;Weir",
            "\"Site no\",\"Station\",\"NESDIS_ID\"\n05454500,Mill,=\"CE000010\"\n05454300,Weir,'0123456A",
            "Address,Name,Sender\n\"1 High St,\nTown\",Mill,CE000010\n,Weir,0123456A",
            "Address\nCE000010 Mill\n0123456A Weir",
            "Mill CE000010\nWeir: 0123456A",
            "\u{2022} CE000010 Mill\n- 0123456A Weir",
            "1. Mill (CE000010)\n2. 0123\u{200B}456A\u{A0}Weir",
            "CE000010:Mill\n0123456A, Weir",
        ];
        for file in files {
            let list = Netlist::parse(file.as_bytes()).unwrap();
            assert_eq!(list.to_string(), "CE000010:Mill\n0123456A:Weir\n", "{file:?}");
            assert_eq!(list.warnings, [""; 0], "{file:?}");
        }
    }

    #[test]
    fn no_address_hides_behind_another_or_a_stray_quote() {
        for file in [
            "CE000010,CE000012,CE000014",
            "CE000010 CE000012\nCE000014",
            "CE000010:A pipe,\"12\nCE000012\nCE000014:B 12\" pipe",
        ] {
            let list = Netlist::parse(file.as_bytes()).unwrap();
            let found: Vec<&str> = list.platforms().map(PlatformId::as_str).collect();
            assert_eq!(found, ["CE000010", "CE000012", "CE000014"], "{file:?}");
        }
    }

    #[test]
    fn titled_columns_give_the_name_and_place() {
        let file = "My gauges\nName,Lat,Lon,IMEI,Notes\nUpper weir,41.8,-92.1,300234000000010,\"a, b\"\nFord,1,2";
        let list = Netlist::parse(file.as_bytes()).unwrap();
        assert_eq!(list.to_string(), "300234000000010:Upper_weir a, b\n");
        assert_eq!(list.find("upper weir").unwrap().as_str(), "300234000000010");
        assert!(list.entries[0].cells.contains(&"41.8".into()));
        let lines: Vec<&str> = list.warnings.iter().map(|warning| &warning[..6]).collect();
        assert_eq!(lines, ["line 1", "line 4"]);
    }

    #[test]
    fn each_line_that_cannot_be_a_station_is_named() {
        let faults = [
            ("1234568", "spreadsheets drop leading zeros"),
            ("3.00234E+14", "rounded by a spreadsheet"),
            ("3,00234E+14", "rounded by a spreadsheet"),
            ("30023400000001", "an IMEI has 15"),
            ("CE00010:MILL", "7 hex digits"),
            ("CE0000O1", "only 0 to 9 and A to F"),
            ("\u{421}E000010", "only 0 to 9 and A to F"),
            ("CE000014.", "other characters joined"),
            ("-----", "is not an address"),
            ("Gauges of the north", "has no address in it"),
        ];
        for (line, cause) in faults {
            let file = format!("CE000010\nmill-logger:MILL\n{line}\nBUOY0001\n");
            let warnings = Netlist::parse(file.as_bytes()).unwrap().warnings;
            assert!(
                matches!(&warnings[..], [only] if only.starts_with("line 3: ") && only.contains(cause)),
                "{line}: {warnings:?}"
            );
        }
        let many = Netlist::parse("123\n".repeat(150).as_bytes()).unwrap().warnings;
        assert_eq!((many.len(), many[100].as_str()), (101, "and 50 more such lines"));
    }
}
