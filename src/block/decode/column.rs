//! Reading one position of a column, which decodes part of one miniblock.

use std::ops::{ControlFlow, Range};

use super::data::BlockData;
use super::scratch::Scratch;
use super::table::kernel::Passed;
use crate::block::format::column::{Column, Flags, SeekPoint, TOO_FEW_VALUES, Transform};
use crate::fault::Fault;

pub(super) const WRONG_DIRECTORY: Fault =
    Fault::Damaged("a miniblock's values do not add up to what its block says");

impl Column {
    /// The key at position `at`, which must exist.
    #[inline]
    pub(super) fn get(&self, data: &BlockData, at: usize) -> Result<u64, Fault> {
        if let Some(text) = self.text {
            let mut key = [0];
            return self.read_text(text, data, at, &mut key).map(|()| key[0]);
        }
        match self.transform.flags {
            Flags {
                delta: false,
                runs: false,
            } => Ok(self.transform.restore(data.cpu.run(
                #[inline(always)]
                || self.stream.get(data, at),
            )?)),
            Flags {
                delta: false,
                runs: true,
            } => Ok(self.step_and_total(data, at)?.0),
            Flags { delta: true, .. } => Ok(self.step_and_total(data, at)?.1),
        }
    }

    /// In a column of amounts, the totals before and after position `at`, which must exist.
    #[inline]
    pub(super) fn span(&self, data: &BlockData, at: usize) -> Result<Range<u64>, Fault> {
        let (step, total) = self.step_and_total(data, at)?;
        Ok(total.wrapping_sub(step)..total)
    }

    /// In a column of amounts, the total before position `at`, which must exist.
    #[inline]
    pub(super) fn total_before(&self, data: &BlockData, at: usize) -> Result<u64, Fault> {
        match at.checked_sub(1) {
            None => Ok(0),
            Some(last) => Ok(self.step_and_total(data, last)?.1),
        }
    }

    /// The miniblock that holds position `at`, which must exist.
    #[inline]
    pub(super) fn miniblock_holding(&self, data: &BlockData, at: usize) -> SeekPoint {
        let miniblock = data.cpu.run(
            #[inline(always)]
            || self.miniblock(data.header, self.miniblock_of(data.header, at)),
        );
        // A mapped file may have changed since the miniblock was chosen.
        let position = miniblock.position.min(at);
        SeekPoint {
            position,
            ..miniblock
        }
    }

    /// The step at position `at`, and the running total up to and including it.
    fn step_and_total(&self, data: &BlockData, at: usize) -> Result<(u64, u64), Fault> {
        let transform = self.transform;
        if !transform.flags.runs
            && let Some(number) = self.stream.constant()
        {
            let (step, count) = (transform.restore(number), at as u64 + 1);
            return Ok((step, self.before.wrapping_add(step.wrapping_mul(count))));
        }
        let miniblock = self.miniblock_holding(data, at);
        let wanted = (at + 1 - miniblock.position) as u64;
        // Gives the last number and the sum of all. A run stands for zeros, which add nothing.
        let found = if transform.flags.runs {
            let (mut left, mut sum) = (wanted, 0u64);
            self.stream.walk(
                data,
                miniblock.start,
                #[inline(always)]
                move |token| {
                    let (number, count) = Transform::expand_run(token);
                    sum = sum.wrapping_add(number);
                    if count >= left {
                        return ControlFlow::Break((number, sum));
                    }
                    left -= count;
                    ControlFlow::Continue(())
                },
            )?
        } else {
            let passed = data.cpu.run(
                #[inline(always)]
                || {
                    self.stream
                        .pass(data, miniblock.start, at - miniblock.position)
                },
            )?;
            passed.map(|Passed { token, sum }| (token, sum))
        };
        let found = found.map(|(number, sum)| {
            let total = miniblock
                .total
                .wrapping_add(transform.restore_total(wanted, sum));
            (transform.restore(number), total)
        });
        found.ok_or(TOO_FEW_VALUES)
    }

    /// Checks that the position and the total at which each miniblock starts, by the directory, are those
    /// at which the miniblock before it ends.
    pub(super) fn check_miniblocks(&self, data: &BlockData) -> Result<(), Fault> {
        if let Some(text) = self.text {
            return self.check_text_miniblocks(text, data);
        }
        let mut scratch = Scratch::take();
        let tokens = self.stream.decode_all(data, &mut scratch)?;
        let (mut position, mut total) = (0, self.before);
        for (miniblock, tokens) in tokens.chunks(self.stream.miniblock_len).enumerate() {
            let stated = self.miniblock(data.header, miniblock);
            if stated.position as u64 != position
                || self.transform.flags.delta && stated.total != total
            {
                return Err(WRONG_DIRECTORY);
            }
            for (number, count) in tokens.iter().map(|&token| self.transform.expand(token)) {
                position = position.saturating_add(count);
                total = total.wrapping_add(self.transform.restore(number).wrapping_mul(count));
            }
        }
        (position == self.len as u64)
            .then_some(())
            .ok_or(WRONG_DIRECTORY)
    }
}
