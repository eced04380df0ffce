//! The shared models that the streams of one batch may name.

use std::ops::Range;
use std::sync::Arc;

use super::batch::{BlockPart, Earlier, EncodedBatch, EncodedBlock, SHORT_BATCH_ITEMS};
use super::cost::{Cost, size_in_file};
use super::known::{KnownModel, Purpose, Role};
use super::trie::TermTrie;
use crate::bits::BitWriter;
use crate::block::format::column::ColumnParts;

/// How many of the latest known models of a role a short batch tries.
const MOST_TRIED_BY_RANK: usize = 3;

/// How a batch gets its shared models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    /// The batch makes new models, unless a known one is nearly as good.
    Long,
    /// The batch is too short to pay for a model. It tries the known ones, encoding by rank in their
    /// wavelet trees.
    Short,
    /// The batch's values are already in the file. It is encoded only to make models for the short
    /// batches that follow.
    Training,
}

/// A model's *id* is its place among the known models and then the new ones.
pub(super) struct BatchModels {
    pub(super) mode: Mode,
    /// The dictionary that the batch may use.
    pub(super) trie: Option<Arc<TermTrie>>,
    all: Vec<Arc<KnownModel>>,
    /// The ids of the models that were made by training. Those before them were known.
    trained: Range<usize>,
    /// The share of a trained model's size that this batch must save to justify storing it.
    trained_share: f64,
}

impl BatchModels {
    /// The models of a batch with so many values and lists together.
    pub(super) fn new(earlier: Earlier, items: usize) -> Self {
        let (is_short, known) = (items <= SHORT_BATCH_ITEMS, earlier.models.len());
        Self {
            mode: if is_short { Mode::Short } else { Mode::Long },
            trie: earlier.trie.cloned(),
            all: earlier.models.to_vec(),
            trained: known..known,
            trained_share: 0.0,
        }
    }

    /// For a trial encoding of a sample: it counts as a long batch, and knows no earlier model.
    pub(super) fn for_trial(trie: Option<&Arc<TermTrie>>) -> Self {
        let mut models = Self::new(Earlier::default(), usize::MAX);
        models.trie = trie.cloned();
        models
    }

    /// Has `encode` make models from `history_len` earlier items, for a batch of `len` items.
    pub(super) fn train(&mut self, history_len: usize, len: usize, encode: impl FnOnce(&mut Self)) {
        /// A model is expected to serve this many times the items that it was trained on.
        const SERVICE: f64 = 2.0;
        let mode = std::mem::replace(&mut self.mode, Mode::Training);
        encode(self);
        (self.mode, self.trained.end) = (mode, self.all.len());
        self.trained_share = len as f64 / (SERVICE * history_len as f64);
    }

    /// Returns the id of `model`, which has just been written.
    pub(super) fn add(&mut self, purpose: Purpose, model: &BitWriter) -> usize {
        self.all.push(Arc::new(KnownModel::new(purpose, model)));
        self.all.len() - 1
    }

    /// The known models of `role` that a long batch may use, oldest first, with their ids.
    pub(super) fn reusable(&self, role: Role) -> impl Iterator<Item = (usize, &KnownModel)> {
        let count = if self.mode == Mode::Long {
            self.trained.start
        } else {
            0
        };
        self.of_role(0..count, role)
    }

    /// Whether the batch is short, and a model of `role` is known that it could use.
    pub(super) fn may_rank(&self, role: Role) -> bool {
        self.mode == Mode::Short && self.of_role(0..self.trained.start, role).next().is_some()
    }

    /// Encodes with `fresh`, and in a short batch also with `by_rank` for each of a few stored or
    /// trained models. Returns the smallest result. `size` measures one block's part.
    pub(super) fn smallest<T>(
        &mut self,
        role: Role,
        fresh: impl FnOnce(&mut Self) -> Vec<BlockPart<T>>,
        by_rank: impl Fn(usize, &KnownModel) -> Option<Vec<BlockPart<T>>>,
        size: impl Fn(&T) -> Cost,
    ) -> Vec<BlockPart<T>> {
        let (fresh, fresh_bits) = self.measured_by(fresh, |part| size(&part.parts));
        if self.mode != Mode::Short {
            return fresh;
        }
        let total =
            |parts: &[BlockPart<T>]| parts.iter().map(|part| size(&part.parts)).sum::<Cost>();

        // A model that has seen more is better in the long run, even if an older one wins this
        // batch by chance.
        let (ids, share) = match self.of_role(self.trained.clone(), role).next() {
            Some(_) => (self.trained.clone(), self.trained_share),
            None => (0..self.trained.start, 0.0),
        };
        (self.of_role(ids, role).rev().take(MOST_TRIED_BY_RANK))
            .filter_map(|(id, known)| {
                let parts = by_rank(id, known)?;
                Some((total(&parts) + share * model_bits(known), parts))
            })
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|&(bits, _)| bits <= fresh_bits)
            .map_or(fresh, |(_, parts)| parts)
    }

    /// Calls `encode`, and returns its result and its size, including any models that it adds. `size`
    /// measures one item.
    pub(super) fn measured_by<T>(
        &mut self,
        encode: impl FnOnce(&mut Self) -> Vec<T>,
        size: impl Fn(&T) -> Cost,
    ) -> (Vec<T>, Cost) {
        let count = self.all.len();
        let items = encode(self);
        let added = self.all[count..].iter().map(|model| model_bits(model));
        let bits = items.iter().map(size).sum::<Cost>() + added.sum::<Cost>();
        (items, bits)
    }

    /// As [`Self::measured_by`], for columns.
    pub(super) fn measured(
        &mut self,
        encode: impl FnOnce(&mut Self) -> Vec<BlockPart<ColumnParts>>,
    ) -> (Vec<BlockPart<ColumnParts>>, Cost) {
        self.measured_by(encode, |column| size_in_file(&column.parts.stream))
    }

    fn of_role(
        &self,
        ids: Range<usize>,
        role: Role,
    ) -> impl DoubleEndedIterator<Item = (usize, &KnownModel)> {
        (ids.map(|id| (id, &*self.all[id]))).filter(move |(_, known)| known.purpose.role == role)
    }

    pub(super) fn finish(self, blocks: Vec<EncodedBlock>) -> EncodedBatch {
        EncodedBatch {
            models: self.all,
            blocks,
        }
    }
}

fn model_bits(known: &KnownModel) -> Cost {
    8.0 * known.bytes().len() as Cost
}
