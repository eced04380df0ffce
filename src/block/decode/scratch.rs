//! Buffers that each thread keeps between reads, so that a read allocates nothing.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};

thread_local! {
    static SPARE: Cell<Vec<Vec<u64>>> = const { Cell::new(Vec::new()) };
}

/// A buffer on loan from the thread's pool, with whatever its last user left in it. The pool stays
/// small: a read holds only a few buffers at a time, each in proportion to one block.
#[derive(Debug)]
pub(super) struct Scratch(Vec<u64>);

impl Scratch {
    #[inline]
    pub(super) fn take() -> Self {
        Self(with_pool(Vec::pop).flatten().unwrap_or_default())
    }

    /// The first `len` items, whose contents are arbitrary. Nothing is cleared unless the buffer
    /// has to grow.
    #[inline]
    pub(super) fn first_mut(&mut self, len: usize) -> &mut [u64] {
        if self.0.len() < len {
            self.0.resize(len, 0);
        }
        &mut self.0[..len]
    }
}

/// Runs `action` on the thread's pool. Gives `None` while the thread is shutting down.
#[inline]
fn with_pool<R>(action: impl FnOnce(&mut Vec<Vec<u64>>) -> R) -> Option<R> {
    SPARE
        .try_with(|spare| {
            let mut pool = spare.take();
            let result = action(&mut pool);
            spare.set(pool);
            result
        })
        .ok()
}

impl Drop for Scratch {
    #[inline]
    fn drop(&mut self) {
        with_pool(|pool| pool.push(std::mem::take(&mut self.0)));
    }
}

impl Deref for Scratch {
    type Target = Vec<u64>;

    #[inline]
    fn deref(&self) -> &Vec<u64> {
        &self.0
    }
}

impl DerefMut for Scratch {
    #[inline]
    fn deref_mut(&mut self) -> &mut Vec<u64> {
        &mut self.0
    }
}
