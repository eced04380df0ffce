//! "Blocks": the layout that starts a block, and what follows each layout.

use super::column::{Column, Content};
use super::columnar::{Columnar, ColumnarParts};
use super::model::Model;
use super::scripts::{Scripted, ScriptedParts};
use super::shape::Shape;
use super::stream::Environment;
use crate::bits::{BitReader, BitWriter};
use crate::fault::Fault;

const LAYOUT_BITS: u32 = 4;

pub(crate) const WRONG_LAYOUT: Fault = Fault::Damaged("a block's layout does not suit its entry");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Layout {
    Sequence = 0,
    /// Any lists, as lengths and values.
    Lists = 1,
    /// Increasing lists, as heads and gaps.
    Gaps = 2,
    /// Increasing lists, as edits of earlier ones.
    Scripts = 3,
}

impl Layout {
    fn parse(reader: &mut BitReader) -> Result<Self, Fault> {
        let tag = reader.take(LAYOUT_BITS)?;
        let known = [Self::Sequence, Self::Lists, Self::Gaps, Self::Scripts];
        known
            .into_iter()
            .find(|&layout| layout as u64 == tag)
            .ok_or(Fault::Newer("the layout of a block"))
    }
}

/// A parsed block, by its layout.
#[derive(Debug)]
pub(crate) enum Body<D> {
    Sequence(Column<D>),
    Columnar(Columnar<D>),
    Scripted(Scripted<D>),
}

impl<D: From<Model>> Body<D> {
    /// Parses all of a block. `is_lists` is whether its entry holds lists.
    pub(crate) fn parse(
        bytes: &[u8],
        shape: Shape,
        is_lists: bool,
        environment: &Environment<D>,
    ) -> Result<Self, Fault> {
        let reader = &mut BitReader::new(bytes);
        let layout = Layout::parse(reader)?;
        if is_lists == (layout == Layout::Sequence) {
            return Err(WRONG_LAYOUT);
        }
        let body = match layout {
            Layout::Sequence => {
                let len = shape.values as usize;
                Self::Sequence(Column::parse(reader, len, Content::Keys, environment)?)
            }
            Layout::Lists | Layout::Gaps => {
                let has_gaps = layout == Layout::Gaps;
                Self::Columnar(Columnar::parse(reader, shape, has_gaps, environment)?)
            }
            Layout::Scripts => Self::Scripted(Scripted::parse(reader, shape, environment)?),
        };
        if reader.remaining() >= 8 {
            return Err(Fault::Damaged("a block has bytes after its end"));
        }
        Ok(body)
    }
}

/// What a block is written from.
pub(crate) enum BodyParts<'a> {
    /// A column of keys, already written.
    Sequence(&'a BitWriter),
    Columnar(ColumnarParts<'a>),
    Scripted(ScriptedParts<'a>),
}

impl BodyParts<'_> {
    /// The bytes of the block.
    pub(crate) fn write(&self) -> Vec<u8> {
        let layout = match self {
            Self::Sequence(_) => Layout::Sequence,
            Self::Columnar(lists) if lists.heads.is_none() => Layout::Lists,
            Self::Columnar(_) => Layout::Gaps,
            Self::Scripted(_) => Layout::Scripts,
        };
        let mut writer = BitWriter::new();
        writer.put(layout as u64, LAYOUT_BITS);
        match self {
            Self::Sequence(column) => writer.append(column),
            Self::Columnar(lists) => lists.write(&mut writer),
            Self::Scripted(lists) => lists.write(&mut writer),
        }
        writer.finish()
    }
}
