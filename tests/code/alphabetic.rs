//! The Hu-Tucker code.

use huffstore::code::{AlphabeticCode, PrefixCode};
use proptest::prelude::*;

use crate::common::*;

/// The least payload of an alphabetic code, by trying every split of every range.
fn brute_force(weights: &[u128]) -> u128 {
    let symbols = weights.len();
    if symbols < 2 {
        return weights.iter().sum();
    }
    let mut best = vec![vec![0; symbols + 1]; symbols];
    for len in 2..=symbols {
        for (start, end) in (0..).zip(len..=symbols) {
            let halves = (start + 1..end).map(|split| best[start][split] + best[split][end]);
            best[start][end] = halves.min().unwrap() + weights[start..end].iter().sum::<u128>();
        }
    }
    best[0][symbols]
}

proptest! {
    #![proptest_config(config(1500))]

    #[test]
    fn it_equals_brute_force(counts in prop_oneof![counts(12, 3), counts(60, 5), counts(40, 64)]) {
        let code = AlphabeticCode::new(&counts)?;
        prop_assert_eq!(payload_bits(&code, &counts), brute_force(&weights(&counts)));
    }
}

proptest! {
    #![proptest_config(config(30))]

    #[test]
    fn codewords_sort_as_their_symbols_do(counts in counts(2000, 30)) {
        let code = AlphabeticCode::new(&counts)?;
        let codeword = |symbol| spelled(&encoded(&code, &[symbol]));
        prop_assert!(occurring(&counts).into_iter().map(codeword).is_sorted_by(|a, b| a < b));
    }
}

#[test]
fn counts_in_order_cost_no_more_than_huffmans_code() {
    // These are also the inputs on which the simple forms of the algorithm take quadratic time.
    let mut counts = Vec::from_iter(1_000_000..1_100_000);
    for _ in 0..2 {
        let code = AlphabeticCode::new(&counts).unwrap();
        assert_eq!(payload_bits(&code, &counts), huffman_bits(&counts));
        assert!(8 * code.model_bytes() < 3 * counts.len());
        counts.reverse();
    }
}
