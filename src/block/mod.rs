//! Blocks: how keys become bytes and come back. `docs/architecture.md` has a glossary and a worked
//! example.
//!
//! - `format` is `docs/format-blocks.md` as code: it parses and writes the fields of each section.
//! - `decode` answers reads from a parsed block, and holds all that only makes them quick.
//! - `encode` searches for a good encoding, and has `format` write it.
//!
//! `decode` and `encode` each use `format`, and never each other. So no change to the writer's
//! choices can break a reader.

#[cfg(any(test, fuzzing))]
mod agreement;
mod decode;
mod encode;
mod format;
mod settings;
#[cfg(test)]
mod tests;

#[cfg(test)]
use agreement::with_block;
#[cfg(any(test, fuzzing))]
pub(crate) use agreement::{Probe, assert_probe_agrees, assert_reads_agree};
pub(crate) use decode::{
    BlockData, Decoder, Located, ModelData, Piece, Summary, TermTable, WholeBlock,
};
pub(crate) use encode::{
    Advice, BATCH_LISTS, BATCH_VALUES, Earlier, EncodedBatch, KnownModel, ListBatch, Purpose,
    SHORT_BATCH_ITEMS, TermTrie, advise, dictionary_of, encode_as, encode_lists, encode_sequence,
    learn_if_worthwhile, lookahead,
};
pub(crate) use format::block::{ParsedBlock, is_format_1};
pub(crate) use format::format1::{ConvertedBlock, convert};
pub(crate) use format::header::{MAX_STREAMS, ModelPlace, PREFETCHED_HEADER_BYTES};
pub(crate) use format::model::NO_SUCH_MODEL;
pub(crate) use format::shape::{
    MAX_BLOCK_BYTES, MAX_BLOCK_LISTS, MAX_BLOCK_MODELS, MAX_BLOCK_VALUES, Shape,
};
pub(crate) use format::text::DICTIONARY_ID;
pub use settings::Preset;
pub(crate) use settings::Settings;
