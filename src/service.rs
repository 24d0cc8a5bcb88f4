//! A whole server: opens the archive, starts every part, and stops them in order.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context as _, anyhow};
use tokio::net::{TcpListener, TcpSocket};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use crate::accounts::{Accounts, Throttle};
use crate::archive::{Archive, handoff};
use crate::config::{HttpListen, LiveConfig};
use crate::context::{Context, blocking};
use crate::monitor::{Monitor, Outages};
use crate::{server, small_files, system, web};

/// How long the parts get to finish what they are doing.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(10);
/// Room for every client to reconnect at the same moment.
const BACKLOG: u32 = 4096;

pub(crate) struct Service {
    pub context: Arc<Context>,
    pub dds_address: SocketAddr,
    pub http_address: Option<SocketAddr>,
    /// Each runs until shutdown, and yields its name.
    parts: JoinSet<&'static str>,
}

impl Service {
    pub async fn start(config: LiveConfig) -> anyhow::Result<Self> {
        let settings = config.get();
        let data = &settings.data;
        system::allow_many_open_files();
        small_files::make_folder(data)?;
        let accounts = Accounts::new(data);
        accounts.all()?;
        let archive = Archive::open(data, settings.retention)?;
        let imports = handoff::listen(data)
            .with_context(|| format!("{}: cannot open the import socket", data.display()))?;
        let listener = listen(settings.server.listen)?;
        let http = listen_for_http(settings.http.listen)?;
        let context = Arc::new(Context {
            outages: Outages::open(data)?,
            config,
            archive,
            accounts,
            throttle: Throttle::default(),
            monitor: Arc::new(Monitor::new()),
            shutdown: CancellationToken::new(),
        });
        let mut service = Self {
            context: context.clone(),
            dds_address: listener.local_addr()?,
            http_address: http.as_ref().map(TcpListener::local_addr).transpose()?,
            parts: JoinSet::new(),
        };
        service.spawn("DDS server", server::serve(listener, context.clone()));
        service.spawn("job scheduler", crate::pull::serve(context.clone()));
        if let Some(listener) = http {
            service.spawn("HTTP server", web::serve(listener, context.clone()));
        }
        service.spawn_abortable("import socket", handoff::serve(imports, context.archive.clone()));
        service.spawn("supervisor of inputs", crate::ingest::start(context.clone()));
        service.spawn_abortable("validation", crate::validation::run(context.clone()));
        service.spawn_abortable("upkeep", upkeep(context.clone()));
        Ok(service)
    }

    /// Starts a part that watches for shutdown itself, and is waited for.
    fn spawn(&mut self, name: &'static str, part: impl Future<Output = ()> + Send + 'static) {
        self.parts.spawn(async move {
            part.await;
            name
        });
    }

    /// Starts a part that can simply be dropped at shutdown.
    fn spawn_abortable(
        &mut self,
        name: &'static str,
        part: impl Future<Output = ()> + Send + 'static,
    ) {
        let shutdown = self.context.shutdown.clone();
        self.spawn(
            name,
            async move { shutdown.run_until_cancelled(part).await.unwrap_or_default() },
        );
    }

    /// Runs until `stop` resolves. If a part dies first, that is an error: a half-dead server must not linger.
    pub async fn run_until(mut self, stop: impl Future<Output = ()>) -> anyhow::Result<()> {
        let context = self.context;
        let outcome = tokio::select! {
            () = stop => Ok(()),
            () = context.archive.stopped() => Err(anyhow!("the archive's writer has stopped")),
            Some(part) = self.parts.join_next() => Err(anyhow!("the {} has stopped", part.unwrap_or("server's work"))),
        };
        context.outages.observe(&context.monitor.inputs.all(), true);
        context.shutdown.cancel();
        let finished = async { while self.parts.join_next().await.is_some() {} };
        if tokio::time::timeout(SHUTDOWN_TIMEOUT, finished).await.is_err() {
            tracing::warn!(
                "some work did not finish within {SHUTDOWN_TIMEOUT:?} and was abandoned"
            );
        }
        context.archive.close().await;
        outcome
    }
}

pub(crate) fn listen(address: SocketAddr) -> anyhow::Result<TcpListener> {
    let bind = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        system::allow_quick_restart(&socket)?;
        socket.bind(address)?;
        socket.listen(BACKLOG)
    };
    bind().with_context(|| format!("cannot listen on {address}"))
}

fn listen_for_http(choice: HttpListen) -> anyhow::Result<Option<TcpListener>> {
    match choice.address().map(listen).transpose() {
        Err(error) if choice == HttpListen::Default => {
            tracing::warn!(
                "running without the status page: {error:#}; choose another address with --http"
            );
            Ok(None)
        }
        outcome => outcome.context("HTTP"),
    }
}

/// Keeps the record of outages current, and passes new retention settings to the archive.
async fn upkeep(context: Arc<Context>) {
    let mut settings = context.config.subscribe();
    loop {
        if tokio::time::timeout(Duration::from_secs(1), settings.changed()).await.is_ok() {
            context.archive.set_retention(context.config.get().retention);
        }
        let context = context.clone();
        blocking(move || context.outages.observe(&context.monitor.inputs.all(), false)).await;
    }
}
