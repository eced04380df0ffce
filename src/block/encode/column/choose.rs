//! Choosing a column's transforms from samples.

use std::ops::Range;

use super::divisor::{Divisor, common_divisor};
use crate::block::encode::cost::{Cost, choice_bits, sample_windows};
use crate::block::encode::estimate::Estimate;
use crate::block::encode::tuning::Tuning;
use crate::block::format::column::{Content, Flags};
use crate::block::format::ranges::Ranges;

/// Samples are windows of this many neighbours, so that they show differences and runs.
const WINDOW: usize = 32;
/// How many items are sampled to choose the flags of all segments, and to choose a center.
const FLAGS_SAMPLE: usize = 2048;
const CENTER_SAMPLE: usize = 1024;
const LEAST_SEGMENT_SAMPLE: usize = 256;
/// How many items are sampled to estimate the size of a column.
const ESTIMATE_SAMPLE: usize = 4096;
/// A segment whose flags differ from the majority's cannot share their model. So it takes other
/// flags only if they save this share of its size.
const MINORITY_GAIN: f64 = 0.12;
/// The shares that delta and runs must save, on top of [`Tuning::min_gain`]. The estimates ignore
/// contexts, which gain about this much more on data that has neither transform.
const DELTA_MARGIN: f64 = 0.02;
const RUNS_MARGIN: f64 = 0.05;
/// The median is the center only if it saves this share against the least step, because contexts
/// work best where all numbers have one sign.
const CENTER_GAIN: f64 = 0.02;

const RANGES: Ranges = Ranges {
    kind_bits: 0,
    precision: 2,
};

/// The keys or amounts of a column.
#[derive(Clone, Copy)]
pub(crate) struct ColumnInput<'a> {
    pub(crate) items: &'a [u64],
    pub(super) content: Content,
}

/// One choice of flags, and the size of a sample with it.
#[derive(Clone, Copy)]
struct PricedFlags {
    flags: Flags,
    bits: Cost,
}

impl ColumnInput<'_> {
    /// The key that differences at `position` start from.
    pub(crate) fn key_before(&self, position: usize) -> u64 {
        match (self.content, position, self.items) {
            (Content::Amounts, ..) | (_, _, []) => 0,
            // Nothing precedes the first key. Invent a key that makes the first difference equal
            // the second, so that the first is no outlier.
            (_, 0, &[first, second, ..]) => first.wrapping_sub(second.wrapping_sub(first)),
            _ => self.items[position.saturating_sub(1)],
        }
    }

    /// Appends the step of each item in `range`, less `center`.
    #[inline(always)]
    pub(super) fn append(&self, range: Range<usize>, delta: bool, center: u64, out: &mut Vec<u64>) {
        let numbers = &self.items[range.clone()];
        if !delta || self.content == Content::Amounts {
            out.extend(numbers.iter().map(|number| number.wrapping_sub(center)));
        } else if let Some((first, rest)) = numbers.split_first() {
            out.push(
                first
                    .wrapping_sub(self.key_before(range.start))
                    .wrapping_sub(center),
            );
            out.extend(
                rest.iter()
                    .zip(numbers)
                    .map(|(key, before)| key.wrapping_sub(*before).wrapping_sub(center)),
            );
        }
    }

    fn sample(&self, segments: &[Range<usize>], delta: bool, wanted: usize) -> StepSample {
        let total: usize = segments.iter().map(Range::len).sum();
        let mut items = Vec::new();
        for segment in segments.iter().filter(|segment| !segment.is_empty()) {
            for window in sample_windows(
                segment.len(),
                WINDOW,
                (wanted * segment.len()).div_ceil(total),
            ) {
                self.append(
                    segment.start + window.start..segment.start + window.end,
                    delta,
                    0,
                    &mut items,
                );
            }
        }
        let mut sorted = items.clone();
        if delta {
            sorted.sort_unstable_by_key(|&difference| difference as i64);
        } else {
            sorted.sort_unstable();
        }
        StepSample { items, sorted }
    }

    /// Prices each choice of flags on a sample of about `wanted` items of `segment`.
    fn price_flags(
        &self,
        segment: &Range<usize>,
        wanted: usize,
        tuning: &Tuning,
    ) -> Vec<PricedFlags> {
        let deltas: &[bool] = if self.content == Content::Keys {
            &[false, true]
        } else {
            &[true]
        };
        let mut prices = Vec::new();
        for &delta in deltas {
            let sample = self.sample(std::slice::from_ref(segment), delta, wanted);
            let delta_margin = if delta {
                DELTA_MARGIN + tuning.min_gain
            } else {
                0.0
            };
            prices.push(PricedFlags {
                flags: Flags { delta, runs: false },
                bits: sample.best_center().1 * (1.0 + delta_margin),
            });
            prices.push(PricedFlags {
                flags: Flags { delta, runs: true },
                bits: sample.bits_with_runs()
                    * (1.0 + delta_margin + RUNS_MARGIN + tuning.min_gain),
            });
        }
        prices
    }

    /// The size of all items with the best flags, going by a sample.
    pub(super) fn estimate(&self, tuning: &Tuning) -> Cost {
        let len = self.items.len();
        let prices = self.price_flags(&(0..len), ESTIMATE_SAMPLE, tuning);
        let least = prices
            .iter()
            .map(|priced| priced.bits)
            .fold(f64::INFINITY, f64::min);
        least * (len as f64 / ESTIMATE_SAMPLE as f64).max(1.0)
    }

    /// Chooses the flags of each segment.
    pub(super) fn choose_flags(&self, segments: &[Range<usize>], tuning: &Tuning) -> Vec<Flags> {
        let wanted = LEAST_SEGMENT_SAMPLE.max(FLAGS_SAMPLE / segments.len().max(1));
        let price = |segment| self.price_flags(segment, wanted, tuning);
        let prices: Vec<_> = segments.iter().map(price).collect();
        let cheapest = |prices: &[PricedFlags]| {
            (0..prices.len())
                .min_by(|&a, &b| prices[a].bits.total_cmp(&prices[b].bits))
                .unwrap_or(0)
        };

        // Each segment votes for its cheapest flags, with its length as the weight.
        let mut votes = [0; 4];
        segments
            .iter()
            .zip(&prices)
            .for_each(|(segment, prices)| votes[cheapest(prices)] += segment.len());
        let majority = (0..votes.len())
            .rev()
            .max_by_key(|&option| votes[option])
            .unwrap_or(0);
        let choose = |prices: &Vec<PricedFlags>| {
            let (own, common) = (prices[cheapest(prices)], prices[majority]);
            if own.bits < common.bits * (1.0 - MINORITY_GAIN) {
                own.flags
            } else {
                common.flags
            }
        };
        prices.iter().map(choose).collect()
    }

    /// Chooses the center for `segments`. A model can be reused only with the center that it was
    /// made for, so the first of the `known` centers that is about as good as the best one wins.
    pub(super) fn choose_center(
        &self,
        segments: &[Range<usize>],
        flags: Flags,
        known: impl Iterator<Item = u64>,
    ) -> u64 {
        let sample = self.sample(segments, flags.delta, CENTER_SAMPLE);
        if flags.runs {
            return sample.mode();
        }
        let (best, best_bits) = sample.best_center();
        let mut tried = Vec::new();
        for center in known {
            if !tried.contains(&center)
                && estimate_around(center, &sample.sorted).bits() <= best_bits * (1.0 + CENTER_GAIN)
            {
                return center;
            }
            tried.push(center);
        }
        best
    }
}

/// Some steps of a column, in their own order and sorted.
struct StepSample {
    items: Vec<u64>,
    sorted: Vec<u64>,
}

impl StepSample {
    /// The most frequent step.
    fn mode(&self) -> u64 {
        self.sorted
            .chunk_by(|a, b| a == b)
            .rev()
            .max_by_key(|equal| equal.len())
            .map_or(0, |equal| equal[0])
    }

    /// Tries the least step and the median as the center. Returns the better one and the sample's size with it.
    fn best_center(&self) -> (u64, Cost) {
        let Some(&least) = self.sorted.first() else {
            return (0, 0.0);
        };
        let median = self.sorted[self.sorted.len() / 2];
        let [from_least, from_median] =
            [least, median].map(|center| estimate_around(center, &self.sorted));
        // Exact symbols cost the same around any center, so the centers are compared by their size
        // in ranges.
        if from_median.ranged_bits < from_least.ranged_bits * (1.0 - CENTER_GAIN) {
            (median, from_median.bits())
        } else {
            (least, from_least.bits())
        }
    }

    /// The size with the mode as the center and runs, or infinity if the mode is too rare.
    fn bits_with_runs(&self) -> Cost {
        let mode = self.mode();
        let others: Vec<u64> = self
            .sorted
            .iter()
            .copied()
            .filter(|&item| item != mode)
            .collect();
        let zeros = self.items.len() - others.len();
        if zeros * 8 < self.items.len() {
            return f64::INFINITY;
        }
        if others.is_empty() {
            // The whole sample is one token. It may have missed rare other steps, but runs code
            // those well too.
            return 1.0;
        }
        let runs = self
            .items
            .windows(2)
            .filter(|pair| pair[0] != mode && pair[1] == mode)
            .count()
            .max(1);
        let lengths = choice_bits(runs, zeros).max(runs as f64);
        estimate_around(mode, &others).bits() + choice_bits(runs, others.len()) + lengths
    }
}

/// The size of the `sorted` steps, with `center` and their common divisor taken out.
fn estimate_around(center: u64, sorted: &[u64]) -> Estimate {
    let mut numbers: Vec<u64> = sorted
        .iter()
        .map(|item| item.wrapping_sub(center))
        .collect();
    Divisor::new(common_divisor(0, &numbers).max(1)).divide(&mut numbers);
    Estimate::of(&numbers, RANGES)
}
