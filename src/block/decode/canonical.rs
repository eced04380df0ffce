//! Decoding straight from a stored model, without a table.
//!
//! In a canonical code, a codeword's length follows from comparing it with the last codeword of
//! each length. Its symbol then takes one select in the wavelet tree, and another in an Elias-Fano
//! set. Where no symbol has extra bits or changes the context, the tokens before a wanted one are
//! passed by their lengths alone.

use crate::bits::Thresholds;
use crate::block::format::model::{ContextCode, MAX_CODEWORD_BITS, Model};
use crate::code::LengthClass;

/// Below this many symbols a table is as quick to build as a few selects.
const FEWEST_SYMBOLS_TO_SKIP: usize = 256;

/// What decoding a model in place needs beside the model.
#[derive(Debug)]
pub(super) struct CanonicalDecoder {
    pub(super) contexts: Box<[LengthFinder]>,
    /// Whether the model is one large code of exact symbols.
    pub(super) can_skip: bool,
}

/// Tells the length of the codeword that some bits start with.
#[derive(Debug)]
pub(super) struct LengthFinder {
    /// For each length but the longest, from the shortest on: the greatest 16 bits that start with
    /// a codeword of at most that length. A model's prefix has under 16 bits and decides the
    /// length, so 16 are enough. Only codes with over 16 lengths need the second array.
    ends: [Thresholds; 2],
    pub(super) shortest: u32,
    /// The greatest 64 bits that start with a codeword, if the code has any.
    pub(super) last_used: u64,
}

impl LengthFinder {
    fn new(code: &ContextCode) -> Self {
        const { assert!(MAX_CODEWORD_BITS as usize <= 2 * Thresholds::COUNT) };
        let longest = code.lengths.max_len();
        let mut ends = [[u16::MAX; Thresholds::COUNT]; 2];
        let mut shortest = 1;
        for class in code.lengths.classes() {
            if class.limit() == 0 {
                shortest += 1;
            } else if class.length < longest {
                ends.as_flattened_mut()[(class.length - shortest) as usize] =
                    ((class.limit() - 1) >> (LengthClass::LIMIT_BITS - u16::BITS)) as u16;
            }
        }
        Self {
            ends: ends.map(Thresholds::new),
            shortest,
            last_used: code.first_unused().unwrap_or(0).wrapping_sub(1),
        }
    }

    /// How many lengths lie between the shortest and that of the codeword at the top of `window`.
    #[inline(always)]
    pub(super) fn steps(&self, window: u64) -> u32 {
        let top = (window >> 48) as u16;
        match self.ends[0].count_below(top) {
            all if all == Thresholds::COUNT as u32 => {
                std::hint::cold_path();
                all + self.ends[1].count_below(top)
            }
            steps => steps,
        }
    }

    /// The length of the codeword at the top of `window`, and its rank among those of that length.
    #[inline(always)]
    pub(super) fn length_and_rank(&self, window: u64) -> (u32, usize) {
        let steps = self.steps(window) as usize;
        let before = steps.saturating_sub(1);
        let end_before = self.ends[before / Thresholds::COUNT % 2].get(before % Thresholds::COUNT);
        let first = std::hint::select_unpredictable(steps == 0, 0, u64::from(end_before) + 1);
        let length = self.shortest + steps as u32;
        (length, ((window - (first << 48)) >> (64 - length)) as usize)
    }
}

impl CanonicalDecoder {
    pub(super) fn new(model: &Model) -> Self {
        let is_large_and_exact = |code: &ContextCode| {
            code.range_count == 0 && code.lengths.len() >= FEWEST_SYMBOLS_TO_SKIP
        };
        Self {
            contexts: model.codes.iter().map(LengthFinder::new).collect(),
            can_skip: matches!(&model.codes[..], [code] if is_large_and_exact(code)),
        }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        size_of_val(&*self.contexts)
    }
}
