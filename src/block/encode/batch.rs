//! What goes into the encoders, and what comes out.

use crate::bits::BitWriter;
use crate::block::format::model::write_shared;
use crate::block::format::shape::Shape;

/// The most values that are encoded together, and so can share a model.
pub(crate) const BATCH_VALUES: usize = 1 << 20;
/// The most lists that start in one batch.
pub(crate) const BATCH_LISTS: usize = 1 << 18;

/// Consecutive lists of one entry. The first and the last may be parts of longer lists.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ListBatch<'a> {
    pub(crate) keys: &'a [u64],
    /// Where in `keys` each list starts. Keys before the first start continue an earlier list.
    pub(crate) starts: &'a [u32],
    /// The id of the first list that starts here, as a key: the type's key of zero plus the id.
    pub(crate) first_id: u64,
}

/// Blocks that were encoded together.
#[derive(Clone, Debug, Default)]
pub(crate) struct EncodedBatch {
    /// The shared model, if any block uses one.
    pub(crate) model: Option<Vec<u8>>,
    pub(crate) blocks: Vec<EncodedBlock>,
}

/// One block. Its bytes do not depend on its place in an entry, so they can be copied elsewhere.
#[derive(Clone, Debug)]
pub(crate) struct EncodedBlock {
    pub(crate) bytes: Vec<u8>,
    pub(crate) shape: Shape,
    /// The first carried key, by which a seek finds its block; 0 if nothing is carried.
    pub(crate) carried_key: u64,
    pub(crate) uses_model: bool,
}

/// Collects the models that a batch's blocks share, while those are written.
///
/// The encoders share at most one model for each choice of flags of each column, and one for
/// scripts. That makes 11, which the format allows.
#[derive(Debug, Default)]
pub(super) struct SharedModelBuilder {
    models: Vec<BitWriter>,
}

impl SharedModelBuilder {
    /// Returns the number by which streams name `model`.
    pub(super) fn add(&mut self, model: BitWriter) -> usize {
        self.models.push(model);
        self.models.len() - 1
    }

    /// Puts the shared model with its `blocks`, unless none of them uses it after all.
    pub(super) fn finish(self, blocks: Vec<EncodedBlock>) -> EncodedBatch {
        let is_used = blocks.iter().any(|block| block.uses_model);
        let model = is_used.then(|| write_shared(&self.models));
        EncodedBatch { model, blocks }
    }
}
