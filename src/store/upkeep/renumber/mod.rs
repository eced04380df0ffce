//! Rewriting entries under new ids, which is what uniting, dropping and reordering all do.
//!
//! An entry and its companions have the same *rows*: lists, or positions of a sequence. Together they
//! are an *axis*. Each axis says which rows of the inputs make each row of the output, and so which new
//! id each old one gets. Values that refer to an axis follow those ids.

mod axis;
mod bundle;
mod column;
mod keys;
mod new_ids;
mod rows;

pub(super) use axis::{Axes, Axis, RowOrder};
pub(super) use bundle::Rewrite;
pub(super) use keys::Keys;
pub(super) use new_ids::{IdSet, Rule};

use crate::{Error, Result};

/// How many values, and how many rows of the inputs, are held at a time. The crate's own tests cross both limits.
const WINDOW_VALUES: u64 = if IS_TESTED { 24 } else { 3 << 19 };
const WINDOW_ROWS: usize = if IS_TESTED { 12 } else { 1 << 18 };
const IS_TESTED: bool = cfg!(any(test, fuzzing));

pub(super) fn check_memory(needed: u64, limit: u64) -> Result<()> {
    match needed <= limit {
        true => Ok(()),
        false => Err(Error::NeedsMemory { needed, limit }),
    }
}
