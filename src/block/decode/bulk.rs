//! Reading many consecutive values of a column, a few miniblocks at a time.

use std::ops::{ControlFlow, Range};

use super::column::WRONG_DIRECTORY;
use super::data::BlockData;
use super::scratch::Scratch;
use super::table::kernel::LANES;
use crate::bits::prefix_sums;
use crate::block::format::column::{Column, SeekPoint, TOO_FEW_VALUES, Transform};
use crate::block::format::stream::MiniblockStart;
use crate::fault::Fault;
use crate::integer::Keyed;

/// About this many tokens are decoded at a time, so that they stay in the first-level cache.
const CHUNK_TOKENS: usize = 512;

/// How a read turns the column's running totals into keys.
#[derive(Clone, Copy)]
pub(super) enum TotalBase {
    /// An offset that is added to every total.
    Offset(u64),
    /// The key before the first position that is read, such as the head that a list's gaps follow.
    Before(u64),
}

impl TotalBase {
    /// The offset, given the column's own total before the first position that is read.
    #[inline(always)]
    pub(super) fn offset(self, total: u64) -> u64 {
        match self {
            Self::Offset(offset) => offset,
            Self::Before(key) => key.wrapping_sub(total),
        }
    }
}

impl Column {
    /// Fills `values` from position `start` on. The column must have that many.
    pub(super) fn read<T: Keyed>(
        &self,
        data: &BlockData,
        start: usize,
        values: &mut [T],
    ) -> Result<(), Fault> {
        match (&mut *values, self.text) {
            ([], _) => Ok(()),
            (_, Some(text)) => self.read_text(text, data, start, values),
            ([value], _) => (self.get(data, start)).map(|key| *value = T::from_key(key)),
            _ => (self.read_from(data, start, TotalBase::Offset(0), values)).map(drop),
        }
    }

    /// [`Self::read`] for at least one value. With the delta flag, the totals are shifted as
    /// `origin` says, and the shift is returned.
    pub(super) fn read_from<T: Keyed>(
        &self,
        data: &BlockData,
        start: usize,
        origin: TotalBase,
        mut values: &mut [T],
    ) -> Result<u64, Fault> {
        let mut miniblock = self.miniblock_holding(data, start);
        if let Some(gaps) = self.rice_gaps() {
            return gaps.read(data, miniblock, start - miniblock.position, origin, values);
        }
        if values.len() > CHUNK_TOKENS {
            let tokens = values.len() as u64 * self.stream.len as u64 / self.len as u64;
            self.stream.prepare(data, tokens as usize)?;
        }
        let (mut scratch, mut ahead) = (Scratch::take(), start..start + values.len());
        // The offset and the running total, once the first chunk has told them.
        let mut totals = None;
        loop {
            let chunk = self.decode_chunk(data, miniblock, ahead.clone(), &mut scratch)?;
            let (_, total) = totals.get_or_insert_with(|| {
                let skipped = (start - miniblock.position) as u64;
                let passed = self.transform.restore_total(skipped, chunk.skipped_sum);
                let total = miniblock.total.wrapping_add(passed);
                let offset = origin.offset(total);
                (offset, total.wrapping_add(offset))
            });
            let part;
            (part, values) = values.split_at_mut(chunk.numbers.len());
            *total = self.restore(data, chunk.numbers, *total, part);
            ahead.start += part.len();
            if ahead.is_empty() {
                return Ok(totals.map_or(0, |(offset, _)| offset));
            }
            miniblock = self.miniblock(data.header, chunk.next_miniblock);
        }
    }

    /// Turns `numbers` into `values`. With the delta flag they are added to `total`, and the last
    /// total is returned.
    #[inline(always)]
    fn restore<T: Keyed>(
        &self,
        data: &BlockData,
        numbers: &[u64],
        total: u64,
        values: &mut [T],
    ) -> u64 {
        let (cpu, transform) = (data.cpu, self.transform);
        let Transform {
            flags,
            center,
            scale,
        } = transform;
        cpu.run(
            #[inline(always)]
            move || {
                // A scale of 1 is usual, and gets loops without the multiplication.
                match (flags.delta, scale) {
                    (false, 1) => convert(numbers, values, |number| center.wrapping_add(number)),
                    (false, _) => convert(numbers, values, |number| transform.restore(number)),
                    (true, 1) => return prefix_sums(cpu, numbers, center, 1, total, values),
                    (true, _) => return prefix_sums(cpu, numbers, center, scale, total, values),
                }
                total
            },
        )
    }

    /// Decodes a few miniblocks from `miniblock` on, which holds the first of the positions `ahead`.
    #[inline(never)]
    fn decode_chunk<'a>(
        &self,
        data: &BlockData,
        miniblock: SeekPoint,
        ahead: Range<usize>,
        scratch: &'a mut Scratch,
    ) -> Result<Chunk<'a>, Fault> {
        let (stream, header) = (&self.stream, data.header);
        let chunk_miniblocks =
            LANES * (CHUNK_TOKENS as u32).div_ceil((LANES * stream.miniblock_len) as u32) as usize;
        let mut miniblocks = miniblock.start.number
            ..stream
                .miniblock_count
                .min(miniblock.start.number + chunk_miniblocks);
        let wanted = ahead.start..ahead.end.min(self.position_of(header, miniblocks.end));
        let next_miniblock = miniblocks.end;
        if wanted.is_empty() || miniblock.position > wanted.start {
            return Err(WRONG_DIRECTORY);
        }
        let skipped = wanted.start - miniblock.position;

        if !self.transform.flags.runs {
            let needed = wanted.end - miniblock.position;
            let tokens = scratch.first_mut(stream.worth_decoding(miniblock.start.number, needed));
            stream.decode(data, miniblock.start, tokens)?;
            let (passed, numbers) = tokens[..needed].split_at(skipped);
            return Ok(Chunk {
                skipped_sum: passed
                    .iter()
                    .fold(0, |sum, &number| sum.wrapping_add(number)),
                numbers,
                next_miniblock,
            });
        }

        let numbers = scratch.first_mut(wanted.len());
        numbers.fill(0);
        if wanted.end == ahead.end {
            miniblocks.end = (self.miniblock_of(header, wanted.end - 1) + 1)
                .clamp(miniblocks.start + 1, miniblocks.end);
        }
        let end = self.position_of(header, miniblocks.end);
        let is_whole = skipped == 0 && end == wanted.end;
        // Whole miniblocks side by side take less time than walking through more than one.
        let skipped_sum = if is_whole || miniblocks.len() > 1 {
            let len = end.saturating_sub(miniblock.position);
            expand_miniblocks(
                self,
                data,
                miniblock.start,
                miniblocks.len(),
                len,
                skipped,
                numbers,
            )
        } else {
            expand_part(self, data, miniblock.start, skipped, numbers)
        }?;
        Ok(Chunk {
            numbers,
            skipped_sum,
            next_miniblock,
        })
    }
}

/// The decoded numbers of the next few miniblocks of a read.
struct Chunk<'a> {
    numbers: &'a [u64],
    /// The sum of the numbers that the read skipped at the start of the first miniblock.
    skipped_sum: u64,
    /// The miniblock that holds the next position, if that is wanted.
    next_miniblock: usize,
}

#[inline(always)]
fn convert<T: Keyed>(numbers: &[u64], values: &mut [T], key_of: impl Fn(u64) -> u64) {
    for (value, &number) in values.iter_mut().zip(numbers) {
        *value = T::from_key(key_of(number));
    }
}

/// As [`expand_part`], by decoding `count` whole miniblocks, which must have `len` numbers.
fn expand_miniblocks(
    column: &Column,
    data: &BlockData,
    start: MiniblockStart,
    count: usize,
    len: usize,
    skipped: usize,
    numbers: &mut [u64],
) -> Result<u64, Fault> {
    let stream = &column.stream;
    let mut tokens = Scratch::take();
    let left = stream.len - start.number * stream.miniblock_len;
    let tokens = tokens.first_mut(left.min(count * stream.miniblock_len));
    stream.decode(data, start, tokens)?;
    data.cpu.run(
        #[inline(always)]
        move || {
            let mut expanded = tokens.iter().map(|&token| Transform::expand_run(token));
            let (mut position, mut sum) = (0u64, 0u64);
            while position < skipped as u64 {
                let (number, count) = expanded.next().ok_or(WRONG_DIRECTORY)?;
                (position, sum) = (position + count, sum.wrapping_add(number));
            }
            position -= skipped as u64;
            let end = numbers.len() as u64;
            while position < end {
                let (number, count) = expanded.next().ok_or(WRONG_DIRECTORY)?;
                numbers[position as usize] = number;
                position += count;
            }
            // If the read goes to the end of the miniblocks, no token may be left over.
            let is_to_end = skipped + numbers.len() == len;
            if is_to_end && (position > end || expanded.next().is_some()) {
                return Err(WRONG_DIRECTORY);
            }
            Ok(sum)
        },
    )
}

/// In a column with runs, fills `numbers`, which must be all zeros, from `skipped` numbers after
/// `start` on. Returns the sum of the skipped numbers.
fn expand_part(
    column: &Column,
    data: &BlockData,
    start: MiniblockStart,
    skipped: usize,
    numbers: &mut [u64],
) -> Result<u64, Fault> {
    let transform = column.transform;
    let (skipped, end) = (skipped as u64, (skipped + numbers.len()) as u64);
    let (mut position, mut sum) = (0, 0u64);
    let sum = column.stream.walk(
        data,
        start,
        #[inline(always)]
        move |token| {
            let (number, count) = transform.expand(token);
            match position < skipped {
                true => sum = sum.wrapping_add(number),
                false => numbers[(position - skipped) as usize] = number,
            }
            position += count;
            if position >= end {
                ControlFlow::Break(sum)
            } else {
                ControlFlow::Continue(())
            }
        },
    )?;
    sum.ok_or(TOO_FEW_VALUES)
}
