//! How a command ends badly, and the exit status that says so.

use std::io;

/// The exit statuses that scripts rely on. Success is 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Exit {
    Failed = 1,
    Usage = 2,
    LoginRefused = 3,
    Unreachable = 4,
    Damaged = 5,
}

/// An error for the user. `?` turns any error into one with [`Exit::Failed`].
#[derive(Debug)]
pub(crate) struct Failure {
    pub exit: Exit,
    pub error: anyhow::Error,
}

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn new(exit: Exit, reason: impl std::fmt::Display) -> Self {
        Self { exit, error: anyhow::anyhow!("{reason:#}") }
    }

    pub fn usage(reason: impl std::fmt::Display) -> Self {
        Self::new(Exit::Usage, reason)
    }

    /// Whether the reader of our output went away, as `head` does. Write errors on stdout must
    /// arrive here bare: a broken socket always comes wrapped in another error.
    pub fn is_closed_pipe(&self) -> bool {
        let cause = self.error.chain().next().and_then(|cause| cause.downcast_ref::<io::Error>());
        cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
    }
}

impl<E: Into<anyhow::Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self { exit: Exit::Failed, error: error.into() }
    }
}
