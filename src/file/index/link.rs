//! Links to index pages, and the counts that they carry.

use std::ops::{Add, Range};

use crate::Unit;
use crate::block::{MAX_BLOCK_LISTS, MAX_BLOCK_VALUES, Shape};
use crate::fault::Fault;
use crate::file::ensure;
use crate::file::extent::Extent;
use crate::file::header::HEADER_BYTES;
use crate::file::wire::{Fields, put_varint};

/// The most blocks or links that a page may list.
pub(crate) const MAX_PAGE_ITEMS: usize = 256;
const MAX_PAGE_BYTES: u32 = 1 << 14;
/// A block and its checksum take at least this much.
const MIN_BLOCK_BYTES: u64 = 6;

/// The fields of a link's tag.
const HEIGHT_MASK: u8 = 0x3f;
const CONTINUES: u8 = 0x40;
/// Set for a leaf of format 2. In a branch this bit is reserved.
const HAS_COLUMNS: u8 = 0x80;

/// The most blocks that so many bytes of a file can index.
pub(in crate::file) fn max_blocks_in(bytes: u64) -> u64 {
    bytes / MIN_BLOCK_BYTES
}

/// How much a part of an entry holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub(crate) blocks: u64,
    pub(crate) values: u64,
    /// The lists that start in that part.
    pub(crate) lists: u64,
}

impl From<Shape> for Counts {
    fn from(shape: Shape) -> Self {
        Self {
            blocks: 1,
            values: shape.values.into(),
            lists: shape.lists.into(),
        }
    }
}

impl Counts {
    #[inline(always)]
    pub(crate) fn of(&self, unit: Unit) -> u64 {
        match unit {
            Unit::Position => self.values,
            Unit::List => self.lists,
            Unit::Block => self.blocks,
        }
    }

    pub(in crate::file) fn checked_sub(self, other: Self) -> Option<Self> {
        Some(Self {
            blocks: self.blocks.checked_sub(other.blocks)?,
            values: self.values.checked_sub(other.values)?,
            lists: self.lists.checked_sub(other.lists)?,
        })
    }
}

/// Saturates, so that forged counts end in a wrong total and not in an overflow.
impl Add for Counts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            blocks: self.blocks.saturating_add(other.blocks),
            values: self.values.saturating_add(other.values),
            lists: self.lists.saturating_add(other.lists),
        }
    }
}

/// A page and a summary of the blocks under it, which stays known if the page is lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PageLink {
    pub(crate) extent: Extent,
    pub(crate) counts: Counts,
    /// Whether the first block carries on a list from the block before.
    pub(crate) continues: bool,
    /// 0 for a leaf. A branch is higher than every page that it lists.
    pub(super) height: u8,
    /// Whether it is a leaf of format 2.
    pub(crate) has_columns: bool,
}

impl PageLink {
    pub(crate) fn put(&self, out: &mut Vec<u8>, is_lists: bool) {
        put_varint(out, self.counts.blocks);
        put_varint(out, self.counts.values);
        if is_lists {
            put_varint(out, self.counts.lists);
        }
        out.push(self.tag());
        self.extent.put(out);
    }

    /// Its height and its flags, as the file holds them.
    #[inline(always)]
    pub(crate) fn tag(&self) -> u8 {
        let flag = |is_set, flag| if is_set { flag } else { 0 };
        self.height | flag(self.continues, CONTINUES) | flag(self.has_columns, HAS_COLUMNS)
    }

    /// The height of a branch over `links`, unless the format has no room for it.
    pub(super) fn height_over(links: &[Self]) -> Option<u8> {
        let highest = links.iter().map(|link| link.height).max()?;
        (highest < HEIGHT_MASK).then_some(highest + 1)
    }

    /// Reads the link to an entry's root from the catalog part at `part_offset`.
    pub(in crate::file) fn parse_root(
        fields: &mut Fields,
        is_lists: bool,
        part_offset: u64,
    ) -> Result<Self, Fault> {
        let root = Self::parse(fields, is_lists, HEADER_BYTES..part_offset)?;
        ensure(root.height > 0, "an index's root is not a branch")?;
        ensure(!root.continues, "an entry starts in the middle of a list")?;
        Ok(root)
    }

    /// `room` is the part of the file that the page and all under it must lie in.
    pub(in crate::file) fn parse(
        fields: &mut Fields,
        is_lists: bool,
        room: Range<u64>,
    ) -> Result<Self, Fault> {
        let counts = Counts {
            blocks: fields.varint()?,
            values: fields.varint()?,
            lists: if is_lists { fields.varint()? } else { 0 },
        };
        let tag = fields.byte()?;
        if tag & HAS_COLUMNS != 0 && tag & HEIGHT_MASK != 0 {
            return Err(Fault::Newer("kind of index page"));
        }
        let extent = Extent::parse(fields, MAX_PAGE_BYTES)?.within(room.clone())?;
        let most = |per_block: u32| {
            let most = counts.blocks.saturating_mul(per_block.into());
            most.min(i64::MAX as u64)
        };
        let possible = (1..=max_blocks_in(extent.end() - room.start)).contains(&counts.blocks)
            && counts.values <= most(MAX_BLOCK_VALUES)
            && counts.lists <= most(MAX_BLOCK_LISTS);
        ensure(possible, "the index claims more than the file can hold")?;
        Ok(Self {
            extent,
            counts,
            continues: tag & CONTINUES != 0,
            height: tag & HEIGHT_MASK,
            has_columns: tag & HAS_COLUMNS != 0,
        })
    }
}

/// A link to a page, with what the pages above say of where it stands in the entry and the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PlacedLink {
    pub(crate) link: PageLink,
    /// All of the entry that comes before the page's first block.
    pub(crate) before: Counts,
    /// The least offset that its blocks and pages may have.
    pub(in crate::file) floor: u64,
}

impl PlacedLink {
    pub(crate) fn root(link: PageLink) -> Self {
        Self {
            link,
            before: Counts::default(),
            floor: HEADER_BYTES,
        }
    }

    /// Checks the link against the page's own items. `through` counts the entry up to their end.
    pub(super) fn check_summary(&self, through: Counts, continues: bool) -> Result<(), Fault> {
        let agrees = through == self.before + self.link.counts && continues == self.link.continues;
        ensure(agrees, "an index page disagrees with the link to it")
    }
}
