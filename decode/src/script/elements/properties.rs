//! Named properties, whose names ignore letter case.

use readout_proto::xml::Element;

use super::place::one_line;
use crate::Name;

#[derive(Debug, Default, Clone, PartialEq, Eq, Hash)]
pub struct Properties(Box<[(&'static str, Name)]>);

/// These count on a sensor and nowhere else.
pub(super) const OF_SENSORS: &str = "TimeOffsetSec preoffset scale offset min minimum max maximum minReplaceValue maxReplaceValue omit";
pub(super) const OF_ORDER_AND_SEASON: &str = "DataOrder TimeOrder ignoreSeason processSeason";
const OF_OUTPUT: &str = "cwmsParamType cwmsInterval cwmsDuration cwmsVersion RdbFile RdbShef TabFile \
    TabShef TabName TabEU ExceedBounds horizontal_datum vertical_datum location_type PUBLIC_NAME";

fn known(name: &str) -> Option<&'static str> {
    let mut names = [OF_SENSORS, OF_ORDER_AND_SEASON, OF_OUTPUT]
        .into_iter()
        .flat_map(str::split_ascii_whitespace);
    names.find(|known| known.eq_ignore_ascii_case(name))
}

impl Properties {
    /// Reads the children of `parent` that have this tag.
    pub(crate) fn read(parent: &Element, tag: &str) -> Self {
        let mut all: Vec<(&str, Name)> = Vec::new();
        for child in parent.all(tag) {
            let Some(name) = child.attribute("PropertyName").and_then(known) else { continue };
            all.retain(|earlier| earlier.0 != name);
            all.push((name, one_line(&child.text)));
        }
        Self(all.into())
    }

    pub(crate) fn of_equipment(parent: &Element) -> Self {
        let model = parent.child("EquipmentModel");
        model.map(|model| Self::read(model, "EquipmentProperty")).unwrap_or_default()
    }

    /// An empty value is not the same as none: it hides the one that would be inherited.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|property| property.0 == name).map(|property| property.1.as_str())
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// These, and of the others those that are not hidden by them.
    pub(crate) fn over(&self, others: &Self) -> Self {
        Self(self.0.iter().chain(&others.0).cloned().collect())
    }

    /// A value that is not empty.
    pub fn text(&self, name: &str) -> Option<&str> {
        self.get(name).filter(|text| !text.is_empty())
    }

    pub(crate) fn order(&self) -> Option<&str> {
        self.get("DataOrder")
            .filter(|order| !order.is_empty())
            .or(self.get("TimeOrder"))
            .or(self.get("DataOrder"))
    }
}

/// `None` unless a data order is given.
pub(crate) fn is_ascending(order: &str) -> Option<bool> {
    order
        .bytes()
        .next()
        .filter(|letter| !b"Uu".contains(letter))
        .map(|letter| b"Aa".contains(&letter))
}
