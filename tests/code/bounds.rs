//! The paper's bounds on payload and model size.

use std::f64::consts::GOLDEN_RATIO;

use huffstore::code::{CodeError, CompactCode, Lengths, Limiter, MultiplicativeCode, PrefixCode};
use proptest::prelude::*;

use crate::common::*;

/// How many bits a value `lengths` lose against the optimum.
fn excess(lengths: &Lengths, counts: &[u64]) -> f64 {
    let values: u128 = weights(counts).iter().sum();
    (lengths.payload_bits(counts) - huffman_bits(counts)) as f64 / values.max(1) as f64
}

fn deep_counts() -> impl Strategy<Value = Vec<u64>> {
    let padded_path = (2..50usize, 0..300usize)
        .prop_map(|(path, ones)| [fibonacci(path), vec![1; ones]].concat());
    prop_oneof![counts(300, 36), counts(24, 36), padded_path]
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn milidiu_and_labers_bound_holds(counts in deep_counts()) {
        let (symbols, least) = (occurring(&counts).len() as u32, least_limit(&counts));
        for limit in least + 1..Lengths::huffman(&counts)?.max_length() {
            let height = (symbols + least - limit).next_power_of_two().ilog2();
            let bound = GOLDEN_RATIO.powi(-((limit - height - 1) as i32));
            let lengths = Lengths::limited(&counts, limit, Limiter::MilidiuLaber)?;
            prop_assert!(excess(&lengths, &counts) <= bound, "limit {limit}");
        }
    }

    #[test]
    fn the_additive_code_is_within_epsilon(counts in deep_counts(), exponent in -10.0..1.0f64) {
        let epsilon = exponent.exp2();
        let lengths = Lengths::additive(&counts, epsilon)?;
        prop_assert!(excess(&lengths, &counts) <= epsilon);
        let slack = (1.0 / epsilon).log(GOLDEN_RATIO).max(0.0).ceil() as u32;
        prop_assert!(lengths.max_length() <= least_limit(&counts) + slack + 1);
    }

    #[test]
    fn the_multiplicative_code_is_within_its_factor(
        counts in deep_counts(),
        absent in prop_oneof![Just(0), 0..5000usize],
        exponent in -7.0..4.0f64,
    ) {
        let (counts, factor) = ([counts, vec![0; absent]].concat(), 1.0 + exponent.exp2());
        let code = MultiplicativeCode::new(&counts, factor)?;
        prop_assert!(payload_bits(&code, &counts) as f64 <= factor * huffman_bits(&counts) as f64);
    }
}

#[test]
fn the_multiplicative_model_grows_as_a_root_of_the_alphabet() {
    let model_bytes = |symbols| {
        MultiplicativeCode::new(&zipf(symbols), 2.0)
            .unwrap()
            .model_bytes()
    };
    assert!(model_bytes(1 << 18) < 8 * model_bytes(1 << 12));
    assert!(model_bytes(1 << 18) < (1 << 18) / 8);
}

#[test]
fn the_compact_model_is_near_the_entropy_of_its_lengths() {
    let counts = zipf(200_000);
    let lengths = Lengths::huffman(&counts).unwrap();
    let mut histogram = [0; 64];
    lengths
        .as_slice()
        .iter()
        .for_each(|&length| histogram[usize::from(length)] += 1);
    let tree_bits = huffman_bits(&histogram) as usize;

    let code = CompactCode::new(&lengths);
    assert!((tree_bits..tree_bits + 1000).contains(&(8 * code.to_bytes().len())));
    assert!(
        (tree_bits..tree_bits * 5 / 4 + counts.len() * 5 / 4).contains(&(8 * code.model_bytes()))
    );
    let additive = CompactCode::new(&Lengths::limited(&counts, 19, Limiter::PackageMerge).unwrap());
    assert!(additive.model_bytes() < code.model_bytes());
}

#[test]
fn senseless_parameters_are_refused_and_extreme_ones_work() {
    let counts = zipf(100);
    for bad in [f64::NAN, f64::INFINITY, -1.0, 0.0] {
        assert!(matches!(
            Lengths::additive(&counts, bad),
            Err(CodeError::InvalidArgument(_))
        ));
        assert!(matches!(
            MultiplicativeCode::new(&counts, 1.0 + bad),
            Err(CodeError::InvalidArgument(_))
        ));
    }
    assert_eq!(
        Lengths::additive(&counts, 5e-324),
        Lengths::huffman(&counts)
    );
    assert_eq!(
        Lengths::additive(&counts, f64::MAX).unwrap().max_length(),
        8
    );
    let tightest = MultiplicativeCode::new(&counts, 1.0 + f64::EPSILON).unwrap();
    assert_eq!(payload_bits(&tightest, &counts), huffman_bits(&counts));
    assert!(
        MultiplicativeCode::new(&counts, f64::MAX)
            .unwrap()
            .length(99)
            .is_some()
    );
}
