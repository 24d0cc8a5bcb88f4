//! The DDS server: a listener, and one task for each connection.

mod admin;
mod connection;
mod feed;
mod lobby;
mod login;
mod session;
mod status;
mod users;

use std::sync::Arc;
use std::time::Duration;

use readout_proto::{ErrorCode, Reply, ServerError};
use tokio::net::TcpListener;
use tokio_util::task::TaskTracker;

use crate::accounts::AccountError;
use crate::context::Context;
use connection::Connection;
use lobby::Lobby;

const ACCEPT_RETRY: Duration = Duration::from_millis(50);

/// Serves clients until shutdown, then waits for them to save their bookmarks.
pub(crate) async fn serve(listener: TcpListener, context: Arc<Context>) {
    let (lobby, connections) = (Lobby::default(), TaskTracker::new());
    let mut is_failing = false;
    let mut id = 0;
    while let Some(accepted) = context.shutdown.run_until_cancelled(listener.accept()).await {
        match accepted {
            Ok((socket, peer)) => {
                (is_failing, id) = (false, id + 1);
                let ticket = lobby.enter(id, peer.ip(), context.config.get().server.max_clients);
                connections
                    .spawn(Connection::new(context.clone(), id, peer.ip(), ticket).run(socket));
            }
            Err(error) => {
                if !std::mem::replace(&mut is_failing, true) {
                    tracing::warn!("cannot accept a connection, and will keep trying: {error}");
                }
                // Out of descriptors, most likely. Sockets that have not logged in give theirs up first.
                lobby.evict_some();
                tokio::time::sleep(ACCEPT_RETRY).await;
            }
        }
    }
    drop(listener);
    connections.close();
    connections.wait().await;
}

/// A request that failed, and what that means for its connection.
struct Refusal {
    error: ServerError,
    hangs_up: bool,
}

type Answer<T = Reply> = Result<T, Refusal>;

impl Refusal {
    fn new(code: ErrorCode, text: impl AsRef<str>) -> Self {
        ServerError::new(code, text).into()
    }

    fn and_hang_up(self) -> Self {
        Self { hangs_up: true, ..self }
    }

    /// The cause names server paths, so only the log gets it.
    fn internal(code: ErrorCode, cause: impl std::fmt::Display) -> Self {
        tracing::error!("{cause:#}");
        Self::new(code, "the server cannot do that now; its log says why")
    }

    /// `code` is for a request that is itself at fault.
    fn of_account(code: ErrorCode, error: AccountError) -> Self {
        match error {
            AccountError::NoSuchUser(_) => Self::new(ErrorCode::INVALID_USER, error.to_string()),
            AccountError::Invalid(text) => Self::new(code, text),
            AccountError::OverLimit(text) => Self::new(ErrorCode::TOO_MANY_LISTS, text),
            AccountError::Io(error) => error.into(),
        }
    }
}

impl From<ServerError> for Refusal {
    fn from(error: ServerError) -> Self {
        Self { hangs_up: error.code == ErrorCode::TOO_MANY_DCPS, error }
    }
}

impl From<std::io::Error> for Refusal {
    fn from(error: std::io::Error) -> Self {
        Self::internal(ErrorCode::INTERNAL, error)
    }
}
