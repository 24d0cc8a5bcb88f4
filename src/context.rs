//! What the parts of a running server share.

use tokio_util::sync::CancellationToken;

use crate::accounts::{Accounts, Lists, Throttle};
use crate::archive::Archive;
use crate::config::LiveConfig;
use crate::monitor::{Monitor, Outages};

pub(crate) struct Context {
    pub config: LiveConfig,
    pub archive: Archive,
    pub accounts: Accounts,
    pub throttle: Throttle,
    pub monitor: std::sync::Arc<Monitor>,
    pub outages: Outages,
    /// Cancelled when the server is to stop.
    pub shutdown: CancellationToken,
}

impl Context {
    /// For pages that show other stores. It makes no file.
    pub fn without_archive(config: LiveConfig) -> Self {
        Self {
            archive: Archive::empty(),
            accounts: Accounts::new(&config.get().data),
            throttle: Throttle::default(),
            monitor: std::sync::Arc::new(Monitor::new()),
            outages: Outages::default(),
            shutdown: CancellationToken::new(),
            config,
        }
    }

    pub fn shared_lists(&self) -> Lists {
        let config = self.config.get();
        Lists::shared(&config.server.netlists).with_directory(config.stations.clone())
    }
}

/// Runs work that blocks on the disk or the processor away from the async workers.
pub(crate) async fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    match tokio::task::spawn_blocking(work).await.map_err(tokio::task::JoinError::try_into_panic) {
        Ok(outcome) => outcome,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        // The runtime is shutting down and is about to drop this task too.
        Err(Err(_)) => std::future::pending().await,
    }
}
