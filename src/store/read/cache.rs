//! The bounded cache of parsed blocks and expanded models, shared by all threads.
//!
//! A hit takes one shard's read lock. Eviction is by the clock algorithm, so a hit changes no list.

use std::collections::{HashMap, VecDeque};
use std::hash::{BuildHasherDefault, Hasher};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, LockResult, Mutex, PoisonError, RwLock};

use super::open_block::OpenBlock;
use crate::bits::GOLDEN_RATIO;
use crate::block::SharedModel;
use crate::os::PerProcess;

const SHARD_BITS: u32 = 6;
/// What an item costs in the map, the queue and its own `Arc`.
const BOOKKEEPING_BYTES: usize = 160;

/// Names an item within one snapshot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct CacheKey {
    /// The entry's address. A forged file can give two entries the same bytes with other shapes.
    pub(super) entry: usize,
    pub(super) id: ItemId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum ItemId {
    Block { number: u64 },
    Model { offset: u64, len: u32 },
}

#[derive(Clone)]
pub(super) enum Item {
    Block(Arc<OpenBlock>),
    Model(Arc<SharedModel>),
}

struct Cached {
    item: Item,
    bytes: usize,
    was_used: AtomicBool,
}

/// On a cache line of its own, so that threads in different shards do not slow each other.
#[derive(Default)]
#[repr(align(64))]
struct Shard(RwLock<HashMap<CacheKey, Cached, BuildHasherDefault<KeyHasher>>>);

#[derive(Default)]
struct Clock {
    queue: VecDeque<CacheKey>,
    bytes: usize,
}

pub(crate) struct BlockCache {
    state: PerProcess<CacheState>,
    limit: usize,
}

impl BlockCache {
    pub(crate) fn new(limit: usize) -> Self {
        let state = PerProcess::default();
        Self { state, limit }
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit
    }

    #[inline]
    pub(super) fn get(&self, key: &CacheKey) -> Option<Item> {
        self.state.get().get(key)
    }

    /// Keeps `item`, which holds `bytes` of heap, and returns whether it did: there may be no
    /// room, or another thread may have put its own copy there first.
    pub(super) fn insert(&self, key: CacheKey, item: Item, bytes: usize) -> bool {
        let bytes = bytes + BOOKKEEPING_BYTES;
        let room = self.limit.checked_sub(bytes);
        room.is_some_and(|room| self.state.get().insert(key, item, bytes, room))
    }
}

/// The locks are the standard library's, which share no state that a fork could leave locked.
struct CacheState {
    shards: [Shard; 1 << SHARD_BITS],
    /// Held for every change to a shard.
    clock: Mutex<Clock>,
}

impl Default for CacheState {
    fn default() -> Self {
        Self {
            shards: std::array::from_fn(|_| Shard::default()),
            clock: Mutex::default(),
        }
    }
}

impl CacheState {
    #[inline]
    fn shard(&self, key: &CacheKey) -> &Shard {
        let (ItemId::Block { number } | ItemId::Model { offset: number, .. }) = key.id;
        &self.shards[(mix(key.entry as u64, number) >> (64 - SHARD_BITS)) as usize]
    }

    #[inline]
    fn get(&self, key: &CacheKey) -> Option<Item> {
        let shard = unpoisoned(self.shard(key).0.read());
        let cached = shard.get(key)?;
        if !cached.was_used.load(Relaxed) {
            cached.was_used.store(true, Relaxed);
        }
        Some(cached.item.clone())
    }

    /// `room` is how many bytes the other items may take.
    fn insert(&self, key: CacheKey, item: Item, bytes: usize, room: usize) -> bool {
        let mut clock = unpoisoned(self.clock.lock());
        if unpoisoned(self.shard(&key).0.read()).contains_key(&key)
            || !self.shrink_to(&mut clock, room)
        {
            return false;
        }
        clock.bytes += bytes;
        clock.queue.push_back(key);
        unpoisoned(self.shard(&key).0.write()).insert(
            key,
            Cached {
                item,
                bytes,
                was_used: AtomicBool::new(false),
            },
        );
        true
    }

    fn shrink_to(&self, clock: &mut Clock, bytes: usize) -> bool {
        // One turn takes away second chances, one evicts blocks, and one the models that they held.
        for _ in 0..3 * clock.queue.len() {
            let Some(key) = clock.queue.pop_front_if(|_| clock.bytes > bytes) else {
                break;
            };
            let mut shard = unpoisoned(self.shard(&key).0.write());
            let Some(cached) = shard.get(&key) else {
                continue;
            };
            // Evicting a model that a block still holds would free nothing, and lose count of it.
            let is_held =
                matches!(&cached.item, Item::Model(model) if Arc::strong_count(model) > 1);
            if cached.was_used.swap(false, Relaxed) || is_held {
                clock.queue.push_back(key);
            } else {
                clock.bytes -= cached.bytes;
                shard.remove(&key);
            }
        }
        clock.bytes <= bytes
    }
}

/// A panic under a lock can at worst leave the count of bytes a little off, so reads go on.
#[inline]
fn unpoisoned<Guard>(locked: LockResult<Guard>) -> Guard {
    locked.unwrap_or_else(PoisonError::into_inner)
}

#[inline]
fn mix(state: u64, word: u64) -> u64 {
    (state.rotate_left(26) ^ word).wrapping_mul(GOLDEN_RATIO)
}

/// Keys are a few small integers, for which the standard hasher costs a tenth of a point read.
#[derive(Default)]
struct KeyHasher(u64);

impl Hasher for KeyHasher {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(8) {
            let mut word = [0; 8];
            word[..chunk.len()].copy_from_slice(chunk);
            self.0 = mix(self.0, u64::from_le_bytes(word));
        }
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0.rotate_left(26)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::BitWriter;

    fn key(offset: u64) -> CacheKey {
        CacheKey {
            entry: 1,
            id: ItemId::Model { offset, len: 1 },
        }
    }

    fn model() -> Arc<SharedModel> {
        let mut no_models = BitWriter::new();
        no_models.put_number(0);
        Arc::new(SharedModel::parse(no_models.finish()).unwrap())
    }

    #[test]
    fn the_limit_holds_and_used_or_held_items_stay() {
        let item_bytes = 1000 - BOOKKEEPING_BYTES;
        let cache = BlockCache::new(10_000);
        let held = model();
        assert!(cache.insert(key(0), Item::Model(held.clone()), item_bytes));
        assert!(cache.insert(key(1), Item::Model(model()), item_bytes));
        for offset in 2..100 {
            assert!(cache.get(&key(1)).is_some());
            assert!(cache.insert(key(offset), Item::Model(model()), item_bytes));
        }
        let kept: Vec<u64> = (0..100)
            .filter(|&offset| cache.get(&key(offset)).is_some())
            .collect();
        assert_eq!(kept, [0, 1, 92, 93, 94, 95, 96, 97, 98, 99]);
        // The held model leaves no room for this one.
        assert!(!cache.insert(key(100), Item::Model(model()), 9_500));
    }
}
