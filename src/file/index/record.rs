//! What the index knows of one block.

use std::ops::Range;

use super::link::Counts;
use crate::block::Shape;
use crate::file::extent::Extent;

/// The most shared models that one leaf names.
pub(crate) const MAX_LEAF_MODELS: usize = 256;

/// Which part of its entry a block holds.
///
/// Reading its leaf has checked that the block holds a value or starts a list, that `shape` is within
/// the limits, and that every value belongs to a list if the entry has lists.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BlockPlace {
    pub(crate) number: u64,
    pub(crate) first_value: u64,
    /// The id of the first list that starts here or later.
    pub(crate) first_list: u64,
    pub(crate) shape: Shape,
}

impl BlockPlace {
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

/// What a leaf stores of a block. None of it depends on the blocks before.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct BlockRecord {
    pub(crate) extent: Extent,
    pub(crate) shape: Shape,
    /// The first of the keys that continue a list from the block before; 0 if there are none.
    pub(crate) carried_key: u64,
    /// How many of its bytes come before its last payload, or 0 if unknown. A reader uses this only
    /// to choose which bytes to prefetch.
    pub(crate) payload_offset: u32,
    /// Its shared models, by model index.
    pub(crate) models: Vec<Extent>,
}

/// A leaf's records, with a column for each field.
#[derive(Debug)]
pub(super) struct Columns<T> {
    pub(super) offset: T,
    pub(super) len: T,
    pub(super) payload_offset: T,
    /// The values and the lists in the leaf's earlier blocks.
    pub(super) values_before: T,
    pub(super) lists_before: T,
    pub(super) carried: T,
    /// The first carried key, less the key of zero.
    pub(super) carried_key: T,
    /// The numbers of a block's models, counted from 1, as the digits of one number.
    pub(super) models: T,
}
