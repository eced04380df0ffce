//! Huffman's lengths and the five limiters.

use huffstore::code::{CodeError, Lengths, Limiter, MAX_LENGTH};
use proptest::prelude::*;

use crate::common::*;

/// The least payload within `limit`, by trying every way to give rarer symbols no shorter codewords.
fn brute_force(heaviest_first: &[u128], shortest: u32, limit: u32, room: u64) -> Option<u128> {
    let Some((weight, rest)) = heaviest_first.split_first() else {
        return Some(0);
    };
    let with_length = |length: u32| {
        let room = room.checked_sub(1 << (limit - length))?;
        Some(weight * u128::from(length) + brute_force(rest, length, limit, room)?)
    };
    (shortest..=limit).filter_map(with_length).min()
}

fn limited_bits(counts: &[u64], limit: u32, limiter: Limiter) -> u128 {
    Lengths::limited(counts, limit, limiter)
        .unwrap()
        .payload_bits(counts)
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn huffman_is_optimal(counts in counts(400, 28)) {
        prop_assert_eq!(Lengths::huffman(&counts)?.payload_bits(&counts), huffman_bits(&counts));
    }

    #[test]
    fn package_merge_equals_brute_force(counts in prop_oneof![counts(11, 12), counts(11, 64)]) {
        let mut weights = weights(&counts);
        weights.sort_by(|a, b| b.cmp(a));
        for limit in least_limit(&counts)..=10 {
            let best = brute_force(&weights, 1, limit, 1 << limit);
            prop_assert_eq!(Some(limited_bits(&counts, limit, Limiter::PackageMerge)), best);
        }
    }

    #[test]
    fn every_limiter_fits_and_none_beats_package_merge(
        counts in prop_oneof![counts(200, 20), counts(100, 64)],
        slack in prop_oneof![0..4u32, 0..60u32],
    ) {
        let limit = least_limit(&counts) + slack;
        let best = limited_bits(&counts, limit, Limiter::PackageMerge);
        for limiter in LIMITERS {
            let lengths = Lengths::limited(&counts, limit, limiter)?;
            prop_assert!(lengths.max_length() <= limit.min(MAX_LENGTH), "{limiter:?}");
            prop_assert!(lengths.payload_bits(&counts) >= best, "{limiter:?}");

            let mut kraft_sum = 0u64;
            for (&count, &length) in counts.iter().zip(lengths.as_slice()) {
                prop_assert_eq!(count == 0, length == 0);
                kraft_sum += u64::from(length > 0) << (MAX_LENGTH - u32::from(length));
            }
            let whole = 1 << MAX_LENGTH;
            prop_assert_eq!(kraft_sum, whole / 2 * weights(&counts).len().min(2) as u64, "{:?}", limiter);
        }
    }
}

#[test]
fn the_limiters_give_what_their_definitions_do() {
    // Huffman's tree is a path: its lengths are 8, 8, 7, 6, 5, 4, 3, 2, 1.
    let counts = [1, 1, 2, 4, 8, 16, 32, 64, 128];
    let lengths = |limiter| {
        Lengths::limited(&counts, 5, limiter)
            .unwrap()
            .as_slice()
            .to_vec()
    };
    // The last node at depth 2 has seven leaves, which fit; that at depth 3 has six, which do not.
    assert_eq!(lengths(Limiter::Balance), [5, 5, 5, 5, 5, 5, 4, 2, 1]);
    // Of the five leaves from depth 5 on, one fills their place at depth 4. The other four become the
    // sibling of the lightest node at depth 2, the leaf of 64.
    assert_eq!(lengths(Limiter::MilidiuLaber), [5, 5, 5, 5, 4, 4, 3, 3, 1]);

    let raisers = [
        (Limiter::Increase, u64::max as fn(u64, u64) -> u64),
        (Limiter::IncreaseAll, u64::strict_add),
    ];
    for (limiter, raise) in raisers {
        let first_that_fits = (1..)
            .map(|amount| Lengths::huffman(&counts.map(|count| raise(count, amount))).unwrap())
            .find(|lengths| lengths.max_length() <= 5);
        assert_eq!(lengths(limiter), first_that_fits.unwrap().as_slice());
    }
}

#[test]
fn a_limit_without_room_for_every_symbol_is_refused() {
    for (symbols, needed) in [(1, 1), (2, 1), (3, 2), (8, 3), (9, 4)] {
        let mut counts = fibonacci(symbols);
        counts.extend([0; 40]);
        for limiter in LIMITERS {
            assert_eq!(
                Lengths::limited(&counts, needed, limiter)
                    .unwrap()
                    .max_length(),
                needed
            );
            let refusal = Lengths::limited(&counts, needed - 1, limiter);
            assert!(
                matches!(refusal, Err(CodeError::LimitTooShort { least, .. }) if least == needed)
            );
        }
    }
}

#[test]
fn counts_whose_sum_overflows_get_an_optimal_code() {
    let counts = [
        u64::MAX,
        u64::MAX - 1,
        1 << 63,
        u64::MAX,
        1 << 62,
        5,
        u64::MAX,
        1 << 63,
    ];
    assert_eq!(
        Lengths::huffman(&counts).unwrap().payload_bits(&counts),
        huffman_bits(&counts)
    );
    assert_eq!(
        Lengths::huffman(&fibonacci(90)).unwrap().max_length(),
        MAX_LENGTH
    );
}

#[test]
fn a_million_symbols_get_an_optimal_code() {
    let counts = zipf(1_000_000);
    let optimal = Lengths::huffman(&counts).unwrap();
    assert_eq!(optimal.payload_bits(&counts), huffman_bits(&counts));
    let best = limited_bits(&counts, 21, Limiter::PackageMerge);
    assert!(optimal.payload_bits(&counts) < best);
    assert!(best <= limited_bits(&counts, 21, Limiter::Increase));
}

#[test]
fn foreign_lengths_are_checked() {
    assert!(Lengths::from_vec(vec![1, 0, 56, 2]).is_ok());
    for invalid in [vec![1, 1, 56], vec![2; 5], vec![57]] {
        assert!(matches!(
            Lengths::from_vec(invalid),
            Err(CodeError::InvalidArgument(_))
        ));
    }
}
