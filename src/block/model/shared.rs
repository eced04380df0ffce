//! The models that several blocks use, stored once beside them.

use std::sync::Arc;

use super::{Model, Table};
use crate::bits::{BitReader, BitWriter};
use crate::block::Fault;

/// A batch has a model for each of its columns and transforms at the most, which is fewer.
const MAX_MODELS: usize = 16;

/// The shared models of one batch, ready to decode with.
#[derive(Debug)]
pub(crate) struct SharedModel {
    tables: Vec<(Arc<Table>, String)>,
    heap_bytes: usize,
}

impl SharedModel {
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, Fault> {
        let mut reader = BitReader::new(bytes);
        let count = reader.take_at_most(MAX_MODELS, "too many models are shared")?;
        let mut shared = Self {
            tables: Vec::with_capacity(count),
            heap_bytes: 0,
        };
        for _ in 0..count {
            let model = Model::parse(&mut reader)?;
            shared.heap_bytes += size_of::<Table>() + Table::heap_bytes_for(&model);
            shared
                .tables
                .push((Arc::new(Table::build(&model, bytes)?), model.describe()));
        }
        Ok(shared)
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.heap_bytes
    }

    pub(in crate::block) fn table(&self, number: usize) -> Option<&Arc<Table>> {
        self.tables.get(number).map(|(table, _)| table)
    }

    pub(in crate::block) fn describe(&self, number: usize) -> Option<&str> {
        self.tables
            .get(number)
            .map(|(_, description)| description.as_str())
    }
}

/// Collects a batch's shared models while its blocks are written.
#[derive(Debug, Default)]
pub(in crate::block) struct Shelf {
    models: Vec<BitWriter>,
}

impl Shelf {
    /// Returns the number by which streams name `model`.
    pub(in crate::block) fn add(&mut self, model: BitWriter) -> usize {
        debug_assert!(self.models.len() < MAX_MODELS);
        self.models.push(model);
        self.models.len() - 1
    }

    pub(in crate::block) fn finish(self) -> Option<Vec<u8>> {
        if self.models.is_empty() {
            return None;
        }
        let mut writer = BitWriter::new();
        writer.put_number(self.models.len() as u64);
        self.models.iter().for_each(|model| writer.append(model));
        Some(writer.finish())
    }
}
