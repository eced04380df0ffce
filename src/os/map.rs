//! A memory map of a file that other programs may shorten or overwrite.
#![allow(unsafe_code)]

use std::fs::File;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::sync::atomic::fence;
use std::{io, ptr, slice};

use rustix::mm::{Advice, MapFlags, ProtFlags, madvise, mmap, munmap};

pub(crate) use super::bus_error::reinstall_handler;
use super::bus_error::{Guard, LEN_UNIT};

/// In a smaller file, the pages that the system reads around a touched one are soon all of it.
const LARGE_FILE_BYTES: usize = 8 << 20;
/// Linux cuts each request down to its read-ahead window, which is this long by default.
const FETCH_BYTES: usize = 128 << 10;
/// Where in its page the canary is. At 0, the first page of a file would have it by itself.
const CANARY_OFFSET: usize = 8;

/// Addresses that are unmapped when this is dropped.
struct Addresses(*mut u8, usize);

impl Drop for Addresses {
    fn drop(&mut self) {
        // SAFETY: they came from `mmap`, and all that borrowed them is gone.
        let _ = unsafe { munmap(self.0.cast(), self.1) };
    }
}

/// A read-only map whose reads never end the process. What was read counts only if the map
/// [is sound](Self::is_sound) afterwards. It keeps no file open.
///
/// After the file's pages comes the *canary*: a private copy of one page, with a word changed. Linux
/// drops such a copy when the file is cut before it. So the canary shows a truncation even once
/// the same bytes have been written again.
pub(crate) struct Map {
    /// Dropped before the addresses, which another map may then get.
    guard: Guard,
    addresses: Addresses,
    /// How many bytes show the file.
    len: usize,
    canary: u64,
    is_large: bool,
}

// SAFETY: the memory belongs to no thread, and nothing writes to it once `new` has returned.
unsafe impl Send for Map {}
// SAFETY: as above.
unsafe impl Sync for Map {}

impl Map {
    /// Maps `file` up to at least a whole page past `size`. It must keep its first `kept` bytes, which
    /// are at least 8. Either of this map and a `twin` breaks with the other.
    pub(crate) fn new(file: &File, size: u64, kept: u64, twin: Option<&Self>) -> io::Result<Self> {
        let size = isize::try_from(size).map_err(io::Error::other)? as usize;
        let len = size.next_multiple_of(LEN_UNIT) + LEN_UNIT;
        let (all, page) = (len + LEN_UNIT, rustix::param::page_size());
        let (read, write) = (ProtFlags::READ, ProtFlags::WRITE);
        // SAFETY: the system picks addresses that are free.
        let start = unsafe { mmap(ptr::null_mut(), all, read, MapFlags::SHARED, file, 0)? };
        let addresses = Addresses(start.cast(), all);
        let last_kept_page = (kept - 1) / page as u64 * page as u64;
        // SAFETY: the private pages replace the last of our own, which nothing has borrowed. The
        // system writes the canary, so a page that is gone gives an error here, and no signal.
        unsafe {
            let (at, flags) = (start.byte_add(len), MapFlags::PRIVATE | MapFlags::FIXED);
            mmap(at, LEN_UNIT, read | write, flags, file, last_kept_page)?;
            let canary = at.byte_add(CANARY_OFFSET).cast::<[MaybeUninit<u8>; 8]>();
            rustix::io::pread(file, &mut *canary, 0)?;
        }
        let mut first_word = [0; 8];
        file.read_exact_at(&mut first_word, 0)?;
        let is_broken = twin.map_or_else(Arc::default, |twin| twin.guard.is_broken.clone());
        Ok(Self {
            // SAFETY: `addresses` is dropped after the guard, and any bytes will do for a reader.
            guard: unsafe { Guard::new(start.addr()..start.addr() + all, is_broken)? },
            // SAFETY: the advice changes only how pages are fetched.
            is_large: size >= LARGE_FILE_BYTES
                && unsafe { madvise(start, len, Advice::Random) }.is_ok(),
            addresses,
            len,
            canary: u64::from_ne_bytes(first_word),
        })
    }

    /// The file's bytes. Touching a page past the file's end breaks the map.
    #[inline(always)]
    pub(crate) fn bytes(&self) -> &[u8] {
        // SAFETY: the addresses stay mapped and readable. Rust also asks that the bytes do not change,
        // which no map of a file can promise. Our own writers change only the header's slots, which
        // are read with `word`. For other programs' changes, no `unsafe` code relies on what these
        // bytes are, and callers discard all that they read from a file that has changed.
        unsafe { slice::from_raw_parts(self.addresses.0, self.len) }
    }

    /// The eight bytes at `offset` as they are now.
    #[inline(always)]
    pub(crate) fn word(&self, offset: usize) -> u64 {
        #[repr(C, packed)]
        struct Unaligned(u64);

        // The first comparison implies the second. It lets the compiler drop the check of a constant offset.
        assert!(offset <= LEN_UNIT || offset <= self.len + CANARY_OFFSET);
        // SAFETY: the word lies within the addresses, which go on for a page after `len`.
        unsafe { (self.addresses.0.add(offset).cast::<Unaligned>()).read_volatile() }.0
    }

    /// Whether no page has been lost. Words that are read after this call are no older than all
    /// that was read before it.
    #[inline(always)]
    pub(crate) fn is_sound(&self) -> bool {
        fence(Acquire);
        self.word(self.len + CANARY_OFFSET) == self.canary && !self.guard.is_broken.load(Relaxed)
    }

    /// Makes it unsound for good, even if the file gets its bytes back.
    pub(crate) fn set_broken(&self) {
        self.guard.is_broken.store(true, Relaxed);
    }

    /// Has the system start to read `range` from the disk, if the file is too large to be read whole.
    pub(crate) fn fetch(&self, range: Range<u64>) {
        if !self.is_large {
            return;
        }
        let page = rustix::param::page_size() as u64;
        let end = range.end.min(self.len as u64);
        for start in (range.start / page * page..end).step_by(FETCH_BYTES) {
            let len = FETCH_BYTES.min((end - start) as usize);
            // SAFETY: the range is ours, and the advice changes no byte. If it is refused, the pages
            // still come when they are touched.
            let _ = unsafe {
                let start = self.addresses.0.add(start as usize);
                madvise(start.cast(), len, Advice::WillNeed)
            };
        }
    }
}
