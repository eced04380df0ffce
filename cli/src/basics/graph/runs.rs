//! Runs of records in temporary files, and the merge of sorted ones.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};
use std::marker::PhantomData;
use std::mem;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

const BUFFER_BYTES: usize = 1 << 16;
const CANNOT_WRITE: &str = "cannot write a temporary file (see --temp-dir)";
/// This many runs of one size merge into one of the next, which bounds open files and buffers.
pub const FAN_IN: usize = 48;

pub trait Record: Sized {
    type Key: Ord;

    fn key(&self) -> Self::Key;

    fn write(&self, file: &mut impl Write) -> io::Result<()>;

    fn read(file: &mut impl Read) -> io::Result<Self>;
}

impl<const N: usize> Record for [u64; N] {
    type Key = (u128, u64);

    /// Words sort by the first three. The first two compare fastest as one number.
    #[inline]
    fn key(&self) -> Self::Key {
        let word = |at| self.get(at).copied().unwrap_or(0);
        (u128::from(word(0)) << 64 | u128::from(word(1)), word(2))
    }

    #[inline]
    fn write(&self, file: &mut impl Write) -> io::Result<()> {
        file.write_all(self.map(u64::to_ne_bytes).as_flattened())
    }

    #[inline]
    fn read(file: &mut impl Read) -> io::Result<Self> {
        let mut bytes = [[0; 8]; N];
        file.read_exact(bytes.as_flattened_mut())?;
        Ok(bytes.map(u64::from_ne_bytes))
    }
}

/// Writes a run to a temporary file. That has no name, so it is gone however the process ends.
pub struct RunWriter<R> {
    file: BufWriter<File>,
    len: u64,
    records: PhantomData<R>,
}

impl<R: Record> RunWriter<R> {
    pub fn new(folder: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).context(CANNOT_WRITE)?;
        Ok(Self {
            file: BufWriter::with_capacity(BUFFER_BYTES, file),
            len: 0,
            records: PhantomData,
        })
    }

    #[inline]
    pub fn push(&mut self, record: R) -> Result<()> {
        self.len += 1;
        record.write(&mut self.file).context(CANNOT_WRITE)
    }

    pub fn finish(self) -> Result<RunReader<R>> {
        let file = self.file.into_inner().context(CANNOT_WRITE)?;
        let mut reader = RunReader {
            file: BufReader::with_capacity(BUFFER_BYTES, file),
            len: self.len,
            position: 0,
            records: PhantomData,
        };
        reader.rewind().map(|()| reader)
    }
}

pub struct RunReader<R> {
    file: BufReader<File>,
    len: u64,
    /// How many records have been read.
    pub position: u64,
    records: PhantomData<R>,
}

impl<R: Record> RunReader<R> {
    pub fn rewind(&mut self) -> Result<()> {
        self.position = 0;
        Ok(self.file.rewind()?)
    }

    /// The record at `position`, which is found by reading all before it.
    pub fn at(&mut self, position: u64) -> Result<R> {
        self.rewind()?;
        (0..position).try_for_each(|_| self.next().map(drop))?;
        self.next()?.context("a temporary file is too short")
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<R>> {
        if self.position == self.len {
            return Ok(None);
        }
        self.position += 1;
        let record = R::read(&mut self.file).context("cannot read a temporary file");
        record.map(Some)
    }
}

/// Any number of sorted runs, in a bounded number of files.
pub struct SortedRuns<R> {
    /// The runs in each tier are `FAN_IN` times as long as in the one before.
    tiers: Vec<Vec<RunReader<R>>>,
    folder: PathBuf,
}

impl<R: Record> SortedRuns<R> {
    pub fn new(folder: &Path) -> Self {
        Self {
            tiers: Vec::new(),
            folder: folder.to_owned(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.tiers.is_empty()
    }

    /// Sorts `records` and moves them to a new run.
    pub fn add(&mut self, records: &mut Vec<R>) -> Result<()> {
        records.sort_unstable_by_key(R::key);
        self.add_sorted(records.drain(..))
    }

    pub fn add_sorted(&mut self, mut records: impl Iterator<Item = R>) -> Result<()> {
        let mut run = RunWriter::new(&self.folder)?;
        records.try_for_each(|record| run.push(record))?;
        for tier in &mut self.tiers {
            tier.push(run.finish()?);
            if tier.len() < FAN_IN {
                return Ok(());
            }
            let mut merge = RunMerger::new(mem::take(tier))?;
            run = RunWriter::new(&self.folder)?;
            while let Some(record) = merge.next()? {
                run.push(record)?;
            }
        }
        self.tiers.push(vec![run.finish()?]);
        Ok(())
    }

    pub fn merge(self) -> Result<RunMerger<R>> {
        RunMerger::new(self.tiers.into_iter().flatten())
    }
}

/// The records of several sorted runs, in order.
pub struct RunMerger<R: Record> {
    /// Each run with its least record not yet given.
    runs: Vec<(RunReader<R>, Option<R>)>,
    order: BinaryHeap<Reverse<(R::Key, usize)>>,
}

impl<R: Record> RunMerger<R> {
    fn new(runs: impl IntoIterator<Item = RunReader<R>>) -> Result<Self> {
        let mut merge = Self {
            runs: Vec::new(),
            order: BinaryHeap::new(),
        };
        for mut reader in runs {
            if let Some(first) = reader.next()? {
                merge.order.push(Reverse((first.key(), merge.runs.len())));
                merge.runs.push((reader, Some(first)));
            }
        }
        Ok(merge)
    }

    #[inline]
    pub fn next(&mut self) -> Result<Option<R>> {
        let Some(mut least) = self.order.peek_mut() else {
            return Ok(None);
        };
        let Reverse((_, index)) = *least;
        let (reader, head) = &mut self.runs[index];
        let next = reader.next()?;
        match &next {
            Some(next) => *least = Reverse((next.key(), index)),
            None => drop(PeekMut::pop(least)),
        }
        Ok(mem::replace(head, next))
    }
}
