//! The threads of a bisection, and its progress, of which only the caller's thread may tell.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

use crate::store::progress::Progress;

#[derive(Default)]
pub(super) struct Crew<'a> {
    /// The steps that have not been reported yet.
    steps: AtomicU64,
    is_stopped: AtomicBool,
    /// Only if the caller's thread does the work.
    progress: Option<Mutex<&'a mut Progress>>,
}

impl Crew<'_> {
    /// Runs `work` on so many `threads`, where 0 is one a core.
    pub(super) fn run(threads: usize, progress: &mut Progress, work: impl FnOnce(&Crew) + Send) {
        #[cfg(feature = "parallel")]
        if let Some(pool) = start_pool(threads) {
            return Crew::default().run_on(&pool, progress, work);
        }
        let _ = threads;
        work(&Crew {
            progress: Some(progress.into()),
            ..Crew::default()
        });
    }

    #[cfg(feature = "parallel")]
    fn run_on(
        &self,
        pool: &rayon::ThreadPool,
        progress: &mut Progress,
        work: impl FnOnce(&Crew) + Send,
    ) {
        use std::sync::mpsc::{RecvTimeoutError::Timeout, channel};

        /// The caller's function may unwind, as at Ctrl-C in Python. The scope then waits for the work.
        struct StopOnDrop<'a>(&'a AtomicBool);

        impl Drop for StopOnDrop<'_> {
            fn drop(&mut self) {
                self.0.store(true, Relaxed);
            }
        }

        let (is_working, has_ended) = channel::<()>();
        pool.in_place_scope(|scope| {
            let _stop = StopOnDrop(&self.is_stopped);
            scope.spawn(move |_| {
                let _is_working = is_working;
                work(self);
            });
            while has_ended.recv_timeout(std::time::Duration::from_millis(50)) == Err(Timeout) {
                progress.advance(self.steps.swap(0, Relaxed));
            }
        });
    }

    /// Runs both, perhaps at once.
    pub(super) fn join<R: Send>(
        &self,
        a: impl FnOnce() -> R + Send,
        b: impl FnOnce() -> R + Send,
    ) -> (R, R) {
        #[cfg(feature = "parallel")]
        if self.progress.is_none() {
            return rayon::join(a, b);
        }
        (a(), b())
    }

    /// Sets each of `items` to `value` of its index, which counts from `first`.
    pub(super) fn fill<T: Send>(
        &self,
        items: &mut [T],
        first: usize,
        value: &(impl Fn(usize) -> T + Sync),
    ) {
        if items.len() <= 1 << 12 {
            return (items.iter_mut().zip(first..)).for_each(|(item, at)| *item = value(at));
        }
        let half = items.len() / 2;
        let (a, b) = items.split_at_mut(half);
        self.join(
            || self.fill(a, first, value),
            || self.fill(b, first + half, value),
        );
    }

    /// Counts steps that are done, and returns whether to go on.
    pub(super) fn advance(&self, steps: u64) -> bool {
        let waiting = self.steps.fetch_add(steps, Relaxed) + steps;
        if let Some(progress) = self.progress.as_ref().filter(|_| waiting >= 1 << 16) {
            progress.lock().advance(self.steps.swap(0, Relaxed));
        }
        !self.is_stopped.load(Relaxed)
    }
}

/// A pool of our own: waiting on the caller's pool from one of its threads could deadlock.
#[cfg(feature = "parallel")]
fn start_pool(threads: usize) -> Option<rayon::ThreadPool> {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let threads = if threads == 0 {
        cores()
    } else {
        threads.min(64)
    };
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
    let named = builder.thread_name(|number| format!("huffstore-{number}"));
    (threads > 1).then(|| named.build().ok())?
}
