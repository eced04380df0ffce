//! "Conventions": signed numbers, keys and tracks. [`BitReader`] and [`BitWriter`] have the plain
//! numbers.

use crate::bits::{BitReader, BitWriter, Malformed, field, width};
use crate::integer::SIGN;

/// A track is cut into frames of this many numbers, each with a base and a width of its own.
const FRAME_LEN: usize = 16;

/// Writes a two's-complement number, in few bits if it is near zero.
pub(crate) fn put_signed(writer: &mut BitWriter, number: u64) {
    writer.put_number(number << 1 ^ (number as i64 >> 63) as u64);
}

pub(crate) fn take_signed(reader: &mut BitReader) -> Result<u64, Malformed> {
    let folded = reader.take_number()?;
    Ok(folded >> 1 ^ (folded & 1).wrapping_neg())
}

/// Writes a key, in few bits if it is near 0 or 2^63, which are the keys of an unsigned and of a
/// signed zero.
pub(crate) fn put_key(writer: &mut BitWriter, key: u64) {
    let is_far = (key ^ key << 1) & SIGN != 0;
    writer.put_flag(is_far);
    put_signed(writer, if is_far { key ^ SIGN } else { key });
}

pub(crate) fn take_key(reader: &mut BitReader) -> Result<u64, Malformed> {
    let offset = if reader.take_flag()? { SIGN } else { 0 };
    Ok(take_signed(reader)? ^ offset)
}

/// Writes a *track*: one number for each run of a stream, such as its size in bits. Neighbouring
/// runs are alike, so each frame stores only how far its numbers lie above their least.
pub(crate) fn put_track(writer: &mut BitWriter, numbers: &[u64]) {
    let (mut base, mut bits) = (0u64, 0u64);
    for frame in numbers.chunks(FRAME_LEN) {
        let span = Span::of(frame);
        put_signed(writer, span.least.wrapping_sub(base));
        put_signed(writer, u64::from(span.width()).wrapping_sub(bits));
        (base, bits) = (span.least, span.width().into());
        writer.put_each(frame.len(), |at| {
            (frame[at].wrapping_sub(base), span.width())
        });
    }
}

/// Reads a track of `count` numbers and hands each to `visit`.
#[inline]
pub(crate) fn take_track(
    reader: &mut BitReader,
    count: usize,
    mut visit: impl FnMut(u64),
) -> Result<(), Malformed> {
    let (mut base, mut bits) = (0u64, 0u64);
    for first in (0..count).step_by(FRAME_LEN) {
        base = base.wrapping_add(take_signed(reader)?);
        bits = bits.wrapping_add(take_signed(reader)?);
        if bits > 64 {
            return Err(Malformed("a track is wider than 64 bits"));
        }
        let len = FRAME_LEN.min(count - first);
        let start = reader.skip(len as u64 * bits)?;
        for at in 0..len {
            visit(base.wrapping_add(field(
                reader.bytes(),
                start + at * bits as usize,
                bits as u32,
            )));
        }
    }
    Ok(())
}

/// Reads a track of `count` numbers, and returns their `count + 1` running totals, which start with
/// 0.
pub(crate) fn take_totals(reader: &mut BitReader, count: usize) -> Result<Vec<u32>, Malformed> {
    let mut totals = Vec::with_capacity(count + 2);
    let mut total = 0u64;
    totals.push(0);
    take_track(reader, count, |amount| {
        total = total.saturating_add(amount);
        totals.push(total as u32);
    })?;
    if total > u32::MAX.into() {
        return Err(Malformed("a track adds up to more than a block holds"));
    }
    Ok(totals)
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
        let track: Vec<u64> = edges.iter().flat_map(|&edge| [edge; 11]).collect();
        let mut writer = BitWriter::new();
        for edge in edges {
            put_signed(&mut writer, edge);
            put_key(&mut writer, edge);
        }
        put_track(&mut writer, &track);

        let bytes = writer.finish();
        let mut reader = BitReader::new(&bytes);
        for edge in edges {
            assert_eq!(take_signed(&mut reader), Ok(edge));
            assert_eq!(take_key(&mut reader), Ok(edge));
        }
        let mut back = Vec::new();
        take_track(&mut reader, track.len(), |number| back.push(number)).unwrap();
        assert_eq!(back, track);
    }
}
