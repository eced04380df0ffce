//! Rewriting a store as if it had been written in one commit.

use std::path::Path;

use super::Progress;
use super::inspect::Gap;
use super::rewrite::rewrite;
use crate::{Result, Store, StoreOptions, Writer, WriterOptions};

/// Decodes the store at `path`, encodes it anew in one commit, and replaces the file atomically.
///
/// This joins the short blocks of small commits and frees the space of removed entries. It holds the
/// writer's lock throughout, and needs room for the new file beside the old one. Readers keep their
/// snapshots. Each entry keeps its preset and block length, unless [`WriterOptions`] say otherwise.
///
/// # Errors
///
/// Those of [`Writer::open`], and [`Damaged`](crate::Error::Damaged) if any block is. The store is
/// then as it was.
pub fn compact(path: impl AsRef<Path>, options: &WriterOptions) -> Result<()> {
    compact_with(path, options, |_| {})
}

/// As [`compact`], calling `progress` with the number of values done so far.
pub fn compact_with(
    path: impl AsRef<Path>,
    options: &WriterOptions,
    progress: impl FnMut(u64),
) -> Result<()> {
    // The lock comes first, so that no commit can follow the snapshot.
    let writer = options.clone().overwrite(true).create(&path)?;
    let store = StoreOptions::new().mapped(false).open(&path)?;
    compact_into(&store, writer, progress)
}

pub(crate) fn compact_into(
    store: &Store,
    mut writer: Writer,
    progress: impl FnMut(u64),
) -> Result<()> {
    let mut progress = Progress::new(progress);
    for entry in store.snapshot.entries() {
        rewrite(entry, &[], &mut writer, &mut progress, Gap::refuse)?;
    }
    writer.commit()
}
