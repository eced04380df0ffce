//! Keeps an entry's chunks in a temporary file until all values are seen and their type can be
//! chosen.

use std::cell::RefCell;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::RangeInclusive;
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, Result};
use huffstore::{IntegerType, ValueType};
use tempfile::SpooledTempFile;

use super::chunk::Chunk;
use super::types;

/// A smaller file never reaches the disk.
const MEMORY_BYTES: usize = 4 << 20;

/// Narrower types would save no space in a store, and would refuse more of what is appended later.
const INFERRED_TYPES: [IntegerType; 3] = [IntegerType::U32, IntegerType::I64, IntegerType::U64];

/// The file that spools share, so that a table of many columns needs no more memory or descriptors.
#[derive(Clone)]
pub struct SpoolFile(Rc<RefCell<SpooledTempFile>>);

impl SpoolFile {
    pub fn new(folder: &Path) -> Self {
        let file = tempfile::spooled_tempfile_in(MEMORY_BYTES, folder);
        Self(Rc::new(RefCell::new(file)))
    }

    /// Returns the offset at which `bytes` start.
    fn append(&self, bytes: &[u8]) -> io::Result<u64> {
        let mut file = self.0.borrow_mut();
        let offset = file.seek(SeekFrom::End(0))?;
        file.write_all(bytes).map(|()| offset)
    }
}

/// The file holds, for each chunk: the index in [`IntegerType::ALL`] of a type that holds its words, the
/// index of its own type in `value_types`, the lengths of its three vectors, and its list starts, all as
/// `u32`; and then its `as_floats` and its words.
pub struct Spool {
    file: SpoolFile,
    /// Where each chunk starts in the file.
    offsets: Vec<u64>,
    /// The bounds of the chunks of integers.
    bounds: RangeInclusive<i128>,
    /// The types of the chunks that have values other than NaT, each listed once.
    value_types: Vec<ValueType>,
    /// The type of a chunk that has nothing but NaT.
    nat_type: Option<ValueType>,
}

impl Spool {
    pub fn new(file: &SpoolFile) -> Self {
        Self {
            file: file.clone(),
            offsets: Vec::new(),
            bounds: 0..=0,
            value_types: Vec::new(),
            nat_type: None,
        }
    }

    pub fn write(&mut self, chunk: &Chunk) -> Result<()> {
        let bounds = chunk.bounds();
        let type_index = IntegerType::ALL
            .iter()
            .position(|&candidate| types::covers(&types::range(candidate), &bounds))
            .expect("words are all u64 or all i64");
        if chunk.has_only_nat() {
            self.nat_type = (self.nat_type).or(chunk.words.first().map(|_| chunk.value_type));
        } else if !self.value_types.contains(&chunk.value_type) {
            self.value_types.push(chunk.value_type);
        }
        let own_index = (self.value_types.iter()).position(|&of| of == chunk.value_type);
        let header = [
            type_index,
            own_index.unwrap_or(0),
            chunk.starts.len(),
            chunk.as_floats.len(),
            chunk.words.len(),
        ];
        let numbers = header.iter().chain(&chunk.starts);
        let mut bytes: Vec<u8> = numbers.flat_map(|&n| (n as u32).to_le_bytes()).collect();
        types::encode(IntegerType::U64, chunk.as_floats.as_flattened(), &mut bytes);
        types::encode(IntegerType::ALL[type_index], &chunk.words, &mut bytes);
        let offset = self.file.append(&bytes);
        (self.offsets).push(offset.context("cannot write a temporary file (see --temp-dir)")?);
        if chunk.value_type.is_integer() {
            self.bounds =
                *bounds.start().min(self.bounds.start())..=*bounds.end().max(self.bounds.end());
        }
        Ok(())
    }

    /// A type that holds every value written.
    pub fn value_type(&self) -> Result<ValueType> {
        let has_times = self.value_types.iter().any(|of| of.time_unit().is_some());
        let nat_type = self.nat_type.filter(|_| !has_times);
        let mut value_types = self.value_types.iter().copied().chain(nat_type);
        let mut joined = value_types.next().unwrap_or(IntegerType::U64.into());
        for of in value_types {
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
    pub fn replay(self, mut take: impl FnMut(&Chunk) -> Result<()>) -> Result<()> {
        let value_type = self.value_type()?;
        let mut chunk = Chunk::of(value_type);
        for &offset in &self.offsets {
            self.file.0.borrow_mut().seek(SeekFrom::Start(offset))?;
            let header = self.read_counts(5)?;
            chunk.clear();
            chunk.starts = self.read_counts(header[2])?;
            let mut pairs = Vec::new();
            self.read_words(IntegerType::U64, 2 * header[3], &mut pairs)?;
            chunk.as_floats = pairs.as_chunks().0.to_vec();
            self.read_words(IntegerType::ALL[header[0]], header[4], &mut chunk.words)?;
            if let Some(&own) =
                (self.value_types.get(header[1])).filter(|_| !value_type.is_integer())
            {
                chunk.value_type = own;
                chunk.convert(value_type)?;
            }
            take(&chunk)?;
        }
        Ok(())
    }

    fn read_counts(&self, count: usize) -> Result<Vec<usize>> {
        let mut words = Vec::new();
        self.read_words(IntegerType::U32, count, &mut words)?;
        Ok(words.into_iter().map(|word| word as usize).collect())
    }

    fn read_words(&self, of: IntegerType, count: usize, words: &mut Vec<u64>) -> Result<()> {
        let mut bytes = vec![0; count * types::width(of)];
        (self.file.0.borrow_mut())
            .read_exact(&mut bytes)
            .context("cannot read a temporary file")?;
        types::decode(of, &bytes, words);
        Ok(())
    }
}
