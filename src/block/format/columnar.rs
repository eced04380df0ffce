//! "Lengths and values" and "Heads and gaps": lists that are stored as columns.
//!
//! Any lists are two columns: their lengths and their values. Lists that mostly rise keep each first
//! value, the *head*, apart, and the rest as gaps. That makes four columns: whether a list has a
//! head, the heads, how many gaps a list has, and the gaps.

use super::column::{Column, ColumnParts, Content};
use super::fields::{put_key, take_key};
use super::header::{BlockWriter, HeaderReader};
use super::shape::Shape;
use crate::bits::width;
use crate::fault::Fault;

pub(super) const TOO_MANY_HEADS: &str = "a block has more heads than lists or values";

/// A parsed block of lists in columns.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Columnar {
    /// How many of the first `items` continue a list from the block before.
    pub(crate) carried: usize,
    /// `None` in the layout of lengths and values.
    pub(crate) heads: Option<Heads>,
    /// How many of the `items` each list has.
    pub(crate) lengths: Column,
    /// The values or the gaps of all lists, one list after another.
    pub(crate) items: Column,
}

/// The fields that only the layout of heads and gaps has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Heads {
    /// The key to which the gap of the first carried value is added.
    pub(crate) before_carried: u64,
    /// For each list, 1 if it has a head and 0 if it is empty.
    pub(crate) present: Column,
    pub(crate) keys: Column,
}

#[inline(always)]
pub(super) fn most_heads(shape: Shape) -> usize {
    shape.lists.min(shape.values.saturating_sub(shape.carried)) as usize
}

impl Columnar {
    #[inline(always)]
    pub(super) fn parse(
        header: &mut HeaderReader,
        shape: Shape,
        has_gaps: bool,
    ) -> Result<Self, Fault> {
        let lists = shape.lists as usize;
        let mut heads = None;
        if has_gaps {
            let count = header.bits.take(width(shape.lists.into()))? as usize;
            if count > most_heads(shape) {
                return Err(Fault::Damaged(TOO_MANY_HEADS));
            }
            let is_carrying = shape.carried > 0;
            heads = Some(Heads {
                before_carried: if is_carrying {
                    take_key(&mut header.bits)?
                } else {
                    0
                },
                present: Column::parse(header, lists, Content::Amounts)?,
                keys: Column::parse(header, count, Content::Keys)?,
            });
        }
        let lengths = Column::parse(header, lists, Content::Amounts)?;
        let (len, content) = Self::items(shape, heads.as_ref());
        Ok(Self {
            carried: shape.carried as usize,
            heads,
            lengths,
            items: Column::parse(header, len, content)?,
        })
    }

    /// The length and the content of the last column.
    #[inline(always)]
    pub(super) fn items(shape: Shape, heads: Option<&Heads>) -> (usize, Content) {
        match heads {
            Some(heads) => (shape.values as usize - heads.keys.len, Content::Amounts),
            None => (shape.values as usize, Content::Keys),
        }
    }
}

/// What a block of lists in columns is written from.
pub(crate) struct ColumnarParts<'a> {
    pub(crate) heads: Option<HeadsParts<'a>>,
    pub(crate) lengths: &'a ColumnParts,
    pub(crate) items: &'a ColumnParts,
}

/// What [`Heads`] is written from.
pub(crate) struct HeadsParts<'a> {
    /// `None` if the block carries no values.
    pub(crate) before_carried: Option<u64>,
    pub(crate) present: &'a ColumnParts,
    pub(crate) keys: &'a ColumnParts,
}

impl<'a> ColumnarParts<'a> {
    pub(super) fn write(&self, block: &mut BlockWriter<'a>) {
        if let Some(heads) = &self.heads {
            let lists = self.lengths.len as u64;
            block.header.put(heads.keys.len as u64, width(lists));
            if let Some(key) = heads.before_carried {
                put_key(&mut block.header, key);
            }
            heads.present.write(block);
            heads.keys.write(block);
        }
        self.lengths.write(block);
        self.items.write(block);
    }
}
