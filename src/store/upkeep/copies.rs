//! Letting the inputs of a merge share the large models that they have in common.
//!
//! Shards of one text may all have the same dictionary. With a copy for each, a reader would build
//! and cache it once for each.

use crate::Result;
use crate::block::MAX_BLOCK_MODELS;
use crate::file::{Appender, Extent, IndexBuilder};
use crate::store::write::spare_offset;

/// A smaller model costs a reader little.
const LEAST_SHARED_BYTES: usize = 1 << 12;
/// The output may be a stream, so models are compared in memory. Beyond these limits, those that
/// have gone unused for longest are forgotten.
const MAX_KEPT_BYTES: usize = 1 << 24;
const MAX_KEPT_MODELS: usize = 64;

struct Kept {
    bytes: Vec<u8>,
    extent: Extent,
    /// The numbers of the first and the last input that had it.
    inputs: (usize, usize),
    has_spare: bool,
}

/// The large models that one entry of the output has, with the one that was used last at the end.
#[derive(Default)]
pub(super) struct SharedCopies(Vec<Kept>);

impl SharedCopies {
    /// Where the output has a model of the input with this number. It is appended if need be.
    pub(super) fn place(
        &mut self,
        bytes: &[u8],
        input: usize,
        appender: &mut Appender,
    ) -> Result<Extent> {
        let Some(at) = self.0.iter().position(|kept| kept.bytes == bytes) else {
            let extent = IndexBuilder::append_model(appender, bytes)?;
            if bytes.len() >= LEAST_SHARED_BYTES {
                self.keep(bytes, extent, input);
            }
            return Ok(extent);
        };
        let kept = self.0.remove(at);
        let kept = self.0.push_mut(kept);
        // An input that has a model twice has a spare for `recover`, and the output needs one too.
        if std::mem::replace(&mut kept.inputs.1, input) == input {
            kept.has_spare = true;
            return IndexBuilder::append_model(appender, bytes);
        }
        Ok(kept.extent)
    }

    /// Adds to the `models` of the next block a spare of each that has come to serve much, although
    /// no single input needed one.
    pub(super) fn add_spares(
        &mut self,
        models: &mut Vec<Extent>,
        appender: &mut Appender,
    ) -> Result<()> {
        for kept in &mut self.0 {
            let is_shared = kept.inputs.0 != kept.inputs.1;
            let is_due =
                is_shared && !kept.has_spare && appender.end() >= spare_offset(kept.extent);
            if is_due && models.contains(&kept.extent) && models.len() < MAX_BLOCK_MODELS {
                models.push(IndexBuilder::append_model(appender, &kept.bytes)?);
                kept.has_spare = true;
            }
        }
        Ok(())
    }

    fn keep(&mut self, bytes: &[u8], extent: Extent, input: usize) {
        self.0.push(Kept {
            bytes: bytes.to_vec(),
            extent,
            inputs: (input, input),
            has_spare: false,
        });
        let kept_bytes = |all: &[Kept]| all.iter().map(|kept| kept.bytes.len()).sum::<usize>();
        while self.0.len() > MAX_KEPT_MODELS || kept_bytes(&self.0) > MAX_KEPT_BYTES {
            self.0.remove(0);
        }
    }
}
