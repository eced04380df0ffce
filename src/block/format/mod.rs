//! What `docs/format-blocks.md` specifies, with a file for each of its sections.
//!
//! A type such as [`Column`](column::Column) is what parsing a structure gives: its fields, and
//! where its payload lies in the block's bytes. Beside it stands a type such as
//! [`ColumnParts`](column::ColumnParts), which writes the same fields. Nothing here makes a choice
//! or decodes a payload.
//!
//! The parsed types have a parameter `D`, for what their user keeps of each model. It is made from
//! a [`Model`](model::Model), so that this folder needs to know nothing of decoding tables.

pub(super) mod block;
pub(super) mod column;
pub(super) mod columnar;
pub(super) mod fields;
pub(super) mod model;
pub(super) mod ranges;
pub(super) mod scripts;
pub(super) mod shape;
pub(super) mod stream;
