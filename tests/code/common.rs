//! Inputs and oracles that several of the tests use.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use huffstore::code::{
    AlphabeticCode, Bits, CompactCode, CompactOptions, Lengths, Limiter, MultiplicativeCode,
    PrefixCode, TableCode, TableDecoder,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub const LIMITERS: [Limiter; 5] = [
    Limiter::PackageMerge,
    Limiter::MilidiuLaber,
    Limiter::Increase,
    Limiter::IncreaseAll,
    Limiter::Balance,
];

pub fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1952),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Up to `most` counts below `2^bits`: full of ties, flat, skewed, or skewed and in order.
pub fn counts(most: usize, bits: u32) -> impl Strategy<Value = Vec<u64>> {
    let skewed = move || {
        let count = (any::<u64>(), 64 - bits..64).prop_map(|(word, shift)| word >> shift);
        vec(count, 0..=most)
    };
    let sorted = |mut counts: Vec<u64>| {
        counts.sort_unstable();
        counts
    };
    prop_oneof![
        vec(0..4u64, 0..=most),
        vec(1..=u64::MAX >> (64 - bits), 0..=most),
        skewed(),
        skewed().prop_map(sorted),
    ]
}

/// Zipf's law over `symbols`, with the frequent ones scattered.
pub fn zipf(symbols: u64) -> Vec<u64> {
    (0..symbols)
        .map(|symbol| symbols / (1 + symbol * 1_000_003 % symbols))
        .collect()
}

/// The counts whose Huffman tree is the deepest.
pub fn fibonacci(symbols: usize) -> Vec<u64> {
    let next = |&(a, b): &(u64, u64)| Some((b, a.saturating_add(b)));
    std::iter::successors(Some((1, 1)), next)
        .map(|(count, _)| count)
        .take(symbols)
        .collect()
}

/// The symbols with a count above zero.
pub fn occurring(counts: &[u64]) -> Vec<u32> {
    (0..)
        .zip(counts)
        .filter(|(_, count)| **count > 0)
        .map(|(symbol, _)| symbol)
        .collect()
}

/// The counts above zero.
pub fn weights(counts: &[u64]) -> Vec<u128> {
    counts
        .iter()
        .filter(|&&count| count > 0)
        .map(|&count| count.into())
        .collect()
}

/// The shortest valid length limit.
pub fn least_limit(counts: &[u64]) -> u32 {
    match occurring(counts).len() {
        0 => 0,
        symbols => symbols.next_power_of_two().ilog2().max(1),
    }
}

/// The payload of an optimal code, by the textbook algorithm.
pub fn huffman_bits(counts: &[u64]) -> u128 {
    let mut heap: BinaryHeap<_> = weights(counts).into_iter().map(Reverse).collect();
    if let [Reverse(sole)] = heap.as_slice() {
        return *sole;
    }
    let mut bits = 0;
    while let (Some(Reverse(first)), Some(Reverse(second))) = (heap.pop(), heap.pop()) {
        bits += first + second;
        heap.push(Reverse(first + second));
    }
    bits
}

pub fn payload_bits(code: &dyn PrefixCode, counts: &[u64]) -> u128 {
    let bits = |symbol: u32| {
        u128::from(counts[symbol as usize]) * u128::from(code.length(symbol).unwrap())
    };
    occurring(counts).into_iter().map(bits).sum()
}

/// Every representation of the canonical code with these lengths.
pub fn canonical_codes(lengths: &Lengths) -> Vec<Box<dyn PrefixCode>> {
    let options = CompactOptions::new();
    let compact = |options| Box::new(CompactCode::with_options(lengths, options));
    vec![
        Box::new(TableCode::new(lengths, TableDecoder::Sequential)),
        Box::new(TableCode::new(lengths, TableDecoder::StartTable)),
        Box::new(TableCode::new(lengths, TableDecoder::SymbolTable)),
        compact(options),
        compact(options.cached_symbols(0).select_sampling(0)),
        compact(options.cached_symbols(7).select_sampling(u32::MAX)),
        compact(options.cached_symbols(usize::MAX)),
    ]
}

pub fn all_codes(counts: &[u64]) -> Vec<Box<dyn PrefixCode>> {
    let mut codes = canonical_codes(&Lengths::huffman(counts).unwrap());
    codes.push(Box::new(CompactCode::new(
        &Lengths::additive(counts, 0.5).unwrap(),
    )));
    codes.push(Box::new(MultiplicativeCode::new(counts, 1.2).unwrap()));
    codes.push(Box::new(MultiplicativeCode::new(counts, 3.0).unwrap()));
    codes.push(Box::new(AlphabeticCode::new(counts).unwrap()));
    codes
}

pub fn encoded(code: &dyn PrefixCode, symbols: &[u32]) -> Bits {
    let mut bits = Bits::new();
    code.encode(symbols, &mut bits).unwrap();
    bits
}

/// The stream as zeros and ones.
pub fn spelled(bits: &Bits) -> String {
    let padded: String = bits
        .as_bytes()
        .iter()
        .map(|byte| format!("{byte:08b}"))
        .collect();
    padded[..bits.len() as usize].to_owned()
}
