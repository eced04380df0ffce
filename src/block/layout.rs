//! The first field of a block, which says what it holds.

use super::Fault;
use crate::bits::{BitReader, BitWriter};

const TAG_BITS: u32 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layout {
    Sequence = 0,
    /// Any lists, as lengths and values.
    Lists = 1,
    /// Increasing lists, as heads and gaps.
    Gaps = 2,
    /// Increasing lists, as edits of earlier ones.
    Scripts = 3,
}

impl Layout {
    /// The start of a block.
    pub(super) fn header(self) -> BitWriter {
        let mut writer = BitWriter::new();
        writer.put(self as u64, TAG_BITS);
        writer
    }

    pub(super) fn parse(reader: &mut BitReader) -> Result<Self, Fault> {
        let tag = reader.take(TAG_BITS)?;
        let known = [Self::Sequence, Self::Lists, Self::Gaps, Self::Scripts];
        known
            .into_iter()
            .find(|&layout| layout as u64 == tag)
            .ok_or(Fault::Newer("the layout of a block"))
    }
}
