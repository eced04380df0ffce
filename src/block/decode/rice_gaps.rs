//! Reading a column of gaps in Rice codes, whose miniblocks become keys without being tokens first.

use super::bulk::TotalBase;
use super::data::BlockData;
use super::scratch::Scratch;
use crate::block::format::column::{Column, SeekPoint, Transform};
use crate::block::format::stream::{
    Coder, MiniblockStart, RiceParameters, StoredMiniblock, Stream, WRONG_SIZE,
};
use crate::fault::Fault;
use crate::integer::Keyed;

/// A column with the transform [`Transform::GAPS`] and a Rice stream.
#[derive(Clone, Copy)]
pub(super) struct RiceGaps<'a> {
    stream: &'a Stream,
    parameters: RiceParameters,
}

impl Column {
    #[inline(always)]
    pub(super) fn rice_gaps(&self) -> Option<RiceGaps<'_>> {
        match self.stream.coder {
            Coder::Rice(parameters) if self.transform == Transform::GAPS => Some(RiceGaps {
                stream: &self.stream,
                parameters,
            }),
            _ => None,
        }
    }
}

impl RiceGaps<'_> {
    #[inline(always)]
    pub(super) fn miniblock_at(
        self,
        data: &BlockData,
        start: MiniblockStart,
    ) -> Result<StoredMiniblock, Fault> {
        (self.parameters).miniblock_at(data.body, start.bit, self.stream.len_of(start.number))
    }

    /// Fills `keys`, which is as long as the miniblock at `start`, with the running totals from `before`
    /// on. Returns the start of the next miniblock, and the last total.
    #[inline(always)]
    pub(super) fn keys<T: Keyed>(
        self,
        data: &BlockData,
        start: MiniblockStart,
        before: u64,
        keys: &mut [T],
    ) -> Result<(MiniblockStart, u64), Fault> {
        let (bit, total) = match self.miniblock_at(data, start)? {
            StoredMiniblock::Rice(miniblock) => {
                (miniblock.keys(data.cpu, data.body, before, keys)).ok_or(WRONG_SIZE)?
            }
            StoredMiniblock::Zeros { end } => {
                for (key, count) in keys.iter_mut().zip(1..) {
                    *key = T::from_key(before.wrapping_add(count));
                }
                (end, before.wrapping_add(keys.len() as u64))
            }
        };
        Ok((
            MiniblockStart {
                number: start.number + 1,
                bit,
            },
            total,
        ))
    }

    /// As [`Column::read_from`], from `skipped` positions into `miniblock` on.
    pub(super) fn read<T: Keyed>(
        self,
        data: &BlockData,
        miniblock: SeekPoint,
        mut skipped: usize,
        origin: TotalBase,
        mut values: &mut [T],
    ) -> Result<u64, Fault> {
        data.cpu.run(
            #[inline(always)]
            move || {
                let (mut start, mut offset) = (miniblock.start, origin.offset(miniblock.total));
                let mut total = miniblock.total;
                while !values.is_empty() {
                    let len = self.stream.len_of(start.number);
                    let part;
                    (part, values) = values.split_at_mut(values.len().min(len - skipped));
                    if part.len() == len {
                        (start, total) =
                            self.keys(data, start, total.wrapping_add(offset), part)?;
                        total = total.wrapping_sub(offset);
                        continue;
                    }
                    let mut scratch = Scratch::take();
                    let totals = scratch.first_mut(len);
                    (start, total) = self.keys(data, start, total, totals)?;
                    if skipped > 0 {
                        offset = origin.offset(totals[skipped - 1]);
                    }
                    for (value, total) in part.iter_mut().zip(&totals[skipped..]) {
                        *value = T::from_key(total.wrapping_add(offset));
                    }
                    skipped = 0;
                }
                Ok(offset)
            },
        )
    }
}
