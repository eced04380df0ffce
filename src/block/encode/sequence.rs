//! Encoding a batch of a sequence.

use super::batch::{EncodedBatch, EncodedBlock, SharedModelBuilder};
use super::column;
use super::stream::BlockPart;
use super::tuning::Tuning;
use crate::block::format::block::BodyParts;
use crate::block::format::column::Content;
use crate::block::format::shape::Shape;
use crate::block::settings::Settings;

/// Encodes `keys` as blocks. The result depends on nothing but the arguments.
pub(crate) fn encode_sequence(keys: &[u64], settings: &Settings) -> EncodedBatch {
    let tuning = Tuning::new(settings);
    let starts = (0..keys.len()).step_by(tuning.block_values);
    let segments: Vec<_> = starts
        .map(|start| start..keys.len().min(start + tuning.block_values))
        .collect();
    let mut shared = SharedModelBuilder::default();
    let block = |part: BlockPart| {
        let shape = Shape {
            values: part.items.len() as u32,
            lists: 0,
            carried: 0,
        };
        EncodedBlock {
            bytes: BodyParts::Sequence(&part.bits).write(),
            shape,
            carried_key: 0,
            uses_model: part.uses_shared,
        }
    };
    let blocks = column::encode(keys, Content::Keys, &segments, &tuning, &mut shared)
        .into_iter()
        .map(block)
        .collect();
    shared.finish(blocks)
}
