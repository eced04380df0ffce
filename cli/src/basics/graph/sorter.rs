//! An external sort of fixed-size records.

use std::path::Path;
use std::vec;

use anyhow::{Context, Result};

use super::runs::{Record, RunMerger, SortedRuns};

/// Sorts records of `N` words by their first three.
pub struct Sorter<const N: usize> {
    records: Vec<[u64; N]>,
    max_records: usize,
    runs: SortedRuns<[u64; N]>,
}

impl<const N: usize> Sorter<N> {
    /// Holds up to `memory_bytes` of records, and the rest in temporary files in `folder`.
    pub fn new(memory_bytes: usize, folder: &Path) -> Self {
        Self {
            records: Vec::new(),
            max_records: (memory_bytes / size_of::<[u64; N]>()).max(1),
            runs: SortedRuns::new(folder),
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

    pub fn is_empty(&self) -> bool {
        self.records.is_empty() && self.runs.is_empty()
    }

    pub fn finish(mut self) -> Result<Sorted<N>> {
        if self.runs.is_empty() {
            self.records.sort_unstable_by_key(Record::key);
            return Ok(Sorted::InMemory(self.records.into_iter()));
        }
        self.runs.add(&mut self.records)?;
        self.runs.merge().map(Sorted::Merged)
    }

    #[cold]
    fn make_room(&mut self) -> Result<()> {
        let held = self.records.len();
        if held >= self.max_records {
            return self.runs.add(&mut self.records);
        }
        self.records
            .try_reserve_exact(held.max(1).min(self.max_records - held))
            .context("cannot have the memory to sort in; lower --memory")
    }
}

pub enum Sorted<const N: usize> {
    InMemory(vec::IntoIter<[u64; N]>),
    Merged(RunMerger<[u64; N]>),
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
    use super::super::runs::FAN_IN;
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
