//! An entry's block index: a tree of pages that is only ever appended to.
//!
//! Leaves list blocks, and branches list lower pages. The tree lies in the file in post-order: a
//! page comes after all that it leads to, and before all that its next sibling leads to. A reader
//! checks this, so no index can loop or list a page twice.

mod backwards;
mod builder;
mod leaf;
mod leaf_builder;
mod link;
mod page;
mod radix;
mod record;
mod records;
mod tail;

pub(crate) use backwards::blocks_backwards;
pub(crate) use builder::{IndexBuilder, NewBlock};
pub(crate) use leaf::{Leaf, LeafView};
pub(crate) use link::{Counts, MAX_PAGE_ITEMS, PlacedLink};
pub(super) use link::{PageLink, max_blocks_in};
pub(crate) use page::Page;
pub(crate) use record::{BlockPlace, BlockRecord, MAX_LEAF_MODELS};
pub(super) use tail::{MAX_TAIL_BLOCKS, TailLeaf};
