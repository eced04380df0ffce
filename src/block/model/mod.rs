//! Models: the prefix codes of a stream, as they are stored, and the decoders made from them.
//!
//! A model has one code for each *context*. Every run starts in context 0, and each symbol names
//! the context of the next token, so a decoder needs no idea of what the contexts mean.

mod codebook;
mod decoder;
mod selector;
mod shared;
mod stored;
mod table;

pub(super) use codebook::{Alphabet, Codebook, Usage};
pub(super) use decoder::Decoder;
pub(crate) use shared::SharedModel;
pub(super) use shared::Shelf;
use stored::Model;
pub(super) use table::LANES;
use table::Table;

use super::Fault;

const MAX_CONTEXTS: usize = 64;
/// The most bits that index a decoding table.
const MAX_PREFIX_BITS: u32 = 12;
/// The most prefixes in all contexts together.
const MAX_PREFIXES: usize = 1 << 16;
/// The fewest prefix bits in a model that has longer codewords.
const MIN_LONG_PREFIX_BITS: u32 = 8;
const MAX_CODEWORD_BITS: u32 = 24;
/// The most symbols in a model whose codewords all fit the table's index.
const MAX_SHORT_SYMBOLS: usize = (1 << 16) - 1;
/// The most symbols in any model.
pub(super) const MAX_SYMBOLS: usize = 1 << 17;

const NO_SUCH_CODEWORD: Fault = Fault::Damaged("the payload holds a codeword that its code lacks");
