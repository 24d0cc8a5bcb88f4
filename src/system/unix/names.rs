//! What a file may be called. Here, anything.

use std::borrow::Cow;
use std::path::PathBuf;

/// Whether `a` and `A` name one file.
pub(crate) const IGNORES_CASE: bool = false;

/// Whether the text starts as `C:` does, on a system where that makes it a path.
pub(crate) fn starts_with_drive(_text: &str) -> bool {
    false
}

/// One part of a path, changed if the system would refuse it or take it for something else.
pub(crate) fn storable_name(name: &str) -> Cow<'_, str> {
    name.into()
}

/// The path with each part a [`storable_name`].
pub(crate) fn storable_path(path: PathBuf) -> PathBuf {
    path
}
