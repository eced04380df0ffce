//! Entropy-coded integer sequences, inverted lists and graphs on disk, read in place.
//!
//! A *store* is one file of named *entries*. An entry is a [`Sequence`] or a collection of
//! [`Lists`], of one [`Integer`] type. A [`Writer`] appends to entries and commits them all at once;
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
//! | Seek in, intersect or scan lists | [`Cursor`], [`Lists::intersection`], [`Scan`] |
//! | Read from memory or an object store, or limit the cache | [`Store::from_bytes`], [`Source`], [`StoreOptions`], [`SharedCache`] |
//! | Write to memory or a pipe, keep metadata, or open an earlier commit | [`StreamWriter`], [`Writer::set_metadata`], [`CommitId`] |
//! | Check, join, shrink or rescue stores | [`Store::verify`], [`merge`], [`compact`], [`recover`] |
//! | Use prefix codes without a store | [`code`] |
//!
//! # Features
//!
//! | Feature | Default | Adds |
//! |---|---|---|
//! | `parallel` | Yes | Encoding on several threads. The file is the same without it. |
//! | `cli` | Yes | The `huffstore` command and its crates; no public items |
//! | `bvgraph` | No | WebGraph files as input to the command |
//! | `parquet` | No | Parquet files as input to the command |
//! | `remote` | No | [URLs](#urls) in place of paths |
//! | `full` | No | All of these |
//!
//! # URLs
//!
//! With the feature `remote`, any path that starts with `s3://`, `gs://`, `az://`, `http://` or `https://` names an
//! object. All can be read, and the first three written, but none changed in place. The scheme may be in any
//! letter case, and any crate in a build can turn the feature on. So a program that takes paths from strangers should
//! refuse all that contain `://`, or it makes requests for them. Credentials and settings come from the
//! environment, from AWS's profile and from [`StoreOptions::remote_option`]. Credentials are taken as a whole, from one of them.
//!
//! A store reads the version of the object that it opened. A fault that may pass is retried for 45 seconds. Failures are
//! [`Error::Io`], whose kind tells the cause:
//!
//! | [`ErrorKind`](std::io::ErrorKind) | Cause |
//! |---|---|
//! | `StaleNetworkFileHandle` | The object was replaced or deleted. [`Store::refresh`] moves on to the new one. |
//! | `UnexpectedEof` | A reply was short. |
//! | `Unsupported` | The server ignores ranges, or has no conditional writes. |
//! | `PermissionDenied` | The server refused. |
//! | `TimedOut`, `NotConnected`, `NotFound` | As they say |
//! | `InvalidInput` | The URL, a setting or AWS's profile cannot be used. |

#[cfg(feature = "remote")]
#[doc(hidden)]
pub mod binding;
mod bits;
mod block;
mod budget;
pub mod code;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod command;
mod entry_kind;
mod error;
mod fault;
mod file;
#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod harness;
mod integer;
mod os;
mod store;
#[cfg(any(test, fuzzing))]
mod testing;

pub use block::Preset;
pub use entry_kind::EntryKind;
pub use error::{Damage, Error, Loss, Result, Unit};
pub use file::{CommitId, EntryInfo, Source};
pub use integer::{Integer, IntegerType};
pub use store::{
    Block, BlockInfo, CacheStats, Cursor, Intersection, ListPiece, Lists, ListsWriter, Recovery,
    Scan, Sequence, SequenceWriter, SharedCache, Space, Store, StoreOptions, StreamWriter, Union,
    Values, Verification, Writer, WriterOptions, compact, compact_with, merge, merge_to_stream,
    merge_to_stream_with, merge_with, recover, recover_with, reinstall_sigbus_handler,
};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct ReadmeExamples;

#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct EmbeddingExamples;
