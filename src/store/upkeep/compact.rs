//! Rewriting a store as if it had been written in one commit.

use std::io;

use super::inspect::Gap;
use super::rewrite::{Omissions, copy_metadata, rewrite};
use crate::file::Device;
use crate::os::Draft;
use crate::{Location, Result, Store, WriterOptions};

/// Decodes the store at `location`, encodes it anew in one commit, and replaces the file atomically.
///
/// This joins the short blocks of small commits and frees the space of removed entries. It holds the
/// writer's lock throughout, and needs room for the new file beside the old one. Readers keep their
/// snapshots. Each entry keeps its lost ranges, and its preset and block length, unless [`WriterOptions`] say otherwise.
///
/// # Errors
///
/// The errors of [`Writer::open`](crate::Writer::open), and [`Damaged`](crate::Error::Damaged) if any block is. The store is
/// then as it was, unless the error [says otherwise](crate::Error::may_have_committed).
pub fn compact(location: impl Into<Location>, options: &WriterOptions) -> Result<()> {
    let location = location.into();
    // A missing store gives the system's own error, and no draft.
    location.file()?.metadata()?;
    let mut output = options.clone().overwrite(true).output(location)?;
    // Reading the very file that is locked leaves no room for a commit after the snapshot.
    let original = output.draft().and_then(Draft::begin_rewrite);
    let store = Store::from_source(original.ok_or(io::Error::from(io::ErrorKind::NotFound))?)?;
    compact_into(&store, output, options)
}

pub(crate) fn compact_into(
    store: &Store,
    device: Box<dyn Device>,
    options: &WriterOptions,
) -> Result<()> {
    let (mut writer, mut progress) = (options.create_in(device)?, options.progress.clone());
    copy_metadata(&store.snapshot.metadata()?, &mut writer)?;
    writer.add_lost(store.snapshot.lost_parts());
    for entry in store.snapshot.entries() {
        let whole = &Omissions::default();
        rewrite(entry, None, whole, &mut writer, &mut progress, Gap::refuse)?;
    }
    writer.commit()
}
