//! Adding to a sequence.

use std::marker::PhantomData;

use super::writer::Writer;
use crate::{EntryKind, Result, Value};

/// Adds values to the end of one sequence. It holds nothing itself, and may be dropped at any time.
///
/// Errors are those described at [`Writer`].
#[derive(Debug)]
pub struct SequenceWriter<'a, T> {
    writer: &'a mut Writer,
    values: PhantomData<T>,
}

impl<'a, T: Value> SequenceWriter<'a, T> {
    /// Writes to the writer's current entry.
    pub(crate) fn new(writer: &'a mut Writer) -> Self {
        let values = PhantomData;
        Self { writer, values }
    }

    /// Adds one value.
    #[inline]
    pub fn push(&mut self, value: T) -> Result<()> {
        self.writer.extend(&[value])
    }

    /// Adds values. A slice of any length takes no more memory than single values do.
    pub fn extend_from_slice(&mut self, values: &[T]) -> Result<()> {
        self.writer.extend(values)
    }

    /// How many values the sequence has, committed or not.
    pub fn len(&self) -> u64 {
        self.writer.current().values
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl Writer {
    /// The sequence called `name`, created if there is none. Asking again costs a hash lookup.
    /// Times are [declared](Self::declare) first, and then take `i64` values that count their unit.
    ///
    /// # Errors
    ///
    /// [`WrongKind`](crate::Error::WrongKind), [`WrongType`](crate::Error::WrongType) or
    /// [`WrongValueType`](crate::Error::WrongValueType) if the entry is something
    /// else; [`InvalidArgument`](crate::Error::InvalidArgument) for an empty name or one with control
    /// characters; [`Limit`](crate::Error::Limit) past 255 bytes in the name or 65,536 entries;
    /// [`Damaged`](crate::Error::Damaged) if the root of the entry's index is.
    pub fn sequence<T: Value>(&mut self, name: &str) -> Result<SequenceWriter<'_, T>> {
        self.select_for::<T>(name, EntryKind::Sequence)?;
        Ok(SequenceWriter::new(self))
    }
}
