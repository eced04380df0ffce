//! Reading a sequence.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use super::ahead::{BatchAhead, ScanAhead, Wanted};
use super::blocks::{Blocks, ReadMode};
use super::sequential::SequentialReads;
use super::{Values, check_range, check_vec_len};
use crate::bits::Cpu;
use crate::block::{BlockData, MAX_BLOCK_VALUES};
use crate::error::check_argument;
use crate::fault::Fault;
use crate::file::Trend;
use crate::{Error, Result, Unit, Value};

/// A point read costs about as much as decoding this many values in bulk.
pub(super) const POINT_READ_VALUES: usize = 128;

/// A sequence of values in a store, from [`Store::sequence`](crate::Store::sequence).
///
/// It keeps its snapshot alive, is cheap to clone, and may be read by many threads at once.
///
/// # Errors
///
/// Every call that reads fails with [`Damaged`](crate::Error::Damaged) if a block that it needs is
/// damaged, with [`Newer`](crate::Error::Newer) if a later release wrote that block in a way that this
/// one does not know, with [`Lost`](crate::Error::Lost) if a recovery could not save a value that it needs,
/// and with [`Io`](crate::Error::Io) if the source fails. Other blocks stay readable.
/// After an error, the contents of the caller's buffer are unspecified.
#[derive(Clone)]
pub struct Sequence<T> {
    pub(super) blocks: Blocks,
    /// Detects sequential reads, for read-ahead. Only a slow source has this.
    sequential: Option<Arc<SequentialReads>>,
    values: PhantomData<fn() -> T>,
}

impl<T> fmt::Debug for Sequence<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_tuple("Sequence")
            .field(&self.blocks)
            .finish()
    }
}

impl<T: Value> Sequence<T> {
    pub(super) fn new(blocks: Blocks) -> Self {
        Self {
            sequential: blocks
                .prefetcher()
                .map(|_| Arc::new(SequentialReads::new())),
            blocks,
            values: PhantomData,
        }
    }

    /// The number of values.
    pub fn len(&self) -> u64 {
        self.blocks.info().value_count()
    }

    /// Whether there are no values.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The value at `position`, or `None` past the end. This decodes part of one miniblock: about 48
    /// values at the default preset. The first read of a block also verifies its checksum.
    pub fn get(&self, position: u64) -> Result<Option<T>> {
        if position >= self.len() {
            return Ok(None);
        }
        self.key_at(position)
            .map(|key| Some(self.blocks.value_of(key)))
    }

    #[inline(always)]
    fn key_at(&self, position: u64) -> Result<u64> {
        match const { T::VALUE_TYPE.is_float() } {
            true => float_key_at(&self.blocks, position),
            false => integer_key_at(&self.blocks, position),
        }
    }

    /// The first position whose value is at least `value`, or the length if there is none. This is a
    /// binary search with [`get`](Self::get). Among floats, NaNs come last.
    ///
    /// The order of a long sequence is not recorded if it was started in format 1 or 2, or has lost values.
    /// The first search in a snapshot then reads it up to its first decrease. [`compact`](crate::compact) records it.
    ///
    /// # Errors
    ///
    /// [`Decreasing`](Error::Decreasing) if the sequence decreases anywhere.
    pub fn lower_bound(&self, value: T) -> Result<u64> {
        if let Trend::FallsAt(position) = self.blocks.trend()? {
            let entry = self.blocks.info().name().into();
            return Err(Error::Decreasing { entry, position });
        }
        let rank = |key| T::VALUE_TYPE.rank(key);
        let (target, mut positions) = (rank(self.blocks.key_from(value)), 0..self.len());
        while !positions.is_empty() {
            let middle = positions.start.midpoint(positions.end);
            match rank(self.key_at(middle)?) < target {
                true => positions.start = middle + 1,
                false => positions.end = middle,
            }
        }
        Ok(positions.start)
    }

    /// Fills `values` with those from position `start` on, in time linear in their number.
    ///
    /// # Errors
    ///
    /// [`OutOfRange`](crate::Error::OutOfRange) if the sequence ends first. Then nothing is read.
    pub fn read_into(&self, start: u64, values: &mut [T]) -> Result<()> {
        let range = start..start.saturating_add(values.len() as u64);
        check_range(&range, self.len(), Unit::Position)?;
        self.with_read_ahead(range, |ahead, end| self.fill(start, values, ahead, end))
    }

    /// Fills `values` with one window of `len` values for each of `starts`, in that order. A slow
    /// [`Source`](crate::Source) is asked for the blocks of many windows at once.
    ///
    /// # Errors
    ///
    /// [`InvalidArgument`](crate::Error::InvalidArgument) unless `values` has exactly the room, and
    /// [`OutOfRange`](crate::Error::OutOfRange) if a window reaches past the end. Then nothing is read.
    pub fn read_windows_into(&self, starts: &[u64], len: usize, values: &mut [T]) -> Result<()> {
        let reason = "the values must be as many as the windows times their length";
        check_argument(starts.len().checked_mul(len) == Some(values.len()), reason)?;
        let window = |number: usize| starts[number]..starts[number].saturating_add(len as u64);
        (0..starts.len())
            .try_for_each(|number| check_range(&window(number), self.len(), Unit::Position))?;
        let mut batch = BatchAhead::new(&self.blocks, starts.len(), |number| {
            Wanted::Values(window(number))
        });
        for (number, values) in values.chunks_mut(len.max(1)).enumerate() {
            batch.reach(number);
            self.fill(
                starts[number],
                values,
                &mut ScanAhead::default(),
                window(number).end,
            )?;
        }
        Ok(())
    }

    /// Calls `read`, which reads `range`, with a read-ahead and the position at which reading ahead must stop.
    #[inline(always)]
    fn with_read_ahead(
        &self,
        range: Range<u64>,
        read: impl FnOnce(&mut ScanAhead, u64) -> Result<()>,
    ) -> Result<()> {
        match &self.sequential {
            Some(sequential) => sequential.read(range, self.len(), read),
            None => read(&mut ScanAhead::default(), range.end),
        }
    }

    /// Fills `values` from `position` on, and reads ahead up to `end`.
    #[inline(always)]
    fn fill(
        &self,
        mut position: u64,
        mut values: &mut [T],
        ahead: &mut ScanAhead,
        end: u64,
    ) -> Result<()> {
        while !values.is_empty() {
            ahead.reach(&self.blocks, Wanted::Values(position..end))?;
            let len = self.read_in_block(position..position + values.len() as u64, |len| {
                &mut values[..len]
            })?;
            (position, values) = (position + len as u64, &mut values[len..]);
        }
        Ok(())
    }

    /// Reads from `range.start` to the end of `range` or of its block, and returns how many values
    /// it read. `buffer` is given that number, and returns the room for them.
    fn read_in_block<'a>(
        &self,
        range: Range<u64>,
        buffer: impl FnOnce(usize) -> &'a mut [T],
    ) -> Result<usize> {
        self.blocks.require_saved(range.clone())?;
        let is_long = range.end - range.start >= MAX_BLOCK_VALUES.into();
        let reader = self.blocks.reader(ReadMode::scan_if(is_long));
        let found = reader.find(Unit::Position, range.start)?;
        let (place, start) = (found.place, (range.start - found.place.first_value) as u32);
        let values = buffer((range.end.min(place.values().end) - range.start) as usize);
        match values.len() == place.shape.values as usize {
            true => reader.turn_to_scan(),
            false => reader.prefetch(&found, start, place.shape.values),
        }
        reader.read(&found, |block, data| {
            block.read(data, start as usize, values)
        })?;
        self.blocks.widen(values);
        Ok(values.len())
    }

    /// Replaces `values` with those from `range.start` to the end of `range` or of their block, and
    /// reads ahead up to `end`.
    pub(super) fn read_to_block_end(
        &self,
        range: Range<u64>,
        values: &mut Vec<T>,
        ahead: &mut ScanAhead,
        end: u64,
    ) -> Result<()> {
        ahead.reach(&self.blocks, Wanted::Values(range.start..end))?;
        self.read_in_block(range, move |len| {
            values.resize(len, T::default());
            values
        })?;
        Ok(())
    }

    /// All the values.
    ///
    /// # Errors
    ///
    /// [`Limit`](crate::Error::Limit) if they take more than 1 GiB. [`read_into`](Self::read_into) and
    /// [`iter`](Self::iter) have no limit.
    pub fn to_vec(&self) -> Result<Vec<T>> {
        let mut values = vec![T::default(); check_vec_len::<T>(self.len())?];
        self.read_into(0, &mut values)?;
        Ok(values)
    }

    /// Sets each of `values` to the value at the matching one of `positions`, which may come in any
    /// order. Each block is opened once. It is decoded in bulk where the positions are dense, and
    /// at several of them side by side where they are not. So this is never much slower than
    /// [`get`](Self::get), and often far quicker.
    ///
    /// # Errors
    ///
    /// [`OutOfRange`](crate::Error::OutOfRange) if a position is past the end, and
    /// [`InvalidArgument`](crate::Error::InvalidArgument) if the slices differ in length.
    pub fn gather(&self, positions: &[u64], values: &mut [T]) -> Result<()> {
        check_argument(
            positions.len() == values.len(),
            "gather needs as many values as positions",
        )?;
        let mut wanted: Vec<(u64, usize)> = positions.iter().copied().zip(0..).collect();
        wanted.sort_unstable_by_key(|&(position, _)| position);
        let (mut rest, mut decoded) = (&wanted[..], Vec::new());
        // A block's positions that are far from all others, and where in `values` each belongs.
        let (mut lone, mut slots) = (Vec::new(), Vec::new());
        let value_at = |number: usize| Wanted::Values(wanted[number].0..wanted[number].0);
        let mut batch = BatchAhead::new(&self.blocks, wanted.len(), value_at);
        while let Some(&(first, _)) = rest.first() {
            batch.reach(wanted.len() - rest.len());
            let reader = self.blocks.reader(ReadMode::Random);
            let found = reader.find(Unit::Position, first)?;
            let place = found.place;
            let in_block;
            (in_block, rest) =
                rest.split_at(rest.partition_point(|&(position, _)| position < place.values().end));
            (in_block.iter()).try_for_each(|&(at, _)| self.blocks.require_saved(at..at + 1))?;
            let in_block_at = |position: u64| (position - place.first_value) as usize;
            reader.prefetch(&found, in_block_at(first) as u32, place.shape.values);
            reader.read(&found, |block, data| {
                for cluster in in_block.chunk_by(|a, b| b.0 - a.0 <= POINT_READ_VALUES as u64) {
                    let start = in_block_at(cluster[0].0);
                    if let [(_, slot)] = cluster {
                        lone.push(start as u64);
                        slots.push(*slot);
                        continue;
                    }
                    decoded.resize(
                        in_block_at(cluster[cluster.len() - 1].0) + 1 - start,
                        T::default(),
                    );
                    block.read(data, start, &mut decoded)?;
                    cluster.iter().for_each(|&(position, slot)| {
                        values[slot] = decoded[in_block_at(position) - start]
                    });
                }
                block.gather(data, &mut lone)?;
                data.restore(T::VALUE_TYPE, &mut lone)?;
                for (key, slot) in lone.drain(..).zip(slots.drain(..)) {
                    values[slot] = T::from_key(key);
                }
                Ok(())
            })?;
        }
        self.blocks.widen(values);
        Ok(())
    }

    /// Iterates over all values, decoding a block at a time.
    pub fn iter(&self) -> Values<T> {
        Values::new(self.clone(), 0..self.len())
    }

    /// Iterates over the values at `positions`, decoding a block at a time.
    ///
    /// # Errors
    ///
    /// [`OutOfRange`](crate::Error::OutOfRange) if the sequence ends first, and
    /// [`InvalidArgument`](crate::Error::InvalidArgument) if the range is reversed.
    pub fn range(&self, positions: Range<u64>) -> Result<Values<T>> {
        check_range(&positions, self.len(), Unit::Position)?;
        Ok(Values::new(self.clone(), positions))
    }

    /// Divides all positions into at most `count` ranges of whole blocks, as [`Lists::split`](crate::Lists::split) does ids.
    pub fn split(&self, count: usize) -> Result<Vec<Range<u64>>> {
        self.blocks.split(count)
    }

    /// The number of blocks.
    pub fn block_count(&self) -> u64 {
        self.blocks.info().block_count()
    }

    /// The block with this number. This reads only the index.
    ///
    /// # Errors
    ///
    /// [`OutOfRange`](crate::Error::OutOfRange) if there is no such block.
    pub fn block(&self, number: u64) -> Result<Block<T>> {
        let range = self
            .blocks
            .place_of(Unit::Block, number, ReadMode::Random)?
            .values();
        Ok(Block {
            sequence: self.clone(),
            range,
        })
    }
}

/// Not generic, so that the hot path is compiled once, with this crate's optimizations.
fn integer_key_at(blocks: &Blocks, position: u64) -> Result<u64> {
    key_at(blocks, position, |_, key| Ok(key))
}

fn float_key_at(blocks: &Blocks, position: u64) -> Result<u64> {
    key_at(blocks, position, |data, stored| {
        let mut key = [stored];
        data.restore(blocks.info().value_type(), &mut key)
            .map(|()| key[0])
    })
}

#[inline(always)]
fn key_at(
    blocks: &Blocks,
    position: u64,
    restore: impl FnOnce(&BlockData, u64) -> Result<u64, Fault>,
) -> Result<u64> {
    blocks.require_saved(position..position + 1)?;
    let reader = blocks.reader(ReadMode::Random);
    Cpu::detect().run(
        #[inline(always)]
        || {
            let found = reader.find(Unit::Position, position)?;
            let at = (position - found.place.first_value) as u32;
            reader.prefetch(&found, at, found.place.shape.values);
            reader.read(
                &found,
                #[inline(always)]
                |block, data| restore(data, block.get(data, at as usize)?),
            )
        },
    )
}

impl<T: Value> IntoIterator for &Sequence<T> {
    type Item = Result<T>;
    type IntoIter = Values<T>;

    fn into_iter(self) -> Values<T> {
        self.iter()
    }
}

/// One block of a [`Sequence`]: at most 65,536 values that are stored and checked together.
#[derive(Clone, Debug)]
pub struct Block<T> {
    sequence: Sequence<T>,
    range: Range<u64>,
}

impl<T: Value> Block<T> {
    /// The positions that the block holds.
    pub fn range(&self) -> Range<u64> {
        self.range.clone()
    }

    /// Replaces the contents of `values` with the block's. Errors are those of [`Sequence`].
    pub fn decode_into(&self, values: &mut Vec<T>) -> Result<()> {
        let read = |ahead: &mut _, end| {
            self.sequence
                .read_to_block_end(self.range(), values, ahead, end)
        };
        self.sequence.with_read_ahead(self.range(), read)
    }
}
