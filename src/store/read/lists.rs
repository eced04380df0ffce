//! Reading a collection of lists.

use std::marker::PhantomData;
use std::ops::Range;

use super::ahead::{BatchAhead, ScanAhead, Wanted};
use super::blocks::{Blocks, ReadMode};
use super::list::List;
use super::stored_list::{read_first_piece, tail_of};
use super::{Cursor, Intersection, Scan, Union, check_range, check_vec_len};
use crate::block::Piece;
use crate::file::BlockPlace;
use crate::{Integer, Result, Unit, Value};

/// Lists of values in a store, numbered from 0, from [`Store::lists`](crate::Store::lists): an
/// inverted index, a graph's adjacency lists, or any ragged array.
///
/// It keeps its snapshot alive, is cheap to clone, and may be read by many threads at once.
/// Finding a list takes time logarithmic in the entry's size. Reads into the caller's buffer
/// allocate nothing once their block's models are in the cache.
///
/// # Errors
///
/// Every call fails with [`OutOfRange`](crate::Error::OutOfRange) for an id that no list has, and
/// otherwise as those of a [`Sequence`](crate::Sequence) do. Calls that need increasing lists fail
/// with [`NotSorted`](crate::Error::NotSorted) unless [`is_sorted`](Self::is_sorted).
#[derive(Clone, Debug)]
pub struct Lists<T> {
    pub(super) blocks: Blocks,
    values: PhantomData<fn() -> T>,
}

impl<T: Value> Lists<T> {
    pub(super) fn new(blocks: Blocks) -> Self {
        Self {
            blocks,
            values: PhantomData,
        }
    }

    /// The number of lists, empty ones included.
    pub fn len(&self) -> u64 {
        self.blocks.info().list_count()
    }

    /// Whether there are no lists.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of values in all lists.
    pub fn value_count(&self) -> u64 {
        self.blocks.info().value_count()
    }

    /// Whether every list is strictly increasing.
    pub fn is_sorted(&self) -> bool {
        self.blocks.info().is_sorted()
    }

    /// The length of a list. None of its values is decoded, and only its first block is read.
    pub fn list_len(&self, id: u64) -> Result<u64> {
        let (first_len, place) = read_first_piece(&self.blocks, id, |block, data, list| {
            block.list_len(data, list)
        })?;
        let tail = tail_of(&self.blocks, &place, id, ReadMode::Random)?;
        self.blocks
            .edited_len(id, first_len as u64 + (tail.end - tail.start))
    }

    /// Replaces the contents of `values` with a list.
    ///
    /// # Errors
    ///
    /// [`Limit`](crate::Error::Limit) if it takes more than 1 GiB. [`cursor`](Self::cursor) and
    /// [`read_slice_into`](Self::read_slice_into) have no limit.
    pub fn read_into(&self, id: u64, values: &mut Vec<T>) -> Result<()> {
        values.clear();
        self.append_list(id, values)
    }

    #[inline(always)]
    pub(super) fn append_list(&self, id: u64, values: &mut Vec<T>) -> Result<()> {
        let start = values.len();
        let (_, place) = self.append_first_piece(id, usize::MAX, values)?;
        let tail = tail_of(&self.blocks, &place, id, ReadMode::Random)?;
        if !tail.is_empty() {
            self.append_tail(place.number + 1, tail, values)?;
        }
        if self.blocks.has_edits() {
            self.blocks.apply_edits(id, values, start, u64::MAX)?;
        }
        self.blocks.widen(&mut values[start..]);
        Ok(())
    }

    /// Appends the stored values of list `id` in the block where it starts, unless they are over `long` and can be
    /// read in parts. Returns whether it did, and that block.
    #[inline(always)]
    pub(super) fn append_first_piece(
        &self,
        id: u64,
        long: usize,
        values: &mut Vec<T>,
    ) -> Result<(bool, BlockPlace)> {
        // Asked this early, the answer arrives while the block is being found.
        let layers = self.blocks.layers_of(id);
        read_first_piece(&self.blocks, id, |block, data, list| {
            if layers != 0 {
                self.blocks.prefetch_edits(id, layers);
            }
            block.append_unless_long(data, Piece::List(list), long, values)
        })
    }

    /// Appends the values at `tail`, which are those that the blocks from `number` on carry.
    fn append_tail(
        &self,
        mut number: u64,
        mut tail: Range<u64>,
        values: &mut Vec<T>,
    ) -> Result<()> {
        check_vec_len::<T>(values.len() as u64 + (tail.end - tail.start))?;
        let mut ahead = ScanAhead::default();
        while !tail.is_empty() {
            ahead.reach(&self.blocks, Wanted::Values(tail.clone()))?;
            let reader = self.blocks.reader(ReadMode::Random);
            let found = reader.find(Unit::Block, number)?;
            reader.read(&found, |block, data| {
                block.append_piece(data, Piece::Carried, values)
            })?;
            (number, tail.start) = (number + 1, found.place.values().end);
        }
        Ok(())
    }

    /// Fills `values` with those of a list from index `start` on, in time linear in their number.
    ///
    /// # Errors
    ///
    /// [`OutOfRange`](crate::Error::OutOfRange) if the list ends first.
    pub fn read_slice_into(&self, id: u64, start: u64, values: &mut [T]) -> Result<()> {
        let mut list = List::open(&self.blocks, id)?;
        check_range(
            &(start..start.saturating_add(values.len() as u64)),
            list.len(),
            Unit::Position,
        )?;
        list.read(&self.blocks, start, values)
    }

    /// The value at `index` in a list, or `None` past its end. The time does not grow with `index`.
    pub fn get(&self, id: u64, index: u64) -> Result<Option<T>> {
        let mut list = List::open(&self.blocks, id)?;
        if index >= list.len() {
            return Ok(None);
        }
        let mut value = [T::default()];
        list.read(&self.blocks, index, &mut value)?;
        Ok(Some(value[0]))
    }

    /// A cursor before the first value of a list. The list need not be increasing.
    pub fn cursor(&self, id: u64) -> Result<Cursor<T>> {
        Ok(Cursor::new(
            self.blocks.clone(),
            List::open(&self.blocks, id)?,
        ))
    }

    /// Reads all lists in order, a block at a time: many times quicker than reading each by its id.
    pub fn scan(&self) -> Scan<T> {
        Scan::new(self.blocks.clone(), 0..self.len())
    }

    /// Reads the lists `ids` in order, decoding the whole of each block that they are in.
    ///
    /// # Errors
    ///
    /// [`InvalidArgument`](crate::Error::InvalidArgument) if the range is reversed.
    pub fn scan_range(&self, ids: Range<u64>) -> Result<Scan<T>> {
        check_range(&ids, self.len(), Unit::List)?;
        Ok(Scan::new(self.blocks.clone(), ids))
    }
}

impl<T: Integer> Lists<T> {
    /// Whether an increasing list has `value`, at the cost of one [seek](Cursor::seek).
    pub fn contains(&self, id: u64, value: T) -> Result<bool> {
        self.blocks.info().require_sorted()?;
        let found =
            List::open(&self.blocks, id)?.seek(&self.blocks, 0, self.blocks.key_from(value))?;
        Ok(found.is_some_and(|(_, key)| self.blocks.value_of::<T>(key) == value))
    }

    /// Iterates over the values that all of these increasing lists have; over none if `ids` is
    /// empty. Only the miniblocks in which the lists may meet are decoded, so the time follows the shortest
    /// list at worst, and is far less where lists hardly overlap.
    pub fn intersection(&self, ids: &[u64]) -> Result<Intersection<T>> {
        self.blocks.info().require_sorted()?;
        Ok(Intersection::new(self.blocks.clone(), self.open_all(ids)?))
    }

    #[inline]
    fn open_all(&self, ids: &[u64]) -> Result<Vec<List>> {
        let start_of = |number: usize| Wanted::Starts(ids[number]..ids[number].saturating_add(1));
        let mut batch = BatchAhead::new(&self.blocks, ids.len(), start_of);
        let mut lists = Vec::with_capacity(ids.len());
        for (number, &id) in ids.iter().enumerate() {
            batch.reach(number);
            lists.push(List::open(&self.blocks, id)?);
        }
        Ok(lists)
    }

    /// Iterates over the values that any of these increasing lists has, each once and in order.
    /// A value takes time logarithmic in the number of lists.
    pub fn union(&self, ids: &[u64]) -> Result<Union<T>> {
        self.blocks.info().require_sorted()?;
        let cursor = |list| Cursor::new(self.blocks.clone(), list);
        Union::new(self.open_all(ids)?.into_iter().map(cursor).collect())
    }

    /// Replaces the contents of `values` with the [`intersection`](Self::intersection).
    ///
    /// # Errors
    ///
    /// [`Limit`](crate::Error::Limit) if it takes more than 1 GiB.
    pub fn intersect_into(&self, ids: &[u64], values: &mut Vec<T>) -> Result<()> {
        values.clear();
        let mut intersection = self.intersection(ids)?;
        while intersection.append_some(values)? {
            check_vec_len::<T>(values.len() as u64)?;
        }
        Ok(())
    }

    /// Replaces the contents of `values` with the [`union`](Self::union).
    ///
    /// # Errors
    ///
    /// [`Limit`](crate::Error::Limit) if it takes more than 1 GiB.
    pub fn union_into(&self, ids: &[u64], values: &mut Vec<T>) -> Result<()> {
        values.clear();
        for value in self.union(ids)? {
            check_vec_len::<T>(values.len() as u64 + 1)?;
            values.push(value?);
        }
        Ok(())
    }
}
