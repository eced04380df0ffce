//! Lists of every type and shape, graphs among them, and lists that straddle the format's edges.

use huffstore::{Integer, Preset};
use proptest::prelude::*;

use crate::oracle::check_lists;
use crate::recipes::{Recipe, any_lists};
use crate::shapes::{ListShape, Shape, extremes, long_list, sorted};
use crate::support::*;

fn round_trip<T: Integer>(tuning: Tuning, lists: &[Vec<T>]) {
    check_lists(&store_lists(tuning, lists), ENTRY, lists);
}

/// Round-trips lists of these lengths, once sorted and once not.
fn round_trip_lengths(tuning: Tuning, lengths: &[usize]) {
    let list = |(seed, &len)| long_list(len, seed);
    let mut lists: Vec<_> = (0..).zip(lengths).map(list).collect();
    round_trip(tuning, &lists);
    lists.iter_mut().for_each(|list| list.reverse());
    round_trip(tuning, &lists);
}

proptest! {
    #![proptest_config(cases(96))]

    #[test]
    fn mixed_shapes_read_back(recipe in any_lists(), tuning in Tuning::any()) {
        fn check<T: Integer>(recipe: &Recipe<ListShape>, tuning: Tuning) {
            round_trip::<T>(tuning, &recipe.generate());
        }
        for_each_type!(check(&recipe, tuning));
    }

    #[test]
    fn arbitrary_lists_read_back(
        lists in prop::collection::vec(prop::collection::vec(any::<i8>(), 0..40), 0..40),
        tuning in Tuning::any(),
    ) {
        round_trip(tuning, &lists);
        round_trip(tuning, &Vec::from_iter(lists.into_iter().map(sorted)));
    }

    #[test]
    fn commits_may_fall_between_any_lists(
        recipe in any_lists(),
        tuning in Tuning::any(),
        lists_per_commit in 20..200usize,
    ) {
        let lists = recipe.generate::<u32>();
        let store = open(write(tuning.options(), |writer| {
            writer.lists::<u32>(ENTRY)?;
            for lists in lists.chunks(lists_per_commit) {
                writer.commit()?;
                add_lists(writer, ENTRY, lists)?;
            }
            Ok(())
        }));
        check_lists(&store, ENTRY, &lists);
    }
}

#[test]
fn every_sorted_shape_reads_back_in_every_type_and_preset() {
    fn check<T: Integer>(preset: Preset) {
        for shape in ListShape::SORTED {
            println!("{shape:?} of {} with {preset:?}", T::TYPE);
            round_trip::<T>(Tuning::preset(preset), &shape.generate(120, 1));
        }
    }
    for preset in PRESETS {
        for_each_type!(check(preset));
    }
}

#[test]
fn every_unsorted_shape_reads_back_in_every_preset() {
    for preset in PRESETS {
        for shape in Shape::ALL.map(ListShape::Cut) {
            println!("{shape:?} with {preset:?}");
            round_trip::<i64>(Tuning::preset(preset), &shape.generate(120, 2));
        }
    }
}

#[test]
fn graphs_of_many_blocks_read_back() {
    for preset in PRESETS {
        for shape in [
            ListShape::WebGraph,
            ListShape::Neighbours,
            ListShape::Identical,
        ] {
            println!("{shape:?} with {preset:?}");
            round_trip::<u32>(Tuning::preset(preset), &shape.generate(6000, 3));
        }
    }
}

#[test]
fn a_hub_among_similar_lists_reads_back() {
    let mut graph = ListShape::WebGraph.generate::<u32>(600, 4);
    let hub = long_list(MAX_BLOCK + 100, 4);
    graph[300..302].fill(hub);
    for preset in PRESETS {
        round_trip(Tuning::preset(preset), &graph);
    }
}

#[test]
fn the_widest_gaps_of_a_type_read_back() {
    fn check<T: Integer>(preset: Preset) {
        let [least, greatest] = extremes::<T>();
        let lists = [
            vec![least, greatest],
            vec![greatest],
            vec![least],
            vec![least, nudge(least, 1), nudge(greatest, -1), greatest],
            (-99..=0).map(|step| nudge(greatest, step)).collect(),
        ];
        let repeated: Vec<_> = lists.iter().cycle().take(100).cloned().collect();
        round_trip(Tuning::preset(preset), &repeated);
    }
    for preset in PRESETS {
        for_each_type!(check(preset));
    }
}

#[test]
fn a_list_may_hold_every_value_of_its_type() {
    let everything: Vec<i16> = (i16::MIN..=i16::MAX).collect();
    for preset in PRESETS {
        round_trip(Tuning::preset(preset), &[vec![0], everything.clone()]);
    }
}

#[test]
fn one_value_out_of_order_makes_an_entry_unsorted() {
    // The oracle compares `is_sorted`. The repeated value falls inside a block, and between two.
    for position in [1, 99, 100, 101, 299] {
        let mut list = long_list(300, 5);
        list[position] = list[position - 1];
        round_trip(Tuning::default().block_len(100), &[list, vec![1, 2]]);
    }
}

#[test]
fn lists_of_every_short_length_read_back() {
    for preset in PRESETS {
        round_trip_lengths(Tuning::preset(preset), &Vec::from_iter(0..=260));
    }
}

#[test]
fn lists_may_start_and_end_on_either_side_of_a_block() {
    const BLOCK: usize = 256;
    let around = [0, 1, BLOCK - 1, BLOCK, BLOCK + 1, 2 * BLOCK];
    for (first, preset) in around.into_iter().zip(PRESETS.into_iter().cycle()) {
        for second in around {
            let tuning = Tuning::preset(preset).block_len(BLOCK);
            round_trip_lengths(tuning, &[first, 0, second, 0, 0, 3, 0]);
        }
    }
}

#[test]
fn lists_may_start_and_end_on_either_side_of_a_batch() {
    let tuning = Tuning::preset(Preset::Fast);
    round_trip_lengths(tuning, &[BATCH_VALUES, 0, 0, 2]);
    round_trip_lengths(Tuning::default(), &[BATCH_VALUES - 1, 0, 2, 0]);
}

#[test]
fn a_list_may_span_a_whole_batch() {
    let lists = [vec![7], long_list(2 * BATCH_VALUES, 6), vec![], vec![7]];
    round_trip(Tuning::default(), &lists);
}

#[test]
fn empty_lists_keep_their_ids_across_blocks_and_batches() {
    for count in [MAX_BLOCK, BATCH_LISTS]
        .into_iter()
        .flat_map(|n| n - 1..=n + 1)
    {
        let mut lists = vec![Vec::new(); count];
        round_trip::<u32>(Tuning::default(), &lists);
        lists[0] = vec![1];
        lists[count - 1] = vec![2, 3];
        round_trip(Tuning::default(), &lists);
    }
}

#[test]
fn a_graph_may_have_more_nodes_than_a_batch() {
    let node = |id: u32| Vec::from_iter((id..id + 3).filter(|next| next % 4 > 0));
    let graph: Vec<_> = (0..BATCH_LISTS as u32 + 1000).map(node).collect();
    round_trip(Tuning::default(), &graph);
}

#[test]
fn lists_in_bulk_give_the_file_that_single_ones_do() {
    let mut expected = ListShape::Postings.generate::<u32>(300, 1);
    let mut offsets = vec![2];
    expected
        .iter()
        .for_each(|list| offsets.push(offsets[offsets.len() - 1] + list.len() as u64));
    let values = [&[9, 9][..], &expected.concat(), &[9]].concat();
    let empty = 2 * BATCH_LISTS + 5;
    let in_bulk = write(Tuning::default().options(), |writer| {
        let mut lists = writer.sorted_lists(ENTRY)?;
        lists.push_many(&offsets, &values)?;
        lists.push_many(&[], &values)?;
        lists.push_empty(empty as u64)?;
        lists.extend_last(&[1])?;
        lists.push_empty(0)?;
        assert!(lists.extend_last(&[1]).is_err());
        for offsets in [&[0, 2, 1][..], &[0, u64::MAX], &[4], &[0, 1, 3]] {
            assert!(lists.push_many(offsets, &[1, 5, 5]).is_err());
        }
        assert!(lists.push_empty(u64::MAX).is_err());
        Ok(())
    });
    expected.resize(expected.len() + empty - 1, Vec::new());
    expected.push(vec![1]);
    assert!(
        in_bulk
            == write(Tuning::default().options(), |writer| add_lists(
                writer, ENTRY, &expected
            ))
    );
}

#[test]
fn a_split_is_even_in_values_and_not_in_lists() {
    let mut expected = vec![vec![1u32, 2]; 20_000];
    expected.extend(vec![Vec::from_iter(0..500); 400]);
    let lists = store_lists(Tuning::default().block_len(1000), &expected)
        .lists::<u32>(ENTRY)
        .unwrap();
    let work =
        |ids: std::ops::Range<u64>| ids.map(|id| 1 + expected[id as usize].len()).sum::<usize>();
    let parts = Vec::from_iter(lists.split(7).unwrap().into_iter().map(work));
    let even = work(0..lists.len()) / 7;
    assert!(
        parts.len() == 7 && parts.iter().all(|part| part.abs_diff(even) <= 2000),
        "{parts:?}"
    );
    assert!(lists.split(0).is_err());
}
