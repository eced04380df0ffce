//! What today's writer does to stores of format 1, and what a release of format 1 then sees.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::slice;

use huffstore::{Store, Writer, WriterOptions};
use tempfile::TempDir;

use super::checks::{check, check_at, copy_into, grow};
use super::recipe::{Expected, Recipe};
use super::spelling::{Block, block, counting_model, field, number, pack, store};
use super::{STORES, load};
use crate::plain::{self, Feature, slot};

/// A copy of each frozen store, with what it holds.
fn copies(folder: &TempDir) -> impl Iterator<Item = (PathBuf, Expected)> {
    let with_recipes = STORES.map(|(name, recipe)| (name, recipe().expected()));
    let small = Expected {
        contents: plain::read(&load("small.hst")).0,
        ..Expected::default()
    };
    let all = with_recipes.into_iter().chain([("small.hst", small)]);
    all.map(|(name, expected)| (copy_into(folder, name), expected))
}

/// A release of format 1 checks the header's CRC, and calls any version but 1 newer.
fn assert_version_2(path: &Path) {
    let file = fs::read(path).unwrap();
    assert_eq!(file[8..10], [2, 0]);
    assert_eq!(file[12..16], plain::crc(&file[..12]).to_le_bytes());
}

#[test]
fn an_old_store_takes_appends_and_is_then_newer_to_an_old_reader() {
    let folder = tempfile::tempdir().unwrap();
    for (path, mut expected) in copies(&folder) {
        let old = fs::read(&path).unwrap();
        for len in [100, 100, 6000, 100] {
            grow(
                &mut Writer::open(&path).unwrap(),
                &mut expected.contents,
                len,
            );
            // That reader finds a header and a slot by its own rules, and then a required feature
            // that it does not know.
            let file = fs::read(&path).unwrap();
            assert!(file[..16] == old[..16] && file[64..old.len()] == old[64..]);
            let newest = slot::newest(&file);
            assert!(!newest.is_short && file[newest.part.end..] == file[40..64]);
            assert_eq!(file[newest.part.start], 1);
        }
        check_at(&path, &expected);
    }
}

#[test]
fn a_commit_that_adds_nothing_leaves_an_old_store_as_it_is() {
    let folder = TempDir::new().unwrap();
    let mut opened = 0;
    for (path, expected) in copies(&folder) {
        let (before, mut writer) = (fs::read(&path).unwrap(), Writer::open(&path).unwrap());
        for name in expected.contents.keys() {
            opened += usize::from(writer.sequence::<u32>(name).is_ok());
        }
        writer.commit().unwrap();
        assert!(fs::read(&path).unwrap() == before);
    }
    assert!(opened > 0);
}

#[test]
fn old_and_new_stores_merge() {
    let folder = tempfile::tempdir().unwrap();
    for (old, expected) in copies(&folder) {
        let [new, merged] = ["new", "merged"].map(|extension| old.with_extension(extension));
        let mut writer = Writer::create(&new).unwrap();
        let mut grown = expected.clone();
        for _ in 0..3 {
            grow(&mut writer, &mut grown.contents, 100);
        }
        assert_version_2(&new);
        let stores = [&old, &new, &old].map(|path| Store::open(path).unwrap());
        huffstore::merge(&stores, &merged, crate::library::joining()).unwrap();
        grown.join(expected);
        check_at(&merged, &grown);
        assert_version_2(&merged);
    }
}

#[test]
fn compacting_and_recovering_leave_nothing_of_format_1() {
    let (folder, options) = (tempfile::tempdir().unwrap(), WriterOptions::new());
    let old: BTreeSet<_> = Feature::only_of_leaves_of_records()
        .chain(Feature::only_of_format_1_blocks())
        .collect();
    for (path, expected) in copies(&folder) {
        assert!(!check_at(&path, &expected).features.is_disjoint(&old));
        let saved = path.with_extension("saved");
        assert!(
            huffstore::recover(&path, &saved, &options)
                .unwrap()
                .is_complete()
        );
        huffstore::compact(&path, &options).unwrap();
        for path in [path, saved] {
            assert!(check_at(&path, &expected).features.is_disjoint(&old));
            assert_version_2(&path);
        }
    }
}

/// The lengths of the shared models in a merge of three stores, each of `block` and the same large model.
fn models_after_merging(block: Block, first: u64) -> Vec<usize> {
    let model = pack(&(number(16) + &counting_model(first).repeat(16)));
    let blocks = [block];
    let merge = Recipe::Merged(Vec::from_iter(
        (0..3).map(|_| store(&blocks, slice::from_ref(&model))),
    ));
    check(&merge.make().unwrap(), &merge.expected()).model_lens()
}

/// A block of format 1 cannot list a spare. If the inputs shared its model, one damaged byte would cost the
/// blocks of them all.
#[test]
fn a_merge_shares_a_large_model_only_among_blocks_of_format_2() {
    let (first, payload) = (1 << 30, field(0, 64));
    let values = Vec::from_iter(first..first + 64);
    let new = block(
        "0000",
        "010 00011 00111 000 0000 1000000",
        &payload,
        values.clone(),
    );
    let [len] = models_after_merging(new, first)[..] else {
        panic!("the model is not shared in format 2 either");
    };
    let bytes = pack(&format!(
        "0000 0000 01 1 010 00011 1 {} {payload}",
        number(64)
    ));
    assert_eq!(
        models_after_merging(Block { bytes, values }, first),
        [len; 3]
    );
}
