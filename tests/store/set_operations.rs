//! Intersections and unions of any number of lists.

use fastrand::Rng;
use huffstore::{Integer, Lists};
use proptest::prelude::*;

use crate::oracle::{assert_same, collect};
use crate::recipes::{Recipe, any_sorted_lists};
use crate::shapes::{ListShape, extremes, long_list, sorted};
use crate::support::*;

fn check<T: Integer>(lists: &Lists<T>, expected: &[Vec<T>], ids: &[u64]) {
    let chosen = || ids.iter().map(|&id| &expected[id as usize]);
    let union = sorted(chosen().flatten().copied().collect());
    let mut intersection = union.clone();
    intersection.retain(|value| chosen().all(|list| list.binary_search(value).is_ok()));

    let mut values = vec![T::default(); 3];
    lists.intersect_into(ids, &mut values).unwrap();
    assert_same(&values, &intersection, ("intersect_into", ids));
    lists.union_into(ids, &mut values).unwrap();
    assert_same(&values, &union, ("union_into", ids));

    let values = collect(lists.intersection(ids).unwrap());
    assert_same(&values, &intersection, ("intersection", ids));
    let mut found = lists.intersection(ids).unwrap();
    assert!(found.positions().is_err());
    for (number, value) in intersection.iter().enumerate() {
        assert_eq!(found.next().unwrap().unwrap(), *value);
        if number % 7 < 3 {
            let positions = chosen().map(|list| list.binary_search(value).unwrap() as u64);
            assert_eq!(found.positions().unwrap(), Vec::from_iter(positions));
        }
    }
    assert!(found.next().is_none() && found.positions().is_err());
    let values = collect(lists.union(ids).unwrap());
    assert_same(&values, &union, ("union", ids));
}

/// Draws lists that stand close together, which often overlap; an id may come twice.
fn check_neighbours<T: Integer>(recipe: &Recipe<ListShape>, tuning: Tuning) {
    let mut expected = recipe.generate::<T>();
    expected.push(extremes().to_vec());
    let lists = store_lists(tuning, &expected).lists(ENTRY).unwrap();
    let rng = &mut Rng::with_seed(1);
    for round in 0..40 {
        let last = rng.u64(..lists.len());
        let near = |_| last.saturating_sub(rng.u64(..8));
        let ids: Vec<u64> = (0..=round % 5).map(near).collect();
        check(&lists, &expected, &ids);
    }
}

proptest! {
    #![proptest_config(cases(96))]

    #[test]
    fn lists_of_any_shape_combine(recipe in any_sorted_lists(), tuning in Tuning::any()) {
        check_neighbours::<u32>(&recipe, tuning);
        check_neighbours::<i64>(&recipe, tuning);
        check_neighbours::<u8>(&recipe, tuning);
    }
}

#[test]
fn long_lists_combine_with_lists_of_any_length() {
    let long = long_list(30_000, 1);
    let (first, last) = (long[0], long[long.len() - 1]);
    let every = |step| long.iter().copied().step_by(step).collect();
    let expected = [
        long_list(30_000, 2),
        every(2),
        every(100),
        every(7000),
        (0..last).step_by(1000).collect(),
        vec![first, last],
        vec![last + 1, u32::MAX],
        vec![],
        long.clone(),
    ];
    let long_id = expected.len() as u64 - 1;
    for preset in PRESETS {
        let store = store_lists(Tuning::preset(preset), &expected);
        let lists = store.lists(ENTRY).unwrap();
        for id in 0..=long_id {
            check(&lists, &expected, &[id, long_id]);
        }
        check(&lists, &expected, &[long_id, 0, 1, 2]);
    }
}

#[test]
fn lists_that_take_turns_meet_only_where_they_should() {
    let rng = &mut Rng::with_seed(1);
    // Each stretch belongs to one list, and a few of its values to all.
    let mut expected = vec![Vec::new(); 3];
    let mut value = 0u32;
    for stretch in 0..40 {
        let (len, widest_gap) = (rng.usize(1..9000), [2, 40, 3000][stretch % 4 % 3]);
        for at in 0..len {
            value += rng.u32(1..=widest_gap);
            let is_shared = stretch % 5 == 0 && (at == 0 || at + 1 == len || rng.u32(..3000) == 0);
            for (id, list) in expected.iter_mut().enumerate() {
                list.extend((is_shared || id == stretch % 3).then_some(value));
            }
        }
    }
    for preset in PRESETS {
        let store = store_lists(Tuning::preset(preset), &expected);
        for ids in [&[0, 1][..], &[2, 1], &[0, 2], &[0, 1, 2]] {
            check(&store.lists(ENTRY).unwrap(), &expected, ids);
        }
    }
}

#[test]
fn lists_of_intervals_meet_in_every_value_that_they_share() {
    let rng = &mut Rng::with_seed(1);
    let mut intervals = |(longest, widest_gap): (u64, u64)| {
        let mut list = vec![0];
        while list.len() < 40_000 {
            let start = list[list.len() - 1] + rng.u64(2..widest_gap);
            list.extend(start..start + rng.u64(1..longest));
        }
        list
    };
    let expected = [(9, 20), (9, 900), (12, 900), (300, 9000), (20, 1 << 40)].map(&mut intervals);
    let store = store_lists(Tuning::default(), &expected);
    for first in 0..5 {
        (first..5).for_each(|last| check(&store.lists(ENTRY).unwrap(), &expected, &[first, last]));
    }
}

#[test]
fn hundreds_of_lists_combine() {
    let multiples = |step: u64| (0..=1000).map(|n| n * step).chain([u64::MAX]).collect();
    let expected: Vec<Vec<u64>> = (1..=200).map(multiples).collect();
    let lists = store_lists(Tuning::default(), &expected)
        .lists(ENTRY)
        .unwrap();
    check(&lists, &expected, &Vec::from_iter(0..200));
}

#[test]
fn no_lists_combine_to_nothing() {
    let expected = [vec![1u32, 2]];
    let lists = store_lists(Tuning::default(), &expected)
        .lists(ENTRY)
        .unwrap();
    check(&lists, &expected, &[]);
}
