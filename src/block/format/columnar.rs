//! "Lengths and values" and "Heads and gaps": lists that are stored as columns.
//!
//! Any lists are two columns: their lengths and their values. Increasing lists keep each first
//! value, the *head*, apart, and the rest as gaps. That makes four columns: whether a list has a
//! head, the heads, how many gaps a list has, and the gaps.

use super::column::{Column, Content};
use super::fields::{put_key, take_key};
use super::model::Model;
use super::shape::{Shape, WRONG_LENGTHS};
use super::stream::Environment;
use crate::bits::{BitReader, BitWriter};
use crate::fault::Fault;

/// A parsed block of lists in columns.
#[derive(Debug)]
pub(crate) struct Columnar<D> {
    /// How many items at the start of the body continue a list from the block before.
    pub(crate) carried: usize,
    /// `None` in the layout of lengths and values.
    pub(crate) heads: Option<Box<Heads<D>>>,
    /// How many items of the body each list has.
    pub(crate) lengths: Column<D>,
    /// The values or the gaps of all lists, one list after another.
    pub(crate) body: Column<D>,
}

/// The fields that only the layout of heads and gaps has.
#[derive(Debug)]
pub(crate) struct Heads<D> {
    /// The key to which the gap of the first carried value is added.
    pub(crate) before_carried: u64,
    /// For each list, 1 if it has a head and 0 if it is empty.
    pub(crate) present: Column<D>,
    pub(crate) keys: Column<D>,
}

impl<D: From<Model>> Columnar<D> {
    pub(super) fn parse(
        reader: &mut BitReader,
        shape: Shape,
        has_gaps: bool,
        environment: &Environment<D>,
    ) -> Result<Self, Fault> {
        let values = shape.values as usize;
        let lists = shape.lists as usize;
        let carried = shape.carried as usize;
        let (mut heads, mut body_len, mut content) = (None, values, Content::Keys);
        if has_gaps {
            let count = reader.take_at_most(
                lists.min(values.saturating_sub(carried)),
                "a block has more heads than lists or values",
            )?;
            let before_carried = if carried > 0 { take_key(reader)? } else { 0 };
            let present = Column::parse(reader, lists, Content::Amounts, environment)?;
            let keys = Column::parse(reader, count, Content::Keys, environment)?;
            heads = Some(Box::new(Heads {
                before_carried,
                present,
                keys,
            }));
            (body_len, content) = (values - count, Content::Amounts);
        }
        let lengths = Column::parse(reader, lists, Content::Amounts, environment)?;
        let body = Column::parse(reader, body_len, content, environment)?;
        if carried > body_len {
            return Err(WRONG_LENGTHS);
        }
        Ok(Self {
            carried,
            heads,
            lengths,
            body,
        })
    }
}

/// What a block of lists in columns is written from. The columns are already written.
pub(crate) struct ColumnarParts<'a> {
    pub(crate) heads: Option<HeadsParts<'a>>,
    pub(crate) lengths: &'a BitWriter,
    pub(crate) body: &'a BitWriter,
}

/// What [`Heads`] is written from.
pub(crate) struct HeadsParts<'a> {
    pub(crate) count: usize,
    /// `None` if the block carries no values.
    pub(crate) before_carried: Option<u64>,
    pub(crate) present: &'a BitWriter,
    pub(crate) keys: &'a BitWriter,
}

impl ColumnarParts<'_> {
    pub(super) fn write(&self, writer: &mut BitWriter) {
        if let Some(heads) = &self.heads {
            writer.put_number(heads.count as u64);
            if let Some(key) = heads.before_carried {
                put_key(writer, key);
            }
            writer.append(heads.present);
            writer.append(heads.keys);
        }
        writer.append(self.lengths);
        writer.append(self.body);
    }
}
