//! Blocks: how keys become bytes and come back.
//!
//! There is one pipeline, and each stage uses only those after it:
//!
//! 1. `sequence` and `lists` lay a batch out as columns, or a graph as one stream of scripts.
//! 2. `column` transforms keys into tokens: delta, common divisor, repeats as counts.
//! 3. `stream` picks the alphabet, the contexts, the cuts and each block's coder.
//! 4. `model` stores the prefix codes and decodes with them.

#[cfg(any(test, fuzzing))]
mod agreement;
mod column;
mod cost;
mod estimate;
mod fields;
mod layout;
mod lists;
mod model;
mod parsed;
mod scratch;
mod sequence;
mod settings;
mod shape;
mod stream;
#[cfg(test)]
mod tests;
mod token;

use crate::fault::Fault;
#[cfg(any(test, fuzzing))]
pub(crate) use agreement::assert_reads_agree;
use layout::Layout;
pub(crate) use lists::{Located, Piece, encode_lists};
pub(crate) use model::SharedModel;
pub(crate) use parsed::{ParsedBlock, decode};
pub(crate) use sequence::encode_sequence;
pub use settings::Preset;
pub(crate) use settings::Settings;
pub(crate) use shape::*;
