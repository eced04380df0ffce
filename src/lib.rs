//! Entropy-coded integer sequences, inverted lists and graphs on disk, read in place.
//!
//! A *store* is one file of named *entries*. An entry is a [`Sequence`] or a collection of
//! [`Lists`], of one [`ValueType`]: integers, floats, booleans or times. A [`Writer`] appends to entries and commits them all at once;
//! a [`Store`] is a snapshot of the last commit, which any number of threads may read.
//!
//! ```
//! use huffstore::{Store, Writer};
//!
//! # fn main() -> huffstore::Result<()> {
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("times.hst");
//! let mut writer = Writer::create(&path)?;
//! writer.sequence::<i64>("times")?.extend_from_slice(&[-60, 0, 60, 180])?;
//! writer.commit()?;
//!
//! let times = Store::open(&path)?.sequence::<i64>("times")?;
//! assert_eq!(times.get(3)?, Some(180));
//! let mut middle = [0; 2];
//! times.read_into(1, &mut middle)?;
//! assert_eq!(middle, [0, 60]);
//! # Ok(())
//! # }
//! ```
//!
//! | To | See |
//! |---|---|
//! | Trade size against speed, or set the threads | [`Preset`], [`WriterOptions`] |
//! | Store times, or tie weights, labels and keys to a graph or an index | [`Description`], [`Writer::declare`] |
//! | Add values to any sorted list, or remove them | [`ListsWriter::add`] |
//! | Seek in, intersect or scan lists | [`Cursor`], [`Lists::intersection`], [`Scan`] |
//! | Read from memory or an object store, or limit the cache | [`Store::from_bytes`], [`Source`], [`StoreOptions`], [`SharedCache`] |
//! | Write to memory or a pipe, keep metadata, or open an earlier commit | [`StreamWriter`], [`Writer::set_metadata`], [`CommitId`] |
//! | Check, merge, shrink or rescue stores | [`Store::verify`], [`merge`], [`reorder`], [`compact`], [`recover`] |
//! | Replace other files safely, or clean up at Ctrl-C | [`os`] |
//! | Use prefix codes without a store | [`code`] |
//!
//! # Features
//!
//! The only feature is `parallel`, which is on by default and encodes on several threads. The file is
//! the same without it.
//!
//! The library makes no requests, and refuses a path that starts like a URL. The crate `huffstore-remote`
//! gives a [`Location`] for a URL, and `huffstore-cli` is the command.

mod bits;
mod block;
mod budget;
pub mod code;
mod description;
mod entry_kind;
mod error;
mod fault;
mod file;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod harness;
mod integer;
pub mod os;
mod random;
mod store;
#[cfg(any(test, fuzzing))]
mod testing;
mod value;

pub use block::Preset;
pub use description::{Companion, Description};
pub use entry_kind::EntryKind;
pub use error::{Damage, Error, Loss, Mismatch, Result, Unit};
pub use file::{CommitId, EntryInfo, Location, Object, Sink, Source};
pub use integer::{Integer, IntegerType};
pub use store::{
    Block, BlockInfo, CacheStats, CompanionValues, Cursor, Intersection, ListMerge, ListPiece,
    Lists, ListsWriter, MergeOptions, Recovery, ReorderOptions, Reordering, Sample, Scan, Sequence,
    SequenceWriter, SharedCache, Space, Store, StoreOptions, StreamWriter, Union, Values,
    Verification, VerifyOptions, Writer, WriterOptions, compact, is_text, merge, merge_to_stream,
    recover, reinstall_sigbus_handler, reorder,
};
pub use value::{TimeUnit, Value, ValueType};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct ReadmeExamples;

#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct EmbeddingExamples;
