//! Sorting symbols by their counts.

use super::LeafCounts;

/// The symbols from the rarest to the most frequent. Those with equal counts keep their order.
pub(super) struct Ranking {
    /// Every symbol: those that do not occur come first.
    symbols: Vec<u32>,
    weights: Vec<u64>,
}

impl Ranking {
    /// Takes fewer than 2^32 counts.
    pub(super) fn new(counts: &[u64]) -> Self {
        // Most symbols of a large alphabet are rare, so a counting sort places nearly all of them.
        // The last bucket collects the rest.
        let last_bucket = (counts.len() / 8).clamp(1, 1 << 16);
        let bucket = |count: u64| count.min(last_bucket as u64) as usize;
        let mut next = vec![0u32; last_bucket + 1];
        for &count in counts {
            next[bucket(count)] += 1;
        }
        let mut start = 0;
        for slot in &mut next {
            start += std::mem::replace(slot, start);
        }
        let (absent, rare) = (next[1] as usize, next[last_bucket] as usize);

        let mut symbols = vec![0; counts.len()];
        for (symbol, &count) in counts.iter().enumerate() {
            let slot = &mut next[bucket(count)];
            symbols[*slot as usize] = symbol as u32;
            *slot += 1;
        }
        sort_by_count(&mut symbols[rare..], counts);
        let weights = symbols[absent..]
            .iter()
            .map(|&symbol| counts[symbol as usize])
            .collect();
        Self { symbols, weights }
    }

    /// The counts that are not zero, in increasing order.
    pub(super) fn weights(&self) -> &[u64] {
        &self.weights
    }

    /// Each symbol's length, when the most frequent get the shallowest leaves of `profile`.
    pub(super) fn lengths(&self, profile: &LeafCounts) -> Vec<u8> {
        let mut lengths = vec![0; self.symbols.len()];
        let mut end = self.symbols.len();
        for (depth, &leaves) in profile.iter().enumerate() {
            for &symbol in &self.symbols[end - leaves..end] {
                lengths[symbol as usize] = depth as u8;
            }
            end -= leaves;
        }
        lengths
    }
}

fn sort_by_count(symbols: &mut [u32], counts: &[u64]) {
    let count = |symbol: u32| counts[symbol as usize];
    if symbols
        .iter()
        .any(|&symbol| count(symbol) > u32::MAX.into())
    {
        return symbols.sort_by_cached_key(|&symbol| count(symbol));
    }
    // A count and a symbol packed into one word sort several times faster than a pair.
    let mut keys: Vec<u64> = symbols
        .iter()
        .map(|&symbol| count(symbol) << 32 | u64::from(symbol))
        .collect();
    keys.sort_unstable();
    for (symbol, key) in symbols.iter_mut().zip(keys) {
        *symbol = key as u32;
    }
}
