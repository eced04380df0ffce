//! Finding the miniblocks of a column of gaps that may hold ascending targets.
//!
//! A group of the directory usually has several targets. So it is unpacked once, and then searched
//! as plain arrays.

use std::ops::Range;

use crate::block::format::column::{Column, SeekPoint};
use crate::block::format::directory::{GROUP_LEN, PrefixSum};
use crate::block::format::stream::MiniblockStart;

/// A miniblock that may hold targets.
#[derive(Clone, Copy, Default)]
pub(super) struct Candidate {
    pub(super) miniblock: SeekPoint,
    pub(super) next: MiniblockStart,
    /// The last searched miniblock may go on into another list, so `u64::MAX` stands for its greatest key.
    pub(super) last_key: u64,
}

pub(super) struct MiniblockFinder<'a> {
    column: &'a Column,
    header: &'a [u8],
    /// What turns the column's running totals into keys.
    offset: u64,
    /// The miniblocks that have not been passed.
    ahead: Range<usize>,
    /// The miniblocks of one group that are unpacked. The arrays also have the miniblock after them.
    unpacked: Range<usize>,
    offsets: [u64; GROUP_LEN + 1],
    positions: [u64; GROUP_LEN + 1],
    /// The key before each miniblock.
    keys: [u64; GROUP_LEN + 1],
}

impl<'a> MiniblockFinder<'a> {
    #[inline(always)]
    pub(super) fn new(
        column: &'a Column,
        header: &'a [u8],
        miniblocks: Range<usize>,
        offset: u64,
    ) -> Self {
        Self {
            column,
            header,
            offset,
            unpacked: miniblocks.start..miniblocks.start,
            ahead: miniblocks,
            offsets: [0; GROUP_LEN + 1],
            positions: [0; GROUP_LEN + 1],
            keys: [0; GROUP_LEN + 1],
        }
    }

    #[inline(always)]
    pub(super) fn is_done(&self) -> bool {
        self.ahead.is_empty()
    }

    /// Returns the first miniblock ahead that may have a key of at least `target`, and moves past it.
    #[inline(always)]
    pub(super) fn next_for(&mut self, target: u64) -> Candidate {
        let is_beyond =
            self.unpacked.end < self.ahead.end && self.keys[self.unpacked.len()] < target;
        if is_beyond || self.ahead.start == self.unpacked.end {
            self.unpack_group_of(target);
        }
        let first = self.ahead.start - self.unpacked.start;
        let later = &self.keys[first + 1..self.unpacked.len()];
        let at = first + later.iter().filter(|&&key| key < target).count();
        let (stream, miniblock) = (&self.column.stream, self.unpacked.start + at);
        self.ahead.start = miniblock + 1;
        Candidate {
            miniblock: SeekPoint {
                start: stream.miniblock_at(miniblock, self.offsets[at]),
                position: self.positions[at].min(self.column.len as u64) as usize,
                total: self.keys[at].wrapping_sub(self.offset),
            },
            next: stream.miniblock_at(miniblock + 1, self.offsets[at + 1]),
            last_key: if self.is_done() {
                u64::MAX
            } else {
                self.keys[at + 1]
            },
        }
    }

    #[inline(always)]
    fn unpack_group_of(&mut self, target: u64) {
        let (column, header, offset) = (self.column, self.header, self.offset);
        let (directory, has_runs) = (&column.stream.directory, column.transform.flags.runs);
        let position_of = |miniblock: usize| (miniblock * column.stream.miniblock_len) as u64;
        let key_of = |position, sum| column.total(position, sum).wrapping_add(offset);
        let group = directory.last_group(
            header,
            [PrefixSum::Count, PrefixSum::Sum],
            self.unpacked.end / GROUP_LEN..self.ahead.end.div_ceil(GROUP_LEN),
            #[inline(always)]
            |miniblock, [count, sum]| {
                key_of(
                    if has_runs {
                        count
                    } else {
                        position_of(miniblock)
                    },
                    sum,
                ) < target
            },
        );
        let first = self.ahead.start.max(group * GROUP_LEN);
        self.unpacked = first..self.ahead.end.min((group + 1) * GROUP_LEN);
        self.ahead.start = first;

        let len = self.unpacked.len() + 1;
        let (positions, keys) = (&mut self.positions[..len], &mut self.keys[..len]);
        directory.fill(header, PrefixSum::Offset, first, &mut self.offsets[..len]);
        directory.fill(header, PrefixSum::Sum, first, keys);
        if has_runs {
            directory.fill(header, PrefixSum::Count, first, positions);
        } else {
            (positions.iter_mut().zip(first..))
                .for_each(|(position, miniblock)| *position = position_of(miniblock));
        }
        for (key, &position) in keys.iter_mut().zip(&*positions) {
            *key = key_of(position, *key);
        }
    }
}
