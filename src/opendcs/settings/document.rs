//! Our configuration file as written, comments included. Keys may be in any of their spellings.

use anyhow::anyhow;
use toml_edit::{ArrayOfTables, DocumentMut, Item, Table, TableLike, Value};

use crate::config::Period;
use crate::small_files;

#[derive(Clone, Default)]
pub(in crate::opendcs) struct Document(DocumentMut);

impl Document {
    pub fn parse(text: &str) -> anyhow::Result<Self> {
        let mut document: DocumentMut = text.parse().map_err(|error: toml_edit::TomlError| {
            anyhow!(small_files::toml_fault(text, error.span(), error.message()))
        })?;
        let key = document.spelling("input");
        if let Some(inputs) = document.get_mut(&key).filter(|inputs| inputs.is_array()) {
            *inputs = std::mem::take(inputs).into_array_of_tables().unwrap_or_default().into();
        }
        Ok(Self(document))
    }

    pub fn inputs(&self) -> impl Iterator<Item = &Table> {
        self.0.item("input").and_then(Item::as_array_of_tables).into_iter().flatten()
    }

    /// Each input of one type, with its position among all.
    pub fn inputs_of(&self, kind: &str) -> impl Iterator<Item = (usize, &Table)> {
        self.inputs().enumerate().filter(move |(_, input)| input.is("type", kind))
    }

    /// The network lists that inputs and jobs name.
    pub fn list_paths(&self) -> Vec<String> {
        let tables = ["input", "job"].into_iter().flat_map(|key| self.0.items(key));
        tables
            .filter_map(|table| Some(table.as_inline_table()?.texts("netlists")))
            .flatten()
            .collect()
    }

    /// Runs `edit` on the list of inputs.
    pub fn edit_inputs(&mut self, edit: impl FnOnce(&mut ArrayOfTables)) {
        let key = self.0.spelling("input");
        let inputs = self.0.entry(&key).or_insert_with(toml_edit::array);
        inputs.as_array_of_tables_mut().map(edit);
    }

    pub fn edit_input(&mut self, position: usize, edit: impl FnOnce(&mut Table)) {
        self.edit_inputs(|inputs| inputs.get_mut(position).map_or((), edit));
    }

    /// Adds an input, under another name if this one is taken, and returns its position.
    pub fn add_input(&mut self, name: &str, kind: &str, comment: &str) -> usize {
        let numbered = (2..).map(|number| format!("{name}-{number}"));
        let is_free = |name: &String| self.inputs().all(|input| !input.is("name", name));
        let name = [name.to_owned()].into_iter().chain(numbered).find(is_free).unwrap_or_default();
        let mut input = Table::new();
        input.decor_mut().set_prefix(format!("\n# {comment}\n"));
        input.set("name", name);
        input.set("type", kind);
        let position = self.inputs().count();
        self.edit_inputs(|inputs| inputs.push(input));
        position
    }

    /// Sets or removes a dotted key such as `server.listen`. A new one gets the comment.
    pub fn set(&mut self, dotted: &str, value: Option<Value>, comment: &str) {
        let (section, key) = dotted.split_once('.').unwrap_or_default();
        let section = self.0.spelling(section);
        let section = self.0.entry(&section).or_insert_with(toml_edit::table);
        let takes_comments = section.as_table().is_some_and(|table| !table.is_dotted());
        let Some(table) = section.as_table_like_mut() else { return };
        let is_new = table.item(key).is_none();
        table.put(key, value);
        if let Some(mut key) = table.key_mut(key).filter(|_| is_new && takes_comments) {
            key.leaf_decor_mut().set_prefix(format!("# {comment}\n"));
        }
    }
}

impl std::fmt::Display for Document {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

/// Reads a table's keys as leniently as the server does.
pub(super) trait Keys: TableLike {
    fn spelling(&self, key: &str) -> String {
        let mut written = self.iter().map(|(written, _)| written);
        written.find(|name| name.replace('_', "-").eq_ignore_ascii_case(key)).unwrap_or(key).into()
    }

    fn item(&self, key: &str) -> Option<&Item> {
        self.get(&self.spelling(key))
    }

    /// A string, number or boolean as text.
    fn text(&self, key: &str) -> Option<String> {
        scalar(self.item(key)?.as_value()?)
    }

    /// A list's items. One item alone stands for a list.
    fn items(&self, key: &str) -> Vec<Value> {
        match self.item(key).and_then(|item| item.clone().into_value().ok()) {
            Some(Value::Array(items)) => items.into_iter().collect(),
            alone => alone.into_iter().collect(),
        }
    }

    fn texts(&self, key: &str) -> Vec<String> {
        self.items(key).iter().filter_map(scalar).collect()
    }

    fn is(&self, key: &str, word: &str) -> bool {
        self.text(key).is_some_and(|text| text.to_lowercase() == word.to_lowercase())
    }

    fn switch(&self, key: &str) -> Option<bool> {
        config::Value::from(self.text(key)?).into_bool().ok()
    }

    fn is_enabled(&self) -> bool {
        self.switch("enabled").unwrap_or(true)
    }

    fn seconds(&self, key: &str) -> Option<u64> {
        Some(self.text(key)?.parse::<Period>().ok()?.0.as_secs().max(1))
    }

    fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.put(key, Some(value.into()));
    }

    /// Sets or removes a key. The comments above and beside a value outlive it.
    fn put(&mut self, key: &str, value: Option<Value>) {
        let key = self.spelling(key);
        match (value, self.get_mut(&key).and_then(Item::as_value_mut)) {
            (Some(mut value), Some(old)) => {
                *value.decor_mut() = old.decor().clone();
                *old = value;
            }
            (Some(value), None) => drop(self.insert(&key, Item::Value(value))),
            (None, _) => drop(self.remove(&key)),
        }
    }

    /// Writes `enabled` only where it is needed or already there.
    fn enable(&mut self, is_enabled: bool) {
        if is_enabled != self.is_enabled() {
            self.set("enabled", is_enabled);
        }
    }
}

impl<T: TableLike + ?Sized> Keys for T {}

fn scalar(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.value().clone()),
        Value::Integer(number) => Some(number.value().to_string()),
        Value::Float(number) => Some(number.value().to_string()),
        Value::Boolean(switch) => Some(switch.value().to_string()),
        _ => None,
    }
}

/// A host and port as our settings write them.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Address {
    pub host: String,
    pub port: u16,
}

impl Address {
    pub fn parse(text: &str, default_port: u16) -> Self {
        let (host, port) = (text.trim().rsplit_once(':'))
            .filter(|(host, _)| !host.contains(':') || host.ends_with(']'))
            .and_then(|(host, port)| Some((host, port.parse().ok()?)))
            .unwrap_or((text.trim(), default_port));
        Self::new(host, port)
    }

    pub fn new(host: &str, port: u16) -> Self {
        Self { host: host.trim_matches(['[', ']']).to_lowercase(), port }
    }
}

impl std::fmt::Display for Address {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        crate::transport::write_address(f, &self.host, self.port)
    }
}
