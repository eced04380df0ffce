//! An entry's block index: a tree of pages that is only ever appended to.
//!
//! Leaves list blocks, and branches list lower pages. The tree lies in the file in post-order: a
//! page comes after all that it leads to, and before all that its next sibling leads to. A reader
//! checks this, so no index can loop or list a page twice.

mod builder;
mod leaf;
mod link;
mod page;
mod record;
mod tree;

pub(crate) use builder::IndexBuilder;
pub(crate) use link::Counts;
pub(super) use link::{PageLink, PlacedLink};
pub(super) use page::Page;
pub(crate) use record::BlockRecord;
pub(super) use record::Region;
pub(super) use tree::Tree;

/// The most blocks or links that a page may list.
const MAX_PAGE_ITEMS: usize = 256;
const MAX_PAGE_BYTES: u32 = 1 << 14;
/// A block's record has at least its flags, a length and a checksum.
const MIN_RECORD_BYTES: u64 = 6;

/// The most blocks that so many bytes of a file can index.
pub(super) fn max_blocks_in(bytes: u64) -> u64 {
    bytes / MIN_RECORD_BYTES
}
