//! Connections: TLS, time limits, and making room when there are too many.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use axum::Router;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::Web;
use crate::accounts::source_of;
use crate::config::HttpSettings;
use crate::sync::lock;
use crate::transport::Socket;

/// For a request's line and headers together.
const MAX_HEAD_LEN: usize = 32 << 10;
const ACCEPT_RETRY: Duration = Duration::from_millis(100);

/// One connection. Its task holds one reference, and a request that is being served holds more.
pub(super) struct Seat {
    pub address: IpAddr,
    pub is_encrypted: bool,
    closed: CancellationToken,
}

/// Oldest first.
#[derive(Default)]
pub(super) struct Seats(Mutex<Vec<Weak<Seat>>>);

impl Seats {
    pub fn count(&self) -> usize {
        lock(&self.0).iter().filter(|seat| seat.strong_count() > 0).count()
    }

    /// There is always room, so that idle sockets cannot shut out a health check: the address with
    /// the most connections loses its oldest idle one, or failing that its oldest.
    fn take(&self, seat: &Arc<Seat>, limit: usize) {
        let mut seats = lock(&self.0);
        seats.retain(|seat| seat.strong_count() > 0);
        while seats.len() >= limit {
            let source = |seat: &Weak<Seat>| seat.upgrade().map(|seat| source_of(seat.address));
            let mut counts: HashMap<Option<IpAddr>, usize> = HashMap::new();
            seats.iter().for_each(|seat| *counts.entry(source(seat)).or_default() += 1);
            let loser = seats.iter().enumerate().max_by_key(|&(age, seat)| {
                (counts.get(&source(seat)), seat.strong_count() <= 1, Reverse(age))
            });
            let Some((index, _)) = loser else { break };
            seats.remove(index).upgrade().inspect(|seat| seat.closed.cancel());
        }
        seats.push(Arc::downgrade(seat));
    }
}

pub(super) async fn accept(listener: TcpListener, routes: Router, web: Arc<Web>) {
    let (mut is_failing, connections) = (false, TaskTracker::new());
    while let Some(accepted) = web.context.shutdown.run_until_cancelled(listener.accept()).await {
        let (socket, peer) = match accepted {
            Ok(accepted) => accepted,
            Err(error) => {
                if !std::mem::replace(&mut is_failing, true) {
                    tracing::warn!(
                        "cannot accept an HTTP connection, and will keep trying: {error}"
                    );
                }
                tokio::time::sleep(ACCEPT_RETRY).await;
                continue;
            }
        };
        is_failing = false;
        let settings = web.context.config.get().http.clone();
        let (address, closed) = (peer.ip().to_canonical(), web.context.shutdown.child_token());
        let is_encrypted = settings.tls.is_some();
        let seat = Arc::new(Seat { address, is_encrypted, closed: closed.clone() });
        web.seats.take(&seat, settings.max_connections);
        let conversation = converse(socket, seat, settings, routes.clone());
        connections.spawn(async move {
            if let Some(Err(error)) = closed.run_until_cancelled(conversation).await {
                tracing::debug!("HTTP connection from {address} ended: {error}");
            }
        });
    }
    // Otherwise a stream could see the archive close, and report that as a fault.
    connections.close();
    connections.wait().await;
}

async fn converse(
    socket: TcpStream,
    seat: Arc<Seat>,
    settings: HttpSettings,
    routes: Router,
) -> anyhow::Result<()> {
    socket.set_nodelay(true)?;
    crate::system::give_up_on_peer_after(&socket, settings.timeout)?;
    let socket: Box<dyn Socket> = match settings.tls {
        Some(tls) => {
            let handshake = TlsAcceptor::from(tls).accept(socket);
            Box::new(tokio::time::timeout(settings.timeout, handshake).await??)
        }
        None => Box::new(socket),
    };
    let routes = TowerToHyperService::new(routes);
    let service = service_fn(move |mut request: hyper::Request<hyper::body::Incoming>| {
        request.extensions_mut().insert(seat.clone());
        routes.call(request)
    });
    Ok(http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(settings.timeout)
        .max_header_size(MAX_HEAD_LEN)
        .serve_connection(TokioIo::new(socket), service)
        .await?)
}
