//! Removing a program's temporary files when a signal ends it, since no `Drop` runs then.
//!
//! The handler does the work itself. Handing it to a thread would let the program run on, and take
//! the end of a pipe whose producer died of the same Ctrl-C for the end of its input. Only an
//! upload in parts makes the signal wait, and it looks for one before it publishes anything.
//!
//! On Windows there is no handler, so an interrupted program leaves its files, as a killed one does.
#![allow(unsafe_code)]

use std::ffi::{CString, c_char};
use std::path::Path;
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicPtr, AtomicUsize, Ordering::SeqCst};

/// More than any command has at one time.
const MAX_PATHS: usize = 16;

/// Each is null or a C string. The handler may read one at any moment, so none is ever freed.
static PATHS: [AtomicPtr<c_char>; MAX_PATHS] =
    [const { AtomicPtr::new(ptr::null_mut()) }; MAX_PATHS];
static IS_ENABLED: AtomicBool = AtomicBool::new(false);
/// How many values of [`InterruptDelay`] there are.
static DELAYS: AtomicUsize = AtomicUsize::new(0);
/// The signal that has come, or 0.
static SIGNAL: AtomicI32 = AtomicI32::new(0);

/// From now on Ctrl-C, `kill`, a closed terminal and the limit on a file's size remove all
/// temporary files, and then end the process. A signal that the caller has set to be ignored, as
/// `nohup` does, stays so. The library never calls this, since signals belong to the program.
///
/// It suits commands that end soon: it covers 16 files at a time, and keeps each one's name in memory for good.
pub fn clean_up_on_interrupt() {
    #[cfg(unix)]
    install_handler();
}

#[cfg(unix)]
fn install_handler() {
    extern "C" fn handle(signal: i32) {
        /// When the first signal came, in seconds, or 0.
        static FIRST_SIGNAL_TIME: AtomicUsize = AtomicUsize::new(0);
        // SAFETY: POSIX allows this call in a handler, and a null pointer in it.
        let now = unsafe { libc::time(ptr::null_mut()) } as usize;
        let first = FIRST_SIGNAL_TIME.compare_exchange(0, now, SeqCst, SeqCst);
        // `timeout`, and launchers that pass signals on, deliver one request to end as two signals.
        let is_repeated = first.is_err_and(|first| now.abs_diff(first) > 1);
        SIGNAL.store(signal, SeqCst);
        if is_repeated || DELAYS.load(SeqCst) == 0 {
            clean_up_and_end(signal);
        }
    }
    IS_ENABLED.store(true, SeqCst);
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGXFSZ] {
        // SAFETY: all zeros are a valid `sigaction`, and each pointer is null or to a local. The
        // handler uses only atomics and calls that POSIX allows in one.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            let is_known = libc::sigaction(signal, ptr::null(), &mut action) == 0;
            if is_known && action.sa_sigaction != libc::SIG_IGN {
                action.sa_sigaction = handle as extern "C" fn(i32) as libc::sighandler_t;
                // Otherwise the signal that the handler raises would wait for it to return.
                action.sa_flags = libc::SA_NODEFER | libc::SA_RESTART;
                libc::sigaction(signal, &action, ptr::null_mut());
            }
        }
    }
}

#[cfg(unix)]
fn clean_up_and_end(signal: i32) -> ! {
    // A folder can be removed only in the round after its files.
    for path in PATHS.iter().chain(&PATHS).map(|path| path.load(SeqCst)) {
        // SAFETY: a pointer in `PATHS` that is not null is a C string that is never freed.
        unsafe {
            if !path.is_null() && libc::unlink(path) != 0 {
                libc::rmdir(path);
            }
        }
    }
    // SAFETY: these calls take only numbers.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
        // The first process of a container cannot end itself by a signal.
        libc::_exit(128 + signal)
    }
}

/// Keeps a signal from ending the process until this is dropped. A second signal does not
/// wait, unless it follows the first at once.
#[derive(Debug)]
pub struct InterruptDelay(());

impl InterruptDelay {
    /// Starts the delay. It has no effect without [`clean_up_on_interrupt`].
    #[must_use]
    pub fn start() -> Self {
        DELAYS.fetch_add(1, SeqCst);
        Self(())
    }

    /// Whether signals are handled here, and not left to the program.
    pub fn is_needed() -> bool {
        IS_ENABLED.load(SeqCst)
    }

    /// Whether a signal has come, and waits.
    pub fn is_pending() -> bool {
        SIGNAL.load(SeqCst) != 0
    }

    /// Ends the process if a signal waits.
    pub fn end_if_pending() {
        #[cfg(unix)]
        if let signal @ 1.. = SIGNAL.load(SeqCst) {
            clean_up_and_end(signal);
        }
    }
}

impl Drop for InterruptDelay {
    fn drop(&mut self) {
        if DELAYS.fetch_sub(1, SeqCst) == 1 {
            Self::end_if_pending();
        }
    }
}

/// Marks a file or folder for [`clean_up_on_interrupt`] until it is dropped.
#[derive(Debug)]
pub struct RemovedOnInterrupt(Option<&'static AtomicPtr<c_char>>);

impl RemovedOnInterrupt {
    /// Marks `path`, which need not exist yet.
    pub fn new(path: &Path) -> Self {
        let is_enabled = IS_ENABLED.load(SeqCst);
        let path = is_enabled.then(|| CString::new(path.as_os_str().as_encoded_bytes()));
        let Some(Ok(path)) = path else {
            return Self(None);
        };
        let (empty, path) = (ptr::null_mut(), path.into_raw());
        let claim =
            |slot: &&AtomicPtr<_>| slot.compare_exchange(empty, path, SeqCst, SeqCst).is_ok();
        Self(PATHS.iter().find(claim))
    }
}

impl Drop for RemovedOnInterrupt {
    fn drop(&mut self) {
        if let Some(slot) = self.0 {
            slot.store(ptr::null_mut(), SeqCst);
        }
    }
}
