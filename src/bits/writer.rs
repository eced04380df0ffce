//! Writing bit fields.

use super::{PEEK_BITS, width};

/// A growing stream of bits.
#[derive(Clone, Debug, Default)]
pub(crate) struct BitWriter {
    /// The stream, then zeros: at least eight bytes of them once anything is written.
    bytes: Vec<u8>,
    len: usize,
}

/// The end of a [`BitWriter`], while fields are appended to it.
pub(crate) struct BitTail<'a> {
    bytes: &'a mut [u8],
    /// The first byte that is not full, and how many bits it has. The pending bits are the lowest of `bits`.
    at: usize,
    pending: u32,
    bits: u64,
}

impl BitTail<'_> {
    /// Appends `value`, which must fit `width` bits. `width` must be less than [`PEEK_BITS`].
    #[inline(always)]
    pub(crate) fn put(&mut self, value: u64, width: u32) {
        self.bits = self.bits << width | value;
        self.pending += width;
        let word = self.bits << 1 << (63 - self.pending);
        self.bytes[self.at..self.at + 8].copy_from_slice(&word.to_be_bytes());
        self.at += self.pending as usize / 8;
        self.pending %= 8;
    }
}

impl BitWriter {
    pub(crate) fn new() -> Self {
        Self::default()
    }

    /// The number of bits written.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Appends `value`, which must fit `width` bits (0 to 64).
    #[inline]
    pub(crate) fn put(&mut self, value: u64, width: u32) {
        self.put_each(1, |_| (value, width));
    }

    /// Appends each of `fields` at the matching one of `widths`.
    pub(crate) fn put_fields<const N: usize>(&mut self, fields: [u32; N], widths: [u32; N]) {
        self.put_each(N, |at| (fields[at].into(), widths[at]));
    }

    #[inline]
    pub(crate) fn put_flag(&mut self, flag: bool) {
        self.put(flag.into(), 1);
    }

    /// Appends any number, in few bits if it is small: its width plus one in Elias's gamma code,
    /// then its bits below the top one.
    pub(crate) fn put_number(&mut self, value: u64) {
        let bits = width(value);
        let prefix = u64::from(bits) + 1;
        self.put(prefix, 2 * width(prefix) - 1);
        if bits > 1 {
            self.put(value ^ 1 << (bits - 1), bits - 1);
        }
    }

    /// Appends `field(0)` to `field(count - 1)`, each a value and its width as for [`Self::put`].
    #[inline(always)]
    pub(crate) fn put_each(&mut self, count: usize, mut field: impl FnMut(usize) -> (u64, u32)) {
        self.put_with(
            count,
            #[inline(always)]
            |tail| {
                for index in 0..count {
                    let (value, bits) = field(index);
                    debug_assert!(width(value) <= bits && bits <= 64);
                    if bits < PEEK_BITS {
                        tail.put(value, bits);
                    } else {
                        tail.put(value >> 32, bits - 32);
                        tail.put(value & u64::from(u32::MAX), 32);
                    }
                }
            },
        );
    }

    /// Lets `write` append up to `words` times 64 bits. The stream's tail stays in registers, which
    /// makes this the way to write many fields.
    #[inline(always)]
    pub(crate) fn put_with<R>(&mut self, words: usize, write: impl FnOnce(&mut BitTail) -> R) -> R {
        let (at, pending) = (self.len / 8, (self.len % 8) as u32);
        let room = at + 8 * words + 16;
        if self.bytes.len() < room {
            self.grow(room);
        }
        let mut tail = BitTail {
            bits: u64::from(self.bytes[at]) >> (8 - pending),
            bytes: &mut self.bytes,
            at,
            pending,
        };
        let result = write(&mut tail);
        self.len = tail.at * 8 + tail.pending as usize;
        result
    }

    /// Makes at least `room` bytes, and some to spare, so that most writes need not call this.
    #[cold]
    fn grow(&mut self, room: usize) {
        self.bytes.resize(room + room / 4 + 32, 0);
    }

    /// Appends all the bits of `other`.
    pub(crate) fn append(&mut self, other: &Self) {
        let (at, used) = (self.len / 8, self.len % 8);
        // Take one byte of zeros too, into which the shift pushes the last bits.
        let Some(source) = other.bytes.get(..other.len.div_ceil(8) + 1) else {
            return;
        };
        let first = self.bytes.get(at).copied().unwrap_or(0) | source[0] >> used;
        self.bytes.truncate(at);
        self.bytes.reserve(source.len() + 8);
        self.bytes.push(first);
        if used == 0 {
            self.bytes.extend_from_slice(&source[1..]);
        } else {
            let shifted = (source.iter().zip(&source[1..]))
                .map(|(&before, &byte)| before << (8 - used) | byte >> used);
            self.bytes.extend(shifted);
        }
        self.bytes.extend([0; 8]);
        self.len += other.len;
    }

    /// Keeps only the first `len` bits. There must be that many.
    pub(crate) fn truncate(&mut self, len: usize) {
        if let Some((last, dropped)) = self.bytes[len / 8..self.len.div_ceil(8)].split_first_mut() {
            *last &= !(0xFF >> (len % 8));
            dropped.fill(0);
        }
        self.len = len;
    }

    /// The stream so far, padded with zeros to a whole byte.
    pub(crate) fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.len.div_ceil(8)]
    }

    /// The stream, padded with zeros to a whole byte.
    pub(crate) fn finish(mut self) -> Vec<u8> {
        self.bytes.truncate(self.len.div_ceil(8));
        self.bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::BitReader;

    #[test]
    fn fields_of_every_width_come_back_from_every_offset() {
        for offset in 0..8 {
            let mut inner = BitWriter::new();
            let pattern = |bits: u32| 0xB5A3_C96E_1F08_D47Bu64.checked_shr(64 - bits).unwrap_or(0);
            for bits in 0..=64 {
                inner.put(pattern(bits), bits);
                inner.put_number(pattern(bits));
            }
            let mut writer = BitWriter::new();
            writer.put(0, offset);
            writer.append(&inner);
            let bytes = writer.finish();

            let mut reader = BitReader::new(&bytes);
            reader.skip(offset.into()).unwrap();
            for bits in 0..=64 {
                assert_eq!(reader.take(bits), Ok(pattern(bits)));
                assert_eq!(reader.take_number(), Ok(pattern(bits)));
            }
            assert!(reader.take(8).is_err());
        }
    }

    #[test]
    fn the_first_bit_is_the_top_of_the_first_byte() {
        let mut writer = BitWriter::new();
        writer.put(0b101, 3);
        writer.put_number(5);
        assert_eq!(writer.finish(), [0b1010_0100, 0b0100_0000]);
    }
}
