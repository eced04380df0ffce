//! The id of an entry's first unsorted list, through appends and upkeep, and in files that lack it.

use std::path::Path;

use huffstore::{Error, Store, Writer, WriterOptions};

use crate::frozen::load;
use crate::plain;

fn write(path: &Path, name: &str, lists: &[&[u32]]) -> Store {
    let mut writer = WriterOptions::new().block_len(2).create(path).unwrap();
    for list in lists {
        writer.lists(name).unwrap().push(list).unwrap();
    }
    writer.commit().unwrap();
    Store::open(path).unwrap()
}

/// The recorded id, once both readers have held it against the lists.
fn first_unsorted(path: &Path, name: &str) -> Option<u64> {
    plain::read(&std::fs::read(path).unwrap());
    let store = Store::open(path).unwrap();
    let found = store.verify().unwrap();
    assert!(found.damage.is_empty() && (found.is_intact() || path.ends_with("saved")));
    store.entry(name).unwrap().first_unsorted_list()
}

#[test]
fn a_later_commit_can_set_it_but_not_move_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = &folder.path().join("store");
    write(path, "a", &[&[1], &[2, 3]]);
    assert_eq!(first_unsorted(path, "a"), None);
    let mut writer = Writer::open(path).unwrap();
    writer.lists("a").unwrap().extend_last(&[3u32]).unwrap();
    writer.commit().unwrap();
    writer.lists("a").unwrap().push(&[9u32, 8]).unwrap();
    writer.commit().unwrap();
    let refusal = writer.sorted_lists::<u32>("a").unwrap_err();
    assert!(matches!(refusal, Error::NotSorted { list: Some(1), .. }));
    drop(writer);
    assert_eq!(first_unsorted(path, "a"), Some(1));
}

#[test]
fn a_merge_shifts_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    let sorted = write(&path("sorted"), "a", &[&[1, 2], &[], &[3]]);
    let unsorted = write(&path("unsorted"), "a", &[&[1], &[2, 2]]);
    let stores = [sorted.clone(), sorted, unsorted.clone(), unsorted];
    huffstore::merge(&stores, path("merged"), crate::library::joining()).unwrap();
    assert_eq!(first_unsorted(&path("merged"), "a"), Some(7));
}

#[test]
fn a_recovery_that_loses_the_list_names_the_next() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    let store = write(&path("whole"), "a", &[&[1, 2], &[4, 3], &[5, 6], &[7, 7]]);
    let block = store.blocks("a").unwrap().nth(1).unwrap().unwrap();
    let mut file = std::fs::read(path("whole")).unwrap();
    file[block.offset as usize] ^= 1;
    std::fs::write(path("damaged"), file).unwrap();

    let recovery = huffstore::recover(path("damaged"), path("saved"), &WriterOptions::new());
    assert_eq!(recovery.unwrap().damage.len(), 1);
    assert_eq!(first_unsorted(&path("saved"), "a"), Some(3));
}

#[test]
fn in_format_1_it_is_unknown_until_a_compaction() {
    let folder = tempfile::tempdir().unwrap();
    let path = &folder.path().join("store");
    std::fs::write(path, load("lists.hst")).unwrap();
    let store = Store::from_bytes(load("lists.hst")).unwrap();
    let is_wanted = |entry: &&huffstore::EntryInfo| {
        !entry.is_sorted() && entry.list_count() > 0 && store.lists::<u32>(entry.name()).is_ok()
    };
    let name = store.entries().find(is_wanted).unwrap().name();
    let refusal = store
        .lists::<u32>(name)
        .unwrap()
        .contains(0, 0)
        .unwrap_err();
    assert!(matches!(refusal, Error::NotSorted { list: None, .. }));

    let mut writer = Writer::open(path).unwrap();
    writer.lists(name).unwrap().push(&[5u32, 5]).unwrap();
    writer.commit().unwrap();
    drop(writer);
    assert_eq!(first_unsorted(path, name), None);
    huffstore::compact(path, &WriterOptions::new()).unwrap();
    assert!(first_unsorted(path, name).is_some());
}
