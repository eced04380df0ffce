//! Length limits by making rare symbols look more frequent.

use super::{LeafCounts, height, huffman};

/// Huffman's tree for the weights `raise(weight, amount)`. A binary search finds an amount at which
/// the tree fits `limit`, while with one less it does not. `raise` must keep the weights in order,
/// and make them all equal when the amount is `u64::MAX`.
pub(super) fn profile(
    weights: &[u64],
    limit: usize,
    raise: impl Fn(u64, u64) -> u64,
) -> LeafCounts {
    let attempt = |amount: u64| {
        let profile = huffman::profile(
            weights
                .iter()
                .map(|&weight| raise(weight, amount))
                .collect(),
        );
        (height(&profile) <= limit).then_some(profile)
    };
    let (mut too_little, mut enough) = (0, 1u64);
    let mut best = loop {
        match attempt(enough) {
            Some(profile) => break profile,
            None => (too_little, enough) = (enough, enough.saturating_mul(2)),
        }
    };
    while enough - too_little > 1 {
        let middle = too_little.midpoint(enough);
        match attempt(middle) {
            Some(profile) => (best, enough) = (profile, middle),
            None => too_little = middle,
        }
    }
    best
}
