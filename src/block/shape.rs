//! What goes into the block encoders and what comes out, with the limits on both.

/// The most values in one block.
pub(crate) const MAX_BLOCK_VALUES: u32 = 1 << 16;
/// The most lists that start in one block.
pub(crate) const MAX_BLOCK_LISTS: u32 = 1 << 16;
/// The most bytes in one block or one shared model.
pub(crate) const MAX_BLOCK_BYTES: u32 = 1 << 22;
/// The most values that are encoded together, and so can share a model.
pub(crate) const BATCH_VALUES: usize = 1 << 20;
/// The most lists that start in one batch.
pub(crate) const BATCH_LISTS: usize = 1 << 18;

/// What the index knows of a block without reading it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Shape {
    pub(crate) values: u32,
    /// How many lists start in the block; 0 in a sequence.
    pub(crate) lists: u32,
    /// How many of the first values continue a list from the block before; 0 in a sequence.
    pub(crate) carried: u32,
}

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

impl EncodedBatch {
    pub(super) fn new(blocks: Vec<EncodedBlock>, shelf: super::model::Shelf) -> Self {
        let model = shelf
            .finish()
            .filter(|_| blocks.iter().any(|block| block.uses_model));
        Self { model, blocks }
    }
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
