//! Flags that several subcommands share.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use super::failure::{Failure, Outcome};
use crate::client::{Endpoint, TlsMode};
use crate::config::{self, Period, Source};

/// The configuration file that a data folder may hold, as a migration leaves it.
pub(super) const DATA_FOLDER_CONFIG: &str = "readout.toml";

/// Which installation a command works on.
#[derive(clap::Args)]
pub(super) struct Installation {
    /// The configuration file
    #[arg(long, value_name = "F", env = "READOUT_CONFIG", global = true)]
    pub config: Option<PathBuf>,
    /// The data folder [default: the configuration's, or ./readout-data]
    #[arg(long, value_name = "DIR", env = "READOUT_DATA", global = true)]
    pub data: Option<PathBuf>,
}

impl Installation {
    fn source(&self) -> Source {
        Source {
            file: self.config.clone(),
            data: self.data.clone(),
            read_input: Some(crate::ingest::read_input),
            ..Source::default()
        }
    }

    /// Like [`Self::source`], with the data folder's own file if no other is named.
    pub fn settings(&self) -> Source {
        let own =
            || Some(self.data.as_ref()?.join(DATA_FOLDER_CONFIG)).filter(|file| file.exists());
        Source { file: self.config.clone().or_else(own), ..self.source() }
    }

    pub fn data_folder(&self) -> Outcome<PathBuf> {
        config::data_folder(&self.source()).map_err(Failure::usage)
    }
}

/// How to log in to a DDS server.
#[derive(clap::Args)]
#[command(next_help_heading = "Logging in")]
pub(super) struct Login {
    /// The account. Its password comes from --password-file, READOUT_PASSWORD or a prompt
    #[arg(long, value_name = "NAME", global = true)]
    user: Option<String>,
    /// A file that holds the password
    #[arg(long, value_name = "F", global = true)]
    password_file: Option<PathBuf>,
    /// Log in by name alone, where the server allows that
    #[arg(long, conflicts_with = "password_file", global = true)]
    no_password: bool,
    /// Encrypt the connection, and verify the server's certificate
    #[arg(long, value_name = "MODE", ignore_case = true, num_args = 0..=1, default_missing_value = "starttls", global = true)]
    tls: Option<TlsMode>,
    /// Trust the certificates in this PEM file, and not the system's; implies --tls
    #[arg(long, value_name = "F", global = true)]
    ca_file: Option<PathBuf>,
    /// The longest wait for a reply
    #[arg(long, value_name = "T", default_value = "60s", global = true)]
    timeout: Period,
}

impl Login {
    pub fn endpoints(&self, servers: &[String]) -> Outcome<Vec<Endpoint>> {
        let user =
            self.user.as_deref().ok_or_else(|| Failure::usage("--user is needed with --server"))?;
        let endpoints =
            servers.iter().map(|server| Endpoint::new(server, user)).collect::<Result<Vec<_>, _>>();
        let endpoints = endpoints.map_err(Failure::usage)?;
        if let Some(path) = &self.ca_file {
            crate::tls::client_config(Some(path)).map_err(Failure::usage)?;
        }
        let password = self.password(user)?;
        let complete = |mut endpoint: Endpoint| {
            endpoint = endpoint.tls(self.tls.unwrap_or_default()).timeout(self.timeout.0);
            if let Some(password) = &password {
                endpoint = endpoint.password(password);
            }
            self.ca_file.iter().fold(endpoint, Endpoint::ca_file)
        };
        Ok(endpoints.into_iter().map(complete).collect())
    }

    pub fn endpoint(&self, server: &str) -> Outcome<Endpoint> {
        Ok(self.endpoints(&[server.to_owned()])?.remove(0))
    }

    fn password(&self, user: &str) -> Outcome<Option<String>> {
        let password = match (&self.password_file, std::env::var("READOUT_PASSWORD")) {
            _ if self.no_password => return Ok(None),
            (Some(path), _) => {
                let password = crate::small_files::read_first_line(path).map_err(Failure::usage)?;
                // The log has not been started yet.
                crate::small_files::password_warning(path, &password)
                    .into_iter()
                    .for_each(super::say);
                password
            }
            (None, Ok(password)) => password,
            (None, Err(_)) if io::stdin().is_terminal() => {
                rpassword::prompt_password(format!("Password for {user}: "))?
            }
            (None, Err(_)) => String::new(),
        };
        // An empty one would only cost one of the few refusals that a public server allows.
        match password.is_empty() {
            true => Err(Failure::usage(
                "no password: set READOUT_PASSWORD, or give --password-file or --no-password",
            )),
            false => Ok(Some(password)),
        }
    }
}
