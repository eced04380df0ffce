//! The blocks that short commits added to an entry, which no page in the file lists yet.

use std::sync::Arc;

use super::leaf_builder::LeafBuilder;
use super::link::{Counts, MAX_PAGE_ITEMS, PageLink, PlacedLink};
use super::record::BlockRecord;
use crate::file::extent::Extent;

/// A tail leaves room in a leaf for the next block.
pub(in crate::file) const MAX_TAIL_BLOCKS: usize = MAX_PAGE_ITEMS - 1;

/// A leaf that is only in memory. It follows the entry's root, and is read like any other.
///
/// Its link has a length of 0. The link's checksum is that of the leaf's bytes as they would be
/// written, so that a cache can tell one state of the tail from the next.
#[derive(Clone)]
pub(crate) struct TailLeaf {
    pub(in crate::file) place: PlacedLink,
    /// Empty if the records are lost, or if this stands for a page in the file.
    pub(in crate::file) records: Arc<[BlockRecord]>,
}

impl TailLeaf {
    /// The leaf for `records`, at least one, which follow all that `before` counts and lie after `floor`.
    pub(in crate::file) fn new(
        before: Counts,
        floor: u64,
        zero_key: u64,
        records: Vec<BlockRecord>,
    ) -> Self {
        let leaf = LeafBuilder::from_iter(records);
        let extent = Extent {
            offset: leaf.records().last().map_or(0, |last| last.extent.end()),
            len: 0,
            crc: crc32fast::hash(&leaf.write(zero_key)),
        };
        Self {
            place: place(before, floor, extent, leaf.counts(), leaf.continues()),
            records: leaf.into_records().into(),
        }
    }

    /// Stands for blocks near `offset` whose records are lost. They may have carried on a list.
    pub(in crate::file) fn lost(before: Counts, counts: Counts, offset: u64) -> Self {
        Self::stored(&place(
            before,
            offset,
            Extent::of(&[], offset),
            counts,
            true,
        ))
    }

    /// Stands for a page of the file, in an index that a recovery has pieced together.
    pub(in crate::file) fn stored(&place: &PlacedLink) -> Self {
        let records = Arc::default();
        Self { place, records }
    }

    pub(in crate::file) fn is_stored(&self) -> bool {
        self.place.link.extent.len > 0
    }
}

fn place(
    before: Counts,
    floor: u64,
    extent: Extent,
    counts: Counts,
    continues: bool,
) -> PlacedLink {
    PlacedLink {
        link: PageLink {
            extent,
            counts,
            continues: continues && before.lists > 0,
            height: 0,
            has_columns: true,
        },
        before,
        floor,
    }
}
