//! What `docs/format-blocks.md` specifies, with a file for each of its sections.
//!
//! A type such as [`Column`](column::Column) is what parsing a structure gives: its fields, and
//! where its directory and its payload lie in the block's bytes. Beside it stands a type such as
//! [`ColumnParts`](column::ColumnParts), which writes the same fields. Nothing here makes a choice
//! or decodes a payload.

pub(super) mod block;
pub(super) mod column;
pub(super) mod columnar;
pub(super) mod decimals;
pub(super) mod dictionary;
pub(super) mod directory;
pub(super) mod fields;
pub(super) mod format1;
pub(super) mod header;
pub(super) mod hubs;
pub(super) mod inline;
pub(super) mod model;
pub(super) mod ranges;
pub(super) mod scripts;
pub(super) mod shape;
pub(super) mod stream;
pub(super) mod text;
