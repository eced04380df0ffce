//! Stores as their users see them: opening, reading, writing and upkeep.

mod described;
mod model_map;
mod open;
mod progress;
mod read;
mod upkeep;
mod whole;
mod write;

pub use open::{Store, StoreOptions, reinstall_sigbus_handler};
pub use read::{
    Block, BlockInfo, CacheStats, Cursor, Intersection, ListPiece, Lists, Sample, Scan, Sequence,
    SharedCache, Union, Values,
};
pub use upkeep::{
    ListMerge, MergeOptions, Recovery, ReorderOptions, Reordering, Space, Verification,
    VerifyOptions, compact, merge, merge_to_stream, recover, reorder,
};
#[cfg(any(test, fuzzing))]
pub(crate) use upkeep::{compact_into, merge_into, recover_into, reorder_into};
pub use write::{
    CompanionValues, ListsWriter, SequenceWriter, StreamWriter, Writer, WriterOptions, is_text,
};
