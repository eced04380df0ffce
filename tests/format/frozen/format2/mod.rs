//! The frozen stores of format 2.

mod foreign;
mod recipes;

use std::collections::BTreeSet;
use std::fs;

use huffstore::{Store, Writer, WriterOptions};

use super::checks::{check, check_at, copy_into, grow};
use super::recipe::Recipe;
use super::{Frozen, create_if_missing, load, path};
use crate::contents::assert_same;
use crate::plain::{self, Feature};
use foreign::FOREIGN;
use recipes::{MIXED, PURE};

fn stores() -> impl Iterator<Item = Frozen> {
    PURE.into_iter().chain(MIXED).chain([FOREIGN])
}

fn features_of(stores: &[Frozen]) -> BTreeSet<Feature> {
    let features = |(name, _): &Frozen| plain::read(&load(name)).1.features;
    stores.iter().flat_map(features).collect()
}

#[test]
fn both_readers_read_the_fixtures() {
    for (name, recipe) in stores() {
        println!("{name}");
        check(&load(name), &recipe().expected());
    }
}

#[track_caller]
fn assert_have(stores: &[Frozen], wanted: impl Iterator<Item = Feature>) {
    let met = features_of(stores);
    assert_eq!(
        Vec::from_iter(wanted.filter(|feature| !met.contains(feature))),
        []
    );
}

#[test]
fn the_fixtures_have_every_feature() {
    // The formats have many features in common, so nothing of format 1 may count towards those.
    let pure = features_of(&PURE);
    let mut old = Feature::only_of_format_1_blocks().chain(Feature::only_of_leaves_of_records());
    assert_eq!(old.find(|feature| pure.contains(feature)), None);

    // A commit's record gets this kind only from a store of format 1.
    let inherited = Feature::EntryKind(2);
    assert_have(
        &PURE,
        Feature::of_format_2().filter(|&feature| feature != inherited),
    );
    assert_have(&MIXED, Feature::of_mixed_files().chain([inherited]));
    assert_have(&[FOREIGN], Feature::of_other_writers());
}

#[test]
fn every_fixture_has_a_recipe() {
    let files = fs::read_dir(path("format2")).unwrap();
    assert_eq!(
        BTreeSet::from_iter(files.map(|file| file.unwrap().path())),
        BTreeSet::from_iter(stores().map(|(name, _)| path(name)))
    );
}

#[test]
fn the_fixtures_take_appends() {
    let folder = tempfile::tempdir().unwrap();
    for (name, recipe) in stores() {
        let (path, mut expected) = (copy_into(&folder, name), recipe().expected());
        for len in [100, 100, 6000, 100] {
            grow(
                &mut Writer::open(&path).unwrap(),
                &mut expected.contents,
                len,
            );
        }
        check_at(&path, &expected);
        assert!(fs::read(path).unwrap()[64..].starts_with(&load(name)[64..]));
    }
}

#[test]
fn the_fixtures_merge_with_what_is_written_today() {
    for (name, recipe) in stores() {
        println!("{name}");
        let files = [load(name), recipe().make().unwrap(), load(name)];
        let stores = files.map(|file| Store::from_bytes(file).unwrap());
        let merged = huffstore::merge_to_stream(&stores, Vec::new(), crate::library::joining());
        let thrice = Recipe::Merged(vec![recipe(), recipe(), recipe()]);
        check(&merged.unwrap(), &thrice.expected());
    }
}

#[test]
fn the_fixtures_are_compacted_and_recovered() {
    let (folder, options) = (tempfile::tempdir().unwrap(), WriterOptions::new());
    for (name, recipe) in stores() {
        let (path, expected) = (copy_into(&folder, name), recipe().expected());
        let saved = path.with_extension("saved");
        let recovery = huffstore::recover(&path, &saved, &options).unwrap();
        assert!(recovery.is_complete(), "{recovery:?}");
        huffstore::compact(&path, &options).unwrap();
        check_at(&path, &expected);
        check_at(&saved, &expected);
    }
}

/// `file` must not open, and a recovery must save all that `recipe` put into it.
fn assert_recovered(file: &[u8], recipe: Recipe) {
    let folder = tempfile::tempdir().unwrap();
    let [damaged, saved] = ["damaged", "saved"].map(|name| folder.path().join(name));
    fs::write(&damaged, file).unwrap();
    assert!(Store::open(&damaged).is_err());
    let recovery = huffstore::recover(damaged, &saved, &WriterOptions::new());
    assert_eq!(recovery.unwrap().losses, []);
    check_at(&saved, &recipe.expected());
}

/// Only a recovery reads trailers.
#[test]
fn the_fixtures_are_found_without_their_headers() {
    for (name, recipe) in stores() {
        println!("{name}");
        let mut file = load(name);
        file[..64].fill(0);
        assert_recovered(&file, recipe());
    }
}

#[test]
fn a_checkpoint_stands_in_for_a_lost_catalog() {
    let file = load("format2/streamed.hst");
    let [checkpoint] = &plain::checkpoints(&file)[..] else {
        panic!("there is not exactly one checkpoint");
    };
    assert_same(
        checkpoint,
        &recipes::streamed().expected().contents,
        "the checkpoint",
    );
    assert_recovered(
        &file[..plain::slot::newest(&file).part.start],
        recipes::streamed(),
    );
}

#[test]
#[ignore = "writes into the source tree"]
fn create_missing_stores() {
    for (name, recipe) in stores() {
        create_if_missing(name, || recipe().make().unwrap());
    }
}
