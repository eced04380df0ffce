//! The paper's `hash` and `ihash`: a list of symbols that finds each one's place in constant time.

use std::hash::{BuildHasher, RandomState};
use std::hint::select_unpredictable;

use crate::bits::GOLDEN_RATIO;

/// A cuckoo hash table over a list of distinct symbols. A look-up tries two slots and never
/// branches on what it finds.
#[derive(Clone)]
pub(super) struct SymbolSet {
    /// The symbols, then `u32::MAX`, which is no symbol. Empty slots point to this last item.
    symbols: Box<[u32]>,
    /// The hash table. Each slot holds a place in `symbols`.
    slots: Box<[u32]>,
    seed: u64,
}

impl SymbolSet {
    /// Takes distinct symbols below `u32::MAX`.
    pub(super) fn new(mut symbols: Vec<u32>) -> Self {
        // Placement succeeds with high probability below a load of one half.
        let slots = vec![0; 2 * symbols.len() + symbols.len() / 4 + 2].into();
        symbols.push(u32::MAX);
        let mut set = Self {
            symbols: symbols.into(),
            slots,
            seed: 0,
        };
        loop {
            // A seed that nobody can foresee, so that no stored model can make every attempt fail.
            set.seed = RandomState::new().hash_one(());
            let len = set.len();
            set.slots.fill(len);
            if (0..len).all(|place| set.insert(place)) {
                return set;
            }
        }
    }

    fn insert(&mut self, mut place: u32) -> bool {
        const MOST_EVICTIONS: usize = 1000;
        let mut left = usize::MAX;
        for _ in 0..MOST_EVICTIONS {
            let [first, second] = self.slots_of(self.symbols[place as usize]);
            left = if first == left { second } else { first };
            place = std::mem::replace(&mut self.slots[left], place);
            if place == self.len() {
                return true;
            }
        }
        false
    }

    #[inline(always)]
    fn slots_of(&self, symbol: u32) -> [usize; 2] {
        let product = (self.seed ^ u64::from(symbol)).wrapping_mul(GOLDEN_RATIO);
        let hash = (product ^ product >> 32).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        // Each half of the hash gives the top bits of one slot's index. The other half matters only
        // with over 2^32 slots.
        let scale = |hash: u64| ((u128::from(hash) * self.slots.len() as u128) >> 64) as usize;
        [scale(hash), scale(hash.rotate_left(32))]
    }

    #[inline(always)]
    pub(super) fn len(&self) -> u32 {
        self.symbols.len() as u32 - 1
    }

    /// The place of `symbol` in the list, or the list's length if it is not there.
    #[inline(always)]
    pub(super) fn place_of(&self, symbol: u32) -> u32 {
        let [first, second] = self.slots_of(symbol);
        let if_match = |place: u32, otherwise: u32| {
            select_unpredictable(self.symbols[place as usize] == symbol, place, otherwise)
        };
        if_match(self.slots[first], if_match(self.slots[second], self.len()))
    }

    /// The symbol at `place`. For a place past the end the result means nothing.
    #[inline(always)]
    pub(super) fn at(&self, place: u32) -> u32 {
        self.symbols[place.min(self.len()) as usize]
    }

    pub(super) fn heap_bytes(&self) -> usize {
        size_of_val(&*self.symbols) + size_of_val(&*self.slots)
    }
}
