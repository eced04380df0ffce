//! The bytes of a short part: what one short commit added.

use std::collections::BTreeMap;

use crate::Result;
use crate::block::{MAX_BLOCK_BYTES, MAX_BLOCK_LISTS, MAX_BLOCK_MODELS, MAX_BLOCK_VALUES, Shape};
use crate::fault::Fault;
use crate::file::catalog_part::CATALOG_MISMATCH;
use crate::file::ensure;
use crate::file::extent::Extent;
use crate::file::header::HEADER_BYTES;
use crate::file::index::{BlockRecord, MAX_TAIL_BLOCKS};
use crate::file::info::{EntryInfo, Order};
use crate::file::slot::{Head, MAX_SHORT_PART_BYTES};
use crate::file::source::Source;
use crate::file::wire::{Fields, put_key, put_varint};

/// The most bytes between the start of a journal and any of its parts. Opening reads them at once.
pub(super) const MAX_JOURNAL_BYTES: u32 = 1 << 16;
/// No journal follows a longer part, of which the copies would cost more than short commits save.
pub(super) const MAX_BASE_BYTES: u32 = 1 << 12;
/// A journal's models have numbers below this.
pub(super) const MAX_JOURNAL_MODELS: u8 = 128;
/// The most values, or lists, that a tail can hold.
const MAX_TAIL_ITEMS: u32 = MAX_TAIL_BLOCKS as u32 * MAX_BLOCK_VALUES;

/// What starts each item of a short part.
mod tag {
    pub(super) const COPY: u8 = 0;
    pub(super) const MODEL: u8 = 1;
    /// Twice the entry's number is added, and 1 if its kind follows.
    pub(super) const ADDITION: u32 = 2;
}

/// The first byte of a block's record. It lets the usual record leave out most of its fields.
mod flag {
    pub(super) const MODEL_COUNT: u8 = 0b111;
    /// The block's place is given. Else it is all that lies between the last commit and the part.
    pub(super) const PLACE: u8 = 1 << 3;
    pub(super) const PAYLOAD_OFFSET: u8 = 1 << 4;
    pub(super) const CARRIED: u8 = 1 << 5;
    /// Another block of the addition follows.
    pub(super) const MORE: u8 = 1 << 6;
    pub(super) const RESERVED: u8 = 1 << 7;
}
const _: () = assert!(MAX_BLOCK_MODELS == flag::MODEL_COUNT as usize);

/// What a short commit added to one entry.
pub(in crate::file) struct Addition {
    /// The entry's place among the records of the journal's base.
    pub(in crate::file) number: usize,
    /// What the entry's tail held before. With these, a recovery can go on after a lost part.
    pub(in crate::file) values_before: u64,
    pub(in crate::file) lists_before: u64,
    pub(in crate::file) order: Order,
    /// Each with the numbers of its models, which its record does not have yet.
    pub(in crate::file) blocks: Vec<(BlockRecord, Vec<u8>)>,
}

/// A short part. Its additions can be parsed only once the entries are known.
pub(in crate::file) struct ShortPart {
    pub(in crate::file) offset: u64,
    /// Where the journal starts: the end of the last full commit.
    pub(in crate::file) start: u64,
    pub(in crate::file) previous: Head,
    /// A copy of the base that lies just before it.
    pub(in crate::file) copy: Option<Extent>,
    /// The models that it gives numbers to.
    pub(in crate::file) models: BTreeMap<u8, Extent>,
    pub(super) additions: Vec<u8>,
}

impl ShortPart {
    pub(in crate::file) fn read(source: &dyn Source, extent: Extent) -> Result<Self> {
        Self::checked(extent, extent.read(source)?.as_deref())
    }

    /// Parses the part at `extent`, whose `bytes` are `None` if they failed their checksum.
    pub(in crate::file) fn checked(extent: Extent, bytes: Option<&[u8]>) -> Result<Self> {
        extent.parse_checked(bytes, CATALOG_MISMATCH, Self::parse)
    }

    fn parse(mut fields: Fields, offset: u64) -> Result<Self, Fault> {
        let start = offset.saturating_sub(fields.at_most(MAX_JOURNAL_BYTES)?.into());
        let catalog = parse_before(&mut fields, offset, u32::MAX)?.within(HEADER_BYTES..offset)?;
        let previous = Head {
            catalog,
            is_short: catalog.offset >= start,
        };
        let follows = match previous.is_short {
            true => previous.end() <= offset && catalog.len <= MAX_SHORT_PART_BYTES,
            false => previous.end() == start,
        };
        ensure(follows, "a short commit does not follow the one before")?;
        let mut copy = None;
        if fields.skip(tag::COPY) {
            let extent = Extent::parse_with_offset(&mut fields, 0, MAX_BASE_BYTES)?;
            let extent = Extent {
                offset: offset.saturating_sub(extent.len.into()),
                ..extent
            };
            copy = Some(extent.within(previous.end()..offset)?);
        }
        let mut models = BTreeMap::new();
        while fields.skip(tag::MODEL) {
            let number = fields.byte()?;
            ensure(number < MAX_JOURNAL_MODELS, "a model's number is too large")?;
            let model =
                Extent::parse(&mut fields, MAX_BLOCK_BYTES)?.within(HEADER_BYTES..offset)?;
            ensure(models.insert(number, model).is_none(), TWO_MODELS)?;
        }
        Ok(Self {
            offset,
            start,
            previous,
            copy,
            models,
            additions: fields.0.to_vec(),
        })
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let mut out = Vec::new();
        put_varint(&mut out, self.offset - self.start);
        put_before(&mut out, self.previous.catalog, self.offset);
        if let Some(copy) = self.copy {
            out.push(tag::COPY);
            copy.put_without_offset(&mut out);
        }
        for (&number, model) in &self.models {
            out.extend([tag::MODEL, number]);
            model.put(&mut out);
        }
        out.extend(&self.additions);
        out
    }

    /// `base` has the records of the last full commit's part, in order.
    pub(in crate::file) fn parse_additions(
        &self,
        base: &[Option<&EntryInfo>],
    ) -> Result<Vec<Addition>, Fault> {
        let mut fields = Fields(&self.additions);
        let mut additions: Vec<Addition> = Vec::new();
        while !fields.is_empty() {
            const WRONG_ENTRY: Fault = Fault::Damaged("a short commit names a wrong entry");
            let tag = fields.at_most(u32::MAX)?.checked_sub(tag::ADDITION);
            let tag = tag.ok_or(WRONG_ENTRY)? as usize;
            let (number, has_kind) = (tag / 2, tag % 2 == 1);
            let in_order = additions.last().is_none_or(|last| last.number < number);
            let entry = base.get(number).copied().flatten();
            let entry = entry.filter(|entry| in_order && (entry.is_lists() || !has_kind));
            let entry = entry.ok_or(WRONG_ENTRY)?;
            additions.push(self.parse_addition(&mut fields, number, has_kind, entry)?);
        }
        Ok(additions)
    }

    fn parse_addition(
        &self,
        fields: &mut Fields,
        number: usize,
        has_kind: bool,
        entry: &EntryInfo,
    ) -> Result<Addition, Fault> {
        let mut addition = Addition {
            number,
            values_before: fields.at_most(MAX_TAIL_ITEMS)?.into(),
            lists_before: 0,
            order: entry.order,
            blocks: Vec::new(),
        };
        if entry.is_lists() {
            addition.lists_before = fields.at_most(MAX_TAIL_ITEMS)?.into();
        }
        if has_kind {
            addition.order = Order::parse(fields.byte()?, fields, entry.value_type())?;
        }
        loop {
            let flags = fields.byte()?;
            addition
                .blocks
                .push(self.parse_block(fields, flags, entry)?);
            if flags & flag::MORE == 0 {
                return Ok(addition);
            }
        }
    }

    fn parse_block(
        &self,
        fields: &mut Fields,
        flags: u8,
        entry: &EntryInfo,
    ) -> Result<(BlockRecord, Vec<u8>), Fault> {
        let has = |flag| flags & flag != 0;
        if has(flag::RESERVED) {
            return Err(Fault::Newer("block record"));
        }
        let extent = match has(flag::PLACE) {
            true => parse_before(fields, self.offset, MAX_BLOCK_BYTES)?,
            false => self.whole_room(fields.u32()?),
        };
        let mut record = BlockRecord {
            extent: extent.within(self.previous.end()..self.offset)?,
            payload_offset: 0,
            shape: Shape {
                values: fields.at_most(MAX_BLOCK_VALUES)?,
                lists: 0,
                carried: 0,
            },
            carried_key: 0,
            models: Vec::new(),
        };
        if entry.is_lists() {
            record.shape.lists = fields.at_most(MAX_BLOCK_LISTS)?;
        }
        if has(flag::PAYLOAD_OFFSET) {
            record.payload_offset = fields.at_most(extent.len)?;
        }
        if has(flag::CARRIED) {
            record.shape.carried = fields.at_most(record.shape.values)?;
            record.carried_key = fields.key(entry.integer_type().key_of_zero())?;
        }
        let models = fields.bytes((flags & flag::MODEL_COUNT).into())?;
        Ok((record, models.to_vec()))
    }

    /// The extent of a block that takes all the room between the last commit and this part.
    fn whole_room(&self, crc: u32) -> Extent {
        let offset = self.previous.end();
        // The room lies within the journal, whose length is limited.
        let len = (self.offset - offset) as u32;
        Extent { offset, len, crc }
    }

    /// `addition` has at least one block. `entry` is as the addition leaves it.
    pub(super) fn push(&mut self, addition: &Addition, entry: &EntryInfo) {
        let has_kind = entry.is_lists() && !is_order_of_base(entry);
        let out = &mut self.additions;
        let tag = u64::from(tag::ADDITION) + 2 * addition.number as u64 + u64::from(has_kind);
        put_varint(out, tag);
        put_varint(out, addition.values_before);
        if entry.is_lists() {
            put_varint(out, addition.lists_before);
        }
        if has_kind {
            out.push(addition.order.tag());
            addition.order.put(out, entry.integer_type());
        }
        for (index, (record, models)) in addition.blocks.iter().enumerate() {
            self.push_block(record, models, index + 1 < addition.blocks.len(), entry);
        }
    }

    fn push_block(&mut self, record: &BlockRecord, models: &[u8], more: bool, entry: &EntryInfo) {
        let has_place = record.extent != self.whole_room(record.extent.crc);
        let flag_if = |is_set: bool, flag: u8| if is_set { flag } else { 0 };
        let out = &mut self.additions;
        out.push(
            models.len() as u8
                | flag_if(has_place, flag::PLACE)
                | flag_if(record.payload_offset > 0, flag::PAYLOAD_OFFSET)
                | flag_if(record.shape.carried > 0, flag::CARRIED)
                | flag_if(more, flag::MORE),
        );
        match has_place {
            true => put_before(out, record.extent, self.offset),
            false => out.extend(record.extent.crc.to_le_bytes()),
        }
        put_varint(out, record.shape.values.into());
        if entry.is_lists() {
            put_varint(out, record.shape.lists.into());
        }
        if record.payload_offset > 0 {
            put_varint(out, record.payload_offset.into());
        }
        if record.shape.carried > 0 {
            put_varint(out, record.shape.carried.into());
            put_key(out, record.carried_key, entry.integer_type().key_of_zero());
        }
        out.extend(models);
    }
}

/// Whether the journal's base is sure to give `entry` the order that it has now. It is if the first
/// unsorted list had ended by then, so that a later list had started.
fn is_order_of_base(entry: &EntryInfo) -> bool {
    matches!(entry.order, Order::Unsorted(Some(first)) if first + 1 < entry.root_counts().lists)
}

pub(super) const TWO_MODELS: &str = "two models have one number";

/// Appends an extent that is placed by the distance from its end to `offset`.
fn put_before(out: &mut Vec<u8>, extent: Extent, offset: u64) {
    put_varint(out, offset - extent.end());
    extent.put_without_offset(out);
}

/// An extent that would start before the file gets the offset 0, where nothing may lie.
fn parse_before(fields: &mut Fields, offset: u64, max_len: u32) -> Result<Extent, Fault> {
    let end = offset.saturating_sub(fields.varint()?);
    let extent = Extent::parse_with_offset(fields, 0, max_len)?;
    Ok(Extent {
        offset: end.saturating_sub(extent.len.into()),
        ..extent
    })
}
