//! Adding lists, and keeping track of whether they are sorted.

use std::marker::PhantomData;

use super::writer::Writer;
use crate::error::{check_argument, check_limit};
use crate::file::{ListEnd, Order};
use crate::{EntryKind, Error, Integer, Result, Value};

/// Without a limit, a negative count that was cast to `u64` would keep the writer busy for ever.
pub(super) const MAX_EMPTY_LISTS: u64 = 1 << 36;

/// Adds lists to the end of one entry, or [edits](Self::add) those that it has. It holds nothing itself, and may be dropped at any time.
///
/// # Errors
///
/// Those described at [`Writer`]. One made by [`Writer::sorted_lists`] also fails with
/// [`UnsortedList`](Error::UnsortedList), and then adds nothing of what that call was given.
#[derive(Debug)]
pub struct ListsWriter<'a, T> {
    pub(super) writer: &'a mut Writer,
    require_sorted: bool,
    values: PhantomData<T>,
}

impl<'a, T: Value> ListsWriter<'a, T> {
    /// Writes to the writer's current entry.
    pub(crate) fn new(writer: &'a mut Writer, require_sorted: bool) -> Self {
        Self {
            writer,
            require_sorted,
            values: PhantomData,
        }
    }

    /// Adds a list, which may be empty. Its id is what [`len`](Self::len) was before.
    pub fn push(&mut self, values: &[T]) -> Result<()> {
        self.track_order(self.len(), values, false)?;
        self.writer.start_list()?;
        self.writer.extend(values)
    }

    /// Adds the lists that lie between neighbouring `offsets` in `values`, as a CSR matrix or an Arrow
    /// array holds them. There is one more offset than there are lists. As in a slice of an Arrow
    /// array, they need not start at 0, nor end where the values do: values outside them are not added.
    ///
    /// # Errors
    ///
    /// [`InvalidArgument`](Error::InvalidArgument) if the offsets decrease or pass the end of `values`.
    /// Then nothing is added.
    pub fn push_many(&mut self, offsets: &[u64], values: &[T]) -> Result<()> {
        self.writer.current_mut()?;
        let end = values.len() as u64;
        let reason = "the offsets must not decrease, nor pass the end of the values";
        check_argument(offsets.iter().chain([&end]).is_sorted(), reason)?;
        let mut lists =
            (offsets.windows(2)).map(|pair| &values[pair[0] as usize..pair[1] as usize]);
        if self.require_sorted {
            for (list, values) in (self.len()..).zip(lists.clone()) {
                ListEnd::after(None, values)
                    .map_err(|position| Error::UnsortedList { list, position })?;
            }
        }
        lists.try_for_each(|list| self.push(list))
    }

    /// Adds `count` empty lists, at a few nanoseconds each. More than 2^36 in one call are over the [`Limit`](Error::Limit).
    pub fn push_empty(&mut self, count: u64) -> Result<()> {
        check_limit(count, MAX_EMPTY_LISTS, "empty lists in one call")?;
        // With a count of 0, the last list stays open to be extended.
        self.track_order(self.len(), &[], count == 0)?;
        self.writer.start_lists(count)
    }

    /// Adds values to the last list, even if an earlier commit wrote it. This is how a list that is
    /// too long for memory is written. Without a list it is an [`InvalidArgument`](Error::InvalidArgument).
    /// If the last list has been [edited](Self::add), the whole entry is encoded anew first.
    pub fn extend_last(&mut self, values: &[T]) -> Result<()> {
        let last = self.len().checked_sub(1);
        let last = last.ok_or(Error::InvalidArgument("there is no list to extend"))?;
        self.writer.unedit_last_list()?;
        self.track_order(last, values, true)?;
        self.writer.extend(values)
    }

    /// How many lists the entry has, committed or not.
    pub fn len(&self) -> u64 {
        self.writer
            .open
            .get(self.writer.current)
            .map_or(0, |open| open.lists)
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many values all of its lists have, committed or not. An edit may not count before its commit.
    pub fn value_count(&self) -> u64 {
        let open = self.writer.open.get(self.writer.current);
        open.map_or(0, |open| open.index.entry.edits.value_count(open.values))
    }

    #[inline]
    fn track_order(&mut self, list: u64, values: &[T], continues: bool) -> Result<()> {
        let order = &mut self.writer.current_mut()?.index.entry.order;
        if let Order::Sorted(end) = *order {
            match ListEnd::after(end.filter(|_| continues), values) {
                Ok(end) => *order = Order::Sorted(end),
                Err(position) if self.require_sorted => {
                    return Err(Error::UnsortedList { list, position });
                }
                Err(_) => self.writer.become_unsorted(list)?,
            }
        }
        Ok(())
    }
}

impl Writer {
    /// The lists called `name`, created if there are none. They may be in any order, and the entry
    /// counts as sorted for as long as each is strictly increasing.
    ///
    /// Cost and errors are those of [`sequence`](Self::sequence).
    pub fn lists<T: Value>(&mut self, name: &str) -> Result<ListsWriter<'_, T>> {
        self.select_for::<T>(name, EntryKind::Lists)?;
        Ok(ListsWriter::new(self, false))
    }

    /// As [`lists`](Self::lists), but the result refuses a list that is not strictly increasing.
    /// Fails with [`NotSorted`](Error::NotSorted) if the entry already has one.
    pub fn sorted_lists<T: Integer>(&mut self, name: &str) -> Result<ListsWriter<'_, T>> {
        self.select_for::<T>(name, EntryKind::Lists)?;
        self.current().index.entry.require_sorted()?;
        Ok(ListsWriter::new(self, true))
    }
}
