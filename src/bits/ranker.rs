//! Searching a few ascending numbers many times, with vectors and without branches.

use super::Cpu;

/// The numbers are taken in *rows* of this many.
const ROW_LEN: usize = 8;
const ROWS: usize = 16;

/// Finds a number's row among the last numbers of all rows, and then its place in that row.
pub(crate) struct Ranker<'a> {
    cpu: Cpu,
    numbers: &'a [u32; Ranker::CAPACITY],
    row_ends: [u32; ROWS],
}

impl<'a> Ranker<'a> {
    pub(crate) const CAPACITY: usize = ROWS * ROW_LEN;
    /// The limit on numbers and targets, since AVX2 compares only signed numbers.
    pub(crate) const GREATEST: u32 = i32::MAX as u32;

    /// Searches the first `len` of `numbers`, and overwrites the rest.
    #[inline(always)]
    pub(crate) fn new(cpu: Cpu, numbers: &'a mut [u32; Ranker::CAPACITY], len: usize) -> Self {
        if len < Self::CAPACITY {
            numbers[len..].fill(Self::GREATEST);
        }
        Self {
            cpu,
            row_ends: std::array::from_fn(|row| numbers[row * ROW_LEN + ROW_LEN - 1]),
            numbers,
        }
    }

    /// The index of the first number that is at least `target`, and that number. If there is none,
    /// or the numbers do not ascend, it is any index below [`Self::CAPACITY`].
    #[inline(always)]
    pub(crate) fn first_from(&self, target: u32) -> (usize, u32) {
        let row = self.count_below(&self.row_ends, target) % ROWS;
        let numbers = &self.numbers.as_chunks::<ROW_LEN>().0[row];
        let place = self.count_below(numbers, target) % ROW_LEN;
        (row * ROW_LEN + place, numbers[place])
    }

    #[inline(always)]
    fn count_below<const N: usize>(&self, numbers: &[u32; N], bound: u32) -> usize {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = self.cpu.avx2() {
            return avx2.count_below(numbers, bound);
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = self.cpu;
        numbers
            .iter()
            .map(|&number| u32::from(number < bound))
            .sum::<u32>() as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn both_kernels_agree_with_a_binary_search() {
        let mut random = Random::new(1);
        for (len, bits) in (1..=Ranker::CAPACITY).zip((1..32).cycle()) {
            let mut numbers = [(); Ranker::CAPACITY].map(|()| random.below(1 << bits) as u32);
            numbers[..len].sort_unstable();
            let sorted = numbers[..len].to_vec();
            for cpu in [Cpu::detect(), Cpu::PORTABLE] {
                let ranker = Ranker::new(cpu, &mut numbers, len);
                for target in sorted
                    .iter()
                    .flat_map(|&number| [number, number.saturating_sub(1)])
                {
                    let at = sorted.partition_point(|&number| number < target);
                    assert_eq!(ranker.first_from(target), (at, sorted[at]));
                }
            }
        }
    }
}
