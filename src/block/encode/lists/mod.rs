//! Encoding a batch of lists, as columns, inline or as scripts.

mod columnar;
mod compose;
mod hubs;
mod inline;
mod matcher;
mod prices;
mod rice;
mod sample;
mod scripts;
mod segment;
mod steps;

use super::batch::{Earlier, EncodedBatch, EncodedBlock, ListBatch};
use super::cost::Cost;
use super::known::Role;
use super::models::{BatchModels, Mode};
use super::tuning::Tuning;
use crate::block::settings::Settings;
use segment::ListBlock;
use steps::Steps;

/// Encodes `batch` as blocks. The result depends on nothing but the arguments.
pub(crate) fn encode_lists(
    batch: ListBatch,
    settings: &Settings,
    earlier: Earlier,
) -> EncodedBatch {
    let items = |batch: ListBatch| batch.keys.len() + batch.starts.len();
    let tuning = Tuning::new(settings).for_batch(earlier.items, items(batch));
    let mut models = BatchModels::new(earlier, items(batch));
    let has_gaps = suits_gaps(batch, &tuning);
    let has_scripts = models.reusable(Role::Scripts).next().is_some();
    let may_rank_scripts = has_gaps && earlier.keys.is_empty() && models.may_rank(Role::Scripts);
    let floor_of = |batch| scripts::floor_if_worthwhile(batch, has_scripts, &tuning);
    let mut floor = has_gaps.then(|| floor_of(batch)).flatten();

    if !earlier.keys.is_empty() {
        let history = ListBatch {
            keys: earlier.keys,
            starts: earlier.starts,
            first_id: batch.first_id.wrapping_sub(earlier.starts.len() as u64),
        };
        // The history shows better than a short batch whether scripts pay. If they do, the batch
        // takes them too, since a trained model is kept only if the batch uses it.
        let possible = has_gaps.then(|| scripts::floor(batch, &tuning)).flatten();
        let of_history = possible.and_then(|_| floor_of(history));
        floor = of_history.and(possible).or(floor);
        models.train(items(history), items(batch), |models| {
            encode_blocks(history, has_gaps, of_history, &tuning, models);
        });
    }

    let finish = |block: ListBlock| {
        let shape = batch.shape(&block.segment);
        let carried_key = if shape.carried > 0 {
            batch.keys[block.segment.values.start]
        } else {
            0
        };
        EncodedBlock {
            written: block.written,
            shape,
            carried_key,
        }
    };
    let mut encode = |floor| {
        models.measured_by(
            |models| encode_blocks(batch, has_gaps, floor, &tuning, models),
            |block| 8.0 * block.written.bytes.len() as Cost,
        )
    };
    let (mut blocks, bits) = encode(floor);
    // An estimate from a short batch misses what a known model saves. Encoding it twice costs little.
    if may_rank_scripts
        && floor.is_none()
        && let Some(floor) = scripts::floor(batch, &tuning)
        && let (scripted, as_scripts) = encode(Some(floor))
        && bits - as_scripts > scripts::min_gain(batch, true, &tuning).max(0.0) * bits
    {
        blocks = scripted;
    }
    models.finish(blocks.into_iter().map(finish).collect())
}

/// Writes scripts if they are given a `floor`, and else columns.
fn encode_blocks(
    batch: ListBatch,
    has_gaps: bool,
    floor: Option<u64>,
    tuning: &Tuning,
    models: &mut BatchModels,
) -> Vec<ListBlock> {
    let most = tuning.block_values;
    let mut blocks = if let Some(floor) = floor {
        let (for_scripts, for_columns) = scripts::divide(batch, tuning);
        let mut blocks = columnar::encode(batch, &for_columns, has_gaps, tuning, models);
        blocks.extend(scripts::encode(batch, &for_scripts, floor, tuning, models));
        blocks
    } else if has_gaps {
        encode_gaps(batch, tuning, models)
    } else {
        columnar::encode(
            batch,
            &batch.divide(&batch.whole(), most, most),
            has_gaps,
            tuning,
            models,
        )
    };
    blocks.sort_by_key(|block| (block.segment.lists.start, block.segment.values.start));
    blocks
}

/// Writes long lists in Rice codes where those suit them, and the other lists inline or in columns.
fn encode_gaps(batch: ListBatch, tuning: &Tuning, models: &mut BatchModels) -> Vec<ListBlock> {
    // Short batches all take one layout, so that they can share its models.
    let floor = (models.mode == Mode::Long)
        .then(|| inline::floor_if_worthwhile(batch, tuning))
        .flatten();
    let (for_rice, between) = rice::divide(batch, tuning);
    let (mut blocks, mut rest) = columnar::encode_rice(batch, for_rice, tuning, models);
    let most = floor.map_or(tuning.block_values, |_| tuning.unsplit_block_values());
    rest.extend(
        between
            .iter()
            .flat_map(|part| batch.divide(part, most, most)),
    );
    rest.sort_by_key(|segment| (segment.lists.start, segment.values.start));
    blocks.extend(match floor {
        Some(floor) => inline::encode(batch, &rest, floor, tuning, models),
        None => columnar::encode(batch, &rest, true, tuning, models),
    });
    blocks
}

/// Whether heads and gaps suit `batch` better than lengths and values. That is always so if all its
/// lists increase, as the format requires. Sizes are estimated only for lists that are neither nearly
/// sorted nor clearly unordered.
pub(super) fn suits_gaps(batch: ListBatch, tuning: &Tuning) -> bool {
    /// If at most one value in this many fails to rise, a sample would hardly show any.
    const RARE: usize = 1024;
    /// Values in no order fall about as often as they rise, which is far from this ratio.
    const LEAST_RISES_A_FALL: usize = 4;
    /// Estimates that differ by less than this factor count as a tie.
    const SAMPLING_ERROR: f64 = 1.1;

    let steps = Steps::of(batch);
    if steps.levels + steps.falls <= batch.keys.len() / RARE {
        return true;
    }
    if steps.rises < LEAST_RISES_A_FALL * steps.falls {
        return false;
    }
    let [as_gaps, as_values] =
        [true, false].map(|has_gaps| columnar::estimate(batch, has_gaps, tuning));
    // Lists that mostly rise may go on to scripts, so there gaps win a tie.
    if steps.rises > steps.levels {
        as_gaps < as_values * SAMPLING_ERROR
    } else {
        as_gaps * SAMPLING_ERROR < as_values
    }
}
