//! Deciding whether scripts suit a batch of lists, and writing them.

use std::ops::Range;

use super::hubs::{self, EncodedHubs, longest_scripted};
use super::matcher::Matcher;
use super::sample::{self, FEWEST_LISTS, rough_bits};
use super::segment::{ListBlock, ListSegment, gaps_of};
use crate::bits::Cpu;
use crate::block::encode::batch::{BlockPart, ListBatch};
use crate::block::encode::known::Role;
use crate::block::encode::models::BatchModels;
use crate::block::encode::stream;
use crate::block::encode::tuning::Tuning;
use crate::block::format::block::BlockParts;
use crate::block::format::hubs::WithHubsParts;
use crate::block::format::ranges::TAGGED_LIMIT;
use crate::block::format::scripts::{ScriptKeys, ScriptedParts};
use crate::block::format::stream::StreamParts;

/// A window of the sample ends early at this many values.
const WINDOW_VALUES: usize = 4096;
/// Scripts must save this many times [`Tuning::min_gain`], since they are slower to write and to
/// seek in.
const GAIN_FACTOR: f64 = 2.0;
/// A seek builds a whole list, so longer lists must save more. The required gain is multiplied by
/// `1 + len / TOLERATED_LEN`, where `len` is the length of the list that an average value is in.
const TOLERATED_LEN: f64 = 100.0;
/// If an entry already has scripts, the gain that they need is lower by this many times [`Tuning::min_gain`].
/// Each further layout brings models of its own, and random reads would then miss in all their tables.
const HEAD_START: f64 = 6.0;
/// A lower bound on [`Tuning::min_gain`] here. A sample cannot show a smaller one reliably.
const MIN_GAIN_EVER: f64 = 0.003;

/// The floor of scripts for `batch`: one less than its least key, modulo 2^64. `None` if scripts
/// could hold none of its values.
pub(super) fn floor(batch: ListBatch, tuning: &Tuning) -> Option<u64> {
    scripted_lengths(batch, tuning).find(|&len| len > 0)?;
    let last_id = batch.first_id.saturating_add(batch.starts.len() as u64);
    let widen = |(least, greatest): (u64, u64), &key: &u64| (least.min(key), greatest.max(key));
    let (least, greatest) = Cpu::detect().run(
        #[inline(always)]
        || batch.keys.iter().fold((u64::MAX, 0), widen),
    );
    // A token holds a difference between two keys or ids, which must leave room for its kind.
    let fits = greatest.max(last_id) - least.min(batch.first_id) < TAGGED_LIMIT as u64;
    fits.then(|| least.wrapping_sub(1))
}

/// If a sample says that scripts suit `batch` better than heads and gaps, gives their [`floor`].
/// `is_usual` says that earlier batches of the entry have scripts.
pub(super) fn floor_if_worthwhile(
    batch: ListBatch,
    is_usual: bool,
    tuning: &Tuning,
) -> Option<u64> {
    if batch.starts.len() < FEWEST_LISTS {
        return None;
    }
    let floor = floor(batch, tuning)?;
    let least = floor.wrapping_add(1);
    let mut matcher = Matcher::new(batch, floor, tuning);
    let [mut scripts, mut lengths, mut heads, mut gaps] = <[Vec<u64>; 4]>::default();
    for window in sample::windows(batch) {
        let limit = batch.start_of(window.start) + WINDOW_VALUES;
        let end = window
            .clone()
            .find(|&list| batch.start_of(list + 1) > limit)
            .unwrap_or(window.end);
        matcher.write(window.start..end, &mut scripts);
        for list in (window.start..end).map(|list| batch.list(list)) {
            lengths.push(list.len() as u64);
            heads.extend(list.first().map(|head| head - least));
            gaps.extend(gaps_of(list).map(|gap| gap.wrapping_sub(1)));
        }
    }
    let head_steps: Vec<u64> = gaps_of(&heads).collect();
    let as_columns =
        rough_bits(&lengths) + rough_bits(&heads).min(rough_bits(&head_steps)) + rough_bits(&gaps);
    let scripted_share =
        scripted_lengths(batch, tuning).sum::<usize>() as f64 / batch.keys.len() as f64;
    let saved = (as_columns - rough_bits(&scripts)) * scripted_share;
    (saved > min_gain(batch, is_usual, tuning) * as_columns).then_some(floor)
}

/// The share by which scripts must be smaller than columns for `batch`, which must have a [`floor`].
pub(super) fn min_gain(batch: ListBatch, is_usual: bool, tuning: &Tuning) -> f64 {
    let (values, squares) = scripted_lengths(batch, tuning)
        .fold((0, 0u64), |(values, squares), len| {
            (values + len, squares + (len * len) as u64)
        });
    let typical_len = squares as f64 / values as f64;
    let head_start = if is_usual {
        HEAD_START * tuning.min_gain
    } else {
        0.0
    };
    tuning.min_gain.max(MIN_GAIN_EVER) * GAIN_FACTOR * (1.0 + typical_len / TOLERATED_LEN)
        - head_start
}

/// The lengths of the lists that are not hubs.
fn scripted_lengths(batch: ListBatch, tuning: &Tuning) -> impl Iterator<Item = usize> {
    let longest = longest_scripted(tuning);
    let lengths = (0..batch.starts.len()).map(move |list| batch.list(list).len());
    lengths.filter(move |&len| len <= longest)
}

/// Divides `batch` into the segments that become scripts, and those that go in columns because they
/// have only the batch's carried values, or only hubs.
pub(super) fn divide(batch: ListBatch, tuning: &Tuning) -> (Vec<ListSegment>, Vec<ListSegment>) {
    let carried = ListSegment {
        values: batch.carried(&batch.whole()),
        lists: 0..0,
    };
    let started = ListSegment {
        values: carried.values.end..batch.keys.len(),
        ..batch.whole()
    };
    [carried, started]
        .iter()
        .flat_map(|part| batch.divide(part, tuning.block_values, longest_scripted(tuning)))
        .partition(|segment| !hubs::fill(batch, segment, tuning))
}

/// Encodes each of `segments`, in which only hubs may be split, as one block.
pub(super) fn encode(
    batch: ListBatch,
    segments: &[ListSegment],
    floor: u64,
    tuning: &Tuning,
    models: &mut BatchModels,
) -> Vec<ListBlock> {
    let hubs = hubs::encode(batch, segments, tuning, models);
    let emptied = hubs::emptied(batch, tuning);
    let short_lists = (emptied.as_ref()).map_or(batch, |(keys, starts)| ListBatch {
        keys,
        starts,
        ..batch
    });
    let mut matcher = Matcher::new(short_lists, floor, tuning);
    let mut tokens = Vec::new();
    let write_scripts = |segment: &ListSegment| {
        let start = tokens.len();
        matcher.write(segment.lists.clone(), &mut tokens);
        start..tokens.len()
    };
    let ranges: Vec<Range<usize>> = segments.iter().map(write_scripts).collect();
    let for_scripts = tuning.for_scripts();
    let parts = stream::encode_or_rank(&tokens, Role::Scripts, &ranges, &for_scripts, models);

    let write = |part: BlockPart<StreamParts>, segment: &ListSegment, hubs: Option<EncodedHubs>| {
        let script_keys = ScriptKeys {
            id: batch.first_id.wrapping_add(segment.lists.start as u64),
            floor,
        };
        let scripts = &ScriptedParts::new(script_keys, &tokens[part.items], part.parts);
        let parts = match &hubs {
            None => BlockParts::Scripted(scripts),
            Some(hubs) => BlockParts::WithHubs(WithHubsParts {
                shape: batch.shape(segment),
                rows: &hubs.rows,
                before_carried: hubs.before_carried,
                gaps: &hubs.gaps,
                scripts,
            }),
        };
        ListBlock {
            segment: segment.clone(),
            written: parts.write(),
        }
    };
    (parts.into_iter().zip(segments).zip(hubs))
        .map(|((part, segment), hubs)| write(part, segment, hubs))
        .collect()
}
