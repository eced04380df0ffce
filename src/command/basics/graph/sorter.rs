//! An external sort of fixed-size records.

use std::path::{Path, PathBuf};
use std::{mem, vec};

use anyhow::{Context, Result};

use super::runs::{RunMerger, RunWriter, SortedRun, sort_key};

/// This many runs of one size merge into one of the next, which bounds open files and buffers.
const FAN_IN: usize = 48;

/// Sorts records of `N` words by their first two.
pub struct Sorter<const N: usize> {
    records: Vec<[u64; N]>,
    max_records: usize,
    /// The runs in each tier are `FAN_IN` times as long as in the one before.
    tiers: Vec<Vec<SortedRun<N>>>,
    folder: PathBuf,
}

impl<const N: usize> Sorter<N> {
    /// Holds up to `memory_bytes` of records, and the rest in temporary files in `folder`.
    pub fn new(memory_bytes: usize, folder: &Path) -> Self {
        Self {
            records: Vec::new(),
            max_records: (memory_bytes / size_of::<[u64; N]>()).max(1),
            tiers: Vec::new(),
            folder: folder.to_owned(),
        }
    }

    #[inline]
    pub fn push(&mut self, record: [u64; N]) -> Result<()> {
        if self.records.len() == self.records.capacity() {
            self.make_room()?;
        }
        self.records.push(record);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Sorted<N>> {
        if self.tiers.is_empty() {
            self.records.sort_unstable_by_key(sort_key);
            return Ok(Sorted::InMemory(self.records.into_iter()));
        }
        self.spill()?;
        RunMerger::new(self.tiers.into_iter().flatten()).map(Sorted::Merged)
    }

    #[cold]
    fn make_room(&mut self) -> Result<()> {
        let held = self.records.len();
        if held >= self.max_records {
            return self.spill();
        }
        self.records
            .try_reserve_exact(held.max(1).min(self.max_records - held))
            .context("cannot have the memory to sort in; lower --memory")
    }

    fn spill(&mut self) -> Result<()> {
        self.records.sort_unstable_by_key(sort_key);
        let mut run = RunWriter::new(&self.folder)?;
        self.records
            .drain(..)
            .try_for_each(|record| run.push(record))?;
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
}

pub enum Sorted<const N: usize> {
    InMemory(vec::IntoIter<[u64; N]>),
    Merged(RunMerger<N>),
}

impl<const N: usize> Sorted<N> {
    #[inline]
    pub fn next(&mut self) -> Result<Option<[u64; N]>> {
        match self {
            Self::InMemory(records) => Ok(records.next()),
            Self::Merged(merge) => merge.next(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_a_sort_in_memory_at_every_depth_of_merging() {
        let folder = tempfile::tempdir().unwrap();
        let held = 2;
        for count in [
            0,
            1,
            held,
            held + 1,
            held * FAN_IN + 1,
            held * FAN_IN * FAN_IN + 3,
        ] {
            let scramble = |n: u64| n.wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let mut records: Vec<_> = (0..count as u64)
                .map(|n| [scramble(n % 13), scramble(n % 1000)])
                .collect();
            let mut sorter = Sorter::new(held * 16, folder.path());
            for &record in &records {
                sorter.push(record).unwrap();
            }
            let mut sorted = sorter.finish().unwrap();
            let found: Vec<_> = std::iter::from_fn(|| sorted.next().unwrap()).collect();
            records.sort_unstable();
            assert_eq!(found, records, "{count} records");
        }
    }
}
