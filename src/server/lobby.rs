//! Sockets that have not logged in yet. They take no client's place, and cannot crowd each other
//! out either: when there are too many, the address with the most loses its oldest.

use std::collections::{BTreeMap, HashMap};
use std::net::IpAddr;
use std::sync::{Arc, Mutex};

use tokio_util::sync::CancellationToken;

use crate::accounts::source_of;
use crate::sync::lock;

/// There is room for all clients to reconnect at once, and for at least this many.
const MIN_CAPACITY: usize = 256;
const EVICTED_AT_ONCE: usize = 16;

#[derive(Default)]
struct Waiting {
    /// By source, then by connection number.
    sockets: HashMap<IpAddr, BTreeMap<u64, CancellationToken>>,
    count: usize,
}

impl Waiting {
    fn remove(&mut self, source: IpAddr, id: u64) -> Option<CancellationToken> {
        let sockets = self.sockets.get_mut(&source)?;
        let token = sockets.remove(&id)?;
        if sockets.is_empty() {
            self.sockets.remove(&source);
        }
        self.count -= 1;
        Some(token)
    }

    fn evict(&mut self) -> Option<()> {
        let oldest = |sockets: &BTreeMap<u64, CancellationToken>| sockets.keys().next().copied();
        let (&source, sockets) = self
            .sockets
            .iter()
            .max_by_key(|(_, sockets)| (sockets.len(), std::cmp::Reverse(oldest(sockets))))?;
        self.remove(source, oldest(sockets)?).map(|token| token.cancel())
    }
}

#[derive(Default)]
pub(super) struct Lobby(Arc<Mutex<Waiting>>);

/// A place in the lobby, given up when dropped.
pub(super) struct Ticket {
    pub evicted: CancellationToken,
    lobby: Arc<Mutex<Waiting>>,
    source: IpAddr,
    id: u64,
}

impl Lobby {
    pub fn enter(&self, id: u64, address: IpAddr, max_clients: usize) -> Ticket {
        let (source, evicted) = (source_of(address), CancellationToken::new());
        let mut waiting = lock(&self.0);
        if waiting.count >= max_clients.max(MIN_CAPACITY) {
            waiting.evict();
        }
        waiting.sockets.entry(source).or_default().insert(id, evicted.clone());
        waiting.count += 1;
        Ticket { evicted, lobby: self.0.clone(), source, id }
    }

    /// Frees some descriptors, leaving the newest socket its chance to log in.
    pub fn evict_some(&self) {
        let mut waiting = lock(&self.0);
        for _ in 0..EVICTED_AT_ONCE.min(waiting.count / 2) {
            waiting.evict();
        }
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        lock(&self.lobby).remove(self.source, self.id);
    }
}
