//! What the index knows of one block.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::link::Counts;
use crate::block::Shape;
use crate::file::extent::Extent;

/// A block or a model, and whether its bytes in memory have passed their checksum.
#[derive(Debug)]
pub(crate) struct Region {
    pub(crate) extent: Extent,
    pub(crate) checked: AtomicBool,
}

impl From<Extent> for Region {
    fn from(extent: Extent) -> Self {
        let checked = AtomicBool::new(false);
        Self { extent, checked }
    }
}

/// Where a block is, and which part of its entry it holds.
///
/// Reading its leaf has checked that the block holds a value or starts a list, that `shape` is within
/// the limits, and that every value belongs to a list if the entry has lists.
#[derive(Debug)]
pub(crate) struct BlockRecord {
    pub(crate) number: u64,
    pub(crate) first_value: u64,
    /// The id of the first list that starts here or later.
    pub(crate) first_list: u64,
    pub(crate) shape: Shape,
    /// The first of the keys that continue a list from the block before; 0 if there are none.
    pub(crate) carried_key: u64,
    pub(crate) block: Region,
    pub(crate) model: Option<Arc<Region>>,
}

impl BlockRecord {
    #[inline]
    pub(crate) fn extent(&self) -> Extent {
        self.block.extent
    }

    #[inline]
    pub(crate) fn model_extent(&self) -> Option<Extent> {
        self.model.as_ref().map(|model| model.extent)
    }

    /// The positions of its values in the entry.
    #[inline]
    pub(crate) fn values(&self) -> Range<u64> {
        self.first_value..self.first_value + u64::from(self.shape.values)
    }

    /// The ids of the lists that start in it.
    #[inline]
    pub(crate) fn lists(&self) -> Range<u64> {
        self.first_list..self.first_list + u64::from(self.shape.lists)
    }

    /// All of the entry that comes before it.
    pub(crate) fn before(&self) -> Counts {
        Counts {
            blocks: self.number,
            values: self.first_value,
            lists: self.first_list,
        }
    }
}
