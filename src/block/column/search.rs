//! Finding keys among the running totals of a column of gaps.

use std::ops::{ControlFlow, Range};

use super::Column;
use super::read::TOO_FEW_VALUES;
use crate::block::Fault;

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

    /// The greatest key in `run`; for the last of `runs`, any key could be.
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

    /// Sets each of the ascending `targets` that is a key aside at their front, up to the first that
    /// exceeds all keys. Returns how many it set aside and how many it dealt with. No run is decoded
    /// twice, or further than its last target.
    pub(in crate::block) fn keep(&self, targets: &mut [u64]) -> Result<(usize, usize), Fault> {
        let (mut runs, mut kept, mut done) = (self.runs(), 0, 0);
        while let (Some(&target), false) = (targets.get(done), runs.is_empty()) {
            runs.start = self.run_for(target, &runs);
            let (limit, targets, kept, done) = (
                self.last_key(runs.start, &runs),
                &mut *targets,
                &mut kept,
                &mut done,
            );
            let stopped = self.walk(
                runs.start,
                target,
                #[inline(always)]
                move |stride| {
                    loop {
                        match targets.get(*done) {
                            Some(&target) if target <= stride.last => {
                                targets[*kept] = target;
                                *kept += usize::from(stride.first_from(target).1 == target);
                                *done += 1;
                            }
                            Some(&target) if target <= limit => {
                                return ControlFlow::Continue(target);
                            }
                            _ => return ControlFlow::Break(()),
                        }
                    }
                },
            )?;
            runs.start = if stopped.is_some() {
                runs.start + 1
            } else {
                runs.end
            };
        }
        Ok((kept, done))
    }

    /// Decodes from `run` on, and calls `reached` whenever a token reaches `target`. That gives the
    /// next target or the result. Returns `None` if the positions end first.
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
        )?;
        outcome.ok_or(TOO_FEW_VALUES)
    }
}
