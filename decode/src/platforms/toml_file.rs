//! Reads our own platform settings: a TOML file of `[[platform]]` and `[template.NAME]` tables.

use std::collections::HashMap;

use readout_proto::PlatformId;
use readout_proto::text::quote;
use toml::Spanned;
use toml::de::DeValue;

use super::chunks::{Chunk, chunks};
use super::entry::PlatformEntry;
use super::meanings::Meanings;
use super::written::Written;
use crate::Problem;
use crate::settings::Platform;

/// Of platforms and sensors together. A template lets a short file stand for any number.
const MAX_ENTRIES: usize = 1_000_000;
const MAX_TEMPLATES: usize = 1_000;
const MAX_MISTAKES: usize = 10_000;
/// How many platforms back one looks for an equal list of sensors.
const SHARED_WITH: usize = 8;

type Templates = HashMap<String, Result<Written, Problem>>;

/// What a file holds.
#[derive(Default)]
pub(super) struct Content {
    /// Each with its file and line. Boxed, so that the room of each is free once it is moved on.
    pub entries: Vec<(Box<PlatformEntry>, String)>,
    /// The platforms with a mistake, and the id of each if that can be read.
    pub refused: Vec<(Option<PlatformId>, Problem)>,
    pub warnings: Vec<Problem>,
}

/// An error means that the file is not TOML, or is over a limit.
pub(super) fn read(name: &str, text: &str) -> Result<Content, Problem> {
    let (mut content, mut size) = (Content::default(), 0);
    let templates = templates(name, text, &mut content.warnings)?;
    for chunk in chunks(name, text) {
        for table in platform_tables(&chunk)? {
            let at = table.span().start;
            let id = table.get_ref().get("id").and_then(|id| id.get_ref().as_str());
            let id = id.and_then(|id| id.trim().parse().ok());
            match entry(table, &chunk, &templates) {
                Ok(mut entry) => {
                    let recent = content.entries.iter().rev().take(SHARED_WITH);
                    let mut lists = recent.map(|(other, _)| &other.settings.sensors);
                    if let Some(same) = lists.find(|&list| *list == entry.settings.sensors) {
                        entry.settings.sensors = same.clone();
                    }
                    size += weight(&entry.settings);
                    let place = chunk.place(at);
                    content
                        .warnings
                        .extend(warnings(&entry).map(|it| Problem::note(it).at(&place)));
                    content.entries.push((Box::new(entry), place));
                }
                Err(cause) => content.refused.push((id, cause)),
            }
            if size > MAX_ENTRIES {
                let cause =
                    format!("over the limit of {MAX_ENTRIES} platforms and sensors in a file");
                return Err(chunk.problem(at, &cause));
            } else if content.refused.len() > MAX_MISTAKES {
                let first = content.refused.swap_remove(0).1;
                let cause =
                    format!("{first}; and over {MAX_MISTAKES} more platforms have mistakes");
                return Err(Problem::needs_settings(cause));
            }
        }
    }
    Ok(content)
}

/// Roughly its memory, counted in sensors.
fn weight(settings: &Platform) -> usize {
    let Platform { name, separators, append, options, .. } = settings;
    let options = if options.is_empty() { 0 } else { format!("{options:?}").len() * 4 };
    let bytes = name.len() + separators.len() + append.as_ref().map_or(0, Vec::len) + options;
    1 + settings.columns().count() + bytes / 256
}

fn platform_tables<'a>(chunk: &Chunk<'a>) -> Result<Vec<Spanned<DeValue<'a>>>, Problem> {
    let mut tables = Vec::new();
    for (key, value) in chunk.parse()? {
        let (at, span) = (key.span().start, value.span());
        match (key.get_ref().as_ref(), value.into_inner()) {
            ("platform", DeValue::Array(array)) => tables.extend(array),
            ("platform", other) => tables.push(Spanned::new(span, other)),
            ("template", DeValue::Table(_)) => {}
            (other, _) => {
                let expected = "expected [[platform]] or [template.NAME]";
                return Err(chunk.problem(at, &format!("unknown key {}, {expected}", quote(other))));
            }
        }
    }
    Ok(tables)
}

/// A template may stand anywhere in its file, so all are read before any platform.
fn templates(name: &str, text: &str, warnings: &mut Vec<Problem>) -> Result<Templates, Problem> {
    let mut templates = Templates::new();
    for chunk in chunks(name, text).filter(|chunk| chunk.text.contains("template")) {
        let tables = chunk.parse()?.remove("template").map(Spanned::into_inner);
        let Some(DeValue::Table(tables)) = tables else { continue };
        for (key, table) in tables {
            let (at, key) = (key.span().start, key.into_inner().to_lowercase());
            if templates.len() == MAX_TEMPLATES {
                return Err(chunk.problem(at, &format!("over {MAX_TEMPLATES} templates")));
            }
            let template = Written::read(table, &chunk).and_then(|template| {
                template.check_as_template().map_err(|cause| chunk.problem(at, cause))?;
                match templates.contains_key(&key) {
                    true => {
                        Err(chunk.problem(at, &format!("template {} is given twice", quote(&key))))
                    }
                    false => Ok(template),
                }
            });
            warnings.extend(template.as_ref().err().cloned());
            templates.insert(key, template);
        }
    }
    Ok(templates)
}

fn entry(
    table: Spanned<DeValue<'_>>,
    chunk: &Chunk<'_>,
    templates: &Templates,
) -> Result<PlatformEntry, Problem> {
    let at = table.span().start;
    let mut written = Written::read(table, chunk)?;
    if let Some(name) = written.template.take() {
        let fault = |what| chunk.problem(at, &format!("template {} {what}", quote(&name)));
        written = match templates.get(&name.to_lowercase()) {
            Some(Ok(template)) => written.or(template),
            Some(Err(cause)) => return Err(fault(format!("has a mistake: {cause}"))),
            None => return Err(fault("is not in this file".into())),
        };
    }
    written.into_entry().map_err(|(at, cause)| chunk.problem(at, &cause))
}

/// What is of no effect, and so makes no value wrong.
fn warnings(entry: &PlatformEntry) -> impl Iterator<Item = String> {
    let ignored = entry
        .format
        .and_then(|format| Meanings::of(format.name).ignored(format.name, &entry.settings, false));
    let id = entry.id.as_str();
    let unmatched = fault_of_id(id, entry.channel.is_some())
        .map(|fault| format!("id {} may never match a message: {fault}", quote(id)));
    ignored.into_iter().chain(unmatched)
}

/// Only a guess, since a logger file may call its station anything.
fn fault_of_id(id: &str, has_channel: bool) -> Option<&'static str> {
    let count = |is_wanted: fn(&u8) -> bool| id.bytes().filter(is_wanted).count();
    let (len, digits, hex) = (id.len(), count(u8::is_ascii_digit), count(u8::is_ascii_hexdigit));
    let lookalikes = count(|byte| b"OoIl".contains(byte));
    let marks = count(|byte| b"xX -:_".contains(byte));
    let is_like_address = match len {
        8 => hex < len && hex + lookalikes == len,
        6 | 7 | 9 | 10 if hex == len => digits < len,
        _ => (8..=9).contains(&hex) && hex + marks == len && marks > 0 && digits < len - marks,
    };
    if is_like_address && digits > 1 || has_channel && (len, hex) != (8, 8) {
        Some("a GOES address is 8 hex digits")
    } else if id.starts_with("300") && matches!(digits, 14 | 16) && digits == len {
        Some("an IMEI is 15 digits")
    } else {
        None
    }
}
