//! Drafts for formats that lay out their own series, and only lack a name for each.

use readout_proto::Message;

use super::entry;
use super::kinds::Scope;
use super::toml_text::TomlText;
use crate::model::output::Wanted;
use crate::{Decoded, Name, Problem};

/// The most sensors that are drafted for such a message. Each costs a trial of the settings.
const MAX_LABELLED: usize = 64;

/// Adds the sensors that the decoder asks for, until it asks for no more. `decode` tries settings on
/// the message. Gives the entry, unless the decoder wants no sensor that can be named.
pub(super) fn entry(
    message: &Message,
    scope: Scope,
    decode: impl Fn(&str) -> Decoded,
) -> Option<TomlText> {
    let mut labels: Vec<Option<Name>> = Vec::new();
    let write = |labels: &[Option<Name>], decoded: &Decoded| {
        let mut text = TomlText::default();
        entry::start(message, scope, &mut text);
        text.comment(
            "The message lays these out itself. Give each its `name`, `unit` and `scale`.",
        );
        let line = |(number, label): (usize, &Option<Name>)| {
            let name = format!("sensor{number}");
            let fields = decoded.records.iter().rev().filter_map(|record| record.field(&name));
            let values: Vec<String> = fields.take(4).map(|field| field.value.to_string()).collect();
            let label = label.as_deref().map(|it| format!(", label = {}", toml::Value::from(it)));
            (format!("name = \"{name}\"{}", label.unwrap_or_default()), values.join(" "))
        };
        text.list("sensors", &(1..).zip(labels).map(line).collect::<Vec<_>>());
        text
    };
    loop {
        let decoded = decode(&write(&labels, &Decoded::default()).0);
        let wanted = decoded.problems.iter().map(wanted_sensors).find(|wanted| {
            !wanted.is_empty() && !labels.contains(&wanted[0]) && labels.len() < MAX_LABELLED
        });
        match wanted {
            Some(wanted) => labels.extend(wanted),
            None => return (!labels.is_empty()).then(|| write(&labels, &decoded)),
        }
    }
}

/// The label of each sensor that a problem wants, where it has one.
fn wanted_sensors(problem: &Problem) -> Vec<Option<Name>> {
    match problem.wanted.as_deref() {
        Some(Wanted::Labelled(label)) => vec![Some(label.clone())],
        Some(&Wanted::InOrder(count)) => vec![None; count.min(MAX_LABELLED)],
        None => Vec::new(),
    }
}
