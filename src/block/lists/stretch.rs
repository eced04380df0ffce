//! Dividing a batch of lists into parts that each fit one block.

use std::ops::Range;

use crate::block::{ListBatch, MAX_BLOCK_LISTS, Shape};

/// Consecutive values of a batch, and the lists that start among them.
#[derive(Clone, Debug)]
pub(super) struct Stretch {
    pub(super) values: Range<usize>,
    pub(super) lists: Range<usize>,
}

impl ListBatch<'_> {
    /// Where list `list` starts; the end of the batch for the one after the last.
    #[inline]
    pub(super) fn start_of(&self, list: usize) -> usize {
        self.starts
            .get(list)
            .map_or(self.keys.len(), |&start| start as usize)
    }

    #[inline]
    pub(super) fn list(&self, list: usize) -> &[u64] {
        &self.keys[self.start_of(list)..self.start_of(list + 1)]
    }

    pub(super) fn whole(&self) -> Stretch {
        Stretch {
            values: 0..self.keys.len(),
            lists: 0..self.starts.len(),
        }
    }

    /// The values of `stretch` that continue a list from before it.
    pub(super) fn carried(&self, stretch: &Stretch) -> Range<usize> {
        stretch.values.start..self.start_of(stretch.lists.start).min(stretch.values.end)
    }

    /// The values of each list that starts in `stretch`, as far as they lie in it.
    pub(super) fn pieces(&self, stretch: &Stretch) -> impl Iterator<Item = Range<usize>> {
        let end = stretch.values.end;
        stretch
            .lists
            .clone()
            .map(move |list| self.start_of(list)..self.start_of(list + 1).min(end))
    }

    pub(super) fn shape(&self, stretch: &Stretch) -> Shape {
        Shape {
            values: stretch.values.len() as u32,
            lists: stretch.lists.len() as u32,
            carried: self.carried(stretch).len() as u32,
        }
    }

    /// Divides `whole` into stretches of at most `most_values`. Only longer lists are cut.
    pub(super) fn divide(&self, whole: &Stretch, most_values: usize) -> Vec<Stretch> {
        let mut stretches = Vec::new();
        let (mut value, mut list) = (whole.values.start, whole.lists.start);
        while value < whole.values.end || list < whole.lists.end {
            let limit = value + most_values;
            let last_list = whole.lists.end.min(list + MAX_BLOCK_LISTS as usize);
            let mut next_list = list
                + self.starts[list..last_list].partition_point(|&start| start as usize <= limit);
            let mut end = self.start_of(next_list);
            if end > limit {
                end = limit;
                // The last list does not fit. It moves on whole if it can, or has no value here.
                if next_list > list
                    && (self.list(next_list - 1).len() <= most_values
                        || self.start_of(next_list - 1) == limit)
                {
                    next_list -= 1;
                    end = self.start_of(next_list);
                }
            }
            stretches.push(Stretch {
                values: value..end,
                lists: list..next_list,
            });
            (value, list) = (end, next_list);
        }
        stretches
    }
}
