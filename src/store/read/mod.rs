//! Reading entries: sequences, lists, cursors and set operations, over one cache.

mod ahead;
mod block_info;
mod blocks;
mod cache;
mod cursor;
mod fetch;
mod items;
mod list;
mod lists;
mod many_lists;
mod patches;
mod picks;
mod raw;
mod scan;
mod sequence;
mod sequential;
mod sets;
mod shared_cache;
mod stored_list;
mod values;

pub use block_info::BlockInfo;
pub use cursor::Cursor;
pub use lists::Lists;
pub use picks::Sample;
pub(super) use raw::RawEntry;
pub use scan::{ListPiece, Scan};
pub use sequence::{Block, Sequence};
pub use sets::{Intersection, Union};
pub(super) use shared_cache::FileCache;
pub use shared_cache::{CacheStats, SharedCache};
pub use values::Values;

use std::ops::Range;

use crate::error::{check_argument, check_limit};
use crate::{EntryKind, Error, Integer, IntegerType, Result, Store, Unit, Value, ValueType};
use blocks::Blocks;

impl Store {
    /// The sequence called `name`. This reads nothing from the file.
    ///
    /// # Errors
    ///
    /// [`NoSuchEntry`](Error::NoSuchEntry), [`WrongKind`](Error::WrongKind) if it holds lists, and
    /// [`WrongType`](Error::WrongType) or [`WrongValueType`](Error::WrongValueType) unless its values are exactly `T`.
    /// Times are read as `i64`, and booleans may be read as `u8`.
    pub fn sequence<T: Value>(&self, name: &str) -> Result<Sequence<T>> {
        self.open_blocks::<T>(name, EntryKind::Sequence, false)
            .map(Sequence::new)
    }

    /// The lists called `name`. This reads nothing from the file.
    ///
    /// # Errors
    ///
    /// [`NoSuchEntry`](Error::NoSuchEntry), [`WrongKind`](Error::WrongKind) if it is a sequence, and
    /// those of [`sequence`](Self::sequence) for its type.
    pub fn lists<T: Value>(&self, name: &str) -> Result<Lists<T>> {
        self.open_blocks::<T>(name, EntryKind::Lists, false)
            .map(Lists::new)
    }

    /// The sequence called `name`, read as `i64` from any type but `u64` and floats, or as `u64` from an
    /// unsigned one.
    ///
    /// # Errors
    ///
    /// The errors of [`sequence`](Self::sequence). Any other `T` reads only its own type.
    pub fn wide_sequence<T: Integer>(&self, name: &str) -> Result<Sequence<T>> {
        self.open_blocks::<T>(name, EntryKind::Sequence, true)
            .map(Sequence::new)
    }

    /// As [`wide_sequence`](Self::wide_sequence), for lists.
    pub fn wide_lists<T: Integer>(&self, name: &str) -> Result<Lists<T>> {
        self.open_blocks::<T>(name, EntryKind::Lists, true)
            .map(Lists::new)
    }

    fn open_blocks<T: Value>(&self, name: &str, kind: EntryKind, widens: bool) -> Result<Blocks> {
        let (entry, wanted) = (self.snapshot.entry(name)?, T::VALUE_TYPE);
        let (stored, integers) = (entry.info().value_type(), entry.info().integer_type());
        let fits = match wanted {
            _ if stored.is_float() => false,
            ValueType::Integer(IntegerType::I64) if widens => integers != IntegerType::U64,
            ValueType::Integer(IntegerType::U64) if widens => !integers.is_signed(),
            _ => wanted == integers.into(),
        };
        (entry.info()).require(kind, if fits { stored } else { wanted })?;
        let (cache, read_as) = (self.cache.clone(), wanted.integer_type());
        Ok(Blocks::new(
            entry.clone(),
            cache,
            self.placeholders,
            read_as,
        ))
    }

    pub(super) fn raw(&self, name: &str) -> Result<RawEntry> {
        Ok(RawEntry::new(
            self.snapshot.entry(name)?.clone(),
            self.cache.clone(),
        ))
    }
}

/// The most that one call puts in a `Vec`. A few bytes of file can stand for any number of values.
const MAX_VEC_BYTES: u64 = 1 << 30;

/// Refuses to collect `len` values if that is over the limit.
#[inline]
pub(super) fn check_vec_len<T>(len: u64) -> Result<usize> {
    let bytes = len.saturating_mul(size_of::<T>() as u64);
    check_limit(bytes, MAX_VEC_BYTES, "bytes that one call puts in a Vec")?;
    Ok(len as usize)
}

/// Refuses a `range` that is reversed or does not lie within `len` items.
#[inline]
fn check_range(range: &Range<u64>, len: u64, unit: Unit) -> Result<()> {
    check_argument(range.start <= range.end, "the range ends before it starts")?;
    if range.end > len {
        return Err(Error::OutOfRange {
            unit,
            index: range.start.max(len),
            len,
        });
    }
    Ok(())
}
