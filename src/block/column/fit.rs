//! Choosing a column's transforms from samples.

use std::ops::Range;

use super::Content;
use super::transform::{Divisor, Form, common_divisor};
use crate::block::cost::{Bits, choice_bits, sample_windows};
use crate::block::estimate::Estimate;
use crate::block::settings::Tuning;
use crate::block::token::Ranges;

/// Neighbours are sampled together, to see differences and repeats.
const WINDOW: usize = 32;
/// How many values are sampled to pick the forms of all stretches, and to pick a center.
const FORM_SAMPLE: usize = 2048;
const CENTER_SAMPLE: usize = 1024;
const LEAST_STRETCH_SAMPLE: usize = 256;
/// A stretch leaves the form of the majority, and so its shared model, only to save this share.
const DISSENT_GAIN: f64 = 0.12;
/// What the slower forms must save beyond the preset's least gain. A sample sees no contexts,
/// which win back about this much.
const DELTA_MARGIN: f64 = 0.02;
const REPEATS_MARGIN: f64 = 0.05;
/// Contexts work best where numbers have one sign, so another center must save this share.
const CENTER_GAIN: f64 = 0.02;

const RANGES: Ranges = Ranges {
    kind_bits: 0,
    precision: 2,
};

/// The numbers given to a column.
#[derive(Clone, Copy)]
pub(super) struct Input<'a> {
    pub(super) numbers: &'a [u64],
    pub(super) content: Content,
}

impl Input<'_> {
    /// The key that differences at `position` start from.
    pub(super) fn key_before(&self, position: usize) -> u64 {
        match (self.content, position, self.numbers) {
            (Content::Amounts, ..) | (_, _, []) => 0,
            // The first difference copies the second, so that it is no outlier.
            (_, 0, &[first, second, ..]) => first.wrapping_sub(second.wrapping_sub(first)),
            _ => self.numbers[position.saturating_sub(1)],
        }
    }

    /// Appends the keys or the differences of `range`, less `center`.
    #[inline(always)]
    pub(super) fn append(&self, range: Range<usize>, delta: bool, center: u64, out: &mut Vec<u64>) {
        let numbers = &self.numbers[range.clone()];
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

    fn sample(&self, stretches: &[Range<usize>], delta: bool, wanted: usize) -> Sample {
        let total: usize = stretches.iter().map(Range::len).sum();
        let mut items = Vec::new();
        for stretch in stretches.iter().filter(|stretch| !stretch.is_empty()) {
            for window in sample_windows(
                stretch.len(),
                WINDOW,
                (wanted * stretch.len()).div_ceil(total),
            ) {
                self.append(
                    stretch.start + window.start..stretch.start + window.end,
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
        Sample { items, sorted }
    }

    /// The form of each stretch.
    pub(super) fn choose_forms(&self, stretches: &[Range<usize>], tuning: &Tuning) -> Vec<Form> {
        let wanted = LEAST_STRETCH_SAMPLE.max(FORM_SAMPLE / stretches.len().max(1));
        let deltas: &[bool] = if self.content == Content::Keys {
            &[false, true]
        } else {
            &[true]
        };
        let price = |stretch: &Range<usize>| -> Vec<(Form, Bits)> {
            let mut prices = Vec::new();
            for &delta in deltas {
                let sample = self.sample(std::slice::from_ref(stretch), delta, wanted);
                let delta_margin = if delta {
                    DELTA_MARGIN + tuning.least_gain
                } else {
                    0.0
                };
                prices.push((
                    Form {
                        delta,
                        repeats: false,
                    },
                    sample.best_center().1 * (1.0 + delta_margin),
                ));
                prices.push((
                    Form {
                        delta,
                        repeats: true,
                    },
                    sample.bits_with_repeats()
                        * (1.0 + delta_margin + REPEATS_MARGIN + tuning.least_gain),
                ));
            }
            prices
        };
        let prices: Vec<_> = stretches.iter().map(price).collect();
        let cheapest = |prices: &[(Form, Bits)]| {
            (0..prices.len())
                .min_by(|&a, &b| prices[a].1.total_cmp(&prices[b].1))
                .unwrap_or(0)
        };

        let mut votes = [0; 4];
        stretches
            .iter()
            .zip(&prices)
            .for_each(|(stretch, prices)| votes[cheapest(prices)] += stretch.len());
        let majority = (0..2 * deltas.len())
            .rev()
            .max_by_key(|&form| votes[form])
            .unwrap_or(0);
        let choose = |prices: &Vec<(Form, Bits)>| {
            let (own, common) = (prices[cheapest(prices)], prices[majority]);
            if own.1 < common.1 * (1.0 - DISSENT_GAIN) {
                own.0
            } else {
                common.0
            }
        };
        prices.iter().map(choose).collect()
    }

    /// The center for `stretches` in `form`: one of their keys or differences.
    pub(super) fn choose_center(&self, stretches: &[Range<usize>], form: Form) -> u64 {
        let sample = self.sample(stretches, form.delta, CENTER_SAMPLE);
        if form.repeats {
            sample.mode()
        } else {
            sample.best_center().0
        }
    }
}

/// Keys or differences, as they came and in order.
struct Sample {
    items: Vec<u64>,
    sorted: Vec<u64>,
}

impl Sample {
    fn mode(&self) -> u64 {
        self.sorted
            .chunk_by(|a, b| a == b)
            .rev()
            .max_by_key(|equal| equal.len())
            .map_or(0, |equal| equal[0])
    }

    /// The least item or the median, and the sample's size around it.
    fn best_center(&self) -> (u64, Bits) {
        let Some(&least) = self.sorted.first() else {
            return (0, 0.0);
        };
        let median = self.sorted[self.sorted.len() / 2];
        let [from_least, from_median] =
            [least, median].map(|center| estimate_around(center, &self.sorted));
        // Exact symbols cost the same around any center, so only ranges can tell.
        if from_median.ranged_bits < from_least.ranged_bits * (1.0 - CENTER_GAIN) {
            (median, from_median.bits())
        } else {
            (least, from_least.bits())
        }
    }

    fn bits_with_repeats(&self) -> Bits {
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
            // One token. The sample may have missed rare others, and repeats suit those.
            return 1.0;
        }
        let repeats = self
            .items
            .windows(2)
            .filter(|pair| pair[0] != mode && pair[1] == mode)
            .count()
            .max(1);
        let lengths = choice_bits(repeats, zeros).max(repeats as f64);
        estimate_around(mode, &others).bits() + choice_bits(repeats, others.len()) + lengths
    }
}

/// The size of `sorted` as numbers around `center`.
fn estimate_around(center: u64, sorted: &[u64]) -> Estimate {
    let mut numbers: Vec<u64> = sorted
        .iter()
        .map(|item| item.wrapping_sub(center))
        .collect();
    Divisor::new(common_divisor(0, &numbers).max(1)).divide(&mut numbers);
    Estimate::of(&numbers, RANGES)
}
