//! The bytes of one snapshot, and what they were opened from.

use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::bytes::Bytes;
use super::location::{Location, Object};
use super::prefetch::Prefetcher;
use super::source::{Source, part_of};
use super::watched::MappedFile;
use crate::Result;
use crate::os::reinstall_handler;

#[derive(Clone)]
pub(crate) enum Storage {
    /// A map or the caller's buffer: reads borrow from it.
    Memory(Bytes),
    /// Reads are copies.
    Source(Arc<dyn Source>),
    /// The same, from a source whose reads are worth joining and starting early.
    Slow(Arc<Prefetcher>),
}

impl Storage {
    pub(super) fn of_source(source: Arc<dyn Source>) -> Self {
        match source.gap_bytes() {
            0 => Self::Source(source),
            gap_bytes => Self::Slow(Arc::new(Prefetcher::new(source, gap_bytes))),
        }
    }

    pub(super) fn mapped_file(&self) -> Option<&MappedFile> {
        match self {
            Self::Memory(bytes) => bytes.file(),
            _ => None,
        }
    }

    /// Fails if bytes that were borrowed from memory may not have been the snapshot's.
    #[inline(always)]
    pub(super) fn check(&self) -> io::Result<()> {
        match self {
            Self::Memory(bytes) => bytes.check(),
            _ => Ok(()),
        }
    }

    /// Readies a mapped file's `range` for its first read, and asks the disk for it in one request.
    pub(super) fn fetch(&self, range: Range<u64>) {
        if let Some(file) = self.mapped_file() {
            // This covers a forked worker that sets a handler of its own, since its cache is empty.
            reinstall_handler();
            file.fetch(range);
        }
    }
}

impl Source for Storage {
    fn size(&self) -> io::Result<u64> {
        match self {
            Self::Memory(bytes) => bytes.check().map(|()| bytes.len() as u64),
            Self::Source(source) => source.size(),
            Self::Slow(prefetcher) => prefetcher.size(),
        }
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        match self {
            Self::Memory(bytes) => {
                let part = part_of(bytes, offset, buffer.len());
                let part = part.ok_or(io::ErrorKind::UnexpectedEof)?;
                self.fetch(offset..offset + part.len() as u64);
                buffer.copy_from_slice(part);
                bytes.check()
            }
            Self::Source(source) => source.read_exact_at(buffer, offset),
            Self::Slow(prefetcher) => prefetcher.read_exact_at(buffer, offset),
        }
    }
}

/// What a store was opened from, and is opened from again when it is refreshed.
#[derive(Clone)]
pub(crate) enum Origin {
    Path { path: PathBuf, mapped: bool },
    Object(Arc<dyn Object>),
    Memory(Bytes),
    Source(Arc<dyn Source>),
}

impl Origin {
    pub(crate) fn at(location: Location, mapped: bool) -> Result<Self> {
        Ok(match location {
            Location::Object(object) => Self::Object(object),
            Location::File(_) => Self::Path {
                path: std::path::absolute(location.file()?)?,
                mapped,
            },
        })
    }
}
