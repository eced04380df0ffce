//! Where a reader's bytes come from.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::thread::{Builder, Scope};

use crate::Result;
use crate::os::{WritableFile, require_regular_file};

const DEFAULT_GAP_BYTES: u64 = 256 << 10;
/// The most reads that the provided [`Source::read_ranges`] has in flight.
const MAX_READERS: usize = 64;

/// Anything that holds a store's bytes and reads them by position, such as an object store.
///
/// Opening takes a few reads, and a single value one for each index page, model and block that is not in the
/// cache. Scans and batched reads join neighbouring ranges into reads of up to 4 MiB, and have several in flight.
/// Checksums are verified every time. An error reaches the caller as [`Error::Io`](crate::Error::Io), and a later
/// call tries again.
///
/// Several threads may read at once, and some are the store's own. Those finish their reads even if the
/// scan that started them has been dropped, and keep the source alive until then. A source that needs
/// the caller's thread, or a lock that the caller holds, should give 0 as its [`gap_bytes`](Self::gap_bytes). One
/// that panics on those threads is read only on the caller's from then on.
pub trait Source: Send + Sync + 'static {
    /// How many bytes there are now. It is also asked when a checksum fails, so a source that can
    /// tell that its bytes have been replaced may give that error in place of a report of damage.
    fn size(&self) -> io::Result<u64>;

    /// Fills `buffer` with the bytes that start at `offset`, or fails.
    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()>;

    /// Fills each buffer with the bytes that start at its offset, or fails.
    ///
    /// The provided method calls [`read_exact_at`](Self::read_exact_at) on up to 64 threads, as many as it takes to
    /// have no range wait for another.
    fn read_ranges(&self, ranges: &mut [(u64, &mut [u8])]) -> io::Result<()> {
        let readers = Readers {
            source: self,
            waiting: Mutex::new(ranges.iter_mut()),
            failure: OnceLock::new(),
        };
        std::thread::scope(|scope| readers.work(scope, MAX_READERS - 1));
        readers.failure.into_inner().map_or(Ok(()), Err)
    }

    /// How many unwanted bytes are better read than spending another read to pass them: 256 KiB in the
    /// provided method.
    ///
    /// 0 says that a read costs next to nothing, as for a [`File`]. The store then reads only what it
    /// needs, when it needs it, on the caller's thread.
    fn gap_bytes(&self) -> u64 {
        DEFAULT_GAP_BYTES
    }
}

/// The threads of one call of the provided [`Source::read_ranges`].
struct Readers<'a, 'b, S: ?Sized> {
    source: &'a S,
    waiting: Mutex<std::slice::IterMut<'a, (u64, &'b mut [u8])>>,
    failure: OnceLock<io::Error>,
}

impl<S: Source + ?Sized> Readers<'_, '_, S> {
    /// Each thread starts the next only if it finds ranges waiting, so a quick source gets few.
    fn work<'scope>(&'scope self, scope: &'scope Scope<'scope, '_>, mut helpers: usize) {
        while self.failure.get().is_none() {
            let mut waiting = self.waiting.lock().unwrap_or_else(PoisonError::into_inner);
            let Some((offset, buffer)) = waiting.next() else {
                return;
            };
            let wants_help = waiting.len() > 0;
            drop(waiting);
            if let Some(others) = std::mem::take(&mut helpers).checked_sub(1)
                && wants_help
            {
                // If no thread can be started, those that there are do the work.
                let _ = Builder::new().spawn_scoped(scope, move || self.work(scope, others));
            }
            if let Err(error) = self.source.read_exact_at(buffer, *offset) {
                let _ = self.failure.set(error);
            }
        }
    }
}

impl Source for File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn gap_bytes(&self) -> u64 {
        0
    }

    #[cfg(unix)]
    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(self, buffer, offset)
    }

    #[cfg(windows)]
    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        use std::os::windows::fs::FileExt;

        let mut filled = 0;
        while filled < buffer.len() {
            match self.seek_read(&mut buffer[filled..], offset + filled as u64)? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                read => filled += read,
            }
        }
        Ok(())
    }
}

impl Source for WritableFile {
    fn size(&self) -> io::Result<u64> {
        self.as_file().size()
    }

    fn gap_bytes(&self) -> u64 {
        self.as_file().gap_bytes()
    }

    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        self.as_file().read_exact_at(buffer, offset)
    }
}

macro_rules! forward_source {
    ($($pointer:ident),*) => {$(
        impl<S: Source + ?Sized> Source for $pointer<S> {
            fn size(&self) -> io::Result<u64> {
                (**self).size()
            }

            fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
                (**self).read_exact_at(buffer, offset)
            }

            fn read_ranges(&self, ranges: &mut [(u64, &mut [u8])]) -> io::Result<()> {
                (**self).read_ranges(ranges)
            }

            fn gap_bytes(&self) -> u64 {
                (**self).gap_bytes()
            }
        }
    )*};
}

forward_source!(Arc, Box);

#[inline(always)]
pub(super) fn part_of(bytes: &[u8], offset: u64, len: usize) -> Option<&[u8]> {
    bytes.get(usize::try_from(offset).ok()?..)?.get(..len)
}

pub(super) fn read_vec(source: &dyn Source, offset: u64, len: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; len];
    source.read_exact_at(&mut bytes, offset)?;
    Ok(bytes)
}

pub(super) fn open_for_reading(path: &Path) -> Result<File> {
    require_regular_file(path)?;
    Ok(File::open(path)?)
}
