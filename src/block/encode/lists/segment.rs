//! Dividing a batch of lists into segments, which each fit one block.

use std::ops::Range;

use crate::block::encode::batch::ListBatch;
use crate::block::format::header::WrittenBlock;
use crate::block::format::shape::{MAX_BLOCK_LISTS, Shape};

/// Consecutive values of a batch, and the lists that start among them.
#[derive(Clone, Debug)]
pub(super) struct ListSegment {
    pub(super) values: Range<usize>,
    pub(super) lists: Range<usize>,
}

/// A block that is written, and the segment that it holds.
pub(super) struct ListBlock {
    pub(super) segment: ListSegment,
    pub(super) written: WrittenBlock,
}

/// How much each of `keys` but the first exceeds the one before it.
#[inline(always)]
pub(super) fn gaps_of(keys: &[u64]) -> impl Iterator<Item = u64> {
    keys.windows(2).map(|pair| pair[1].wrapping_sub(pair[0]))
}

impl ListBatch<'_> {
    /// Where list `list` starts, or the end of the batch if there is no such list.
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

    pub(super) fn whole(&self) -> ListSegment {
        ListSegment {
            values: 0..self.keys.len(),
            lists: 0..self.starts.len(),
        }
    }

    /// The values of `segment` that continue a list from before it.
    pub(super) fn carried(&self, segment: &ListSegment) -> Range<usize> {
        segment.values.start..self.start_of(segment.lists.start).min(segment.values.end)
    }

    /// The values of each list that starts in `segment`, as far as they lie in it.
    pub(super) fn pieces(&self, segment: &ListSegment) -> impl Iterator<Item = Range<usize>> {
        let end = segment.values.end;
        segment
            .lists
            .clone()
            .map(move |list| self.start_of(list)..self.start_of(list + 1).min(end))
    }

    pub(super) fn shape(&self, segment: &ListSegment) -> Shape {
        Shape {
            values: segment.values.len() as u32,
            lists: segment.lists.len() as u32,
            carried: self.carried(segment).len() as u32,
        }
    }

    /// Divides `whole` into segments of at most `most_values`. Only a list that is longer than
    /// `longest_whole`, itself at most `most_values`, is split between segments.
    pub(super) fn divide(
        &self,
        whole: &ListSegment,
        most_values: usize,
        longest_whole: usize,
    ) -> Vec<ListSegment> {
        let mut segments = Vec::new();
        let (mut value, mut list) = (whole.values.start, whole.lists.start);
        while value < whole.values.end || list < whole.lists.end {
            let limit = value + most_values;
            let last_list = whole.lists.end.min(list + MAX_BLOCK_LISTS as usize);
            let mut next_list = list
                + self.starts[list..last_list].partition_point(|&start| start as usize <= limit);
            let mut end = self.start_of(next_list);
            if end > limit {
                end = limit;
                // The last list does not fit. Leave all of it to the next segment if it must stay
                // whole, or if none of its values would be in this one.
                if next_list > list
                    && (self.list(next_list - 1).len() <= longest_whole
                        || self.start_of(next_list - 1) == limit)
                {
                    next_list -= 1;
                    end = self.start_of(next_list);
                }
            }
            segments.push(ListSegment {
                values: value..end,
                lists: list..next_list,
            });
            (value, list) = (end, next_list);
        }
        segments
    }
}
