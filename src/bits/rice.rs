//! Miniblocks of numbers in a Rice code, with all low bits first and all quotients after them.
//!
//! A number is `quotient << low_bits | low`, and its quotient is so many zeros and then a one. With
//! the two parts apart, no number's bits wait for the one before, and vectors decode eight at once.

use super::{BitWriter, Cpu, field, peek, width};
use crate::integer::Keyed;

/// With these limits, the numbers of a miniblock add up to less than 2^31.
pub(crate) const MAX_RICE_LEN: usize = 512;
pub(crate) const MAX_LOW_BITS: u32 = 20;
/// The quotients of a miniblock take at most this many bits a number, on average.
pub(super) const UNARY_BITS_EACH: usize = 3;
/// The quotients are read this many bits at a time.
pub(super) const UNARY_WINDOW_BITS: usize = 56;

/// Where one miniblock is in its bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RiceMiniblock {
    pub(crate) start: usize,
    /// From 1 to [`MAX_RICE_LEN`].
    pub(crate) len: usize,
    /// At most [`MAX_LOW_BITS`].
    pub(crate) low_bits: u32,
}

impl RiceMiniblock {
    /// The number of low bits that suits `numbers` best, and the bits that they then take. Gives
    /// `None` if they are too large for any.
    #[inline(always)]
    pub(crate) fn fit(numbers: &[u64]) -> Option<(u32, usize)> {
        let (all, sum) = (numbers.iter()).fold((0, 0u64), |(all, sum), &number| {
            (all | number, sum.wrapping_add(number))
        });
        if all >> u32::BITS != 0 {
            return None;
        }
        // The best is the width of the mean, or up to two less.
        let least = width(sum / numbers.len().max(1) as u64).saturating_sub(2);
        let mut best = None;
        for low_bits in least..=MAX_LOW_BITS.min(least + 2) {
            let quotients: u64 = numbers.iter().map(|number| number >> low_bits).sum();
            let unary_bits = numbers.len() + quotients as usize;
            let bits = numbers.len() * low_bits as usize + unary_bits;
            if unary_bits <= UNARY_BITS_EACH * numbers.len()
                && best.is_none_or(|(_, best_bits)| bits < best_bits)
            {
                best = Some((low_bits, bits));
            }
        }
        best
    }

    /// Writes `numbers` with the `low_bits` that [`Self::fit`] gave.
    #[inline(always)]
    pub(crate) fn put(writer: &mut BitWriter, numbers: &[u64], low_bits: u32) {
        let mask = (1 << low_bits) - 1;
        writer.put_each(numbers.len(), |at| (numbers[at] & mask, low_bits));
        let mut words = [0u64; UNARY_BITS_EACH * MAX_RICE_LEN / 32];
        let mut end = 0;
        for number in numbers {
            end += (number >> low_bits) as usize;
            words[end / 32] |= 1 << (31 - end % 32);
            end += 1;
        }
        writer.put_each(end.div_ceil(32), |at| {
            let bits = (end - 32 * at).min(32) as u32;
            (words[at] >> (32 - bits), bits)
        });
    }

    /// The bit at which the quotients start.
    #[inline(always)]
    pub(super) fn unary_start(self) -> usize {
        self.start + self.len * self.low_bits as usize
    }

    #[inline(always)]
    pub(crate) fn quotients(self) -> Quotients {
        let start = self.unary_start();
        Quotients {
            position: start,
            window: 0,
            loaded: start,
            limit: start + UNARY_BITS_EACH * self.len,
        }
    }

    /// Takes each number plus one as a gap, and fills `keys`, which is as long as the miniblock, with the
    /// running totals from `before` on. Returns the bit after the miniblock and the last total, or `None`
    /// if the quotients are too long. Call it inside [`Cpu::run`].
    #[inline(always)]
    pub(crate) fn keys<T: Keyed>(
        self,
        cpu: Cpu,
        bytes: &[u8],
        before: u64,
        keys: &mut [T],
    ) -> Option<(usize, u64)> {
        #[cfg(target_arch = "x86_64")]
        if let Some(miniblock) = cpu.avx2().and_then(|avx2| avx2.rice_decoder(self, bytes)) {
            return miniblock.keys(before, keys);
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = cpu;
        let (mut quotients, mut total) = (self.quotients(), before);
        for (at, key) in keys.iter_mut().enumerate() {
            let low_at = self.start + at * self.low_bits as usize;
            let number =
                quotients.next(bytes)? << self.low_bits | field(bytes, low_at, self.low_bits);
            total = total.wrapping_add(number + 1);
            *key = T::from_key(total);
        }
        Some((quotients.position, total))
    }
}

/// Reads the quotients of a miniblock in turn.
#[derive(Clone, Copy)]
pub(crate) struct Quotients {
    /// The bit after the last quotient.
    pub(crate) position: usize,
    /// The bits from `position` to `loaded`, at the top.
    window: u64,
    loaded: usize,
    limit: usize,
}

impl Quotients {
    /// Gives `None` if the miniblock's quotients are too long.
    #[inline(always)]
    pub(crate) fn next(&mut self, bytes: &[u8]) -> Option<u64> {
        let start = self.position;
        while self.window == 0 {
            if self.loaded >= self.limit {
                return None;
            }
            let bits = UNARY_WINDOW_BITS.min(self.limit - self.loaded);
            self.window = peek(bytes, self.loaded) & u64::MAX << (64 - bits);
            (self.position, self.loaded) = (self.loaded, self.loaded + bits);
        }
        let bits = self.window.leading_zeros() + 1;
        (self.position, self.window) = (self.position + bits as usize, self.window << bits);
        Some((self.position - start - 1) as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Integer;
    use crate::testing::Random;

    fn keys_by<T: Integer>(
        cpu: Cpu,
        miniblock: RiceMiniblock,
        bytes: &[u8],
    ) -> Option<(Vec<T>, usize, u64)> {
        let mut keys = vec![T::default(); miniblock.len];
        let (end, last) = miniblock.keys(cpu, bytes, u64::MAX - 1000, &mut keys)?;
        Some((keys, end, last))
    }

    #[test]
    fn both_kernels_give_the_sums_of_what_was_written() {
        let mut random = Random::new(1);
        for case in 0..3000 {
            let (len, bits) = (1 + case % MAX_RICE_LEN, case as u64 % 21);
            let mut numbers: Vec<u64> = (0..len).map(|_| random.below(1 << bits)).collect();
            // One large number makes a quotient that spans windows.
            numbers[len / 2] += (case as u64 % 2 * len as u64) << bits.saturating_sub(2);
            let (low_bits, size) = RiceMiniblock::fit(&numbers).unwrap();
            let size_with = |low_bits: u32| {
                let quotients: u64 = numbers.iter().map(|number| number >> low_bits).sum();
                let size = len * (low_bits as usize + 1) + quotients as usize;
                (quotients <= 2 * len as u64).then_some(size)
            };
            assert_eq!((0..=MAX_LOW_BITS).filter_map(size_with).min(), Some(size));

            let (mut writer, start) = (BitWriter::new(), case % 11);
            writer.put(0, start as u32);
            RiceMiniblock::put(&mut writer, &numbers, low_bits);
            writer.put_each(case % 7, |_| (random.next(), 64));
            let bytes = writer.finish();
            let mut total = u64::MAX - 1000;
            let add = |number: &u64| {
                total = total.wrapping_add(number + 1);
                total
            };
            let wide: Vec<u64> = numbers.iter().map(add).collect();
            let narrow: Vec<i16> = wide.iter().map(|&key| key as i16).collect();
            let miniblock = RiceMiniblock {
                start,
                len,
                low_bits,
            };
            for cpu in [Cpu::detect(), Cpu::PORTABLE] {
                assert_eq!(
                    keys_by(cpu, miniblock, &bytes),
                    Some((wide.clone(), start + size, total))
                );
                assert_eq!(
                    keys_by(cpu, miniblock, &bytes),
                    Some((narrow.clone(), start + size, total))
                );
            }
        }
    }

    #[test]
    fn both_kernels_agree_on_any_bytes() {
        let (mut random, mut refused) = (Random::new(2), 0);
        for case in 0..3000 {
            // A third of the bits are ones, so about half of the miniblocks are too long.
            let mut byte = || (0..8).fold(0, |byte, _| byte << 1 | u8::from(random.below(3) == 0));
            let bytes: Vec<u8> = (0..case % 900).map(|_| byte()).collect();
            let miniblock = RiceMiniblock {
                start: case % 13,
                len: 1 + case % 150,
                low_bits: case as u32 % (MAX_LOW_BITS + 1),
            };
            let keys = keys_by::<u32>(Cpu::PORTABLE, miniblock, &bytes);
            assert_eq!(keys_by(Cpu::detect(), miniblock, &bytes), keys);
            refused += usize::from(keys.is_none());
        }
        assert!((500..2500).contains(&refused), "{refused}");
    }

    #[test]
    fn numbers_that_are_too_large_do_not_fit() {
        assert_eq!(
            RiceMiniblock::fit(&[(3 << MAX_LOW_BITS) - 1]),
            Some((20, 23))
        );
        for number in [3 << MAX_LOW_BITS, 1 << 32, u64::MAX] {
            assert_eq!(RiceMiniblock::fit(&[number]), None);
        }
    }
}
