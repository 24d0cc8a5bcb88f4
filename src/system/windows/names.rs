//! What a file may be called.

use std::borrow::Cow;
use std::ffi::OsString;
use std::path::{Component, PathBuf};

pub(crate) const IGNORES_CASE: bool = true;

pub(crate) fn starts_with_drive(text: &str) -> bool {
    matches!(text.as_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic())
}

/// `_` stands for a forbidden character and for a last dot or blank, and follows a device's name.
pub(crate) fn storable_name(name: &str) -> Cow<'_, str> {
    let mut name = name.replace(|c: char| c < ' ' || r#"<>:"/\|?*"#.contains(c), "_");
    if name.ends_with(['.', ' ']) {
        name.replace_range(name.len() - 1.., "_");
    }
    let stem = name.split('.').next().unwrap_or_default().trim_end_matches(' ');
    if is_device(&stem.to_ascii_uppercase()) {
        name.insert(stem.len(), '_');
    }
    name.into()
}

fn is_device(stem: &str) -> bool {
    let port = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    let is_digit = |c: char| c.is_ascii_digit() || "¹²³".contains(c);
    ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&stem)
        || port.is_some_and(|number| number.parse().is_ok_and(is_digit))
}

pub(crate) fn storable_path(path: PathBuf) -> PathBuf {
    let parts = path.components().map(|part| match part {
        Component::Normal(name) => OsString::from(&*storable_name(&name.to_string_lossy())),
        other => other.as_os_str().to_owned(),
    });
    parts.collect()
}
