//! The writer's search for a good encoding. Nothing here is needed to read a block, and all fields
//! are written by `format`.
//!
//! `floats` turns decimals into integers. A batch then goes down these stages:
//!
//! 1. `sequence` and `lists` divide it into *segments*, each small enough for one block, and lay
//!    them out as columns or as scripts.
//! 2. `column` chooses the transforms that turn a column's items into tokens. `text` does so for
//!    values that repeat in order.
//! 3. `stream` chooses the alphabet and the contexts, splits segments into shorter blocks where that
//!    pays, and chooses each block's coder.
//! 4. `codebook` makes the prefix codes, and writes tokens with them.
//!
//! `models` keeps the shared models that a batch may name. Those that earlier batches stored are
//! `known`, and a short batch is also encoded on them by rank, which mostly is smaller. Before a
//! batch is encoded, the writer asks `advice` which dictionary it should get.
//!
//! The choices rest on the sizes that `cost` and `estimate` predict, and on the preset's `tuning`.

mod advice;
mod batch;
mod codebook;
mod column;
mod cost;
mod estimate;
mod floats;
mod known;
mod lists;
mod models;
mod sequence;
mod stream;
mod text;
mod trie;
mod tuning;

pub(crate) use advice::{Advice, advise, learn_if_worthwhile, lookahead};
#[cfg(test)]
pub(super) use batch::EncodedBlock;
pub(crate) use batch::{
    BATCH_LISTS, BATCH_VALUES, Earlier, EncodedBatch, ListBatch, SHORT_BATCH_ITEMS,
};
pub(crate) use floats::encode_as;
pub(crate) use known::{KnownModel, Purpose, dictionary_of};
pub(crate) use lists::encode_lists;
pub(crate) use sequence::encode_sequence;
pub(crate) use trie::TermTrie;
