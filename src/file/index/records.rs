//! The leaves of format 1: block records of varying length, one after another.

use super::link::MAX_PAGE_ITEMS;
use super::record::BlockRecord;
use crate::block::{MAX_BLOCK_BYTES, MAX_BLOCK_LISTS, MAX_BLOCK_VALUES, Shape};
use crate::fault::Fault;
use crate::file::ensure;
use crate::file::extent::Extent;
use crate::file::header::HEADER_BYTES;
use crate::file::wire::Fields;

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
    /// The block has a different number of values than the one before.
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
    model: Option<Extent>,
}

impl Previous {
    fn parse_model(&mut self, fields: &mut Fields, flags: u8) -> Result<Option<Extent>, Fault> {
        match flags & flags::MODEL {
            flags::NO_MODEL => return Ok(None),
            flags::SAME_MODEL => ensure(self.model.is_some(), "a block's model is not named")?,
            flags::NEW_MODEL => self.model = Some(Extent::parse(fields, MAX_BLOCK_BYTES)?),
            _ => return Err(Fault::Newer("kind of model link")),
        }
        Ok(self.model)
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

    fn parse_record(&mut self, fields: &mut Fields) -> Result<BlockRecord, Fault> {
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
            extent,
            shape,
            carried_key,
            payload_offset: 0,
            models: Vec::from_iter(model),
        })
    }
}

/// `zero_key` is the key of 0 in the entry's type.
pub(super) fn parse_records(mut fields: Fields, zero_key: u64) -> Result<Vec<BlockRecord>, Fault> {
    let mut previous = Previous {
        end: HEADER_BYTES,
        values: 0,
        carried_key: zero_key,
        model: None,
    };
    let mut records = Vec::new();
    while !fields.is_empty() {
        ensure(records.len() < MAX_PAGE_ITEMS, "an index page is too long")?;
        records.push(previous.parse_record(&mut fields)?);
    }
    Ok(records)
}
