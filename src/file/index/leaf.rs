//! Leaves of the index. Each field of the blocks' records is a column, which is read in place.

use std::ops::Range;

use super::leaf_builder::LeafBuilder;
use super::link::{Counts, PlacedLink};
use super::radix::RadixTable;
use super::record::{BlockPlace, BlockRecord, Columns, MAX_LEAF_MODELS};
use super::records::parse_records;
use super::tail::TailLeaf;
use crate::Unit;
use crate::bits::{BitReader, Line, last_where, width};
use crate::block::{MAX_BLOCK_BYTES, MAX_BLOCK_LISTS, MAX_BLOCK_MODELS, MAX_BLOCK_VALUES, Shape};
use crate::fault::Fault;
use crate::file::ensure;
use crate::file::extent::{CHECKSUM_BYTES, Extent};
use crate::file::header::HEADER_BYTES;
use crate::file::info::EntryInfo;
use crate::file::wire::Fields;

/// The size of a leaf's first fields, which count its blocks and its models.
const COUNTS_BYTES: usize = 3;
/// A model's offset, length and checksum.
const MODEL_BYTES: usize = 16;
const CRC_BYTES: usize = CHECKSUM_BYTES as usize;

/// A leaf whose records have been checked. They are read in place from its bytes.
#[derive(Debug)]
pub(crate) struct Leaf {
    before: Counts,
    counts: Counts,
    model_count: usize,
    columns: Columns<Line>,
    zero_key: u64,
    radix: RadixTable,
    /// The leaf's bytes, unless they are read where they lie in memory.
    copy: Option<Box<[u8]>>,
}

impl Leaf {
    /// Parses the leaf that `place` links to, and checks it against that link.
    pub(super) fn parse(
        bytes: &[u8],
        place: &PlacedLink,
        entry: &EntryInfo,
    ) -> Result<Self, Fault> {
        if place.link.has_columns {
            return Self::parse_columns(bytes, place, entry);
        }
        let records = parse_records(Fields(bytes), entry.integer_type().key_of_zero())?;
        Self::of_records(records, place, entry)
    }

    /// As [`Self::parse`], for the records of the journal.
    pub(super) fn of_tail(tail: &TailLeaf, entry: &EntryInfo) -> Result<Self, Fault> {
        ensure(
            !tail.records.is_empty(),
            "the records of some blocks are lost",
        )?;
        Self::of_records(tail.records.iter().cloned(), &tail.place, entry)
    }

    fn of_records(
        records: impl IntoIterator<Item = BlockRecord>,
        place: &PlacedLink,
        entry: &EntryInfo,
    ) -> Result<Self, Fault> {
        let builder = LeafBuilder::from_iter(records);
        ensure(!builder.is_empty(), "an index page is empty")?;
        let bytes = builder.write(entry.integer_type().key_of_zero());
        let mut leaf = Self::parse_columns(&bytes, place, entry)?;
        leaf.keep(bytes);
        Ok(leaf)
    }

    fn parse_columns(bytes: &[u8], place: &PlacedLink, entry: &EntryInfo) -> Result<Self, Fault> {
        let mut leaf = Self {
            zero_key: entry.integer_type().key_of_zero(),
            ..Self::parse_fields(bytes, place.before)?
        };
        let view = leaf.view(bytes);
        view.check(place, entry)?;
        let unit = entry.unit();
        let start = |item| view.starts(unit).get(view.bytes, item);
        leaf.radix = RadixTable::new(unit, (0..view.len()).map(start), leaf.counts.of(unit));
        Ok(leaf)
    }

    fn parse_fields(bytes: &[u8], before: Counts) -> Result<Self, Fault> {
        let mut fields = Fields(bytes);
        let len = usize::from(fields.byte()?) + 1;
        let model_count = usize::from(u16::from_le_bytes([fields.byte()?, fields.byte()?]));
        ensure(model_count <= MAX_LEAF_MODELS, "a leaf has too many models")?;
        let reader = &mut BitReader::new(bytes);
        reader.skip(8 * (COUNTS_BYTES + len * CRC_BYTES + model_count * MODEL_BYTES) as u64)?;
        let leaf = Self {
            before,
            counts: Counts {
                blocks: len as u64,
                values: reader.take_number()?,
                lists: reader.take_number()?,
            },
            model_count,
            columns: Columns {
                offset: Line::parse(reader, len)?,
                len: Line::parse(reader, len)?,
                payload_offset: Line::parse(reader, len)?,
                values_before: Line::parse(reader, len)?,
                lists_before: Line::parse(reader, len)?,
                carried: Line::parse(reader, len)?,
                carried_key: Line::parse(reader, len)?,
                models: Line::parse(reader, len)?,
            },
            zero_key: 0,
            radix: RadixTable::NONE,
            copy: None,
        };
        ensure(reader.remaining() < 8, "a leaf has bytes after its end")?;
        Ok(leaf)
    }

    /// Makes the leaf independent of the `bytes` that it was parsed from.
    pub(super) fn keep(&mut self, bytes: Vec<u8>) {
        self.copy.get_or_insert_with(|| bytes.into());
    }

    /// Pairs the leaf with its bytes: its own copy if it has one, and else `stored`, which it was parsed from.
    #[inline(always)]
    pub(crate) fn view<'a>(&'a self, stored: &'a [u8]) -> LeafView<'a> {
        LeafView {
            leaf: self,
            bytes: self.copy.as_deref().unwrap_or(stored),
        }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.copy.as_ref().map_or(0, |copy| copy.len())
    }
}

/// A leaf with its bytes. An `item` is the number of a block within the leaf.
#[derive(Clone, Copy)]
pub(crate) struct LeafView<'a> {
    leaf: &'a Leaf,
    bytes: &'a [u8],
}

impl LeafView<'_> {
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.leaf.counts.blocks as usize
    }

    /// Whether the leaf has its own copy of its bytes. Mapped bytes may change under a read. Any
    /// method may then return nonsense, but none panics.
    #[inline(always)]
    pub(crate) fn is_copy(&self) -> bool {
        self.leaf.copy.is_some()
    }

    /// The last block that starts at or before `index`, which is counted through the entry and
    /// lies within the leaf.
    #[inline(always)]
    pub(crate) fn find(&self, unit: Unit, index: u64) -> usize {
        let index = index - self.leaf.before.of(unit);
        if unit == Unit::Block {
            return index as usize;
        }
        let starts = self.starts(unit);
        last_where(
            self.leaf.radix.narrow(unit, index).unwrap_or(0..self.len()),
            #[inline(always)]
            |item| starts.get(self.bytes, item) <= index,
        )
    }

    /// The lists in the leaf's earlier blocks if `unit` is lists, and else their values.
    #[inline(always)]
    fn starts(&self, unit: Unit) -> &Line {
        match unit {
            Unit::List => &self.leaf.columns.lists_before,
            _ => &self.leaf.columns.values_before,
        }
    }

    /// The block's range of the leaf's `total` values or lists, given where each block `starts`.
    #[inline(always)]
    fn share(&self, starts: &Line, total: u64, item: usize) -> Range<u64> {
        let is_last = item + 1 == self.len();
        let end = if is_last {
            total
        } else {
            starts.get(self.bytes, item + 1)
        };
        starts.get(self.bytes, item)..end
    }

    #[inline(always)]
    pub(crate) fn place(&self, item: usize) -> BlockPlace {
        let Leaf {
            before,
            counts,
            columns,
            ..
        } = self.leaf;
        let values = self.share(&columns.values_before, counts.values, item);
        let lists = self.share(&columns.lists_before, counts.lists, item);
        BlockPlace {
            number: before.blocks + item as u64,
            first_value: before.values.wrapping_add(values.start),
            first_list: before.lists.wrapping_add(lists.start),
            shape: Shape {
                values: values.end.wrapping_sub(values.start) as u32,
                lists: lists.end.wrapping_sub(lists.start) as u32,
                carried: columns.carried.get(self.bytes, item) as u32,
            },
        }
    }

    /// The block's offset and length. Its checksum lies apart, since most reads do not need it.
    #[inline(always)]
    pub(crate) fn location(&self, item: usize) -> (u64, u32) {
        let Columns { offset, len, .. } = &self.leaf.columns;
        (
            offset.get(self.bytes, item),
            len.get(self.bytes, item) as u32,
        )
    }

    pub(crate) fn extent(&self, item: usize) -> Extent {
        let (offset, len) = self.location(item);
        let crc = u32::from_le_bytes(self.array_at(Self::crc_at(item)));
        Extent { offset, len, crc }
    }

    /// As [`BlockRecord::payload_offset`].
    #[inline(always)]
    pub(crate) fn payload_offset(&self, item: usize) -> u32 {
        self.leaf.columns.payload_offset.get(self.bytes, item) as u32
    }

    /// The block's first carried key. It means nothing if the block carries no values.
    #[inline]
    pub(crate) fn carried_key(&self, item: usize) -> u64 {
        let from_zero = self.leaf.columns.carried_key.get(self.bytes, item);
        from_zero.wrapping_add(self.leaf.zero_key)
    }

    /// The number in the leaf of the block's shared model `index`.
    #[inline(always)]
    pub(crate) fn model_number(&self, item: usize, index: usize) -> Option<usize> {
        let digit_bits = width(self.leaf.model_count as u64);
        let digits = self.leaf.columns.models.get(self.bytes, item);
        let digit = digits >> (index as u32 * digit_bits) & ((1 << digit_bits) - 1);
        (digit as usize).checked_sub(1)
    }

    /// The model with this number in the leaf.
    #[inline(always)]
    pub(crate) fn model(&self, number: usize) -> Extent {
        let row = u128::from_le_bytes(self.array_at(self.model_at(number)));
        Extent {
            offset: row as u64,
            len: (row >> 64) as u32,
            crc: (row >> 96) as u32,
        }
    }

    fn model_numbers(&self, item: usize) -> impl Iterator<Item = usize> {
        (0..MAX_BLOCK_MODELS).map_while(move |index| self.model_number(item, index))
    }

    pub(crate) fn record(&self, item: usize) -> BlockRecord {
        let shape = self.place(item).shape;
        let is_carrying = shape.carried > 0;
        BlockRecord {
            extent: self.extent(item),
            shape,
            carried_key: if is_carrying {
                self.carried_key(item)
            } else {
                0
            },
            payload_offset: self.payload_offset(item),
            models: (self.model_numbers(item).map(|number| self.model(number))).collect(),
        }
    }

    fn crc_at(item: usize) -> usize {
        COUNTS_BYTES + item * CRC_BYTES
    }

    #[inline(always)]
    fn model_at(&self, number: usize) -> usize {
        Self::crc_at(self.len()) + number * MODEL_BYTES
    }

    #[inline(always)]
    fn array_at<const N: usize>(&self, at: usize) -> [u8; N] {
        let array = self.bytes.get(at..).and_then(<[u8]>::first_chunk);
        array.copied().unwrap_or([0; N])
    }

    /// Each block and model, with where in the leaf its checksum lies.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn checksums(&self) -> impl Iterator<Item = (usize, Extent)> {
        let blocks = (0..self.len()).map(|item| (Self::crc_at(item), self.extent(item)));
        let of_model = |number| (self.model_at(number + 1) - CRC_BYTES, self.model(number));
        blocks.chain((0..self.leaf.model_count).map(of_model))
    }

    /// Checks every rule, which the other methods then rely on.
    fn check(&self, place: &PlacedLink, entry: &EntryInfo) -> Result<(), Fault> {
        let room = place.link.extent.offset;
        for number in 0..self.leaf.model_count {
            let model = self.model(number).within(HEADER_BYTES..room)?;
            ensure(model.len <= MAX_BLOCK_BYTES, OVER_LIMIT)?;
        }
        let (mut through, mut floor) = (Counts::default(), place.floor);
        for item in 0..self.len() {
            let shape = self.check_limits(item, through)?;
            check_shape(shape, place.before + through, entry)?;
            let block = self.extent(item).within(floor..room)?;
            self.check_models(item, block)?;
            (through, floor) = (through + shape.into(), block.end());
        }
        let continues = self.leaf.columns.carried.get(self.bytes, 0) > 0;
        place.check_summary(place.before + through, continues)
    }

    /// Returns the block's shape. `before` counts the leaf's earlier blocks.
    fn check_limits(&self, item: usize, before: Counts) -> Result<Shape, Fault> {
        let Leaf {
            counts, columns, ..
        } = self.leaf;
        let at_most = |number: u64, most: u32| {
            ensure(number <= most.into(), OVER_LIMIT).map(|()| number as u32)
        };
        let values = self.share(&columns.values_before, counts.values, item);
        let lists = self.share(&columns.lists_before, counts.lists, item);
        let follows = (values.start, lists.start) == (before.values, before.lists);
        ensure(follows, "a leaf's counts do not start at 0")?;
        let len = at_most(columns.len.get(self.bytes, item), MAX_BLOCK_BYTES)?;
        at_most(columns.payload_offset.get(self.bytes, item), len)?;
        let values = at_most(values.end.wrapping_sub(values.start), MAX_BLOCK_VALUES)?;
        Ok(Shape {
            values,
            lists: at_most(lists.end.wrapping_sub(lists.start), MAX_BLOCK_LISTS)?,
            carried: at_most(columns.carried.get(self.bytes, item), values)?,
        })
    }

    fn check_models(&self, item: usize, block: Extent) -> Result<(), Fault> {
        const UNKNOWN: &str = "a block names a model that its leaf lacks";
        let mut digit_bits = 0;
        for number in self.model_numbers(item) {
            ensure(number < self.leaf.model_count, UNKNOWN)?;
            self.model(number).within(HEADER_BYTES..block.offset)?;
            digit_bits += width(self.leaf.model_count as u64);
        }
        let digits = self.leaf.columns.models.get(self.bytes, item);
        ensure(digits >> digit_bits == 0, UNKNOWN)
    }
}

const OVER_LIMIT: &str = "a count or length is over its limit";

fn check_shape(shape: Shape, before: Counts, entry: &EntryInfo) -> Result<(), Fault> {
    ensure(shape.values > 0 || shape.lists > 0, "a block is empty")?;
    if entry.is_lists() {
        let covered = shape.lists > 0 || shape.carried == shape.values;
        ensure(covered, "a block has values outside any list")?;
        ensure(
            before.lists > 0 || shape.carried == 0,
            "no list to continue",
        )
    } else {
        ensure(
            shape.lists == 0 && shape.carried == 0,
            "a sequence has lists",
        )
    }
}
