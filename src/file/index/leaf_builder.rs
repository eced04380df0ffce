//! Writing a leaf of the index.

use super::link::{Counts, MAX_PAGE_ITEMS};
use super::record::{BlockRecord, Columns, MAX_LEAF_MODELS};
use crate::bits::{BitWriter, Line, width};
use crate::block::{MAX_BLOCK_MODELS, Shape};
use crate::file::extent::Extent;

/// A leaf that is being filled.
#[derive(Clone, Debug, Default)]
pub(super) struct LeafBuilder {
    records: Vec<BlockRecord>,
    models: Vec<Extent>,
}

impl FromIterator<BlockRecord> for LeafBuilder {
    fn from_iter<I: IntoIterator<Item = BlockRecord>>(records: I) -> Self {
        let mut leaf = Self::default();
        records.into_iter().for_each(|record| leaf.push(record));
        leaf
    }
}

impl LeafBuilder {
    pub(super) fn records(&self) -> &[BlockRecord] {
        &self.records
    }

    pub(super) fn into_records(self) -> Vec<BlockRecord> {
        self.records
    }

    pub(super) fn push(&mut self, record: BlockRecord) {
        for model in &record.models {
            if !self.models.contains(model) {
                self.models.push(*model);
            }
        }
        self.records.push(record);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    /// Whether the next block might not fit.
    pub(super) fn is_full(&self) -> bool {
        self.records.len() == MAX_PAGE_ITEMS
            || self.models.len() + MAX_BLOCK_MODELS > MAX_LEAF_MODELS
    }

    pub(super) fn counts(&self) -> Counts {
        let shapes = self.records.iter().map(|record| record.shape.into());
        shapes.fold(Counts::default(), |counts, shape| counts + shape)
    }

    pub(super) fn continues(&self) -> bool {
        (self.records.first()).is_some_and(|first| first.shape.carried > 0)
    }

    /// The leaf's bytes. It must have a block.
    pub(super) fn write(&self, zero_key: u64) -> Vec<u8> {
        let mut bytes = vec![(self.records.len() - 1) as u8];
        bytes.extend((self.models.len() as u16).to_le_bytes());
        for record in &self.records {
            bytes.extend(record.extent.crc.to_le_bytes());
        }
        for model in &self.models {
            bytes.extend(model.offset.to_le_bytes());
            bytes.extend(model.len.to_le_bytes());
            bytes.extend(model.crc.to_le_bytes());
        }

        let mut writer = BitWriter::new();
        writer.put_number(self.counts().values);
        writer.put_number(self.counts().lists);
        let columns = self.columns(zero_key);
        for column in [
            columns.offset,
            columns.len,
            columns.payload_offset,
            columns.values_before,
            columns.lists_before,
            columns.carried,
            columns.carried_key,
            columns.models,
        ] {
            Line::write(&mut writer, &column);
        }
        bytes.extend(writer.as_bytes());
        bytes
    }

    fn columns(&self, zero_key: u64) -> Columns<Vec<u64>> {
        let each = |field: &dyn Fn(&BlockRecord) -> u64| self.records.iter().map(field).collect();
        let totals_before = |count: fn(Shape) -> u32| {
            let mut total = 0;
            let before = |record: &BlockRecord| {
                total += u64::from(count(record.shape));
                total - u64::from(count(record.shape))
            };
            self.records.iter().map(before).collect()
        };
        // A block that carries nothing has no key. It borrows that of another block, so that the column
        // gets no wider.
        let key_of =
            |record: &BlockRecord| (record.shape.carried > 0).then_some(record.carried_key);
        let any_key = self.records.iter().find_map(key_of).unwrap_or(zero_key);
        let digit_bits = width(self.models.len() as u64);
        let append_digit = |digits: u64, model: &Extent| {
            let earlier = self.models.iter().take_while(|&other| other != model);
            digits << digit_bits | (earlier.count() as u64 + 1)
        };
        Columns {
            offset: each(&|record| record.extent.offset),
            len: each(&|record| record.extent.len.into()),
            payload_offset: each(&|record| record.payload_offset.into()),
            values_before: totals_before(|shape| shape.values),
            lists_before: totals_before(|shape| shape.lists),
            carried: each(&|record| record.shape.carried.into()),
            carried_key: each(&|record| key_of(record).unwrap_or(any_key).wrapping_sub(zero_key)),
            models: each(&|record| record.models.iter().rev().fold(0, append_digit)),
        }
    }
}
