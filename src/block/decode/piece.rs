//! Reading and searching one list's piece of a column of values or gaps.

use std::ops::Range;

use super::bulk::TotalBase;
use super::data::BlockData;
use super::filter::Filtered;
use super::search::GapSearch;
use crate::block::format::column::Column;
use crate::fault::Fault;
use crate::integer::Keyed;

/// Where the values of one piece are. Its methods are given the `column` that holds its items.
#[derive(Clone, Debug)]
pub(super) struct ColumnarPiece {
    pub(super) items: Range<usize>,
    /// Whether the items are gaps, and not the values themselves.
    pub(super) has_gaps: bool,
    pub(super) head: Option<u64>,
    /// What must be added to the running totals of the gaps to give the piece's keys. Finding it
    /// decodes part of a miniblock, so it is `None` until a read has needed it.
    pub(super) offset: Option<u64>,
}

impl ColumnarPiece {
    /// A list that starts in the block.
    #[inline]
    pub(super) fn of_gaps(head: u64, gaps: Range<usize>) -> Self {
        Self {
            items: gaps,
            has_gaps: true,
            head: Some(head),
            offset: None,
        }
    }

    /// The first `len` gaps, which continue a list from the key `before`.
    #[inline]
    pub(super) fn carried(before: u64, len: usize) -> Self {
        Self {
            items: 0..len,
            has_gaps: true,
            head: None,
            offset: Some(before),
        }
    }

    pub(super) fn len(&self) -> usize {
        usize::from(self.head.is_some()) + self.items.len()
    }

    /// The items that hold the values from index `from` on.
    fn items_from(&self, from: usize) -> Range<usize> {
        self.items.start + from.saturating_sub(self.head.is_some().into())..self.items.end
    }

    /// Finds or recalls [`Self::offset`]. The piece must have a gap.
    fn offset(&mut self, column: &Column, data: &BlockData) -> Result<u64, Fault> {
        let offset = match self.offset {
            Some(offset) => offset,
            None => {
                (self.head.unwrap_or(0)).wrapping_sub(column.total_before(data, self.items.start)?)
            }
        };
        Ok(*self.offset.insert(offset))
    }

    /// Fills `values` from index `from` on. The piece must have that many.
    pub(super) fn read<T: Keyed>(
        &mut self,
        column: &Column,
        data: &BlockData,
        from: usize,
        mut values: &mut [T],
    ) -> Result<(), Fault> {
        if from == 0
            && !values.is_empty()
            && let Some(head) = self.head
        {
            values[0] = T::from_key(head);
            values = &mut values[1..];
        }
        if values.is_empty() {
            return Ok(());
        }
        let start = self.items_from(from).start;
        if !self.has_gaps {
            return column.read(data, start, values);
        }
        let origin = match self.head {
            Some(head) if start == self.items.start => TotalBase::Before(head),
            _ => TotalBase::Offset(self.offset(column, data)?),
        };
        self.offset = Some(column.read_from(data, start, origin, values)?);
        Ok(())
    }

    /// The first index from `from` on whose key is at least `target`, and that key.
    #[inline]
    pub(super) fn seek(
        &mut self,
        column: &Column,
        data: &BlockData,
        from: usize,
        target: u64,
    ) -> Result<Option<(usize, u64)>, Fault> {
        if let Some(head) = self.head.filter(|&head| from == 0 && head >= target) {
            return Ok(Some((0, head)));
        }
        let Some(search) = self.search(column, data, from)? else {
            return Ok(None);
        };
        let index_of = |at: usize| self.len() - (self.items.end - at);
        Ok(search.seek(target)?.map(|(at, key)| (index_of(at), key)))
    }

    /// As [`GapSearch::keep`], for all keys of the piece, its head included.
    pub(super) fn keep(
        &mut self,
        column: &Column,
        data: &BlockData,
        targets: &mut [u64],
    ) -> Result<Filtered, Fault> {
        let up_to_head =
            (self.head).map_or(0, |head| targets.partition_point(|&target| target <= head));
        let has_head = up_to_head > 0 && Some(targets[up_to_head - 1]) == self.head;
        let Filtered { kept, done } = match self.search(column, data, 0)? {
            Some(search) => search.keep(&mut targets[up_to_head..])?,
            None => Filtered::default(),
        };
        targets.copy_within(up_to_head - usize::from(has_head)..up_to_head + kept, 0);
        Ok(Filtered {
            kept: usize::from(has_head) + kept,
            done: up_to_head + done,
        })
    }

    /// A search among the keys from index `from` on, without the head; `None` if that leaves no
    /// keys.
    #[inline]
    fn search<'a>(
        &mut self,
        column: &'a Column,
        data: &'a BlockData<'a>,
        from: usize,
    ) -> Result<Option<GapSearch<'a>>, Fault> {
        if !self.has_gaps {
            return Err(Fault::Damaged(
                "a block of a sorted entry is not laid out for increasing lists",
            ));
        }
        let positions = self.items_from(from);
        if positions.is_empty() {
            return Ok(None);
        }
        Ok(Some(GapSearch {
            column,
            data,
            positions,
            offset: self.offset(column, data)?,
        }))
    }
}
