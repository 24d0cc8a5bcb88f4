//! The keys of a `noaaport` input.

use std::path::Path;
use std::time::Duration;

use anyhow::bail;
use serde::Deserialize;

use super::{Feed, Keys, Port, Remote, positive};
use crate::config::{Listen, Period};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Noaaport {
    pub framing: Framing,
    pub link: Link,
    /// The longest silence.
    pub timeout: Duration,
}

/// Named for the makers of the receivers.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Framing {
    #[default]
    Marta,
    Unisys,
    Pdi,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Link {
    Connect(Remote),
    Listen(Port),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct NoaaportKeys {
    #[serde(default)]
    framing: Framing,
    connect: Option<String>,
    listen: Option<Listen>,
    allow: Option<Vec<String>>,
    timeout: Option<Period>,
}

impl Keys for NoaaportKeys {
    fn validate(self, _: &Path) -> anyhow::Result<Feed> {
        let link = match (self.connect, self.listen, self.allow) {
            (Some(receiver), None, None) => Link::Connect(Remote::parse(&receiver, 18000)?),
            (None, Some(listen), allow) => Link::Listen(Port::new(listen, allow, 16)?),
            (Some(_), None, Some(_)) => bail!("allow goes with listen"),
            _ => bail!("give one of connect and listen"),
        };
        let timeout = positive("timeout", self.timeout, 600)?;
        Ok(Feed::Noaaport(Noaaport { framing: self.framing, link, timeout }))
    }
}
