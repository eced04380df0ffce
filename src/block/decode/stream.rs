//! Reading a stream: one token, tokens in turn, or many miniblocks at once.

use std::ops::{ControlFlow, Range};

use super::data::BlockData;
use super::decoder::{InPlace, ModelData};
use super::scratch::Scratch;
use super::table::kernel::{LANES, Passed};
use crate::bits::{field, prefetch, prefetch_from, unpack};
use crate::block::format::directory::PrefixSum;
use crate::block::format::stream::{Coder, MiniblockStart, StoredMiniblock, Stream, WRONG_SIZE};
use crate::fault::Fault;

/// A walk prefetches this much of its miniblock, so that it waits for memory only once.
const PREFETCHED_MINIBLOCK_BYTES: usize = 192;
/// Where tokens take more bits than this on average, four of them too often overflow one load.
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
        let miniblock = (at as u32 / self.miniblock_len as u32) as usize;
        let (start, skipped) = (
            self.miniblock_start(data.header, miniblock),
            at - miniblock * self.miniblock_len,
        );
        if let Coder::Coded { slot } = self.coder
            && let model = data.model(slot)?
            && model.prefers_skipping(skipped)?
        {
            prefetch_miniblock(data, start);
            return model.skip_and_decode(data.cpu, data.body, start.bit, skipped);
        }
        Ok(self.pass(data, start, skipped)?.ok_or(WRONG_SIZE)?.token)
    }

    /// Skips `skipped` tokens from `start` on, and decodes the next, unless the stream ends first.
    /// Call it inside [`Cpu::run`](crate::bits::Cpu::run).
    #[inline(always)]
    pub(super) fn pass(
        &self,
        data: &BlockData,
        start: MiniblockStart,
        mut skipped: usize,
    ) -> Result<Option<Passed>, Fault> {
        if let Coder::Coded { slot } = self.coder
            && skipped < self.len_of(start.number)
            && self.payload_bits as usize <= MOST_BITS_TO_PASS * self.len
            && let Some(table) = data.model(slot)?.built_table()
            && table.can_pass(data.cpu)
        {
            prefetch_miniblock(data, start);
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
        mut start: MiniblockStart,
        visit: impl FnMut(u64) -> ControlFlow<R>,
    ) -> Result<Option<R>, Fault> {
        data.cpu.run(
            #[inline(always)]
            move || {
                let mut visit = visit;
                let mut first = start.number * self.miniblock_len;
                let model = match self.coder {
                    Coder::Coded { slot } => data.model(slot)?,
                    _ => return self.walk_without_model(data, start, visit),
                };
                prefetch_miniblock(data, start);
                while first < self.len {
                    let count = self.miniblock_len.min(self.len - first);
                    // A walk may end anywhere, so it is taken to need half of each miniblock.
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
                    (start, first) = (self.start_of(data, start.number + 1), first + count);
                    if end != start.bit {
                        return Err(WRONG_SIZE);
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
        mut start: MiniblockStart,
        visit: impl FnMut(u64) -> ControlFlow<R>,
    ) -> Result<Option<R>, Fault> {
        data.cpu.run(
            #[inline(always)]
            move || {
                let mut visit = visit;
                while start.number * self.miniblock_len < self.len {
                    let (first, len) =
                        (start.number * self.miniblock_len, self.len_of(start.number));
                    // A packed miniblock is read as Rice codes without quotients.
                    let (least, mut at, width, mut quotients) = match self.coder {
                        Coder::Packed { least, width } => (
                            least,
                            self.payload as usize + first * width as usize,
                            width,
                            None,
                        ),
                        Coder::Rice(parameters) => {
                            match parameters.miniblock_at(data.body, start.bit, len)? {
                                StoredMiniblock::Zeros { end } => (0, end, 0, None),
                                StoredMiniblock::Rice(rice) => {
                                    (0, rice.start, rice.low_bits, Some(rice.quotients()))
                                }
                            }
                        }
                        Coder::Coded { .. } => unreachable!("the caller walks with the model"),
                    };
                    for _ in 0..len {
                        let mut token = least.wrapping_add(field(data.body, at, width));
                        if let Some(quotients) = &mut quotients {
                            token |= quotients.next(data.body).ok_or(WRONG_SIZE)? << width;
                        }
                        if let ControlFlow::Break(result) = visit(token) {
                            return Ok(Some(result));
                        }
                        at += width as usize;
                    }
                    start = self.start_of(data, start.number + 1);
                    let end = quotients.map_or(at, |quotients| quotients.position);
                    if matches!(self.coder, Coder::Rice(_)) && end != start.bit {
                        return Err(WRONG_SIZE);
                    }
                }
                Ok(None)
            },
        )
    }

    /// How many tokens `miniblock` has, which must exist.
    #[inline(always)]
    pub(super) fn len_of(&self, miniblock: usize) -> usize {
        self.miniblock_len
            .min(self.len - miniblock * self.miniblock_len)
    }

    /// [`Self::miniblock_start`], kept out of the loops that seldom need it.
    #[inline(never)]
    pub(super) fn start_of(&self, data: &BlockData, miniblock: usize) -> MiniblockStart {
        data.cpu.run(
            #[inline(always)]
            || self.miniblock_start(data.header, miniblock),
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

    /// How many tokens to decode from the start of `miniblock` on, if `needed` are. A whole last miniblock that
    /// can go in a lane beside others takes less time than a part of it alone.
    #[inline]
    pub(super) fn worth_decoding(&self, miniblock: usize, needed: usize) -> usize {
        let miniblocks = (needed as u32).div_ceil(self.miniblock_len as u32) as usize;
        let fills_lane =
            miniblocks % LANES != 1 && (miniblock + miniblocks) * self.miniblock_len <= self.len;
        let is_long = needed + self.miniblock_len * 3 / 4 > miniblocks * self.miniblock_len;
        if fills_lane && is_long && self.slot().is_some() {
            miniblocks * self.miniblock_len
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
        self.decode(data, self.miniblock_at(0, 0), tokens)?;
        Ok(tokens)
    }

    /// Fills `tokens` from `start` on. The stream must have that many.
    pub(super) fn decode(
        &self,
        data: &BlockData,
        mut start: MiniblockStart,
        tokens: &mut [u64],
    ) -> Result<(), Fault> {
        let first = start.number * self.miniblock_len;
        if let Coder::Packed { least, width } = self.coder {
            self.unpack(data, first, least, width, tokens);
            return Ok(());
        }
        let mut done = 0;
        while let miniblocks @ 2.. = LANES.min((tokens.len() - done) / self.miniblock_len)
            && let group = &mut tokens[done..done + miniblocks * self.miniblock_len]
            && let Some(next) = self.decode_next_miniblocks(data, start, miniblocks, group)?
        {
            (start, done) = (next, done + miniblocks * self.miniblock_len);
        }
        if done == tokens.len() {
            return Ok(());
        }
        // A walk checks a miniblock's size only if it is not broken off. So where `tokens` reaches the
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

    /// [`Self::decode_miniblocks`] for `count` miniblocks from `start` on. Returns the start of the
    /// miniblock after them.
    #[inline]
    fn decode_next_miniblocks(
        &self,
        data: &BlockData,
        start: MiniblockStart,
        count: usize,
        tokens: &mut [u64],
    ) -> Result<Option<MiniblockStart>, Fault> {
        let mut offsets = [0; LANES];
        data.cpu.run(
            #[inline(always)]
            || {
                (self.directory).fill(
                    data.header,
                    PrefixSum::Offset,
                    start.number + 1,
                    &mut offsets,
                )
            },
        );
        let mut next = start;
        let miniblocks = offsets.map(|offset| {
            let start = next;
            next = self.miniblock_at(start.number + 1, offset);
            start.bit..next.bit
        });
        let next = MiniblockStart {
            number: start.number + count,
            bit: miniblocks[count - 1].end,
        };
        // The hardware prefetcher misses the lanes' interleaved loads, so prefetch the next miniblocks here.
        prefetch_payload(data, next.bit, next.bit.saturating_sub(start.bit) / 8);
        Ok((self.decode_miniblocks(data, &miniblocks[..count], tokens)?).then_some(next))
    }

    /// Decodes from 2 to [`LANES`] miniblocks of full length side by side into `tokens`. Each is given as
    /// its bits. Returns `false`, having done nothing, if the stream has no table.
    #[inline]
    pub(super) fn decode_miniblocks(
        &self,
        data: &BlockData,
        miniblocks: &[Range<usize>],
        tokens: &mut [u64],
    ) -> Result<bool, Fault> {
        let Some(slot) = self.slot() else {
            return Ok(false);
        };
        let Some(table) = data.model(slot)?.table_for(tokens.len())? else {
            return Ok(false);
        };
        let ends = table.decode_lanes(data.cpu, data.body, miniblocks, tokens)?;
        if miniblocks
            .iter()
            .zip(ends)
            .all(|(bits, end)| bits.end == end)
        {
            Ok(true)
        } else {
            Err(WRONG_SIZE)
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
pub(super) fn prefetch_miniblock(data: &BlockData, start: MiniblockStart) {
    prefetch_from::<PREFETCHED_MINIBLOCK_BYTES>(data.body, start.bit / 8);
}

/// Prefetches `len` bytes from `bit` on, as far as the block has them.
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
