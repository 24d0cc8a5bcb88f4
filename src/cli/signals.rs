//! How a long-lived process talks to whoever runs it: signals, and systemd's notifications.

use std::io;

use crate::config::LiveConfig;
use crate::context::blocking;
use crate::system::{self, ServiceState, Signal, Signals, notify};

/// Catches signals from now on. Poll the future once everything has started: it reports readiness,
/// feeds the watchdog, reloads the settings on SIGHUP, and resolves on SIGTERM or SIGINT.
pub(super) fn handle_signals(config: LiveConfig) -> io::Result<impl Future<Output = ()>> {
    let settings = config.source().file.clone().unwrap_or(config.get().data.join("readout.toml"));
    let mut reload_file = settings.into_os_string();
    reload_file.push(".reload");
    let mut signals = Signals::catch(Some(reload_file.into()))?;
    Ok(async move {
        notify(ServiceState::Ready);
        loop {
            tokio::select! {
                signal = signals.next() => match signal {
                    Signal::Stop => break,
                    Signal::Reload => reload(&config).await,
                },
                () = watchdog_is_due() => {}
            }
            notify(ServiceState::Alive);
        }
        notify(ServiceState::Stopping);
    })
}

/// Like [`handle_signals`] with nothing to reload. A SIGHUP meant for every Readout must not end this one.
pub(super) fn stopped() -> io::Result<impl Future<Output = ()>> {
    let mut signals = Signals::catch(None)?;
    Ok(async move { while signals.next().await != Signal::Stop {} })
}

async fn reload(config: &LiveConfig) {
    notify(ServiceState::Reloading);
    let reloaded = config.clone();
    match blocking(move || reloaded.reload()).await {
        Ok(()) => {
            super::logging::set_level(config.get().log.level);
            tracing::info!("reloaded the settings");
        }
        Err(error) => tracing::error!("the old settings stay in force: {error:#}"),
    }
    notify(ServiceState::Ready);
}

/// Passes through a worker and a blocking thread, so that a process in which either is stuck falls silent.
async fn watchdog_is_due() {
    let Some(limit) = system::watchdog_limit() else { return std::future::pending().await };
    tokio::time::sleep(limit / 4).await;
    let _ = tokio::spawn(blocking(|| ())).await;
}
