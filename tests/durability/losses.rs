//! A recovered store never passes its placeholders off as values.

use std::fmt::Debug;
use std::fs;
use std::ops::Range;
use std::path::Path;

use huffstore::{Error, Result, Store, Writer, WriterOptions, compact, merge, recover};

use crate::{add, list_at, pack, scratch, value_at, values_at};

const LEN: u64 = 2_000;

fn options() -> WriterOptions {
    WriterOptions::new().overwrite(true)
}

/// Leaves at `path` what is saved of a store with a damaged block in each entry.
fn recovered(path: &Path) -> Store {
    pack(path, &options().block_len(100), 0..LEN);
    let mut file = fs::read(path).unwrap();
    let store = Store::from_bytes(file.clone()).unwrap();
    for (name, number) in [("lists", 30), ("values", 3)] {
        let block = store.blocks(name).unwrap().nth(number).unwrap().unwrap();
        file[block.offset as usize] ^= 1;
    }
    fs::write(path, file).unwrap();
    // With longer blocks, lost values and saved ones come to share them.
    let _ = recover(path, path, &options().block_len(1_000)).unwrap();
    Store::open(path).unwrap()
}

fn lost(store: &Store, name: &str) -> Vec<Range<u64>> {
    store.entry(name).unwrap().lost_ranges().to_vec()
}

/// A read of `wanted` must fail if any of that is `lost`, and else give what is `expected`.
#[track_caller]
fn assert_read<T: PartialEq + Debug>(
    read: Result<T>,
    wanted: &Range<u64>,
    lost: &Range<u64>,
    expected: T,
) {
    let is_lost = wanted.clone().any(|at| lost.contains(&at));
    match read {
        Err(Error::Lost(loss)) => assert!(is_lost && loss.range == *lost, "{wanted:?}"),
        read => assert!(!is_lost && read.unwrap() == expected, "{wanted:?}"),
    }
}

/// Short and long ranges that start and end at, beside and within `lost`.
fn ranges_around(lost: &Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let near = [lost.start, lost.end]
        .into_iter()
        .flat_map(|at| at - 1..=at + 1);
    let edges = Vec::from_iter(near.chain([0, LEN]));
    let all = edges
        .iter()
        .flat_map(|&start| edges.iter().map(move |&end| start..end));
    Vec::from_iter(all.filter(|range| !range.is_empty())).into_iter()
}

#[test]
fn every_read_of_a_lost_value_fails_and_no_other() {
    let (_folder, path) = scratch();
    let (store, lost) = (recovered(&path), 300..400);
    let verification = store.verify().unwrap();
    assert!(verification.damage.is_empty() && !verification.is_intact());
    let values = store.sequence::<u32>("values").unwrap();
    for wanted in ranges_around(&lost) {
        let (start, expected) = (wanted.start, values_at(wanted.clone()));
        assert_read(
            values.get(start),
            &(start..start + 1),
            &lost,
            Some(value_at(start)),
        );
        let filled = |read: &dyn Fn(&mut [u32]) -> Result<()>| {
            let mut buffer = vec![0; expected.len()];
            read(&mut buffer).map(|()| buffer)
        };
        for read in [
            filled(&|buffer| values.read_into(start, buffer)),
            filled(&|buffer| values.read_windows_into(&[start], buffer.len(), buffer)),
            filled(&|buffer| values.gather(&Vec::from_iter(wanted.clone()), buffer)),
            values.range(wanted.clone()).unwrap().collect(),
        ] {
            assert_read(read, &wanted, &lost, expected.clone());
        }
    }
    assert_eq!(values.iter().take_while(Result::is_ok).count(), 300);
    let mut neighbours = [0; 2];
    values.gather(&[299, 400], &mut neighbours).unwrap();
    assert_eq!(neighbours, [299, 400].map(value_at));
    let block = values.block(0).unwrap().decode_into(&mut Vec::new());
    assert!(matches!(block, Err(Error::Lost(_))));
}

#[test]
fn every_read_of_a_lost_list_fails_and_no_other() {
    let (_folder, path) = scratch();
    let store = recovered(&path);
    let (lists, lost) = (
        store.lists::<u32>("lists").unwrap(),
        &lost(&store, "lists")[0],
    );
    for wanted in ranges_around(lost) {
        let (id, list) = (wanted.start, list_at(wanted.start));
        let (one, mut found) = (&(id..id + 1), Vec::new());
        assert_read(lists.list_len(id), one, lost, list.len() as u64);
        assert_read(lists.get(id, 0), one, lost, list.first().copied());
        assert_read(lists.contains(id, 1), one, lost, list.contains(&1));
        assert_read(
            lists.cursor(id).map(|cursor| cursor.len()),
            one,
            lost,
            list.len() as u64,
        );
        for read in [
            lists.read_into(id, &mut found).map(|()| found.clone()),
            lists
                .intersect_into(&[id, id], &mut found)
                .map(|()| found.clone()),
            lists.union_into(&[id], &mut found).map(|()| found.clone()),
        ] {
            assert_read(read, one, lost, list.clone());
        }

        let (ids, mut offsets) = (Vec::from_iter(wanted.clone()), Vec::new());
        let all = Vec::from_iter(wanted.clone().flat_map(list_at));
        let many = lists.read_many_into(&ids, &mut offsets, &mut found);
        assert_read(many.map(|()| found), &wanted, lost, all);
        let mut lens = vec![0; ids.len()];
        let expected = Vec::from_iter(wanted.clone().map(|id| list_at(id).len() as u64));
        assert_read(
            lists.read_lens_into(id, &mut lens).map(|()| lens),
            &wanted,
            lost,
            expected,
        );
    }
    let mut scan = lists.scan();
    for id in 0..lost.start {
        assert_eq!(scan.next_list().unwrap(), Some((id, &list_at(id)[..])));
    }
    assert!(matches!(scan.next_list(), Err(Error::Lost(_))));
    assert_eq!(scan.next_list().unwrap(), None);
}

#[test]
fn losses_last_through_appends_merges_compaction_and_recovery() {
    let (folder, path) = scratch();
    let first = recovered(&path);
    let mut writer = Writer::open(&path).unwrap();
    for end in LEN + 1..=LEN + 3 {
        add(&mut writer, end - 1..end);
        writer.commit().unwrap();
        assert!(Store::open(&path).unwrap().losses().eq(first.losses()));
    }
    drop(writer);

    // Without its header, the second input is not known to have its last commit.
    let other = folder.path().join("other.hst");
    recovered(&other);
    let headless = [&[0; 64], &fs::read(&other).unwrap()[64..]].concat();
    fs::write(&other, headless).unwrap();
    let _ = recover(&other, &other, &options()).unwrap();
    let inputs = [&path, &other].map(|path| Store::open(path).unwrap());
    assert!(!inputs[0].may_lack_commits());
    merge(&inputs, &path, crate::joining(&options())).unwrap();
    let check = || {
        let store = Store::open(&path).unwrap();
        for name in ["lists", "values"] {
            let own = lost(&first, name).remove(0);
            let moved = own.start + LEN + 3..own.end + LEN + 3;
            assert_eq!(lost(&store, name), [own, moved]);
        }
        assert!(store.may_lack_commits() && !store.has_lost_metadata());
    };
    check();
    compact(&path, &options()).unwrap();
    check();
    assert_eq!(recover(&path, &path, &options()).unwrap().losses.len(), 4);
    check();

    let mut writer = Writer::open(&path).unwrap();
    writer.remove("values").unwrap();
    add(&mut writer, 0..1);
    writer.commit().unwrap();
    assert_eq!(lost(&Store::open(&path).unwrap(), "values"), []);
}
