//! Counting the memory that a reader keeps, against a limit.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// A limit, and how much of it is in use. It only counts: its owner frees what is too much.
#[derive(Debug)]
pub(crate) struct Budget {
    limit: usize,
    /// All bytes that were ever charged, and all that were given back.
    charged: AtomicU64,
    freed: AtomicU64,
}

impl Budget {
    pub(crate) fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self {
            limit,
            charged: AtomicU64::new(0),
            freed: AtomicU64::new(0),
        })
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit
    }

    /// All bytes that were ever charged, whether or not they are still in use.
    #[inline]
    pub(crate) fn charged(&self) -> u64 {
        self.charged.load(Relaxed)
    }

    pub(crate) fn used(&self) -> usize {
        let freed = self.freed.load(Relaxed);
        self.charged().saturating_sub(freed) as usize
    }
}

/// The bytes of one thing. They count toward a budget from when the thing joins it until it is
/// dropped, however many threads hold it by then.
#[derive(Debug, Default)]
pub(crate) struct Charge {
    bytes: AtomicUsize,
    budget: OnceLock<Arc<Budget>>,
}

impl Charge {
    pub(crate) fn new(bytes: usize) -> Self {
        Self {
            bytes: bytes.into(),
            budget: OnceLock::new(),
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    /// Starts to count toward `budget`. A charge joins only one.
    pub(crate) fn join(&self, budget: &Arc<Budget>) {
        budget.charged.fetch_add(self.bytes() as u64, Relaxed);
        (self.budget.set(budget.clone())).expect("it has joined none");
    }

    pub(crate) fn grow(&self, bytes: usize) {
        self.bytes.fetch_add(bytes, Relaxed);
        if let Some(budget) = self.budget.get() {
            budget.charged.fetch_add(bytes as u64, Relaxed);
        }
    }

    /// Whether the budget would still have a quarter to spare after growing by `bytes`. A cache
    /// frees less than that at a time, so one that has been full does not seem to have room.
    pub(crate) fn has_room_for(&self, bytes: usize) -> bool {
        (self.budget.get()).is_none_or(|budget| budget.used() + bytes <= budget.limit / 4 * 3)
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        if let Some(budget) = self.budget.get() {
            budget.freed.fetch_add(self.bytes() as u64, Relaxed);
        }
    }
}
