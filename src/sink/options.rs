//! The parts of a sink's URL. No error from here shows a password.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use percent_encoding::percent_decode_str;
use readout_proto::text::quote;

use crate::small_files;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

/// What follows the `?`. Each part of the code takes out the options it knows.
pub(super) struct Options(Vec<(String, String)>);

/// A user's name and password, each from the URL or an option.
#[derive(Clone, PartialEq)]
pub(super) struct Login {
    pub user: Option<String>,
    pub password: Option<String>,
}

impl Options {
    /// Returns what comes before the `?` too.
    pub fn split(text: &str) -> Result<(&str, Self)> {
        let (before, query) = text.split_once('?').unwrap_or((text, ""));
        let mut options = Self(Vec::new());
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let is_key =
                |key: &str| key.bytes().all(|b| b.is_ascii_alphabetic() || b"-_".contains(&b));
            let (key, value) = pair.split_once('=').filter(|(key, _)| is_key(key)).context(
                "expected NAME=VALUE after the ?; write a ? or & in a password or path as %3F or %26",
            )?;
            let key = key.to_ascii_lowercase().replace('_', "-");
            ensure!(options.0.iter().all(|(known, _)| *known != key), "an option is given twice");
            options.0.push((key, unescape(value)?));
        }
        Ok((before, options))
    }

    pub fn take(&mut self, key: &str) -> Option<String> {
        self.0.iter().position(|(known, _)| known == key).map(|at| self.0.remove(at).1)
    }

    /// The longest wait for one answer.
    pub fn timeout(&mut self) -> Result<Duration> {
        let Some(text) = self.take("timeout") else { return Ok(DEFAULT_TIMEOUT) };
        let seconds = text.trim_end_matches('s').parse().ok().filter(|n| (1..=86_400).contains(n));
        seconds.map(Duration::from_secs).context("timeout must be 1 to 86400 seconds")
    }

    /// Takes `user:password@` off the front of `address`, and the options that can stand for it.
    pub fn login<'a>(&mut self, address: &'a str, base: &Path) -> Result<(Login, &'a str)> {
        let (account, rest) = address.rsplit_once('@').unwrap_or(("", address));
        let (user, password) = account.split_once(':').unwrap_or((account, ""));
        let given = |text: &str| (!text.is_empty()).then(|| unescape(text)).transpose();
        let sources = (
            given(password)?.or_else(|| self.take("password")),
            self.take("password-file"),
            self.take("password-env"),
        );
        let password = match sources {
            (password, None, None) => password,
            (None, Some(path), None) => Some(small_files::read_password_file(&base.join(path))?),
            (None, None, Some(name)) => {
                let password = std::env::var(&name).ok();
                Some(password.with_context(|| format!("variable {} is not set", quote(name)))?)
            }
            _ => bail!("give only one of a password, password-file and password-env"),
        };
        Ok((Login { user: given(user)?.or_else(|| self.take("user")), password }, rest))
    }

    /// Refuses whatever is left.
    pub fn finish(self, known: &str) -> Result<()> {
        match self.0.first() {
            // It may be the end of a password that has a `?` in it.
            Some((_, value)) if value.contains('@') => bail!("unknown option; there are {known}"),
            Some((key, _)) => bail!("unknown option {}; there are {known}", quote(key)),
            None => Ok(()),
        }
    }
}

pub(super) fn unescape(text: &str) -> Result<String> {
    let text = percent_decode_str(text).decode_utf8().ok().context("a %XX escape is not UTF-8")?;
    Ok(text.into_owned())
}
