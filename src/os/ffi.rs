//! The calls of the C library for which Rust has no safe form.
#![allow(unsafe_code)]

/// Has `handler` run in the child of every later `fork`. Returns whether there was room to note it.
pub(super) fn run_after_fork(handler: extern "C" fn()) -> bool {
    // SAFETY: the call only keeps the pointer, and the C library forgets it if our code is unloaded.
    unsafe { libc::pthread_atfork(None, None, Some(handler)) == 0 }
}

#[cfg(feature = "cli")]
pub(super) use command::*;

#[cfg(feature = "cli")]
mod command {
    use std::ffi::{CStr, c_char, c_int};
    use std::fs::File;
    use std::os::fd::FromRawFd;
    use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};
    use std::{io, mem, ptr};

    /// A copy of the descriptor `number`, if this program was started with it.
    pub(crate) fn duplicate_inherited(number: c_int) -> io::Result<File> {
        // SAFETY: `fcntl` takes any number, and neither command changes the descriptor.
        let flags = unsafe { libc::fcntl(number, libc::F_GETFD) };
        // All that Rust opens is closed on `exec`, so a descriptor with that flag is one of our own.
        if flags == -1 || flags & libc::FD_CLOEXEC != 0 {
            return Err(io::Error::from_raw_os_error(libc::EBADF));
        }
        // SAFETY: as above.
        match unsafe { libc::fcntl(number, libc::F_DUPFD_CLOEXEC, 3) } {
            -1 => Err(io::Error::last_os_error()),
            // SAFETY: the copy is open, and nothing else knows of it.
            copy => Ok(unsafe { File::from_raw_fd(copy) }),
        }
    }

    /// A path that a signal handler may read at any moment, and which is therefore never freed.
    pub(crate) struct PathSlot(AtomicPtr<c_char>);

    impl PathSlot {
        pub(crate) const fn empty() -> Self {
            Self(AtomicPtr::new(ptr::null_mut()))
        }

        /// Returns whether the slot was empty, and now holds `path`.
        pub(crate) fn try_fill(&self, path: &'static CStr) -> bool {
            let (empty, path) = (ptr::null_mut(), path.as_ptr().cast_mut());
            self.0.compare_exchange(empty, path, SeqCst, SeqCst).is_ok()
        }

        pub(crate) fn clear(&self) {
            self.0.store(ptr::null_mut(), SeqCst);
        }

        /// Removes the file or empty folder that the slot names. A signal handler may call this.
        pub(crate) fn remove_file(&self) {
            let path = self.0.load(SeqCst);
            // SAFETY: a pointer that is not null came from a `&'static CStr`.
            unsafe {
                if !path.is_null() && libc::unlink(path) != 0 {
                    libc::rmdir(path);
                }
            }
        }
    }

    /// Has `handler` run at the first `signal`, unless the program was told to ignore that, as by
    /// `nohup`. The handler may use only atomics and the functions of this module that allow it.
    pub(crate) fn handle_unless_ignored(signal: c_int, handler: extern "C" fn(c_int)) {
        // SAFETY: all zeros are a valid `sigaction`, and each pointer is null or to a local.
        unsafe {
            let mut action: libc::sigaction = mem::zeroed();
            let is_known = libc::sigaction(signal, ptr::null(), &mut action) == 0;
            if is_known && action.sa_sigaction != libc::SIG_IGN {
                action.sa_sigaction = handler as libc::sighandler_t;
                action.sa_flags = 0;
                libc::sigfillset(&mut action.sa_mask);
                libc::sigaction(signal, &action, ptr::null_mut());
            }
        }
    }

    /// Has `signal` end the process once its handler returns. A signal handler may call this.
    pub(crate) fn end_by(signal: c_int) {
        // SAFETY: both calls take only numbers, and POSIX allows them in a handler.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }
}
