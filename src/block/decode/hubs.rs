//! Reading a block of scripts with hubs: finding the hubs, and putting them among the other lists.

use super::bulk::TotalBase;
use super::data::BlockData;
use super::piece::ColumnarPiece;
use crate::bits::last_where;
use crate::block::format::hubs::WithHubs;
use crate::block::format::shape::WRONG_LENGTHS;
use crate::fault::Fault;
use crate::integer::Keyed;

const MISPLACED_HUB: Fault = Fault::Damaged("a block's hubs do not match its lists");

impl WithHubs {
    /// Where `list` is among the gaps; `None` if it is a script.
    #[inline]
    pub(super) fn hub(&self, data: &BlockData, list: u32) -> Result<Option<ColumnarPiece>, Fault> {
        if self.table.len == 0 {
            return Ok(None);
        }
        let row_of = |hub| self.table.row(data.header, hub);
        let hub = last_where(0..self.table.len, |hub| row_of(hub).list <= list as usize);
        if row_of(hub).list != list as usize {
            return Ok(None);
        }
        let gaps = self.gaps_of(data.header, hub)?;
        Ok(Some(ColumnarPiece::of_gaps(row_of(hub).head, gaps)))
    }

    /// Replaces `values` with the whole block, and fills `starts` with where each list starts.
    pub(super) fn read_all<T: Keyed + Copy + Default>(
        &self,
        data: &BlockData,
        values: &mut Vec<T>,
        starts: &mut [u32],
    ) -> Result<(), Fault> {
        self.scripts.read_all(data, values, starts)?;
        self.make_room(data.header, values, starts)?;

        let read = |start, before, values: &mut [T]| match values {
            [] => Ok(0),
            _ => (self.gaps).read_from(data, start, TotalBase::Before(before), values),
        };
        read(0, self.before_carried, &mut values[..self.carried])?;
        for hub in 0..self.table.len {
            let (row, gaps) = (
                self.table.row(data.header, hub),
                self.gaps_of(data.header, hub)?,
            );
            let start = *starts.get(row.list).ok_or(MISPLACED_HUB)? as usize;
            let (head, rest) = (values.get_mut(start..start + 1 + gaps.len()))
                .and_then(<[T]>::split_first_mut)
                .ok_or(WRONG_LENGTHS)?;
            *head = T::from_key(row.head);
            read(gaps.start, row.head, rest)?;
        }
        Ok(())
    }

    /// Moves the lists that the scripts made to their places, which leaves a hole for each hub and
    /// one for the carried values. It goes backwards, so that no list overwrites another.
    fn make_room<T: Copy + Default>(
        &self,
        header: &[u8],
        values: &mut Vec<T>,
        starts: &mut [u32],
    ) -> Result<(), Fault> {
        // The values and the lists that are not moved yet.
        let (mut value_count, mut list_count) = (values.len(), starts.len());
        values.resize(value_count + self.table.len + self.gaps.len, T::default());
        for hub in (0..self.table.len).rev() {
            let list = self.table.row(header, hub).list;
            let Some([start, later @ ..]) = starts.get_mut(list..list_count) else {
                return Err(MISPLACED_HUB);
            };
            let from = *start as usize;
            if later.first().map_or(value_count, |&next| next as usize) != from {
                return Err(MISPLACED_HUB);
            }
            let gaps = self.gaps_of(header, hub)?;
            let shift = hub + 1 + gaps.end;
            values.copy_within(from..value_count, from + shift);
            later.iter_mut().for_each(|start| *start += shift as u32);
            *start += (hub + gaps.start) as u32;
            (value_count, list_count) = (from, list);
        }
        values.copy_within(..value_count, self.carried);
        (starts[..list_count].iter_mut()).for_each(|start| *start += self.carried as u32);
        Ok(())
    }
}
