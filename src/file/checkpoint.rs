//! Checkpoints: every few megabytes of a long commit, a list of the blocks that it has written so far.
//!
//! Only a recovery reads them. They let it save most of a commit whose own index and catalog are lost.

use std::collections::BTreeMap;

use super::appender::Appender;
use super::catalog_part::{CatalogPart, Extras, MAX_PART_BYTES, PartHeader};
use super::extent::Extent;
use super::header::HEADER_BYTES;
use super::index::IndexBuilder;
use super::info::{EntryInfo, Records};
use super::slot::checkpoint_trailer;
use super::source::Source;
use super::wire::{Fields, put_varint};
use crate::Result;
use crate::fault::Fault;

/// The least distance from one checkpoint to the next.
const INTERVAL_BYTES: u64 = 4 << 20;
/// Where many entries grow at once, the distance is this many times the last checkpoint's size.
const INTERVAL_SIZES: u64 = 64;

pub(super) fn is_checkpoint_due(appender: &Appender) -> bool {
    let last = &appender.last_checkpoint;
    appender.end() - last.end >= INTERVAL_BYTES.max(INTERVAL_SIZES * (last.end - last.start))
}

/// Whether a checkpoint ahead of its time keeps those of this commit within their share of it.
pub(super) fn can_afford_checkpoint(appender: &Appender) -> bool {
    let last = &appender.last_checkpoint;
    let with_another = appender.checkpoint_bytes + (last.end - last.start);
    INTERVAL_SIZES * with_another <= appender.end() - appender.committed_end()
}

/// `open` are the entries that may get more blocks in this commit, and `finished` those that it has written whole.
pub(super) fn append_checkpoint<'a, 'b: 'a>(
    appender: &mut Appender,
    open: impl Iterator<Item = &'b mut IndexBuilder>,
    finished: impl Iterator<Item = &'a EntryInfo>,
    extras: Extras,
) -> Result<()> {
    let start = appender.end();
    let mut records = BTreeMap::from_iter(finished.map(|entry| (entry.name(), Some(entry))));
    // Which other entries are open by now depends on how far the encoders lag, and must not show.
    // An edit changes an entry's earlier lists, so a recovery must not take it without its companions'.
    for index in open.filter(|index| index.has_grown() && index.entry.edits.uncommitted.is_none()) {
        let entry = index.checkpoint(appender)?;
        records.insert(entry.name(), Some(entry));
    }
    let (mut bytes, mut header) = (Vec::new(), PartHeader::default());
    header.extras = Extras {
        checkpoint_bytes: 0,
        ..extras
    };
    put_varint(&mut bytes, appender.committed_end());
    bytes.extend(header.part_with(records.iter().map(|(&name, &entry)| (name, entry)))?);
    let extent = appender.append(&bytes)?;
    appender.append(&checkpoint_trailer(extent))?;
    appender.last_checkpoint = start..appender.end();
    appender.checkpoint_bytes += appender.end() - start;
    Ok(())
}

pub(super) struct Checkpoint {
    /// Where the commit before its own ends.
    pub(super) commit_start: u64,
    pub(super) records: Records,
    pub(super) extras: Extras,
}

impl Checkpoint {
    pub(super) fn read(source: &dyn Source, extent: Extent) -> Result<Self> {
        let is_plausible = extent.len <= MAX_PART_BYTES && extent.offset >= HEADER_BYTES;
        let bytes = is_plausible.then(|| extent.read(source)).transpose()?;
        let mismatch = "a checkpoint fails its checksum";
        extent.parse_checked(bytes.flatten().as_deref(), mismatch, Self::parse)
    }

    fn parse(mut fields: Fields, offset: u64) -> Result<Self, Fault> {
        let commit_start = fields.varint()?;
        super::ensure(
            commit_start <= offset,
            "a checkpoint lies before its commit",
        )?;
        let (records, PartHeader { extras, .. }) = CatalogPart::parse(fields, offset)?;
        Ok(Self {
            commit_start,
            records,
            extras,
        })
    }
}
