//! `readout get-dcp-messages`: stands in for OpenDCS's `getDcpMessages`.

mod arguments;
mod framing;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use readout_proto::criteria::TimeSpec;
use readout_proto::text::counted;
use readout_proto::{Criteria, DEFAULT_PORT, Layout, Message, Retrieval};

use super::failure::{Exit, Failure, Outcome};
use super::tally::Tally;
use crate::client::{Client, Endpoint, Fetched, TlsMode};
use crate::{config, small_files};
pub(super) use arguments::translate_arguments;
use framing::Framing;

/// A server may search for 55 seconds before it answers, whatever `-t` says.
const MIN_REPLY_TIMEOUT: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
#[command(disable_help_flag = true, args_override_self = true)]
pub(super) struct Args {
    /// The account
    #[arg(short = 'u')]
    user: String,
    /// Its password; without one the login is by name alone
    #[arg(short = 'P', env = "READOUT_PASSWORD", hide_env_values = true)]
    password: Option<String>,
    /// The server
    #[arg(short = 'h', default_value = "localhost")]
    host: String,
    /// Its port
    #[arg(short = 'p', default_value_t = DEFAULT_PORT)]
    port: u16,
    /// TLS from the first byte; also spelt -tls
    #[arg(long)]
    tls: bool,
    /// Trust the certificates in this PEM file, and not the system's; implies -tls
    #[arg(long, value_name = "F")]
    ca_file: Option<PathBuf>,
    /// A search criteria file [default: the whole archive, then real time]
    #[arg(short = 'f', value_name = "F")]
    criteria: Option<PathBuf>,
    /// Upload this network list, for the criteria to name
    #[arg(short = 'N', value_name = "F")]
    netlists: Vec<PathBuf>,
    #[command(flatten)]
    framing: Framing,
    /// Ask for messages in the oldest form (f)
    #[arg(short = 's')]
    single: bool,
    /// Stop after this long without a message
    #[arg(short = 't', value_name = "SECONDS", default_value_t = 120)]
    timeout: u32,
    /// Stop after the message that takes the total past this; 0 is no limit
    #[arg(short = 'm', value_name = "BYTES", default_value_t = 0)]
    max_bytes: u64,
    /// Pause after each message
    #[arg(short = 'w', value_name = "MS", default_value_t = 0)]
    pause: u32,
    /// Tell each step on stderr
    #[arg(short = 'v')]
    verbose: bool,
    /// With -v, write four lines about each message before it
    #[arg(short = 'E')]
    details: bool,
    /// No effect, as in the original
    #[arg(short = 'd', value_name = "LEVEL")]
    _debug_level: Option<String>,
    /// No effect, as in the original
    #[arg(short = 'l', value_name = "F")]
    _log_file: Option<PathBuf>,
    /// Print help
    #[arg(long, action = clap::ArgAction::Help)]
    help: Option<bool>,
}

pub(super) fn run(args: Args) -> Outcome {
    let (server, criteria, lists) = (args.server()?, args.criteria()?, args.lists()?);
    super::block_on(async {
        let failed = |error| Failure::of_server(&server, error);
        let mut client = Client::connect(&server).await.map_err(failed)?;
        args.trace(format_args!("logged in to {server}, DDS version {}", client.server_version()));
        let outcome = async {
            for (name, content) in &lists {
                client.put_netlist(name, content).await.map_err(failed)?;
                args.trace(format_args!("uploaded list {name}"));
            }
            // Empty criteria would only erase the ones that the server has saved for this user.
            if criteria != Criteria::default() {
                client.search(&criteria).await.map_err(failed)?;
                args.trace("the criteria were accepted");
            }
            args.print_messages(&mut client, &server, criteria.has_until()).await
        }
        .await;
        // A link that has gone silent would only cost another timeout.
        if !outcome.as_ref().is_err_and(|failure| failure.exit == Exit::Unreachable) {
            let _ = client.goodbye().await;
        }
        outcome
    })
}

fn is_bare_header(message: &Message) -> bool {
    message.layout() == Layout::Domsat && message.bytes().len() == Message::GOES_HEADER_LEN
}

impl Args {
    fn server(&self) -> Outcome<Endpoint> {
        // Without brackets, a short port would read as the last group of an IPv6 address.
        let mut server = Endpoint::new(&format!("[{}]:{}", self.host, self.port), &self.user)
            .map_err(Failure::usage)?
            .timeout(self.patience().max(MIN_REPLY_TIMEOUT));
        if let Some(password) = self.password.as_deref().filter(|password| !password.is_empty()) {
            server = server.password(password);
        }
        if self.tls || self.ca_file.is_some() {
            crate::tls::client_config(self.ca_file.as_deref()).map_err(Failure::usage)?;
            server = self.ca_file.iter().fold(server.tls(TlsMode::Direct), Endpoint::ca_file);
        }
        Ok(if self.single { server.retrieval(Retrieval::Single) } else { server })
    }

    /// Lists and names stay as they are written, for the server to look up.
    fn criteria(&self) -> Outcome<Criteria> {
        let mut criteria = match &self.criteria {
            None => Criteria::default(),
            Some(path) => {
                let text = small_files::read_text(path).map_err(Failure::usage)?;
                Criteria::parse(config::expand_file_times(&text).as_bytes()).map_err(|error| {
                    Failure::usage(format!("{}: {}", path.display(), error.text))
                })?
            }
        };
        let is_database = |name: &mut String| crate::stations::Directory::is_built_in_list(name);
        for name in criteria.netlists.extract_if(.., is_database) {
            super::say(format_args!("readout: list {name} needs a DECODES database; left out"));
        }
        // The server moves `last` past all that it sends. A run that may end early must not be
        // sent more than it has printed.
        criteria.is_single |=
            self.max_bytes > 0 || self.pause > 0 || criteria.since == Some(TimeSpec::Last);
        Ok(criteria)
    }

    fn lists(&self) -> Outcome<Vec<(String, Vec<u8>)>> {
        let read = |path: &Path| {
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            // OpenDCS's server would take a byte-order mark for part of the first address.
            Ok((name, small_files::read_text(path).map_err(Failure::usage)?.into_bytes()))
        };
        self.netlists.iter().map(|path| read(path)).collect()
    }

    async fn print_messages(
        &self,
        client: &mut Client,
        server: &Endpoint,
        should_end: bool,
    ) -> Outcome {
        let (mut tally, mut count, mut total) = (Tally::default(), 0, 0);
        let mut last_message = Instant::now();
        let ending = 'search: loop {
            let messages = match client.fetch().await {
                Err(error) => return Err(Failure::of_server(server, error)),
                Ok(Fetched::Messages(messages)) => messages,
                Ok(Fetched::Finished) => break "the until time was reached",
                Ok(Fetched::NothingYet) if last_message.elapsed() < self.patience() => continue,
                Ok(Fetched::NothingYet) if should_end => {
                    let (timeout, cause) = (self.timeout, "and the search has not ended");
                    let reason = format!("{server}: no message for {timeout} s, {cause}");
                    return Err(Failure::new(Exit::Failed, reason));
                }
                Ok(Fetched::NothingYet) => break "the time limit was reached",
            };
            for message in messages {
                let message = match message {
                    // The original asks for extended blocks, which leave out a bare header.
                    Ok(message) if !self.single && is_bare_header(&message) => continue,
                    Ok(message) => message,
                    Err(error) => {
                        tally.damage(format_args!("{server}: {error}"));
                        continue;
                    }
                };
                let mut stdout = crate::system::stdout();
                stdout.write_all(&self.framing.frame(&message, self.verbose && self.details))?;
                stdout.flush()?;
                (count, total) = (count + 1, total + message.bytes().len() as u64);
                if self.max_bytes > 0 && total > self.max_bytes {
                    break 'search "the byte limit was reached";
                }
                if self.pause > 0 {
                    tokio::time::sleep(Duration::from_millis(self.pause.into())).await;
                }
            }
            last_message = Instant::now();
        };
        self.trace(format_args!("{ending} after {}", counted(count, "message")));
        tally.outcome()
    }

    fn patience(&self) -> Duration {
        Duration::from_secs(self.timeout.into())
    }

    fn trace(&self, step: impl std::fmt::Display) {
        if self.verbose {
            super::say(step);
        }
    }
}
