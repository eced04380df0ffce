//! How many codewords a canonical code has of each length, and the header that says so.

use super::MAX_LENGTH;
use crate::bits::{BitReader, BitWriter, Malformed, peek, width};

const TOO_LONG: &str = "a codeword is longer than 56 bits";

/// The number of symbols of each length. Length 0 counts those without a codeword.
pub(super) struct LengthCounts {
    counts: [u32; MAX_LENGTH as usize + 1],
    max_len: u32,
}

impl LengthCounts {
    pub(super) const EMPTY: Self = Self {
        counts: [0; _],
        max_len: 0,
    };

    /// Counts `lengths`, none of which is over [`MAX_LENGTH`].
    pub(super) fn new(lengths: &[u8]) -> Self {
        let mut counts = [0; _];
        for &length in lengths {
            counts[usize::from(length)] += 1;
        }
        let max_len = counts.iter().rposition(|&count| count > 0).unwrap_or(0) as u32;
        Self { counts, max_len }
    }

    pub(super) fn add(&mut self, length: u32, count: u32) {
        self.counts[length as usize] += count;
        if count > 0 {
            self.max_len = self.max_len.max(length);
        }
    }

    pub(super) fn of(&self, length: u32) -> u32 {
        self.counts[length as usize]
    }

    /// The counts from `length` to the longest length. `length` may be one more than that.
    pub(super) fn starting_at(&self, length: u32) -> &[u32] {
        &self.counts[length as usize..self.max_len as usize + 1]
    }

    /// The shortest codeword's length: 1 without codewords.
    pub(super) fn min_len(&self) -> u32 {
        self.starting_at(1)
            .iter()
            .position(|&count| count > 0)
            .unwrap_or(0) as u32
            + 1
    }

    /// The longest codeword's length: 0 without codewords.
    pub(super) fn max_len(&self) -> u32 {
        self.max_len
    }

    /// How many more codewords of the longest length there is room for, or `None` if the counts
    /// break Kraft's inequality.
    pub(super) fn free(&self) -> Option<u64> {
        self.starting_at(1)
            .iter()
            .try_fold(1u64, |free, &count| (2 * free).checked_sub(count.into()))
    }

    /// Writes the counts as "Counts" in `docs/format-blocks.md` specifies. Each is coded as a
    /// number from 0 to how many codewords are still free at its length. So no header can break
    /// Kraft's inequality, and a complete code's header ends when no codeword is free.
    pub(super) fn write(&self, writer: &mut BitWriter) {
        let min_len = self.min_len();
        let counts = self.starting_at(min_len);
        let is_complete = self.free() == Some(0);
        writer.put_flag(is_complete);
        if !is_complete {
            writer.put_number(counts.len() as u64);
        }
        let Some((&shortest, longer)) = counts.split_first() else {
            return;
        };
        writer.put(1, min_len);
        writer.put(u64::from(shortest - 1), min_len);
        let mut free = 2 * ((1 << min_len) - u64::from(shortest));
        for &count in longer {
            put_at_most(writer, count.into(), free);
            free = 2 * (free - u64::from(count));
        }
    }

    /// Reads the counts of at most `max_symbols` codewords.
    #[inline]
    pub(super) fn parse(reader: &mut BitReader, max_symbols: usize) -> Result<Self, Malformed> {
        let mut counts = Self::EMPTY;
        let stated_lengths = match reader.take_flag()? {
            true => None,
            false => Some(reader.take_at_most(MAX_LENGTH as usize, TOO_LONG)? as u32),
        };
        if stated_lengths == Some(0) {
            return Ok(counts);
        }
        let min_len = peek(reader.bytes(), reader.position()).leading_zeros() + 1;
        reader.skip(min_len.into())?;

        let (mut free, mut room) = (0, (max_symbols as u64).min(u32::MAX.into()));
        for length in min_len..=MAX_LENGTH {
            let count = if length == min_len {
                free = 1 << min_len;
                reader.take(min_len)? + 1
            } else {
                take_at_most(reader, free)?
            };
            room = room
                .checked_sub(count)
                .ok_or(Malformed("a code has too many symbols"))?;
            counts.add(length, count as u32);
            free = 2 * (free - count);

            let is_stated_last = stated_lengths == Some(length - min_len + 1);
            match (free, stated_lengths) {
                (0, None) => return Ok(counts),
                (1.., Some(_)) if is_stated_last && count > 0 => return Ok(counts),
                _ if free == 0 || is_stated_last => {
                    return Err(Malformed("a code's counts end at the wrong length"));
                }
                _ => {}
            }
        }
        Err(Malformed(TOO_LONG))
    }
}

/// The truncated binary code of `0..=most`, where `most` is at least 1. Returns the width of its
/// longer codewords, and how many of the smallest values take one bit less.
fn truncated_binary(most: u64) -> (u32, u64) {
    let bits = width(most);
    (bits, (1 << bits) - 1 - most)
}

fn put_at_most(writer: &mut BitWriter, value: u64, most: u64) {
    match truncated_binary(most) {
        (bits, short) if value < short => writer.put(value, bits - 1),
        (bits, short) => writer.put(value + short, bits),
    }
}

fn take_at_most(reader: &mut BitReader, most: u64) -> Result<u64, Malformed> {
    let (bits, short) = truncated_binary(most);
    let long = peek(reader.bytes(), reader.position()) >> (64 - bits);
    let is_short = long >> 1 < short;
    reader.skip(u64::from(bits) - u64::from(is_short))?;
    Ok(if is_short { long >> 1 } else { long - short })
}
