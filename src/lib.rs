//! Entropy-coded integer sequences, inverted lists and graphs on disk, read in place.

mod bits;
mod block;
pub mod code;
mod error;
mod file;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod harness;
mod integer;
mod store;
#[cfg(any(test, fuzzing))]
mod testing;

pub use block::Preset;
pub use error::{Damage, Error, Result, Unit};
pub use file::{EntryInfo, EntryKind, Source};
pub use integer::{Integer, IntegerType};
pub use store::{
    Block, BlockInfo, Cursor, Intersection, ListPiece, Lists, Scan, Sequence, Union, Values,
};
pub use store::{
    ListsWriter, Loss, Recovery, SequenceWriter, Space, Verification, Writer, WriterOptions,
    compact, compact_with, merge, merge_with, recover, recover_with,
};
pub use store::{Store, StoreOptions};
