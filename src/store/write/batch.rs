//! Values that wait to be encoded together.

use crate::block::{self, BATCH_VALUES, EncodedBatch, ListBatch, Settings};

/// With a short fixed block length, this bounds the memory of a batch's blocks.
const MAX_BATCH_BLOCKS: usize = 1 << 12;
/// A list moves whole to the next batch if it fills no more than this part of the one before.
const MOVABLE_PART: usize = 16;

#[derive(Debug, Default)]
pub(super) struct Batch {
    pub(super) keys: Vec<u64>,
    /// Where in `keys` each list starts.
    pub(super) starts: Vec<u32>,
}

impl Batch {
    /// The most keys in a batch: whole blocks, if their length is fixed.
    pub(super) fn capacity(settings: Settings) -> usize {
        match settings.block_len.map(|len| len as usize) {
            Some(len) => len * (BATCH_VALUES / len).min(MAX_BATCH_BLOCKS),
            None => BATCH_VALUES,
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.keys.is_empty() && self.starts.is_empty()
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.keys) + size_of_val(&*self.starts)
    }

    pub(super) fn clear(&mut self) {
        self.keys.clear();
        self.starts.clear();
    }

    /// Frees the room that a recycled buffer has beyond what growing would have given it.
    pub(super) fn trim(&mut self) {
        self.keys.shrink_to(2 * self.keys.len() + 8);
        self.starts.shrink_to(2 * self.starts.len() + 8);
    }

    /// Takes the last list out of a full batch, if it starts here and is short so far.
    pub(super) fn take_short_last_list(&mut self) -> Option<Vec<u64>> {
        let len = self.keys.len();
        let is_short = |start: &mut u32| len - *start as usize <= len / MOVABLE_PART;
        let start = self.starts.pop_if(is_short)?;
        Some(self.keys.split_off(start as usize))
    }
}

/// A batch and all that is needed to encode it on any thread.
pub(super) struct Job {
    /// Which of the writer's open entries it belongs to.
    pub(super) entry: usize,
    pub(super) batch: Batch,
    /// As in [`ListBatch`]; `None` for a sequence.
    pub(super) first_id: Option<u64>,
    pub(super) settings: Settings,
}

impl Job {
    pub(super) fn encode(&self) -> EncodedBatch {
        let Batch { keys, starts } = &self.batch;
        let Some(first_id) = self.first_id else {
            return block::encode_sequence(keys, &self.settings);
        };
        let lists = ListBatch {
            keys,
            starts,
            first_id,
        };
        block::encode_lists(lists, &self.settings)
    }
}
