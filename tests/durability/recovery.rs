//! Damage stays local, is listed, and is never passed on unnoticed.

use std::fs;
use std::path::Path;

use huffstore::{
    Error, Recovery, Store, StoreOptions, Unit, Writer, WriterOptions, compact, merge, recover,
};

use crate::{
    add, assert_holds, lists_at, pack, read_lists, read_values, scratch, value_at, values_at,
};

fn edit(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(path).unwrap();
    change(&mut bytes);
    fs::write(path, bytes).unwrap();
}

fn recovered(path: &Path) -> (Recovery, Store) {
    let output = path.with_extension("saved");
    let recovery = recover(path, &output, &WriterOptions::new().overwrite(true)).unwrap();
    (
        recovery,
        StoreOptions::new().placeholders(true).open(output).unwrap(),
    )
}

fn two_commits(path: &Path) {
    pack(path, &WriterOptions::new(), 0..500);
    let mut writer = Writer::open(path).unwrap();
    add(&mut writer, 500..1_000);
    writer.commit().unwrap();
}

#[test]
fn damaged_blocks_cost_only_what_is_in_them() {
    let (folder, path) = scratch();
    pack(&path, &WriterOptions::new().block_len(100), 0..2_000);
    let store = Store::from_bytes(fs::read(&path).unwrap()).unwrap();
    let block = |name, number| store.blocks(name).unwrap().nth(number).unwrap().unwrap();
    let blocks = [
        block("lists", 30),
        block("values", 3),
        block("values", 4),
        block("values", 9),
    ];
    edit(&path, |bytes| {
        blocks
            .iter()
            .for_each(|block| bytes[block.offset as usize] ^= 1)
    });

    let store = Store::open(&path).unwrap();
    let damage = store.verify().unwrap().damage;
    let places = Vec::from_iter(damage.iter().map(|found| (found.block, found.offset)));
    assert_eq!(
        places,
        blocks
            .each_ref()
            .map(|block| (Some(block.number), block.offset))
    );
    let values = store.sequence::<u32>("values").unwrap();
    assert!(matches!(values.get(300), Err(Error::Damaged(found)) if *found == damage[1]));
    assert_eq!(values.get(299).unwrap(), Some(value_at(299)));

    let before = fs::read(&path).unwrap();
    let options = WriterOptions::new();
    assert!(matches!(compact(&path, &options), Err(Error::Damaged(_))));
    assert!(fs::read(&path).unwrap() == before);
    let merged = merge(&[store], folder.path().join("merged.hst"), &options);
    assert!(matches!(merged, Err(Error::Damaged(_))));

    let mut lists = lists_at(0..2_000);
    let mut position = 0;
    let mut emptied = Vec::new();
    for (id, list) in (0..).zip(&mut lists) {
        let (start, end) = (position, position + list.len() as u64);
        if blocks[0].lists.contains(&id) || (start..end).contains(&blocks[0].values.start) {
            list.clear();
            emptied.push(id);
        }
        position = end;
    }
    let mut values = values_at(0..2_000);
    values[300..500].fill(0);
    values[900..1_000].fill(0);

    let (recovery, saved) = recovered(&path);
    let losses = recovery
        .losses
        .iter()
        .map(|loss| (&*loss.entry, loss.unit, loss.range.clone()));
    let expected = [
        (
            "lists",
            Unit::List,
            emptied[0]..emptied[emptied.len() - 1] + 1,
        ),
        ("values", Unit::Position, 300..500),
        ("values", Unit::Position, 900..1_000),
    ];
    assert_eq!(Vec::from_iter(losses), expected);
    assert!(recovery.is_last_commit && !recovery.is_complete());
    assert_eq!(read_values(&saved, "values"), values);
    assert_eq!(read_lists(&saved, "lists"), lists);
}

#[test]
fn one_damaged_slot_loses_nothing_is_listed_and_is_mended_by_a_writer() {
    for slot in [16..40, 40..64] {
        let (_folder, path) = scratch();
        two_commits(&path);
        edit(&path, |bytes| bytes[slot.clone()].fill(0));
        let store = Store::open(&path).unwrap();
        assert_eq!(read_values(&store, "values"), values_at(0..1_000));
        let damage = store.verify().unwrap().damage;
        assert_eq!(
            Vec::from_iter(damage.iter().map(|found| found.offset)),
            [slot.start as u64]
        );
        assert!(recovered(&path).0.is_complete());

        drop(Writer::open(&path).unwrap());
        assert_holds(&Store::open(&path).unwrap(), 0..1_000);
    }
}

#[test]
fn without_its_header_a_store_is_refused_and_recovered() {
    for destroyed in [16..64, 0..64] {
        let (_folder, path) = scratch();
        two_commits(&path);
        edit(&path, |bytes| bytes[destroyed].fill(0));
        assert!(matches!(
            Store::open(&path),
            Err(Error::Damaged(_) | Error::NotAStore)
        ));
        assert!(matches!(
            Writer::open(&path),
            Err(Error::Damaged(_) | Error::NotAStore)
        ));
        let (recovery, saved) = recovered(&path);
        assert!(!recovery.is_last_commit);
        assert_holds(&saved, 0..1_000);
    }
}

#[test]
fn a_store_that_is_cut_short_is_refused_and_its_earlier_commit_recovered() {
    let (_folder, path) = scratch();
    two_commits(&path);
    edit(&path, |bytes| bytes.truncate(bytes.len() - 100));
    assert!(matches!(Store::open(&path), Err(Error::Damaged(_))));
    assert!(matches!(Writer::open(&path), Err(Error::Damaged(_))));
    let (recovery, saved) = recovered(&path);
    assert!(!recovery.is_complete());
    assert_holds(&saved, 0..500);
}

#[test]
fn nothing_is_recovered_from_what_is_no_store() {
    let (folder, path) = scratch();
    fs::write(&path, "1\n2\n3\n".repeat(1_000)).unwrap();
    let recovery = recover(
        &path,
        folder.path().join("saved.hst"),
        &WriterOptions::new(),
    );
    assert!(matches!(recovery, Err(Error::NotAStore)));
    assert_eq!(crate::file_count(&folder), 1);
}
