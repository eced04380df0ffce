//! Strategies that mix the shapes.

use huffstore::Integer;
use proptest::prelude::*;

use crate::shapes::{ListShape, Shape};

/// Stretches of different shapes, each with its length and seed. It shrinks well and prints short.
#[derive(Clone, Debug)]
pub struct Recipe<S>(Vec<(S, usize, u64)>);

fn recipe<S: std::fmt::Debug>(
    shape: impl Strategy<Value = S>,
    max_len: usize,
) -> impl Strategy<Value = Recipe<S>> {
    let len = prop_oneof![0..8usize, 0..max_len / 16, 0..max_len];
    prop::collection::vec((shape, len, 0..1000u64), 1..4).prop_map(Recipe)
}

pub fn any_sequence() -> impl Strategy<Value = Recipe<Shape>> {
    recipe(prop::sample::select(&Shape::ALL), 10_000)
}

pub fn any_sorted_lists() -> impl Strategy<Value = Recipe<ListShape>> {
    recipe(prop::sample::select(&ListShape::SORTED), 300)
}

pub fn any_lists() -> impl Strategy<Value = Recipe<ListShape>> {
    let sorted = prop::sample::select(&ListShape::SORTED);
    let unsorted = prop::sample::select(&Shape::ALL).prop_map(ListShape::Cut);
    recipe(prop_oneof![2 => sorted, 1 => unsorted], 300)
}

impl Recipe<Shape> {
    pub fn generate<T: Integer>(&self) -> Vec<T> {
        let stretch = |&(shape, len, seed): &(Shape, _, _)| shape.generate::<T>(len, seed);
        self.0.iter().flat_map(stretch).collect()
    }
}

impl Recipe<ListShape> {
    pub fn generate<T: Integer>(&self) -> Vec<Vec<T>> {
        let mut lists = Vec::new();
        for &(shape, count, seed) in &self.0 {
            shape.append(count, seed, &mut lists);
        }
        lists
    }
}
