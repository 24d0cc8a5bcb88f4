//! `DataType` elements.

use readout_proto::xml::Element;
use smol_str::{StrExt, format_smolstr};

use super::place::one_line;
use crate::Name;

/// What a sensor measures, as one standard names it: `HG` in `SHEF-PE`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct DataType {
    pub standard: Name,
    pub code: Name,
}

impl DataType {
    pub const SHEF: &str = "SHEF-PE";
    pub const EPA: &str = "EPA-Code";

    pub fn new(standard: &str, code: &str) -> Self {
        Self { standard: standard.into(), code: code.into() }
    }

    pub(crate) fn all_in(parent: &Element) -> impl Iterator<Item = Self> {
        parent.all("DataType").map(|element| {
            let [standard, code] = ["Standard", "Code"]
                .map(|name| one_line(element.attribute(name).unwrap_or_default()));
            Self { standard, code }
        })
    }

    pub fn is_of(&self, standard: &str) -> bool {
        self.standard.eq_ignore_ascii_case(standard)
    }

    /// The same for any letter case.
    pub(crate) fn key(&self) -> Name {
        format_smolstr!("{}:{}", self.standard, self.code).to_ascii_uppercase_smolstr()
    }
}
