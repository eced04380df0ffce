//! Encoding batches on several threads, with a bounded number in flight and their order kept.

use std::collections::VecDeque;
use std::num::NonZero;
use std::sync::mpsc::{self, Receiver};
use std::{mem, panic, thread};

use super::batch::{Batch, Job, Outcome};
use crate::os::Process;

const MAX_THREADS: usize = 64;
/// The most threads by default, which keeps a writer under 256 MiB.
const MAX_DEFAULT_THREADS: usize = 4;
/// Beyond the default, one more thread is put to work for every this many jobs.
const JOBS_A_THREAD: u64 = 4;
/// A smaller batch is encoded on the caller's thread, which is quicker than handing it to another.
const MIN_THREADED_BYTES: usize = 1 << 15;

enum JobState {
    Done(Outcome),
    Running(Receiver<(thread::Result<Outcome>, Batch)>),
}

pub(super) struct Encoders {
    /// As in the options. 0 is replaced by the number of cores once a batch is large enough for a thread.
    threads: usize,
    pool: Option<Threads>,
    /// Oldest first.
    queue: VecDeque<JobState>,
    /// How many jobs have been submitted, and how many had been when the caller last waited for all.
    submitted: u64,
    settled: u64,
    /// The buffers of the last batch, reused to spare the next batch its page faults.
    spare: Batch,
    process: Process,
}

impl Encoders {
    pub(super) fn new(threads: usize) -> Self {
        Self {
            threads: threads.min(MAX_THREADS),
            pool: None,
            queue: VecDeque::new(),
            submitted: 0,
            settled: 0,
            spare: Batch::default(),
            process: Process::current(),
        }
    }

    /// The number of the next job.
    pub(super) fn next_number(&self) -> u64 {
        self.submitted
    }

    /// How many jobs must be written before the next one starts, so that it can use their models.
    /// The others may still be running. More are allowed as an entry grows: that leaves room for
    /// more threads, and by then few batches need a new model.
    pub(super) fn visible_jobs(&self) -> u64 {
        let unsettled = self.submitted - self.settled;
        let running =
            (unsettled / JOBS_A_THREAD).clamp(MAX_DEFAULT_THREADS as u64, MAX_THREADS as u64);
        self.settled + unsettled.saturating_sub(running)
    }

    /// Starts on `job`. With `is_last`, the caller has nothing to do but wait for it.
    pub(super) fn submit(&mut self, job: Job, is_last: bool) {
        self.submitted += 1;
        let nothing_to_overlap = is_last && self.queue.is_empty();
        let inline = nothing_to_overlap || job.batch.bytes() < MIN_THREADED_BYTES;
        let pool = if inline { None } else { self.pool() };
        let state = if let Some(pool) = pool {
            let (sender, receiver) = mpsc::sync_channel(1);
            pool.spawn(move || {
                let encoded = panic::catch_unwind(|| job.encode());
                // A writer that was dropped no longer listens.
                let _ = sender.send((encoded, job.batch));
            });
            JobState::Running(receiver)
        } else {
            let encoded = job.encode();
            self.spare = job.batch;
            JobState::Done(encoded)
        };
        self.queue.push_back(state);
    }

    /// The outcome of the oldest job. Waits for it only if there are more jobs than threads, or if
    /// it is among the first `needed` jobs.
    pub(super) fn take_oldest(&mut self, needed: u64) -> Option<Outcome> {
        if needed == self.submitted {
            self.settled = needed;
        }
        let oldest = self.submitted - self.queue.len() as u64;
        let must_wait = oldest < needed || self.queue.len() > self.threads;
        let is_ready = |state: &mut JobState| must_wait || matches!(state, JobState::Done(_));
        Some(match self.queue.pop_front_if(is_ready)? {
            JobState::Done(outcome) => outcome,
            JobState::Running(receiver) => {
                let (outcome, batch) = receiver.recv().expect("every job sends its result");
                self.spare = batch;
                outcome.unwrap_or_else(|payload| panic::resume_unwind(payload))
            }
        })
    }

    pub(super) fn empty_batch(&mut self) -> Batch {
        self.spare.clear();
        mem::take(&mut self.spare)
    }

    fn pool(&mut self) -> Option<&Threads> {
        if self.threads == 0 {
            let cores = thread::available_parallelism().map_or(1, NonZero::get);
            self.threads = cores.min(MAX_DEFAULT_THREADS);
        }
        if self.threads > 1 && self.pool.is_none() {
            self.pool = start_pool(self.threads);
        }
        self.pool.as_ref()
    }
}

/// Closing the pool and the channels takes locks that a thread of the parent may have held when it
/// forked, so a child leaks them.
impl Drop for Encoders {
    fn drop(&mut self) {
        if !self.process.is_current() {
            mem::forget((self.pool.take(), mem::take(&mut self.queue)));
        }
    }
}

#[cfg(feature = "parallel")]
type Threads = rayon::ThreadPool;

/// A pool of our own: waiting on the caller's pool from one of its threads could deadlock.
#[cfg(feature = "parallel")]
fn start_pool(threads: usize) -> Option<Threads> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads);
    let named = builder.thread_name(|number| format!("huffstore-{number}"));
    named.build().ok()
}

#[cfg(not(feature = "parallel"))]
enum Threads {}

#[cfg(not(feature = "parallel"))]
impl Threads {
    fn spawn(&self, _work: impl FnOnce()) {
        match *self {}
    }
}

#[cfg(not(feature = "parallel"))]
fn start_pool(_threads: usize) -> Option<Threads> {
    None
}
