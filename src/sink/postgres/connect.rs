//! Finding a server that will do, as libpq does.

use std::net::IpAddr;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use tokio_postgres::config::SslMode;
use tokio_postgres::error::SqlState;
use tokio_postgres::{Client, Config, SimpleQueryMessage};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::Servers;
use crate::sink::network::Network;
use crate::tls::Scrutiny;

/// The longest wait for the second connection that shows a pooler's mode.
const POOLER_PATIENCE: Duration = Duration::from_secs(5);

const NO_COMMON_KEY: &str = "the server shares no cipher or kind of key with Readout, which \
    takes RSA, P-256, P-384 and Ed25519 keys";

/// A connection, and the settings that lead to the same server again.
pub(super) struct Connected {
    pub network: Network,
    pub client: Client,
    config: Config,
}

impl Servers {
    pub(super) fn connect(&self) -> Result<Connected> {
        let (network, mut failures) = (Network::new(self.timeout)?, Vec::new());
        for test in self.session_kind.1 {
            failures.clear();
            for (host, port) in &self.hosts {
                match self.try_host(&network, host, *port, test) {
                    Ok((client, config)) => return Ok(Connected { network, client, config }),
                    Err(error) if self.hosts.len() == 1 => failures.push(format!("{error:#}")),
                    Err(error) => failures.push(format!("{host}:{port}: {error:#}")),
                }
            }
        }
        Err(anyhow!(failures.join("; ")).context("cannot connect"))
    }

    /// Tries each of the host's addresses.
    fn try_host(
        &self,
        network: &Network,
        host: &str,
        port: u16,
        test: &str,
    ) -> Result<(Client, Config)> {
        let mut config = self.config.clone();
        config.host(host).port(port);
        let addresses: Vec<Option<IpAddr>> = if host.starts_with('/') {
            ensure!(
                crate::system::HAS_UNIX_SOCKETS,
                "this system has no Unix sockets: name a host"
            );
            config.ssl_mode(SslMode::Disable);
            vec![None]
        } else {
            let found = tokio::net::lookup_host((host, port));
            network.wait_at_most(self.connect_timeout, found)?.map(|at| Some(at.ip())).collect()
        };
        let mut failures = Vec::new();
        for address in addresses {
            let mut config = config.clone();
            address.map(|address| config.hostaddr(address));
            let attempt = async {
                let client = self.log_in(&mut config).await?;
                let suits = test == "true" || ask(&client, &format!("SELECT {test}")).await? == "t";
                ensure!(suits, "the server is not {}", self.session_kind.0);
                Ok(client)
            };
            match network.wait_at_most(self.connect_timeout, attempt) {
                Ok(client) => return Ok((client, config)),
                Err(error) => failures.push(format!("{error:#}")),
            }
        }
        failures.dedup();
        Err(anyhow!(failures.join("; ")))
    }

    /// Under `prefer`, tries again without TLS, and leaves that in `config`.
    async fn log_in(&self, config: &mut Config) -> Result<Client> {
        let error = match self.start_session(config).await {
            Err(error) if config.get_ssl_mode() == SslMode::Prefer => error,
            outcome => return outcome,
        };
        let Some(cause) = error.downcast_ref::<tokio_postgres::Error>() else { return Err(error) };
        // The driver's kinds of error are private. A signer that the user named is never waived.
        let has_failed_handshake =
            cause.to_string().contains("TLS handshake") && self.scrutiny == Scrutiny::Nothing;
        let is_barred = cause.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION);
        if !has_failed_handshake && !is_barred {
            return Err(error);
        }
        let plain = self.start_session(config.ssl_mode(SslMode::Disable)).await;
        if plain.is_ok() && has_failed_handshake {
            tracing::warn!("{self}: going on without TLS, as sslmode is prefer: {error:#}");
        }
        plain.map_err(|second| match format!("{error:#}") == format!("{second:#}") {
            true => error,
            false => anyhow!("{error:#}; and without TLS: {second:#}"),
        })
    }

    async fn start_session(&self, config: &Config) -> Result<Client> {
        let tls = self.scrutiny.client_config(self.ca_file.as_deref())?;
        let (client, connection) = match config.connect(MakeRustlsConnect::new(tls)).await {
            Err(error) if format!("{error:?}").contains("HandshakeFailure") => {
                return Err(anyhow::Error::new(error).context(NO_COMMON_KEY));
            }
            outcome => outcome?,
        };
        tokio::spawn(connection);
        Ok(client)
    }

    /// Refuses a pooler that lends a session for one transaction at a time: the job's lock would
    /// stay in its pool. Such a pooler gives two clients one session, or one client two.
    pub(super) fn check_own_session(&self, connected: &Connected) -> Result<()> {
        const SESSION: &str = "SELECT pg_backend_pid()";
        let Connected { network, client, config } = connected;
        let before = network.wait(ask(client, SESSION))?;
        let second = network.wait_at_most(POOLER_PATIENCE, async {
            let second = self.start_session(config).await?;
            let session = ask(&second, &format!("BEGIN; {SESSION}")).await?;
            anyhow::Ok((second, session))
        });
        // The user may be allowed no further connection.
        let Ok((second, other)) = second else { return Ok(()) };
        let is_own = other != before && network.wait(ask(client, SESSION))? == before;
        network.wait(second.batch_execute("ROLLBACK"))?;
        ensure!(
            is_own,
            "a pooler shares its sessions by transaction: use pool_mode = session, or connect \
             to PostgreSQL itself"
        );
        Ok(())
    }
}

/// One value as text. It prepares no statement, so any pooler passes it.
async fn ask(client: &Client, query: &str) -> Result<String> {
    let value = client.simple_query(query).await?.into_iter().find_map(|message| match message {
        SimpleQueryMessage::Row(row) => row.try_get(0).ok()?.map(str::to_owned),
        _ => None,
    });
    value.context("the server gave no row")
}
