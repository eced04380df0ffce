//! Random walks of a cursor, beside an index into a slice.

use fastrand::Rng;
use huffstore::{Cursor, Integer, Lists};
use proptest::prelude::*;

use crate::oracle::assert_same;
use crate::recipes::{Recipe, any_lists, any_sorted_lists};
use crate::shapes::{ListShape, Shape, extremes, long_list};
use crate::support::*;

/// What a cursor must do.
struct Model<'a, T> {
    list: &'a [T],
    /// `None` before the first value, and the list's length after the last.
    at: Option<usize>,
}

impl<T: Integer> Model<'_, T> {
    fn move_to(&mut self, position: usize) -> Option<T> {
        self.at = Some(position.min(self.list.len()));
        self.list.get(position).copied()
    }

    fn next_position(&self) -> usize {
        self.at.map_or(0, |at| self.list.len().min(at + 1))
    }

    fn seek(&mut self, target: T) -> Option<T> {
        let first = self.list.partition_point(|&value| value < target);
        self.move_to(first.max(self.at.unwrap_or(0)))
    }

    fn position(&self) -> Option<u64> {
        let on_a_value = self.at.filter(|&at| at < self.list.len());
        on_a_value.map(|at| at as u64)
    }
}

/// Makes one random move, of any reach from none to past the end.
fn step<T: Integer>(cursor: &mut Cursor<T>, model: &mut Model<T>, seeks: bool, rng: &mut Rng) {
    let (list, next) = (model.list, model.next_position());
    let reach = 1 << rng.u32(..=(list.len() + 2).ilog2());
    let distance = rng.usize(..reach);
    match rng.u32(..if seeks { 10 } else { 5 }) {
        0 | 1 => assert_eq!(cursor.next().unwrap(), model.move_to(next), "next"),
        2 => {
            let mut values = vec![T::default(); distance.min(2000)];
            let expected = &list[next..list.len().min(next + values.len())];
            let count = cursor.fill(&mut values).unwrap();
            assert_same(&values[..count], expected, ("fill from", next));
            if count > 0 {
                model.move_to(next + count - 1);
            } else if !values.is_empty() {
                model.move_to(next);
            }
        }
        kind @ (3 | 4) => {
            let to = [next + distance, next.saturating_sub(distance)][kind as usize - 3];
            let found = cursor.move_to(to as u64).unwrap();
            assert_eq!(found, model.move_to(to), "move from {next} to {to}");
        }
        kind => {
            let target = match kind {
                5 => list.get(next.saturating_sub(distance)),
                _ => list.get(next + distance),
            };
            let target = target.copied().unwrap_or(extremes()[rng.usize(..2)]);
            let target = nudge(target, rng.i64(-1..=1));
            let found = cursor.seek(target).unwrap();
            assert_eq!(found, model.seek(target), "seek {target} from {next}");
        }
    }
    assert_eq!(cursor.position(), model.position());
}

pub fn walk<T: Integer>(lists: &Lists<T>, id: usize, list: &[T], steps: usize, rng: &mut Rng) {
    let mut cursor = lists.cursor(id as u64).unwrap();
    assert_eq!(cursor.len(), list.len() as u64);
    assert_eq!(cursor.position(), None);
    let mut model = Model { list, at: None };
    for _ in 0..steps {
        step(&mut cursor, &mut model, lists.is_sorted(), rng);
    }
}

fn walk_all<T: Integer>(recipe: &Recipe<ListShape>, tuning: Tuning) {
    let expected = recipe.generate::<T>();
    let lists = store_lists(tuning, &expected).lists(ENTRY).unwrap();
    let rng = &mut Rng::with_seed(1);
    for (id, list) in expected.iter().enumerate() {
        walk(&lists, id, list, 4 + list.len() / 8, rng);
    }
}

proptest! {
    #![proptest_config(cases(96))]

    #[test]
    fn walks_in_sorted_lists(recipe in any_sorted_lists(), tuning in Tuning::any()) {
        walk_all::<u32>(&recipe, tuning);
        walk_all::<i64>(&recipe, tuning);
        walk_all::<u8>(&recipe, tuning);
    }

    #[test]
    fn walks_in_any_lists(recipe in any_lists(), tuning in Tuning::any()) {
        walk_all::<i64>(&recipe, tuning);
    }

    #[test]
    fn walks_in_a_list_of_many_blocks(
        before in 0..3000usize,
        len in 0..100_000usize,
        tuning in Tuning::any(),
        seed in 0..1000u64,
    ) {
        // The neighbours share the list's first and last blocks, and span the same values.
        let expected = [before, len, 500].map(|len| long_list(len, seed + len as u64));
        let lists = store_lists(tuning, &expected).lists(ENTRY).unwrap();
        let rng = &mut Rng::with_seed(seed);
        for _ in 0..20 {
            walk(&lists, 1, &expected[1], 50, rng);
        }
    }
}

#[test]
fn a_new_cursor_finds_every_value_and_every_gap() {
    let expected = [long_list(77, 1), long_list(3000, 2), vec![u32::MAX]];
    for preset in PRESETS {
        let store = store_lists(Tuning::preset(preset).block_len(700), &expected);
        let lists = store.lists::<u32>(ENTRY).unwrap();
        let list = &expected[1];
        for target in list.iter().flat_map(|&value| [value, value + 1]) {
            let mut model = Model { list, at: None };
            let mut cursor = lists.cursor(1).unwrap();
            assert_eq!(cursor.seek(target).unwrap(), model.seek(target));
            assert_eq!(cursor.position(), model.position());
        }
    }
}

#[test]
fn a_position_fetches_the_matching_value_of_a_parallel_entry() {
    let documents = [100, 50_000, 9].map(|len| long_list(len, 3));
    let frequencies = documents
        .each_ref()
        .map(|list| Shape::Sparse.generate::<u8>(list.len(), 4));
    let store = open(write(Tuning::default().options(), |writer| {
        add_lists(writer, "documents", &documents)?;
        add_lists(writer, "frequencies", &frequencies)
    }));
    let mut leader = store.lists::<u32>("documents").unwrap().cursor(1).unwrap();
    let mut follower = store.lists::<u8>("frequencies").unwrap().cursor(1).unwrap();
    for (&document, &frequency) in documents[1].iter().zip(&frequencies[1]).step_by(37) {
        assert_eq!(leader.seek(document).unwrap(), Some(document));
        let position = leader.position().unwrap();
        assert_eq!(follower.move_to(position).unwrap(), Some(frequency));
    }
}
