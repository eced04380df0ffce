//! The part of an index that has been read, kept for lock-free lookups.

use once_cell::race::OnceBox;

use super::link::{Counts, PlacedLink};
use super::page::Page;
use super::record::BlockRecord;
use crate::file::info::EntryInfo;
use crate::file::source::Storage;
use crate::{Result, Unit};

/// A page and all under it, each read when a lookup first needs it.
pub(crate) struct Tree {
    /// Set without a lock, so that a fork cannot catch it half done.
    loaded: OnceBox<Loaded>,
    place: PlacedLink,
}

struct Loaded {
    /// Where each item starts, counted in each unit, apart from the items so that a search touches
    /// few cache lines.
    first_values: Box<[u64]>,
    first_lists: Box<[u64]>,
    first_blocks: Box<[u64]>,
    items: Items,
}

enum Items {
    Blocks(Box<[BlockRecord]>),
    Trees(Box<[Tree]>),
}

impl Tree {
    pub(crate) fn new(place: PlacedLink) -> Self {
        let loaded = OnceBox::new();
        Self { loaded, place }
    }

    /// The last block that starts at or before `index`, which is below the entry's count of `unit`.
    #[inline(always)]
    pub(crate) fn find(
        &self,
        unit: Unit,
        index: u64,
        storage: &Storage,
        entry: &EntryInfo,
    ) -> Result<&BlockRecord> {
        let mut tree = self;
        loop {
            let page = match tree.loaded.get() {
                Some(page) => page,
                None => tree.load(storage, entry)?,
            };
            let starts = match unit {
                Unit::Position => &page.first_values,
                Unit::List => &page.first_lists,
                Unit::Block => &page.first_blocks,
            };
            let item = starts[1..].partition_point(|&start| start <= index);
            match &page.items {
                Items::Blocks(blocks) => return Ok(&blocks[item]),
                Items::Trees(trees) => tree = &trees[item],
            }
        }
    }

    #[cold]
    fn load(&self, storage: &Storage, entry: &EntryInfo) -> Result<&Loaded> {
        let (starts, items): (Vec<Counts>, _) = match Page::read(&self.place, storage, entry)? {
            Page::Leaf(blocks) => (
                blocks.iter().map(BlockRecord::before).collect(),
                Items::Blocks(blocks.into()),
            ),
            Page::Branch(places) => (
                places.iter().map(|place| place.before).collect(),
                Items::Trees(places.into_iter().map(Self::new).collect()),
            ),
        };
        Ok(self.loaded.get_or_init(|| {
            Box::new(Loaded {
                first_values: starts.iter().map(|start| start.values).collect(),
                first_lists: starts.iter().map(|start| start.lists).collect(),
                first_blocks: starts.iter().map(|start| start.blocks).collect(),
                items,
            })
        }))
    }
}
