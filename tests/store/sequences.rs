//! Sequences of every type, shape and awkward length.

use huffstore::{Integer, Preset};
use proptest::prelude::*;

use crate::oracle::{blocks, check_positions, check_range, check_sequence};
use crate::recipes::{Recipe, any_sequence};
use crate::shapes::{Shape, extremes, sorted};
use crate::support::*;

fn round_trip<T: Integer>(tuning: Tuning, values: &[T]) {
    check_sequence(&store_sequence(tuning, values), ENTRY, values);
}

/// Stores many sequences in one file, which spares a sync for each.
fn round_trip_all<T: Integer>(tuning: Tuning, sequences: &[(String, Vec<T>)]) {
    let store = open(write(tuning.options(), |writer| {
        let add = |(name, values): &(String, Vec<T>)| add_sequence(writer, name, values);
        sequences.iter().try_for_each(add)
    }));
    for (name, values) in sequences {
        println!("{name} of {} with {tuning:?}", T::TYPE);
        check_sequence(&store, name, values);
    }
}

/// Such an entry gets copies of its leaves, and a root whose only child is a branch.
#[test]
fn an_entry_of_thousands_of_blocks_reads_at_random() {
    let values = Vec::from_iter((0..20_011u32).map(|at| at.wrapping_mul(2_654_435_761)));
    let options = huffstore::WriterOptions::new().block_len(4);
    let store = open(write(options, |writer| {
        add_sequence(writer, ENTRY, &values)
    }));
    let sequence = store.sequence::<u32>(ENTRY).unwrap();
    for at in (0..values.len()).map(|step| step * 7_919 % values.len()) {
        assert_eq!(sequence.get(at as u64).unwrap(), Some(values[at]));
    }
}

proptest! {
    #![proptest_config(cases(96))]

    #[test]
    fn mixed_shapes_read_back(recipe in any_sequence(), tuning in Tuning::any()) {
        fn check<T: Integer>(recipe: &Recipe<Shape>, tuning: Tuning) {
            round_trip::<T>(tuning, &recipe.generate());
        }
        for_each_type!(check(&recipe, tuning));
    }

    #[test]
    fn arbitrary_values_read_back(
        values in prop::collection::vec(prop_oneof![any::<i64>(), -3..3i64], 0..300),
        tuning in Tuning::any(),
    ) {
        round_trip(tuning, &values);
    }
}

#[test]
fn every_shape_reads_back_in_every_type_and_preset() {
    fn check<T: Integer>(preset: Preset) {
        let sequences = Shape::ALL.map(|shape| (format!("{shape:?}"), shape.generate(5000, 1)));
        round_trip_all::<T>(Tuning::preset(preset), &sequences);
    }
    for preset in PRESETS {
        for_each_type!(check(preset));
    }
}

#[test]
fn the_largest_steps_of_a_type_read_back() {
    fn check<T: Integer>(preset: Preset) {
        let [least, greatest] = extremes::<T>();
        let middle = T::try_from((least.into() + greatest.into()) / 2)
            .ok()
            .unwrap();
        let patterns: [&[T]; 6] = [
            &[least],
            &[greatest],
            &[least, greatest],
            &[greatest, greatest, least],
            &[least, T::default(), greatest, middle],
            &[nudge(greatest, -1), greatest, least, nudge(least, 1)],
        ];
        let sequences = patterns.map(|pattern| (format!("{pattern:?}"), pattern.repeat(300)));
        round_trip_all(Tuning::preset(preset), &sequences);
    }
    for preset in PRESETS {
        for_each_type!(check(preset));
    }
}

/// Lengths that end a miniblock, or a group of miniblocks that are decoded together, and their neighbours.
fn lengths_at_miniblocks() -> Vec<usize> {
    let whole_miniblocks = [32, 64, 128, 256]
        .into_iter()
        .flat_map(|miniblock| (1..=9).map(move |n| n * miniblock));
    sorted(
        whole_miniblocks
            .flat_map(|len| len - 1..=len + 1)
            .chain(0..10)
            .collect(),
    )
}

#[test]
fn a_sequence_may_end_anywhere_in_a_miniblock() {
    for preset in PRESETS {
        for shape in [
            Shape::Categories,
            Shape::Timestamps,
            Shape::Sparse,
            Shape::Band,
        ] {
            let sequence = |len| (format!("{len} {shape:?}"), shape.generate::<u64>(len, 2));
            let sequences: Vec<_> = lengths_at_miniblocks().into_iter().map(sequence).collect();
            round_trip_all(Tuning::preset(preset), &sequences);
        }
    }
}

#[test]
fn reads_may_start_and_end_anywhere_in_a_miniblock() {
    const LEN: usize = 2400;
    for (shape, preset) in Shape::ALL.into_iter().flat_map(|s| PRESETS.map(|p| (s, p))) {
        println!("{shape:?} with {preset:?}");
        let values = shape.generate::<u32>(LEN, 3);
        let store = store_sequence(Tuning::preset(preset), &values);
        let sequence = store.sequence(ENTRY).unwrap();
        check_positions(&sequence, &values, &Vec::from_iter(0..LEN));
        for edge in lengths_at_miniblocks() {
            for range in [0..edge, edge..LEN, edge..edge + 1, edge..edge + 64] {
                check_range(&sequence, &values, range);
            }
        }
    }
}

#[test]
fn blocks_have_the_length_that_was_asked_for() {
    for block_len in [
        1,
        2,
        31,
        32,
        33,
        255,
        256,
        257,
        1000,
        MAX_BLOCK - 1,
        MAX_BLOCK,
    ] {
        for len in 2 * block_len - 1..=2 * block_len + 1 {
            let values = Shape::Outliers.generate::<i32>(len, 4);
            let store = store_sequence(Tuning::default().block_len(block_len), &values);
            check_sequence(&store, ENTRY, &values);
            let blocks = blocks(&store, ENTRY);
            let starts: Vec<_> = blocks.iter().map(|block| block.values.start).collect();
            assert_eq!(starts, Vec::from_iter((0..len as u64).step_by(block_len)));
        }
    }
}

#[test]
fn a_sequence_may_end_on_either_side_of_a_batch() {
    let values = Shape::Bursts.generate::<u16>(BATCH_VALUES + 1, 5);
    for (len, preset) in (BATCH_VALUES - 1..).zip(PRESETS.into_iter().rev()) {
        let values = &values[..len];
        let store = store_sequence(Tuning::preset(preset), values);
        check_sequence(&store, ENTRY, values);
        check_range(&store.sequence(ENTRY).unwrap(), values, len - 300..len);
    }
}

#[test]
fn fibonacci_frequencies_read_back() {
    // The sums of the first 22 and 26 Fibonacci numbers: the deepest tree of a block, and a
    // deeper one for a model that blocks share.
    for len in [46_367, 317_810] {
        let values = Shape::Fibonacci.generate::<u64>(len, 6);
        for preset in PRESETS {
            round_trip(Tuning::preset(preset).block_len(MAX_BLOCK), &values);
        }
    }
}

#[test]
fn a_block_may_hold_every_value_of_a_type_once() {
    let mut values: Vec<i16> = (i16::MIN..=i16::MAX).collect();
    fastrand::Rng::with_seed(7).shuffle(&mut values);
    for preset in PRESETS {
        round_trip(Tuning::preset(preset).block_len(MAX_BLOCK), &values);
    }
}

#[test]
fn appended_values_follow_the_committed_ones() {
    let values = Shape::Timestamps.generate::<i64>(9000, 8);
    let store = open(write(Tuning::default().options(), |writer| {
        for piece in [0..1, 1..1, 1..130, 130..5000, 5000..9000] {
            writer.commit()?;
            add_sequence(writer, ENTRY, &values[piece])?;
        }
        Ok(())
    }));
    check_sequence(&store, ENTRY, &values);
}

#[test]
fn a_lower_bound_is_that_of_a_sorted_vector() {
    for (shape, len) in [
        (Shape::Plateaus, 150_000),
        (Shape::Extremes, 500),
        (Shape::Noise, 0),
    ] {
        let mut values = shape.generate::<i32>(len, 1);
        values.sort();
        let sequence = store_sequence(Tuning::default(), &values)
            .sequence::<i32>(ENTRY)
            .unwrap();
        let near = values
            .iter()
            .step_by(len / 100 + 1)
            .flat_map(|&value| [-1, 0, 1].map(|step| nudge(value, step)));
        for target in near.chain([i32::MIN, 0, i32::MAX]) {
            let expected = values.partition_point(|&value| value < target);
            assert_eq!(sequence.lower_bound(target).unwrap(), expected as u64);
        }
    }
}

#[test]
fn windows_that_do_not_fit_are_refused() {
    use huffstore::Error::{InvalidArgument, OutOfRange};
    let sequence = store_sequence(Tuning::default(), &[1u8, 2, 3])
        .sequence::<u8>(ENTRY)
        .unwrap();
    let read =
        |starts: &[u64], len, room| sequence.read_windows_into(starts, len, &mut vec![0; room]);
    assert!(matches!(
        read(&[0, 2], 2, 4),
        Err(OutOfRange { index: 3, .. })
    ));
    assert!(matches!(read(&[u64::MAX], 2, 2), Err(OutOfRange { .. })));
    assert!(matches!(read(&[0, 1], 2, 3), Err(InvalidArgument(_))));
    assert!(matches!(
        read(&[0, 1], 1 << (usize::BITS - 1), 0),
        Err(InvalidArgument(_))
    ));
    read(&[3], 0, 0).unwrap();
}

#[test]
fn a_split_gives_even_ranges_of_whole_blocks() {
    let values = Vec::from_iter(0..10_500u32);
    let store = store_sequence(Tuning::default().block_len(1000), &values);
    let sequence = store.sequence::<u32>(ENTRY).unwrap();
    assert_eq!(
        sequence.split(3).unwrap(),
        [0..3000, 3000..7000, 7000..10_500]
    );
    assert_eq!(sequence.split(99).unwrap().len(), 11);
    assert!(sequence.split(0).is_err());
}
