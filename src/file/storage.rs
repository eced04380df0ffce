//! The bytes of one snapshot, and what they were opened from.

use std::borrow::Cow;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::bytes::Bytes;
use super::remote::RemoteOptions;
use super::source::{Source, part_of, read_vec};
use super::staging::Staging;
use crate::os::as_url;

#[derive(Clone)]
pub(crate) enum Storage {
    /// A map or the caller's buffer: reads borrow from it.
    Memory(Bytes),
    /// Reads are copies.
    Source(Arc<dyn Source>),
    /// The same, from a source whose reads are worth joining and starting early.
    Slow(Arc<Staging>),
}

impl Storage {
    pub(super) fn of_source(source: Arc<dyn Source>) -> Self {
        match source.gap_bytes() {
            0 => Self::Source(source),
            gap_bytes => Self::Slow(Arc::new(Staging::new(source, gap_bytes))),
        }
    }

    /// Borrows the bytes if they are in memory, and else reads them.
    pub(super) fn bytes(&self, offset: u64, len: usize) -> io::Result<Cow<'_, [u8]>> {
        match self {
            Self::Memory(bytes) => part_of(bytes, offset, len)
                .map(Cow::Borrowed)
                .ok_or_else(|| io::ErrorKind::UnexpectedEof.into()),
            _ => read_vec(self, offset, len).map(Cow::Owned),
        }
    }

    /// Asks for a mapped file's `range` in one request, where touching it would take one a page.
    pub(super) fn fetch(&self, range: Range<u64>) {
        if let Self::Memory(bytes) = self {
            bytes.fetch(range);
        }
    }
}

impl Source for Storage {
    fn size(&self) -> io::Result<u64> {
        match self {
            Self::Memory(bytes) => Ok(bytes.len() as u64),
            Self::Source(source) => source.size(),
            Self::Slow(staging) => staging.size(),
        }
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        match self {
            Self::Memory(_) => buffer.copy_from_slice(&self.bytes(offset, buffer.len())?),
            Self::Source(source) => source.read_exact_at(buffer, offset)?,
            Self::Slow(staging) => staging.read_exact_at(buffer, offset)?,
        }
        Ok(())
    }
}

/// What a store was opened from, and is opened from again when it is refreshed.
#[derive(Clone)]
pub(crate) enum Origin {
    Path { path: PathBuf, mapped: bool },
    Url { url: String, options: RemoteOptions },
    Memory(Bytes),
    Source(Arc<dyn Source>),
}

impl Origin {
    /// The file or the object that `path` names.
    pub(crate) fn at(path: &Path, mapped: bool, options: &RemoteOptions) -> io::Result<Self> {
        Ok(match as_url(path) {
            Some(url) => Self::Url {
                url: url.to_owned(),
                options: options.clone(),
            },
            None => Self::Path {
                path: std::path::absolute(path)?,
                mapped,
            },
        })
    }
}
