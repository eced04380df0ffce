//! Reading an entry of any type as `i64` or `u64`.

use fastrand::Rng;
use huffstore::{Error, Integer, IntegerType};

use crate::cursors::walk;
use crate::oracle::*;
use crate::shapes::{ListShape, Shape, extremes};
use crate::support::*;

fn widened<T: Integer, W: Integer>(values: &[T]) -> Vec<W> {
    let widen = |&value: &T| W::try_from(value.into()).ok().unwrap();
    values.iter().map(widen).collect()
}

fn check<T: Integer, W: Integer>(fits: bool) {
    let values = [Shape::Walk.generate::<T>(3000, 1), extremes().to_vec()].concat();
    let mut lists = [ListShape::Postings, ListShape::WebGraph]
        .map(|shape| shape.generate::<T>(300, 1))
        .concat();
    lists.push(extremes().to_vec());
    let store = open(write(
        Tuning::default().block_len(700).options(),
        |writer| {
            add_sequence(writer, "values", &values)?;
            add_sequence(writer, "sorted", &extremes::<T>())?;
            add_lists(writer, "lists", &lists)
        },
    ));
    let (sequence, entry) = match (
        store.wide_sequence::<W>("values"),
        store.wide_lists::<W>("lists"),
    ) {
        (Ok(sequence), Ok(entry)) if fits => (sequence, entry),
        (Err(Error::WrongType { .. }), Err(Error::WrongType { .. })) if !fits => return,
        other => panic!("{} as {}: {other:?}", T::TYPE, W::TYPE),
    };
    let (values, rng) = (widened::<T, W>(&values), &mut Rng::with_seed(1));
    check_positions(&sequence, &values, &[0, 5, 6, 2999, values.len() - 1, 1500]);
    check_range(&sequence, &values, 1..values.len());

    let lists = Vec::from_iter(lists.iter().map(|list| widened::<T, W>(list)));
    check_many(&entry, &lists, rng);
    for (id, list) in (0..).zip(&lists).step_by(10) {
        check_list(&entry, id, list, rng);
        walk(&entry, id as usize, list, 20, rng);
        assert_same(&collect(entry.intersection(&[id, id]).unwrap()), list, id);
        assert_same(&collect(entry.union(&[id, id]).unwrap()), list, id);
    }
    // Targets that the stored type cannot hold
    let (last, edges) = (entry.len() - 1, &lists[lists.len() - 1]);
    for target in extremes::<W>() {
        let at = edges.partition_point(|&value| value < target);
        assert_eq!(
            entry.cursor(last).unwrap().seek(target).unwrap(),
            edges.get(at).copied()
        );
        assert_eq!(
            entry.contains(last, target).unwrap(),
            edges.contains(&target)
        );
        assert_eq!(
            store
                .wide_sequence("sorted")
                .unwrap()
                .lower_bound(target)
                .unwrap(),
            at as u64
        );
    }
}

#[test]
fn a_type_is_widened_if_all_its_values_fit() {
    fn check_each<T: Integer>() {
        check::<T, i64>(T::TYPE != IntegerType::U64);
        check::<T, u64>(!T::TYPE.is_signed());
        check::<T, i32>(T::TYPE == IntegerType::I32);
    }
    for_each_type!(check_each());
}
