//! Shared slices of memory, and the one place that maps a file.
#![allow(unsafe_code)]

use std::fs::File;
use std::ops::{Deref, Range};
use std::ptr::NonNull;
use std::sync::Arc;
use std::{fmt, io};

/// A slice that keeps its owner alive. Dereferencing costs what a `&[u8]` does.
#[derive(Clone)]
pub(crate) struct Bytes {
    slice: NonNull<[u8]>,
    heap_bytes: usize,
    owner: Arc<dyn Send + Sync>,
}

// SAFETY: `slice` stands for a `&[u8]` borrowed from `owner`, and both are `Send`.
unsafe impl Send for Bytes {}
// SAFETY: as above; both are `Sync`.
unsafe impl Sync for Bytes {}

impl Bytes {
    /// Memory that is there for as long as the store is open, and so costs a cache nothing.
    pub(crate) fn resident(owner: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        let owner = Arc::new(owner);
        Self {
            slice: NonNull::from((*owner).as_ref()),
            heap_bytes: 0,
            owner,
        }
    }

    /// A copy that was made for one read.
    pub(crate) fn copied(bytes: Vec<u8>) -> Self {
        Self {
            heap_bytes: bytes.capacity(),
            ..Self::resident(bytes)
        }
    }

    /// Maps the first `len` bytes of `file`, which must be committed ones.
    pub(super) fn map(file: &File, len: u64) -> io::Result<Self> {
        let len = usize::try_from(len).map_err(io::Error::other)?;
        // SAFETY: the bytes that are read through the map must not change or vanish. No writer of
        // this crate changes or truncates committed bytes: it appends, or replaces the file by a
        // rename. The slots do change, and are read only through the file. `Store::open` states
        // that other programs must keep to the same, and what happens if they do not.
        let map = unsafe { memmap2::MmapOptions::new().len(len).map(file)? };
        Ok(Self::resident(map))
    }

    /// A part of these bytes, or `None` if `range` is not within them.
    pub(crate) fn slice(&self, range: Range<usize>) -> Option<Self> {
        Some(Self {
            slice: NonNull::from(self.get(range)?),
            heap_bytes: self.heap_bytes,
            owner: Arc::clone(&self.owner),
        })
    }

    /// The memory that holding these bytes keeps from being freed.
    pub(crate) fn heap_bytes(&self) -> usize {
        self.heap_bytes
    }
}

impl Deref for Bytes {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        // SAFETY: `slice` was borrowed from the value in `owner`. The `Arc` keeps that value alive
        // and in place, and nothing borrows it mutably before it is dropped.
        unsafe { self.slice.as_ref() }
    }
}

impl fmt::Debug for Bytes {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} bytes", self.len())
    }
}
