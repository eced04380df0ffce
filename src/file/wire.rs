//! The byte-aligned fields of catalogs and index pages.

use super::ensure;
use crate::bits::{unzigzag, zigzag};
use crate::fault::Fault;

/// Appends `value` seven bits a byte, lowest first, with the top bit set on all bytes but the last.
pub(super) fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Appends `key` as its wrapping distance from `base`, short whichever side it is on.
pub(super) fn put_key(out: &mut Vec<u8>, key: u64, base: u64) {
    put_varint(out, zigzag(key.wrapping_sub(base)));
}

/// The index of `value` in the `table` of all its kind.
pub(super) fn tag_of<T: PartialEq>(table: &[T], value: T) -> u8 {
    let index = table.iter().position(|listed| *listed == value);
    index.expect("the tables list every variant") as u8
}

/// An index beyond the `table` is reserved.
pub(super) fn parse_tag<T: Copy>(
    fields: &mut Fields,
    table: &[T],
    what: &'static str,
) -> Result<T, Fault> {
    let value = table.get(usize::from(fields.byte()?));
    value.copied().ok_or(Fault::Newer(what))
}

/// The fields of a structure that are still to be read.
pub(super) struct Fields<'a>(pub(super) &'a [u8]);

impl<'a> Fields<'a> {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn bytes(&mut self, len: usize) -> Result<&'a [u8], Fault> {
        let bytes = self.0.split_off(..len);
        bytes.ok_or(Fault::Damaged("a record is cut short"))
    }

    pub(super) fn byte(&mut self) -> Result<u8, Fault> {
        Ok(self.bytes(1)?[0])
    }

    pub(super) fn u32(&mut self) -> Result<u32, Fault> {
        let bytes = self.bytes(4)?;
        Ok(u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]))
    }

    /// Skips a zero byte, if that is what comes next. It stands for an absent link.
    pub(super) fn skip_zero(&mut self) -> bool {
        self.skip(0)
    }

    /// Skips `byte`, if that is what comes next.
    pub(super) fn skip(&mut self, byte: u8) -> bool {
        let rest = self.0.strip_prefix(&[byte]);
        rest.map(|rest| self.0 = rest).is_some()
    }

    pub(super) fn varint(&mut self) -> Result<u64, Fault> {
        let mut value = 0;
        let mut shift = 0;
        loop {
            let byte = self.byte()?;
            ensure(shift < 63 || byte <= 1, "a number is over 64 bits wide")?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
            shift += 7;
        }
    }

    pub(super) fn at_most(&mut self, limit: u32) -> Result<u32, Fault> {
        let value = self.varint()?;
        ensure(value <= limit.into(), "a count or length is over its limit")?;
        Ok(value as u32)
    }

    pub(super) fn key(&mut self, base: u64) -> Result<u64, Fault> {
        Ok(base.wrapping_add(unzigzag(self.varint()?)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_every_width_come_back() {
        let edges = (0..64).flat_map(|shift| [(1 << shift) - 1, 1 << shift]);
        for value in edges.chain([u64::MAX]) {
            let mut bytes = Vec::new();
            put_varint(&mut bytes, value);
            put_key(&mut bytes, value, 1 << 40);
            let mut fields = Fields(&bytes);
            assert_eq!(fields.varint(), Ok(value));
            assert_eq!(fields.key(1 << 40), Ok(value));
            assert!(fields.is_empty());
        }
    }

    #[test]
    fn wide_and_cut_numbers_are_refused() {
        let wide = [[0xff; 9].as_slice(), &[2]].concat();
        for bytes in [&wide[..], &[0x80; 30], &[0x80], &[]] {
            assert!(Fields(bytes).varint().is_err());
        }
    }
}
