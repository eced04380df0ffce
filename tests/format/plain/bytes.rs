//! The conventions of `format.md`.

use std::ops::Range;

use super::{Trace, unzigzag};

pub fn crc(bytes: &[u8]) -> u32 {
    let mut crc = u32::MAX;
    for &byte in bytes {
        crc ^= u32::from(byte);
        for _ in 0..8 {
            crc = (crc >> 1) ^ ((crc & 1) * 0xEDB8_8320);
        }
    }
    !crc
}

/// The unread rest of a part of the file.
pub struct Bytes<'a> {
    pub file: &'a [u8],
    rest: Range<usize>,
}

impl<'a> Bytes<'a> {
    pub fn new(file: &'a [u8], rest: Range<usize>) -> Self {
        Self { file, rest }
    }

    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    pub fn take(&mut self, len: usize) -> &'a [u8] {
        let taken = &self.file[self.rest.clone()][..len];
        self.rest.start += len;
        taken
    }

    pub fn byte(&mut self) -> u8 {
        self.take(1)[0]
    }

    /// Passes over the byte 0 that stands for an absent field, if it is next.
    pub fn absent(&mut self) -> bool {
        self.skip(0)
    }

    /// Takes `byte`, if that comes next.
    pub fn skip(&mut self, byte: u8) -> bool {
        !self.is_empty() && self.file[self.rest.start] == byte && self.byte() == byte
    }

    pub fn varint(&mut self) -> u64 {
        let mut number = 0;
        for place in 0..10 {
            let byte = self.byte();
            number |= u128::from(byte & 0x7f) << (7 * place);
            if byte < 0x80 {
                return number.try_into().unwrap();
            }
        }
        panic!("a varint of more than 10 bytes");
    }

    pub fn count(&mut self) -> usize {
        self.varint().try_into().unwrap()
    }

    /// An unsigned little-endian number of `len` bytes.
    pub fn fixed(&mut self, len: usize) -> usize {
        let bytes = self.take(len).iter().rev();
        bytes.fold(0, |number, &byte| number << 8 | usize::from(byte))
    }

    pub fn rest(&self) -> Range<usize> {
        self.rest.clone()
    }

    pub fn key_from(&mut self, base: u64) -> u64 {
        base.wrapping_add(unzigzag(self.varint()))
    }

    pub fn extent(&mut self, trace: &mut Trace) -> Range<usize> {
        let offset = self.count();
        self.extent_at(offset, trace)
    }

    /// Reads a near extent of the short part that starts at `part_start`.
    pub fn near_extent(&mut self, part_start: usize, trace: &mut Trace) -> Range<usize> {
        let end = part_start - self.count();
        let extent = end - self.count()..end;
        self.check_crc(&extent, trace);
        extent
    }

    /// Reads a length and a CRC, and checks the CRC.
    pub fn extent_at(&mut self, offset: usize, trace: &mut Trace) -> Range<usize> {
        let extent = offset..offset + self.count();
        self.check_crc(&extent, trace);
        extent
    }

    /// Reads a CRC, which must be that of the `covered` bytes.
    pub fn check_crc(&mut self, covered: &Range<usize>, trace: &mut Trace) {
        trace.checksums.insert(self.rest.start, covered.clone());
        assert_eq!(self.take(4), crc(&self.file[covered.clone()]).to_le_bytes());
    }
}
