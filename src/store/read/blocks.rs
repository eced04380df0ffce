//! The blocks of one entry, and finding them in its index.

use std::cell::Cell;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use once_cell::race::OnceBox;

use super::cache::{CacheKey, Pin, Pool};
use super::items::{CachedPage, Item, OpenBlock};
use super::shared_cache::FileCache;
use crate::error::check_argument;
use crate::file::{BlockPlace, Entry, LeafView, Page, PlacedLink, Prefetcher};
use crate::integer::SIGN;
use crate::{EntryInfo, Error, IntegerType, Result, Unit, Value, ValueType};

/// Only an entry of at most this many blocks gets [`OpenBlock`]s.
const MOST_OPEN_BLOCKS: u64 = 4096;

/// How the caller goes through the entry.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ReadMode {
    Random,
    /// The caller reads whole blocks in order. The disk should read ahead, and the scan must not
    /// evict what random reads need from the cache.
    Scan,
}

impl ReadMode {
    pub(super) fn scan_if(is_long: bool) -> Self {
        if is_long { Self::Scan } else { Self::Random }
    }
}

#[derive(Clone)]
pub(super) struct Blocks(Arc<Shared>);

struct Shared {
    entry: Arc<Entry>,
    cache: FileCache,
    root: Option<PlacedLink>,
    /// Set once the root turns out to list only this page. Later searches start here.
    only_child: OnceBox<PlacedLink>,
    key_detail: u64,
    /// The bits in which a stored key differs from that of the same value in the reader's type.
    flipped: u64,
    refuses_losses: bool,
}

impl Blocks {
    /// `read_as` is the entry's type, or one of 64 bits that holds all its values.
    pub(super) fn new(
        entry: Arc<Entry>,
        cache: FileCache,
        placeholders: bool,
        read_as: IntegerType,
    ) -> Self {
        Self(Arc::new(Shared {
            flipped: entry.info().integer_type().key_of_zero() ^ read_as.key_of_zero(),
            root: entry.info().index_root(),
            only_child: OnceBox::new(),
            key_detail: CacheKey::entry_detail(entry.info()),
            refuses_losses: !placeholders && !entry.info().lost_ranges().is_empty(),
            cache,
            entry,
        }))
    }

    #[inline]
    pub(super) fn info(&self) -> &EntryInfo {
        self.0.entry.info()
    }

    pub(super) fn entry(&self) -> &Entry {
        &self.0.entry
    }

    /// The parts of `wanted` that reads may have.
    pub(super) fn readable(&self, wanted: Range<u64>) -> Vec<Range<u64>> {
        match self.0.refuses_losses {
            true => self.info().lost.saved_in(wanted).collect(),
            false => vec![wanted],
        }
    }

    /// The first of the `wanted` positions or lists that a recovery has lost, or their end if reads may
    /// have them all.
    #[inline(always)]
    pub(super) fn first_lost(&self, wanted: Range<u64>) -> u64 {
        (self.refused_in(&wanted)).map_or(wanted.end, |lost| lost.start.max(wanted.start))
    }

    /// Fails if a recovery has lost any of the `wanted` positions or lists, unless placeholders were asked for.
    #[inline(always)]
    pub(super) fn require_saved(&self, wanted: Range<u64>) -> Result<()> {
        match self.refused_in(&wanted) {
            Some(lost) => Err(self.lost(lost)),
            None => Ok(()),
        }
    }

    #[inline(always)]
    fn refused_in(&self, wanted: &Range<u64>) -> Option<&Range<u64>> {
        match self.0.refuses_losses {
            true => self.info().lost.first_in(wanted),
            false => None,
        }
    }

    #[cold]
    fn lost(&self, range: &Range<u64>) -> Error {
        Error::Lost(self.info().loss(range).into())
    }

    /// The prefetcher of a slow source; `None` for any other source.
    #[inline]
    pub(super) fn prefetcher(&self) -> Option<&Arc<Prefetcher>> {
        self.0.entry.prefetcher()
    }

    #[inline(always)]
    pub(super) fn value_of<T: Value>(&self, key: u64) -> T {
        T::from_key(key ^ self.0.flipped)
    }

    /// The least stored key whose value is at least `value`.
    #[inline]
    pub(super) fn key_from<T: Value>(&self, value: T) -> u64 {
        value.to_key().saturating_sub(self.0.flipped)
    }

    /// A block decodes its keys as if they were keys of `T`. This corrects `values` where an unsigned
    /// entry is read as `i64`.
    #[inline(always)]
    pub(super) fn widen<T: Value>(&self, values: &mut [T]) {
        if matches!(T::VALUE_TYPE, ValueType::Integer(IntegerType::I64)) && self.0.flipped != 0 {
            (values.iter_mut()).for_each(|value| *value = T::from_key(value.to_key() ^ SIGN));
        }
    }

    /// Starts a read of a few blocks.
    #[inline(always)]
    pub(super) fn reader(&self, access: ReadMode) -> Reader<'_> {
        Reader {
            entry: &self.0.entry,
            pin: self.0.cache.pin(),
            access: access.into(),
            shared: &self.0,
        }
    }

    /// For a read of the cache that needs no block.
    pub(super) fn pin(&self) -> Pin<'_, Item> {
        self.0.cache.pin()
    }

    /// A reader that only looks ahead, and so is not counted as a hit or a miss.
    pub(super) fn planner(&self, access: ReadMode) -> Reader<'_> {
        let mut reader = self.reader(access);
        reader.pin.is_counted = false;
        reader
    }

    /// The place of the block that [`Reader::find`] gives.
    #[inline(never)]
    pub(super) fn place_of(&self, unit: Unit, index: u64, access: ReadMode) -> Result<BlockPlace> {
        Ok(self.reader(access).find(unit, index)?.place)
    }

    /// At most `count` ranges of positions or ids that start where blocks do, with about as many values and lists each.
    pub(super) fn split(&self, count: usize) -> Result<Vec<Range<u64>>> {
        check_argument(count > 0, "cannot split into 0 ranges")?;
        let info = self.info();
        let count = info.block_count().min(count as u64);
        let total = u128::from(info.counts().values) + u128::from(info.list_count());
        let mut bounds = vec![0];
        for part in 1..count {
            let place = self.block_near((total * u128::from(part) / u128::from(count)) as u64)?;
            bounds.push(place.before().of(info.unit()));
        }
        bounds.push(info.len());
        bounds.dedup();
        Ok(bounds.windows(2).map(|pair| pair[0]..pair[1]).collect())
    }

    /// The first block whose middle comes after so many values and lists, or else the last one.
    fn block_near(&self, items: u64) -> Result<BlockPlace> {
        let place_of = |number| self.place_of(Unit::Block, number, ReadMode::Random);
        let mut numbers = 0..self.info().block_count() - 1;
        while !numbers.is_empty() {
            let place = place_of(numbers.start.midpoint(numbers.end))?;
            let half = u64::from(place.shape.values + place.shape.lists) / 2;
            match place.first_value + place.first_list + half < items {
                true => numbers.start = place.number + 1,
                false => numbers.end = place.number,
            }
        }
        place_of(numbers.start)
    }
}

impl fmt::Debug for Blocks {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.info().fmt(formatter)
    }
}

/// One read of an entry. The pages and models that it uses stay in memory until it is dropped.
pub(super) struct Reader<'a> {
    pub(super) entry: &'a Entry,
    pub(super) pin: Pin<'a, Item>,
    access: Cell<ReadMode>,
    shared: &'a Shared,
}

/// A block in the index.
#[derive(Clone, Copy)]
pub(super) struct FoundBlock<'a> {
    pub(super) place: BlockPlace,
    pub(super) page: &'a CachedPage,
    pub(super) leaf: LeafView<'a>,
    /// Its number in the leaf.
    pub(super) item: usize,
    pub(super) leaf_key: CacheKey,
    pub(super) open: Option<&'a OpenBlock>,
}

impl FoundBlock<'_> {
    /// The first of the keys that continue a list from the block before, which it must have.
    pub(super) fn carried_key(&self) -> u64 {
        self.leaf.carried_key(self.item)
    }
}

impl Reader<'_> {
    /// Finds the block that holds position `index`, in which list `index` starts, or whose number is
    /// `index`, as `unit` says.
    #[inline(always)]
    pub(super) fn find(&self, unit: Unit, index: u64) -> Result<FoundBlock<'_>> {
        let mut link = self.top_page(unit, index)?;
        loop {
            let key = self.key_of(link);
            let page = self.page(key, link)?;
            match &page.page {
                Page::Branch(branch) => {
                    if let [child] = branch.children() {
                        self.note_only_child(link, child);
                    }
                    link = branch.find(unit, index);
                }
                Page::Leaf(leaf) => {
                    let extent = link.link.extent;
                    let stored = self.entry.in_memory(extent.offset, extent.len);
                    let leaf = leaf.view(stored.unwrap_or_default());
                    let item = leaf.find(unit, index);
                    let open = self.open_block(key.of_open_block(item), page);
                    let place = match open {
                        Some(open) => open.place,
                        None => leaf.place(item),
                    };
                    // Callers size their buffers by the place, so it must be right before they read.
                    if !leaf.is_copy() {
                        self.entry.check_unchanged()?;
                    }
                    return Ok(FoundBlock {
                        place,
                        leaf_key: key,
                        open,
                        page,
                        leaf,
                        item,
                    });
                }
            }
        }
    }

    #[inline(always)]
    fn top_page(&self, unit: Unit, index: u64) -> Result<&PlacedLink> {
        match &self.shared.root {
            Some(root) if index < root.link.counts.of(unit) => {
                Ok(self.shared.only_child.get().unwrap_or(root))
            }
            _ => self.entry.info().find_in_tail(unit, index),
        }
    }

    #[cold]
    fn note_only_child(&self, parent: &PlacedLink, child: &PlacedLink) {
        if self.shared.root.as_ref() == Some(parent) {
            self.shared.only_child.get_or_init(|| Box::new(*child));
        }
    }

    /// The first page that [`Self::find`] would have to read, if there is any.
    pub(super) fn missing_page(&self, unit: Unit, index: u64) -> Option<PlacedLink> {
        let mut link = self.top_page(unit, index).ok()?;
        loop {
            match self
                .cached_page(self.key_of(link), link)
                .map(|page| &page.page)
            {
                Some(Page::Branch(branch)) => link = branch.find(unit, index),
                Some(Page::Leaf(_)) => return None,
                None => return Some(*link),
            }
        }
    }

    /// Brings a page into the cache.
    pub(super) fn load(&self, link: &PlacedLink) -> Result<()> {
        self.page(self.key_of(link), link).map(drop)
    }

    #[inline(always)]
    fn key_of(&self, link: &PlacedLink) -> CacheKey {
        CacheKey::of_page(link, self.shared.key_detail)
    }

    #[inline(always)]
    pub(super) fn has_few_blocks(&self) -> bool {
        self.entry.info().block_count() <= MOST_OPEN_BLOCKS
    }

    #[inline(always)]
    fn open_block(&self, key: CacheKey, leaf: &CachedPage) -> Option<&OpenBlock> {
        if !self.has_few_blocks() {
            return None;
        }
        match &self.pin.get(&key)?.value {
            Item::OpenBlock(open) if open.leaf_before == leaf.before => Some(open),
            _ => None,
        }
    }

    #[inline(always)]
    fn page(&self, key: CacheKey, link: &PlacedLink) -> Result<&CachedPage> {
        match self.cached_page(key, link) {
            Some(page) => Ok(page),
            None => self.load_page(key, link),
        }
    }

    #[inline(always)]
    fn cached_page(&self, key: CacheKey, link: &PlacedLink) -> Option<&CachedPage> {
        match &self.pin.get(&key)?.value {
            Item::Page(page) if (page.before, page.counts) == (link.before, link.link.counts) => {
                Some(page)
            }
            _ => None,
        }
    }

    #[cold]
    fn load_page(&self, key: CacheKey, link: &PlacedLink) -> Result<&CachedPage> {
        // The leaves of a large entry lie megabytes apart, so each would need an entry of its own in
        // the processor's TLB. Copies lie together on the heap, and reading one needs no check of
        // whether the file has changed.
        let wants_copy = self.access() == ReadMode::Random && self.pin.is_nearly_empty();
        let page = match wants_copy {
            true => self.entry.copy_of_page(link)?,
            false => self.entry.page(link)?,
        };
        let item = Item::page(page, link);
        match &self.pin.hold(key, Some(self.pool()), item).value {
            Item::Page(page) => Ok(page),
            _ => unreachable!("the cache gives back the item that it was given"),
        }
    }

    #[inline(always)]
    pub(super) fn access(&self) -> ReadMode {
        self.access.get()
    }

    /// For a read that turns out to want all of a block.
    pub(super) fn turn_to_scan(&self) {
        self.access.set(ReadMode::Scan);
    }

    pub(super) fn pool(&self) -> Pool {
        match self.access() {
            ReadMode::Random => Pool::Main,
            ReadMode::Scan => Pool::Spare,
        }
    }

    pub(super) fn cache_limit(&self) -> usize {
        self.shared.cache.limit()
    }
}
