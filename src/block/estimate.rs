//! Judging from a sample what tokens cost in ranges, and whether single ones recur more often than
//! their ranges explain.

use super::cost::{Bits, Entropy};
use super::token::{Ranges, Symbol};

/// A repeat must be this many bits less likely than chance to count. It also pays for the model.
const CHANCE_BITS: f32 = 4.0;

/// The size of a sample.
#[derive(Clone, Copy, Debug)]
pub(super) struct Estimate {
    pub(super) ranged_bits: Bits,
    /// What exact symbols would save of that.
    pub(super) exact_gain: Bits,
}

impl Estimate {
    /// With exact symbols where they save.
    pub(super) fn bits(self) -> Bits {
        self.ranged_bits - self.exact_gain
    }

    /// The tokens of each range must be together and in order.
    pub(super) fn of(mut sorted: &[u64], ranges: Ranges) -> Self {
        let mut entropy = Entropy::new();
        let (mut all_raw_bits, mut exact_gain) = (0, 0.0);
        while let Some(&first) = sorted.first() {
            let Symbol { start, raw_bits } = ranges.symbol(ranges.index_of(first));
            let range;
            (range, sorted) = sorted.split_at(
                sorted
                    .iter()
                    .take_while(|token| token.wrapping_sub(start) >> raw_bits == 0)
                    .count(),
            );
            entropy.add(range.len() as u32);
            all_raw_bits += range.len() * raw_bits as usize;
            if raw_bits > 0 {
                exact_gain += gain_in_range(range, raw_bits);
            }
        }
        Self {
            ranged_bits: entropy.bits() + all_raw_bits as f64,
            exact_gain,
        }
    }
}

fn gain_in_range(range: &[u64], raw_bits: u32) -> Bits {
    let gain = |equal: &[u64]| {
        let repeats = (equal.len() - 1) as f32;
        let saved_each = raw_bits as f32 + (repeats / range.len() as f32).log2();
        // Chance explains one repeat easily, and many hardly at all.
        f64::from((repeats * saved_each - CHANCE_BITS * repeats.sqrt()).max(0.0))
    };
    range
        .chunk_by(|a, b| a == b)
        .filter(|equal| equal.len() > 1)
        .map(gain)
        .sum()
}
