//! The FTPS side of the mailbox. Every step has a deadline and every download a limit.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use readout_proto::text::quote;
use suppaftp::tokio::{AsyncRustlsConnector, AsyncRustlsFtpStream};
use suppaftp::types::FileType;
use suppaftp::{FtpError, Mode, Status};
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::net::TcpStream;
use tokio::time::timeout;

use super::Irida;
use crate::ingest::remembered::MAX_TAKEN;
use crate::ingest::stream;

/// A message has at most 1,960 bytes, written in hex.
const MAX_FILE: u64 = 64 << 10;
const MAX_LISTING: u64 = 32 << 20;

#[derive(Debug, thiserror::Error)]
pub(crate) enum MailboxError {
    #[error("login refused: {0}")]
    LoginRefused(String),
    /// One request failed, and the connection can go on.
    #[error("{0}")]
    Declined(String),
    #[error("{0}")]
    Broken(String),
}

impl From<FtpError> for MailboxError {
    fn from(error: FtpError) -> Self {
        match error {
            FtpError::UnexpectedResponse(reply) => {
                Self::Declined(format!("the server answered {}", quote(reply.body.trim_ascii())))
            }
            FtpError::ConnectionError(error) => Self::Broken(error.to_string()),
            FtpError::SecureError(cause) => Self::Broken(format!("TLS: {cause}")),
            error => Self::Broken(error.to_string()),
        }
    }
}

type Result<T> = std::result::Result<T, MailboxError>;

/// A connection, logged in. Commands and data are both encrypted.
pub(crate) struct Mailbox {
    ftp: AsyncRustlsFtpStream,
    timeout: Duration,
}

impl Mailbox {
    pub async fn open(settings: &Irida) -> Result<Self> {
        let ftp = within(settings.timeout, log_in(settings)).await?;
        Ok(Self { ftp, timeout: settings.timeout })
    }

    /// The names of the messages and notices that wait for us.
    pub async fn list(&mut self) -> Result<Vec<String>> {
        let listing = within(self.timeout, async {
            self.ftp.cwd("/download").await?;
            let opening = [Status::AboutToSend, Status::AlreadyOpen];
            let mut transfer = match self.ftp.custom_data_command("NLST", &opening).await {
                // Some servers call an empty folder an error.
                Err(FtpError::UnexpectedResponse(reply)) if says_no_files(&reply.body) => {
                    return Ok(Vec::new());
                }
                opened => opened?.1,
            };
            let listing = read(&mut transfer, MAX_LISTING).await?;
            if listing.len() as u64 > MAX_LISTING {
                return Err(MailboxError::Broken("the listing is over 32 MiB".into()));
            }
            transfer.finish().await?;
            Ok(listing)
        });
        let listing = listing.await?;
        let listing = String::from_utf8_lossy(&listing);
        let names = listing.lines().filter_map(|line| line.trim().rsplit('/').next());
        let names = names.filter(|name| !name.is_empty() && !name.contains(char::is_control));
        let names: Vec<String> = names.take(MAX_TAKEN + 1).map(str::to_owned).collect();
        if names.len() > MAX_TAKEN {
            return Err(MailboxError::Broken(format!("the mailbox has over {MAX_TAKEN} files")));
        }
        Ok(names)
    }

    pub async fn fetch(&mut self, name: &str) -> Result<Vec<u8>> {
        within(self.timeout, async {
            let mut transfer = self.ftp.retr_as_stream(format!("/download/{name}")).await?;
            let content = read(&mut transfer, MAX_FILE).await?;
            let finished = transfer.finish().await;
            if content.len() as u64 > MAX_FILE {
                return Err(MailboxError::Declined("the file is over 64 KiB".into()));
            }
            Ok(finished.map(|()| content)?)
        })
        .await
    }

    pub async fn upload(&mut self, name: &str, mut content: &[u8]) -> Result<()> {
        let path = format!("/upload/{name}");
        within(self.timeout, async { Ok(self.ftp.put_file(path, &mut content).await.map(drop)?) })
            .await
    }

    /// The work is done by now, so a failure costs nothing.
    pub async fn close(mut self) {
        let _ = timeout(self.timeout, self.ftp.quit()).await;
    }
}

async fn log_in(settings: &Irida) -> Result<AsyncRustlsFtpStream> {
    let broken = |error: &dyn std::fmt::Display| MailboxError::Broken(error.to_string());
    let tls = crate::tls::client_config(settings.ca_file.as_deref()).map_err(|e| broken(&e))?;
    let tls = AsyncRustlsConnector::from(tokio_rustls::TlsConnector::from(tls));
    let socket = stream::connect(&settings.server).await.map_err(|e| broken(&e))?;
    socket.set_nodelay(true).map_err(|e| broken(&e))?;
    let (peer, host) = (socket.peer_addr().map_err(|e| broken(&e))?.ip(), &settings.server.host);
    let ftp = if settings.is_implicit {
        let mut ftp =
            AsyncRustlsFtpStream::connect_secure_implicit_with_stream(socket, tls, host).await?;
        for command in ["PBSZ 0", "PROT P"] {
            ftp.custom_command(command, &[Status::CommandOk]).await?;
        }
        ftp
    } else {
        AsyncRustlsFtpStream::connect_with_stream(socket).await?.into_secure(tls, host).await?
    };
    // The address that a server names for data may be behind its NAT, or someone else's.
    let mut ftp = ftp.passive_stream_builder(move |named| {
        let address = SocketAddr::new(peer, named.port());
        Box::pin(
            async move { TcpStream::connect(address).await.map_err(FtpError::ConnectionError) },
        )
    });
    if peer.is_ipv6() {
        ftp.set_mode(Mode::ExtendedPassive);
    }
    match ftp.login(&settings.user, &settings.password.0).await {
        Err(FtpError::UnexpectedResponse(reply))
            if reply.status == Status::NotLoggedIn && !says_busy(&reply.body) =>
        {
            return Err(MailboxError::LoginRefused(quote(reply.body.trim_ascii())));
        }
        outcome => outcome?,
    }
    ftp.transfer_type(FileType::Binary).await?;
    Ok(ftp)
}

/// Some servers give a crowd the same code as a wrong password.
fn says_busy(reply: &[u8]) -> bool {
    let reply = String::from_utf8_lossy(reply).to_lowercase();
    let is_about = |words: &[&str]| words.iter().any(|word| reply.contains(word));
    is_about(&["too many", "maximum", "already connected", "busy"])
        && !is_about(&["attempt", "fail", "password"])
}

fn says_no_files(reply: &[u8]) -> bool {
    String::from_utf8_lossy(reply).to_lowercase().contains("no files")
}

/// Reads up to a byte more than `limit`.
async fn read(transfer: impl AsyncRead + Unpin, limit: u64) -> Result<Vec<u8>> {
    let mut content = Vec::new();
    match transfer.take(limit + 1).read_to_end(&mut content).await {
        // Many servers close without a TLS goodbye. The reply that follows tells if all was sent.
        Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => {
            Err(MailboxError::Broken(error.to_string()))
        }
        _ => Ok(content),
    }
}

async fn within<T>(limit: Duration, step: impl Future<Output = Result<T>>) -> Result<T> {
    let late = |_| MailboxError::Broken(format!("no answer within {limit:?}"));
    timeout(limit, step).await.map_err(late)?
}
