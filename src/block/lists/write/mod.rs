//! Encoding a batch of lists.

mod columnar;
mod scripted;

use super::stretch::Stretch;
use crate::bits::{BitWriter, Cpu};
use crate::block::model::Shelf;
use crate::block::{EncodedBatch, EncodedBlock, ListBatch, Settings};

/// A block that is written, and the lists that it holds.
struct Written {
    stretch: Stretch,
    bits: BitWriter,
    uses_shelf: bool,
}

/// Encodes `batch` as blocks. The result depends on nothing but the arguments.
pub(crate) fn encode_lists(batch: ListBatch, settings: &Settings) -> EncodedBatch {
    let tuning = settings.tuning();
    let mut shelf = Shelf::default();
    let is_increasing = is_increasing(batch);
    let floor = if is_increasing {
        scripted::floor_if_worthwhile(batch, &tuning)
    } else {
        None
    };
    let (for_scripts, for_columns) = match floor {
        Some(_) => scripted::divide(batch, &tuning),
        None => (
            Vec::new(),
            batch.divide(&batch.whole(), tuning.block_values),
        ),
    };

    let mut blocks = columnar::encode(batch, &for_columns, is_increasing, &tuning, &mut shelf);
    if let Some(floor) = floor {
        blocks.extend(scripted::encode(
            batch,
            &for_scripts,
            floor,
            &tuning,
            &mut shelf,
        ));
        blocks.sort_by_key(|block| (block.stretch.lists.start, block.stretch.values.start));
    }
    let finish = |block: Written| {
        let shape = batch.shape(&block.stretch);
        let carried_key = if shape.carried > 0 {
            batch.keys[block.stretch.values.start]
        } else {
            0
        };
        EncodedBlock {
            bytes: block.bits.finish(),
            shape,
            carried_key,
            uses_model: block.uses_shelf,
        }
    };
    EncodedBatch::new(blocks.into_iter().map(finish).collect(), shelf)
}

/// Whether every list increases: whether each key that does not exceed the last starts a list.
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
