//! Counting how often the lists of a batch rise and fall.

use crate::bits::Cpu;
use crate::block::encode::batch::ListBatch;

/// How many values are above, equal to and below the one before them in their list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Steps {
    pub(super) rises: usize,
    pub(super) levels: usize,
    pub(super) falls: usize,
}

impl Steps {
    /// Compares all neighbouring keys in one pass, then subtracts the pairs that straddle a list's
    /// start. That is quicker than going list by list.
    pub(super) fn of(batch: ListBatch) -> Self {
        // The starts are visited along with their keys, while the keys are in the processor's cache.
        const CHUNK: usize = 2048;
        let (keys, mut starts) = (batch.keys, batch.starts);
        let (mut all, mut across_lists, mut last_start) = (Self::default(), Self::default(), 0);
        for first in (1..keys.len()).step_by(CHUNK) {
            let end = keys.len().min(first + CHUNK);
            Cpu::detect().run(
                #[inline(always)]
                || all.add(keys[first - 1..].iter().zip(&keys[first..end])),
            );
            let here;
            (here, starts) =
                starts.split_at(starts.partition_point(|&start| (start as usize) < end));
            across_lists.add(
                (here.iter().map(|&start| start as usize))
                    .filter(|&start| std::mem::replace(&mut last_start, start) != start)
                    .map(|start| (&keys[start - 1], &keys[start])),
            );
        }
        Self {
            rises: all.rises - across_lists.rises,
            levels: all.levels - across_lists.levels,
            falls: all.falls - across_lists.falls,
        }
    }

    #[inline(always)]
    fn add<'a>(&mut self, pairs: impl Iterator<Item = (&'a u64, &'a u64)>) {
        let (mut count, mut levels, mut falls) = (0, 0, 0);
        for (before, key) in pairs {
            count += 1;
            levels += usize::from(key == before);
            falls += usize::from(key < before);
        }
        self.rises += count - levels - falls;
        self.levels += levels;
        self.falls += falls;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_steps_within_a_list_count() {
        // A carried 7 9, then the lists [], [9, 9, 2], [1, 3, 4], [8] and [].
        let batch = ListBatch {
            keys: &[7, 9, 9, 9, 2, 1, 3, 4, 8],
            starts: &[2, 2, 5, 8, 9],
            first_id: 0,
        };
        let steps = Steps::of(batch);
        assert_eq!((steps.rises, steps.levels, steps.falls), (3, 1, 1));
    }
}
