//! A bitmap in memory with directories for rank and select.

use std::hint::select_unpredictable;

use super::bitmap::select_in_word;
use super::{BitWriter, Cpu, field, last_where};

const BLOCK_BITS: usize = 128;
/// Few enough that the ones of a superblock's earlier blocks fit 16 bits.
const SUPERBLOCK_BLOCKS: usize = 512;
/// How many blocks a select compares at once: one vector of counters.
const WINDOW: usize = 16;

/// How many ones, or zeros, lie between two select samples. It is a power of two, held as its
/// logarithm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sampling(u32);

impl Sampling {
    /// The longest period at which one window reaches from a sample to the next, wherever at least
    /// a third of the bits match.
    pub(crate) const DEFAULT: Self = Self(9);

    /// The least valid period that is at least `period`, or else the longest. Periods are bounded
    /// so that the counters in a window differ from the wanted rank by less than 2^15.
    pub(crate) fn at_least(period: u32) -> Self {
        Self(period.clamp(16, 1 << 14).next_power_of_two().ilog2())
    }

    pub(crate) fn period(self) -> u32 {
        1 << self.0
    }
}

/// A bitmap with rank and select.
///
/// Rank takes constant time and 12.6% more space. Select takes 32 bits a sample. It needs no branch
/// if the answer is within a window of its sample, and a search in logarithmic time otherwise.
#[derive(Clone)]
pub(crate) struct IndexedBits {
    /// The bits, from the least significant of each word. There is always a block for position
    /// `len`.
    blocks: Box<[[u64; 2]]>,
    /// The ones before each block modulo 2^16, and a window of padding.
    counters: Box<[u16]>,
    /// The ones before each superblock.
    superblocks: Box<[usize]>,
    /// For zeros and for ones: the block that holds each sampled bit, and then the last block.
    samples: [Box<[u32]>; 2],
    sampling: Sampling,
    len: usize,
}

impl IndexedBits {
    /// Copies and indexes the `len` bits at `start`, which are fewer than 2^39.
    pub(crate) fn new(bytes: &[u8], start: usize, len: usize, sampling: Sampling) -> Self {
        let word = |at: usize| match len.saturating_sub(at).min(64) as u32 {
            0 => 0,
            width => field(bytes, start + at, width).reverse_bits() >> (64 - width),
        };
        let blocks: Box<[[u64; 2]]> = (0..len / BLOCK_BITS + 1)
            .map(|block| [word(block * BLOCK_BITS), word(block * BLOCK_BITS + 64)])
            .collect();

        let mut counters = Vec::with_capacity(blocks.len() + WINDOW);
        let mut superblocks = Vec::new();
        let mut samples = [Vec::new(), Vec::new()];
        let mut ones = 0;
        for (number, [low, high]) in blocks.iter().enumerate() {
            if number % SUPERBLOCK_BLOCKS == 0 {
                superblocks.push(ones);
            }
            counters.push(ones as u16);
            ones += (low.count_ones() + high.count_ones()) as usize;
            let zeros = (number + 1) * BLOCK_BITS - ones;
            for (samples, seen) in samples.iter_mut().zip([zeros, ones]) {
                samples.resize(seen.div_ceil(1 << sampling.0), number as u32);
            }
        }
        counters.extend([ones as u16; WINDOW]);
        for samples in &mut samples {
            samples.push(blocks.len() as u32 - 1);
        }
        Self {
            blocks,
            counters: counters.into(),
            superblocks: superblocks.into(),
            samples: samples.map(Vec::into),
            sampling,
            len,
        }
    }

    /// Appends the bits, without their directories.
    pub(crate) fn write(&self, writer: &mut BitWriter) {
        let words = self.blocks.as_flattened();
        writer.put_each(self.len.div_ceil(64), |index| {
            let width = (self.len - 64 * index).min(64) as u32;
            (words[index].reverse_bits() >> (64 - width), width)
        });
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn sampling(&self) -> Sampling {
        self.sampling
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        let [zeros, ones] = &self.samples;
        size_of_val(&*self.blocks)
            + size_of_val(&*self.counters)
            + size_of_val(&*self.superblocks)
            + size_of_val(&**zeros)
            + size_of_val(&**ones)
    }

    /// The bit at `index`, which is at most `len`, and the number of ones before it.
    #[inline(always)]
    pub(crate) fn rank(&self, index: usize) -> (bool, usize) {
        self.ranker()(index)
    }

    /// [`Self::rank`] for a loop: the directories' addresses are read once.
    #[inline(always)]
    pub(crate) fn ranker(&self) -> impl Fn(usize) -> (bool, usize) + Copy {
        let (blocks, superblocks) = (&*self.blocks, &*self.superblocks);
        let counters = &self.counters[..blocks.len()];
        #[inline(always)]
        move |index| {
            let block = index / BLOCK_BITS;
            let words = &blocks[block];
            let half = index / 64 % 2;
            let through_bit = words[half] << (63 - index % 64);
            let in_low_word = (words[0] & (half as u64).wrapping_neg()).count_ones() as usize;
            let in_block = in_low_word + (through_bit << 1).count_ones() as usize;
            (
                through_bit >> 63 == 1,
                ones_before(superblocks, counters, block) + in_block,
            )
        }
    }

    /// The index of the bit that equals `BIT` and has `rank` such bits before it. It must exist.
    #[inline(always)]
    pub(crate) fn select<const BIT: bool>(&self, cpu: Cpu, rank: usize) -> usize {
        let mut found = [0];
        self.select_all::<BIT, _>(cpu, &mut found, |_| rank, |found, index| *found = index);
        found[0]
    }

    /// For each item, hands `answer` the [`select`](Self::select) of its `rank`.
    #[inline(always)]
    pub(crate) fn select_all<const BIT: bool, T>(
        &self,
        cpu: Cpu,
        items: &mut [T],
        rank: impl Fn(&T) -> usize,
        answer: impl Fn(&mut T, usize),
    ) {
        const CHUNK: usize = 64;
        let (blocks, counters) = (&*self.blocks, &self.counters[..self.blocks.len() + WINDOW]);
        let (samples, shift) = (&*self.samples[usize::from(BIT)], self.sampling.0);
        // First find the block of each item, then its place in the block. Two short loops let the
        // processor overlap more items than one long loop does.
        let mut found = [0u32; CHUNK];
        for items in items.chunks_mut(CHUNK) {
            for (item, block) in items.iter().zip(&mut found) {
                let rank = rank(item);
                let sampled = samples[rank >> shift] as usize;
                let window = &counters[sampled + 1..sampled + 1 + WINDOW];
                let wanted = (rank as u16).wrapping_sub(matches_before::<BIT>(sampled, 0));
                let mut passed = 0u16;
                for (step, &ones) in window.iter().enumerate() {
                    let before = matches_before::<BIT>(step + 1, ones);
                    passed += u16::from(wanted.wrapping_sub(before) as i16 >= 0);
                }
                *block = match usize::from(passed) {
                    WINDOW => self.search(BIT, rank),
                    passed => sampled + passed,
                } as u32;
            }
            for (item, &block) in items.iter_mut().zip(&found) {
                let block = block as usize;
                let before = matches_before::<BIT>(block, counters[block]);
                let rank = u32::from((rank(item) as u16).wrapping_sub(before));
                let matches = |half: usize| blocks[block][half] ^ u64::from(BIT).wrapping_sub(1);
                let (in_high, is_in_low) = rank.overflowing_sub(matches(0).count_ones());
                let half = usize::from(!is_in_low);
                let rank = select_unpredictable(is_in_low, rank, in_high);
                let place = select_in_word(cpu, matches(half), rank);
                answer(item, (2 * block + half) * 64 + place as usize);
            }
        }
    }

    /// The block that holds the answer to a select, by a search between two samples.
    #[cold]
    fn search(&self, bit: bool, rank: usize) -> usize {
        let samples = &self.samples[usize::from(bit)][rank >> self.sampling.0..];
        last_where(samples[0] as usize..samples[1] as usize + 1, |block| {
            let ones = ones_before(&self.superblocks, &self.counters, block);
            let before = if bit { ones } else { block * BLOCK_BITS - ones };
            before <= rank
        })
    }
}

#[inline(always)]
fn ones_before(superblocks: &[usize], counters: &[u16], block: usize) -> usize {
    let base = superblocks[block / SUPERBLOCK_BLOCKS];
    base + usize::from(counters[block].wrapping_sub(base as u16))
}

/// How often `BIT` occurs before `block`, given how often a one does, all modulo 2^16.
#[inline(always)]
fn matches_before<const BIT: bool>(block: usize, ones: u16) -> u16 {
    match BIT {
        true => ones,
        false => ((block * BLOCK_BITS) as u16).wrapping_sub(ones),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn rank_and_select_match_a_plain_scan() {
        let mut random = Random::new(6);
        // Parts of (length, ones in a thousand): the long ones wrap the counters.
        let shapes: [&[(usize, u64)]; 6] = [
            &[],
            &[(1, 1000)],
            &[(128, 500)],
            &[(150_000, 500)],
            &[(70_000, 1000), (70_000, 0), (300, 500)],
            &[(40_000, 2), (999, 500), (40_000, 998)],
        ];
        for (shape, period) in shapes
            .iter()
            .flat_map(|shape| [0, 512, u32::MAX].map(|period| (shape, period)))
        {
            let mut bits = Vec::new();
            for &(len, density) in *shape {
                bits.extend((0..len).map(|_| random.below(1000) < density));
            }
            let mut writer = BitWriter::new();
            writer.put(0b111, 3);
            bits.iter().for_each(|&bit| writer.put_flag(bit));
            writer.put(0xFF, 8);
            let bytes = writer.finish();
            let indexed = IndexedBits::new(&bytes, 3, bits.len(), Sampling::at_least(period));

            let mut seen = [0, 0];
            for (index, &bit) in bits.iter().enumerate() {
                assert_eq!(indexed.rank(index), (bit, seen[1]));
                for cpu in [Cpu::PORTABLE, Cpu::detect()] {
                    let found = match bit {
                        true => indexed.select::<true>(cpu, seen[1]),
                        false => indexed.select::<false>(cpu, seen[0]),
                    };
                    assert_eq!(found, index);
                }
                seen[usize::from(bit)] += 1;
            }
            assert_eq!(indexed.rank(bits.len()).1, seen[1]);

            let mut copy = BitWriter::new();
            copy.put(0b111, 3);
            indexed.write(&mut copy);
            copy.put(0xFF, 8);
            assert_eq!(copy.finish(), bytes);
        }
    }
}
