//! Keeps an entry's chunks in a temporary file until all values are seen and their type can be
//! chosen.

use std::io::{Read, Seek, Write};
use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Context, Result};
use huffstore::IntegerType;
use tempfile::SpooledTempFile;

use super::chunk::Chunk;
use super::types;

/// A smaller spool never reaches the disk.
const MEMORY_BYTES: usize = 4 << 20;

/// Narrower types would save no space in a store, and would refuse more of what is appended later.
const INFERRED_TYPES: [IntegerType; 3] = [IntegerType::U32, IntegerType::I64, IntegerType::U64];

/// The file holds, for each chunk: its type's index in [`IntegerType::ALL`], its numbers of lists and of
/// values, and its list starts, all as `u32`; and then its values in that type.
pub struct Spool {
    file: SpooledTempFile,
    chunk_count: u64,
    bounds: RangeInclusive<i128>,
}

impl Spool {
    pub fn new(folder: &Path) -> Self {
        Self {
            file: tempfile::spooled_tempfile_in(MEMORY_BYTES, folder),
            chunk_count: 0,
            bounds: 0..=0,
        }
    }

    pub fn write(&mut self, chunk: &Chunk) -> Result<()> {
        let bounds = chunk.bounds();
        let type_index = IntegerType::ALL
            .iter()
            .position(|&candidate| types::covers(&types::range(candidate), &bounds))
            .expect("words are all u64 or all i64");
        let header = [type_index, chunk.starts.len(), chunk.words.len()];
        let numbers = header.iter().chain(&chunk.starts);
        let mut bytes: Vec<u8> = numbers.flat_map(|&n| (n as u32).to_le_bytes()).collect();
        types::encode(IntegerType::ALL[type_index], &chunk.words, &mut bytes);
        self.file
            .write_all(&bytes)
            .context("cannot write a temporary file (see --temp-dir)")?;
        self.chunk_count += 1;
        self.bounds =
            *bounds.start().min(self.bounds.start())..=*bounds.end().max(self.bounds.end());
        Ok(())
    }

    /// A type that holds every value written.
    pub fn integer_type(&self) -> Result<IntegerType> {
        types::first_holding(&INFERRED_TYPES, &self.bounds)
            .context("no 64-bit type holds both its values and those of the inputs before it")
    }

    pub fn replay(mut self, mut take: impl FnMut(&Chunk) -> Result<()>) -> Result<()> {
        self.file.rewind()?;
        let mut chunk = Chunk::default();
        for _ in 0..self.chunk_count {
            let header = self.read_counts(3)?;
            let integer_type = IntegerType::ALL[header[0]];
            chunk.clear();
            chunk.signed = integer_type.is_signed();
            chunk.starts = self.read_counts(header[1])?;
            self.read_words(integer_type, header[2], &mut chunk.words)?;
            take(&chunk)?;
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
