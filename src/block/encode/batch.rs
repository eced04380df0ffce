//! What goes into the encoders, and what comes out.

use std::ops::Range;
use std::sync::Arc;

use super::known::KnownModel;
use super::trie::TermTrie;
use crate::block::format::header::WrittenBlock;
use crate::block::format::shape::Shape;

/// The most values that are encoded together.
pub(crate) const BATCH_VALUES: usize = 1 << 20;
/// The most lists that start in one batch.
pub(crate) const BATCH_LISTS: usize = 1 << 18;
/// A *short* batch has at most this many values and lists together.
pub(crate) const SHORT_BATCH_ITEMS: usize = 4096;

/// Consecutive lists of one entry. The first and the last may be parts of longer lists.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ListBatch<'a> {
    pub(crate) keys: &'a [u64],
    /// Where in `keys` each list starts. Keys before the first start continue an earlier list.
    pub(crate) starts: &'a [u32],
    /// The id of the first list that starts here, as a key: the type's key of zero plus the id.
    pub(crate) first_id: u64,
}

/// What a batch is told of the earlier part of its entry.
#[derive(Clone, Copy, Default)]
pub(crate) struct Earlier<'a> {
    /// How many values and lists come before the batch, together.
    pub(crate) items: u64,
    /// The stored models that the batch may use again, oldest first.
    pub(crate) models: &'a [Arc<KnownModel>],
    /// The dictionary that suits the batch, if any does.
    pub(crate) trie: Option<&'a Arc<TermTrie>>,
    /// The values just before a short batch, if new models are to be trained on them. The fields
    /// are as in [`ListBatch`].
    pub(crate) keys: &'a [u64],
    pub(crate) starts: &'a [u32],
}

/// Blocks that were encoded together.
#[derive(Clone, Default)]
pub(crate) struct EncodedBatch {
    /// The earlier models and then the new ones, indexed by the ids that the blocks use. A new
    /// model is stored only if a block uses it.
    pub(crate) models: Vec<Arc<KnownModel>>,
    pub(crate) blocks: Vec<EncodedBlock>,
}

/// One block. Its bytes do not depend on its place in an entry, so they can be copied elsewhere.
#[derive(Clone, Debug)]
pub(crate) struct EncodedBlock {
    pub(crate) written: WrittenBlock,
    pub(crate) shape: Shape,
    /// The first carried key, by which a seek finds its block; 0 if nothing is carried.
    pub(crate) carried_key: u64,
}

/// The part of a stream or a column that goes into one block.
#[derive(Debug)]
pub(super) struct BlockPart<T> {
    /// The number of the segment that the block was split from.
    pub(super) segment: usize,
    /// The block's range of the stream's tokens, or of the column's items.
    pub(super) items: Range<usize>,
    pub(super) parts: T,
}

/// Encodes each of `segments` as one block, unsplit. Gives `None` if `encode` fails for any of them.
pub(super) fn each_whole<T>(
    segments: &[Range<usize>],
    encode: impl Fn(Range<usize>) -> Option<T>,
) -> Option<Vec<BlockPart<T>>> {
    let part = |(segment, items): (usize, &Range<usize>)| {
        Some(BlockPart {
            segment,
            items: items.clone(),
            parts: encode(items.clone())?,
        })
    };
    segments.iter().enumerate().map(part).collect()
}

/// Divides `range` into parts of `len`, and a shorter last one.
pub(super) fn divide(range: Range<usize>, len: usize) -> impl Iterator<Item = Range<usize>> {
    let end = range.end;
    (range.step_by(len)).map(move |start| start..end.min(start.saturating_add(len)))
}
