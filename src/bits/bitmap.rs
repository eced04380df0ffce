//! Rank and select by scanning, for bitmaps that store no directory.

use super::{Cpu, Malformed, field, peek};

/// How many bits one step of a scan takes: the whole bytes that a single load always yields.
pub(super) const CHUNK_BITS: usize = 56;

/// A bitmap does not hold as many ones and zeros as its header says.
pub(super) const MISCOUNTED: Malformed = Malformed("a bitmap disagrees with its counts");

/// Where a bitmap lies in a bit stream.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bitmap {
    pub(super) start: usize,
    pub(super) len: usize,
}

impl Bitmap {
    /// The next [`CHUNK_BITS`] bits from `index` on, or fewer at the end: their value and how many
    /// they are.
    #[inline(always)]
    pub(super) fn chunk(self, bytes: &[u8], index: usize) -> (u64, usize) {
        let width = CHUNK_BITS.min(self.len - index);
        (field(bytes, self.start + index, width as u32), width)
    }

    /// The bit at `index`, and how many bits before it equal it.
    #[inline(always)]
    pub(super) fn rank(self, bytes: &[u8], index: usize) -> (bool, usize) {
        let bit = field(bytes, self.start + index, 1) == 1;
        let ones = count_ones(bytes, self.start, index).min(index);
        (bit, if bit { ones } else { index - ones })
    }

    /// The index of the bit that equals `bit` and has `rank` such bits before it. `total` is how
    /// many such bits the bitmap has, which lets the scan start at the nearer end.
    #[inline(always)]
    pub(super) fn select(
        self,
        cpu: Cpu,
        bytes: &[u8],
        bit: bool,
        rank: usize,
        total: usize,
    ) -> Result<usize, Malformed> {
        /// While this many matching bits are still to be passed, counting whole words is quicker
        /// than scanning chunks.
        const FAR: usize = 512;

        let flip = u64::from(bit).wrapping_sub(1);
        // The bitmaps of small codes fit one load, and need no branch that depends on `rank`.
        if (1..=CHUNK_BITS).contains(&self.len) {
            let matches = (peek(bytes, self.start) ^ flip) >> (64 - self.len);
            let below = matches.count_ones().checked_sub(rank as u32 + 1);
            let place = select_in_word(cpu, matches, below.ok_or(MISCOUNTED)?);
            return Ok(self.len - 1 - place as usize);
        }
        let after = total.checked_sub(rank + 1).ok_or(MISCOUNTED)?;
        let backward = after < rank;
        let mut to_pass = rank.min(after);
        let mut scanned = 0;
        let next = |scanned: usize, width: usize| {
            std::hint::select_unpredictable(backward, self.len - scanned - width, scanned)
        };
        // The answer is at least `to_pass` bits away, so a leap that long cannot overshoot.
        while to_pass >= FAR && to_pass < self.len - scanned {
            let leap = to_pass;
            let ones = count_ones(bytes, self.start + next(scanned, leap), leap);
            to_pass -= if bit { ones } else { leap - ones };
            scanned += leap;
        }
        while scanned < self.len {
            let width = CHUNK_BITS.min(self.len - scanned);
            let index = next(scanned, width);
            let matches = field(bytes, self.start + index, width as u32) ^ flip >> (64 - width);
            let found = matches.count_ones() as usize;
            if to_pass < found {
                let below = std::hint::select_unpredictable(backward, to_pass, found - 1 - to_pass);
                return Ok(index + width - 1 - select_in_word(cpu, matches, below as u32) as usize);
            }
            to_pass -= found;
            scanned += width;
        }
        Err(MISCOUNTED)
    }
}

/// The number of ones in the `len` bits at `start`. Bits past the end count as zeros.
#[inline(always)]
fn count_ones(bytes: &[u8], start: usize, len: usize) -> usize {
    // Count from the byte boundary before `start`, and subtract the ones in the bits before `start`.
    let (first_byte, lead) = (start / 8, start % 8);
    let (words, rest) = ((lead + len) / 64, (lead + len) % 64);
    let (available, _) = bytes.get(first_byte..).unwrap_or_default().as_chunks();
    let words = words.min(available.len());
    let mut ones = 0;
    for word in &available[..words] {
        ones += u64::from_ne_bytes(*word).count_ones() as usize;
    }
    ones += field(bytes, first_byte * 8 + words * 64, rest as u32).count_ones() as usize;
    ones.saturating_sub(field(bytes, first_byte * 8, lead as u32).count_ones() as usize)
}

/// The place, from the least significant, of the one in `word` that has `rank` ones below it.
/// `word` must have more than `rank` ones.
#[inline(always)]
pub(crate) fn select_in_word(cpu: Cpu, word: u64, rank: u32) -> u32 {
    if let Some(lone_bit) = cpu.deposit(1 << rank, word) {
        return lone_bit.trailing_zeros();
    }
    let (mut place, mut rank) = (0, rank);
    for half in [32, 16, 8, 4, 2, 1] {
        let ones = (word >> place & ((1 << half) - 1)).count_ones();
        let is_above = u32::from(rank >= ones);
        place += is_above * half;
        rank -= is_above * ones;
    }
    place
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::BitWriter;
    use crate::testing::Random;

    #[test]
    fn rank_and_select_match_a_plain_scan_between_dirty_neighbours() {
        let mut random = Random::new(1);
        for (len, one_in) in [(1, 2), (56, 2), (57, 1), (300, 9), (5000, 2), (5000, 40)] {
            for start in 0..9 {
                let bits: Vec<bool> = (0..len).map(|_| random.below(one_in) == 0).collect();
                let mut writer = BitWriter::new();
                writer.put((1 << start) - 1, start as u32);
                bits.iter().for_each(|&bit| writer.put_flag(bit));
                writer.put(0b101, 3);
                let (bytes, bitmap) = (writer.finish(), Bitmap { start, len });

                let ones = bits.iter().filter(|&&bit| bit).count();
                let (totals, mut seen) = ([len - ones, ones], [0, 0]);
                for (index, &bit) in bits.iter().enumerate() {
                    let side = usize::from(bit);
                    for cpu in [Cpu::PORTABLE, Cpu::detect()] {
                        let found = bitmap.select(cpu, &bytes, bit, seen[side], totals[side]);
                        assert_eq!(found, Ok(index));
                    }
                    assert_eq!(bitmap.rank(&bytes, index), (bit, seen[side]));
                    seen[side] += 1;
                }
            }
        }
    }
}
