//! Elias-Fano sets, queried in the bytes that hold them.

use std::cmp::Ordering;

use super::bitmap::{Bitmap, CHUNK_BITS, MISCOUNTED};
use super::{BitReader, BitWriter, Cpu, Malformed, field, width};

const UNORDERED: Malformed = Malformed("the values of a set do not increase");

/// A set of numbers, which is queried in the bytes that hold it.
///
/// A value is stored as its *slack*: how many numbers between the first value and it are missing
/// from the set. The first value and the last one's slack make the header, so a set without holes
/// needs nothing more. The slacks of the values in between are split into low bits, stored as they
/// are, and high bits, stored as unary differences.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct EliasFano {
    count: usize,
    first: u64,
    last_slack: u64,
    low_width: u32,
    lows_start: usize,
}

impl EliasFano {
    /// Appends `values`, which must strictly increase. Their number is not stored.
    pub(crate) fn write(writer: &mut BitWriter, values: &[u64]) {
        debug_assert!(values.is_sorted_by(|a, b| a < b));
        let Some(&first) = values.first() else { return };
        writer.put_number(first);
        let slack = |index: usize| values[index] - first - index as u64;
        let Some(inner) = values.len().checked_sub(2) else {
            return;
        };
        let last_slack = slack(inner + 1);
        writer.put_number(last_slack);
        if last_slack == 0 || inner == 0 {
            return;
        }

        let low_width = low_width(inner, last_slack);
        let low_mask = (1 << low_width) - 1;
        writer.put_each(inner, |index| (slack(index + 1) & low_mask, low_width));

        let high_len = inner + (last_slack >> low_width) as usize;
        let mut highs = vec![0u64; high_len / 64 + 1];
        for index in 0..inner {
            let place = index + (slack(index + 1) >> low_width) as usize;
            highs[place / 64] |= 1 << 63 >> (place % 64);
        }
        writer.put_each(high_len / 64, |index| (highs[index], 64));
        let rest = (high_len % 64) as u32;
        writer.put(highs[high_len / 64] >> 1 >> (63 - rest), rest);
    }

    /// Parses a set of `count` values in constant time. A set without holes takes few bits however
    /// large it is, so the caller must bound `count`.
    pub(crate) fn parse(reader: &mut BitReader, count: usize) -> Result<Self, Malformed> {
        let mut set = Self {
            count,
            ..Self::default()
        };
        if count > 0 {
            set.first = reader.take_number()?;
        }
        if count > 1 {
            set.last_slack = reader.take_number()?;
            set.first
                .checked_add(set.last_slack)
                .and_then(|value| value.checked_add(count as u64 - 1))
                .ok_or(Malformed("a set's last value is wider than 64 bits"))?;
        }
        if count > 2 && set.last_slack > 0 {
            let inner = count - 2;
            set.low_width = low_width(inner, set.last_slack);
            set.lows_start = reader.skip((inner as u64).saturating_mul(set.low_width.into()))?;
            reader.skip((inner as u64).saturating_add(set.last_slack >> set.low_width))?;
        }
        Ok(set)
    }

    /// The value at `index`, by a scan of the high bits from their nearer end. Call it inside
    /// [`Cpu::run`].
    #[inline(always)]
    pub(crate) fn get(&self, cpu: Cpu, bytes: &[u8], index: usize) -> Result<u64, Malformed> {
        if index >= self.count {
            return Err(Malformed("an index is past the end of a set"));
        }
        let slack = if index == 0 || self.last_slack == 0 {
            0
        } else if index == self.count - 1 {
            self.last_slack
        } else {
            let inner = index - 1;
            let place = (self.highs()).select(cpu, bytes, true, inner, self.count - 2)?;
            (place.wrapping_sub(inner) as u64) << self.low_width | self.low(bytes, inner)
        };
        if slack > self.last_slack {
            return Err(UNORDERED);
        }
        Ok(self.first + index as u64 + slack)
    }

    /// The index of `value`, if the set has it. Call it inside [`Cpu::run`].
    #[inline(always)]
    pub(crate) fn index_of(
        &self,
        cpu: Cpu,
        bytes: &[u8],
        value: u64,
    ) -> Result<Option<usize>, Malformed> {
        // A value's index is its distance from the first, less a slack of at most the last one's.
        let Some(distance) = value.checked_sub(self.first) else {
            return Ok(None);
        };
        let count = self.count as u64;
        let mut low = distance.saturating_sub(self.last_slack).min(count) as usize;
        let mut high = distance.saturating_add(1).min(count) as usize;
        while low < high {
            let middle = low.midpoint(high);
            match self.get(cpu, bytes, middle)?.cmp(&value) {
                Ordering::Less => low = middle + 1,
                Ordering::Equal => return Ok(Some(middle)),
                Ordering::Greater => high = middle,
            }
        }
        Ok(None)
    }

    /// Replaces `values` with the whole set, and checks that it strictly increases.
    pub(crate) fn decode_into(&self, bytes: &[u8], values: &mut Vec<u64>) -> Result<(), Malformed> {
        values.resize(self.count, 0);
        match &mut values[..] {
            [first, inner @ .., last] if self.last_slack > 0 => {
                *first = self.first;
                *last = self.first + self.last_slack + (self.count as u64 - 1);
                if inner.is_empty() {
                    return Ok(());
                }
                let last = *last;
                Cpu::detect().run(
                    #[inline(always)]
                    move || {
                        self.find_high_ones(bytes, inner)?;
                        self.join_lows(bytes, inner);
                        // Without an early exit, so that it is vectorised.
                        let pairs = inner.iter().zip(&inner[1..]);
                        let ascends = pairs.fold(true, |ascends, (a, b)| ascends & (a < b));
                        let is_ordered =
                            ascends && self.first < inner[0] && inner[inner.len() - 1] < last;
                        is_ordered.then_some(()).ok_or(UNORDERED)
                    },
                )
            }
            without_holes => {
                for (index, value) in without_holes.iter_mut().enumerate() {
                    *value = self.first + index as u64;
                }
                Ok(())
            }
        }
    }

    /// Fills `places` with where the ones of the high bits are.
    #[inline(always)]
    fn find_high_ones(self, bytes: &[u8], mut places: &mut [u64]) -> Result<(), Malformed> {
        let highs = self.highs();
        for start in (0..highs.len).step_by(CHUNK_BITS) {
            let (mut chunk, width) = highs.chunk(bytes, start);
            let in_chunk = places
                .split_off_mut(..chunk.count_ones() as usize)
                .ok_or(MISCOUNTED)?;
            // Backwards, because the lowest set bit is the cheapest to find and to clear.
            for place in in_chunk.iter_mut().rev() {
                *place = (start + width - 1) as u64 - u64::from(chunk.trailing_zeros());
                chunk &= chunk - 1;
            }
        }
        places.is_empty().then_some(()).ok_or(MISCOUNTED)
    }

    /// Turns `places`, from [`Self::find_high_ones`], into the values between the first and the
    /// last.
    #[inline(always)]
    fn join_lows(self, bytes: &[u8], places: &mut [u64]) {
        const GROUP: usize = 4;
        let value = |inner: usize, place: u64, low: u64| {
            let slack = (place - inner as u64) << self.low_width | low;
            slack.wrapping_add(self.first + 1 + inner as u64)
        };
        let (width, mask) = (self.low_width as usize, (1 << self.low_width) - 1);
        let mut done = 0;
        // One load serves a group, which the compiler then keeps in a vector.
        if GROUP * width <= CHUNK_BITS {
            for group in places.as_chunks_mut::<GROUP>().0 {
                let lows = field(
                    bytes,
                    self.lows_start + done * width,
                    (GROUP * width) as u32,
                );
                *group = std::array::from_fn(|lane| {
                    value(
                        done + lane,
                        group[lane],
                        lows >> ((GROUP - 1 - lane) * width) & mask,
                    )
                });
                done += GROUP;
            }
        }
        for (inner, place) in places.iter_mut().enumerate().skip(done) {
            *place = value(inner, *place, self.low(bytes, inner));
        }
    }

    #[inline(always)]
    fn low(&self, bytes: &[u8], inner: usize) -> u64 {
        let start = self.lows_start + inner * self.low_width as usize;
        field(bytes, start, self.low_width)
    }

    #[inline(always)]
    fn highs(&self) -> Bitmap {
        let inner = self.count - 2;
        Bitmap {
            start: self.lows_start + inner * self.low_width as usize,
            len: inner + (self.last_slack >> self.low_width) as usize,
        }
    }
}

/// How many low bits make the set smallest. It is the least width that leaves at most two 0s for
/// each 1 in the high bits. `inner`, the number of ones, is at least 1.
fn low_width(inner: usize, last_slack: u64) -> u32 {
    let most_zeros = (inner as u64).saturating_mul(2);
    let estimate = width(last_slack).saturating_sub(width(most_zeros));
    estimate + u32::from(last_slack >> estimate > most_zeros)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    fn written(values: &[u64], offset: u32) -> (Vec<u8>, usize) {
        let mut writer = BitWriter::new();
        writer.put((1 << offset) - 1, offset);
        EliasFano::write(&mut writer, values);
        let end = writer.len();
        writer.put(0xFF, 8);
        (writer.finish(), end)
    }

    fn random_set(random: &mut Random, count: usize, bits: u32) -> Vec<u64> {
        let mut values: Vec<u64> = (0..count).map(|_| random.next() >> (64 - bits)).collect();
        values.sort_unstable();
        values.dedup();
        values
    }

    #[test]
    fn sets_of_every_density_come_back() {
        let mut random = Random::new(2);
        let mut sets = vec![
            vec![u64::MAX],
            vec![0, u64::MAX],
            vec![0, u64::MAX - 1, u64::MAX],
            (u64::MAX - 99..=u64::MAX).collect(),
        ];
        for count in [0, 1, 2, 3, 4, 30, 200, 3000] {
            sets.extend([1, 5, 8, 12, 20, 40, 64].map(|bits| random_set(&mut random, count, bits)));
        }
        for (number, values) in sets.iter().enumerate() {
            let offset = number as u32 % 8;
            let (bytes, end) = written(values, offset);
            let mut reader = BitReader::new(&bytes);
            reader.skip(offset.into()).unwrap();
            let set = EliasFano::parse(&mut reader, values.len()).unwrap();
            assert_eq!(reader.position(), end);

            let mut decoded = vec![7];
            set.decode_into(&bytes, &mut decoded).unwrap();
            assert_eq!(&decoded, values);
            for (index, &value) in values.iter().enumerate() {
                assert_eq!(set.get(Cpu::detect(), &bytes, index), Ok(value));
                for near in [value.wrapping_sub(1), value, value.wrapping_add(1)] {
                    let found = set.index_of(Cpu::detect(), &bytes, near);
                    assert_eq!(found, Ok(values.binary_search(&near).ok()));
                }
            }
            assert!(set.get(Cpu::detect(), &bytes, values.len()).is_err());
        }
    }

    #[test]
    fn the_layout_is_the_documented_one() {
        let (bytes, end) = written(&[1, 3, 9, 10, 17], 0);
        let bits: String = (0..end)
            .map(|at| field(&bytes, at, 1).to_string())
            .collect();
        assert_eq!(bits, "010 00101100 100 100011000".replace(' ', ""));
        assert_eq!(written(&Vec::from_iter(0..1000), 0).1, 2);
    }

    #[test]
    fn damaged_bytes_give_an_error_or_an_increasing_set() {
        let mut random = Random::new(3);
        for bits in [7, 13, 64] {
            let values = random_set(&mut random, 60, bits);
            let (intact, end) = written(&values, 0);
            for flipped in 0..end {
                let mut bytes = intact.clone();
                bytes[flipped / 8] ^= 0x80 >> (flipped % 8);
                let Ok(set) = EliasFano::parse(&mut BitReader::new(&bytes), values.len()) else {
                    continue;
                };
                let one_by_one: Vec<_> = (0..values.len())
                    .map(|at| set.get(Cpu::detect(), &bytes, at))
                    .collect();
                let mut decoded = Vec::new();
                if set.decode_into(&bytes, &mut decoded).is_ok() {
                    assert!(decoded.is_sorted_by(|a, b| a < b));
                    assert_eq!(Result::from_iter(one_by_one), Ok(decoded));
                }
            }
        }
    }
}
