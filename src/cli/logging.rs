//! Where log lines go. `READOUT_LOG` takes a level such as `debug`, or `tracing` filter directives.

use std::io::{self, IsTerminal};

use tracing::level_filters::LevelFilter;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;
use tracing_subscriber::{EnvFilter, Layer, fmt};

use crate::monitor::events::Recorder;

/// For a command that does one thing and ends: warnings only, with no times.
pub(super) fn start_for_command() {
    let lines = fmt::layer()
        .with_writer(io::stderr)
        .with_ansi(false)
        .with_target(false)
        .without_time()
        .log_internal_errors(false);
    let _ = tracing_subscriber::registry()
        .with(lines.with_filter(filter(LevelFilter::WARN)))
        .try_init();
}

/// For a server, which also keeps recent lines for its clients.
pub(super) fn start_for_service() {
    let lines = fmt::layer()
        .with_writer(io::stderr)
        .with_ansi(io::stderr().is_terminal())
        .with_target(false)
        .log_internal_errors(false);
    let layers = lines
        .with_filter(filter(LevelFilter::INFO))
        .and_then(Recorder.with_filter(LevelFilter::INFO));
    let _ = tracing_subscriber::registry().with(layers).try_init();
}

fn filter(default: LevelFilter) -> EnvFilter {
    EnvFilter::builder()
        .with_default_directive(default.into())
        .with_env_var("READOUT_LOG")
        .from_env_lossy()
}
