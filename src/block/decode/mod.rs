//! Reading blocks: every query that the store asks of one, and all that makes them quick.
//!
//! A read goes down these files, each of which adds methods to a parsed type of `format`:
//!
//! 1. `block` takes the query, and passes it on by the block's layout. `located` does the same
//!    for a list that is read again and again. `floats` converts what they read for other types.
//! 2. `columnar` finds a list in its columns, and `piece` reads it. `inline` walks to a short list,
//!    and leaves a long one to `piece`. `scripts` gathers a list's scripts, and `interpreter` runs
//!    them. `hubs` tells whether a list is a script, in a block that also has long ones.
//! 3. `column` reads one position of a column, `gather` scattered ones, and `bulk` many in a row.
//!    `search` finds one key, and `filter` many, in the miniblocks that `miniblock_finder` picks.
//!    `rice_gaps` is their fast path for Rice codes. `text` reads a text column: it decodes each
//!    `passage` with the `term_table` of its dictionary.
//! 4. `stream` turns a miniblock into tokens.
//! 5. `decoder` does so for one model: in place by its `canonical` code, or through a `table`.

mod block;
mod bulk;
mod canonical;
mod column;
mod columnar;
mod data;
mod decoder;
mod filter;
mod floats;
mod gather;
mod hubs;
mod inline;
mod interpreter;
mod located;
mod miniblock_finder;
mod passage;
mod piece;
mod rice_gaps;
mod scratch;
mod scripts;
mod search;
mod stream;
mod summary;
mod table;
mod term_table;
mod text;
mod whole;

pub(crate) use columnar::Piece;
pub(crate) use data::BlockData;
pub(crate) use decoder::{Decoder, ModelData};
pub(crate) use located::Located;
pub(crate) use summary::Summary;
pub(crate) use term_table::TermTable;
pub(crate) use whole::WholeBlock;
