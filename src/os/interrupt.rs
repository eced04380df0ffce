//! Removing the command's temporary files when a signal ends it, since no `Drop` runs then.
//!
//! The handler does the work itself. Handing it to a thread would let the command run on, and take
//! the end of a pipe whose producer died of the same Ctrl-C for the end of its input.

#[cfg(not(unix))]
pub use other::*;
#[cfg(unix)]
pub use unix::*;

#[cfg(unix)]
mod unix {
    use std::ffi::{CString, c_int};
    use std::path::Path;
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    use crate::os::ffi::{self, PathSlot};

    /// More than any command has at one time.
    const MAX_PATHS: usize = 16;

    static PATHS: [PathSlot; MAX_PATHS] = [const { PathSlot::empty() }; MAX_PATHS];
    static IS_ENABLED: AtomicBool = AtomicBool::new(false);

    /// From now on Ctrl-C, `kill` and a closed terminal remove all temporary files, and then end the
    /// process as they would have. Only the command calls this: signals belong to the program.
    pub fn clean_up_on_interrupt() {
        extern "C" fn clean_up(signal: c_int) {
            // A folder can be removed only in the round after its files.
            for _round in 0..2 {
                PATHS.iter().for_each(PathSlot::remove_file);
            }
            ffi::end_by(signal);
        }
        IS_ENABLED.store(true, SeqCst);
        for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
            ffi::handle_unless_ignored(signal, clean_up);
        }
    }

    /// Marks a file or folder for [`clean_up_on_interrupt`] until it is dropped.
    #[derive(Debug)]
    pub struct RemovedOnInterrupt(Option<usize>);

    impl RemovedOnInterrupt {
        /// Marks `path`, which need not exist yet.
        pub fn new(path: &Path) -> Self {
            let is_enabled = IS_ENABLED.load(SeqCst);
            let path = is_enabled.then(|| CString::new(path.as_os_str().as_encoded_bytes()));
            Self(path.and_then(Result::ok).and_then(|path| {
                let path = &*Box::leak(path.into_boxed_c_str());
                PATHS.iter().position(|slot| slot.try_fill(path))
            }))
        }
    }

    impl Drop for RemovedOnInterrupt {
        fn drop(&mut self) {
            if let Some(slot) = self.0 {
                PATHS[slot].clear();
            }
        }
    }
}

/// On Windows an interrupted command leaves its files, as a killed one does.
#[cfg(not(unix))]
mod other {
    /// Does nothing.
    pub fn clean_up_on_interrupt() {}

    /// Does nothing.
    #[derive(Debug)]
    pub struct RemovedOnInterrupt;

    impl RemovedOnInterrupt {
        /// Does nothing.
        pub fn new(_path: &std::path::Path) -> Self {
            Self
        }
    }
}
