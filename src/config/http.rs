//! The `[http]` table.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::ensure;
use serde::{Deserialize, Deserializer};

use super::values::from_text;
use super::{Listen, Period};

const DEFAULT_PORT: u16 = 7000;

/// Where to listen, as a setting or a flag says it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum HttpListen {
    /// Nobody asked for this address, so the server runs without it if it is taken.
    #[default]
    Default,
    At(SocketAddr),
    Off,
}

impl HttpListen {
    pub fn address(self) -> Option<SocketAddr> {
        match self {
            Self::Default => Some(Listen::loopback(DEFAULT_PORT).0),
            Self::At(address) => Some(address),
            Self::Off => None,
        }
    }
}

impl FromStr for HttpListen {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if ["off", "false"].iter().any(|word| text.trim().eq_ignore_ascii_case(word)) {
            return Ok(Self::Off);
        }
        text.parse().map(|Listen(address)| Self::At(address)).map_err(|_| {
            let text = readout_proto::text::quote(text);
            format!("{text} is neither off nor an address such as 127.0.0.1:{DEFAULT_PORT}")
        })
    }
}

impl<'de> Deserialize<'de> for HttpListen {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        from_text(deserializer)
    }
}

#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct HttpSection {
    listen: HttpListen,
    require_login: bool,
    opendcs_types: bool,
    tls_cert: Option<PathBuf>,
    tls_key: Option<PathBuf>,
    max_connections: usize,
    timeout: Period,
    health_grace: Period,
}

impl Default for HttpSection {
    fn default() -> Self {
        Self {
            listen: HttpListen::Default,
            require_login: false,
            opendcs_types: false,
            tls_cert: None,
            tls_key: None,
            max_connections: 256,
            timeout: Period::seconds(30),
            health_grace: Period::seconds(120),
        }
    }
}

/// `docs/reference/http.md` describes each of these.
#[derive(Debug, Clone)]
pub(crate) struct HttpSettings {
    pub listen: HttpListen,
    /// Always so off loopback.
    pub requires_login: bool,
    pub has_opendcs_types: bool,
    pub tls: Option<Arc<rustls::ServerConfig>>,
    pub max_connections: usize,
    pub timeout: Duration,
    pub health_grace: Duration,
}

impl HttpSection {
    pub fn validate(self, base: &Path) -> anyhow::Result<HttpSettings> {
        let tls = super::server_tls(base, self.tls_cert, self.tls_key)?;
        ensure!(
            (2..=10_000).contains(&self.max_connections),
            "max-connections must be from 2 to 10000"
        );
        ensure!(!self.timeout.0.is_zero(), "a timeout of zero would let nobody in");
        let is_exposed =
            self.listen.address().is_some_and(|address| !address.ip().to_canonical().is_loopback());
        Ok(HttpSettings {
            listen: self.listen,
            requires_login: self.require_login || is_exposed,
            has_opendcs_types: self.opendcs_types,
            tls,
            max_connections: self.max_connections,
            timeout: self.timeout.0,
            health_grace: self.health_grace.0,
        })
    }
}
