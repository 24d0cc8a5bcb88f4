//! Socket options, and the way from one of a user's processes to another.

use std::io;
use std::path::Path;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::net::windows::named_pipe::{
    ClientOptions, NamedPipeClient, NamedPipeServer, ServerOptions,
};
use tokio::net::{TcpSocket, TcpStream, UdpSocket};

pub(crate) const HAS_UNIX_SOCKETS: bool = false;

/// That is the default. `SO_REUSEADDR` would let a second server take a port that is in use.
pub(crate) fn allow_quick_restart(_socket: &TcpSocket) -> io::Result<()> {
    Ok(())
}

/// This finds only a peer that has vanished.
pub(crate) fn give_up_on_peer_after(socket: &TcpStream, limit: Duration) -> io::Result<()> {
    let probes = TcpKeepalive::new().with_time(limit).with_interval(Duration::from_secs(1));
    SockRef::from(socket).set_tcp_keepalive(&probes)
}

pub(crate) fn set_receive_buffer(socket: &UdpSocket, bytes: usize) -> io::Result<()> {
    SockRef::from(socket).set_recv_buffer_size(bytes)
}

pub(crate) type LocalStream = NamedPipeClient;

/// A named pipe, to which only its maker and administrators may write, and only from this machine.
pub(crate) struct LocalListener {
    name: String,
    waiting: NamedPipeServer,
}

impl LocalListener {
    pub fn bind(folder: &Path, name: &str) -> io::Result<Self> {
        let name = pipe_name(folder, name)?;
        Ok(Self { waiting: ServerOptions::new().first_pipe_instance(true).create(&name)?, name })
    }

    pub async fn accept(&mut self) -> io::Result<NamedPipeServer> {
        let outcome = self.waiting.connect().await;
        let pipe = std::mem::replace(&mut self.waiting, ServerOptions::new().create(&self.name)?);
        outcome.map(|()| pipe)
    }
}

pub(crate) async fn connect_locally(folder: &Path, name: &str) -> io::Result<LocalStream> {
    ClientOptions::new().open(pipe_name(folder, name)?)
}

/// By the folder's id, since many paths may lead to it.
fn pipe_name(folder: &Path, name: &str) -> io::Result<String> {
    Ok(format!(r"\\.\pipe\readout-{:016x}-{name}", super::files::file_id(folder)?))
}
