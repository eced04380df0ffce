//! Leaves of the index: one record a block.

use std::sync::Arc;

use super::MAX_PAGE_ITEMS;
use super::link::{Counts, PlacedLink};
use super::record::{BlockRecord, Region};
use crate::block::{MAX_BLOCK_BYTES, MAX_BLOCK_LISTS, MAX_BLOCK_VALUES, Shape};
use crate::fault::Fault;
use crate::file::ensure;
use crate::file::extent::Extent;
use crate::file::header::HEADER_BYTES;
use crate::file::info::EntryInfo;
use crate::file::wire::{Fields, put_key, put_varint};

/// A record's first byte, which says what follows. Values that are not listed are reserved.
mod flags {
    pub(super) const MODEL: u8 = 0x03;
    pub(super) const NO_MODEL: u8 = 0x00;
    pub(super) const SAME_MODEL: u8 = 0x01;
    pub(super) const NEW_MODEL: u8 = 0x02;

    pub(super) const CARRIED: u8 = 0x0c;
    pub(super) const NONE_CARRIED: u8 = 0x00;
    pub(super) const ALL_CARRIED: u8 = 0x04;
    pub(super) const SOME_CARRIED: u8 = 0x08;

    /// The block does not start where the one before ends.
    pub(super) const HAS_OFFSET: u8 = 0x10;
    /// It has another number of values than the one before.
    pub(super) const HAS_VALUES: u8 = 0x20;
    pub(super) const HAS_LISTS: u8 = 0x40;
    pub(super) const RESERVED: u8 = 0x80;
}

/// The fields of the leaf's earlier records. A record leaves out those that it would repeat.
#[derive(Debug)]
struct Previous {
    end: u64,
    values: u32,
    carried_key: u64,
    model: Option<Arc<Region>>,
}

impl Previous {
    fn at_start(entry: &EntryInfo) -> Self {
        Self {
            end: HEADER_BYTES,
            values: 0,
            carried_key: entry.integer_type().key_of_zero(),
            model: None,
        }
    }

    fn parse_model(
        &mut self,
        fields: &mut Fields,
        flags: u8,
    ) -> Result<Option<Arc<Region>>, Fault> {
        match flags & flags::MODEL {
            flags::NO_MODEL => return Ok(None),
            flags::SAME_MODEL => ensure(self.model.is_some(), "a block's model is not named")?,
            flags::NEW_MODEL => {
                self.model = Some(Arc::new(Extent::parse(fields, MAX_BLOCK_BYTES)?.into()));
            }
            _ => return Err(Fault::Newer("kind of model link")),
        }
        Ok(self.model.clone())
    }

    fn parse_shape(&mut self, fields: &mut Fields, flags: u8) -> Result<Shape, Fault> {
        if flags & flags::HAS_VALUES != 0 {
            self.values = fields.at_most(MAX_BLOCK_VALUES)?;
        }
        let values = self.values;
        let lists = match flags & flags::HAS_LISTS {
            0 => 0,
            _ => fields.at_most(MAX_BLOCK_LISTS)?,
        };
        let carried = match flags & flags::CARRIED {
            flags::NONE_CARRIED => 0,
            flags::ALL_CARRIED => values,
            flags::SOME_CARRIED => fields.at_most(values)?,
            _ => return Err(Fault::Newer("kind of block record")),
        };
        Ok(Shape {
            values,
            lists,
            carried,
        })
    }

    fn parse_record(&mut self, fields: &mut Fields, before: Counts) -> Result<BlockRecord, Fault> {
        let flags = fields.byte()?;
        if flags & flags::RESERVED != 0 {
            return Err(Fault::Newer("kind of block record"));
        }
        let model = self.parse_model(fields, flags)?;
        let extent = match flags & flags::HAS_OFFSET {
            0 => Extent::parse_with_offset(fields, self.end, MAX_BLOCK_BYTES)?,
            _ => Extent::parse(fields, MAX_BLOCK_BYTES)?,
        };
        self.end = extent.end();
        let shape = self.parse_shape(fields, flags)?;
        let mut carried_key = 0;
        if shape.carried > 0 {
            carried_key = fields.key(self.carried_key)?;
            self.carried_key = carried_key;
        }
        Ok(BlockRecord {
            number: before.blocks,
            first_value: before.values,
            first_list: before.lists,
            shape,
            carried_key,
            block: extent.into(),
            model,
        })
    }
}

pub(super) fn parse_leaf(
    mut fields: Fields,
    place: &PlacedLink,
    entry: &EntryInfo,
) -> Result<Vec<BlockRecord>, Fault> {
    let mut records =
        Vec::with_capacity(place.link.counts.blocks.min(MAX_PAGE_ITEMS as u64) as usize);
    let mut previous = Previous::at_start(entry);
    let (mut before, mut floor) = (place.before, place.floor);
    while !fields.is_empty() {
        ensure(records.len() < MAX_PAGE_ITEMS, "an index page is too long")?;
        let record = previous.parse_record(&mut fields, before)?;
        let block = record.extent().within(floor..place.link.extent.offset)?;
        if let Some(model) = record.model_extent() {
            model.within(HEADER_BYTES..block.offset)?;
        }
        check_shape(record.shape, before, entry)?;
        (before, floor) = (before + record.shape.into(), block.end());
        records.push(record);
    }
    let continues = records.first().is_some_and(|first| first.shape.carried > 0);
    place.check_summary(before, continues)?;
    Ok(records)
}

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

/// A leaf that is being filled.
#[derive(Debug)]
pub(super) struct LeafBuilder {
    pub(super) bytes: Vec<u8>,
    pub(super) counts: Counts,
    pub(super) continues: bool,
    previous: Previous,
}

impl LeafBuilder {
    pub(super) fn new(entry: &EntryInfo) -> Self {
        Self {
            bytes: Vec::new(),
            counts: Counts::default(),
            continues: false,
            previous: Previous::at_start(entry),
        }
    }

    pub(super) fn push(
        &mut self,
        block: Extent,
        model: Option<Extent>,
        shape: Shape,
        carried_key: u64,
    ) {
        if self.counts.blocks == 0 {
            self.continues = shape.carried > 0;
        }
        self.counts = self.counts + shape.into();

        let (out, previous) = (&mut self.bytes, &mut self.previous);
        let flags_at = out.len();
        out.push(0);
        let previous_model = previous.model.as_ref().map(|model| model.extent);
        let mut flags = match model {
            None => flags::NO_MODEL,
            Some(_) if model == previous_model => flags::SAME_MODEL,
            Some(model) => {
                model.put(out);
                previous.model = Some(Arc::new(model.into()));
                flags::NEW_MODEL
            }
        };
        if block.offset == previous.end {
            block.put_without_offset(out);
        } else {
            flags |= flags::HAS_OFFSET;
            block.put(out);
        }
        previous.end = block.end();
        if shape.values != previous.values {
            flags |= flags::HAS_VALUES;
            put_varint(out, shape.values.into());
            previous.values = shape.values;
        }
        if shape.lists > 0 {
            flags |= flags::HAS_LISTS;
            put_varint(out, shape.lists.into());
        }
        if shape.carried > 0 {
            if shape.carried == shape.values {
                flags |= flags::ALL_CARRIED;
            } else {
                flags |= flags::SOME_CARRIED;
                put_varint(out, shape.carried.into());
            }
            put_key(out, carried_key, previous.carried_key);
            previous.carried_key = carried_key;
        }
        out[flags_at] = flags;
    }
}
