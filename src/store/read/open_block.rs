//! A block that is ready to read.

use std::sync::Arc;

use crate::block::{ParsedBlock, SharedModel};
use crate::file::Bytes;

/// A parsed block, with the bytes and the shared model that reading it needs.
pub(super) struct OpenBlock {
    pub(super) block: ParsedBlock,
    pub(super) bytes: Bytes,
    /// The cache does not evict a model that is held, and so goes on counting its memory.
    pub(super) _model: Option<Arc<SharedModel>>,
}
