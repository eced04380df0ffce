//! The link by which one part of the file names another.

use std::io;
use std::ops::Range;

use super::source::{Source, read_vec};
use super::wire::{Fields, put_varint};
use super::{ensure, fault_at};
use crate::fault::Fault;

pub(crate) const CHECKSUM_BYTES: u64 = 4;

/// A range of the file and the CRC32 of its bytes.
///
/// The checksum is kept with the link and not with the bytes, so that bytes which are whole but
/// misplaced or stale fail it too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Extent {
    pub(crate) offset: u64,
    pub(crate) len: u32,
    pub(crate) crc: u32,
}

impl Extent {
    /// The extent that `bytes` have once they are written at `offset`.
    pub(super) fn of(bytes: &[u8], offset: u64) -> Self {
        Self {
            offset,
            len: u32::try_from(bytes.len()).expect("every part of a file is limited to 32 MiB"),
            crc: crc32fast::hash(bytes),
        }
    }

    pub(crate) fn end(self) -> u64 {
        self.offset.saturating_add(self.len.into())
    }

    pub(super) fn matches(self, bytes: &[u8]) -> bool {
        crc32fast::hash(bytes) == self.crc
    }

    /// A copy of the bytes, or `None` if they fail their checksum. The source then gets to say that it
    /// has been replaced.
    pub(crate) fn read(self, source: &dyn Source) -> io::Result<Option<Vec<u8>>> {
        let bytes = read_vec(source, self.offset, self.len as usize)?;
        match self.matches(&bytes) {
            true => Ok(Some(bytes)),
            false => source.size().map(|_| None),
        }
    }

    /// Gives `parse` the fields of `bytes` and their offset, and places any fault in the file.
    /// `bytes` are `None` if they failed their checksum, which is the fault `mismatch`.
    pub(super) fn parse_checked<T>(
        self,
        bytes: Option<&[u8]>,
        mismatch: &'static str,
        parse: impl FnOnce(Fields, u64) -> Result<T, Fault>,
    ) -> crate::Result<T> {
        let bytes = bytes.ok_or(Fault::Damaged(mismatch));
        let parsed = bytes.and_then(|bytes| parse(Fields(bytes), self.offset));
        parsed.map_err(|fault| fault_at(fault, None, None, self.offset))
    }

    pub(super) fn within(self, room: Range<u64>) -> Result<Self, Fault> {
        let fits = room.start <= self.offset && self.end() <= room.end;
        ensure(fits, "a link points outside its part of the file").map(|()| self)
    }

    pub(super) fn put(self, out: &mut Vec<u8>) {
        put_varint(out, self.offset);
        self.put_without_offset(out);
    }

    pub(super) fn put_without_offset(self, out: &mut Vec<u8>) {
        put_varint(out, self.len.into());
        out.extend(self.crc.to_le_bytes());
    }

    pub(super) fn parse(fields: &mut Fields, max_len: u32) -> Result<Self, Fault> {
        let offset = fields.varint()?;
        Self::parse_with_offset(fields, offset, max_len)
    }

    pub(super) fn parse_with_offset(
        fields: &mut Fields,
        offset: u64,
        max_len: u32,
    ) -> Result<Self, Fault> {
        Ok(Self {
            offset,
            len: fields.at_most(max_len)?,
            crc: fields.u32()?,
        })
    }
}
