//! Opening a store for reading.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use super::read::{FileCache, SharedCache};
use crate::file::{Bytes, CommitId, EntryInfo, Origin, Snapshot, Source};
use crate::{Location, Loss, Result};

const DEFAULT_CACHE_BYTES: usize = 64 << 20;

/// How to open a [`Store`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StoreOptions {
    cache_bytes: usize,
    cache: Option<SharedCache>,
    mapped: bool,
    placeholders: bool,
    commit: Option<CommitId>,
}

impl Default for StoreOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl StoreOptions {
    /// The defaults: a mapped file and a cache of 64 MiB.
    pub fn new() -> Self {
        Self {
            cache_bytes: DEFAULT_CACHE_BYTES,
            cache: None,
            mapped: true,
            placeholders: false,
            commit: None,
        }
    }

    /// Limits the memory for index pages, decoding tables and copied blocks, which all clones of the
    /// store share. The least limit is 256 KiB. Scans, and models whose tables would take over a
    /// quarter of the limit (a 32nd, of one below 1 MiB), share 8 MiB more, so that they push nothing out of it. While reads on
    /// other threads still hold what was dropped, each of the two may be exceeded by 4 MiB.
    #[must_use]
    pub fn cache_bytes(mut self, bytes: usize) -> Self {
        self.cache_bytes = bytes;
        self
    }

    /// Uses `cache` in place of one that the store has to itself, so that many stores keep to one limit.
    #[must_use]
    pub fn cache(mut self, cache: &SharedCache) -> Self {
        self.cache = Some(cache.clone());
        self
    }

    /// Opens this commit in place of the last one. A file holds all its commits until it is replaced, as by
    /// [`compact`](crate::compact). If it lacks this one, opening fails with [`NoSuchCommit`](crate::Error::NoSuchCommit).
    #[must_use]
    pub fn commit_id(mut self, id: CommitId) -> Self {
        self.commit = Some(id);
        self
    }

    /// Whether to map the file, which is done only on Linux. Without a map the file stays open, and each
    /// block that is not in the cache is copied from it and checked again. That is slower in a large
    /// store, but needs no signal handler.
    #[must_use]
    pub fn mapped(mut self, mapped: bool) -> Self {
        self.mapped = mapped;
        self
    }

    /// Whether to read placeholders for what [`recover`](crate::recover) could not save, in place of
    /// failing with [`Lost`](crate::Error::Lost). A lost value is 0, and a lost list is empty. A list
    /// that has only lost its end has its start, and one that has lost edits is as it was before all of them.
    #[must_use]
    pub fn placeholders(mut self, placeholders: bool) -> Self {
        self.placeholders = placeholders;
        self
    }

    /// As [`Store::open`], with these options.
    pub fn open(&self, location: impl Into<Location>) -> Result<Store> {
        self.open_origin(Origin::at(location.into(), self.mapped)?)
    }

    /// As [`Store::from_bytes`], with these options.
    pub fn from_bytes(&self, bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Store> {
        self.open_origin(Origin::Memory(Bytes::resident(bytes)))
    }

    /// As [`Store::from_source`], with these options.
    pub fn from_source(&self, source: impl Source) -> Result<Store> {
        self.open_origin(Origin::Source(Arc::new(source)))
    }

    fn open_origin(&self, origin: Origin) -> Result<Store> {
        let snapshot = Snapshot::open(&origin, self.commit)?;
        let cache = self
            .cache
            .clone()
            .unwrap_or_else(|| SharedCache::new(self.cache_bytes));
        Ok(Store {
            origin,
            snapshot: Arc::new(snapshot),
            cache: FileCache::new(cache),
            placeholders: self.placeholders,
        })
    }
}

/// Puts the handler of `SIGBUS` that mapped stores need back in front, if another has taken its place.
///
/// The handler turns a fault in a store's map into an error, and passes any other signal to the handler
/// that it displaced. It is put in front whenever a store is mapped or a read misses the cache. Call this
/// if your program replaces it later with one that does not pass signals on. It costs one system call.
pub fn reinstall_sigbus_handler() {
    crate::os::reinstall_handler();
}

/// A snapshot of a store's last commit, for reading.
///
/// It takes no lock, and stays as it is whatever writers do, until it is [refreshed](Self::refresh).
/// Clones are cheap and share one cache, and any number of threads may read at once. A forked child
/// may go on reading, with an empty cache of its own.
#[derive(Clone)]
pub struct Store {
    pub(super) origin: Origin,
    pub(crate) snapshot: Arc<Snapshot>,
    pub(super) cache: FileCache,
    pub(super) placeholders: bool,
}

impl Store {
    /// Opens the store at a path or another `location`. This reads the header and the list of entries, and nothing that
    /// grows with the data.
    ///
    /// If another program overwrites or shortens the file, or a mapped page cannot be read, reads fail with
    /// an [`Io`](crate::Error::Io) error of the kind `StaleNetworkFileHandle` until the store is
    /// [refreshed](Self::refresh). For that, mapping a file [installs a handler](reinstall_sigbus_handler) of `SIGBUS`.
    ///
    /// # Errors
    ///
    /// [`Io`](crate::Error::Io), [`NotAStore`](crate::Error::NotAStore),
    /// [`Newer`](crate::Error::Newer), and [`Damaged`](crate::Error::Damaged) if the file is cut
    /// short or its last commit cannot be read. It never falls back to an earlier commit.
    pub fn open(location: impl Into<Location>) -> Result<Self> {
        StoreOptions::new().open(location)
    }

    /// Opens a store that is in memory, without copying it. Costs and errors are those of
    /// [`open`](Self::open).
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        StoreOptions::new().from_bytes(bytes)
    }

    /// Opens a store that is read through `source`. Costs and errors are those of
    /// [`open`](Self::open).
    pub fn from_source(source: impl Source) -> Result<Self> {
        StoreOptions::new().from_source(source)
    }

    /// Moves on to the commit that the location or source holds now, and returns whether that is another
    /// one. Clones, sequences and lists made earlier keep their snapshot. What is cached still
    /// serves, unless the file was replaced.
    ///
    /// Costs and errors are those of [`open`](Self::open). After an error the store is as it was.
    pub fn refresh(&mut self) -> Result<bool> {
        let Some(snapshot) = self.snapshot.newer(&self.origin)? else {
            return Ok(false);
        };
        if !snapshot.continues(&self.snapshot) {
            self.cache = FileCache::new(self.cache.shared.clone());
        }
        let has_changed = snapshot.commit_id() != self.commit_id();
        self.snapshot = Arc::new(snapshot);
        Ok(has_changed)
    }

    /// Names the commit that this snapshot shows, for [`StoreOptions::commit_id`].
    pub fn commit_id(&self) -> CommitId {
        self.snapshot.commit_id()
    }

    /// Reads the keys and values that [`Writer::set_metadata`](crate::Writer::set_metadata) gave this commit.
    ///
    /// # Errors
    ///
    /// [`Io`](crate::Error::Io), and [`Damaged`](crate::Error::Damaged) if the metadata is.
    pub fn metadata(&self) -> Result<BTreeMap<String, String>> {
        Ok(self.snapshot.metadata()?.into_pairs())
    }

    /// Its cache, which other stores may be [given](StoreOptions::cache) too.
    pub fn cache(&self) -> &SharedCache {
        &self.cache.shared
    }

    /// The entries, in the order of their names.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = &EntryInfo> {
        self.snapshot.entries().iter().map(|entry| entry.info())
    }

    /// The entry called `name`, or [`NoSuchEntry`](crate::Error::NoSuchEntry).
    pub fn entry(&self, name: &str) -> Result<&EntryInfo> {
        Ok(self.snapshot.entry(name)?.info())
    }

    /// The [lost ranges](EntryInfo::lost_ranges) of all entries.
    pub fn losses(&self) -> impl Iterator<Item = Loss> {
        self.entries().flat_map(EntryInfo::losses)
    }

    /// Whether it comes from a [recovery](crate::recover) that was not sure to have found the last
    /// commit. Each entry is then as some earlier commit had it, and not all as the same one.
    pub fn may_lack_commits(&self) -> bool {
        self.snapshot.lost_parts().commits
    }

    /// Whether it comes from a [recovery](crate::recover) that could not save the metadata.
    pub fn has_lost_metadata(&self) -> bool {
        self.snapshot.lost_parts().metadata
    }

    /// The size that the file had when this snapshot was taken.
    pub fn file_bytes(&self) -> u64 {
        self.snapshot.file_bytes()
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.entries()).finish()
    }
}
