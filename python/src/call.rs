//! The one way into the library: it releases the GIL, notices Ctrl-C, and turns errors and panics
//! into exceptions.

use std::any::Any;
use std::cell::Cell;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::time::{Duration, Instant};

use huffstore_remote::set_upload_check;
use parking_lot::Mutex;
use pyo3::prelude::*;

use crate::errors::{Failure, Result};

/// Taking the GIL from a busy thread takes 5 ms, so signals are looked for only this often.
const CHECK_PERIOD: Duration = Duration::from_millis(100);
/// So many values are decoded in some tens of milliseconds at most.
pub const STEP_VALUES: usize = 1 << 22;
/// So many random reads take about a second from an object store.
const FIRST_STEP_READS: usize = 1 << 10;
/// A step of this length is not cut further, since a store fetches as many blocks at once.
const LEAST_STEP_READS: usize = 1 << 6;
/// A thread assumes that the handler of `SIGBUS` stays in place for this long.
const HANDLER_PERIOD: Duration = Duration::from_micros(10);

/// Runs `work` without the GIL.
pub fn detached<R: Send>(
    py: Python<'_>,
    work: impl FnOnce(&Signals) -> Result<R> + Send,
) -> PyResult<R> {
    let outer_check = set_upload_check(unwind_at_signal);
    let now = Instant::now();
    keep_sigbus_handler(now);
    let outcome = py.detach(|| without_panic(|| work(&Signals::watched(now))));
    set_upload_check(outer_check);
    outcome.map_err(|failure| failure.into_exception(py))
}

/// For `work` that is brief or needs the GIL. It too may panic, as the Arrow crates do at invalid arrays.
pub fn holding_gil<R>(py: Python<'_>, work: impl FnOnce() -> Result<R>) -> PyResult<R> {
    without_panic(work).map_err(|failure| failure.into_exception(py))
}

/// `faulthandler` and `signal` may displace the library's handler between any two calls, and do not pass
/// faults on to it. A system call for each read would slow a loop of them, so it is made less often.
fn keep_sigbus_handler(now: Instant) {
    thread_local!(static NEXT: Cell<Option<Instant>> = const { Cell::new(None) });
    if NEXT.get().is_none_or(|next| next <= now) {
        huffstore::reinstall_sigbus_handler();
        NEXT.set(Some(now + HANDLER_PERIOD));
    }
}

/// Runs Python's signal handlers. If one raises, this unwinds up to [`detached`].
fn unwind_at_signal() {
    if let Some(Err(exception)) = Python::try_attach(|py| py.check_signals()) {
        panic::resume_unwind(Box::new(Failure::from(exception)));
    }
}

/// A progress function for the library, which looks for signals. It cannot fail, so it unwinds up to
/// [`detached`]. That drops the unfinished output, as an error would.
pub fn signals_as_progress() -> impl Fn(u64) {
    let signals = Mutex::new(Signals::watched(Instant::now()));
    move |_| {
        if let Err(failure) = signals.lock().check() {
            panic::resume_unwind(Box::new(failure));
        }
    }
}

/// As [`signals_as_progress`], and now and then it calls the user's `report` with the share of `total` that is done.
pub fn progress_with(report: Option<Py<PyAny>>, total: f64) -> impl Fn(u64) {
    let (look_for_signals, next) = (signals_as_progress(), Mutex::new(Instant::now()));
    move |done| {
        look_for_signals(done);
        if let Some(report) = report.as_ref().filter(|_| *next.lock() <= Instant::now()) {
            let share = done as f64 / total.max(1.0);
            if let Some(Err(raised)) = Python::try_attach(|py| report.call1(py, (share,))) {
                panic::resume_unwind(Box::new(Failure::from(raised)));
            }
            *next.lock() = Instant::now() + CHECK_PERIOD;
        }
    }
}

/// Runs `work`, and gives a panic as a failure. The library's readers and writers stay sound after one.
pub fn without_panic<R>(work: impl FnOnce() -> Result<R>) -> Result<R> {
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| Err(failure_of(payload)))
}

fn failure_of(payload: Box<dyn Any + Send>) -> Failure {
    match payload.downcast::<Failure>() {
        Ok(failure) => *failure,
        Err(payload) => {
            let text = payload.downcast_ref::<String>().map(String::as_str);
            let text = text.or(payload.downcast_ref::<&str>().copied());
            Failure::Panic(text.unwrap_or("a panic").to_owned())
        }
    }
}

/// Lets Python's signal handlers run during a long call, which fails if one of them raises.
pub struct Signals {
    /// `None` if they are left to the caller.
    next_check: Cell<Option<Instant>>,
}

impl Signals {
    fn watched(now: Instant) -> Self {
        let next_check = Cell::new(Some(now + CHECK_PERIOD));
        Self { next_check }
    }

    /// For work on a thread that must not wait for the GIL.
    pub fn ignored() -> Self {
        let next_check = Cell::new(None);
        Self { next_check }
    }

    pub fn check(&self) -> Result<()> {
        if (self.next_check.get()).is_some_and(|next| next <= Instant::now()) {
            Python::try_attach(|py| py.check_signals()).transpose()?;
            self.next_check.set(Some(Instant::now() + CHECK_PERIOD));
        }
        Ok(())
    }

    /// Divides `len` values in a row into steps, and checks between them.
    pub fn over_values(
        &self,
        len: usize,
        mut step: impl FnMut(Range<usize>) -> Result<()>,
    ) -> Result<()> {
        (0..len).step_by(STEP_VALUES).try_for_each(|start| {
            self.check()?;
            step(start..len.min(start + STEP_VALUES))
        })
    }

    /// Divides `len` random reads into steps of at most `most`, and checks between them. A read may
    /// take nanoseconds or a round trip, so each step is sized by the time of the last.
    pub fn over_reads(
        &self,
        len: usize,
        most: usize,
        mut step: impl FnMut(Range<usize>) -> Result<()>,
    ) -> Result<()> {
        let (mut start, mut reads) = (0, FIRST_STEP_READS);
        while start < len {
            reads = reads.min(most);
            let (end, began) = (len.min(start + reads), Instant::now());
            step(start..end)?;
            reads = match began.elapsed() < CHECK_PERIOD {
                true => reads * 2,
                false => (reads / 2).max(LEAST_STEP_READS),
            };
            start = end;
            self.check()?;
        }
        Ok(())
    }
}
