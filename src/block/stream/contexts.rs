//! Choosing how a token's code depends on the tokens before it.
//!
//! A rule is a small state machine over the symbols. The model stores its transitions, so rules
//! can be added or changed here without a change of format.

use super::census::Census;
use crate::bits::width;
use crate::block::cost::{Bits, CODE_HEADER_BITS, Entropy, RANGE_MODEL_BITS, sample_windows};
use crate::block::settings::Tuning;
use crate::block::token::{Symbol, magnitude};

/// The most states of any rule.
const STATES: usize = 32;
/// Larger alphabets would need too large a table and model.
const MOST_SYMBOLS: usize = 1024;
const PROBED_TOKENS: usize = 16_384;
/// What a symbol's transition adds to the model.
const TRANSITION_BITS: Bits = 2.5;

/// The state that follows each state and symbol. Runs start in state 0.
#[derive(Clone, Debug)]
pub(super) struct Rule {
    /// All that the rule asks of each symbol.
    classes: Vec<u8>,
    next: Box<[[u8; STATES]; 256]>,
}

impl Rule {
    /// The rule that saves most on a sample, if one saves enough.
    pub(super) fn choose(census: &Census, tuning: &Tuning) -> Option<Self> {
        let symbols = census.counts.len();
        if symbols > MOST_SYMBOLS || census.ids.len() < 8 * symbols.max(STATES) {
            return None;
        }
        let sample: Vec<u32> = sample_windows(census.ids.len(), tuning.run_len, PROBED_TOKENS)
            .flat_map(|run| &census.ids[run])
            .copied()
            .collect();
        let estimate = |rule: &Self| rule.estimate(census, &sample, tuning.run_len);
        let without = estimate(&Self::by_last(census, |_| 0, 0));
        let rules = [
            Self::by_last(census, |id| id, tuning.contexts - 1),
            Self::by_last(census, |id| scale_of(census, id, 1), tuning.contexts - 1),
            Self::by_last(census, |id| scale_of(census, id, 3), tuning.contexts - 1),
            Self::by_average(census, tuning.contexts - 1),
        ];
        let (bits, rule) = rules
            .into_iter()
            .map(|rule| (estimate(&rule), rule))
            .min_by(|a, b| a.0.total_cmp(&b.0))?;
        let raw_bits = census
            .alphabet
            .symbols
            .iter()
            .zip(&census.counts)
            .map(|(symbol, &count)| f64::from(symbol.raw_bits) * f64::from(count));
        (without - bits > tuning.least_gain / 2.0 * (without + raw_bits.sum::<f64>()))
            .then_some(rule)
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
        Self::new(classes.collect(), |state, class| {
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

    fn new(classes: Vec<u8>, next: impl Fn(usize, usize) -> usize) -> Self {
        let mut table = Box::new([[0; STATES]; 256]);
        let mut is_filled = [false; 256];
        for class in classes.iter().map(|&class| usize::from(class)) {
            if !std::mem::replace(&mut is_filled[class], true) {
                table[class] = std::array::from_fn(|state| next(state, class) as u8);
            }
        }
        Self {
            classes,
            next: table,
        }
    }

    #[inline(always)]
    pub(super) fn next(&self, state: usize, id: u32) -> usize {
        usize::from(self.next[usize::from(self.classes[id as usize])][state % STATES])
    }

    /// A bound on the cells that [`Self::label`] gives.
    pub(super) fn cell_count(&self) -> usize {
        STATES * self.classes.len()
    }

    /// Sets each of `cells` to `state * symbols + id`, starting afresh with every run.
    pub(super) fn label(&self, ids: &[u32], run_len: usize, cells: &mut [u32]) {
        let symbols = self.classes.len() as u32;
        let step = |state: &mut usize, id: u32| {
            let cell = *state as u32 * symbols + id;
            *state = self.next(*state, id);
            cell
        };
        // Two runs at once, because each state waits for the one before.
        for (ids, cells) in ids.chunks(2 * run_len).zip(cells.chunks_mut(2 * run_len)) {
            let middle = run_len.min(ids.len());
            let ((first_ids, second_ids), (first_cells, second_cells)) =
                (ids.split_at(middle), cells.split_at_mut(middle));
            let (mut first, mut second) = (
                first_cells.iter_mut().zip(first_ids),
                second_cells.iter_mut().zip(second_ids),
            );
            let mut states = [0; 2];
            for ((second_cell, &second_id), (first_cell, &first_id)) in
                second.by_ref().zip(first.by_ref())
            {
                *first_cell = step(&mut states[0], first_id);
                *second_cell = step(&mut states[1], second_id);
            }
            first.for_each(|(cell, &id)| *cell = step(&mut states[0], id));
        }
    }

    /// The size of the whole stream's codewords and model, going by `sample`.
    fn estimate(&self, census: &Census, sample: &[u32], run_len: usize) -> Bits {
        /// A code that is fitted to a sample looks better than it is, by about this much for each
        /// symbol seen (the Miller-Madow correction), and again for each that is seen once.
        const OPTIMISM_BITS: Bits = std::f64::consts::LOG2_E / 2.0;
        let mut cells = vec![0; sample.len()];
        self.label(sample, run_len, &mut cells);
        let mut counts = vec![0u32; self.cell_count()];
        cells.iter().for_each(|&cell| counts[cell as usize] += 1);

        let growth = census.ids.len() as f64 / sample.len() as f64;
        let mut bits = 0.0;
        for context in counts
            .chunks(self.classes.len())
            .filter(|context| context.iter().any(|&count| count > 0))
        {
            let seen = context.iter().filter(|&&count| count > 0).count() as f64;
            let seen_once = context.iter().filter(|&&count| count == 1).count() as f64;
            bits += Entropy::of(context.iter().copied()).bits() * growth;
            bits += (seen + seen_once) * OPTIMISM_BITS * (growth - 1.0);
            bits += seen * (RANGE_MODEL_BITS + TRANSITION_BITS) + CODE_HEADER_BITS;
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
