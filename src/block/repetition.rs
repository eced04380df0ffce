//! Judging from a sample whether single tokens recur more often than their ranges explain.

use super::cost::Bits;
use super::token::Ranges;

/// A repeat must be this many bits less likely than chance to count. It also pays for the model.
const CHANCE_BITS: Bits = 4.0;

/// The bits that exact symbols would save over `ranges` on a sorted sample.
pub(super) fn repetition_gain(sorted: &[u64], ranges: Ranges) -> Bits {
    let mut gain = 0.0;
    for range in sorted.chunk_by(|&a, &b| ranges.index_of(a) == ranges.index_of(b)) {
        let raw_bits = f64::from(ranges.symbol(ranges.index_of(range[0])).raw_bits);
        for equal in range
            .chunk_by(|a, b| a == b)
            .filter(|equal| equal.len() > 1)
        {
            let repeats = (equal.len() - 1) as f64;
            let saved_each = raw_bits + (repeats / range.len() as f64).log2();
            // Chance explains one repeat easily, and many hardly at all.
            gain += (repeats * saved_each - CHANCE_BITS * repeats.sqrt()).max(0.0);
        }
    }
    gain
}
