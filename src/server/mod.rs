//! The DDS server: a listener, and one task for each connection.

mod admin;
mod compressors;
mod connection;
mod feed;
mod lobby;
mod login;
mod peer;
mod refusal;
mod session;
mod status;
mod user;
mod user_commands;

use std::sync::Arc;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio_util::task::TaskTracker;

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
