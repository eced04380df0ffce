//! Length limits by making rare symbols look more frequent.

use super::{Profile, height, huffman};

/// Huffman's tree for the weights `raise(weight, amount)`, at an amount where it fits `limit` and
/// one less does not. `raise` keeps the weights in order and makes them equal at `u64::MAX`.
pub(super) fn profile(weights: &[u64], limit: usize, raise: impl Fn(u64, u64) -> u64) -> Profile {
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
