//! The writer makes each of its choices on the data that the choice is meant for. Since the other
//! tests use the same shapes, this also shows that they reach every decoder.

use std::collections::HashMap;

use huffstore::{BlockInfo, Store};

use crate::oracle::{blocks, check_lists, check_sequence};
use crate::shapes::{ListShape, Shape, long_list, sorted};
use crate::support::*;

const LEN: usize = 200_000;

/// Asserts that most of the entry's bytes are in blocks whose description has all the `words`.
#[track_caller]
fn assert_chosen(store: &Store, words: &[&str]) {
    let (chosen, others): (Vec<_>, Vec<_>) = blocks(store, ENTRY)
        .into_iter()
        .partition(|block| words.iter().all(|word| block.encoding.contains(word)));
    let [chosen_bytes, other_bytes] =
        [&chosen, &others].map(|blocks| blocks.iter().map(|block| block.bytes).sum::<u64>());
    assert!(
        chosen_bytes > other_bytes,
        "{words:?}: {:?}",
        others.first()
    );
}

fn bits_each(store: &Store) -> f64 {
    8.0 * store.file_bytes() as f64 / store.entry(ENTRY).unwrap().value_count() as f64
}

/// The bits a value that no code can beat if it looks at each value alone.
fn entropy(values: &[u64]) -> f64 {
    let mut counts = HashMap::<u64, f64>::new();
    for &value in values {
        *counts.entry(value).or_default() += 1.0;
    }
    let shares = counts.values().map(|count| count / values.len() as f64);
    shares.map(|share| -share * share.log2()).sum()
}

#[test]
fn each_shape_of_sequence_gets_its_encoding() {
    let choices: [(Shape, &[&str]); 13] = [
        (Shape::Constant, &["constant"]),
        (Shape::Noise, &["bit-packed"]),
        (Shape::Band, &["bit-packed"]),
        (Shape::Categories, &["exact symbols"]),
        (Shape::Words, &["shared model", "exact symbols"]),
        (Shape::Topics, &["own model", "exact symbols"]),
        (Shape::Magnitudes, &["ranges"]),
        (Shape::Sparse, &["run-length"]),
        (Shape::Plateaus, &["delta", "run-length"]),
        (Shape::Ramp, &["delta", "constant"]),
        (Shape::Walk, &["delta"]),
        (Shape::Timestamps, &["delta", "divisor"]),
        (Shape::Bursts, &["contexts"]),
    ];
    for (shape, words) in choices {
        println!("{shape:?}");
        let values = shape.generate::<u64>(LEN, 1);
        let store = store_sequence(Tuning::default(), &values);
        check_sequence(&store, ENTRY, &values);
        assert_chosen(&store, words);
    }
}

#[test]
fn each_shape_of_lists_gets_its_encoding() {
    let stretches = sorted(ListShape::Intervals.generate(500, 1).concat());
    let choices: [(Vec<Vec<u32>>, &[&str]); 6] = [
        (ListShape::Postings.generate(1000, 1), &["gaps"]),
        (vec![stretches], &["gaps: run-length"]),
        (ListShape::WebGraph.generate(5000, 1), &["copying"]),
        (ListShape::Identical.generate(5000, 1), &["copying"]),
        (
            ListShape::Cut(Shape::Sparse).generate(2000, 1),
            &["values: run-length"],
        ),
        (vec![long_list(LEN, 1)], &["gaps"]),
    ];
    for (lists, words) in choices {
        let store = store_lists(Tuning::default(), &lists);
        check_lists(&store, ENTRY, &lists);
        assert_chosen(&store, words);
    }
}

#[test]
fn independent_values_cost_little_more_than_their_entropy() {
    for shape in [
        Shape::Categories,
        Shape::Words,
        Shape::Sparse,
        Shape::Fibonacci,
    ] {
        let values = shape.generate::<u64>(LEN, 1);
        let (bits, bound) = (
            bits_each(&store_sequence(Tuning::default(), &values)),
            entropy(&values),
        );
        assert!(
            bits < 1.05 * bound + 0.3,
            "{shape:?}: {bits} bits for {bound}"
        );
    }
}

#[test]
fn noise_grows_by_less_than_a_hundredth() {
    fn check<T: huffstore::Integer>(tuning: Tuning) {
        let bits = bits_each(&store_sequence(tuning, &Shape::Noise.generate::<T>(LEN, 1)));
        assert!(
            bits < 1.01 * f64::from(T::TYPE.bits()),
            "{bits} bits with {tuning:?}"
        );
    }
    for tuning in PRESETS.map(Tuning::preset) {
        check::<u8>(tuning);
        check::<i64>(tuning);
    }
}

#[test]
fn empty_lists_cost_almost_nothing() {
    let store = store_lists::<u32>(Tuning::default(), &vec![Vec::new(); 1_000_000]);
    assert!(store.file_bytes() < 10_000, "{}", store.file_bytes());
}

#[test]
fn neighbours_near_their_node_cost_no_more_in_a_large_graph() {
    // An id takes 16 bits here, and a distance from the node 6.
    let graph = ListShape::Neighbours.generate::<u32>(60_000, 1);
    let bits = bits_each(&store_lists(Tuning::default(), &graph));
    assert!(bits < 4.7, "{bits} bits");
}

#[test]
fn exceptions_too_rare_for_a_sample_still_cost_far_less_than_a_bit() {
    let sawtooth = (0..LEN as u32).map(|at| at % 5003);
    let spikes = (0..LEN as u32).map(|at| if at % 5003 == 17 { at } else { 9 });
    for values in [Vec::from_iter(sawtooth), Vec::from_iter(spikes)] {
        let store = store_sequence(Tuning::preset(huffstore::Preset::Default), &values);
        assert!(store.sequence::<u32>(ENTRY).unwrap().to_vec().unwrap() == values);
        assert!(bits_each(&store) < 0.05, "{} bits", bits_each(&store));
    }
}

#[test]
fn a_constant_stretch_takes_one_block_wherever_it_starts() {
    let mut values = Shape::Magnitudes.generate::<u32>(MAX_BLOCK, 1);
    values[1500..60_000].fill(7);
    let store = store_sequence(Tuning::preset(huffstore::Preset::Small), &values);
    check_sequence(&store, ENTRY, &values);
    let is_inside = |block: &&BlockInfo| block.values.start >= 1500 && block.values.end <= 60_000;
    assert!(blocks(&store, ENTRY).iter().filter(is_inside).count() <= 1);
}
