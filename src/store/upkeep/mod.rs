//! Work on whole stores: checking, measuring, joining, compacting and rescuing them.

mod compact;
mod copies;
mod inspect;
mod merge;
mod recover;
mod rewrite;
mod space;
mod spares;
mod verify;

pub use compact::{compact, compact_with};
pub use merge::{merge, merge_to_stream, merge_to_stream_with, merge_with};
pub use recover::{Recovery, recover, recover_with};
pub use space::Space;
pub use verify::Verification;
#[cfg(any(test, fuzzing))]
pub(crate) use {compact::compact_into, merge::merge_into, recover::recover_into};

/// Tells a caller's function how many values are done in all.
struct Progress<F> {
    values: u64,
    report: F,
}

impl<F: FnMut(u64)> Progress<F> {
    fn new(report: F) -> Self {
        Self { values: 0, report }
    }

    fn advance(&mut self, values: u64) {
        self.values = self.values.saturating_add(values);
        (self.report)(self.values);
    }
}
