//! Stores as real files: commits, locks, killed processes, and the upkeep of whole stores.
//!
//! Power cuts, failing disks and exhaustive damage are simulated in the library's `harness` module.

mod commits;
#[cfg(unix)]
mod forks;
mod huge;
mod kills;
mod locks;
mod losses;
#[cfg(unix)]
mod overwrites;
mod recovery;
#[cfg(unix)]
mod replacing;
#[cfg(target_os = "linux")]
mod signals;
mod upkeep;
mod writing;

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use huffstore::{ListMerge, MergeOptions, Store, Writer, WriterOptions};
use tempfile::TempDir;

/// Lets a merge join sorted lists too.
fn joining(options: &WriterOptions) -> MergeOptions {
    MergeOptions::from(options).lists(ListMerge::Join)
}

/// A folder that lives as long as a test, and the path of a store in it.
fn scratch() -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("store.hst");
    (folder, path)
}

fn file_count(folder: &TempDir) -> usize {
    fs::read_dir(folder).unwrap().count()
}

/// A value from 1 to 1,000 that looks random and follows from its position.
fn value_at(position: u64) -> u32 {
    let mixed = position.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    1 + ((mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) >> 32) as u32 % 1_000
}

fn values_at(positions: Range<u64>) -> Vec<u32> {
    positions.map(value_at).collect()
}

/// An increasing list that follows from its id. Some are empty, and some are long.
fn list_at(id: u64) -> Vec<u32> {
    let len = value_at(id) % if id % 50 == 7 { 1_000 } else { 12 };
    let add_gap = |sum: &mut u32, gap: u32| {
        *sum += gap;
        Some(*sum)
    };
    values_at(id..id + u64::from(len))
        .into_iter()
        .scan(0, add_gap)
        .collect()
}

fn lists_at(ids: Range<u64>) -> Vec<Vec<u32>> {
    ids.map(list_at).collect()
}

/// Adds the values and the lists of `range` to the entries `values` and `lists`.
fn add(writer: &mut Writer, range: Range<u64>) {
    let mut values = writer.sequence("values").unwrap();
    values.extend_from_slice(&values_at(range.clone())).unwrap();
    let mut lists = writer.sorted_lists("lists").unwrap();
    range.for_each(|id| lists.push(&list_at(id)).unwrap());
}

fn pack(path: &Path, options: &WriterOptions, range: Range<u64>) {
    let mut writer = options.create(path).unwrap();
    add(&mut writer, range);
    writer.commit().unwrap();
}

fn read_values(store: &Store, name: &str) -> Vec<u32> {
    store.sequence(name).unwrap().to_vec().unwrap()
}

fn read_lists(store: &Store, name: &str) -> Vec<Vec<u32>> {
    let lists = store.lists(name).unwrap();
    let read = |id| {
        let mut list = Vec::new();
        lists.read_into(id, &mut list).unwrap();
        list
    };
    (0..lists.len()).map(read).collect()
}

#[track_caller]
fn assert_holds(store: &Store, range: Range<u64>) {
    assert_eq!(store.verify().unwrap().damage, []);
    assert!(read_values(store, "values") == values_at(range.clone()));
    assert!(read_lists(store, "lists") == lists_at(range));
    assert!(store.entry("lists").unwrap().is_sorted());
}
