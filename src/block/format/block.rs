//! "Blocks": the layout that starts a block, and what follows each layout.

use super::column::{Column, ColumnParts, Content};
use super::columnar::{Columnar, ColumnarParts};
use super::decimals::Decimals;
use super::header::{BlockWriter, HeaderReader, ModelPlaces, WrittenBlock};
use super::hubs::{WithHubs, WithHubsParts};
use super::inline::{Inline, InlineParts};
use super::scripts::{Scripted, ScriptedParts};
use super::shape::Shape;
use crate::bits::BitReader;
use crate::fault::Fault;

const LAYOUT_BITS: u32 = 4;
/// Format 2 adds this to the number of each layout.
const FORMAT_2: u64 = 4;

pub(crate) const WRONG_LAYOUT: Fault = Fault::Damaged("a block's layout does not suit its entry");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layout {
    Sequence = 0,
    /// Lists as lengths and values.
    Lists = 1,
    /// Lists as heads and gaps.
    Gaps = 2,
    /// Lists as edits of earlier ones.
    Scripts = 3,
    /// Scripts, and long lists beside them. Format 1 lacks it and the next.
    Hubs = 4,
    /// Short lists in one stream, and the gaps of long ones in a column.
    Inline = 5,
}

impl Layout {
    /// `is_lists` is whether the block's entry holds lists.
    #[inline(always)]
    pub(super) fn parse(reader: &mut BitReader, is_lists: bool) -> Result<Self, Fault> {
        let tag = reader.take(LAYOUT_BITS)?;
        let layout = match tag.checked_sub(FORMAT_2).unwrap_or(tag) {
            0 => Self::Sequence,
            1 => Self::Lists,
            2 => Self::Gaps,
            3 => Self::Scripts,
            4 => Self::Hubs,
            5 => Self::Inline,
            _ => return Err(Fault::Newer("the layout of a block")),
        };
        if is_lists == (layout == Self::Sequence) {
            return Err(WRONG_LAYOUT);
        }
        Ok(layout)
    }
}

/// Whether `block` is of format 1, and must be [converted](super::format1::convert).
#[inline(always)]
pub(crate) fn is_format_1(block: &[u8]) -> bool {
    (block.first()).is_some_and(|&first| u64::from(first >> (8 - LAYOUT_BITS)) < FORMAT_2)
}

/// A block's fields, by its layout.
#[derive(Clone, Copy, Debug)]
#[expect(
    clippy::large_enum_variant,
    reason = "parsing a block allocates nothing"
)]
pub(crate) enum Contents {
    Sequence(Column),
    Columnar(Columnar),
    Scripted(Scripted),
    WithHubs(WithHubs),
    Inline(Inline),
}

/// A block's fields. It holds none of the block's bytes, and parsing it takes constant time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ParsedBlock {
    pub(crate) shape: Shape,
    pub(crate) contents: Contents,
    pub(crate) models: ModelPlaces,
    /// The byte of the block at which its body starts.
    pub(crate) body_start: usize,
}

impl ParsedBlock {
    /// Parses a block that is not of format 1. The flags say what its entry holds.
    #[inline(never)]
    pub(crate) fn parse(
        bytes: &[u8],
        shape: Shape,
        is_lists: bool,
        is_floats: bool,
    ) -> Result<Self, Fault> {
        let mut bits = BitReader::new(bytes);
        if is_floats && Decimals::parse(bytes)?.is_some() {
            bits.skip(8 * Decimals::len_in(bytes) as u64)?;
            // Format 1 had no floats.
            if is_format_1(&bytes[bits.position() / 8..]) {
                return Err(WRONG_LAYOUT);
            }
        }
        Self::parse_into(&mut None, bits, shape, is_lists).copied()
    }

    /// As [`Self::parse`], from the layout on. It writes only the fields of the block's layout to `room`. Returning the
    /// block would copy as many bytes as the largest layout has.
    #[inline(always)]
    pub(crate) fn parse_into<'a>(
        room: &'a mut Option<Self>,
        bits: BitReader,
        shape: Shape,
        is_lists: bool,
    ) -> Result<&'a Self, Fault> {
        let header = &mut HeaderReader::new(bits);
        match Layout::parse(&mut header.bits, is_lists)? {
            Layout::Sequence => {
                let column = Column::parse(header, shape.values as usize, Content::Keys)?;
                Self::finish(room, shape, Contents::Sequence(column), header)
            }
            Layout::Scripts => {
                let lists = Scripted::parse(header, shape)?;
                Self::finish(room, shape, Contents::Scripted(lists), header)
            }
            Layout::Inline => {
                let lists = Inline::parse(header, shape)?;
                Self::finish(room, shape, Contents::Inline(lists), header)
            }
            Layout::Hubs => {
                // Parse a copy: passing `header` itself to a function that is not inlined would keep it
                // out of registers for every layout.
                let header = &mut header.clone();
                let lists = WithHubs::parse(header, shape)?;
                Self::finish(room, shape, Contents::WithHubs(lists), header)
            }
            layout => {
                let lists = Columnar::parse(header, shape, layout == Layout::Gaps)?;
                Self::finish(room, shape, Contents::Columnar(lists), header)
            }
        }
    }

    #[inline(always)]
    fn finish<'a>(
        room: &'a mut Option<Self>,
        shape: Shape,
        contents: Contents,
        header: &HeaderReader,
    ) -> Result<&'a Self, Fault> {
        let body_start = header.finish()?;
        Ok(room.insert(Self {
            shape,
            contents,
            models: header.models,
            body_start,
        }))
    }
}

/// What a block is written from.
pub(crate) enum BlockParts<'a> {
    Sequence(&'a ColumnParts),
    Columnar(ColumnarParts<'a>),
    Scripted(&'a ScriptedParts),
    WithHubs(WithHubsParts<'a>),
    Inline(&'a InlineParts),
}

impl BlockParts<'_> {
    pub(crate) fn write(&self) -> WrittenBlock {
        let layout = match self {
            Self::Sequence(_) => Layout::Sequence,
            Self::Columnar(lists) if lists.heads.is_none() => Layout::Lists,
            Self::Columnar(_) => Layout::Gaps,
            Self::Scripted(_) => Layout::Scripts,
            Self::WithHubs(_) => Layout::Hubs,
            Self::Inline(_) => Layout::Inline,
        };
        let mut block = BlockWriter::default();
        block.header.put(FORMAT_2 + layout as u64, LAYOUT_BITS);
        match self {
            Self::Sequence(column) => column.write(&mut block),
            Self::Columnar(lists) => lists.write(&mut block),
            Self::Scripted(lists) => lists.write(&mut block),
            Self::WithHubs(lists) => lists.write(&mut block),
            Self::Inline(lists) => lists.write(&mut block),
        }
        block.finish()
    }
}
