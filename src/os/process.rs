//! Telling the process that made a value from a forked child that has a copy of it.
//!
//! A child shares its parent's open files and their locks. It has none of the parent's other
//! threads, so a mutex that one of them held stays held for ever.

use std::mem;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use once_cell::race::OnceBox;

/// How many forks lie between this process and the first one that asked.
static FORKS: AtomicU64 = AtomicU64::new(0);

#[cfg(unix)]
#[allow(unsafe_code)]
fn count_forks() {
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

    extern "C" fn in_child() {
        FORKS.fetch_add(1, Relaxed);
    }
    // A `Once` could be caught half done by a fork. Counting each fork twice does no harm.
    static IS_COUNTING: AtomicBool = AtomicBool::new(false);
    // SAFETY: the handler only changes an atomic, which is allowed after a fork. The C library
    // forgets it if our code is unloaded.
    if !IS_COUNTING.load(SeqCst) && unsafe { libc::pthread_atfork(None, None, Some(in_child)) } == 0
    {
        IS_COUNTING.store(true, SeqCst);
    }
}

/// The value of [`FORKS`] in one process.
#[derive(Clone, Copy, Debug)]
struct ForkCount(u64);

impl ForkCount {
    fn current() -> Self {
        #[cfg(unix)]
        count_forks();
        Self(FORKS.load(Relaxed))
    }

    #[inline]
    fn in_forked_child(self) -> bool {
        FORKS.load(Relaxed) != self.0
    }
}

/// One process, as itself and its descendants can tell it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Process {
    /// An id alone could be given out again, or be the same in a new namespace.
    forks: ForkCount,
    id: u32,
}

impl Process {
    pub(crate) fn current() -> Self {
        Self {
            forks: ForkCount::current(),
            id: std::process::id(),
        }
    }

    /// Whether we run in a process that `fork` made of this one. It costs one load.
    #[inline]
    pub(crate) fn in_forked_child(self) -> bool {
        self.forks.in_forked_child()
    }

    /// Whether we run in this process. It costs a system call, and also notices a child that was
    /// made without the C library's `fork`. Ask this before touching the disk.
    pub(crate) fn is_current(self) -> bool {
        !self.in_forked_child() && std::process::id() == self.id
    }
}

/// State that threads guard with locks. A forked child leaves its copy alone, and starts a new one.
pub struct PerProcess<T> {
    owner: ForkCount,
    /// `None` only while it is dropped.
    value: Option<T>,
    /// The state of the child that we run in, or of an ancestor of that child.
    of_child: OnceBox<Self>,
}

impl<T> PerProcess<T> {
    /// Gives `value` to the process that we run in.
    pub fn new(value: T) -> Self {
        Self {
            owner: ForkCount::current(),
            value: Some(value),
            of_child: OnceBox::new(),
        }
    }

    /// The state of this process. In a forked child, `start` makes it at the first call.
    #[inline]
    pub fn get(&self, start: impl Fn() -> T) -> &T {
        match &self.value {
            Some(value) if !self.owner.in_forked_child() => value,
            _ => self.get_in_child(&start),
        }
    }

    #[cold]
    fn get_in_child(&self, start: &dyn Fn() -> T) -> &T {
        (self.of_child.get_or_init(|| Box::new(Self::new(start())))).get(start)
    }
}

/// A thread of the parent may have been half-way through changing the value, so a child leaks it.
impl<T> Drop for PerProcess<T> {
    fn drop(&mut self) {
        if self.owner.in_forked_child() {
            mem::forget(self.value.take());
        }
    }
}
