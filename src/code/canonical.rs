//! What the public representations of a canonical code share: quick conversion between a codeword
//! and its *index*, its place in the order of the codewords. The representations differ only in how
//! they pair indexes with symbols.

use super::codewords::LengthClass;
use super::length_counts::LengthCounts;
use super::stream::{BATCH, Marked};
use super::{BitCursor, CodeError};
use crate::bits::{Cpu, PEEK_BITS, peek};

/// Set in an entry of the start table if the codeword may be longer than the entry says.
const AT_LEAST: u8 = 0x80;

/// What decoding needs of the codewords of one length.
#[derive(Clone, Copy, Default)]
struct Level {
    /// See [`LengthClass::limit`].
    limit: u64,
    /// What must be added to an index to give the codeword.
    excess: u64,
}

/// The paper's arrays `first` and `sR`, and the table that starts the search in them.
#[derive(Clone)]
pub(super) struct Canonical {
    /// One for each length from 0.
    levels: Box<[Level]>,
    /// The index of the first codeword of each length from 0, then the number of codewords.
    first_indexes: Box<[u32]>,
    /// For each value of the stream's next bits, the length of the codeword that they start.
    start: Box<[u8]>,
}

impl Canonical {
    /// The start table is indexed by `start_bits` bits, at least one.
    pub(super) fn new(counts: &LengthCounts, start_bits: u32) -> Self {
        let (mut levels, mut first_indexes) = (vec![Level::default()], vec![0, 0]);
        for class in LengthClass::all(counts.max_len(), |length| counts.of(length)) {
            levels.push(Level {
                limit: class.limit(),
                excess: class.first_codeword - u64::from(class.first_index),
            });
            first_indexes.push(class.first_index + class.count);
        }

        let start_bits = start_bits.min(counts.max_len()).max(1);
        let start = (0..1u64 << start_bits).map(|prefix| {
            let [low, high] =
                [prefix, prefix + 1].map(|prefix| prefix << (LengthClass::LIMIT_BITS - start_bits));
            let length = levels.partition_point(|level| level.limit <= low);
            let is_exact = levels.get(length).is_some_and(|level| level.limit >= high);
            // After an exact entry, `read_each` takes the next prefix from the same load as the
            // codeword. So one load must hold both.
            match is_exact && length as u32 + start_bits <= PEEK_BITS {
                true => length as u8,
                false => length as u8 | AT_LEAST,
            }
        });
        Self {
            start: start.collect(),
            levels: levels.into(),
            first_indexes: first_indexes.into(),
        }
    }

    pub(super) fn max_len(&self) -> u32 {
        self.levels.len() as u32 - 1
    }

    pub(super) fn heap_bytes(&self) -> usize {
        size_of_val(&*self.levels) + size_of_val(&*self.first_indexes) + self.start.len()
    }

    /// The index of the first codeword of `length` bits.
    #[inline(always)]
    pub(super) fn first_index(&self, length: u32) -> u32 {
        self.first_indexes[length as usize]
    }

    /// The length of the codeword at `index`.
    pub(super) fn length_at(&self, index: u32) -> u32 {
        self.first_indexes.partition_point(|&first| first <= index) as u32 - 1
    }

    /// The length of each codeword, in order.
    pub(super) fn lengths(&self) -> impl Iterator<Item = u32> {
        (1..=self.max_len()).flat_map(|length| {
            (self.first_index(length)..self.first_index(length + 1)).map(move |_| length)
        })
    }

    #[inline(always)]
    pub(super) fn codeword(&self, length: u32, index: u32) -> Marked {
        1 << length | (self.levels[length as usize].excess + u64::from(index))
    }

    /// The length and the index of the codeword at the top of `window`, if one starts there.
    #[inline(always)]
    pub(super) fn read(&self, window: u64) -> Option<(u32, u32)> {
        let start = self.start[(window >> self.prefix_shift()) as usize];
        search(&self.levels, start, window)
    }

    /// Fills `indexes` from the codewords at `position`, and calls `visit` with each one's place in
    /// `indexes`, its length and its index. Returns where they end, or else the position of bits
    /// that start no codeword.
    #[inline(always)]
    pub(super) fn read_each(
        &self,
        bytes: &[u8],
        mut position: usize,
        indexes: &mut [u32],
        mut visit: impl FnMut(usize, u32, u32),
    ) -> Result<usize, usize> {
        let (levels, start, shift) = (&*self.levels, &*self.start, self.prefix_shift());
        // Each codeword's position depends on the length of the one before. The next prefix is
        // taken from what is left of the last load, so that the look-up does not wait for a new
        // one.
        let mut rest = peek(bytes, position);
        for (number, index) in indexes.iter_mut().enumerate() {
            let window = peek(bytes, position);
            let entry = start[(rest >> shift) as usize];
            let mut length = u32::from(entry);
            if let Some(level) = levels.get(usize::from(entry)) {
                *index = level.index(length, window);
                rest = window << length;
            } else {
                std::hint::cold_path();
                (length, *index) = search(levels, entry, window).ok_or(position)?;
                rest = peek(bytes, position + length as usize);
            }
            visit(number, length, *index);
            position += length as usize;
        }
        Ok(position)
    }

    /// Decodes the codewords at `cursor` into `symbols`. `symbol` gives the symbol of an index.
    #[inline(always)]
    pub(super) fn decode(
        &self,
        cursor: &mut BitCursor,
        symbols: &mut [u32],
        symbol: impl Fn(u32) -> u32,
    ) -> Result<(), CodeError> {
        let (bytes, mut position) = (cursor.bytes, cursor.position);
        let stop = Cpu::detect().run(
            #[inline(always)]
            move || {
                for batch in symbols.chunks_mut(BATCH) {
                    position = self.read_each(bytes, position, batch, |_, _, _| {})?;
                    // In a loop of their own, many look-ups can miss the cache at once.
                    batch.iter_mut().for_each(|index| *index = symbol(*index));
                }
                Ok(position)
            },
        );
        self.finish(cursor, stop)
    }

    /// Ends a decoding as [`BitCursor::finish`] does. A decoder also sees the bits after the
    /// cursor's end; if only these bits made a codeword invalid, the stream is cut off.
    #[inline]
    pub(super) fn finish(
        &self,
        cursor: &mut BitCursor,
        stop: Result<usize, usize>,
    ) -> Result<(), CodeError> {
        // If the remaining bits start any codeword, then padding them with zeros gives one.
        match stop {
            Err(position) if self.read(cursor.peek_to_end(position)).is_some() => {
                Err(CodeError::CutOff)
            }
            _ => cursor.finish(stop),
        }
    }

    #[inline(always)]
    fn prefix_shift(&self) -> u32 {
        u64::BITS - self.start.len().trailing_zeros()
    }
}

impl Level {
    #[inline(always)]
    fn index(self, length: u32, window: u64) -> u32 {
        ((window >> (64 - length)) - self.excess) as u32
    }
}

/// The length and the index of the codeword at the top of `window`, found by trying each length
/// from the one that the start table's entry `start` gives.
#[inline(always)]
fn search(levels: &[Level], start: u8, window: u64) -> Option<(u32, u32)> {
    let start = usize::from(start & !AT_LEAST);
    let length = start
        + levels[start..]
            .iter()
            .position(|level| window >> 1 < level.limit)?;
    Some((length as u32, levels[length].index(length as u32, window)))
}
