//! Warnings about who can read or change the configuration file.

use std::io;
use std::path::Path;

use toml_edit::visit::{self, Visit};

use crate::cli::say;
use crate::{small_files, system};

pub(super) fn warn_of_permissions(path: &Path) -> io::Result<()> {
    let (exposure, name) = (system::exposure(path)?, path.display());
    if let Some(remedy) = exposure.to_stop_writing {
        say(format_args!(
            "warning: anyone can write to {name}, and so have its passwords sent elsewhere; {remedy}"
        ));
    }
    let mut search = PasswordSearch(false);
    small_files::read_text(path)?
        .parse()
        .iter()
        .for_each(|document| search.visit_document(document));
    if let Some(remedy) = exposure.to_stop_reading.filter(|_| search.0) {
        say(format_args!(
            "warning: {name} holds a password, and anyone can read it; {remedy}, or use password-file"
        ));
    }
    Ok(())
}

/// Whether a file has a `password` key, or a URL with a password in it.
struct PasswordSearch(bool);

impl Visit<'_> for PasswordSearch {
    fn visit_table_like_kv(&mut self, key: &str, item: &toml_edit::Item) {
        self.0 |= key.eq_ignore_ascii_case("password");
        visit::visit_table_like_kv(self, key, item);
    }

    fn visit_string(&mut self, text: &toml_edit::Formatted<String>) {
        let Some((scheme, rest)) = text.value().split_once("://") else { return };
        // NATS takes a token in place of a name.
        let is_secret = |login: &str| login.contains(':') || !scheme.starts_with("postgres");
        self.0 |= rest.rsplit_once('@').is_some_and(|(login, _)| is_secret(login))
            || rest.contains("password=");
    }
}
