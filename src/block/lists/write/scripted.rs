//! Deciding whether lists are a graph, and writing them as scripts.

use std::ops::Range;

use super::Written;
use crate::bits::{Cpu, width};
use crate::block::cost::{Bits, Entropy, sample_windows};
use crate::block::fields::{put_key, put_track};
use crate::block::lists::matcher::Matcher;
use crate::block::lists::script::{KIND_BITS, starts_list};
use crate::block::lists::stretch::Stretch;
use crate::block::model::Shelf;
use crate::block::settings::Tuning;
use crate::block::token::{Ranges, TAGGED_LIMIT, magnitude};
use crate::block::{Layout, ListBatch, stream};

/// Longer lists go in columns, because any read of a script builds its whole list.
const LONGEST_SCRIPTED: usize = 4096;
const FEWEST_LISTS: usize = 32;
/// The sample is windows of this many lists, up to a number of values.
const PROBED_WINDOW: usize = 192;
const PROBED_LISTS: usize = 8 * PROBED_WINDOW;
const PROBED_WINDOW_VALUES: usize = 4096;
/// Scripts must save this many times the least gain: they are slower to write and to seek in.
const GAIN_FACTOR: f64 = 2.0;
/// They must save as much again for every so many values in the list that a typical value is in,
/// since a seek builds all of that list.
const TOLERATED_LEN: f64 = 100.0;
/// Even the smallest preset does not trust a sample with less.
const LEAST_GAIN_EVER: f64 = 0.003;

fn longest_scripted(tuning: &Tuning) -> usize {
    LONGEST_SCRIPTED.min(tuning.block_values)
}

/// A key below all of an increasing `batch`, if a sample says that scripts suit it.
pub(super) fn floor_if_worthwhile(batch: ListBatch, tuning: &Tuning) -> Option<u64> {
    let lists = 0..batch.starts.len();
    let lengths = lists.clone().map(|list| batch.list(list).len());
    let short = lengths.filter(|&len| len <= longest_scripted(tuning));
    let (short_values, squares) = short.fold((0, 0u64), |(values, squares), len| {
        (values + len, squares + (len * len) as u64)
    });
    if lists.len() < FEWEST_LISTS || short_values == 0 {
        return None;
    }
    let ids = (
        batch.first_id,
        batch.first_id.saturating_add(lists.len() as u64),
    );
    let widen = |(least, greatest): (u64, u64), &key: &u64| (least.min(key), greatest.max(key));
    let (least, greatest) = Cpu::detect().run(
        #[inline(always)]
        || batch.keys.iter().fold((u64::MAX, 0), widen),
    );
    if greatest.max(ids.1) - least.min(ids.0) >= TAGGED_LIMIT as u64 {
        return None;
    }

    let floor = least.wrapping_sub(1);
    let mut matcher = Matcher::new(batch, floor, tuning);
    let [mut scripts, mut lengths, mut heads, mut gaps] = <[Vec<u64>; 4]>::default();
    for window in sample_windows(lists.len(), PROBED_WINDOW, PROBED_LISTS) {
        let limit = batch.start_of(window.start) + PROBED_WINDOW_VALUES;
        let end = window
            .clone()
            .find(|&list| batch.start_of(list + 1) > limit)
            .unwrap_or(window.end);
        matcher.write(window.start..end, &mut scripts);
        for list in (window.start..end).map(|list| batch.list(list)) {
            lengths.push(list.len() as u64);
            heads.extend(list.first().map(|head| head - least));
            gaps.extend(list.windows(2).map(|pair| pair[1] - pair[0] - 1));
        }
    }
    let head_steps: Vec<u64> = heads
        .windows(2)
        .map(|pair| pair[1].wrapping_sub(pair[0]))
        .collect();
    let as_columns =
        rough_bits(&lengths) + rough_bits(&heads).min(rough_bits(&head_steps)) + rough_bits(&gaps);
    let saved = (as_columns - rough_bits(&scripts)) * short_values as f64 / batch.keys.len() as f64;
    let typical_len = squares as f64 / short_values as f64;
    let least_gain =
        tuning.least_gain.max(LEAST_GAIN_EVER) * GAIN_FACTOR * (1.0 + typical_len / TOLERATED_LEN);
    (saved > least_gain * as_columns).then_some(floor)
}

/// The size of `tokens` in coarse ranges, with the token before as the context.
fn rough_bits(tokens: &[u64]) -> Bits {
    /// What a symbol costs in the model, and in the optimism of a code fitted to a sample.
    const SYMBOL_BITS: Bits = 2.0;
    const CONTEXTS: usize = 4 << KIND_BITS;
    let ranges = Ranges {
        kind_bits: KIND_BITS,
        precision: 0,
    };
    let mut counts = vec![0u32; CONTEXTS * ranges.count()];
    let (mut context, mut bits) = (0, 0.0);
    for &token in tokens {
        let (index, (kind, number)) = (ranges.index_of(token), ranges.split(token));
        let count = &mut counts[context * ranges.count() + index as usize];
        bits +=
            f64::from(ranges.symbol(index).raw_bits) + if *count == 0 { SYMBOL_BITS } else { 0.0 };
        *count += 1;
        context = (width(magnitude(number)).div_ceil(4).min(3) << KIND_BITS | kind) as usize;
    }
    let used =
        |context: &[u32]| Entropy::of(context.iter().copied().filter(|&count| count > 0)).bits();
    bits + counts.chunks(ranges.count()).map(used).sum::<Bits>()
}

/// The stretches that become scripts, and those that long lists keep in columns.
pub(super) fn divide(batch: ListBatch, tuning: &Tuning) -> (Vec<Stretch>, Vec<Stretch>) {
    let carried = Stretch {
        values: batch.carried(&batch.whole()),
        lists: 0..0,
    };
    let (mut for_scripts, mut for_columns) =
        (Vec::new(), batch.divide(&carried, tuning.block_values));
    let is_short = |list: usize| batch.list(list).len() <= longest_scripted(tuning);
    let mut first = 0;
    while first < batch.starts.len() {
        let end = (first..batch.starts.len())
            .find(|&list| is_short(list) != is_short(first))
            .unwrap_or(batch.starts.len());
        let alike = Stretch {
            values: batch.start_of(first)..batch.start_of(end),
            lists: first..end,
        };
        let stretches = batch.divide(&alike, tuning.block_values);
        if is_short(first) {
            for_scripts.extend(stretches);
        } else {
            for_columns.extend(stretches);
        }
        first = end;
    }
    (for_scripts, for_columns)
}

/// Encodes each of `stretches`, which hold whole lists, as one block.
pub(super) fn encode(
    batch: ListBatch,
    stretches: &[Stretch],
    floor: u64,
    tuning: &Tuning,
    shelf: &mut Shelf,
) -> Vec<Written> {
    let mut matcher = Matcher::new(batch, floor, tuning);
    let mut tokens = Vec::new();
    let write_scripts = |stretch: &Stretch| {
        let start = tokens.len();
        matcher.write(stretch.lists.clone(), &mut tokens);
        start..tokens.len()
    };
    let ranges: Vec<Range<usize>> = stretches.iter().map(write_scripts).collect();
    let lookups = tuning.for_lookups();
    let parts = stream::encode(&tokens, KIND_BITS, &ranges, &lookups, shelf);

    let write = |(part, stretch): (stream::Part, &Stretch)| {
        let mut bits = Layout::Scripts.header();
        put_key(
            &mut bits,
            batch.first_id.wrapping_add(stretch.lists.start as u64),
        );
        put_key(&mut bits, floor);
        bits.put_number(part.items.len() as u64);
        bits.append(&part.bits);
        let runs = tokens[part.items].chunks(lookups.run_len);
        let starts: Vec<u64> = runs
            .map(|run| run.iter().filter(|&&token| starts_list(token)).count() as u64)
            .collect();
        put_track(&mut bits, &starts[..starts.len() - 1]);
        Written {
            stretch: stretch.clone(),
            bits,
            uses_shelf: part.uses_shelf,
        }
    };
    parts.into_iter().zip(stretches).map(write).collect()
}
