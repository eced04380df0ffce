//! The layouts of lists in a block.
//!
//! A block holds *pieces*: the end of a list from the block before, if one is carried, and then
//! the lists that start in it, of which the last may go on in the next block.

mod columnar;
mod matcher;
mod prices;
mod script;
mod scripted;
mod stretch;
mod write;

pub(super) use columnar::Columnar;
pub(super) use scripted::Scripted;
pub(crate) use write::encode_lists;

use super::Fault;

/// Names one piece of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Piece {
    /// The values that continue a list from the block before.
    Carried,
    /// The list with this number among those that start in the block.
    List(u32),
}

/// A piece that has been found in its block.
#[derive(Clone, Debug)]
pub(crate) enum Located {
    Columnar(columnar::Place),
    Scripted { list: u32, len: usize },
}

impl Located {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Columnar(place) => place.len(),
            Self::Scripted { len, .. } => *len,
        }
    }

    /// Whether reading any part of it costs as much as reading all.
    #[inline]
    pub(crate) fn is_read_whole(&self) -> bool {
        matches!(self, Self::Scripted { .. })
    }
}

const WRONG_LENGTHS: Fault = Fault::Damaged("the lengths of a block's lists do not fit its values");
