//! Finding one key among the running totals of a column of gaps.

use std::ops::{ControlFlow, Range};

use super::column::WRONG_DIRECTORY;
use super::data::BlockData;
use crate::block::format::column::{Column, SeekPoint, TOO_FEW_VALUES};
use crate::block::format::directory::PrefixSum;
use crate::block::format::stream::Stream;
use crate::fault::Fault;

/// A search in part of one list. Its keys are the column's running totals at `positions`, plus
/// `offset`, and must increase.
pub(super) struct GapSearch<'a> {
    pub(super) column: &'a Column,
    pub(super) data: &'a BlockData<'a>,
    /// The positions to search, of which there is at least one.
    pub(super) positions: Range<usize>,
    pub(super) offset: u64,
}

/// The evenly spaced keys that one token stands for: one key, or many if it is a run. Keys
/// outside the searched positions are left out.
#[derive(Clone, Copy)]
struct Progression {
    /// The position after the last key.
    end: u64,
    last: u64,
    step: u64,
    /// How many keys come before the last.
    earlier: u64,
}

impl Progression {
    /// The position of the first key that is at least `target`, and that key. The last key must be
    /// at least `target`.
    #[inline(always)]
    fn first_from(self, target: u64) -> (usize, u64) {
        let back = if self.earlier > 0 {
            self.earlier
                .min((self.last - target).checked_div(self.step).unwrap_or(0))
        } else {
            0
        };
        ((self.end - 1 - back) as usize, self.last - back * self.step)
    }
}

impl GapSearch<'_> {
    #[inline(always)]
    pub(super) fn miniblocks(&self) -> Range<usize> {
        let (column, header) = (self.column, self.data.header);
        let first = column.miniblock_of(header, self.positions.start);
        first..first.max(column.miniblock_of(header, self.positions.end - 1)) + 1
    }

    /// The first of `miniblocks` that may have a key of at least `target`.
    #[inline(always)]
    fn miniblock_for(&self, target: u64, miniblocks: Range<usize>) -> SeekPoint {
        let (column, header) = (self.column, self.data.header);
        let (directory, miniblock_len) =
            (&column.stream.directory, column.stream.miniblock_len as u64);
        let is_below = |count, sum| column.total(count, sum).wrapping_add(self.offset) < target;
        let miniblock = if column.transform.flags.runs {
            directory.last_miniblock(
                header,
                [PrefixSum::Count, PrefixSum::Sum],
                miniblocks,
                #[inline(always)]
                |_, [count, sum]| is_below(count, sum),
            )
        } else {
            directory.last_miniblock(
                header,
                [PrefixSum::Sum],
                miniblocks,
                #[inline(always)]
                |miniblock, [sum]| is_below(miniblock as u64 * miniblock_len, sum),
            )
        };
        column.miniblock(header, miniblock)
    }

    /// The first position whose key is at least `target`, and that key.
    pub(super) fn seek(&self, target: u64) -> Result<Option<(usize, u64)>, Fault> {
        let miniblock = self.data.cpu.run(
            #[inline(always)]
            || self.miniblock_for(target, self.miniblocks()),
        );
        match self.column.transform.flags.runs {
            true => self.seek_in::<true>(miniblock, target),
            false => self.seek_in::<false>(miniblock, target),
        }
    }

    /// Decodes `miniblock` up to the first key that is at least `target`. Gives `None` if the positions end
    /// first.
    #[inline(always)]
    fn seek_in<const RUNS: bool>(
        &self,
        miniblock: SeekPoint,
        target: u64,
    ) -> Result<Option<(usize, u64)>, Fault> {
        let column = self.column;
        let (transform, start, end) = (
            column.transform,
            self.positions.start as u64,
            self.positions.end as u64,
        );
        // The position after the tokens that were decoded so far, and their last key.
        let (mut position, mut key) = (
            miniblock.position as u64,
            miniblock.total.wrapping_add(self.offset),
        );
        if position >= end {
            return Err(WRONG_DIRECTORY);
        }
        // Otherwise, with wrong sums in the directory, each of many searches could walk the rest of the block.
        let miniblock_end = (miniblock.start.number + 1) * column.stream.miniblock_len;
        let stream = Stream {
            len: column.stream.len.min(miniblock_end),
            ..column.stream
        };
        let outcome = stream.walk(
            self.data,
            miniblock.start,
            #[inline(always)]
            move |token| {
                let (number, count) = if RUNS {
                    transform.expand(token)
                } else {
                    (token, 1)
                };
                let (step, count) = (
                    transform.restore(number),
                    if RUNS { count.min(end - position) } else { 1 },
                );
                key = key.wrapping_add(step.wrapping_mul(count));
                position += count;
                if key >= target && position > start {
                    let earlier = count.min(position - start) - 1;
                    let keys = Progression {
                        end: position,
                        last: key,
                        step,
                        earlier,
                    };
                    return ControlFlow::Break(Some(keys.first_from(target)));
                }
                if position == end {
                    ControlFlow::Break(None)
                } else {
                    ControlFlow::Continue(())
                }
            },
        );
        outcome?.ok_or(TOO_FEW_VALUES)
    }
}
