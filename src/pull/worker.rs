//! A thread that owns a value and does blocking work on it. A sink that hangs then ties up
//! nothing that others share.

use std::sync::mpsc;

use anyhow::Context;
use tokio::sync::oneshot;

type Work<T> = Box<dyn FnOnce(&mut T) + Send>;

/// The thread drops its value and ends once this is dropped and its work is done.
pub(super) struct Worker<T>(mpsc::Sender<Work<T>>);

impl<T: Send + 'static> Worker<T> {
    pub fn start(name: &str, mut value: T) -> anyhow::Result<Self> {
        let (sender, inbox) = mpsc::channel::<Work<T>>();
        std::thread::Builder::new()
            .name(name.into())
            .spawn(move || inbox.into_iter().for_each(|work| work(&mut value)))
            .context("cannot start a thread")?;
        Ok(Self(sender))
    }

    /// A panic in `work` is an error here, and ends the thread.
    pub async fn call<R: Send + 'static>(
        &self,
        work: impl FnOnce(&mut T) -> anyhow::Result<R> + Send + 'static,
    ) -> anyhow::Result<R> {
        let (done, answer) = oneshot::channel();
        let _ = self.0.send(Box::new(|value| drop(done.send(work(value)))));
        answer.await.context("internal error: a thread of this job has panicked")?
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_panic_is_an_error_for_its_caller_alone() {
        let (broken, sound) = (Worker::start("a", 0).unwrap(), Worker::start("b", 7).unwrap());
        let error = broken.call::<()>(|_| panic!("on purpose")).await.unwrap_err();
        assert!(error.to_string().contains("panicked"));
        assert_eq!(sound.call(|value| Ok(*value)).await.unwrap(), 7);
    }
}
