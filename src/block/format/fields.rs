//! "Conventions": signed numbers, sized numbers and keys. [`BitReader`] and [`BitWriter`] have the
//! plain numbers.

use crate::bits::{BitReader, BitWriter, Malformed, unzigzag, width, zigzag};
use crate::integer::SIGN;

/// The width of a *size*: a field that tells how wide a later one is. With the sizes of several
/// fields in one load, no field's load has to wait for the field before.
pub(super) const SIZE_BITS: u32 = 4;
const LARGEST_SIZE: u32 = (1 << SIZE_BITS) - 1;

/// Writes a two's-complement number, in few bits if it is near zero.
pub(crate) fn put_signed(writer: &mut BitWriter, number: u64) {
    writer.put_number(zigzag(number));
}

#[inline]
pub(crate) fn take_signed(reader: &mut BitReader) -> Result<u64, Malformed> {
    reader.take_number().map(unzigzag)
}

/// The least size that `number` fits.
pub(super) fn size_of_number(number: u64) -> u32 {
    width(number).div_ceil(4).min(LARGEST_SIZE)
}

#[inline(always)]
fn width_of_size(size: u32) -> u32 {
    4 * (size + u32::from(size == LARGEST_SIZE))
}

/// Writes `number` at its [`size_of_number`], which must be written before it.
pub(super) fn put_sized(writer: &mut BitWriter, number: u64) {
    writer.put(number, width_of_size(size_of_number(number)));
}

#[inline(always)]
pub(super) fn take_sized(reader: &mut BitReader, size: u32) -> Result<u64, Malformed> {
    reader.take(width_of_size(size))
}

/// Turns a key into a small number if it is near 0 or 2^63, which are the keys of an unsigned and
/// of a signed zero.
pub(super) fn zigzag_key(key: u64) -> u64 {
    let is_far = (key ^ key << 1) & SIGN;
    zigzag(key ^ is_far) << 1 | is_far >> 63
}

#[inline(always)]
pub(super) fn unzigzag_key(coded: u64) -> u64 {
    unzigzag(coded >> 1) ^ coded << 63
}

/// Writes a key with its size before it.
pub(super) fn put_key(writer: &mut BitWriter, key: u64) {
    writer.put(size_of_number(zigzag_key(key)).into(), SIZE_BITS);
    put_sized(writer, zigzag_key(key));
}

#[inline(always)]
pub(super) fn take_key(reader: &mut BitReader) -> Result<u64, Malformed> {
    let size = reader.take(SIZE_BITS)? as u32;
    take_sized(reader, size).map(unzigzag_key)
}

/// The least and the greatest of some two's-complement numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub(crate) least: u64,
    pub(crate) greatest: u64,
}

impl Span {
    /// The span of `numbers`, or from 0 to 0 if there are none.
    #[inline(always)]
    pub(crate) fn of(numbers: &[u64]) -> Self {
        let first = numbers.first().map_or(0, |&number| number as i64);
        let (least, greatest) = numbers
            .iter()
            .fold((first, first), |(least, greatest), &number| {
                (least.min(number as i64), greatest.max(number as i64))
            });
        Self {
            least: least as u64,
            greatest: greatest as u64,
        }
    }

    /// The least span that covers both.
    pub(crate) fn join(self, other: Self) -> Self {
        Self::of(&[self.least, self.greatest, other.least, other.greatest])
    }

    pub(crate) fn extent(self) -> u64 {
        self.greatest.wrapping_sub(self.least)
    }

    /// How many bits each number needs once the least is subtracted.
    pub(crate) fn width(self) -> u32 {
        width(self.extent())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn extreme_numbers_come_back_from_every_field() {
        let edges = [0, 1, 1 << 62, SIGN - 1, SIGN, SIGN + 1, 3 << 62, u64::MAX];
        let mut writer = BitWriter::new();
        for edge in edges {
            put_signed(&mut writer, edge);
            put_key(&mut writer, edge);
        }

        let bytes = writer.finish();
        let mut reader = BitReader::new(&bytes);
        for edge in edges {
            assert_eq!(take_signed(&mut reader), Ok(edge));
            assert_eq!(take_key(&mut reader), Ok(edge));
        }
    }
}
