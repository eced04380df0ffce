//! Encoding a batch of a sequence.

use super::batch::{BlockPart, Earlier, EncodedBatch, EncodedBlock, divide};
use super::models::BatchModels;
use super::text;
use super::tuning::Tuning;
use crate::block::format::block::BlockParts;
use crate::block::format::column::ColumnParts;
use crate::block::format::shape::Shape;
use crate::block::settings::Settings;

/// Encodes `keys` as blocks. The result depends on nothing but the arguments.
pub(crate) fn encode_sequence(keys: &[u64], settings: &Settings, earlier: Earlier) -> EncodedBatch {
    let mut tuning = Tuning::new(settings).for_batch(earlier.items, keys.len());
    // Sequences take shorter miniblocks, unless the batch fits one of the usual length and so needs no
    // directory.
    if keys.len() > tuning.miniblock_len {
        tuning = tuning.for_sequences();
    }
    let mut models = BatchModels::new(earlier, keys.len());
    if !earlier.keys.is_empty() {
        models.train(earlier.keys.len(), keys.len(), |models| {
            encode_column(earlier.keys, &tuning, models);
        });
    }
    let block = |part: BlockPart<ColumnParts>| EncodedBlock {
        written: BlockParts::Sequence(&part.parts).write(),
        shape: Shape {
            values: part.items.len() as u32,
            lists: 0,
            carried: 0,
        },
        carried_key: 0,
    };
    let parts = encode_column(keys, &tuning, &mut models);
    models.finish(parts.into_iter().map(block).collect())
}

fn encode_column(
    keys: &[u64],
    tuning: &Tuning,
    models: &mut BatchModels,
) -> Vec<BlockPart<ColumnParts>> {
    let segments = Vec::from_iter(divide(0..keys.len(), tuning.block_values));
    text::encode_values(keys, &segments, tuning, models)
}
