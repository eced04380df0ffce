//! Choosing how a token's code depends on the tokens before it.
//!
//! A rule is a small state machine over the symbols. The model stores its transitions, so rules
//! can be added or changed here without a change of format.

use std::ops::Range;

use super::alphabet::Symbolized;
use crate::bits::width;
use crate::block::encode::cost::{CODE_HEADER_BITS, Cost, Entropy, sample_windows};
use crate::block::encode::tuning::Tuning;
use crate::block::format::ranges::{Symbol, magnitude};

/// The most states of any rule.
const STATES: usize = 32;
/// A larger alphabet gets no contexts, since its table and its model would be too large.
const MOST_SYMBOLS: usize = 1024;
/// Rules are tried on one token in this many, but on `FEWEST_SAMPLED` to `MOST_SAMPLED` tokens.
const SAMPLED_ONE_IN: usize = 32;
const FEWEST_SAMPLED: usize = 4096;
const MOST_SAMPLED: usize = 16_384;
/// What a symbol adds to the model in each context that has it, less what it saves there by having
/// a codeword fitted to its own count.
const SYMBOL_BITS: Cost = 6.0;
/// Replaces `SYMBOL_BITS` for a rule that uses over half of [`STATES`]. A symbol then takes more bits to
/// name the next context, and its counts are spread so thinly that a fitted codeword saves next to nothing.
const SYMBOL_BITS_IN_MANY: Cost = 10.0;

/// The state that follows each state and symbol. Miniblocks start in state 0.
#[derive(Clone, Debug)]
pub(super) struct ContextRule {
    /// For each transition, the next state times `row_len`. Adding the next id gives the next transition.
    next: Vec<u16>,
    row_len: usize,
}

impl ContextRule {
    /// The rule that saves most on a sample, and how many bits it saves; `None` if none saves
    /// enough.
    pub(super) fn choose(symbolized: &Symbolized, tuning: &Tuning) -> Option<(Self, Cost)> {
        let symbols = symbolized.counts.len();
        if tuning.contexts < 4
            || symbols > MOST_SYMBOLS
            || symbolized.ids.len() < 8 * symbols.max(STATES)
        {
            return None;
        }
        let sample = MiniblockSample::new(symbolized, tuning.miniblock_len);
        let without = sample.bits(&Self::by_last(symbolized, |_| 0, 0));
        let rules_with = |states: usize| {
            [
                Self::by_last(symbolized, |id| id, states),
                Self::by_last(symbolized, |id| size_class_of(symbolized, id, 1), states),
                Self::by_last(symbolized, |id| size_class_of(symbolized, id, 3), states),
                Self::by_average(symbolized, states),
            ]
        };
        // In a short stream, the last of many contexts may cost more in the model than they save.
        let fewer = (tuning.contexts > STATES / 2).then_some(STATES / 2);
        let (bits, rule) = (fewer.into_iter().chain([tuning.contexts]))
            .flat_map(|contexts| rules_with(contexts - 1))
            .map(|rule| (sample.bits(&rule), rule))
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        let saved = without - bits;
        (saved > tuning.min_gain / 2.0 * symbolized.bits).then_some((rule, saved))
    }

    /// A rule whose state is the `feature` of the last symbol. The `kept` most frequent features
    /// each get a state, and the others share state 0.
    fn by_last(symbolized: &Symbolized, feature: impl Fn(usize) -> usize, kept: usize) -> Self {
        let features: Vec<usize> = (0..symbolized.counts.len()).map(feature).collect();
        let mut counts = vec![0; features.iter().max().map_or(0, |most| most + 1)];
        features
            .iter()
            .zip(&symbolized.counts)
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
            symbolized,
            features.iter().map(|&feature| states[feature]).collect(),
            |_, class| class,
        )
    }

    /// A rule whose state is a moving average of the logarithms of the tokens' magnitudes. It rises
    /// quickly and falls slowly, since one small gap says less of a list's density than one large
    /// gap. If the stream has tokens of another kind, the upper half of the states means that the
    /// last token was of another kind.
    fn by_average(symbolized: &Symbolized, states: usize) -> Self {
        const RISE: f64 = 0.4;
        const FALL: f64 = 0.13;
        // A symbol's class is its logarithm, scaled to `0..=GRADES`, or else `OTHER_KIND`.
        const OTHER_KIND: usize = 255;
        const GRADES: f64 = 254.0;
        let ranges = symbolized.alphabet.ranges;
        let logarithm = |symbol: &Symbol| match ranges.split(middle(symbol)) {
            (0, number) => Some((magnitude(number) as f64 + 1.0).log2()),
            _ => None,
        };
        let mut weighted: Vec<(f64, u32)> = symbolized
            .alphabet
            .symbols
            .iter()
            .zip(&symbolized.counts)
            .filter_map(|(symbol, &count)| Some((logarithm(symbol)?, count)))
            .collect();
        weighted.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (low, high) = (percentile(&weighted, 0.01), percentile(&weighted, 0.99));
        let grade = |logarithm: f64| {
            (((logarithm - low) / (high - low).max(1.0)).clamp(0.0, 1.0) * GRADES).round() as u8
        };
        let classes = symbolized
            .alphabet
            .symbols
            .iter()
            .map(|symbol| logarithm(symbol).map_or(OTHER_KIND as u8, grade));

        let levels = if ranges.kind_bits == 0 {
            states
        } else {
            states / 2
        };
        Self::new(symbolized, classes.collect(), |state, class| {
            let level = state.checked_sub(1).map(|state| state % levels);
            if class == OTHER_KIND {
                // With the most levels, the last of these states wraps round to the starting one.
                return (1 + levels + level.unwrap_or(0)) % STATES;
            }
            let target = class as f64 / GRADES * (levels - 1) as f64;
            let from = level.map_or(target, |level| level as f64);
            // Adding a half and truncating rounds without a call to the maths library.
            1 + (from + (target - from) * if target > from { RISE } else { FALL } + 0.5) as usize
        })
    }

    /// Tabulates `next`, which gives the state that follows a state and a symbol's class. `classes`
    /// has the class of each id.
    fn new(
        symbolized: &Symbolized,
        classes: Vec<u8>,
        next: impl Fn(usize, usize) -> usize,
    ) -> Self {
        let row_len = symbolized.alphabet.row_len();
        let mut table = Vec::new();
        // Add a row for each state, until no row leads to a state that has none.
        let mut states = 1;
        while table.len() < states * row_len {
            let state = table.len() / row_len;
            for alike in classes.chunk_by(|a, b| a == b) {
                let next = next(state, alike[0].into());
                states = states.max(next + 1);
                table.extend(std::iter::repeat_n((next * row_len) as u16, alike.len()));
            }
            table.resize((state + 1) * row_len, 0);
        }
        Self {
            next: table,
            row_len,
        }
    }

    /// The rule whose table is `next`: for each transition, the next state times `row_len`.
    pub(super) fn of_table(next: Vec<u16>, row_len: usize) -> Self {
        Self { next, row_len }
    }

    pub(super) fn next(&self, state: usize, id: u32) -> usize {
        usize::from(self.next[state * self.row_len + id as usize]) / self.row_len
    }

    /// Turns the `ids` of `segments` into transitions, and returns how often each transition
    /// occurs. `ids` may also hold the transitions of another rule.
    pub(super) fn label_segments(
        &self,
        ids: &mut [u32],
        segments: &[Range<usize>],
        miniblock_len: usize,
    ) -> Vec<u32> {
        let mut counts = vec![0; self.next.len()];
        for segment in segments {
            self.label(&mut ids[segment.clone()], miniblock_len, &mut counts);
        }
        counts
    }

    /// Turns `ids` into transitions, starting each miniblock in state 0, and counts the transitions in
    /// `counts`.
    fn label(&self, ids: &mut [u32], miniblock_len: usize, counts: &mut [u32]) {
        // Each state depends on the one before, so several miniblocks are done side by side to overlap
        // their loads.
        let mut groups = ids.chunks_exact_mut(4 * miniblock_len);
        for group in &mut groups {
            let (front, back) = group.split_at_mut(2 * miniblock_len);
            let ((a, b), (c, d)) = (
                front.split_at_mut(miniblock_len),
                back.split_at_mut(miniblock_len),
            );
            self.label_miniblocks([a, b, c, d], counts);
        }
        for miniblock in groups.into_remainder().chunks_mut(miniblock_len) {
            self.label_miniblocks([miniblock], counts);
        }
    }

    /// [`Self::label`] for `miniblocks` of equal length, side by side.
    #[inline(always)]
    fn label_miniblocks<const N: usize>(&self, miniblocks: [&mut [u32]; N], counts: &mut [u32]) {
        let (next, id_mask, len) = (&self.next[..], self.row_len as u32 - 1, miniblocks[0].len());
        let (miniblocks, counts) = (
            miniblocks.map(|ids| &mut ids[..len]),
            &mut counts[..next.len()],
        );
        let mut rows = [0; N];
        #[expect(
            clippy::needless_range_loop,
            reason = "`at` goes along each miniblock, not over the miniblocks"
        )]
        for at in 0..len {
            let transitions: [u32; N] =
                std::array::from_fn(|lane| rows[lane] + (miniblocks[lane][at] & id_mask));
            rows = transitions.map(|transition| next[transition as usize].into());
            for lane in 0..N {
                miniblocks[lane][at] = transitions[lane];
                counts[transitions[lane] as usize] += 1;
            }
        }
    }
}

/// A sample of a stream's miniblocks, on which rules are tried.
struct MiniblockSample {
    ids: Vec<u32>,
    miniblock_len: usize,
    /// How many times larger the stream is than the sample.
    growth: f64,
    /// The group of each id. A sample cannot tell how often a rare symbol follows each state, so
    /// rare symbols of one size class are counted together.
    groups: Vec<usize>,
    group_sizes: Vec<u32>,
}

impl MiniblockSample {
    /// A symbol with this share of the stream is a group of its own.
    const FREQUENT: f64 = 1.0 / 64.0;

    fn new(symbolized: &Symbolized, miniblock_len: usize) -> Self {
        let len = symbolized.ids.len();
        let miniblocks = sample_windows(
            len,
            miniblock_len,
            (len / SAMPLED_ONE_IN).clamp(FEWEST_SAMPLED, MOST_SAMPLED),
        );
        let ids = miniblocks
            .map(|miniblock| &symbolized.ids[miniblock])
            .collect::<Vec<_>>()
            .concat();
        let (mut size_classes, mut group_sizes) = (Vec::new(), Vec::new());
        let group = |(id, &count): (usize, &u32)| {
            let size_class = (f64::from(count) < Self::FREQUENT * len as f64)
                .then(|| size_class_of(symbolized, id, 1));
            let group = size_classes
                .iter()
                .rposition(|&other| size_class.is_some() && other == size_class)
                .unwrap_or_else(|| {
                    size_classes.push(size_class);
                    group_sizes.push(0);
                    size_classes.len() - 1
                });
            group_sizes[group] += 1;
            group
        };
        let groups = symbolized.counts.iter().enumerate().map(group).collect();
        Self {
            growth: len as f64 / ids.len() as f64,
            ids,
            miniblock_len,
            groups,
            group_sizes,
        }
    }

    /// Estimates the size of the whole stream with `rule`: its model, and the bits that tell the
    /// groups apart. The bits within a group are left out, being the same for every rule.
    fn bits(&self, rule: &ContextRule) -> Cost {
        /// A code that is fitted to a sample looks better than it is, by about this much for each
        /// group seen: the Miller-Madow correction.
        const OPTIMISM_BITS: Cost = std::f64::consts::LOG2_E / 2.0;
        let mut counts = vec![0u32; rule.next.len()];
        rule.label(&mut self.ids.clone(), self.miniblock_len, &mut counts);

        let symbol_bits = match rule.next.len() / rule.row_len > STATES / 2 {
            true => SYMBOL_BITS_IN_MANY,
            false => SYMBOL_BITS,
        };
        let mut bits = 0.0;
        for context in counts
            .chunks(rule.row_len)
            .filter(|context| context.iter().any(|&count| count > 0))
        {
            let mut by_group = vec![0; self.group_sizes.len()];
            context
                .iter()
                .zip(&self.groups)
                .for_each(|(count, &group)| by_group[group] += count);
            let entropy = Entropy::of(by_group.iter().copied());
            // A codeword takes at least one bit, but a group of several symbols may take less than
            // one to name.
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
                bits += OPTIMISM_BITS * (self.growth - 1.0) + symbols * symbol_bits;
            }
        }
        bits
    }
}

/// The token in the middle of a symbol's range.
fn middle(symbol: &Symbol) -> u64 {
    symbol.start.wrapping_add(1 << symbol.extra_bits >> 1)
}

/// A number that joins a symbol's kind, its sign, and its magnitude's width in steps of `step`
/// bits.
fn size_class_of(symbolized: &Symbolized, id: usize, step: u32) -> usize {
    let (kind, number) = symbolized
        .alphabet
        .ranges
        .split(middle(&symbolized.alphabet.symbols[id]));
    (width(magnitude(number)).div_ceil(step) << 4 | kind << 1 | u32::from(number < 0)) as usize
}

/// The value below which `share` of the occurrences lie, given sorted values with their counts.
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
