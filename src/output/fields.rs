//! The parameters chosen with `--fields`.

use std::collections::BTreeSet;

use readout_decode::{Format, Name, Record};
use readout_proto::text::quote;

const MAX_OTHERS: usize = 20;

/// With no names, everything is chosen.
#[derive(Default, Clone)]
pub(crate) struct Fields {
    names: Vec<Name>,
    is_seen: Vec<bool>,
    /// Some of the names that were not chosen, to show if a chosen one is never seen.
    others: BTreeSet<Name>,
}

impl Fields {
    pub fn new(asked: &[String], format: Option<&Format>) -> Result<Self, String> {
        let known = format.and_then(Format::field_names);
        let mut names: Vec<Name> = Vec::new();
        for name in asked.iter().map(|name| name.trim()).filter(|name| !name.is_empty()) {
            let name = known.as_deref().map_or(Ok(name), |known| spelling(name, known))?;
            if !names.iter().any(|other| other.eq_ignore_ascii_case(name)) {
                names.push(name.into());
            }
        }
        Ok(Self { is_seen: vec![false; names.len()], names, others: BTreeSet::new() })
    }

    /// The columns of a wide table, if they are known before decoding.
    pub fn columns(&self, format: Option<&Format>) -> Option<Vec<Name>> {
        if self.names.is_empty() {
            return Some(format?.field_names()?.into_iter().map(Name::new_static).collect());
        }
        Some(self.names.clone())
    }

    /// Drops the fields that were not chosen. False if that leaves none.
    pub fn keep_chosen(&mut self, record: &mut Record) -> bool {
        if self.names.is_empty() {
            return true;
        }
        let is_looking = self.is_seen.contains(&false);
        record.fields.retain(|field| {
            let index = self.names.iter().position(|name| name.eq_ignore_ascii_case(&field.name));
            if index.is_none() && is_looking && self.others.len() < MAX_OTHERS {
                self.others.insert(field.name.clone());
            }
            index.inspect(|&index| self.is_seen[index] = true).is_some()
        });
        !record.fields.is_empty()
    }

    /// Counts as seen what a clone has seen.
    pub fn absorb(&mut self, clone: &Self) {
        self.is_seen.iter_mut().zip(&clone.is_seen).for_each(|(own, other)| *own |= other);
        self.others.extend(clone.others.iter().cloned());
    }

    /// A line for the user about each name that no value had.
    pub fn never_seen(&self) -> impl Iterator<Item = String> {
        let unseen = self.names.iter().zip(&self.is_seen).filter(|(_, seen)| !**seen);
        let others: Vec<_> =
            self.others.iter().take(MAX_OTHERS).map(|it| quote(it.as_str())).collect();
        let hint = match others.is_empty() {
            true => String::new(),
            false => format!("; among the names are {}", others.join(", ")),
        };
        unseen.map(move |(name, _)| format!("--fields: no value is named {name:?}{hint}"))
    }
}

fn spelling(name: &str, known: &[&'static str]) -> Result<&'static str, String> {
    let found = known.iter().find(|known| known.eq_ignore_ascii_case(name));
    found.copied().ok_or_else(|| {
        let (name, known) = (quote(name), known.join(" "));
        format!("--fields: this format has no {name}; it has {known}")
    })
}
