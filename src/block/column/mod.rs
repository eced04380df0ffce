//! Columns: a block's keys, transformed into a stream, and readable at any position.
//!
//! A sequence block is one column. A block of lists is a few: see `lists`.

mod fit;
mod read;
mod reader;
mod search;
mod transform;
mod write;

pub(super) use read::Column;
pub(super) use reader::Reader;
pub(super) use search::Totals;
pub(super) use write::encode;

/// What the numbers given to a column are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Content {
    /// Keys, which the column may store as their differences.
    Keys,
    /// Amounts, such as lengths or gaps. Reads give their running totals, which start from 0.
    Amounts,
}
