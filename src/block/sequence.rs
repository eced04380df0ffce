//! Encoding a batch of a sequence.

use super::column::{self, Content};
use super::model::Shelf;
use super::stream::Part;
use super::{EncodedBatch, EncodedBlock, Layout, Settings, Shape};

/// Encodes `keys` as blocks. The result depends on nothing but the arguments.
pub(crate) fn encode_sequence(keys: &[u64], settings: &Settings) -> EncodedBatch {
    let tuning = settings.tuning();
    let starts = (0..keys.len()).step_by(tuning.block_values);
    let stretches: Vec<_> = starts
        .map(|start| start..keys.len().min(start + tuning.block_values))
        .collect();
    let mut shelf = Shelf::default();
    let block = |part: Part| {
        let mut bits = Layout::Sequence.header();
        bits.append(&part.bits);
        let shape = Shape {
            values: part.items.len() as u32,
            lists: 0,
            carried: 0,
        };
        EncodedBlock {
            bytes: bits.finish(),
            shape,
            carried_key: 0,
            uses_model: part.uses_shelf,
        }
    };
    let blocks = column::encode(keys, Content::Keys, &stretches, &tuning, &mut shelf)
        .into_iter()
        .map(block)
        .collect();
    EncodedBatch::new(blocks, shelf)
}
