//! Going through all of an entry's index in order, without a cache.

use std::collections::VecDeque;
use std::ops::Range;

use super::entry::Entry;
use super::index::{BlockPlace, BlockRecord, Counts, Leaf, Page, PlacedLink};
use super::prefetch::Prefetched;
use super::read_ahead::{Needs, ReadAhead};
use crate::{Damage, Error, Result};

/// So many pages are read together from a slow source.
const PREFETCHED_PAGES: usize = 32;
/// A scan keeps at most so many steps that it has only looked ahead to.
const MAX_STEPS_AHEAD: usize = 1 << 16;

/// All that the index knows of a block.
pub(crate) struct IndexedBlock {
    pub(crate) place: BlockPlace,
    pub(crate) record: BlockRecord,
}

/// What a walk over an entry's whole index meets.
pub(crate) enum Step {
    Block(IndexedBlock),
    /// A page of so many bytes was read; a tail has none. What it lists comes next.
    Page(u32),
    /// A page is unreadable, and with it all the blocks under it.
    LostPage {
        damage: Box<Damage>,
        before: Counts,
        lost: Counts,
        /// Whether the first lost block carries on a list from the block before.
        continues: bool,
    },
}

impl Step {
    /// The block, or the error for a lost page; `None` for any other page.
    pub(crate) fn into_block(step: Result<Self>) -> Option<Result<IndexedBlock>> {
        match step {
            Ok(Self::Block(block)) => Some(Ok(block)),
            Ok(Self::Page(_)) => None,
            Ok(Self::LostPage { damage, .. }) => Some(Err(Error::Damaged(damage))),
            Err(error) => Some(Err(error)),
        }
    }
}

impl Entry {
    /// Reads the whole index in order, going on past damaged pages and keeping few in memory.
    pub(crate) fn walk(&self) -> impl Iterator<Item = Result<Step>> {
        Walk {
            entry: self,
            pages: self.info().top_pages().rev().collect(),
            leaf: None,
            prefetched: Prefetched::default(),
            prefetched_from: usize::MAX,
        }
    }

    /// Every block in order, with an error for each damaged page.
    pub(crate) fn blocks(&self) -> impl Iterator<Item = Result<IndexedBlock>> {
        self.walk().filter_map(Step::into_block)
    }

    /// As [`walk`](Self::walk), for a caller that reads each block as it comes. Those are asked for ahead.
    pub(crate) fn scan(&self) -> impl Iterator<Item = Result<Step>> {
        let (mut walk, mut ahead) = (self.walk(), ReadAhead::new());
        let mut queue = VecDeque::<Result<Step>>::new();
        std::iter::from_fn(move || {
            let (step, is_planned) = match queue.pop_front() {
                Some(step) => (step, true),
                None => (walk.next()?, false),
            };
            let Ok(Step::Block(block)) = &step else {
                return Some(step);
            };
            let (number, extent) = (block.place.number, block.record.extent);
            self.read_ahead(number, extent.offset, extent.len);
            if let Some(prefetcher) = self.prefetcher() {
                let later = std::iter::from_fn(|| {
                    while queue.len() < MAX_STEPS_AHEAD && queue.back().is_none_or(Result::is_ok) {
                        if let Ok(Step::Block(block)) = queue.push_back_mut(walk.next()?) {
                            return Some(block.needs());
                        }
                    }
                    None
                });
                let own = (!is_planned).then(|| block.needs());
                ahead.reach(prefetcher, number, own.into_iter().chain(later));
            }
            Some(step)
        })
    }
}

impl IndexedBlock {
    fn needs(&self) -> Needs {
        Needs {
            number: self.place.number,
            models: self.record.models.clone(),
            block: Some(self.record.extent),
        }
    }
}

struct Walk<'a> {
    entry: &'a Entry,
    /// The pages that are still to be read, the next one last.
    pages: Vec<PlacedLink>,
    /// With its items that are still to come.
    leaf: Option<(Leaf, Range<usize>)>,
    /// Holds the pages from index `prefetched_from` on.
    prefetched: Prefetched,
    prefetched_from: usize,
}

impl Walk<'_> {
    fn stage_next_pages(&mut self) {
        if let Some(prefetcher) = self.entry.prefetcher()
            && self.pages.len() <= self.prefetched_from
        {
            self.prefetched_from = self.pages.len().saturating_sub(PREFETCHED_PAGES);
            let mut plan = prefetcher.plan();
            self.prefetched = Prefetched::default();
            (self.pages[self.prefetched_from..].iter().rev())
                .for_each(|page| plan.add(page.link.extent));
            // If this fails, each page is asked for alone, and gives its own error.
            self.prefetched = plan.fetch().unwrap_or_default();
        }
    }
}

impl Iterator for Walk<'_> {
    type Item = Result<Step>;

    fn next(&mut self) -> Option<Result<Step>> {
        if let Some((leaf, items)) = &mut self.leaf
            && let Some(item) = items.next()
        {
            let leaf = leaf.view(&[]);
            let (place, record) = (leaf.place(item), leaf.record(item));
            return Some(Ok(Step::Block(IndexedBlock { place, record })));
        }
        self.stage_next_pages();
        let place = self.pages.pop()?;
        match Page::read(&place, &self.entry.storage, self.entry.info()) {
            Ok(Page::Leaf(leaf)) => {
                let items = 0..leaf.view(&[]).len();
                self.leaf = Some((leaf, items));
            }
            Ok(Page::Branch(branch)) => {
                self.pages.extend(branch.children().iter().rev());
                self.prefetched_from = usize::MAX;
            }
            Err(Error::Damaged(damage)) => {
                return Some(Ok(Step::LostPage {
                    damage,
                    before: place.before,
                    lost: place.link.counts,
                    continues: place.link.continues,
                }));
            }
            Err(error) => return Some(Err(error)),
        }
        Some(Ok(Step::Page(place.link.extent.len)))
    }
}
