//! How a long-lived process talks to whoever runs it: signals, and systemd's notifications.

use std::io;

use sd_notify::NotifyState;
use tokio::signal::unix::{SignalKind, signal};

use crate::config::LiveConfig;
use crate::context::blocking;

/// Catches signals from now on. Poll the future once everything has started: it reports readiness,
/// feeds the watchdog, reloads the settings on SIGHUP, and resolves on SIGTERM or SIGINT.
pub(super) fn handle_signals(config: LiveConfig) -> io::Result<impl Future<Output = ()>> {
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let mut hang_up = signal(SignalKind::hangup())?;
    Ok(async move {
        notify(NotifyState::Ready);
        loop {
            tokio::select! {
                _ = terminate.recv() => break,
                _ = interrupt.recv() => break,
                _ = hang_up.recv() => reload(&config).await,
                () = watchdog_is_due() => {}
            }
            notify(NotifyState::Watchdog);
        }
        notify(NotifyState::Stopping);
    })
}

async fn reload(config: &LiveConfig) {
    notify(NotifyState::Reloading);
    let reloaded = config.clone();
    match blocking(move || reloaded.reload()).await {
        Ok(()) => {
            super::logging::set_level(config.get().log.level);
            tracing::info!("reloaded the settings");
        }
        Err(error) => tracing::error!("the old settings stay in force: {error:#}"),
    }
    notify(NotifyState::Ready);
}

/// Passes through a worker and a blocking thread, so that a process in which either is stuck falls silent.
async fn watchdog_is_due() {
    let Some(limit) = sd_notify::watchdog_enabled() else { return std::future::pending().await };
    tokio::time::sleep(limit / 4).await;
    let _ = tokio::spawn(blocking(|| ())).await;
}

/// Does nothing when not run by systemd.
fn notify(state: NotifyState<'_>) {
    sd_notify::notify(&[state])
        .unwrap_or_else(|error| tracing::debug!("cannot notify systemd: {error}"));
}
