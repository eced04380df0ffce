//! An entry's block index: a tree of pages that is only ever appended to.
//!
//! Leaves list blocks, and branches list lower pages. The tree lies in the file in post-order: a
//! page comes after all that it leads to, and before all that its next sibling leads to. A reader
//! checks this, so no index can loop or list a page twice.

mod builder;
mod leaf;
mod link;
mod tree;

pub(crate) use builder::IndexBuilder;
pub(crate) use leaf::BlockRecord;
pub(super) use leaf::{Region, max_blocks_in};
pub(crate) use link::Counts;
pub(super) use link::{Page, PageLink, Place};
pub(super) use tree::Tree;

/// The most blocks or links that a page may list.
const MAX_PAGE_ITEMS: usize = 256;
const MAX_PAGE_BYTES: u32 = 1 << 14;
