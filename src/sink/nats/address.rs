//! A `nats://` URL, and the connection it leads to.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use async_nats::{ConnectOptions, Event, ServerAddr, ServerError, jetstream};

use crate::sink::network::Network;
use crate::sink::options::{Login, Options};
use crate::tls;

const OPTIONS: &str =
    "stream, subject, user, password, password-file, password-env, tls, ca-file and timeout";

#[derive(Clone, PartialEq)]
pub(super) struct Servers {
    servers: Vec<ServerAddr>,
    login: Login,
    is_tls: bool,
    ca_file: Option<PathBuf>,
    timeout: Duration,
    pub(super) stream: String,
    /// What every subject starts with.
    pub(super) subject: String,
}

impl Servers {
    /// `text` is what follows `nats://`.
    pub fn parse(text: &str, base: &Path) -> Result<Self> {
        let (address, mut options) = Options::split(text)?;
        let (login, hosts) = options.login(address, base)?;
        let stream = options.take("stream").unwrap_or("READOUT".into());
        let subject = options.take("subject").unwrap_or(stream.to_ascii_lowercase());
        let ca_file = options.take("ca-file").map(|path| base.join(path));
        let is_tls = match options.take("tls").map(|mode| mode.to_ascii_lowercase()).as_deref() {
            None => ca_file.is_some(),
            Some("on" | "true") => true,
            Some(_) => bail!("tls must be on, or left out"),
        };
        let timeout = options.timeout()?;
        options.finish(OPTIONS)?;
        let is_word = |word: &str| {
            (1..=64).contains(&word.len())
                && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        };
        ensure!(is_word(&stream), "stream must be 1 to 64 letters, digits, - and _");
        ensure!(
            subject.len() <= 200 && subject.split('.').all(is_word),
            "subject must be words of letters, digits, - and _, joined by dots"
        );
        let server = |host: &str| {
            let is_host = !host.is_empty() && !host.contains('/');
            is_host.then(|| format!("nats://{host}").parse().ok()).flatten()
        };
        let servers = hosts.trim_end_matches('/').split(',').map(server).collect::<Option<_>>();
        let servers =
            servers.context("expected nats://HOST[:PORT], with commas between servers")?;
        if is_tls {
            tls::client_config(ca_file.as_deref())?;
        }
        Ok(Self { servers, login, is_tls, ca_file, timeout, stream, subject })
    }

    pub(super) fn connect(&self) -> Result<(Network, jetstream::Context)> {
        // A lost connection has lost the job's lock too, so the job is to open the sink afresh.
        let mut options = ConnectOptions::new().name("readout").no_echo().max_reconnects(1);
        options = match self.login.clone() {
            Login { user: Some(user), password: Some(password) } => {
                options.user_and_password(user, password)
            }
            Login { user, password } => {
                user.or(password).into_iter().fold(options, ConnectOptions::token)
            }
        };
        if self.is_tls {
            let tls = Arc::unwrap_or_clone(tls::client_config(self.ca_file.as_deref())?);
            options = options.require_tls(true).tls_client_config(tls);
        }
        let network = Network::new(self.timeout)?;
        let refusal = network.refusal.clone();
        // A lacking permission is told apart from the request, which then just gets no answer.
        options = options.event_callback(move |event| {
            if let Event::ServerError(ServerError::Other(text)) = event
                && text.to_ascii_lowercase().contains("permissions violation")
            {
                refusal.send_replace(Some(text));
            }
            std::future::ready(())
        });
        let context = network.wait(async {
            let mut context = jetstream::new(options.connect(&self.servers[..]).await?);
            context.set_timeout(self.timeout);
            anyhow::Ok(context)
        });
        Ok((network, context.context("cannot connect")?))
    }
}

/// The user is left out: alone, it is a token.
impl fmt::Display for Servers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hosts =
            self.servers.iter().map(|server| format!("{}:{}", server.host(), server.port()));
        write!(f, "nats://{}?stream={}", hosts.collect::<Vec<_>>().join(","), self.stream)
    }
}
