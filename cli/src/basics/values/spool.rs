//! Keeps an entry's chunks in a temporary file until all values are seen and their type can be
//! chosen.

use std::io::{Read, Seek, Write};
use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Context, Result};
use huffstore::{IntegerType, ValueType};
use tempfile::SpooledTempFile;

use super::chunk::Chunk;
use super::types;

/// A smaller spool never reaches the disk.
const MEMORY_BYTES: usize = 4 << 20;

/// Narrower types would save no space in a store, and would refuse more of what is appended later.
const INFERRED_TYPES: [IntegerType; 3] = [IntegerType::U32, IntegerType::I64, IntegerType::U64];

/// The file holds, for each chunk: the index in [`IntegerType::ALL`] of a type that holds its words, the
/// index of its own type in `value_types`, its numbers of lists and of values, and its list starts, all as
/// `u32`; and then its words.
pub struct Spool {
    file: SpooledTempFile,
    chunk_count: u64,
    /// The bounds of the chunks of integers.
    bounds: RangeInclusive<i128>,
    /// The types of the chunks that have values, each listed once.
    value_types: Vec<ValueType>,
}

impl Spool {
    pub fn new(folder: &Path) -> Self {
        Self {
            file: tempfile::spooled_tempfile_in(MEMORY_BYTES, folder),
            chunk_count: 0,
            bounds: 0..=0,
            value_types: Vec::new(),
        }
    }

    pub fn write(&mut self, chunk: &Chunk) -> Result<()> {
        let bounds = chunk.bounds();
        let type_index = IntegerType::ALL
            .iter()
            .position(|&candidate| types::covers(&types::range(candidate), &bounds))
            .expect("words are all u64 or all i64");
        if !chunk.words.is_empty() && !self.value_types.contains(&chunk.value_type) {
            self.value_types.push(chunk.value_type);
        }
        let own_index = (self.value_types.iter()).position(|&of| of == chunk.value_type);
        let header = [
            type_index,
            own_index.unwrap_or(0),
            chunk.starts.len(),
            chunk.words.len(),
        ];
        let numbers = header.iter().chain(&chunk.starts);
        let mut bytes: Vec<u8> = numbers.flat_map(|&n| (n as u32).to_le_bytes()).collect();
        types::encode(IntegerType::ALL[type_index], &chunk.words, &mut bytes);
        self.file
            .write_all(&bytes)
            .context("cannot write a temporary file (see --temp-dir)")?;
        self.chunk_count += 1;
        if chunk.value_type.is_integer() {
            self.bounds =
                *bounds.start().min(self.bounds.start())..=*bounds.end().max(self.bounds.end());
        }
        Ok(())
    }

    /// A type that holds every value written.
    pub fn value_type(&self) -> Result<ValueType> {
        let mut joined = (self.value_types.first().copied()).unwrap_or(IntegerType::U64.into());
        for &of in &self.value_types {
            joined = types::joined(joined, of).with_context(|| {
                let (own, before) = (types::plural(of), types::plural(joined));
                format!("it holds {own}, and the inputs before it {before}")
            })?;
        }
        if !joined.is_integer() {
            return Ok(joined);
        }
        types::first_holding(&INFERRED_TYPES, &self.bounds)
            .map(ValueType::from)
            .context("no 64-bit type holds both its values and those of the inputs before it")
    }

    /// Gives `take` the chunks, all of the [`value_type`](Self::value_type).
    pub fn replay(mut self, mut take: impl FnMut(&Chunk) -> Result<()>) -> Result<()> {
        self.file.rewind()?;
        let value_type = self.value_type()?;
        let mut chunk = Chunk::of(value_type);
        for _ in 0..self.chunk_count {
            let header = self.read_counts(4)?;
            chunk.clear();
            chunk.starts = self.read_counts(header[2])?;
            self.read_words(IntegerType::ALL[header[0]], header[3], &mut chunk.words)?;
            if !value_type.is_integer() {
                chunk.value_type = self.value_types[header[1]];
                chunk.convert(value_type)?;
            }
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
