//! Work on whole stores: checking, measuring, merging, reordering, compacting and rescuing them.

mod compact;
mod copies;
mod edited;
mod inspect;
mod joining;
mod merge;
mod recover;
mod renumber;
mod reorder;
mod rewrite;
mod space;
mod spares;
mod uniting;
mod verify;

pub use compact::compact;
pub use merge::{ListMerge, MergeOptions, merge, merge_to_stream};
pub use recover::{Recovery, recover};
pub use reorder::{ReorderOptions, Reordering, reorder};
pub use space::Space;
pub use verify::{Verification, VerifyOptions};
#[cfg(any(test, fuzzing))]
pub(crate) use {
    compact::compact_into, merge::merge_into, recover::recover_into, reorder::reorder_into,
};
