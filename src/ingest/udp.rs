//! A UDP port on which each datagram is one message.

use std::net::SocketAddr;
use std::path::Path;

use anyhow::Context;
use futures_util::FutureExt;
use futures_util::future::{Fuse, FusedFuture};
use readout_proto::{Message, Timestamp};
use serde::Deserialize;
use tokio::net::UdpSocket;

use super::Intake;
use super::address::{Port, Sender};
use super::feed::Feed;
use crate::config::Listen;

const MAX_DATAGRAM: usize = 1 << 16;
/// How much waits in memory while the disk is busy or full.
const MAX_WAITING: usize = 16 << 20;
/// What a waiting message costs besides its bytes.
const OVERHEAD: usize = 256;

#[derive(Debug, PartialEq)]
pub(super) struct Udp {
    port: Port,
    sender: Sender,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct UdpKeys {
    listen: Listen,
    allow: Option<Vec<String>>,
    platform: Option<String>,
}

impl Feed for Udp {
    type Keys = UdpKeys;

    fn validate(keys: UdpKeys, _: &Path) -> anyhow::Result<Self> {
        Ok(Self {
            port: Port::new(keys.listen, keys.allow, 1)?,
            sender: Sender::new(keys.platform)?,
        })
    }

    /// Nothing makes a sender wait, so the socket is read also while a batch goes to disk.
    async fn run(&self, intake: &Intake) -> anyhow::Result<()> {
        let address = self.port.address;
        let socket = UdpSocket::bind(address)
            .await
            .with_context(|| format!("cannot listen on {address}"))?;
        // The system grants what it can.
        let _ = crate::system::set_receive_buffer(&socket, MAX_WAITING);
        self.port.warn_if_open(intake);
        intake.set_active(format!("listening on {}", socket.local_addr()?));
        let mut buffer = vec![0; MAX_DATAGRAM];
        let (mut waiting, mut waiting_len) = (Vec::new(), 0);
        let mut storing = std::pin::pin!(Fuse::terminated());
        let outcome = loop {
            if storing.is_terminated() && !waiting.is_empty() {
                storing.set(intake.store(std::mem::take(&mut waiting)).fuse());
                waiting_len = 0;
            }
            let (len, peer) = tokio::select! {
                () = intake.stop.cancelled() => break Ok(()),
                _ = &mut storing => continue,
                received = socket.recv_from(&mut buffer) => match received {
                    Ok(received) => received,
                    Err(error) => break Err(error),
                },
            };
            match self.message(&buffer[..len], peer) {
                Ok(_) if waiting_len >= MAX_WAITING => intake.reject("no room to wait", peer.ip()),
                Ok(message) => {
                    waiting.push(message);
                    waiting_len += len + OVERHEAD;
                }
                Err(reason) => intake.reject(reason, peer.ip()),
            }
        };
        while let Ok((len, peer)) = socket.try_recv_from(&mut buffer)
            && waiting_len < 2 * MAX_WAITING
        {
            waiting.extend(self.message(&buffer[..len], peer));
            waiting_len += len + OVERHEAD;
        }
        if !storing.is_terminated() {
            storing.await;
        }
        intake.store(waiting).await;
        Ok(outcome?)
    }
}

impl Udp {
    fn message(&self, datagram: &[u8], peer: SocketAddr) -> Result<Message, &'static str> {
        let peer = peer.ip().to_canonical();
        if !self.port.allows(peer) {
            return Err("sender not allowed");
        }
        if datagram.is_empty() {
            return Err("empty datagram");
        }
        let platform = self.sender.platform(peer);
        platform
            .and_then(|id| Message::named(id, Timestamp::now(), datagram.to_vec()))
            .or(Err("bad message"))
    }
}
