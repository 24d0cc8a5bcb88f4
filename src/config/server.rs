//! The `[server]` table.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::ensure;
use serde::Deserialize;

use super::{Listen, Period};

/// Stock clients give up on a reply after ten seconds.
const MAX_HOLD: Duration = Duration::from_secs(9);

#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct ServerSection {
    listen: Listen,
    require_sha256: bool,
    allow_hello: bool,
    require_tls: bool,
    tls_cert: Option<PathBuf>,
    tls_key: Option<PathBuf>,
    password_policy: bool,
    max_clients: usize,
    idle_timeout: Period,
    login_timeout: Period,
    hold: Period,
    unusable_after: Option<Period>,
    netlists: Option<PathBuf>,
    hide_hosts: bool,
    restrict_events: bool,
    validate: bool,
}

impl Default for ServerSection {
    fn default() -> Self {
        Self {
            listen: Listen::loopback(readout_proto::DEFAULT_PORT),
            require_sha256: false,
            allow_hello: false,
            require_tls: false,
            tls_cert: None,
            tls_key: None,
            password_policy: false,
            max_clients: 2000,
            idle_timeout: Period::seconds(600),
            login_timeout: Period::seconds(30),
            hold: Period::seconds(3),
            unusable_after: None,
            netlists: None,
            hide_hosts: false,
            restrict_events: false,
            validate: false,
        }
    }
}

/// `docs/reference/configuration.md` describes each of these.
#[derive(Debug, Clone)]
pub(crate) struct ServerSettings {
    pub listen: SocketAddr,
    pub requires_sha256: bool,
    pub allows_hello: bool,
    pub requires_tls: bool,
    pub tls: Option<Arc<rustls::ServerConfig>>,
    pub has_password_policy: bool,
    pub max_clients: usize,
    pub idle_timeout: Duration,
    pub login_timeout: Duration,
    pub hold: Duration,
    pub unusable_after: Option<Duration>,
    /// The folder of shared network lists.
    pub netlists: PathBuf,
    pub hides_hosts: bool,
    pub restricts_events: bool,
    pub validates: bool,
}

impl ServerSection {
    pub fn validate(self, base: &Path, data: &Path) -> anyhow::Result<ServerSettings> {
        let tls = super::server_tls(base, self.tls_cert, self.tls_key)?;
        ensure!(
            tls.is_some() || !self.require_tls,
            "require-tls without tls-cert and tls-key would let nobody in"
        );
        ensure!((1..=100_000).contains(&self.max_clients), "max-clients must be from 1 to 100000");
        ensure!(
            !self.idle_timeout.0.is_zero() && !self.login_timeout.0.is_zero(),
            "a timeout of zero would let nobody in"
        );
        ensure!(
            self.hold.0 <= MAX_HOLD,
            "hold must be at most 9s, because stock clients give up after 10s"
        );
        Ok(ServerSettings {
            listen: self.listen.0,
            requires_sha256: self.require_sha256,
            allows_hello: self.allow_hello,
            requires_tls: self.require_tls,
            tls,
            has_password_policy: self.password_policy,
            max_clients: self.max_clients,
            idle_timeout: self.idle_timeout.0,
            login_timeout: self.login_timeout.0,
            hold: self.hold.0,
            unusable_after: self.unusable_after.map(|period| period.0),
            netlists: self
                .netlists
                .map_or_else(|| data.join("netlists"), |folder| base.join(folder)),
            hides_hosts: self.hide_hosts,
            restricts_events: self.restrict_events,
            validates: self.validate,
        })
    }
}
