//! Socket options, and the way from one of a user's processes to another.

use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tokio::net::{TcpSocket, TcpStream, UdpSocket, UnixListener, UnixStream};

pub(crate) const HAS_UNIX_SOCKETS: bool = true;

/// Lets a server that restarts have its port while old connections linger.
pub(crate) fn allow_quick_restart(socket: &TcpSocket) -> io::Result<()> {
    socket.set_reuseaddr(true)
}

/// Ends a connection whose peer has vanished or has stopped reading.
pub(crate) fn give_up_on_peer_after(socket: &TcpStream, limit: Duration) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    rustix::net::sockopt::set_tcp_user_timeout(
        socket,
        limit.as_millis().min(i32::MAX as u128) as u32,
    )?;
    Ok(())
}

pub(crate) fn set_receive_buffer(socket: &UdpSocket, bytes: usize) -> io::Result<()> {
    Ok(rustix::net::sockopt::set_socket_recv_buffer_size(socket, bytes)?)
}

pub(crate) type LocalStream = UnixStream;

/// Takes connections from processes of the same user, who find it by a folder and a name.
pub(crate) struct LocalListener(UnixListener);

impl LocalListener {
    /// The caller must know that no other process is listening there.
    pub fn bind(folder: &Path, name: &str) -> io::Result<Self> {
        let (_folder, path) = socket_path(folder, name)?;
        let _ = std::fs::remove_file(&path);
        let listener = UnixListener::bind(&path)?;
        std::fs::set_permissions(&path, Permissions::from_mode(0o600))?;
        Ok(Self(listener))
    }

    pub async fn accept(&mut self) -> io::Result<UnixStream> {
        Ok(self.0.accept().await?.0)
    }
}

pub(crate) async fn connect_locally(folder: &Path, name: &str) -> io::Result<LocalStream> {
    let (_folder, path) = socket_path(folder, name)?;
    UnixStream::connect(path).await
}

/// A socket's path holds about 100 bytes, so a deep folder is reached through its open handle.
fn socket_path(folder: &Path, name: &str) -> io::Result<(File, PathBuf)> {
    let (direct, folder) = (folder.join(name), File::open(folder)?);
    let path = match direct.as_os_str().len() {
        ..100 => direct,
        _ => Path::new(&super::files::path_of_open(&folder)).join(name),
    };
    Ok((folder, path))
}
