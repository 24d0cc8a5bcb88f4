//! All that differs between Unix and Windows. Both folders offer the same names, and the Unix one
//! says what each is for.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
use unix as this;
#[cfg(windows)]
use windows as this;

pub(crate) use this::{access::*, files::*, names::*, process::*, sockets::*};

/// What whoever runs this process asks of it.
#[derive(PartialEq)]
pub(crate) enum Signal {
    Stop,
    Reload,
}

/// What a service manager is told.
pub(crate) enum ServiceState {
    Ready,
    Reloading,
    Alive,
    Stopping,
}

/// What every user of the machine may do with a file.
pub(crate) struct Exposure {
    /// How to stop them from reading it, if they can.
    pub to_stop_reading: Option<&'static str>,
    pub to_stop_writing: Option<&'static str>,
}
