//! Encoding a batch of lists, as columns or as scripts.

mod columnar;
mod compose;
mod matcher;
mod prices;
mod scripts;
mod segment;

use super::batch::{EncodedBatch, EncodedBlock, ListBatch, SharedModelBuilder};
use super::tuning::Tuning;
use crate::bits::Cpu;
use crate::block::settings::Settings;
use segment::ListBlock;

/// Encodes `batch` as blocks. The result depends on nothing but the arguments.
pub(crate) fn encode_lists(batch: ListBatch, settings: &Settings) -> EncodedBatch {
    let tuning = Tuning::new(settings);
    let mut shared = SharedModelBuilder::default();
    let is_increasing = is_increasing(batch);
    let floor = if is_increasing {
        scripts::floor_if_worthwhile(batch, &tuning)
    } else {
        None
    };
    let (for_scripts, for_columns) = match floor {
        Some(_) => scripts::divide(batch, &tuning),
        None => (
            Vec::new(),
            batch.divide(&batch.whole(), tuning.block_values),
        ),
    };

    let mut blocks = columnar::encode(batch, &for_columns, is_increasing, &tuning, &mut shared);
    if let Some(floor) = floor {
        blocks.extend(scripts::encode(
            batch,
            &for_scripts,
            floor,
            &tuning,
            &mut shared,
        ));
        blocks.sort_by_key(|block| (block.segment.lists.start, block.segment.values.start));
    }
    let finish = |block: ListBlock| {
        let shape = batch.shape(&block.segment);
        let carried_key = if shape.carried > 0 {
            batch.keys[block.segment.values.start]
        } else {
            0
        };
        EncodedBlock {
            bytes: block.bytes,
            shape,
            carried_key,
            uses_model: block.uses_shared,
        }
    };
    shared.finish(blocks.into_iter().map(finish).collect())
}

/// Whether every list strictly increases. That is so if the keys fall, or stay level, only where a
/// list starts. Counting all falls in one pass is quicker than going list by list.
fn is_increasing(batch: ListBatch) -> bool {
    let keys = batch.keys;
    let falls = Cpu::detect().run(
        #[inline(always)]
        || {
            keys.iter()
                .zip(keys.iter().skip(1))
                .filter(|(last, key)| key <= last)
                .count()
        },
    );
    let starts = batch
        .starts
        .chunk_by(|a, b| a == b)
        .map(|equal| equal[0] as usize);
    let is_fall = |&at: &usize| (1..keys.len()).contains(&at) && keys[at] <= keys[at - 1];
    falls == starts.filter(is_fall).count()
}
