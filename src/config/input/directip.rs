//! The keys of a `directip` input.

use std::path::Path;
use std::time::Duration;

use serde::Deserialize;

use super::{Feed, Keys, Port, positive};
use crate::config::{Listen, Period};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct DirectIp {
    pub port: Port,
    pub confirms: bool,
    /// How long a gateway may take to send one message.
    pub timeout: Duration,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct DirectIpKeys {
    listen: Listen,
    allow: Option<Vec<String>>,
    max_connections: Option<usize>,
    #[serde(default)]
    confirm: bool,
    timeout: Option<Period>,
}

impl Keys for DirectIpKeys {
    fn validate(self, _: &Path) -> anyhow::Result<Feed> {
        Ok(Feed::DirectIp(DirectIp {
            port: Port::new(self.listen, self.allow, self.max_connections.unwrap_or(256))?,
            confirms: self.confirm,
            timeout: positive("timeout", self.timeout, 30)?,
        }))
    }
}
