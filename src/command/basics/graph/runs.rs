//! Sorted runs of records in temporary files, and their merge.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result};

const BUFFER_BYTES: usize = 1 << 16;
const CANNOT_WRITE: &str = "cannot write a temporary file (see --temp-dir)";

/// Records sort by their first two words, which compare fastest as one number.
#[inline]
pub fn sort_key<const N: usize>(record: &[u64; N]) -> u128 {
    u128::from(record[0]) << 64 | u128::from(record.get(1).copied().unwrap_or(0))
}

/// Writes a run to a temporary file. That has no name, so it is gone however the process ends.
pub struct RunWriter<const N: usize> {
    file: BufWriter<File>,
    len: u64,
}

impl<const N: usize> RunWriter<N> {
    pub fn new(folder: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).context(CANNOT_WRITE)?;
        Ok(Self {
            file: BufWriter::with_capacity(BUFFER_BYTES, file),
            len: 0,
        })
    }

    #[inline]
    pub fn push(&mut self, record: [u64; N]) -> Result<()> {
        self.len += 1;
        let bytes = record.map(u64::to_ne_bytes);
        self.file
            .write_all(bytes.as_flattened())
            .context(CANNOT_WRITE)
    }

    pub fn finish(self) -> Result<SortedRun<N>> {
        Ok(SortedRun {
            file: self.file.into_inner().context(CANNOT_WRITE)?,
            len: self.len,
        })
    }
}

pub struct SortedRun<const N: usize> {
    file: File,
    len: u64,
}

impl<const N: usize> SortedRun<N> {
    /// Reads from the start. Readers share a position, so only the latest may be used.
    pub fn read(&self) -> Result<RunReader<N>> {
        let mut file = self.file.try_clone()?;
        file.rewind()?;
        Ok(RunReader {
            file: BufReader::with_capacity(BUFFER_BYTES, file),
            left: self.len,
        })
    }
}

pub struct RunReader<const N: usize> {
    file: BufReader<File>,
    left: u64,
}

impl<const N: usize> RunReader<N> {
    #[inline]
    pub fn next(&mut self) -> Result<Option<[u64; N]>> {
        if self.left == 0 {
            return Ok(None);
        }
        self.left -= 1;
        let mut bytes = [[0; 8]; N];
        self.file
            .read_exact(bytes.as_flattened_mut())
            .context("cannot read a temporary file")?;
        Ok(Some(bytes.map(u64::from_ne_bytes)))
    }
}

/// The records of several runs, in order.
pub struct RunMerger<const N: usize> {
    /// Each run with its least record not yet given.
    runs: Vec<(RunReader<N>, [u64; N])>,
    order: BinaryHeap<Reverse<(u128, usize)>>,
}

impl<const N: usize> RunMerger<N> {
    pub fn new(runs: impl IntoIterator<Item = SortedRun<N>>) -> Result<Self> {
        let mut merge = Self {
            runs: Vec::new(),
            order: BinaryHeap::new(),
        };
        for run in runs {
            let mut reader = run.read()?;
            if let Some(first) = reader.next()? {
                merge
                    .order
                    .push(Reverse((sort_key(&first), merge.runs.len())));
                merge.runs.push((reader, first));
            }
        }
        Ok(merge)
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<[u64; N]>> {
        let Some(mut least) = self.order.peek_mut() else {
            return Ok(None);
        };
        let Reverse((_, index)) = *least;
        let (reader, head) = &mut self.runs[index];
        let record = *head;
        if let Some(next) = reader.next()? {
            *head = next;
            *least = Reverse((sort_key(&next), index));
        } else {
            PeekMut::pop(least);
        }
        Ok(Some(record))
    }
}
