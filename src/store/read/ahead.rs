//! Asking a slow source early for the blocks that a scan or a batch of reads will need.
//!
//! None of this changes what a read does, and with any other source it does nothing.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use super::blocks::{Blocks, FoundBlock, ReadMode, Reader};
use crate::file::{BlockPlace, Extent, Needs, PlacedLink, Prefetched, Prefetcher, ReadAhead};
use crate::os::Process;
use crate::{Result, Unit};

/// A scan requests the leaves of up to this many blocks together.
const MAX_BLOCKS_OF_LEAVES: u64 = 1 << 13;
/// Looking up every 64th block finds nearly every leaf, since few leaves have fewer blocks.
const LEAF_STEP: usize = 64;
/// A batch is prefetched in rounds. These limit a round's bytes (gaps aside), extents and pages.
const ROUND_BYTES: u64 = 32 << 20;
const ROUND_EXTENTS: usize = 2048;
const ROUND_PAGES: usize = 512;
/// Four times what a usual leaf takes in the cache.
const CACHE_BYTES_A_PAGE: usize = 16 << 10;
/// The most levels of an index that are prefetched. Deeper pages are read when they are needed.
const PREFETCHED_LEVELS: usize = 4;

/// A part of an entry that is about to be read.
#[derive(Clone)]
pub(super) enum Wanted {
    Values(Range<u64>),
    Lists(Range<u64>),
    /// Only the blocks in which these lists start.
    Starts(Range<u64>),
}

impl Wanted {
    /// How to find its first block.
    fn start(&self) -> (Unit, u64) {
        match self {
            Self::Values(positions) => (Unit::Position, positions.start),
            Self::Lists(ids) | Self::Starts(ids) => (Unit::List, ids.start),
        }
    }

    /// Whether the read may continue after the first `values` and `lists` of the entry. Any list may
    /// continue in the next block.
    fn may_go_on_after(&self, values: u64, lists: u64) -> bool {
        match self {
            Self::Values(positions) => values < positions.end,
            Self::Lists(ids) => lists <= ids.end,
            Self::Starts(ids) => lists < ids.end,
        }
    }

    /// Whether the read needs the block at `place`, given that it may continue that far.
    fn has_part_of(&self, place: &BlockPlace) -> bool {
        match self {
            Self::Values(_) => true,
            Self::Lists(ids) => place.first_list < ids.end || place.shape.carried > 0,
            Self::Starts(_) => place.shape.lists > 0,
        }
    }

    fn lies_in(&self, place: &BlockPlace) -> bool {
        let (unit, index) = self.start();
        place.before().of(unit) <= index
            && !self.may_go_on_after(place.values().end, place.lists().end)
            && index < (place.before() + place.shape.into()).of(unit)
    }

    /// What the block that was `found` needs, and the number of the next block if the read may continue there.
    fn needs_of(&self, reader: &Reader, found: &FoundBlock) -> (Needs, Option<u64>) {
        let (place, mut needs) = (found.place, reader.needs(found));
        if !self.has_part_of(&place) {
            (needs.block, needs.models) = (None, Vec::new());
        }
        let goes_on = place.number + 1 < reader.entry.info().block_count()
            && self.may_go_on_after(place.values().end, place.lists().end);
        (needs, goes_on.then_some(place.number + 1))
    }
}

/// Reads `pages` together, and brings them into the cache.
fn load_pages(
    blocks: &Blocks,
    prefetcher: &Arc<Prefetcher>,
    access: ReadMode,
    mut pages: Vec<PlacedLink>,
) -> Result<()> {
    pages.sort_by_key(|page| page.link.extent.offset);
    pages.dedup();
    let mut plan = prefetcher.plan();
    pages.iter().for_each(|page| plan.add(page.link.extent));
    let _prefetched = plan.fetch()?;
    for page in &pages {
        // Ignore damage here. The read that needs the page reports it.
        let _ = blocks.planner(access).load(page);
    }
    Ok(())
}

/// The read-ahead of one scan. A clone starts anew.
#[derive(Default)]
pub(super) struct ScanAhead(Option<Box<ScanState>>);

impl Clone for ScanAhead {
    fn clone(&self) -> Self {
        Self::default()
    }
}

struct ScanState {
    windows: ReadAhead,
    /// The first block that has not been asked for, unless none is left.
    next: Option<u64>,
    /// Whether the look-up of `next` failed. It is tried again once the scan itself reaches that block.
    is_stuck: bool,
    /// When a leaf is missing, the leaves of this many blocks are requested.
    leaf_blocks: u64,
    /// The process that started the scan. A forked child lacks the threads that fetch the windows, and
    /// starts anew.
    process: Process,
}

impl ScanAhead {
    /// Notes that the scan is about to read the `rest`.
    #[inline]
    pub(super) fn reach(&mut self, blocks: &Blocks, rest: Wanted) -> Result<()> {
        self.reach_at(blocks, rest.start(), rest)
    }

    /// The same, for a scan that reads the block `at` first.
    #[inline]
    pub(super) fn reach_at(
        &mut self,
        blocks: &Blocks,
        at: (Unit, u64),
        rest: Wanted,
    ) -> Result<()> {
        match blocks.prefetcher() {
            Some(prefetcher) => self.reach_in(prefetcher, blocks, at, &rest),
            None => Ok(()),
        }
    }

    fn reach_in(
        &mut self,
        prefetcher: &Arc<Prefetcher>,
        blocks: &Blocks,
        (unit, index): (Unit, u64),
        rest: &Wanted,
    ) -> Result<()> {
        let place = blocks.planner(ReadMode::Random).find(unit, index)?.place;
        self.0
            .take_if(|progress| progress.process.in_forked_child());
        if self.0.is_none() && !rest.may_go_on_after(place.values().end, place.lists().end) {
            return Ok(());
        }
        let ScanState {
            windows,
            next,
            is_stuck,
            leaf_blocks,
            ..
        } = &mut **self.0.get_or_insert_with(|| {
            Box::new(ScanState {
                windows: ReadAhead::new(),
                next: Some(0),
                is_stuck: false,
                leaf_blocks: MAX_BLOCKS_OF_LEAVES / 8,
                process: Process::current(),
            })
        });
        let coming = std::iter::from_fn(|| {
            let number = next
                .filter(|&next| !*is_stuck || next <= place.number)?
                .max(place.number);
            *is_stuck = true;
            if blocks
                .planner(ReadMode::Scan)
                .missing_page(Unit::Block, number)
                .is_some()
            {
                load_leaves(blocks, prefetcher, number..number + *leaf_blocks, rest).ok()?;
                *leaf_blocks = MAX_BLOCKS_OF_LEAVES.min(*leaf_blocks * 4);
            }
            let reader = blocks.planner(ReadMode::Scan);
            let needs;
            (needs, *next) = rest.needs_of(&reader, &reader.find(Unit::Block, number).ok()?);
            *is_stuck = false;
            Some(needs)
        });
        windows.reach(prefetcher, place.number, coming);
        Ok(())
    }
}

/// Loads the pages that lead to the blocks with these `numbers`, but no pages beyond what is `wanted`.
fn load_leaves(
    blocks: &Blocks,
    prefetcher: &Arc<Prefetcher>,
    numbers: Range<u64>,
    wanted: &Wanted,
) -> Result<()> {
    for _ in 0..PREFETCHED_LEVELS {
        let missing_at = |number| {
            blocks
                .planner(ReadMode::Scan)
                .missing_page(Unit::Block, number)
        };
        let missing = numbers.clone().step_by(LEAF_STEP).filter_map(missing_at);
        let is_wanted =
            |page: &PlacedLink| wanted.may_go_on_after(page.before.values, page.before.lists);
        let pages = Vec::from_iter(missing.filter(is_wanted));
        if pages.is_empty() {
            break;
        }
        load_pages(blocks, prefetcher, ReadMode::Scan, pages)?;
    }
    Ok(())
}

/// The read-ahead of a batch of reads, which are made in the order of their numbers.
pub(super) struct BatchAhead<'a, F> {
    blocks: &'a Blocks,
    len: usize,
    /// What each read wants.
    wanted: F,
    /// How many reads have had their pages loaded, and how many their blocks prefetched.
    with_pages: usize,
    with_blocks: usize,
    prefetched: Prefetched,
}

impl<'a, F: Fn(usize) -> Wanted> BatchAhead<'a, F> {
    pub(super) fn new(blocks: &'a Blocks, len: usize, wanted: F) -> Self {
        Self {
            blocks,
            len,
            wanted,
            with_pages: 0,
            with_blocks: 0,
            prefetched: Prefetched::default(),
        }
    }

    /// Notes that the read with this number is next.
    #[inline]
    pub(super) fn reach(&mut self, read: usize) {
        if let Some(prefetcher) = self.blocks.prefetcher()
            && read >= self.with_blocks
            && self.prefetch_round(prefetcher, read).is_err()
        {
            // Give up prefetching. If the error concerns a read, that read reports it.
            self.with_blocks = self.len;
        }
    }

    fn prefetch_round(&mut self, prefetcher: &Arc<Prefetcher>, first: usize) -> Result<()> {
        self.prefetched = Prefetched::default();
        if first >= self.with_pages {
            self.load_pages_from(prefetcher, first)?;
        }
        let (mut extents, mut bytes) = (BTreeSet::<Extent>::new(), 0);
        let is_full = |extents: &BTreeSet<Extent>, bytes| {
            bytes >= ROUND_BYTES || extents.len() >= ROUND_EXTENTS
        };
        // Neighbouring reads often share a block, which is then looked up once.
        let mut last: Option<BlockPlace> = None;
        self.with_blocks = first;
        while self.with_blocks < self.with_pages && !is_full(&extents, bytes) {
            let wanted = (self.wanted)(self.with_blocks);
            let mut at = (last.is_none_or(|last| !wanted.lies_in(&last))).then(|| wanted.start());
            while let Some((unit, index)) = at.filter(|_| !is_full(&extents, bytes)) {
                let reader = self.blocks.planner(ReadMode::Random);
                let found = reader.find(unit, index)?;
                let (needs, next) = wanted.needs_of(&reader, &found);
                last = wanted.has_part_of(&found.place).then_some(found.place);
                for extent in needs.models.into_iter().chain(needs.block) {
                    bytes += u64::from(extents.insert(extent)) * u64::from(extent.len);
                }
                at = next.map(|number| (Unit::Block, number));
            }
            self.with_blocks += 1;
        }
        let mut plan = prefetcher.plan();
        extents.into_iter().for_each(|extent| plan.add(extent));
        self.prefetched = plan.fetch()?;
        Ok(())
    }

    /// Goes down the index a level at a time, for as many reads as a round has pages for.
    fn load_pages_from(&mut self, prefetcher: &Arc<Prefetcher>, first: usize) -> Result<()> {
        self.with_pages = self.len;
        for _ in 0..PREFETCHED_LEVELS {
            let (reader, mut pages) = (self.blocks.planner(ReadMode::Random), Vec::new());
            // A round's pages must all stay in the cache until its reads are done.
            let most_pages = (reader.cache_limit() / CACHE_BYTES_A_PAGE).clamp(1, ROUND_PAGES);
            for read in first..self.with_pages {
                if pages.len() == most_pages {
                    self.with_pages = read;
                    break;
                }
                let (unit, index) = (self.wanted)(read).start();
                pages.extend(
                    reader
                        .missing_page(unit, index)
                        .filter(|page| !pages.iter().rev().any(|other| other == page)),
                );
            }
            drop(reader);
            if pages.is_empty() {
                break;
            }
            load_pages(self.blocks, prefetcher, ReadMode::Random, pages)?;
        }
        Ok(())
    }
}
