//! The keys of a `damsnt` input.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, anyhow, bail, ensure};
use readout_proto::Source;
use readout_proto::text::quote;
use serde::Deserialize;

use super::{Feed, Keys, Remote, positive};
use crate::config::Period;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct DamsNt {
    pub receiver: Remote,
    pub start_pattern: [u8; 4],
    /// Goes into each header.
    pub source_code: [u8; 2],
    pub source: Source,
    /// Whether a message that only lacks its end mark counts as good.
    pub ignores_no_eot: bool,
    /// The longest silence, keep-alives included.
    pub timeout: Duration,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct DamsNtKeys {
    connect: String,
    start_pattern: Option<String>,
    source_code: Option<String>,
    source: Option<String>,
    #[serde(default)]
    ignore_no_eot: bool,
    timeout: Option<Period>,
}

impl Keys for DamsNtKeys {
    fn validate(self, _: &Path) -> anyhow::Result<Feed> {
        let mut start_pattern = *b"SM\r\n";
        if let Some(text) = &self.start_pattern {
            hex::decode_to_slice(text.trim(), &mut start_pattern)
                .map_err(|_| anyhow!("start-pattern must be 8 hex digits, such as 534D0D0A"))?;
        }
        ensure!(
            ![b"MM\r\n", b"NONE"].contains(&&start_pattern),
            "start-pattern must differ from a missed-message block and a keep-alive"
        );
        let source_code =
            <[u8; 2]>::try_from(self.source_code.as_deref().unwrap_or("DR").as_bytes());
        Ok(Feed::DamsNt(DamsNt {
            receiver: Remote::parse(&self.connect, 17010)?,
            start_pattern,
            source_code: (source_code.ok())
                .filter(|code| code.iter().all(u8::is_ascii_graphic))
                .context("source-code must be two ASCII characters")?,
            source: match self.source.map(|name| name.to_lowercase()).as_deref() {
                None | Some("drgs") => Source::Drgs,
                Some("hrit" | "lrit") => Source::Hrit,
                Some(other) => bail!("source is {}, expected drgs or hrit", quote(other)),
            },
            ignores_no_eot: self.ignore_no_eot,
            timeout: positive("timeout", self.timeout, 30)?,
        }))
    }
}
