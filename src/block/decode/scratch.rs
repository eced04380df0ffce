//! Buffers that each thread keeps between reads, so that a read allocates nothing.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::thread::LocalKey;

/// A type of which each thread keeps buffers.
pub(super) trait Pooled: Copy + Default + 'static {
    const SPARE: &'static LocalKey<Cell<Vec<Vec<Self>>>>;
}

thread_local! {
    static WIDE: Cell<Vec<Vec<u64>>> = const { Cell::new(Vec::new()) };
    static NARROW: Cell<Vec<Vec<u32>>> = const { Cell::new(Vec::new()) };
}

impl Pooled for u64 {
    const SPARE: &'static LocalKey<Cell<Vec<Vec<Self>>>> = &WIDE;
}

impl Pooled for u32 {
    const SPARE: &'static LocalKey<Cell<Vec<Vec<Self>>>> = &NARROW;
}

/// A buffer on loan from the thread's pool, with whatever its last user left in it. The pool stays
/// small: a read holds only a few buffers at a time, each in proportion to one block.
#[derive(Debug)]
pub(super) struct Buffer<T: Pooled>(Vec<T>);

pub(super) type Scratch = Buffer<u64>;

impl<T: Pooled> Buffer<T> {
    #[inline]
    pub(super) fn take() -> Self {
        Self(with_pool(Vec::pop).flatten().unwrap_or_default())
    }

    /// The first `len` items, whose contents are arbitrary. Nothing is cleared unless the buffer
    /// has to grow.
    #[inline]
    pub(super) fn first_mut(&mut self, len: usize) -> &mut [T] {
        if self.0.len() < len {
            self.0.resize(len, T::default());
        }
        &mut self.0[..len]
    }
}

/// Runs `action` on the thread's pool. Gives `None` while the thread is shutting down.
#[inline]
fn with_pool<T: Pooled, R>(action: impl FnOnce(&mut Vec<Vec<T>>) -> R) -> Option<R> {
    T::SPARE
        .try_with(|spare| {
            let mut pool = spare.take();
            let result = action(&mut pool);
            spare.set(pool);
            result
        })
        .ok()
}

impl<T: Pooled> Drop for Buffer<T> {
    #[inline]
    fn drop(&mut self) {
        with_pool(|pool| pool.push(std::mem::take(&mut self.0)));
    }
}

impl<T: Pooled> Deref for Buffer<T> {
    type Target = Vec<T>;

    #[inline]
    fn deref(&self) -> &Vec<T> {
        &self.0
    }
}

impl<T: Pooled> DerefMut for Buffer<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Vec<T> {
        &mut self.0
    }
}
