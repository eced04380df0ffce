//! The one error type of stores.

use std::ops::Range;
use std::{fmt, io};

use crate::{EntryKind, IntegerType, ValueType};

/// The result of anything that reads or writes a store.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. Messages quote and escape entry names, so they are safe to print.
///
/// No error holds the store's path. Match on variants and numbers: the wording of messages, and of
/// the fields that give a reason in words, may change between releases.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system or the caller's source failed.
    #[error(transparent)]
    Io(#[from] io::Error),

    /// The bytes do not start as a store does.
    #[error("not a huffstore file")]
    NotAStore,

    /// Bytes that the call depends on fail their checksum or break the format.
    #[error("damaged store: {0}")]
    Damaged(Box<Damage>),

    /// The call needs values that [`recover`](crate::recover) could not save.
    /// [`StoreOptions::placeholders`](crate::StoreOptions::placeholders) reads what stands in for them.
    #[error("{0}")]
    Lost(Box<Loss>),

    /// The store uses a part of the format that this release does not know.
    #[error("written by a newer huffstore: unknown {what}")]
    #[non_exhaustive]
    Newer {
        /// The field that holds a reserved value.
        what: &'static str,
    },

    /// Another writer has the store open.
    #[error("the store is locked by another writer")]
    Locked,

    /// A new store would replace a file, and overwriting was not asked for.
    #[error("the file already exists")]
    AlreadyExists,

    /// An earlier write or sync failed. Open the store again to go on from its last commit.
    #[error("the writer stopped after a failed write; open the store again")]
    WriterFailed,

    /// The writer is a forked child's copy. Only the process that opened a writer can use it.
    #[error("the writer belongs to the process that this one was forked from")]
    Forked,

    /// The call would pass one of the stated limits.
    #[error("over the limit of {limit} {what}")]
    #[non_exhaustive]
    Limit {
        /// What is counted, such as `entries in a store`.
        what: &'static str,
        /// The most that is allowed.
        limit: u64,
    },

    /// An argument or option makes no sense, for the reason given.
    #[error("{0}")]
    InvalidArgument(&'static str),

    /// The store has no entry of this name.
    #[error("no entry is named {entry:?}")]
    #[non_exhaustive]
    NoSuchEntry {
        /// The name that was asked for.
        entry: String,
    },

    /// The file does not hold the commit that was asked for, so it has been replaced or is another one.
    #[error("the store does not hold that commit; it has been replaced, or is another one")]
    NoSuchCommit,

    /// Stores that are to be merged give one key of their metadata different values.
    #[error("the stores differ in the metadata key {key:?}")]
    #[non_exhaustive]
    MetadataConflict {
        /// The first such key.
        key: String,
    },

    /// Stores that are to be merged hold an entry that can be neither joined nor united.
    #[error("entry {entry:?} cannot be merged: {reason}")]
    #[non_exhaustive]
    CannotMerge {
        /// The first such entry.
        entry: Box<str>,
        /// Why not.
        reason: &'static str,
    },

    /// An input of a [`merge`](crate::merge) lacks a row that is to be [dropped](crate::MergeOptions::drop).
    #[error("{id} cannot be dropped from input {}, which has {len} rows; give positions from 0, and no keys", input + 1)]
    #[non_exhaustive]
    CannotDrop {
        /// The index of the input.
        input: usize,
        /// The row.
        id: u64,
        /// How many rows the input has.
        len: u64,
    },

    /// A [`merge`](crate::merge) or a [`reorder`](crate::reorder) would take more memory than its options allow.
    #[error("it needs {} MiB of memory, and the limit is {} MiB", needed.div_ceil(1 << 20), limit >> 20)]
    #[non_exhaustive]
    NeedsMemory {
        /// The bytes that it would take, at least.
        needed: u64,
        /// The bytes that are allowed.
        limit: u64,
    },

    /// Stores that are to be merged have some entries in common, and not all.
    #[error(
        "only some of the inputs have the entry {entry:?}, so it would not line up with those that they share"
    )]
    #[non_exhaustive]
    UnevenMerge {
        /// The first such entry.
        entry: String,
    },

    /// Stores that are to be merged hold sorted lists without a description, and
    /// [`MergeOptions::lists`](crate::MergeOptions::lists) does not say what to do with them.
    #[error(
        "entry {entry:?} holds sorted lists, so it may be a graph or an index, whose ids would be wrong if the inputs were joined"
    )]
    #[non_exhaustive]
    AmbiguousMerge {
        /// The first such entry.
        entry: String,
    },

    /// An entry is not as its [`Description`](crate::Description) says. A writer stays usable, and has all
    /// that it was given.
    #[error("{0}")]
    Mismatch(Box<Mismatch>),

    /// The entry already goes with another entry, or in another way, or has another target.
    #[error(
        "entry {entry:?} already has another main entry or target, or goes with its main entry in another way"
    )]
    #[non_exhaustive]
    OtherDescription {
        /// The entry's name.
        entry: String,
    },

    /// The entry's integers are of another integer type.
    #[error("entry {entry:?} holds {stored} values, not {requested}")]
    #[non_exhaustive]
    WrongType {
        /// The entry's name.
        entry: String,
        /// The type that it holds.
        stored: IntegerType,
        /// The type that was asked for.
        requested: IntegerType,
    },

    /// The entry's values are of another type or unit, and one of the two is no plain integer.
    #[error("entry {entry:?} holds {stored} values, not {requested}")]
    #[non_exhaustive]
    WrongValueType {
        /// The entry's name.
        entry: String,
        /// The type that it holds.
        stored: ValueType,
        /// The type that was asked for.
        requested: ValueType,
    },

    /// A sequence was taken for lists, or lists for a sequence.
    #[error("entry {entry:?} holds {}, not {}", .stored.with_article(), .requested.with_article())]
    #[non_exhaustive]
    WrongKind {
        /// The entry's name.
        entry: String,
        /// The kind that it is.
        stored: EntryKind,
        /// The kind that was asked for.
        requested: EntryKind,
    },

    /// A position, list id or block number is past the end.
    #[error("{unit} {index} is past the end: the count is {len}")]
    #[non_exhaustive]
    OutOfRange {
        /// What `index` counts.
        unit: Unit,
        /// The index that does not exist.
        index: u64,
        /// How many there are.
        len: u64,
    },

    /// The call needs an entry in which every list is strictly increasing.
    #[error("entry {entry:?} is not sorted: {}", why_not_sorted(*.list))]
    #[non_exhaustive]
    NotSorted {
        /// The entry's name.
        entry: String,
        /// The first list that is not, as [`first_unsorted_list`](crate::EntryInfo::first_unsorted_list)
        /// gives it.
        list: Option<u64>,
    },

    /// Values cannot be [added](crate::ListsWriter::add) to the entry's lists or removed from them.
    #[error("cannot edit entry {entry:?}: {reason}")]
    #[non_exhaustive]
    CannotEdit {
        /// The entry's name.
        entry: Box<str>,
        /// Why not, in words.
        reason: Box<str>,
    },

    /// The call needs a sequence that never decreases.
    #[error(
        "entry {entry:?} is not in order: the value at position {position} is less than the one before"
    )]
    #[non_exhaustive]
    Decreasing {
        /// The entry's name.
        entry: String,
        /// The first such position.
        position: u64,
    },

    /// A writer of sorted lists refused values. It added none of them, and stays usable.
    #[error(
        "list {list} is not strictly increasing: the value at position {position} does not exceed the one before"
    )]
    #[non_exhaustive]
    UnsortedList {
        /// The list's id.
        list: u64,
        /// The position in that list of the first value out of order.
        position: u64,
    },
}

impl Error {
    /// Whether a commit failed so late that the store may hold it, or a new file may be in place.
    ///
    /// After any other error the store is as it was, and the work can be done again. After this one,
    /// open the store with [`Writer::open`](crate::Writer::open), which makes whichever commit it
    /// finds durable, and look at the counts of its [entries](crate::Writer::entries).
    pub fn may_have_committed(&self) -> bool {
        matches!(self, Self::Io(error) if error.get_ref().is_some_and(|inner| inner.is::<InDoubt>()))
    }

    /// An [`Io`](Self::Io) error that [may have committed](Self::may_have_committed), for a
    /// [`Sink`](crate::Sink) to return. `state` tells the user what is uncertain.
    pub fn in_doubt(cause: io::Error, state: &'static str) -> Self {
        io::Error::new(cause.kind(), InDoubt { state, cause }).into()
    }
}

#[inline]
pub(crate) fn check_limit(count: u64, limit: u64, what: &'static str) -> Result<()> {
    match count <= limit {
        true => Ok(()),
        false => Err(Error::Limit { what, limit }),
    }
}

#[inline]
pub(crate) fn check_argument(is_valid: bool, reason: &'static str) -> Result<()> {
    is_valid.then_some(()).ok_or(Error::InvalidArgument(reason))
}

fn why_not_sorted(list: Option<u64>) -> String {
    match list {
        Some(list) => format!("list {list} is the first that is not strictly increasing"),
        None => "not all of its lists are strictly increasing; compact the store to learn which is the first".to_owned(),
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{state}: {cause}")]
struct InDoubt {
    state: &'static str,
    #[source]
    cause: io::Error,
}

/// What an index counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Unit {
    /// The values of a sequence or of one list.
    Position,
    /// The lists of an entry.
    List,
    /// The blocks of an entry.
    Block,
}

impl fmt::Display for Unit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Position => "position",
            Self::List => "list",
            Self::Block => "block",
        })
    }
}

/// One damaged place in a store.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Damage {
    /// The entry, unless the damage is in the header or the list of entries.
    pub entry: Option<String>,
    /// The block's number in the entry, if the damage is in a block or its model.
    pub block: Option<u64>,
    /// Where in the file the damaged part starts.
    pub offset: u64,
    /// What is wrong with it.
    pub reason: &'static str,
}

impl fmt::Display for Damage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(entry) = &self.entry {
            write!(formatter, "entry {entry:?}, ")?;
        }
        if let Some(block) = self.block {
            write!(formatter, "block {block}, ")?;
        }
        write!(formatter, "offset {}: {}", self.offset, self.reason)
    }
}

impl From<Damage> for Error {
    fn from(damage: Damage) -> Self {
        Self::Damaged(Box::new(damage))
    }
}

/// Consecutive positions of a sequence, or consecutive lists, that [`recover`](crate::recover) could not save.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Loss {
    /// The entry's name.
    pub entry: String,
    /// [`Unit::Position`] or [`Unit::List`].
    pub unit: Unit,
    /// The positions or ids.
    pub range: Range<u64>,
}

impl fmt::Display for Loss {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { entry, unit, range } = self;
        write!(formatter, "entry {entry:?}: {unit}s {range:?} are lost")
    }
}

/// Where an entry is out of line with its main entry or its target.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mismatch {
    /// The entry whose description is not true.
    pub entry: String,
    /// Its main entry or its target.
    pub other: String,
    /// The first position or list id at which they differ, if there is one. A stream cannot be read back,
    /// so there it is `None` for lists of other lengths, and that of the greatest value for a target.
    pub index: Option<u64>,
    /// How they differ.
    pub reason: String,
}

impl fmt::Display for Mismatch {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            entry,
            other,
            reason,
            ..
        } = self;
        write!(
            formatter,
            "entry {entry:?} is out of line with {other:?}: {reason}"
        )
    }
}

// Every point read returns one of these.
const _: () = assert!(size_of::<Result<u64>>() <= 40);
