//! Running the client's futures for callers that block.
//!
//! They run on threads of our own, so a caller may itself be inside an async runtime.

use std::cell::Cell;
use std::io;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use huffstore::os::PerProcess;
use once_cell::race::OnceBox;
use tokio::runtime::{Builder, Runtime};
use tokio::task::AbortHandle;

/// They do little but copy and decrypt.
const MAX_WORKERS: usize = 4;
/// How often [`run_checked`] lets the caller look for signals.
const CHECK_PERIOD: Duration = Duration::from_millis(100);

thread_local! {
    static CHECK: Cell<fn()> = const { Cell::new(|| ()) };
}

/// A forked child has none of its parent's workers, and starts its own.
fn runtime() -> io::Result<&'static Runtime> {
    static RUNTIME: OnceBox<PerProcess<OnceBox<Runtime>>> = OnceBox::new();
    let of_process = RUNTIME.get_or_init(|| Box::new(PerProcess::new(OnceBox::new())));
    let slot = of_process.get(OnceBox::new);
    if slot.get().is_none() {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let runtime = (Builder::new_multi_thread().worker_threads(cores.min(MAX_WORKERS)))
            .thread_name("huffstore-remote")
            .enable_all()
            .build()?;
        // Another thread may have been quicker. Dropping a runtime would panic inside another one.
        if let Err(spare) = slot.set(Box::new(runtime)) {
            spare.shutdown_background();
        }
    }
    Ok(slot.get().expect("the runtime was just set"))
}

/// A future that is running. Dropping this cancels it.
pub(crate) struct Task<T> {
    outcome: Receiver<T>,
    handle: AbortHandle,
}

impl<T: Send + 'static> Task<T> {
    pub(crate) fn start(future: impl Future<Output = T> + Send + 'static) -> io::Result<Self> {
        let (sender, outcome) = sync_channel(1);
        let task = runtime()?.spawn(async move { drop(sender.send(future.await)) });
        let handle = task.abort_handle();
        Ok(Self { outcome, handle })
    }
}

/// The error of a future that panicked.
pub(crate) fn gave_up() -> io::Error {
    io::Error::other("the HTTP client gave up on a request")
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.handle.abort();
    }
}

pub(crate) fn run<T: Send + 'static>(
    future: impl Future<Output = T> + Send + 'static,
) -> io::Result<T> {
    Task::start(future)?.outcome.recv().map_err(|_| gave_up())
}

/// Has this thread call `check` while it waits for an upload's parts, and returns the function that it
/// replaces. If `check` unwinds, the upload is given up and its parts are removed. That lets a
/// program that handles Ctrl-C itself, as Python does, stop an upload.
pub fn set_upload_check(check: fn()) -> fn() {
    CHECK.replace(check)
}

/// As [`run`], but the check of [`set_upload_check`] may cancel `future`.
pub(crate) fn run_checked<T: Send + 'static>(
    future: impl Future<Output = T> + Send + 'static,
) -> io::Result<T> {
    let task = Task::start(future)?;
    loop {
        let outcome = task.outcome.recv_timeout(CHECK_PERIOD);
        CHECK.get()();
        match outcome {
            Err(RecvTimeoutError::Timeout) => {}
            outcome => return outcome.map_err(|_| gave_up()),
        }
    }
}
