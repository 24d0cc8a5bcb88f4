//! Where log lines go. `READOUT_LOG` takes a level such as `debug`, or `tracing` filter directives,
//! and goes before `log.level`.

use std::io;
use std::sync::OnceLock;

use tracing::level_filters::LevelFilter;
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;
use tracing_subscriber::{EnvFilter, Layer, Registry, fmt, reload};

use crate::config::{self, LogFormat, Source};
use crate::monitor::events::Recorder;
use crate::system;

static LEVEL: OnceLock<reload::Handle<EnvFilter, Registry>> = OnceLock::new();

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

/// For a server, which also keeps recent lines for its clients. This comes before the settings are
/// loaded, so that warnings about them are in the chosen format too.
pub(super) fn start_for_service(source: &Source) {
    let settings = config::log_settings(source);
    let lines = fmt::layer().with_writer(io::stderr).with_target(false).log_internal_errors(false);
    let lines = match settings.format {
        LogFormat::Text => lines.with_ansi(system::stderr_shows_colours()).boxed(),
        LogFormat::Json => lines.json().flatten_event(true).boxed(),
    };
    let (level, handle) = reload::Layer::new(filter(settings.level));
    let _ = LEVEL.set(handle);
    // Joined by `and_then`, the recorder's level would cap the other's.
    let _ = tracing_subscriber::registry()
        .with(lines.with_filter(level))
        .with(Recorder.with_filter(LevelFilter::INFO))
        .try_init();
}

/// Changes a server's level after a reload.
pub(super) fn set_level(level: LevelFilter) {
    if let Some(handle) = LEVEL.get() {
        let _ = handle.reload(filter(level));
    }
}

fn filter(default: LevelFilter) -> EnvFilter {
    let default = if super::quiet::is_on() { default.min(LevelFilter::WARN) } else { default };
    let filter = EnvFilter::builder()
        .with_default_directive(default.into())
        .with_env_var("READOUT_LOG")
        .from_env_lossy();
    // Its trace of FTP commands includes the password.
    let secret = ["suppaftp=off"].into_iter();
    // A station that lacks settings would have cron send mail every hour.
    let muted = secret.chain(super::quiet::is_on().then_some("undecoded=off"));
    muted.flat_map(str::parse).fold(filter, EnvFilter::add_directive)
}
