//! The bounded cache of index pages, decoders and copied blocks, shared by all threads.
//!
//! The cache is a hash table to which items are only added, so a hit takes no lock, and misses wait
//! for each other only to fill the same slot. When it holds too much, one thread makes a
//! new *generation* of the table from the items that were used last. A read *pins* the generation
//! that it starts with, which keeps the items that it borrows alive.

use std::cell::OnceCell;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use Ordering::{Acquire, Relaxed, Release};
use arc_swap::{ArcSwap, Guard};

use crate::bits::GOLDEN_RATIO;
use crate::budget::{Budget, Charge};
use crate::os::PerProcess;

/// With less than this, every read would parse its index pages again.
const LEAST_LIMIT: usize = 256 << 10;
/// The limit of [`Pool::Spare`]. It has room for the few dictionaries of a large text.
const SPARE_BYTES: usize = 8 << 20;
/// A pool takes no more items while it is this far over its limit, as when old generations are
/// still pinned.
const OVERDRAFT_BYTES: usize = 4 << 20;
/// A new generation leaves one part in this many of a full pool free.
const FREED_PART: usize = 8;
/// An item loses [`Standing::First`] once it has gone unused for this many generations. Otherwise
/// the pages that a refresh has replaced would never leave.
const FIRST_STANDING_GENERATIONS: u32 = 32;
const FEWEST_SLOTS: usize = 64;
/// A table has at least this many slots for each item.
const SLOTS_AN_ITEM: usize = 2;
const MAX_PROBES: usize = 32;
/// Reads are counted in `2^COUNTER_BITS` places, so that threads seldom write to the same one.
const COUNTER_BITS: u32 = 5;

/// Names an item by the bytes that it was made from, so it holds for every snapshot of one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct CacheKey {
    pub(super) offset: u64,
    pub(super) len_and_crc: u64,
    /// Which kind of item was made from the bytes, with any details that it depends on.
    pub(super) part: u64,
}

/// A [`CacheKey`], with the number that its file has in this cache.
#[derive(Clone, Copy, PartialEq, Eq)]
struct FileKey {
    file: u64,
    key: CacheKey,
}

/// What a cache can hold.
pub(super) trait Cached {
    /// The item's memory, as charged to its pool.
    fn charge(&self) -> &Charge;

    fn standing(&self) -> Standing;

    /// Whether to add the item to the cache. This is asked when the read that made it ends.
    fn is_worth_keeping(&self) -> bool;
}

/// What becomes of an item when its pool is full.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd)]
pub(super) enum Standing {
    /// It is kept before all others, within half of the limit.
    First,
    /// It is kept if it was used lately.
    Usual,
    /// It is dropped. Only an optional item may refer to other items, since a lasting one would keep
    /// them from being freed.
    Optional,
}

/// The part of the cache that an item is charged to. Neither pushes out the other's items.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pool {
    /// The pool that has the limit which the user set.
    Main,
    /// For what scans need, and for models that are too large for the main pool.
    Spare,
}

/// An item, with what the cache knows of it.
pub(super) struct Held<T> {
    key: FileKey,
    /// `None` if it is only held for one read.
    pool: Option<Pool>,
    /// The number of the last generation in which it was used.
    last_used: AtomicU32,
    pub(super) value: T,
}

impl<T> Held<T> {
    pub(super) fn pool(&self) -> Option<Pool> {
        self.pool
    }
}

type TableSlot<T> = OnceLock<(FileKey, Arc<Held<T>>)>;

struct Generation<T> {
    number: u32,
    /// The hash table, whose length is a power of two.
    slots: Box<[TableSlot<T>]>,
    /// For each pool, the total of all charges so far when this generation was made.
    charged: [u64; 2],
    len: Padded<AtomicUsize>,
}

/// On a cache line of its own, so that writing to it does not slow the readers of its neighbours.
#[derive(Default)]
#[repr(align(64))]
struct Padded<T>(T);

impl<T> Generation<T> {
    fn new(number: u32, items: usize, charged: [u64; 2]) -> Self {
        let slots = (2 * SLOTS_AN_ITEM * items)
            .next_power_of_two()
            .max(FEWEST_SLOTS);
        Self {
            number,
            slots: (0..slots).map(|_| OnceLock::new()).collect(),
            charged,
            len: Padded::default(),
        }
    }

    #[inline(always)]
    fn probes(&self, FileKey { file, key }: &FileKey) -> impl Iterator<Item = &TableSlot<T>> {
        let hash = (key.offset ^ key.part.rotate_left(32) ^ file.rotate_left(44))
            .wrapping_mul(GOLDEN_RATIO);
        let first = (hash >> self.slots.len().leading_zeros() >> 1) as usize;
        (first..first + MAX_PROBES).map(|at| &self.slots[at & (self.slots.len() - 1)])
    }

    #[inline(always)]
    fn get(&self, key: &FileKey) -> Option<&Arc<Held<T>>> {
        let mut filled = self.probes(key).map_while(OnceLock::get);
        filled.find(|(other, _)| other == key).map(|(_, item)| item)
    }

    /// Does nothing if the key is there already, or if its slots are all taken.
    fn insert(&self, item: &Arc<Held<T>>) {
        for slot in self.probes(&item.key) {
            let (key, _) = slot.get_or_init(|| {
                self.len.0.fetch_add(1, Relaxed);
                (item.key, item.clone())
            });
            if *key == item.key {
                return;
            }
        }
    }

    fn is_crowded(&self) -> bool {
        SLOTS_AN_ITEM * self.len.0.load(Relaxed) > self.slots.len()
    }
}

/// The cache's contents. A forked child starts with new ones, since another thread may have been
/// changing these.
struct CacheState<T> {
    current: ArcSwap<Generation<T>>,
    is_renewing: AtomicBool,
    /// By [`Pool`].
    budgets: [Arc<Budget>; 2],
    /// The hits and the misses.
    counters: Box<[Padded<[AtomicU64; 2]>; 1 << COUNTER_BITS]>,
}

pub(super) struct Cache<T> {
    state: PerProcess<CacheState<T>>,
    limit: usize,
}

impl<T: Cached> Cache<T> {
    pub(super) fn new(limit: usize) -> Self {
        let limit = limit.clamp(LEAST_LIMIT, isize::MAX as usize);
        Self {
            state: PerProcess::new(CacheState::new(limit)),
            limit,
        }
    }

    pub(super) fn limit(&self) -> usize {
        self.limit
    }

    #[inline(always)]
    fn state(&self) -> &CacheState<T> {
        self.state.get(|| CacheState::new(self.limit))
    }

    /// How many reads found all that they needed, and how many made something.
    pub(super) fn hits_and_misses(&self) -> [u64; 2] {
        let counters = self.state().counters.iter();
        [0, 1].map(|kind| {
            counters
                .clone()
                .map(|counter| counter.0[kind].load(Relaxed))
                .sum()
        })
    }

    pub(super) fn used(&self) -> usize {
        self.state()
            .budgets
            .iter()
            .map(|budget| budget.used())
            .sum()
    }

    /// Starts a read of the items of `file`.
    #[inline(always)]
    pub(super) fn pin(&self, file: u64) -> Pin<'_, T> {
        let state = self.state();
        Pin {
            file,
            is_counted: true,
            generation: state.current.load(),
            state,
            made: OnceCell::new(),
        }
    }
}

impl<T: Cached> CacheState<T> {
    /// What an item takes in the table and for its own fields. A table may be as little as one
    /// eighth full.
    const ITEM_BYTES: usize =
        16 + size_of::<Held<T>>() + 4 * SLOTS_AN_ITEM * size_of::<TableSlot<T>>();

    fn new(limit: usize) -> Self {
        Self {
            current: ArcSwap::from_pointee(Generation::new(0, 0, [0; 2])),
            is_renewing: AtomicBool::new(false),
            budgets: [limit, SPARE_BYTES].map(Budget::new),
            counters: Box::default(),
        }
    }

    /// Whether a pool is over its limit because of new items. Evicted items still count while a read
    /// pins them, and a new generation would not free those.
    #[inline(always)]
    fn is_overfull(&self, generation: &Generation<T>) -> bool {
        (self.budgets.iter().zip(generation.charged)).any(|(budget, before)| {
            budget.charged().saturating_sub(before) > (budget.limit() / FREED_PART / 2) as u64
                && budget.used() > budget.limit()
        })
    }

    /// Replaces the current generation, unless another thread is already doing so.
    #[cold]
    fn renew(&self) {
        if self.is_renewing.swap(true, Acquire) {
            return;
        }
        let old = self.current.load_full();
        if old.is_crowded() || self.is_overfull(&old) {
            let charged = [0, 1].map(|pool| self.budgets[pool].charged());
            let kept = [Pool::Main, Pool::Spare]
                .map(|pool| self.survivors(&old, pool))
                .concat();
            let new = Generation::new(old.number.wrapping_add(1), kept.len(), charged);
            kept.into_iter().for_each(|item| new.insert(item));
            self.current.store(Arc::new(new));
        }
        self.is_renewing.store(false, Release);
    }

    /// The items of `pool` that go on to the next generation.
    fn survivors<'a>(&self, old: &'a Generation<T>, pool: Pool) -> Vec<&'a Arc<Held<T>>> {
        let filled = old.slots.iter().filter_map(OnceLock::get);
        let mut items: Vec<_> = filled
            .map(|(_, item)| item)
            .filter(|item| item.pool == Some(pool))
            .collect();
        let budget = &self.budgets[pool as usize];
        if budget.used() <= budget.limit() {
            return items;
        }
        // Other threads go on using the items, so each age is read only once.
        let age = |item: &Held<T>| old.number.wrapping_sub(item.last_used.load(Relaxed));
        items.sort_by_cached_key(|item| age(item));
        let standing = |item: &Held<T>| match item.value.standing() {
            Standing::First if age(item) > FIRST_STANDING_GENERATIONS => Standing::Usual,
            standing => standing,
        };
        let room = budget.limit() - budget.limit() / FREED_PART;
        let (mut kept, mut used) = (Vec::new(), 0);
        for (room, last_standing) in [(room / 2, Standing::First), (room, Standing::Usual)] {
            items.retain(|item| {
                let bytes = item.value.charge().bytes();
                let stays = used + bytes <= room && standing(item) <= last_standing;
                if stays {
                    used += bytes;
                    kept.push(*item);
                }
                !stays
            });
        }
        kept
    }
}

/// A node in the list of the items that one read has made.
struct Made<T> {
    item: Arc<Held<T>>,
    next: OnceCell<Box<Self>>,
}

/// One read's access to the cache. What it makes joins the cache when it ends, so it should be
/// held only for a few blocks.
pub(super) struct Pin<'a, T: Cached> {
    generation: Guard<Arc<Generation<T>>>,
    state: &'a CacheState<T>,
    file: u64,
    pub(super) is_counted: bool,
    made: OnceCell<Box<Made<T>>>,
}

impl<T: Cached> Pin<'_, T> {
    /// Finds an item, and notes that it is in use.
    #[inline(always)]
    pub(super) fn get(&self, key: &CacheKey) -> Option<&Arc<Held<T>>> {
        let key = &self.in_file(*key);
        let Some(item) = self.generation.get(key) else {
            return self.find_made(key);
        };
        if item.last_used.load(Relaxed) != self.generation.number {
            item.last_used.store(self.generation.number, Relaxed);
        }
        Some(item)
    }

    #[inline(always)]
    fn in_file(&self, key: CacheKey) -> FileKey {
        let file = self.file;
        FileKey { file, key }
    }

    fn all_made(&self) -> impl Iterator<Item = &Made<T>> {
        std::iter::successors(self.made.get(), |made| made.next.get()).map(|made| &**made)
    }

    #[inline(never)]
    fn find_made(&self, key: &FileKey) -> Option<&Arc<Held<T>>> {
        let found = self.all_made().find(|made| made.item.key == *key);
        found.map(|made| &made.item)
    }

    /// Holds `value` until the read ends, and then offers it to `pool`, if there is one.
    pub(super) fn hold(&self, key: CacheKey, pool: Option<Pool>, value: T) -> &Arc<Held<T>> {
        if let Some(pool) = pool {
            value.charge().grow(CacheState::<T>::ITEM_BYTES);
            value.charge().join(&self.state.budgets[pool as usize]);
        }
        let item = Arc::new(Held {
            key: self.in_file(key),
            pool,
            last_used: self.generation.number.into(),
            value,
        });
        let end = self.all_made().last().map_or(&self.made, |last| &last.next);
        let next = OnceCell::new();
        &end.get_or_init(|| Box::new(Made { item, next })).item
    }

    /// Whether the main pool is less than half full.
    pub(super) fn has_room_to_spare(&self) -> bool {
        self.is_under_one_part_in(2)
    }

    /// Whether the main pool is less than a quarter full. Items that are added only then cannot use up
    /// the [room to spare](Self::has_room_to_spare).
    pub(super) fn is_nearly_empty(&self) -> bool {
        self.is_under_one_part_in(4)
    }

    fn is_under_one_part_in(&self, parts: usize) -> bool {
        let budget = &self.state.budgets[Pool::Main as usize];
        budget.used() < budget.limit() / parts
    }

    #[inline(never)]
    fn finish(&mut self) {
        let mut next = self.made.take();
        while let Some(mut made) = next {
            if let Some(budget) = made
                .item
                .pool
                .map(|pool| &self.state.budgets[pool as usize])
                && budget.used() <= budget.limit() + OVERDRAFT_BYTES
                && made.item.value.is_worth_keeping()
            {
                self.generation.insert(&made.item);
            }
            next = made.next.take();
        }
        if self.generation.is_crowded() || self.state.is_overfull(&self.generation) {
            self.state.renew();
        }
    }
}

impl<T: Cached> Drop for Pin<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        // A pin lies on its thread's stack, so its address tells threads apart at no cost.
        let stack = (std::ptr::from_ref(self).addr() >> 16) as u64;
        let place = stack.wrapping_mul(GOLDEN_RATIO) >> (u64::BITS - COUNTER_BITS);
        let is_miss = self.made.get().is_some();
        self.state.counters[place as usize].0[usize::from(is_miss)]
            .fetch_add(self.is_counted.into(), Relaxed);
        // An item also grows when its table is built.
        if is_miss || self.state.is_overfull(&self.generation) {
            self.finish();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct TestItem(Charge, Standing);

    impl Cached for TestItem {
        fn charge(&self) -> &Charge {
            &self.0
        }

        fn standing(&self) -> Standing {
            self.1
        }

        fn is_worth_keeping(&self) -> bool {
            true
        }
    }

    const LIMIT: usize = 1 << 20;
    const ITEM: usize = 10_000;

    fn key(offset: u64) -> CacheKey {
        CacheKey {
            offset,
            len_and_crc: 0,
            part: 0,
        }
    }

    fn add(cache: &Cache<TestItem>, offset: u64, pool: Pool, standing: Standing) {
        cache.pin(0).hold(
            key(offset),
            Some(pool),
            TestItem(Charge::new(ITEM), standing),
        );
    }

    fn has(cache: &Cache<TestItem>, offset: u64) -> bool {
        cache.pin(0).get(&key(offset)).is_some()
    }

    fn used(cache: &Cache<TestItem>, pool: Pool) -> usize {
        cache.pin(0).state.budgets[pool as usize].used()
    }

    #[test]
    fn the_limit_holds_and_items_in_use_or_with_priority_stay() {
        let cache = Cache::new(LIMIT);
        add(&cache, 0, Pool::Main, Standing::First);
        add(&cache, 1, Pool::Main, Standing::Usual);
        for offset in 2..2000 {
            assert!(has(&cache, 1) && (offset % 200 > 0 || has(&cache, 0)));
            add(&cache, offset, Pool::Main, Standing::Usual);
            assert!(used(&cache, Pool::Main) <= LIMIT);
        }
        assert!(has(&cache, 0) && !has(&cache, 2));
        assert!((1950..2000).all(|offset| has(&cache, offset)));
        (2000..4000).for_each(|offset| add(&cache, offset, Pool::Main, Standing::Usual));
        assert!(!has(&cache, 0));
    }

    #[test]
    fn nothing_is_dropped_below_the_limit_or_for_the_other_pool() {
        let cache = Cache::new(LIMIT);
        (0..95).for_each(|offset| add(&cache, offset, Pool::Main, Standing::Usual));
        (100..5000).for_each(|offset| add(&cache, offset, Pool::Spare, Standing::Usual));
        assert!((0..95).all(|offset| has(&cache, offset)));
        assert!(used(&cache, Pool::Spare) <= SPARE_BYTES);
    }

    #[test]
    fn a_file_finds_only_its_own_items() {
        let cache = Cache::new(LIMIT);
        add(&cache, 0, Pool::Main, Standing::Usual);
        assert!(has(&cache, 0) && (1..5000).all(|file| cache.pin(file).get(&key(0)).is_none()));
    }

    #[test]
    fn an_item_that_grows_pushes_others_out() {
        let cache = Cache::new(LIMIT);
        (0..90).for_each(|offset| add(&cache, offset, Pool::Main, Standing::Usual));
        cache.pin(0).get(&key(89)).unwrap().value.0.grow(LIMIT / 2);
        assert!(used(&cache, Pool::Main) <= LIMIT);
    }

    #[test]
    fn a_pin_that_is_held_keeps_its_items_and_bounds_the_rest() {
        let cache = Cache::new(LIMIT);
        add(&cache, 0, Pool::Main, Standing::Usual);
        let pin = cache.pin(0);
        let first = pin.get(&key(0)).unwrap();
        std::thread::scope(|scope| {
            for start in [1, 10_000] {
                let cache = &cache;
                scope.spawn(move || {
                    (start..start + 5000)
                        .for_each(|offset| add(cache, offset, Pool::Main, Standing::Usual))
                });
            }
        });
        assert!(first.value.charge().bytes() > ITEM);
        assert!(used(&cache, Pool::Main) <= LIMIT + OVERDRAFT_BYTES);
    }
}
