//! Holds an entry's batches aside until the last has shown which type they need.

use std::io::{Read, Seek, Write};
use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Context, Result};
use huffstore::IntegerType;
use tempfile::SpooledTempFile;

use super::{Batch, types};

/// A smaller spool never reaches the disk.
const MEMORY_BYTES: usize = 4 << 20;

/// Narrower types would save no space in a store, and would refuse more of what is appended later.
const INFERRED_TYPES: [IntegerType; 3] = [IntegerType::U32, IntegerType::I64, IntegerType::U64];

/// Each batch is its type's index in [`types::ALL`], its two counts and its starts, all as `u32`,
/// and then its values in that type.
pub struct Spool {
    file: SpooledTempFile,
    batch_count: u64,
    bounds: RangeInclusive<i128>,
}

impl Spool {
    pub fn new(folder: &Path) -> Self {
        Self {
            file: tempfile::spooled_tempfile_in(MEMORY_BYTES, folder),
            batch_count: 0,
            bounds: 0..=0,
        }
    }

    pub fn write(&mut self, batch: &Batch) -> Result<()> {
        let bounds = batch.bounds();
        let type_index = types::ALL
            .iter()
            .position(|&candidate| types::covers(&types::range(candidate), &bounds))
            .expect("words are all u64 or all i64");
        let header = [type_index, batch.starts.len(), batch.words.len()];
        let numbers = header.iter().chain(&batch.starts);
        let mut bytes: Vec<u8> = numbers.flat_map(|&n| (n as u32).to_le_bytes()).collect();
        types::encode(types::ALL[type_index], &batch.words, &mut bytes);
        self.file
            .write_all(&bytes)
            .context("cannot write a temporary file (see --temp-dir)")?;
        self.batch_count += 1;
        self.bounds =
            *bounds.start().min(self.bounds.start())..=*bounds.end().max(self.bounds.end());
        Ok(())
    }

    /// A type that holds every value written.
    pub fn integer_type(&self) -> Result<IntegerType> {
        types::first_holding(&INFERRED_TYPES, &self.bounds).context("no type holds all the values")
    }

    pub fn replay(mut self, mut take: impl FnMut(&Batch) -> Result<()>) -> Result<()> {
        self.file.rewind()?;
        let mut batch = Batch::default();
        for _ in 0..self.batch_count {
            let header = self.read_counts(3)?;
            let integer_type = types::ALL[header[0]];
            batch.clear();
            batch.signed = integer_type.is_signed();
            batch.starts = self.read_counts(header[1])?;
            self.read_words(integer_type, header[2], &mut batch.words)?;
            take(&batch)?;
        }
        Ok(())
    }

    fn read_counts(&mut self, count: usize) -> Result<Vec<usize>> {
        let mut words = Vec::new();
        self.read_words(IntegerType::U32, count, &mut words)?;
        Ok(words.into_iter().map(|word| word as usize).collect())
    }

    fn read_words(&mut self, of: IntegerType, count: usize, words: &mut Vec<u64>) -> Result<()> {
        let mut bytes = vec![0; count * types::width(of)];
        self.file
            .read_exact(&mut bytes)
            .context("cannot read a temporary file")?;
        types::decode(of, &bytes, words);
        Ok(())
    }
}
