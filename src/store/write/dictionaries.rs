//! The dictionaries of an entry: which one a batch gets, and where each is stored.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use once_cell::race::OnceBox;

use crate::Result;
use crate::block::{self, Advice, Settings, TermTrie};
use crate::file::{Appender, Extent, IndexBuilder};

/// An entry keeps at most this many dictionaries, and drops the least recently used.
pub(super) const MAX_DICTIONARIES: usize = 6;
/// A dictionary is stored again once it is used this many times its own size further on in the file.
const SPARE_AFTER: u64 = 128;
/// After this many failed attempts at learning in a row, the pause between attempts stops doubling.
const MAX_DOUBLINGS: u32 = 5;

/// A dictionary, which is stored with the first block that uses it. Only the writer's own thread changes it.
pub(super) struct SharedDictionary {
    pub(super) trie: Arc<TermTrie>,
    extent: OnceBox<Extent>,
    /// The offset of the last block that used it.
    last_use: AtomicU64,
}

impl SharedDictionary {
    fn new(trie: Arc<TermTrie>) -> Arc<Self> {
        Arc::new(Self {
            trie,
            extent: OnceBox::new(),
            last_use: 0.into(),
        })
    }

    /// A dictionary that is stored at `extent`, and was last used by the block at the offset `last_use`.
    pub(super) fn stored(trie: TermTrie, extent: Extent, last_use: u64) -> Arc<Self> {
        Arc::new(Self {
            trie: trie.into(),
            extent: OnceBox::with_value(extent.into()),
            last_use: last_use.into(),
        })
    }

    pub(super) fn is_at(&self, extent: Extent) -> bool {
        self.extent.get() == Some(&extent)
    }

    /// Where it is in the file. The first call stores it.
    pub(super) fn place(&self, appender: &mut Appender) -> Result<Extent> {
        let store = || IndexBuilder::append_model(appender, self.trie.bytes()).map(Box::new);
        self.extent.get_or_try_init(store).copied()
    }

    /// Notes that a block at `offset` uses the dictionary. Returns true for the one block that should
    /// list a spare copy, from which `recover` can save all blocks if the original is damaged.
    pub(super) fn is_spare_due(&self, offset: u64) -> bool {
        let last_use = self.last_use.swap(offset, Relaxed);
        let due = self.extent.get().copied().map(spare_offset);
        due.is_some_and(|due| last_use < due && due <= offset)
    }
}

/// From where on in the file the dictionary at `extent` should have a spare.
pub(in crate::store) fn spare_offset(extent: Extent) -> u64 {
    extent.offset + SPARE_AFTER * u64::from(extent.len)
}

/// What an entry knows of dictionaries.
#[derive(Default)]
pub(super) struct Dictionaries {
    /// The entry's dictionaries, with the most recently used at the end.
    known: Vec<Arc<SharedDictionary>>,
    /// How often in a row learning failed to pay, and how many values must pass before it is tried again.
    failures: u32,
    pause: usize,
}

impl Dictionaries {
    pub(super) fn new(known: Vec<Arc<SharedDictionary>>) -> Self {
        Self {
            known,
            ..Self::default()
        }
    }

    /// Replaces the dictionaries with those of another store. Each is stored when it is first used.
    pub(super) fn adopt(&mut self, foreign: &Self) {
        self.known = Vec::from_iter(foreign.tries().into_iter().map(SharedDictionary::new));
    }

    fn tries(&self) -> Vec<Arc<TermTrie>> {
        (self.known.iter())
            .map(|known| known.trie.clone())
            .collect()
    }

    /// The dictionary that suits `keys` best, and whether they should wait for a new one.
    pub(super) fn choose(
        &mut self,
        keys: &[u64],
        starts: Option<&[u32]>,
        settings: &Settings,
        may_wait: bool,
    ) -> (Option<Arc<SharedDictionary>>, bool) {
        let may_learn = may_wait && self.pause == 0;
        let Advice { best, wants_new } =
            block::advise(keys, starts, settings, &self.tries(), may_learn);
        self.pause = self.pause.saturating_sub(keys.len());
        let best = best.map(|best| {
            self.known[best..].rotate_left(1);
            self.known[self.known.len() - 1].clone()
        });
        (best, wants_new)
    }

    /// Learns a dictionary for `batches`, if one is worth its size.
    pub(super) fn learn(&mut self, batches: &[&[u64]], settings: &Settings) {
        let Some(new) = block::learn_if_worthwhile(batches, settings, &self.tries()) else {
            let len: usize = batches.iter().map(|keys| keys.len()).sum();
            self.pause = len << self.failures;
            self.failures = MAX_DOUBLINGS.min(self.failures + 1);
            return;
        };
        if self.known.len() >= MAX_DICTIONARIES {
            self.known.remove(0);
        }
        self.known.push(SharedDictionary::new(new));
        self.failures = 0;
    }
}

/// Whether a sequence that starts with `values` repeats itself as text does, so that a writer would try
/// to learn a dictionary for it.
pub fn is_text<T: crate::Integer>(values: &[T]) -> bool {
    let keys = Vec::from_iter(values.iter().map(|value| value.to_key()));
    block::advise(&keys, None, &Settings::default(), &[], true).wants_new
}
