//! The keys that name other DDS servers, shared by jobs and `dds` inputs.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use readout_proto::auth::Secret;
use serde::Deserialize;

use super::Period;
use crate::client::{Endpoint, TlsMode};
use crate::small_files::{read_first_line, read_password_file};

/// Flatten this into a table. Keys beside `servers` hold for every server that lacks its own.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub(crate) struct Upstreams {
    servers: Vec<config::Value>,
    user: Option<String>,
    /// Not a `String`, whose error for a bare number would repeat it.
    password: Option<config::Value>,
    password_file: Option<PathBuf>,
    password_env: Option<String>,
    /// A file with the 40 hex digits that OpenDCS stores for a password.
    secret_file: Option<PathBuf>,
    tls: Option<TlsMode>,
    ca_file: Option<PathBuf>,
    timeout: Option<Period>,
}

/// An element of `servers` that is a table and not just `"host:port"`.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct ServerTable {
    host: String,
    /// A label for people, which OpenDCS's configuration tools show.
    #[serde(rename = "name")]
    _name: Option<String>,
    enabled: Option<bool>,
    #[serde(flatten)]
    own: Upstreams,
}

impl std::fmt::Debug for Upstreams {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Upstreams").finish_non_exhaustive()
    }
}

impl Upstreams {
    pub fn is_empty(&self) -> bool {
        self.servers.is_empty()
    }

    /// The enabled servers in order, with their passwords read. Empty if none is named.
    pub fn endpoints(&self, base: &Path) -> anyhow::Result<Vec<Endpoint>> {
        let endpoint = |server: &config::Value| {
            let ServerTable { host, own, enabled, .. } = match server.clone().into_string() {
                Ok(host) => ServerTable { host, ..ServerTable::default() },
                Err(_) => server.clone().try_deserialize().context("servers")?,
            };
            let endpoint = enabled.unwrap_or(true).then(|| self.endpoint(&host, &own, base));
            endpoint.transpose().with_context(|| format!("server {host:?}"))
        };
        self.servers.iter().filter_map(|server| endpoint(server).transpose()).collect()
    }

    fn endpoint(&self, host: &str, own: &Self, base: &Path) -> anyhow::Result<Endpoint> {
        ensure!(own.servers.is_empty(), "a server cannot have servers of its own");
        let user = own.user.as_ref().or(self.user.as_ref()).context("user is missing")?;
        let mut endpoint = Endpoint::new(host, user)?.tls(own.tls.or(self.tls).unwrap_or_default());
        if let Some(secret) = own
            .secret(user, base)?
            .map_or_else(|| self.secret(user, base), |secret| Ok(Some(secret)))?
        {
            endpoint = endpoint.secret(secret);
        }
        if let Some(path) =
            own.ca_file.as_ref().or(self.ca_file.as_ref()).filter(|_| own.tls != Some(TlsMode::Off))
        {
            crate::tls::client_config(Some(&base.join(path)))?;
            endpoint = endpoint.ca_file(base.join(path));
        }
        Ok(match own.timeout.or(self.timeout) {
            Some(timeout) => endpoint.timeout(timeout.0),
            None => endpoint,
        })
    }

    fn secret(&self, user: &str, base: &Path) -> anyhow::Result<Option<Secret>> {
        let password =
            match (&self.password, &self.password_file, &self.password_env, &self.secret_file) {
                (None, None, None, None) => return Ok(None),
                (Some(password), None, None, None) => match &password.kind {
                    config::ValueKind::String(password) => password.clone(),
                    _ => bail!("put the password in quotes"),
                },
                (None, Some(path), None, None) => read_password_file(&base.join(path))?,
                (None, None, Some(name), None) => std::env::var(name)
                    .ok()
                    .with_context(|| format!("variable {name:?} is not set"))?,
                (None, None, None, Some(path)) => {
                    let secret = Secret::from_hex(read_first_line(&base.join(path))?.trim());
                    return secret
                        .map(Some)
                        .with_context(|| format!("{}: expected 40 hex digits", path.display()));
                }
                _ => {
                    bail!("give only one of password, password-file, password-env and secret-file")
                }
            };
        ensure!(!password.is_empty(), "the password is empty");
        Ok(Some(Secret::from_password(user, &password)))
    }
}
