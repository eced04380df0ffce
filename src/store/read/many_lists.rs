//! Reading many lists, or their lengths, in one call, and dividing lists among threads.

use std::ops::Range;

use super::ahead::{BatchAhead, ScanAhead, Wanted};
use super::blocks::ReadMode;
use super::stored_list::{first_piece, tail_of};
use super::{Lists, check_range, check_vec_len};
use crate::{Result, Unit, Value};

/// Decoding a whole block takes about as long as reading so many of its lists one by one.
const LISTS_A_BLOCK: usize = 256;

impl<T: Value> Lists<T> {
    /// Replaces the contents of `values` with the lists `ids`, one after another, and those of `offsets` with
    /// where each starts and where the last ends. Ids may repeat and come in any order. Long rows of
    /// consecutive ones are [scanned](Self::scan), and a slow [`Source`](crate::Source) is asked for many blocks at once.
    ///
    /// # Errors
    ///
    /// [`Limit`](crate::Error::Limit) if the values take more than 1 GiB.
    pub fn read_many_into(
        &self,
        ids: &[u64],
        offsets: &mut Vec<u64>,
        values: &mut Vec<T>,
    ) -> Result<()> {
        let list = |id: u64| id..id.saturating_add(1);
        (ids.iter()).try_for_each(|&id| check_range(&list(id), self.len(), Unit::List))?;
        values.clear();
        offsets.clear();
        offsets.push(0);
        let mut batch = BatchAhead::new(&self.blocks, ids.len(), |number| {
            Wanted::Lists(list(ids[number]))
        });
        for row in ids.chunk_by(|&id, &next| id + 1 == next) {
            if row.len() >= LISTS_A_BLOCK {
                batch.reach(offsets.len() - 1);
                self.append_scanned(row[0]..row[0] + row.len() as u64, offsets, values)?;
                continue;
            }
            for &id in row {
                batch.reach(offsets.len() - 1);
                self.append_list(id, values)?;
                offsets.push(check_vec_len::<T>(values.len() as u64)? as u64);
            }
        }
        Ok(())
    }

    fn append_scanned(
        &self,
        ids: Range<u64>,
        offsets: &mut Vec<u64>,
        values: &mut Vec<T>,
    ) -> Result<()> {
        let mut scan = self.scan_range(ids)?;
        while let Some(piece) = scan.next_piece()? {
            let end = check_vec_len::<T>((values.len() + piece.values.len()) as u64)?;
            values.extend_from_slice(piece.values);
            offsets.extend(piece.is_last.then_some(end as u64));
        }
        Ok(())
    }

    /// Fills `lens` with the lengths of the lists from id `start` on. This reads only the blocks in which
    /// those start, and where values are in no order, as tokens are, it decodes none of them.
    pub fn read_lens_into(&self, start: u64, mut lens: &mut [u64]) -> Result<()> {
        let mut ids = start..start.saturating_add(lens.len() as u64);
        check_range(&ids, self.len(), Unit::List)?;
        self.blocks.require_saved(ids.clone())?;
        let (mut ahead, mut starts) = (ScanAhead::default(), Vec::new());
        while !ids.is_empty() {
            ahead.reach(&self.blocks, Wanted::Starts(ids.clone()))?;
            let is_long = lens.len() >= LISTS_A_BLOCK;
            let reader = self.blocks.reader(ReadMode::scan_if(is_long));
            let found = reader.find(Unit::List, ids.start)?;
            let place = found.place;
            let in_block;
            (in_block, lens) =
                lens.split_at_mut((ids.end.min(place.lists().end) - ids.start) as usize);
            let lists = (first_piece(&place, ids.start)..).zip(&mut *in_block);
            reader.read(&found, |block, data| {
                if is_long {
                    block.read_starts(data, &mut starts)?;
                    starts.push(place.shape.values);
                }
                for (list, len) in lists {
                    *len = match is_long {
                        true => (starts[list as usize + 1] - starts[list as usize]).into(),
                        false => block.list_len(data, list)? as u64,
                    };
                }
                Ok(())
            })?;
            ids.start += in_block.len() as u64;
            let tail = tail_of(&self.blocks, &place, ids.start - 1, reader.access())?;
            in_block[in_block.len() - 1] += tail.end - tail.start;
            if self.blocks.has_edits() {
                for (id, len) in (ids.start - in_block.len() as u64..).zip(in_block) {
                    *len = self.blocks.edited_len(id, *len)?;
                }
            }
        }
        Ok(())
    }

    /// Divides all ids into at most `count` ranges that take about equally long to [scan](Self::scan_range), in order
    /// and none of them empty. They start where blocks do, so a small entry gives fewer. This reads only the index.
    ///
    /// # Errors
    ///
    /// [`InvalidArgument`](crate::Error::InvalidArgument) if `count` is 0.
    pub fn split(&self, count: usize) -> Result<Vec<Range<u64>>> {
        self.blocks.split(count)
    }
}
