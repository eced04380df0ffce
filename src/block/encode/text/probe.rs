//! A quick test of whether values repeat in order, as those of text do. Most data fails it, and then
//! spends no more time on copies or phrases.

use crate::bits::GOLDEN_RATIO;
use crate::block::encode::cost::sample_windows;

/// The least [`surplus_of_repeats`] of data that may gain.
pub(crate) const LEAST_SURPLUS: f64 = 0.02;
/// The smallest sample that is probed.
pub(crate) const PROBED: usize = 4096;
const WINDOW: usize = 2048;
const HASH_BITS: u32 = 18;

/// The share of short stretches in a sample that occurred before, less the same share after
/// shuffling. The sample has about `wanted` of `keys`, or with `delta` of their differences.
pub(crate) fn surplus_of_repeats(keys: &[u64], delta: bool, wanted: usize) -> f64 {
    let mut ordered = Vec::with_capacity(wanted + WINDOW);
    for window in sample_windows(keys.len(), WINDOW, wanted) {
        let step = |pair: &[u64]| pair[1].wrapping_sub(if delta { pair[0] } else { 0 });
        ordered.extend(keys[window].windows(2).map(step));
    }
    let mut shuffled = ordered.clone();
    let mut random = 1u64;
    for window in shuffled.chunks_mut(WINDOW - 1) {
        for at in 1..window.len() {
            random = random.wrapping_mul(GOLDEN_RATIO).wrapping_add(1);
            window.swap(at, (((random >> 32) * (at as u64 + 1)) >> 32) as usize);
        }
    }
    // Stretches are made longer until most of them would be new by chance.
    for half in [1, 2, 4, 8, 16] {
        let by_chance = join_and_count(&mut shuffled, half);
        let in_order = join_and_count(&mut ordered, half);
        if by_chance < 0.3 {
            return in_order - by_chance;
        }
    }
    0.0
}

/// Turns the `hashes` of stretches of `half` values into those of twice as many, and returns the share
/// that equal an earlier one.
fn join_and_count(hashes: &mut Vec<u64>, half: usize) -> f64 {
    let (mut seen, mut repeats) = (vec![0u64; 1 << HASH_BITS >> 6], 0);
    let len = hashes.len().saturating_sub(half);
    for at in 0..len {
        let first = hashes[at].wrapping_mul(GOLDEN_RATIO).rotate_left(29);
        hashes[at] = first
            .wrapping_add(hashes[at + half])
            .wrapping_mul(GOLDEN_RATIO);
        let bit = (hashes[at] >> (64 - HASH_BITS)) as usize;
        repeats += seen[bit / 64] >> (bit % 64) & 1;
        seen[bit / 64] |= 1 << (bit % 64);
    }
    hashes.truncate(len);
    repeats as f64 / len.max(1) as f64
}
