//! Holds every way of reading an entry against the vectors that it was written from.

use std::fmt::Debug;
use std::ops::Range;

use fastrand::Rng;
use huffstore::{BlockInfo, EntryKind, Integer, Lists, Result, Scan, Sequence, Store};

use crate::shapes::sorted;
use crate::support::nudge;

/// Up to this many positions or lists are all read one by one; of more, a sample is.
const SAMPLE: usize = 300;

/// As `assert_eq`, but reports only the first difference, because the slices can be huge.
#[track_caller]
pub fn assert_same<T: PartialEq + Debug>(found: &[T], expected: &[T], what: impl Debug) {
    if found != expected {
        let at = found
            .iter()
            .zip(expected)
            .take_while(|(a, b)| a == b)
            .count();
        let (found, expected) = (found.get(at), expected.get(at));
        panic!("{what:?}: at {at} there is {found:?}, not {expected:?}");
    }
}

pub fn collect<T>(items: impl Iterator<Item = Result<T>>) -> Vec<T> {
    items.map(Result::unwrap).collect()
}

pub fn blocks(store: &Store, name: &str) -> Vec<BlockInfo> {
    collect(store.blocks(name).unwrap())
}

/// Indices below `len`: a sample, and those on both sides of each of the `edges`.
fn probes(len: usize, edges: impl Iterator<Item = u64>, rng: &mut Rng) -> Vec<usize> {
    let mut probes: Vec<usize> = (0..len.min(SAMPLE)).collect();
    if len > SAMPLE {
        probes.fill_with(|| rng.usize(..len));
        let edges = rng.choose_multiple(edges, SAMPLE / 3);
        let beside = |edge: u64| (edge as usize).saturating_sub(1)..(edge as usize + 1).min(len);
        probes.extend(edges.into_iter().chain([0, len as u64]).flat_map(beside));
    }
    let mut probes = sorted(probes);
    rng.shuffle(&mut probes);
    probes
}

/// A range within `0..len`, of any length from none to some thousands.
fn any_range(len: usize, rng: &mut Rng) -> Range<usize> {
    let start = rng.usize(..=len);
    let reach = 1 << rng.u32(..14);
    start..len.min(start + rng.usize(..reach))
}

fn widen(range: &Range<usize>) -> Range<u64> {
    range.start as u64..range.end as u64
}

fn narrow(range: &Range<u64>) -> Range<usize> {
    range.start as usize..range.end as usize
}

pub fn check_sequence<T: Integer>(store: &Store, name: &str, expected: &[T]) {
    let info = store.entry(name).unwrap();
    assert_eq!(info.kind(), EntryKind::Sequence);
    assert_eq!(info.integer_type(), T::TYPE);
    assert_eq!(info.value_count(), expected.len() as u64);
    let blocks = check_blocks(store, name);

    let sequence = store.sequence::<T>(name).unwrap();
    assert_eq!(sequence.len(), expected.len() as u64);
    assert_eq!(sequence.is_empty(), expected.is_empty());
    assert_eq!(sequence.block_count(), blocks.len() as u64);

    // Point reads come first, while no bulk read has left tables in the cache.
    let rng = &mut Rng::with_seed(expected.len() as u64);
    let edges = blocks.iter().map(|block| block.values.start);
    check_positions(&sequence, expected, &probes(expected.len(), edges, rng));
    for _ in 0..10 {
        check_range(&sequence, expected, any_range(expected.len(), rng));
    }
    let len = any_range(expected.len(), rng).len();
    let starts =
        Vec::from_iter((0..rng.usize(..9)).map(|_| rng.u64(..=(expected.len() - len) as u64)));
    let mut windows = vec![T::default(); starts.len() * len];
    sequence
        .read_windows_into(&starts, len, &mut windows)
        .unwrap();
    let wanted = starts
        .iter()
        .flat_map(|&start| &expected[start as usize..][..len]);
    assert_same(
        &windows,
        &Vec::from_iter(wanted.copied()),
        (name, "windows"),
    );
    assert_same(&sequence.to_vec().unwrap(), expected, (name, "to_vec"));
    assert_same(&collect(sequence.iter()), expected, (name, "iter"));

    let mut values = vec![T::default(); 3];
    for info in &blocks {
        let block = sequence.block(info.number).unwrap();
        assert_eq!(block.range(), info.values);
        block.decode_into(&mut values).unwrap();
        assert_same(&values, &expected[narrow(&info.values)], info);
    }
}

pub fn check_positions<T: Integer>(sequence: &Sequence<T>, expected: &[T], positions: &[usize]) {
    let wanted: Vec<T> = positions.iter().map(|&at| expected[at]).collect();
    let positions: Vec<u64> = positions.iter().map(|&at| at as u64).collect();
    for (&position, &value) in positions.iter().zip(&wanted) {
        assert_eq!(sequence.get(position).unwrap(), Some(value), "{position}");
    }
    assert_eq!(sequence.get(expected.len() as u64).unwrap(), None);

    let mut gathered = vec![T::default(); positions.len()];
    sequence.gather(&positions, &mut gathered).unwrap();
    assert_same(&gathered, &wanted, "gather");
}

pub fn check_range<T: Integer>(sequence: &Sequence<T>, expected: &[T], range: Range<usize>) {
    let expected = &expected[range.clone()];
    let mut values = vec![T::default(); range.len()];
    sequence.read_into(range.start as u64, &mut values).unwrap();
    assert_same(&values, expected, ("read_into", &range));
    let values = collect(sequence.range(widen(&range)).unwrap());
    assert_same(&values, expected, ("range", &range));
}

pub fn check_lists<T: Integer>(store: &Store, name: &str, expected: &[Vec<T>]) {
    let value_count = expected.iter().map(|list| list.len() as u64).sum::<u64>();
    let is_sorted = expected.iter().all(|list| list.is_sorted_by(|a, b| a < b));
    let summary = (expected.len() as u64, value_count, is_sorted);
    let info = store.entry(name).unwrap();
    assert_eq!(info.kind(), EntryKind::Lists);
    assert_eq!(info.integer_type(), T::TYPE);
    assert_eq!(
        (info.list_count(), info.value_count(), info.is_sorted()),
        summary
    );
    let first_unsorted = expected
        .iter()
        .position(|list| !list.is_sorted_by(|a, b| a < b));
    assert_eq!(
        info.first_unsorted_list(),
        first_unsorted.map(|id| id as u64)
    );
    let blocks = check_blocks(store, name);

    let lists = store.lists::<T>(name).unwrap();
    assert_eq!(
        (lists.len(), lists.value_count(), lists.is_sorted()),
        summary
    );
    assert_eq!(lists.is_empty(), expected.is_empty());

    let rng = &mut Rng::with_seed(value_count);
    let edges = blocks.iter().map(|block| block.lists.start);
    for id in probes(expected.len(), edges, rng) {
        check_list(&lists, id as u64, &expected[id], rng);
    }

    check_scan(lists.scan(), expected, 0..expected.len());
    for _ in 0..3 {
        let ids = any_range(expected.len(), rng);
        check_scan(lists.scan_range(widen(&ids)).unwrap(), expected, ids);
    }
    check_many(&lists, expected, rng);
}

pub fn check_many<T: Integer>(lists: &Lists<T>, expected: &[Vec<T>], rng: &mut Rng) {
    let ranges = [(); 4].map(|()| any_range(expected.len(), rng));
    let ids = Vec::from_iter(ranges.iter().flat_map(widen));
    let (mut offsets, mut values) = (vec![9], vec![T::default()]);
    lists
        .read_many_into(&ids, &mut offsets, &mut values)
        .unwrap();
    assert_eq!((offsets.len(), offsets[0]), (ids.len() + 1, 0));
    assert_eq!(offsets[ids.len()], values.len() as u64);
    for (&id, pair) in ids.iter().zip(offsets.windows(2)) {
        assert_same(
            &values[narrow(&(pair[0]..pair[1]))],
            &expected[id as usize],
            ("many", id),
        );
    }

    for ids in ranges.into_iter().chain(std::iter::once(0..expected.len())) {
        let mut lens = vec![7; ids.len()];
        lists.read_lens_into(ids.start as u64, &mut lens).unwrap();
        let wanted = expected[ids].iter().map(|list| list.len() as u64);
        assert_same(&lens, &Vec::from_iter(wanted), "lens");
    }

    for count in [1, 3, usize::MAX] {
        let ranges = lists.split(count).unwrap();
        assert!(ranges.len() <= count && ranges.iter().all(|ids| !ids.is_empty()));
        assert!(ranges.into_iter().flatten().eq(0..lists.len()));
    }
}

pub fn check_list<T: Integer>(lists: &Lists<T>, id: u64, expected: &[T], rng: &mut Rng) {
    let len = expected.len();
    assert_eq!(lists.list_len(id).unwrap(), len as u64, "list {id}");
    for index in [0, rng.usize(..=len), len.saturating_sub(1), len] {
        let value = expected.get(index).copied();
        assert_eq!(lists.get(id, index as u64).unwrap(), value, "{id}[{index}]");
        if lists.is_sorted() {
            let value = nudge(value.unwrap_or_default(), rng.i64(-1..=1));
            let is_member = expected.binary_search(&value).is_ok();
            assert_eq!(
                lists.contains(id, value).unwrap(),
                is_member,
                "{value} in {id}"
            );
        }
    }

    let range = any_range(len, rng);
    let mut values = vec![T::default(); range.len()];
    lists
        .read_slice_into(id, range.start as u64, &mut values)
        .unwrap();
    assert_same(&values, &expected[range.clone()], ("slice", id, range));
    lists.read_into(id, &mut values).unwrap();
    assert_same(&values, expected, ("list", id));
}

fn check_scan<T: Integer>(mut scan: Scan<T>, expected: &[Vec<T>], ids: Range<usize>) {
    let mut by_piece = scan.clone();
    for id in ids {
        let mut rest = &expected[id][..];
        loop {
            let piece = by_piece
                .next_piece()
                .unwrap()
                .expect("the pieces ended early");
            assert_eq!(piece.id, id as u64);
            rest = rest.strip_prefix(piece.values).expect("a piece is wrong");
            if piece.is_last {
                break;
            }
        }
        assert_eq!(rest, []);

        let (found, values) = scan.next_list().unwrap().expect("the scan ended early");
        assert_eq!(found, id as u64);
        assert_same(values, &expected[id], ("scan", id));
    }
    assert_eq!(scan.next_list().unwrap(), None);
    assert_eq!(by_piece.next_piece().unwrap(), None);
}

/// Checks that the blocks cover the entry, in order and inside the file.
fn check_blocks(store: &Store, name: &str) -> Vec<BlockInfo> {
    let blocks = blocks(store, name);
    let (mut values, mut lists) = (0, 0);
    for (number, block) in (0..).zip(&blocks) {
        assert_eq!(block.number, number);
        assert_eq!((block.values.start, block.lists.start), (values, lists));
        (values, lists) = (block.values.end, block.lists.end);
        assert!(block.offset + block.bytes <= store.file_bytes());
        let bits = block.model_bits + block.directory_bits + block.payload_bits;
        assert_eq!(bits, 8 * block.bytes);
    }
    let info = store.entry(name).unwrap();
    assert_eq!((values, lists), (info.value_count(), info.list_count()));
    assert_eq!(blocks.len() as u64, info.block_count());
    blocks
}
