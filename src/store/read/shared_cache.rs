//! The cache as its users see it, and one store's part in it.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::cache::{Cache, Pin};
use super::items::Item;

/// Memory for index pages, decoding tables and copied blocks, under one limit for any number of stores.
///
/// Give it to [`StoreOptions::cache`](crate::StoreOptions::cache). Clones are handles to the same cache. What a dropped
/// store leaves in it stays until the room is needed.
#[derive(Clone)]
pub struct SharedCache(Arc<Cache<Item>>);

// A read that panics leaves only whole items behind.
impl UnwindSafe for SharedCache {}
impl RefUnwindSafe for SharedCache {}

/// What a cache has done in this process, from [`SharedCache::stats`].
///
/// Each step of a read counts once: finding a block in the index, or reading from it. What counts
/// as a step may change between releases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheStats {
    /// The steps that found all they needed, in the cache or in a mapped file.
    pub hits: u64,
    /// The steps that had to fetch or to open something.
    pub misses: u64,
    /// The memory that is in use now.
    pub bytes: usize,
}

impl SharedCache {
    /// A cache whose limit is as [`StoreOptions::cache_bytes`](crate::StoreOptions::cache_bytes) describes.
    pub fn new(bytes: usize) -> Self {
        Self(Arc::new(Cache::new(bytes)))
    }

    /// Its counts so far.
    pub fn stats(&self) -> CacheStats {
        let ([hits, misses], bytes) = (self.0.hits_and_misses(), self.0.used());
        CacheStats {
            hits,
            misses,
            bytes,
        }
    }
}

impl fmt::Debug for SharedCache {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("SharedCache"))
            .field("limit", &self.0.limit())
            .field("stats", &self.stats())
            .finish()
    }
}

/// The items of one file in a cache.
#[derive(Clone)]
pub(crate) struct FileCache {
    pub(crate) shared: SharedCache,
    file: u64,
}

impl FileCache {
    /// It starts empty.
    pub(crate) fn new(shared: SharedCache) -> Self {
        static FILES: AtomicU64 = AtomicU64::new(0);
        let file = FILES.fetch_add(1, Relaxed);
        Self { shared, file }
    }

    pub(super) fn limit(&self) -> usize {
        self.shared.0.limit()
    }

    #[inline(always)]
    pub(super) fn pin(&self) -> Pin<'_, Item> {
        self.shared.0.pin(self.file)
    }
}
