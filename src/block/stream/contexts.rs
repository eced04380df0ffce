//! Choosing how a token's code depends on the tokens before it.
//!
//! A rule is a small state machine over the symbols. The model stores its transitions, so rules
//! can be added or changed here without a change of format.

use super::census::Census;
use crate::bits::width;
use crate::block::cost::{Bits, CODE_HEADER_BITS, Entropy, sample_windows};
use crate::block::settings::Tuning;
use crate::block::token::{Symbol, magnitude};

/// The most states of any rule.
const STATES: usize = 32;
/// Larger alphabets would need too large a table and model.
const MOST_SYMBOLS: usize = 1024;
/// The sample is a part of the stream, within limits.
const PROBED_PART: usize = 32;
const FEWEST_PROBED: usize = 4096;
const MOST_PROBED: usize = 16_384;
/// What one more symbol in one context adds to the model, less what its own count wins back.
const SYMBOL_BITS: Bits = 6.0;

/// The state that follows each state and symbol. Runs start in state 0.
#[derive(Clone, Debug)]
pub(super) struct Rule {
    /// By cell: the first cell of the next state.
    next: Vec<u16>,
    stride: usize,
}

impl Rule {
    /// The rule that saves most on a sample and how much, if one saves enough.
    pub(super) fn choose(census: &Census, tuning: &Tuning) -> Option<(Self, Bits)> {
        let symbols = census.counts.len();
        if tuning.contexts < 4
            || symbols > MOST_SYMBOLS
            || census.ids.len() < 8 * symbols.max(STATES)
        {
            return None;
        }
        let probe = Probe::new(census, tuning.run_len);
        let without = probe.bits(&Self::by_last(census, |_| 0, 0));
        let rules = [
            Self::by_last(census, |id| id, tuning.contexts - 1),
            Self::by_last(census, |id| scale_of(census, id, 1), tuning.contexts - 1),
            Self::by_last(census, |id| scale_of(census, id, 3), tuning.contexts - 1),
            Self::by_average(census, tuning.contexts - 1),
        ];
        let (bits, rule) = rules
            .into_iter()
            .map(|rule| (probe.bits(&rule), rule))
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        let saved = without - bits;
        (saved > tuning.least_gain / 2.0 * census.bits).then_some((rule, saved))
    }

    /// The state is the last symbol's `feature`, for the `kept` most frequent features.
    fn by_last(census: &Census, feature: impl Fn(usize) -> usize, kept: usize) -> Self {
        let features: Vec<usize> = (0..census.counts.len()).map(feature).collect();
        let mut counts = vec![0; features.iter().max().map_or(0, |most| most + 1)];
        features
            .iter()
            .zip(&census.counts)
            .for_each(|(&feature, count)| counts[feature] += count);
        let mut frequent: Vec<usize> = (0..counts.len())
            .filter(|&feature| counts[feature] > 0)
            .collect();
        frequent.sort_by_key(|&feature| std::cmp::Reverse(counts[feature]));
        let mut states = vec![0; counts.len()];
        frequent
            .iter()
            .take(kept)
            .zip(1..)
            .for_each(|(&feature, state)| states[feature] = state);
        Self::new(
            census,
            features.iter().map(|&feature| states[feature]).collect(),
            |_, class| class,
        )
    }

    /// The state is a moving average of the magnitudes' logarithms. It rises quickly and falls
    /// slowly, since one small gap says less of a list's density than one large gap. Where there
    /// are tokens of another kind, the upper half of the states says that the last was one.
    fn by_average(census: &Census, states: usize) -> Self {
        const RISE: f64 = 0.4;
        const FALL: f64 = 0.13;
        const OTHER_KIND: usize = 255;
        const GRADES: f64 = 254.0;
        let ranges = census.alphabet.ranges;
        let logarithm = |symbol: &Symbol| match ranges.split(middle(symbol)) {
            (0, number) => Some((magnitude(number) as f64 + 1.0).log2()),
            _ => None,
        };
        let mut weighted: Vec<(f64, u32)> = census
            .alphabet
            .symbols
            .iter()
            .zip(&census.counts)
            .filter_map(|(symbol, &count)| Some((logarithm(symbol)?, count)))
            .collect();
        weighted.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (low, high) = (percentile(&weighted, 0.01), percentile(&weighted, 0.99));
        let grade = |logarithm: f64| {
            (((logarithm - low) / (high - low).max(1.0)).clamp(0.0, 1.0) * GRADES).round() as u8
        };
        let classes = census
            .alphabet
            .symbols
            .iter()
            .map(|symbol| logarithm(symbol).map_or(OTHER_KIND as u8, grade));

        let levels = if ranges.kind_bits == 0 {
            states
        } else {
            states / 2
        };
        Self::new(census, classes.collect(), |state, class| {
            let level = state.checked_sub(1).map(|state| state % levels);
            if class == OTHER_KIND {
                return (1 + levels + level.unwrap_or(0)) % STATES;
            }
            let target = class as f64 / GRADES * (levels - 1) as f64;
            let from = level.map_or(target, |level| level as f64);
            // Adding a half and truncating rounds without a call to the maths library.
            1 + (from + (target - from) * if target > from { RISE } else { FALL } + 0.5) as usize
        })
    }

    /// `classes` has all that `next` asks of each symbol.
    fn new(census: &Census, classes: Vec<u8>, next: impl Fn(usize, usize) -> usize) -> Self {
        let stride = census.alphabet.stride();
        let mut table = Vec::new();
        // Rows are added until every state that was named has one.
        let mut states = 1;
        while table.len() < states * stride {
            let state = table.len() / stride;
            for alike in classes.chunk_by(|a, b| a == b) {
                let next = next(state, alike[0].into());
                states = states.max(next + 1);
                table.extend(std::iter::repeat_n((next * stride) as u16, alike.len()));
            }
            table.resize((state + 1) * stride, 0);
        }
        Self {
            next: table,
            stride,
        }
    }

    pub(super) fn next(&self, state: usize, id: u32) -> usize {
        usize::from(self.next[state * self.stride + id as usize]) / self.stride
    }

    /// A bound on the cells that [`Self::label`] gives.
    pub(super) fn cell_count(&self) -> usize {
        self.next.len()
    }

    /// Turns `ids` into cells, starting afresh with every run, and adds them to `counts`.
    pub(super) fn label(&self, ids: &mut [u32], run_len: usize, counts: &mut [u32]) {
        let next = &self.next[..];
        let counts = &mut counts[..next.len()];
        let mut step = |row: &mut u32, item: &mut u32| {
            *item += *row;
            *row = next[*item as usize].into();
            counts[*item as usize] += 1;
        };
        // Two runs at once, because each state waits for the one before.
        for pair in ids.chunks_mut(2 * run_len) {
            let (first, second) = pair.split_at_mut(run_len.min(pair.len()));
            let (first, rest_of_first) = first.split_at_mut(second.len());
            let mut rows = [0; 2];
            for (first, second) in first.iter_mut().zip(second) {
                step(&mut rows[0], first);
                step(&mut rows[1], second);
            }
            rest_of_first
                .iter_mut()
                .for_each(|item| step(&mut rows[0], item));
        }
    }
}

/// A sample of a stream's runs, on which rules are tried.
struct Probe {
    ids: Vec<u32>,
    run_len: usize,
    /// How many times larger the stream is.
    growth: f64,
    /// The group of each id. A sample cannot tell how often a rare symbol follows each state, so
    /// rare symbols of one scale are counted together.
    groups: Vec<usize>,
    group_sizes: Vec<u32>,
}

impl Probe {
    /// A symbol with this share of the stream is a group of its own.
    const FREQUENT: f64 = 1.0 / 64.0;

    fn new(census: &Census, run_len: usize) -> Self {
        let len = census.ids.len();
        let runs = sample_windows(
            len,
            run_len,
            (len / PROBED_PART).clamp(FEWEST_PROBED, MOST_PROBED),
        );
        let ids = runs
            .map(|run| &census.ids[run])
            .collect::<Vec<_>>()
            .concat();
        let (mut scales, mut group_sizes) = (Vec::new(), Vec::new());
        let group = |(id, &count): (usize, &u32)| {
            let scale =
                (f64::from(count) < Self::FREQUENT * len as f64).then(|| scale_of(census, id, 1));
            let group = scales
                .iter()
                .rposition(|&other| scale.is_some() && other == scale)
                .unwrap_or_else(|| {
                    scales.push(scale);
                    group_sizes.push(0);
                    scales.len() - 1
                });
            group_sizes[group] += 1;
            group
        };
        let groups = census.counts.iter().enumerate().map(group).collect();
        Self {
            growth: len as f64 / ids.len() as f64,
            ids,
            run_len,
            groups,
            group_sizes,
        }
    }

    /// The size of the whole stream's model, and of the part of its codewords that names groups.
    fn bits(&self, rule: &Rule) -> Bits {
        /// A code that is fitted to a sample looks better than it is, by about this much for each
        /// group seen: the Miller-Madow correction.
        const OPTIMISM_BITS: Bits = std::f64::consts::LOG2_E / 2.0;
        let mut counts = vec![0u32; rule.cell_count()];
        rule.label(&mut self.ids.clone(), self.run_len, &mut counts);

        let mut bits = 0.0;
        for context in counts
            .chunks(rule.stride)
            .filter(|context| context.iter().any(|&count| count > 0))
        {
            let mut by_group = vec![0; self.group_sizes.len()];
            context
                .iter()
                .zip(&self.groups)
                .for_each(|(count, &group)| by_group[group] += count);
            let entropy = Entropy::of(by_group.iter().copied());
            // A group of several symbols is not held to a whole bit each.
            let is_one_symbol = (0..by_group.len())
                .max_by_key(|&group| by_group[group])
                .is_some_and(|group| self.group_sizes[group] == 1);
            bits += self.growth
                * if is_one_symbol {
                    entropy.bits()
                } else {
                    entropy.ideal_bits()
                }
                + CODE_HEADER_BITS;
            for (&count, &size) in by_group
                .iter()
                .zip(&self.group_sizes)
                .filter(|(count, _)| **count > 0)
            {
                let symbols = f64::from(size).min(f64::from(count) * self.growth);
                bits += OPTIMISM_BITS * (self.growth - 1.0) + symbols * SYMBOL_BITS;
            }
        }
        bits
    }
}

fn middle(symbol: &Symbol) -> u64 {
    symbol.start.wrapping_add(1 << symbol.raw_bits >> 1)
}

/// A symbol's kind, its sign, and its magnitude's width in steps of `step` bits.
fn scale_of(census: &Census, id: usize, step: u32) -> usize {
    let (kind, number) = census
        .alphabet
        .ranges
        .split(middle(&census.alphabet.symbols[id]));
    (width(magnitude(number)).div_ceil(step) << 4 | kind << 1 | u32::from(number < 0)) as usize
}

fn percentile(sorted: &[(f64, u32)], share: f64) -> f64 {
    let mut left = share
        * sorted
            .iter()
            .map(|&(_, count)| f64::from(count))
            .sum::<f64>();
    let reached = sorted.iter().find(|&&(_, count)| {
        left -= f64::from(count);
        left <= 0.0
    });
    reached.map_or(0.0, |&(value, _)| value)
}
