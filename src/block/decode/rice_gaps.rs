//! Reading a column of gaps in Rice codes, whose runs become keys without being tokens first.

use super::bulk::Origin;
use super::data::BlockData;
use super::scratch::Scratch;
use crate::block::format::column::{Column, ColumnRun, Transform};
use crate::block::format::stream::{
    Coder, RiceParameters, RunStart, StoredRun, Stream, WRONG_RUN_SIZE,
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
    pub(super) fn run_at(self, data: &BlockData, start: RunStart) -> Result<StoredRun, Fault> {
        (self.parameters).run_at(data.body, start.bit, self.stream.len_of(start.run))
    }

    /// Fills `keys`, which is as long as the run at `start`, with the running totals from `before`
    /// on. Returns the start of the next run, and the last total.
    #[inline(always)]
    pub(super) fn keys<T: Keyed>(
        self,
        data: &BlockData,
        start: RunStart,
        before: u64,
        keys: &mut [T],
    ) -> Result<(RunStart, u64), Fault> {
        let (bit, total) = match self.run_at(data, start)? {
            StoredRun::Rice(run) => {
                (run.keys(data.cpu, data.body, before, keys)).ok_or(WRONG_RUN_SIZE)?
            }
            StoredRun::Zeros { end } => {
                for (key, count) in keys.iter_mut().zip(1..) {
                    *key = T::from_key(before.wrapping_add(count));
                }
                (end, before.wrapping_add(keys.len() as u64))
            }
        };
        Ok((
            RunStart {
                run: start.run + 1,
                bit,
            },
            total,
        ))
    }

    /// As [`Column::read_from`], from `skipped` positions into `run` on.
    pub(super) fn read<T: Keyed>(
        self,
        data: &BlockData,
        run: ColumnRun,
        mut skipped: usize,
        origin: Origin,
        mut values: &mut [T],
    ) -> Result<u64, Fault> {
        data.cpu.run(
            #[inline(always)]
            move || {
                let (mut start, mut offset) = (run.start, origin.offset(run.total));
                let mut total = run.total;
                while !values.is_empty() {
                    let len = self.stream.len_of(start.run);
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
