//! Values that wait to be encoded together.

use std::sync::Arc;

use super::dictionaries::SharedDictionary;
use super::model_cache::StoredModel;
use crate::block::{self, BATCH_VALUES, DICTIONARY_ID, Earlier, EncodedBatch, ListBatch, Settings};
use crate::file::{Appender, Extent, IndexBuilder, NewBlock};
use crate::{Result, ValueType};

/// With a short fixed block length, this bounds the memory of a batch's blocks.
const MAX_BATCH_BLOCKS: usize = 1 << 12;
/// A list moves whole to the next batch if it fills at most one part in this many of the full batch.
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

    /// Shrinks a recycled buffer to the capacity that it would have grown to by itself.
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
    /// The job's number among all of the writer's jobs.
    pub(super) number: u64,
    /// Which of the writer's open entries it belongs to.
    pub(super) entry: usize,
    pub(super) batch: Batch,
    /// As in [`ListBatch`]; `None` for a sequence.
    pub(super) first_id: Option<u64>,
    /// As in [`Earlier::items`].
    pub(super) items_before: u64,
    pub(super) value_type: ValueType,
    pub(super) settings: Settings,
    pub(super) known: Vec<StoredModel>,
    pub(super) dictionary: Option<Arc<SharedDictionary>>,
    /// The entry's last values, if new models are to be trained on them. Usually empty.
    pub(super) history: Batch,
}

/// What became of a [`Job`].
pub(super) struct Outcome {
    pub(super) number: u64,
    pub(super) entry: usize,
    encoded: EncodedBatch,
    /// Where each of the batch's models is in the file, if it is there yet.
    extents: Vec<Option<Extent>>,
    dictionary: Option<Arc<SharedDictionary>>,
}

impl Job {
    pub(super) fn encode(&self) -> Outcome {
        let Batch { keys, starts } = &self.batch;
        let earlier = Earlier {
            items: self.items_before,
            models: &Vec::from_iter(self.known.iter().map(|stored| stored.model.clone())),
            trie: self.dictionary.as_ref().map(|shared| &shared.trie),
            keys: &self.history.keys,
            starts: &self.history.starts,
        };
        let encode = |keys: &[u64], earlier: Earlier| match self.first_id {
            None => block::encode_sequence(keys, &self.settings, earlier),
            Some(first_id) => {
                let lists = ListBatch {
                    keys,
                    starts,
                    first_id,
                };
                block::encode_lists(lists, &self.settings, earlier)
            }
        };
        let encoded = block::encode_as(self.value_type, keys, &self.settings, earlier, encode);
        let extent_of = |id| self.known.get(id).map(|stored: &StoredModel| stored.extent);
        Outcome {
            number: self.number,
            entry: self.entry,
            extents: (0..encoded.models.len()).map(extent_of).collect(),
            encoded,
            dictionary: self.dictionary.clone(),
        }
    }
}

impl Outcome {
    /// Appends the blocks, each after the new models that it needs. Returns all models that they use.
    pub(super) fn append(
        mut self,
        appender: &mut Appender,
        mut append_block: impl FnMut(&mut Appender, NewBlock) -> Result<()>,
    ) -> Result<Vec<StoredModel>> {
        let mut used: Vec<StoredModel> = Vec::new();
        for block in &self.encoded.blocks {
            let (mut models, ids) = (Vec::new(), &block.written.models);
            let dictionary = self
                .dictionary
                .as_ref()
                .filter(|_| ids.contains(&DICTIONARY_ID));
            for &id in ids {
                if let (DICTIONARY_ID, Some(dictionary)) = (id, dictionary) {
                    models.push(dictionary.place(appender)?);
                    continue;
                }
                let model = &self.encoded.models[id];
                let extent = match self.extents[id] {
                    Some(extent) => extent,
                    None => *self.extents[id]
                        .insert(IndexBuilder::append_model(appender, model.bytes())?),
                };
                if used.iter().all(|stored| stored.extent != extent) {
                    let model = model.clone();
                    used.push(StoredModel { model, extent });
                }
                models.push(extent);
            }
            // Copy the block's other models too. They mostly lie beside the dictionary, so one bad
            // sector would destroy them with it.
            if let Some(dictionary) =
                dictionary.filter(|shared| shared.is_spare_due(appender.end()))
            {
                for &id in ids {
                    let bytes = (self.encoded.models.get(id))
                        .map_or(dictionary.trie.bytes(), |model| model.bytes());
                    models.push(IndexBuilder::append_model(appender, bytes)?);
                }
            }
            let block = NewBlock {
                bytes: &block.written.bytes,
                shape: block.shape,
                carried_key: block.carried_key,
                payload_offset: block.written.payload_offset,
                models,
            };
            append_block(appender, block)?;
        }
        Ok(used)
    }
}
