//! "Scripts with hubs": short lists as scripts, and the long lists among them as heads and gaps.
//!
//! Any read of a script builds its whole list, which does not suit a long one, a *hub*. So a hub's
//! script is empty, and its values lie in a column of gaps. A block has room for few hubs, so a
//! plain table finds them.

use std::ops::Range;

use super::column::{Column, ColumnParts, Content};
use super::columnar::{TOO_MANY_HEADS, most_heads};
use super::fields::{put_key, take_key, unzigzag_key, zigzag_key};
use super::header::{BlockWriter, HeaderReader};
use super::scripts::{Scripted, ScriptedParts};
use super::shape::{Shape, WRONG_LENGTHS};
use crate::bits::{field, width};
use crate::fault::Fault;

/// The width of the field that says how wide the heads are.
const HEAD_WIDTH_BITS: u32 = 7;

/// A parsed block of scripts with hubs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WithHubs {
    /// How many of the first `gaps` continue a list from the block before.
    pub(crate) carried: usize,
    /// The key to which the first carried gap is added.
    pub(crate) before_carried: u64,
    pub(crate) table: HubTable,
    pub(crate) gaps: Column,
    pub(crate) scripts: Scripted,
}

/// A row for each hub that starts in the block. The rows stay in the block's header, and are not
/// checked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct HubTable {
    pub(crate) len: usize,
    /// The bit at which the rows start.
    start: usize,
    /// The widths of a row's fields, in the order of [`HubRow`].
    widths: [u32; 3],
}

/// One row of a [`HubTable`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct HubRow {
    /// Its number among the lists that start in the block.
    pub(crate) list: usize,
    /// The position after its last gap.
    pub(crate) gaps_end: usize,
    pub(crate) head: u64,
}

#[inline(always)]
fn row_widths(shape: Shape, head_bits: u32) -> [u32; 3] {
    let [list_bits, end_bits] = [shape.lists, shape.values].map(|most| width(most.into()));
    [list_bits, end_bits, head_bits]
}

impl HubTable {
    #[inline(always)]
    fn parse(header: &mut HeaderReader, shape: Shape) -> Result<Self, Fault> {
        let [len, head_bits] =
            (header.bits).take_fields([width(shape.lists.into()), HEAD_WIDTH_BITS])?;
        if len as usize > most_heads(shape) {
            return Err(Fault::Damaged(TOO_MANY_HEADS));
        }
        if head_bits > u64::BITS {
            return Err(Fault::Damaged("a hub's head is wider than 64 bits"));
        }
        let widths = row_widths(shape, head_bits);
        let bits = u64::from(len) * u64::from(widths.iter().sum::<u32>());
        Ok(Self {
            len: len as usize,
            start: header.bits.skip(bits)?,
            widths,
        })
    }

    #[inline(always)]
    pub(crate) fn row(&self, header: &[u8], hub: usize) -> HubRow {
        let [list_bits, end_bits, head_bits] = self.widths;
        let at = self.start + hub * (list_bits + end_bits + head_bits) as usize;
        let head_at = at + (list_bits + end_bits) as usize;
        HubRow {
            list: field(header, at, list_bits) as usize,
            gaps_end: field(header, at + list_bits as usize, end_bits) as usize,
            head: unzigzag_key(field(header, head_at, head_bits)),
        }
    }

    /// The position of the first gap of `hub`, or of the end if `hub` is the number of hubs.
    #[inline(always)]
    fn gaps_start(&self, header: &[u8], hub: usize, carried: usize) -> usize {
        (hub.checked_sub(1)).map_or(carried, |before| self.row(header, before).gaps_end)
    }
}

impl WithHubs {
    /// It is kept out of line, so that the parsing of the other layouts stays short.
    #[inline(never)]
    pub(super) fn parse(header: &mut HeaderReader, shape: Shape) -> Result<Self, Fault> {
        let carried = shape.carried as usize;
        let table = HubTable::parse(header, shape)?;
        let before_carried = match carried {
            0 => 0,
            _ => take_key(&mut header.bits)?,
        };
        let gap_count = table.gaps_start(header.bits.bytes(), table.len, carried);
        if gap_count < carried || gap_count + table.len > shape.values as usize {
            return Err(WRONG_LENGTHS);
        }
        let in_scripts = Shape {
            values: shape.values - (gap_count + table.len) as u32,
            lists: shape.lists,
            carried: 0,
        };
        Ok(Self {
            carried,
            before_carried,
            table,
            gaps: Column::parse(header, gap_count, Content::Amounts)?,
            scripts: Scripted::parse(header, in_scripts)?,
        })
    }

    /// The positions of the gaps of `hub`.
    #[inline]
    pub(crate) fn gaps_of(&self, header: &[u8], hub: usize) -> Result<Range<usize>, Fault> {
        let [start, end] =
            [hub, hub + 1].map(|hub| self.table.gaps_start(header, hub, self.carried));
        if self.carried <= start && start <= end && end <= self.gaps.len {
            Ok(start..end)
        } else {
            Err(WRONG_LENGTHS)
        }
    }
}

/// What a block of scripts with hubs is written from.
pub(crate) struct WithHubsParts<'a> {
    pub(crate) shape: Shape,
    pub(crate) rows: &'a [HubRow],
    /// `None` if the block carries no values.
    pub(crate) before_carried: Option<u64>,
    pub(crate) gaps: &'a ColumnParts,
    pub(crate) scripts: &'a ScriptedParts,
}

impl<'a> WithHubsParts<'a> {
    pub(super) fn write(&self, block: &mut BlockWriter<'a>) {
        let head_bits = width((self.rows.iter()).fold(0, |all, row| all | zigzag_key(row.head)));
        let widths = row_widths(self.shape, head_bits);
        (block.header).put_fields(
            [self.rows.len() as u32, head_bits],
            [widths[0], HEAD_WIDTH_BITS],
        );
        for row in self.rows {
            let fields = [row.list as u64, row.gaps_end as u64, zigzag_key(row.head)];
            block.header.put_each(3, |at| (fields[at], widths[at]));
        }
        if let Some(key) = self.before_carried {
            put_key(&mut block.header, key);
        }
        self.gaps.write(block);
        self.scripts.write(block);
    }
}
