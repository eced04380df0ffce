//! Reading many consecutive values of a column, a few runs at a time.

use std::ops::{ControlFlow, Range};

use super::column::WRONG_TRACK;
use super::decoder::Decoder;
use super::scratch::Scratch;
use super::table::LANES;
use crate::bits::prefix_sums;
use crate::block::format::column::{Column, TOO_FEW_VALUES};
use crate::fault::Fault;
use crate::integer::Keyed;

/// About this many tokens are decoded at a time, so that they stay in the first-level cache.
const CHUNK_TOKENS: usize = 512;

/// Gives out the values of a range of positions, in order.
pub(super) struct ColumnReader<'a> {
    column: &'a Column<Decoder>,
    bytes: &'a [u8],
    /// The positions that are not decoded yet, and the run that holds the first.
    ahead: Range<usize>,
    run: usize,
    numbers: Scratch,
    /// The part of `numbers` that is not given out yet.
    ready: Range<usize>,
    /// With the delta flag, the running total to which the next step is added.
    key: u64,
}

impl Column<Decoder> {
    /// Fills `values` from position `start` on. The column must have that many.
    pub(super) fn read<T: Keyed>(
        &self,
        bytes: &[u8],
        start: usize,
        values: &mut [T],
    ) -> Result<(), Fault> {
        ColumnReader::new(self, bytes, start..start + values.len())?.read(values)
    }
}

impl<'a> ColumnReader<'a> {
    /// Starts reading `range`, which must lie within the column.
    pub(super) fn new(
        column: &'a Column<Decoder>,
        bytes: &'a [u8],
        range: Range<usize>,
    ) -> Result<Self, Fault> {
        let mut reader = Self {
            column,
            bytes,
            ahead: range.clone(),
            run: 0,
            numbers: Scratch::take(),
            ready: 0..0,
            key: 0,
        };
        if !range.is_empty() {
            reader.run = column.run_of(range.start);
            let key = column.key_before(reader.run);
            let skipped = range.start - column.run_start(reader.run);
            let skipped_sum = reader.refill()?;
            let passed = column.transform.restore_total(skipped as u64, skipped_sum);
            reader.key = key.unwrap_or(0).wrapping_add(passed);
        }
        Ok(reader)
    }

    /// In a column of amounts, the running total so far. Before any read, that is the total before
    /// the range.
    pub(super) fn total(&self) -> u64 {
        self.key
    }

    /// In a column of amounts, replaces the running total with `key`. This is how the gaps of a
    /// list become keys that follow its head.
    #[inline(always)]
    pub(super) fn restart_from(&mut self, key: u64) {
        self.key = key;
    }

    /// Fills `values` with the next ones.
    pub(super) fn read<T: Keyed>(&mut self, values: &mut [T]) -> Result<(), Fault> {
        self.column.stream.cpu.run(
            #[inline(always)]
            || self.fill(values),
        )
    }

    /// [`Self::read`], for a caller that is already inside [`Cpu::run`](crate::bits::Cpu::run).
    #[inline(always)]
    pub(super) fn fill<T: Keyed>(&mut self, mut values: &mut [T]) -> Result<(), Fault> {
        while !values.is_empty() {
            if self.ready.is_empty() {
                self.refill()?;
            }
            let part;
            (part, values) = values.split_at_mut(self.ready.len().min(values.len()));
            let numbers = &self.numbers[self.ready.start..][..part.len()];
            self.ready.start += part.len();
            let transform = self.column.transform;
            let (cpu, center) = (self.column.stream.cpu, transform.center);
            // A scale of 1 is usual, and gets loops without the multiplication.
            match (transform.flags.delta, transform.scale) {
                (false, 1) => convert(numbers, part, |number| center.wrapping_add(number)),
                (false, _) => convert(numbers, part, |number| transform.restore(number)),
                (true, 1) => self.key = prefix_sums(cpu, numbers, center, 1, self.key, part),
                (true, scale) => {
                    self.key = prefix_sums(cpu, numbers, center, scale, self.key, part)
                }
            }
        }
        Ok(())
    }

    /// Decodes the next few runs into `numbers`. The first run may start before the range; the sum
    /// of the numbers that are passed over there is returned.
    #[inline(never)]
    fn refill(&mut self) -> Result<u64, Fault> {
        if self.ahead.is_empty() {
            return Err(TOO_FEW_VALUES);
        }
        let column = self.column;
        let run_len = column.stream.run_len;
        let mut runs = self.run..self.run + LANES * CHUNK_TOKENS.div_ceil(LANES * run_len);
        let wanted = self.ahead.start..self.ahead.end.min(column.run_start(runs.end));
        let first = column.run_start(runs.start);
        (self.run, self.ahead.start) = (runs.end, wanted.end);

        if !column.transform.flags.repeats {
            let numbers = self.numbers.first_mut(wanted.end - first);
            column.stream.decode(self.bytes, runs.start, numbers)?;
            self.ready = wanted.start - first..numbers.len();
            return Ok(numbers[..self.ready.start]
                .iter()
                .fold(0, |sum, &number| sum.wrapping_add(number)));
        }

        if wanted.is_empty() {
            return Err(WRONG_TRACK);
        }
        runs.end = column.run_of(wanted.end - 1) + 1;
        self.ready = 0..wanted.len();
        let numbers = self.numbers.first_mut(wanted.len());
        numbers.fill(0);
        if first == wanted.start && column.run_start(runs.end) == wanted.end {
            expand_runs(column, self.bytes, runs, numbers).map(|()| 0)
        } else {
            expand_part(
                column,
                self.bytes,
                runs.start,
                wanted.start - first,
                numbers,
            )
        }
    }
}

#[inline(always)]
fn convert<T: Keyed>(numbers: &[u64], values: &mut [T], key_of: impl Fn(u64) -> u64) {
    for (value, &number) in values.iter_mut().zip(numbers) {
        *value = T::from_key(key_of(number));
    }
}

/// In a column with repeats, expands whole `runs` into `numbers`, which must be all zeros.
fn expand_runs(
    column: &Column<Decoder>,
    bytes: &[u8],
    runs: Range<usize>,
    numbers: &mut [u64],
) -> Result<(), Fault> {
    let (stream, transform) = (&column.stream, column.transform);
    let mut tokens = Scratch::take();
    let tokens =
        tokens.first_mut(stream.len.min(runs.end * stream.run_len) - runs.start * stream.run_len);
    stream.decode(bytes, runs.start, tokens)?;
    stream.cpu.run(
        #[inline(always)]
        move || {
            let mut position = 0u64;
            for &token in &*tokens {
                let (number, count) = transform.expand(token);
                *usize::try_from(position)
                    .ok()
                    .and_then(|at| numbers.get_mut(at))
                    .ok_or(WRONG_TRACK)? = number;
                position += count;
            }
            if position == numbers.len() as u64 {
                Ok(())
            } else {
                Err(WRONG_TRACK)
            }
        },
    )
}

/// In a column with repeats, fills `numbers`, which must be all zeros, from `skipped` numbers after
/// the start of `run` on. Returns the sum of the skipped numbers.
fn expand_part(
    column: &Column<Decoder>,
    bytes: &[u8],
    run: usize,
    skipped: usize,
    numbers: &mut [u64],
) -> Result<u64, Fault> {
    let transform = column.transform;
    let (skipped, end) = (skipped as u64, (skipped + numbers.len()) as u64);
    let (mut position, mut sum) = (0, 0u64);
    let sum = column.stream.walk(
        bytes,
        run,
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
