//! The keys of a `webhook` input.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use readout_proto::PlatformId;
use readout_proto::text::quote;
use serde::Deserialize;

use super::post::Rules;
use super::signature::PublicKey;
use crate::config::{Listen, Period, server_tls};
use crate::files::iridium::is_imei;
use crate::ingest::Intake;
use crate::ingest::address::Port;
use crate::ingest::feed::{Feed, Secret, positive};
use crate::small_files;

#[derive(Debug, PartialEq)]
pub(crate) struct Webhook {
    pub(super) port: Port,
    pub(super) secret: Secret,
    pub(super) tls: Option<Tls>,
    pub(super) rules: Rules,
    /// Posts a minute.
    pub(super) max_rate: u32,
    /// How long a sender may take over its whole request.
    pub(super) timeout: Duration,
}

#[derive(Debug)]
pub(super) struct Tls {
    pub config: Arc<rustls::ServerConfig>,
    certificate: Vec<u8>,
}

/// So that a reload takes up a renewed certificate.
impl PartialEq for Tls {
    fn eq(&self, other: &Self) -> bool {
        self.certificate == other.certificate
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct WebhookKeys {
    listen: Listen,
    allow: Option<Vec<String>>,
    secret: Option<String>,
    secret_file: Option<PathBuf>,
    secret_env: Option<String>,
    tls_cert: Option<PathBuf>,
    tls_key: Option<PathBuf>,
    imeis: Option<Vec<String>>,
    public_key_file: Option<PathBuf>,
    #[serde(default)]
    require_signature: bool,
    max_connections: Option<usize>,
    max_rate: Option<u32>,
    timeout: Option<Period>,
}

impl Feed for Webhook {
    type Keys = WebhookKeys;

    fn validate(keys: WebhookKeys, base: &Path) -> anyhow::Result<Self> {
        let secret = Secret::read("secret", keys.secret, keys.secret_file, keys.secret_env, base)?;
        let secret = Secret(secret.0.trim().trim_matches('/').to_owned());
        ensure!(!secret.0.is_empty(), "the secret is empty");
        let tls = server_tls(base, keys.tls_cert.clone(), keys.tls_key)?.zip(keys.tls_cert);
        let tls = tls.map(|(config, path)| {
            small_files::read(&base.join(path)).map(|certificate| Tls { config, certificate })
        });
        let key = match keys.public_key_file.map(|path| base.join(path)) {
            Some(path) => PublicKey::from_pem(&small_files::read_text(&path)?)
                .with_context(|| path.display().to_string())?,
            None => PublicKey::of_rockblock()?,
        };
        let imeis = keys.imeis.map(read_imeis).transpose()?;
        let max_rate = keys.max_rate.unwrap_or(6000);
        ensure!(max_rate > 0, "max-rate must be more than zero");
        Ok(Self {
            port: Port::new(keys.listen, keys.allow, keys.max_connections.unwrap_or(256))?,
            secret,
            tls: tls.transpose()?,
            rules: Rules { key, requires_signature: keys.require_signature, imeis },
            max_rate,
            timeout: positive("timeout", keys.timeout, 10)?,
        })
    }

    async fn run(&self, intake: &Intake) -> anyhow::Result<()> {
        super::run(self, intake).await;
        Ok(())
    }
}

fn read_imeis(imeis: Vec<String>) -> anyhow::Result<HashSet<PlatformId>> {
    ensure!(!imeis.is_empty(), "an empty list of imeis would let nobody in");
    let read = |imei: &String| {
        ensure!(is_imei(imei.trim()), "imeis: {} is not 15 digits", quote(imei));
        Ok(imei.trim().parse()?)
    };
    imeis.iter().map(read).collect()
}
