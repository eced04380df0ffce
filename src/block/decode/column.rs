//! Reading one position of a column, which decodes part of one run.

use std::ops::{ControlFlow, Range};

use super::decoder::Decoder;
use super::scratch::Scratch;
use crate::block::format::column::{Column, Flags, TOO_FEW_VALUES};
use crate::fault::Fault;

pub(super) const WRONG_TRACK: Fault =
    Fault::Damaged("a run's values do not add up to what its block says");

impl Column<Decoder> {
    /// The key at position `at`, which must exist.
    #[inline]
    pub(super) fn get(&self, bytes: &[u8], at: usize) -> Result<u64, Fault> {
        match self.transform.flags {
            Flags {
                delta: false,
                repeats: false,
            } => Ok(self.transform.restore(self.stream.get(bytes, at)?)),
            Flags {
                delta: false,
                repeats: true,
            } => Ok(self.step_and_total(bytes, at)?.0),
            Flags { delta: true, .. } => Ok(self.step_and_total(bytes, at)?.1),
        }
    }

    /// In a column of amounts, the totals before and after position `at`, which must exist.
    #[inline]
    pub(super) fn span(&self, bytes: &[u8], at: usize) -> Result<Range<u64>, Fault> {
        let (step, total) = self.step_and_total(bytes, at)?;
        Ok(total.wrapping_sub(step)..total)
    }

    /// The step at position `at`, and the running total up to and including it.
    fn step_and_total(&self, bytes: &[u8], at: usize) -> Result<(u64, u64), Fault> {
        let (transform, run) = (self.transform, self.run_of(at));
        let mut total = self.key_before(run).unwrap_or(0);
        let mut left = (at + 1 - self.run_start(run)) as u64;
        if !transform.flags.repeats
            && let Some(number) = self.stream.constant()
        {
            let step = transform.restore(number);
            return Ok((step, total.wrapping_add(step.wrapping_mul(left))));
        }
        let found = self.stream.walk(
            bytes,
            run,
            #[inline(always)]
            move |token| {
                let (number, count) = transform.expand(token);
                let step = transform.restore(number);
                if count >= left {
                    return ControlFlow::Break((step, total.wrapping_add(step.wrapping_mul(left))));
                }
                total = total.wrapping_add(step.wrapping_mul(count));
                left -= count;
                ControlFlow::Continue(())
            },
        )?;
        found.ok_or(TOO_FEW_VALUES)
    }

    /// Checks that the position and the total at which each run starts, by the tracks, are those at
    /// which the run before it ends.
    pub(super) fn check_runs(&self, bytes: &[u8]) -> Result<(), Fault> {
        let mut tokens = Scratch::take();
        let tokens = tokens.first_mut(self.stream.len);
        self.stream.decode(bytes, 0, tokens)?;
        for (run, tokens) in tokens.chunks(self.stream.run_len).enumerate() {
            let mut position = self.run_start(run) as u64;
            let mut key = self.key_before(run).unwrap_or(0);
            for (number, count) in tokens.iter().map(|&token| self.transform.expand(token)) {
                position = position.saturating_add(count);
                key = key.wrapping_add(self.transform.restore(number).wrapping_mul(count));
            }
            if position != self.run_start(run + 1) as u64
                || self.key_before(run + 1).is_some_and(|stated| stated != key)
            {
                return Err(WRONG_TRACK);
            }
        }
        Ok(())
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.stream.heap_bytes() + self.directory_bytes()
    }
}
