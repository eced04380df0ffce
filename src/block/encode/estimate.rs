//! Estimating from a sample what tokens cost in ranges, and what exact symbols would save.
//!
//! An exact symbol saves bits if its token occurs more often than the others of its range.

use super::cost::{Cost, Entropy};
use crate::block::format::ranges::{Ranges, Symbol};

/// Tokens also recur by chance, and an exact symbol takes room in the model. So a token's gain is
/// reduced by this many bits times the square root of its recurrences.
const CHANCE_BITS: f32 = 4.0;

/// The estimated size of some tokens.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    /// The size if every token is coded by its range.
    pub(super) ranged_bits: Cost,
    /// How much of `ranged_bits` exact symbols would save.
    pub(super) exact_gain: Cost,
}

impl Estimate {
    /// The size with exact symbols wherever they save.
    pub(super) fn bits(self) -> Cost {
        self.ranged_bits - self.exact_gain
    }

    /// Estimates the size of `sorted`, in which equal tokens, and those of one range, are
    /// neighbours.
    pub(super) fn of(mut sorted: &[u64], ranges: Ranges) -> Self {
        let mut entropy = Entropy::new();
        let (mut all_extra_bits, mut exact_gain) = (0, 0.0);
        while let Some(&first) = sorted.first() {
            let Symbol { start, extra_bits } = ranges.symbol(ranges.index_of(first));
            let range;
            (range, sorted) = sorted.split_at(
                sorted
                    .iter()
                    .take_while(|token| token.wrapping_sub(start) >> extra_bits == 0)
                    .count(),
            );
            entropy.add(range.len() as u32);
            all_extra_bits += range.len() * extra_bits as usize;
            if extra_bits > 0 {
                exact_gain += gain_in_range(range, extra_bits);
            }
        }
        Self {
            ranged_bits: entropy.bits() + all_extra_bits as f64,
            exact_gain,
        }
    }
}

/// What exact symbols would save on the sorted tokens of one range.
fn gain_in_range(range: &[u64], extra_bits: u32) -> Cost {
    let gain = |equal: &[u64]| {
        let recurrences = (equal.len() - 1) as f32;
        let saved_each = extra_bits as f32 + (recurrences / range.len() as f32).log2();
        // What chance explains grows only as the square root of the count.
        f64::from((recurrences * saved_each - CHANCE_BITS * recurrences.sqrt()).max(0.0))
    };
    range
        .chunk_by(|a, b| a == b)
        .filter(|equal| equal.len() > 1)
        .map(gain)
        .sum()
}
