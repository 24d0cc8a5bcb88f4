//! Periods in which a server may have missed messages.

use std::fmt::Write;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::xml::{Element, escape};
use crate::{Malformed, gzip, time};

/// One such period.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outage {
    /// The server's number for it.
    pub id: u32,
    /// `S` the server was down, `C` a receiver link, `R` another input, `G` a DOMSAT gap, `M` a missing message.
    pub kind: char,
    /// `A` active, `F` failed, `P` partly recovered, `R` recovered, `D` deleted.
    pub state: char,
    /// When it began.
    pub begin: Timestamp,
    /// When it ended, if it has.
    pub end: Option<Timestamp>,
    /// The input's number.
    pub source_id: Option<i32>,
    /// The input's name.
    pub source_name: Option<String>,
    /// The first missing DOMSAT sequence number.
    pub begin_sequence: Option<i32>,
    /// The last missing DOMSAT sequence number.
    pub end_sequence: Option<i32>,
    /// The platform whose message is missing.
    pub address: Option<String>,
}

impl Outage {
    /// An active outage with no end yet.
    pub fn new(kind: char, begin: Timestamp) -> Self {
        Self {
            id: 0,
            kind,
            state: 'A',
            begin,
            end: None,
            source_id: None,
            source_name: None,
            begin_sequence: None,
            end_sequence: None,
            address: None,
        }
    }

    /// Reads an `outageList`, compressed or not: peers differ.
    pub(crate) fn parse_list(body: &[u8]) -> Result<Vec<Self>, Malformed> {
        let root = match gzip::is_compressed(body) {
            true => Element::parse(&gzip::expand(body)?),
            false => Element::parse(body),
        };
        let root = root.map_err(Malformed::new)?;
        if !root.is("outageList") {
            return Err(Malformed::new("the root element is not <outageList>"));
        }
        root.all("outage").map(Self::from_element).collect()
    }

    fn from_element(element: &Element) -> Result<Self, Malformed> {
        let bad = |what: &str| {
            Malformed::new(format!("line {}: <outage> has no readable {what}", element.line))
        };
        let letter = |text: &str| text.chars().next().filter(char::is_ascii_alphabetic);
        let time = |name: &str| {
            element.text_of(name).map(|text| time::parse_long(text).ok_or_else(|| bad(name)))
        };
        let number = |name: &str| element.text_of(name).and_then(|text| text.parse().ok());
        Ok(Self {
            id: element.attribute("outageId").and_then(|text| text.parse().ok()).unwrap_or(0),
            kind: element
                .attribute("outageType")
                .and_then(letter)
                .ok_or_else(|| bad("outageType"))?,
            state: element.text_of("statusCode").and_then(letter).unwrap_or('A'),
            begin: time("beginTime").ok_or_else(|| bad("beginTime"))??,
            end: time("endTime").transpose()?,
            source_id: number("sourceId"),
            source_name: element.text_of("sourceName").map(str::to_owned),
            begin_sequence: number("beginSeq"),
            end_sequence: number("endSeq"),
            address: element.text_of("dcpAddress").map(str::to_owned),
        })
    }

    pub(crate) fn compressed_list(outages: &[Self]) -> Vec<u8> {
        let mut xml = String::from("<outageList>\n");
        for outage in outages {
            let kind = outage.kind.to_string();
            let _ = writeln!(
                xml,
                "  <outage outageId=\"{}\" outageType=\"{}\">",
                outage.id,
                escape(&kind)
            );
            let children = [
                ("statusCode", Some(outage.state.to_string())),
                ("beginTime", Some(time::long(outage.begin))),
                ("endTime", outage.end.map(time::long)),
                ("sourceId", outage.source_id.map(|id| id.to_string())),
                ("sourceName", outage.source_name.clone()),
                ("beginSeq", outage.begin_sequence.map(|number| number.to_string())),
                ("endSeq", outage.end_sequence.map(|number| number.to_string())),
                ("dcpAddress", outage.address.clone()),
            ];
            for (name, value) in children {
                if let Some(value) = value {
                    let _ = writeln!(xml, "    <{name}>{}</{name}>", escape(&value));
                }
            }
            xml.push_str("  </outage>\n");
        }
        gzip::compress((xml + "</outageList>\n").as_bytes())
    }
}
