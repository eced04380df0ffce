//! A store's bytes in memory: the caller's buffer, or a mapped file.
#![allow(unsafe_code)]

use std::io;
use std::ops::Deref;
use std::ptr::NonNull;
use std::sync::Arc;

use super::watched::MappedFile;

/// A slice that keeps its owner alive. Dereferencing costs what a `&[u8]` does.
#[derive(Clone)]
pub(crate) struct Bytes {
    slice: NonNull<[u8]>,
    owner: Owner,
}

#[derive(Clone)]
enum Owner {
    File(Arc<MappedFile>),
    Buffer { _owner: Arc<dyn Send + Sync> },
}

// SAFETY: `slice` stands for a `&[u8]` borrowed from `owner`, and both are `Send`.
unsafe impl Send for Bytes {}
// SAFETY: as above; both are `Sync`.
unsafe impl Sync for Bytes {}

impl Bytes {
    pub(crate) fn resident(owner: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        let owner = Arc::new(owner);
        Self {
            slice: NonNull::from((*owner).as_ref()),
            owner: Owner::Buffer { _owner: owner },
        }
    }

    pub(super) fn mapped(file: MappedFile) -> Self {
        let file = Arc::new(file);
        Self {
            slice: NonNull::from(file.bytes()),
            owner: Owner::File(file),
        }
    }

    #[inline(always)]
    pub(super) fn file(&self) -> Option<&MappedFile> {
        match &self.owner {
            Owner::File(file) => Some(file),
            Owner::Buffer { .. } => None,
        }
    }

    /// As [`MappedFile::check`]. A buffer cannot change.
    #[inline(always)]
    pub(super) fn check(&self) -> io::Result<()> {
        self.file().map_or(Ok(()), MappedFile::check)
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
