//! Lets another process add messages while a server holds the writer's lock.
//!
//! The server listens on a socket in the data folder. A request is a stamp byte and packed messages,
//! each after its length; the reply is a byte for what became of each message, or an error's text.
//! A request of one byte that is no stamp asks what `max-size` keeps. The first release takes it for
//! an empty batch.

use std::io;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, bail};
use bytes::{Buf, BufMut, Bytes};
use futures_util::{SinkExt, StreamExt};
use readout_proto::{Message, packed};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::codec::{Framed, LengthDelimitedCodec};

use super::room::Kept;
use super::{Admission, Archive, ArchiveError, Stamp};
use crate::system::{self, LocalListener, LocalStream};

const SOCKET_NAME: &str = "import.sock";
const ADMISSIONS: [Admission; 5] = [
    Admission::Stored,
    Admission::Replaced,
    Admission::Duplicate,
    Admission::FromTheFuture,
    Admission::NoRoom,
];
const ASK_KEPT: u8 = 2;
/// Also has later requests spare newer messages.
const ASK_KEPT_AND_SPARE: u8 = 3;
const FAILED: u8 = 0xFF;
const PATIENCE: Duration = Duration::from_secs(60);
const RETRY_PAUSE: Duration = Duration::from_millis(100);

type Link<Stream = LocalStream> = Framed<Stream, LengthDelimitedCodec>;

/// A way to add messages to a data folder, whether or not a server is running on it.
pub(crate) struct Appender {
    route: Route,
    spares_newer: bool,
    at_start: Kept,
}

enum Route {
    Direct(Archive),
    ThroughServer(Link),
}

/// How an import stands to `max-size`.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Limit {
    /// As the settings have it; `None` if none were given.
    pub max_bytes: Option<Option<u64>>,
    /// Whether newer messages may be removed for older ones.
    pub makes_room: bool,
}

/// The messages that `max-size` removes because of an import.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Displaced {
    pub earlier: u64,
    pub imported: u64,
}

impl Appender {
    /// Waits up to a minute if another import has the archive open.
    pub async fn open(data: &Path, limit: Limit) -> anyhow::Result<Self> {
        let route = Route::open(data, limit).await?;
        let mut appender = Self { route, spares_newer: !limit.makes_room, at_start: 0..0 };
        appender.at_start = appender.kept().await?;
        Ok(appender)
    }

    /// Resolves when the messages are on disk. Packed, they must stay under the codec's 8 MiB.
    pub async fn append(
        &mut self,
        messages: Vec<Message>,
        stamp: Stamp,
    ) -> anyhow::Result<Vec<Admission>> {
        let link = match &mut self.route {
            Route::Direct(archive) => {
                return Ok(archive.offer(messages, stamp, self.spares_newer).await?);
            }
            Route::ThroughServer(link) => link,
        };
        let (mut request, mut scratch) = (vec![u8::from(stamp == Stamp::Keep)], Vec::new());
        for message in &messages {
            packed::pack(message, &mut scratch);
            request.put_u32_le(scratch.len() as u32);
            request.append(&mut scratch);
        }
        let reply = exchange(link, request).await?;
        if let Some(reason) = reply.strip_prefix(&[FAILED]) {
            bail!("the running server cannot store messages: {}", String::from_utf8_lossy(reason));
        }
        let admissions: Option<Vec<Admission>> =
            reply.iter().map(|&code| ADMISSIONS.get(usize::from(code)).copied()).collect();
        admissions
            .filter(|admissions| admissions.len() == messages.len())
            .context("the running server is of another version")
    }

    pub async fn close(mut self) -> anyhow::Result<Displaced> {
        let (before, after) = (self.at_start.clone(), self.kept().await?);
        if let Route::Direct(archive) = self.route {
            archive.close().await;
        }
        Ok(Displaced {
            earlier: after.start.min(before.end).saturating_sub(before.start),
            imported: after.start.saturating_sub(before.end),
        })
    }

    async fn kept(&mut self) -> anyhow::Result<Kept> {
        let link = match &mut self.route {
            Route::Direct(archive) => return Ok(archive.kept()),
            Route::ThroughServer(link) => link,
        };
        let question = if self.spares_newer { ASK_KEPT_AND_SPARE } else { ASK_KEPT };
        let mut reply = exchange(link, vec![question]).await?;
        Ok(reply.try_get_u64_le().unwrap_or(0)..reply.try_get_u64_le().unwrap_or(0))
    }
}

impl Route {
    async fn open(data: &Path, limit: Limit) -> anyhow::Result<Self> {
        let deadline = Instant::now() + PATIENCE;
        loop {
            crate::small_files::make_folder(data)?;
            match Archive::open_for_import(data, limit.max_bytes) {
                Err(ArchiveError::Locked(_)) if Instant::now() < deadline => {}
                opened => return Ok(Self::Direct(opened?)),
            }
            match system::connect_locally(data, SOCKET_NAME).await {
                Ok(stream) => {
                    return Ok(Self::ThroughServer(Framed::new(
                        stream,
                        LengthDelimitedCodec::new(),
                    )));
                }
                Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                    bail!(
                        "{}: {error}; run this as the user that the server runs as",
                        data.join(SOCKET_NAME).display()
                    );
                }
                Err(_) => sleep(RETRY_PAUSE).await,
            }
        }
    }
}

async fn exchange(link: &mut Link, request: Vec<u8>) -> anyhow::Result<Bytes> {
    let exchange = async {
        link.send(Bytes::from(request)).await?;
        link.next().await.unwrap_or_else(|| Err(io::ErrorKind::UnexpectedEof.into()))
    };
    let reply =
        timeout(PATIENCE, exchange).await.unwrap_or_else(|_| Err(io::ErrorKind::TimedOut.into()));
    Ok(reply
        .context("the running server stopped answering; it is safe to run this again")?
        .freeze())
}

/// Opens the socket. The caller holds the writer's lock, so an old one can only be a leftover.
pub(crate) fn listen(data: &Path) -> io::Result<LocalListener> {
    LocalListener::bind(data, SOCKET_NAME)
}

/// Serves imports until it is dropped.
pub(crate) async fn serve(mut listener: LocalListener, archive: Archive) {
    let mut imports = JoinSet::new();
    loop {
        match listener.accept().await {
            Ok(stream) => drop(imports.spawn(serve_one(
                Framed::new(stream, LengthDelimitedCodec::new()),
                archive.clone(),
            ))),
            Err(_) => sleep(RETRY_PAUSE).await,
        }
        while imports.try_join_next().is_some() {}
    }
}

async fn serve_one(
    mut link: Link<impl AsyncRead + AsyncWrite + Unpin>,
    archive: Archive,
) -> Option<()> {
    let mut spares_newer = false;
    loop {
        let mut request = link.next().await?.ok()?.freeze();
        if let [question @ (ASK_KEPT | ASK_KEPT_AND_SPARE)] = request[..] {
            spares_newer = question == ASK_KEPT_AND_SPARE;
            let Kept { start, end } = archive.kept();
            link.send(Bytes::from([start, end].map(u64::to_le_bytes).concat())).await.ok()?;
            continue;
        }
        let stamp = if request.try_get_u8().ok()? == 1 { Stamp::Keep } else { Stamp::Now };
        let mut messages = Vec::new();
        while !request.is_empty() {
            let len = request
                .try_get_u32_le()
                .ok()
                .map(|len| len as usize)
                .filter(|&len| len <= request.len())?;
            messages.push(packed::unpack(request.split_to(len))?);
        }
        let reply: Vec<u8> = match archive.offer(messages, stamp, spares_newer).await {
            Ok(admissions) => admissions.into_iter().map(|admission| admission as u8).collect(),
            Err(error) => [&[FAILED], error.to_string().as_bytes()].concat(),
        };
        link.send(Bytes::from(reply)).await.ok()?;
    }
}
