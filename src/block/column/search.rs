//! Finding keys among the running totals of a column of gaps.

use std::ops::{ControlFlow, Range};

use super::Column;
use super::read::TOO_FEW_VALUES;
use super::transform::Transform;
use crate::bits::prefix_sums;
use crate::block::Fault;
use crate::block::model::LANES;
use crate::block::scratch::Scratch;

/// The keys of part of one list: the totals at `positions`, plus `offset`. They must increase.
pub(in crate::block) struct Totals<'a> {
    pub(in crate::block) column: &'a Column,
    pub(in crate::block) bytes: &'a [u8],
    /// Not empty.
    pub(in crate::block) positions: Range<usize>,
    pub(in crate::block) offset: u64,
}

/// The keys that one token stands for, as far as they are among the positions searched.
#[derive(Clone, Copy)]
struct Stride {
    /// The position after the last.
    end: u64,
    last: u64,
    step: u64,
    /// How many there are before the last.
    others: u64,
}

impl Stride {
    /// The first that is at least `target`, which the last must be, and its position.
    #[inline(always)]
    fn first_from(self, target: u64) -> (usize, u64) {
        let back = if self.others > 0 {
            self.others
                .min((self.last - target).checked_div(self.step).unwrap_or(0))
        } else {
            0
        };
        ((self.end - 1 - back) as usize, self.last - back * self.step)
    }
}

impl Totals<'_> {
    fn runs(&self) -> Range<usize> {
        self.column.run_of(self.positions.start)..self.column.run_of(self.positions.end - 1) + 1
    }

    /// The greatest key in `run`. That of the last of `runs` is not stored, so it has no bound.
    #[inline(always)]
    fn last_key(&self, run: usize, runs: &Range<usize>) -> u64 {
        if run + 1 < runs.end {
            self.column.keys_before[run + 1].wrapping_add(self.offset)
        } else {
            u64::MAX
        }
    }

    /// The first of `runs` that may have a key of at least `target`.
    #[inline(always)]
    fn run_for(&self, target: u64, runs: &Range<usize>) -> usize {
        runs.start
            + self.column.keys_before[runs.start + 1..runs.end]
                .partition_point(|key| key.wrapping_add(self.offset) < target)
    }

    /// The first position whose key is at least `target`, and that key.
    pub(in crate::block) fn seek(&self, target: u64) -> Result<Option<(usize, u64)>, Fault> {
        self.walk(
            self.run_for(target, &self.runs()),
            target,
            #[inline(always)]
            |stride| ControlFlow::Break(stride.first_from(target)),
        )
    }

    /// Moves those of the ascending `targets` that are keys to the front, and stops at the first
    /// that exceeds all keys. Returns how many it moved and how many it dealt with. No run is
    /// decoded twice, and none that has no target.
    pub(in crate::block) fn keep(&self, targets: &mut [u64]) -> Result<(usize, usize), Fault> {
        let stream = &self.column.stream;
        let mut scratch = Scratch::take();
        let (keys, tokens) = scratch
            .first_mut((1 + LANES) * stream.run_len())
            .split_at_mut(stream.run_len());
        let mut runs = self.runs();
        let mut sieve = Sieve {
            targets,
            kept: 0,
            done: 0,
        };
        while sieve.done < sieve.targets.len() && !runs.is_empty() {
            // The next runs that have targets. Decoding all of several at once is quicker than
            // decoding about half of each in turn.
            let (mut chosen, mut limits, mut count) = ([0; LANES], [0; LANES], 0);
            let mut ahead = &sieve.targets[sieve.done..];
            while count < LANES
                && !runs.is_empty()
                && let Some(&target) = ahead.first()
            {
                let run = self.run_for(target, &runs);
                let limit = self.last_key(run, &runs);
                ahead = &ahead[ahead.iter().take_while(|&&target| target <= limit).count()..];
                (chosen[count], limits[count], runs.start) = (run, limit, run + 1);
                count += 1;
            }
            let is_decoded = count == LANES
                && !self.column.transform.form.repeats
                && stream.decode_runs(self.bytes, chosen, tokens)?;
            for (lane, tokens) in tokens.chunks(stream.run_len()).enumerate().take(count) {
                let (run, limit, sieve) = (chosen[lane], limits[lane], &mut sieve);
                if is_decoded {
                    sieve.sift_keys(self.keys(run, tokens, keys));
                } else if let Some(&target) = sieve.targets.get(sieve.done) {
                    self.walk(
                        run,
                        target,
                        #[inline(always)]
                        move |stride| sieve.sift(stride, limit),
                    )?;
                }
            }
        }
        Ok((sieve.kept, sieve.done))
    }

    /// The keys that `run` has among the positions, from its `tokens`, which have no repeats.
    #[inline]
    fn keys<'k>(&self, run: usize, tokens: &[u64], keys: &'k mut [u64]) -> &'k [u64] {
        let (column, first) = (self.column, self.column.run_start(run));
        let (cpu, Transform { center, scale, .. }) = (column.stream.cpu(), column.transform);
        let before = column.keys_before[run].wrapping_add(self.offset);
        cpu.run(
            #[inline(always)]
            || prefix_sums(cpu, tokens, center, scale, before, keys),
        );
        &keys[self.positions.start.saturating_sub(first)
            ..tokens.len().min(self.positions.end - first)]
    }

    /// Goes through the tokens from `run` on, and calls `reached` whenever one reaches `target`.
    /// That gives the next target or the result. Returns `None` if the positions end first.
    #[inline(always)]
    fn walk<R>(
        &self,
        run: usize,
        target: u64,
        reached: impl FnMut(Stride) -> ControlFlow<R, u64>,
    ) -> Result<Option<R>, Fault> {
        match self.column.transform.form.repeats {
            true => self.walk_tokens::<R, true>(run, target, reached),
            false => self.walk_tokens::<R, false>(run, target, reached),
        }
    }

    #[inline(always)]
    fn walk_tokens<R, const REPEATS: bool>(
        &self,
        run: usize,
        mut target: u64,
        mut reached: impl FnMut(Stride) -> ControlFlow<R, u64>,
    ) -> Result<Option<R>, Fault> {
        let column = self.column;
        let (transform, start, end) = (
            column.transform,
            self.positions.start as u64,
            self.positions.end as u64,
        );
        // Both are as of the end of the last token.
        let (mut position, mut key) = (
            column.run_start(run) as u64,
            column.keys_before[run].wrapping_add(self.offset),
        );
        let outcome = column.stream.walk(
            self.bytes,
            run,
            #[inline(always)]
            move |token| {
                let (number, count) = if REPEATS {
                    transform.expand(token)
                } else {
                    (token, 1)
                };
                let (step, count) = (
                    transform.restore(number),
                    if REPEATS {
                        count.min(end - position)
                    } else {
                        1
                    },
                );
                key = key.wrapping_add(step.wrapping_mul(count));
                position += count;
                if key >= target && position > start {
                    let others = count.min(position - start) - 1;
                    target = reached(Stride {
                        end: position,
                        last: key,
                        step,
                        others,
                    })
                    .map_break(Some)?;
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

/// Ascending targets, of which the first `done` are dealt with and the `kept` that were found are
/// at the front.
struct Sieve<'a> {
    targets: &'a mut [u64],
    kept: usize,
    done: usize,
}

impl Sieve<'_> {
    /// Deals with the targets up to the last of `keys`.
    #[inline]
    fn sift_keys(&mut self, keys: &[u64]) {
        while let Some(&target) = self
            .targets
            .get(self.done)
            .filter(|&target| Some(target) <= keys.last())
        {
            self.settle(keys.binary_search(&target).is_ok());
        }
    }

    #[inline(always)]
    fn settle(&mut self, is_found: bool) {
        self.targets[self.kept] = self.targets[self.done];
        self.kept += usize::from(is_found);
        self.done += 1;
    }

    /// Deals with the targets that `stride` has reached, and gives the next unless it is over `limit`.
    #[inline(always)]
    fn sift(&mut self, stride: Stride, limit: u64) -> ControlFlow<(), u64> {
        loop {
            match self.targets.get(self.done) {
                Some(&target) if target <= stride.last => {
                    self.settle(stride.first_from(target).1 == target)
                }
                Some(&target) if target <= limit => return ControlFlow::Continue(target),
                _ => return ControlFlow::Break(()),
            }
        }
    }
}
