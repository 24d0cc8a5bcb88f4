//! The threads that compress extended blocks: one for each core, however many clients there are.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock, Mutex, mpsc};
use std::thread;

use readout_proto::Bytes;
use readout_proto::block::BlockWriter;
use tokio::sync::oneshot;

use crate::sync::lock;

/// With this many blocks waiting, the threads have enough to do.
const ENOUGH_WAITING: usize = 8;

type Work = (BlockWriter, oneshot::Sender<Bytes>);

static WAITING: AtomicUsize = AtomicUsize::new(0);
static QUEUE: LazyLock<mpsc::Sender<Work>> = LazyLock::new(|| {
    let (queue, inbox) = mpsc::channel::<Work>();
    let inbox = Arc::new(Mutex::new(inbox));
    for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
        let inbox = inbox.clone();
        let take = move || lock(&inbox).recv().ok();
        let work = move || std::iter::from_fn(take).for_each(compress);
        if let Err(error) = thread::Builder::new().name("compress".into()).spawn(work) {
            tracing::warn!("cannot start a thread to compress replies: {error}");
        }
    }
    queue
});

/// Starts on the block's body, in its turn.
pub(super) fn start(block: BlockWriter) -> oneshot::Receiver<Bytes> {
    let (done, body) = oneshot::channel();
    WAITING.fetch_add(1, Relaxed);
    // With no thread at all, the caller's does the work.
    QUEUE.send((block, done)).unwrap_or_else(|unsent| compress(unsent.0));
    body
}

pub(super) fn have_time() -> bool {
    WAITING.load(Relaxed) < ENOUGH_WAITING
}

fn compress((block, done): Work) {
    WAITING.fetch_sub(1, Relaxed);
    if !done.is_closed() {
        let _ = done.send(block.finish());
    }
}
