//! Reading a stream: one token, tokens in turn, or many runs at once.

use std::ops::{ControlFlow, Range};

use super::data::BlockData;
use super::decoder::{InPlace, ModelData};
use super::scratch::Scratch;
use super::table::kernel::{LANES, Passed};
use crate::bits::{field, prefetch, prefetch_from, unpack};
use crate::block::format::directory::Track;
use crate::block::format::stream::{Coder, RunStart, StoredRun, Stream, WRONG_RUN_SIZE};
use crate::fault::Fault;

/// A walk asks for this much of its run at once, and so waits for memory only once.
const PREFETCHED_RUN_BYTES: usize = 192;
/// Where tokens take more bits than this on average, too many bursts of four would not fit a load.
const MOST_BITS_TO_PASS: usize = 9;

impl Stream {
    /// The one value of all tokens, if they are packed in 0 bits.
    #[inline]
    pub(super) fn constant(&self) -> Option<u64> {
        match self.coder {
            Coder::Packed { least, width: 0 } => Some(least),
            _ => None,
        }
    }

    /// The slot of its model, if it has one.
    #[inline]
    pub(super) fn slot(&self) -> Option<u8> {
        match self.coder {
            Coder::Coded { slot } => Some(slot),
            _ => None,
        }
    }

    /// Token number `at`, which must exist.
    #[inline(always)]
    pub(super) fn get(&self, data: &BlockData, at: usize) -> Result<u64, Fault> {
        if let Coder::Packed { least, width } = self.coder {
            return Ok(self.packed(data, at, least, width));
        }
        let run = (at as u32 / self.run_len as u32) as usize;
        let (start, skipped) = (self.run_start(data.front, run), at - run * self.run_len);
        if let Coder::Coded { slot } = self.coder
            && let model = data.model(slot)?
            && model.prefers_skipping(skipped)?
        {
            prefetch_run(data, start);
            return model.skip_and_decode(data.cpu, data.body, start.bit, skipped);
        }
        Ok(self
            .pass(data, start, skipped)?
            .ok_or(WRONG_RUN_SIZE)?
            .token)
    }

    /// Passes `skipped` tokens from `start` on, and decodes the next, unless the stream ends first.
    /// Call it inside [`Cpu::run`](crate::bits::Cpu::run).
    #[inline(always)]
    pub(super) fn pass(
        &self,
        data: &BlockData,
        start: RunStart,
        mut skipped: usize,
    ) -> Result<Option<Passed>, Fault> {
        if let Coder::Coded { slot } = self.coder
            && skipped < self.len_of(start.run)
            && self.payload_bits as usize <= MOST_BITS_TO_PASS * self.len
            && let Some(table) = data.model(slot)?.built_table()
            && table.can_pass(data.cpu)
        {
            prefetch_run(data, start);
            return table.pass(data.body, start.bit, skipped).map(Some);
        }
        let mut sum = 0u64;
        self.walk(
            data,
            start,
            #[inline(always)]
            move |token| {
                sum = sum.wrapping_add(token);
                if skipped == 0 {
                    return ControlFlow::Break(Passed { token, sum });
                }
                skipped -= 1;
                ControlFlow::Continue(())
            },
        )
    }

    /// Hands `visit` the tokens from `start` on, until it breaks off with a result or the stream
    /// ends. Pass a `move` closure: the compiler can then keep its state in registers.
    #[inline(always)]
    pub(super) fn walk<R>(
        &self,
        data: &BlockData,
        mut start: RunStart,
        visit: impl FnMut(u64) -> ControlFlow<R>,
    ) -> Result<Option<R>, Fault> {
        data.cpu.run(
            #[inline(always)]
            move || {
                let mut visit = visit;
                let mut first = start.run * self.run_len;
                let model = match self.coder {
                    Coder::Coded { slot } => data.model(slot)?,
                    _ => return self.walk_without_model(data, start, visit),
                };
                prefetch_run(data, start);
                while first < self.len {
                    let count = self.run_len.min(self.len - first);
                    // A walk may end anywhere, so it is taken to need half of each run.
                    let outcome = match model.table_for(count.div_ceil(2))? {
                        Some(table) => {
                            table.walk(data.cpu, data.body, start.bit, count, &mut visit)
                        }
                        None => walk_in_place(model, data, start.bit, count, &mut visit),
                    };
                    let end = match outcome? {
                        ControlFlow::Break(result) => return Ok(Some(result)),
                        ControlFlow::Continue(end) => end,
                    };
                    (start, first) = (self.start_of(data, start.run + 1), first + count);
                    if end != start.bit {
                        return Err(WRONG_RUN_SIZE);
                    }
                }
                Ok(None)
            },
        )
    }

    /// [`Self::walk`] for a packed stream or one of Rice codes. It is kept out of line, and takes
    /// `visit` by value, so that the walk through a table keeps its registers.
    #[inline(never)]
    fn walk_without_model<R>(
        &self,
        data: &BlockData,
        mut start: RunStart,
        visit: impl FnMut(u64) -> ControlFlow<R>,
    ) -> Result<Option<R>, Fault> {
        data.cpu.run(
            #[inline(always)]
            move || {
                let mut visit = visit;
                while start.run * self.run_len < self.len {
                    let (first, len) = (start.run * self.run_len, self.len_of(start.run));
                    // A packed run is one of low bits alone.
                    let (least, mut at, width, mut quotients) = match self.coder {
                        Coder::Packed { least, width } => (
                            least,
                            self.payload as usize + first * width as usize,
                            width,
                            None,
                        ),
                        Coder::Rice(parameters) => {
                            match parameters.run_at(data.body, start.bit, len)? {
                                StoredRun::Zeros { end } => (0, end, 0, None),
                                StoredRun::Rice(run) => {
                                    (0, run.start, run.low_bits, Some(run.quotients()))
                                }
                            }
                        }
                        Coder::Coded { .. } => unreachable!("the caller walks with the model"),
                    };
                    for _ in 0..len {
                        let mut token = least.wrapping_add(field(data.body, at, width));
                        if let Some(quotients) = &mut quotients {
                            token |= quotients.next(data.body).ok_or(WRONG_RUN_SIZE)? << width;
                        }
                        if let ControlFlow::Break(result) = visit(token) {
                            return Ok(Some(result));
                        }
                        at += width as usize;
                    }
                    start = self.start_of(data, start.run + 1);
                    let end = quotients.map_or(at, |quotients| quotients.position);
                    if matches!(self.coder, Coder::Rice(_)) && end != start.bit {
                        return Err(WRONG_RUN_SIZE);
                    }
                }
                Ok(None)
            },
        )
    }

    /// How many tokens `run` has, which must exist.
    #[inline(always)]
    pub(super) fn len_of(&self, run: usize) -> usize {
        self.run_len.min(self.len - run * self.run_len)
    }

    /// [`Self::run_start`], kept out of the loops that seldom need it.
    #[inline(never)]
    pub(super) fn start_of(&self, data: &BlockData, run: usize) -> RunStart {
        data.cpu.run(
            #[inline(always)]
            || self.run_start(data.front, run),
        )
    }

    /// Says that about `tokens` tokens will be decoded, so that a table is built at once if they
    /// pay for one.
    #[inline]
    pub(super) fn prepare(&self, data: &BlockData, tokens: usize) -> Result<(), Fault> {
        if let Some(slot) = self.slot() {
            data.model(slot)?.table_for(tokens)?;
        }
        Ok(())
    }

    /// How many tokens to decode from the start of `run` on, if `needed` are. A whole last run that
    /// can go in a lane beside others takes less time than a part of it alone.
    #[inline]
    pub(super) fn worth_decoding(&self, run: usize, needed: usize) -> usize {
        let runs = (needed as u32).div_ceil(self.run_len as u32) as usize;
        let fills_lane = runs % LANES != 1 && (run + runs) * self.run_len <= self.len;
        let is_long = needed + self.run_len * 3 / 4 > runs * self.run_len;
        if fills_lane && is_long && self.slot().is_some() {
            runs * self.run_len
        } else {
            needed
        }
    }

    /// All tokens, in `scratch`.
    pub(super) fn decode_all<'a>(
        &self,
        data: &BlockData,
        scratch: &'a mut Scratch,
    ) -> Result<&'a [u64], Fault> {
        let tokens = scratch.first_mut(self.len);
        self.prepare(data, tokens.len())?;
        self.decode(data, self.run_at(0, 0), tokens)?;
        Ok(tokens)
    }

    /// Fills `tokens` from `start` on. The stream must have that many.
    pub(super) fn decode(
        &self,
        data: &BlockData,
        mut start: RunStart,
        tokens: &mut [u64],
    ) -> Result<(), Fault> {
        let first = start.run * self.run_len;
        if let Coder::Packed { least, width } = self.coder {
            self.unpack(data, first, least, width, tokens);
            return Ok(());
        }
        let mut done = 0;
        while let runs @ 2.. = LANES.min((tokens.len() - done) / self.run_len)
            && let group = &mut tokens[done..done + runs * self.run_len]
            && let Some(next) = self.decode_next_runs(data, start, runs, group)?
        {
            (start, done) = (next, done + runs * self.run_len);
        }
        if done == tokens.len() {
            return Ok(());
        }
        // A walk checks a run's size only if it is not broken off. So where `tokens` reaches the
        // end of the stream, the walk is left to end by itself.
        let is_to_end = first + tokens.len() == self.len;
        let stop = if is_to_end { usize::MAX } else { tokens.len() };
        self.walk(
            data,
            start,
            #[inline(always)]
            move |token| {
                tokens[done] = token;
                done += 1;
                if done == stop {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            },
        )?;
        Ok(())
    }

    /// [`Self::decode_runs`] for `count` runs from `start` on. Returns the start of the run after
    /// them.
    #[inline]
    fn decode_next_runs(
        &self,
        data: &BlockData,
        start: RunStart,
        count: usize,
        tokens: &mut [u64],
    ) -> Result<Option<RunStart>, Fault> {
        let mut offsets = [0; LANES];
        data.cpu.run(
            #[inline(always)]
            || (self.directory).fill(data.front, Track::Offset, start.run + 1, &mut offsets),
        );
        let mut next = start;
        let runs = offsets.map(|offset| {
            let start = next;
            next = self.run_at(start.run + 1, offset);
            start.bit..next.bit
        });
        let next = RunStart {
            run: start.run + count,
            bit: runs[count - 1].end,
        };
        // The processor does not foresee the lanes' loads, so the next runs are asked for here.
        prefetch_payload(data, next.bit, next.bit.saturating_sub(start.bit) / 8);
        Ok((self.decode_runs(data, &runs[..count], tokens)?).then_some(next))
    }

    /// Decodes from 2 to [`LANES`] runs of full length side by side into `tokens`. Each is given as
    /// its bits. Returns `false`, having done nothing, if the stream has no table.
    #[inline]
    pub(super) fn decode_runs(
        &self,
        data: &BlockData,
        runs: &[Range<usize>],
        tokens: &mut [u64],
    ) -> Result<bool, Fault> {
        let Some(slot) = self.slot() else {
            return Ok(false);
        };
        let Some(table) = data.model(slot)?.table_for(tokens.len())? else {
            return Ok(false);
        };
        let ends = table.decode_lanes(data.cpu, data.body, runs, tokens)?;
        if runs.iter().zip(ends).all(|(run, end)| run.end == end) {
            Ok(true)
        } else {
            Err(WRONG_RUN_SIZE)
        }
    }

    fn unpack(&self, data: &BlockData, first: usize, least: u64, width: u32, tokens: &mut [u64]) {
        if width == 0 {
            return tokens.fill(least);
        }
        let start = self.payload as usize + first * width as usize;
        data.cpu.run(
            #[inline(always)]
            move || unpack(data.cpu, data.body, start, width, least, tokens),
        );
    }

    #[inline(always)]
    fn packed(&self, data: &BlockData, at: usize, least: u64, width: u32) -> u64 {
        let position = self.payload as usize + at * width as usize;
        least.wrapping_add(field(data.body, position, width))
    }
}

#[inline(always)]
pub(super) fn prefetch_run(data: &BlockData, start: RunStart) {
    prefetch_from::<PREFETCHED_RUN_BYTES>(data.body, start.bit / 8);
}

/// Asks for `len` bytes from `bit` on, as far as the block has them.
#[inline(always)]
pub(super) fn prefetch_payload(data: &BlockData, bit: usize, len: usize) {
    let rest = data.body.get(bit / 8..).unwrap_or_default();
    prefetch(&rest[..rest.len().min(len)]);
}

/// As [`Table::walk`](super::table::Table::walk), without a table.
#[inline(always)]
fn walk_in_place<R>(
    model: ModelData,
    data: &BlockData,
    position: usize,
    count: usize,
    visit: &mut impl FnMut(u64) -> ControlFlow<R>,
) -> Result<ControlFlow<R, usize>, Fault> {
    let context = 0;
    let mut next = InPlace { position, context };
    for _ in 0..count {
        let token = model.decode_in_place(data.cpu, data.body, &mut next)?;
        if let ControlFlow::Break(result) = visit(token) {
            return Ok(ControlFlow::Break(result));
        }
    }
    Ok(ControlFlow::Continue(next.position))
}
