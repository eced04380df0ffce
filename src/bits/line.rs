//! Numbers that are stored as their distances from a straight line, and read in place.

use super::{BitReader, BitWriter, Malformed, field, unzigzag, width, zigzag};

/// Number `i` is `base + slope * i` plus a field of `width` bits, modulo 2^64. So numbers that are
/// all equal, or evenly spaced, take no bits.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Line {
    base: u64,
    slope: u64,
    /// Where the fields start in the stream.
    start: u32,
    width: u32,
}

impl Line {
    /// Appends `numbers`. How many they are is not stored.
    pub(crate) fn write(writer: &mut BitWriter, numbers: &[u64]) {
        let mean_step = match numbers {
            [first, .., last] => last.saturating_sub(*first) / (numbers.len() as u64 - 1),
            _ => 0,
        };
        let [level, rising] = [0, mean_step].map(|slope| Self::fit(numbers, slope));
        let line = std::cmp::min_by_key(level, rising, |line| line.width);
        writer.put_number(zigzag(line.base));
        writer.put_number(line.slope);
        writer.put_number(line.width.into());
        writer.put_each(numbers.len(), |at| {
            (numbers[at].wrapping_sub(line.at(at)), line.width)
        });
    }

    /// The highest line of this slope that no number lies below.
    fn fit(numbers: &[u64], slope: u64) -> Self {
        let through_zero = Self {
            slope,
            ..Self::default()
        };
        let heights = (numbers.iter().enumerate())
            .map(|(at, number)| number.wrapping_sub(through_zero.at(at)) as i64);
        let least = heights.clone().min().unwrap_or(0);
        Self {
            base: least as u64,
            width: width(heights.max().unwrap_or(0).wrapping_sub(least) as u64),
            ..through_zero
        }
    }

    /// Parses a line of `count` numbers in constant time. The stream must be under 2^32 bits.
    pub(crate) fn parse(reader: &mut BitReader, count: usize) -> Result<Self, Malformed> {
        let (base, slope) = (unzigzag(reader.take_number()?), reader.take_number()?);
        let width = reader.take_at_most(64, "a line's fields are wider than 64 bits")?;
        Ok(Self {
            base,
            slope,
            start: reader.skip(count as u64 * width as u64)? as u32,
            width: width as u32,
        })
    }

    #[inline(always)]
    pub(crate) fn get(&self, bytes: &[u8], index: usize) -> u64 {
        // Skipping the load of an empty field can save a cache miss.
        if self.width == 0 {
            return self.at(index);
        }
        let start = self.start as usize + index * self.width as usize;
        self.at(index).wrapping_add(field(bytes, start, self.width))
    }

    #[inline(always)]
    fn at(&self, index: usize) -> u64 {
        (self.base).wrapping_add(self.slope.wrapping_mul(index as u64))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    fn round_trip(numbers: &[u64]) -> Line {
        let mut writer = BitWriter::new();
        Line::write(&mut writer, numbers);
        let (end, bytes) = (writer.len(), writer.finish());
        let mut reader = BitReader::new(&bytes);
        let line = Line::parse(&mut reader, numbers.len()).unwrap();
        assert_eq!(reader.position(), end);
        let back = (0..numbers.len()).map(|at| line.get(&bytes, at));
        assert_eq!(Vec::from_iter(back), numbers);
        line
    }

    #[test]
    fn numbers_of_any_spread_come_back() {
        let mut random = Random::new(1);
        for bits in 1..=64 {
            let mut numbers: Vec<u64> = (0..bits).map(|_| random.next() >> (64 - bits)).collect();
            round_trip(&numbers);
            numbers.sort_unstable();
            round_trip(&numbers);
        }
        round_trip(&[]);
        round_trip(&[0, u64::MAX, 1 << 63]);
    }

    #[test]
    fn evenly_spaced_numbers_take_no_fields() {
        assert_eq!(round_trip(&[7, 107, 207, 307]).width, 0);
        assert_eq!(round_trip(&[7, 107, 208, 307]).width, 1);
    }
}
