//! Both readers agree on what today's writer writes.

use std::collections::BTreeSet;

use huffstore::{Preset, WriterOptions};

use crate::contents::{self, Contents, Entry, Kind, Type, assert_same};
use crate::plain::{Feature, Trace};
use crate::shapes::{Shape, SortedShape, graph_with_hubs, inverted_index, prose, timetable};
use crate::{library, plain};

fn every_shape(value_type: Type, len: usize, seed: u64) -> Contents {
    let mut contents = Contents::new();
    for shape in Shape::ALL {
        contents.insert(format!("{shape:?}"), shape.sequence(value_type, len, seed));
        contents.insert(
            format!("{shape:?} lists"),
            shape.lists(value_type, len / 4, seed),
        );
    }
    for shape in SortedShape::ALL {
        let mut disturbed = shape.lists(value_type, len / 30, seed);
        disturbed.kind = Kind::Lists;
        disturbed
            .lists
            .iter_mut()
            .step_by(40)
            .for_each(|list| list.reverse());
        disturbed.lists.push(vec![5, 5]);
        contents.insert(format!("{shape:?} disturbed"), disturbed);
        contents.insert(
            format!("{shape:?}"),
            shape.lists(value_type, len / 30, seed),
        );
    }
    contents
}

/// A store that both readers have read as it was written.
struct Checked {
    file: Vec<u8>,
    trace: Trace,
    /// The length of the file after each commit.
    commit_ends: Vec<usize>,
}

impl Checked {
    /// For each use of a shared model, the commit that has the block and the one that has the model.
    fn model_uses(&self) -> BTreeSet<(usize, usize)> {
        let commit_of = |offset| self.commit_ends.partition_point(|&end| end <= offset);
        let uses = self.trace.model_uses.iter();
        uses.map(|&(block, model)| (commit_of(block), commit_of(model)))
            .collect()
    }
}

/// Appends each of `commits` with a writer of its own.
fn check_commits(options: &WriterOptions, commits: &[Contents]) -> Checked {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store");
    let (mut contents, mut commit_ends) = (Contents::new(), Vec::new());
    for commit in commits {
        let writer = match commit_ends.is_empty() {
            true => options.create(&path),
            false => options.open(&path),
        };
        let mut writer = writer.unwrap();
        for (name, entry) in commit {
            library::append(&mut writer, name, entry).unwrap();
            contents::append(&mut contents, name.clone(), entry.clone());
        }
        writer.commit().unwrap();
        commit_ends.push(std::fs::metadata(&path).unwrap().len() as usize);
    }

    let file = std::fs::read(path).unwrap();
    let (found, trace) = plain::read(&file);
    assert_same(&found, &contents, "the plain reader");
    assert_same(&library::read(&file).unwrap(), &contents, "the library");
    Checked {
        file,
        trace,
        commit_ends,
    }
}

fn check(options: &WriterOptions, contents: &Contents) -> Checked {
    check_commits(options, std::slice::from_ref(contents))
}

fn only(entry: Entry) -> Contents {
    Contents::from([("data".to_owned(), entry)])
}

/// Entries of each kind that call for a model, with about `len` values each.
fn coded_entries(len: usize, seed: u64) -> [Entry; 5] {
    let value_type = Type::signed(64);
    [
        Shape::Magnitudes.sequence(value_type, len, seed),
        Shape::Sparse.sequence(value_type, len, seed),
        Shape::Categories.lists(value_type, len, seed),
        SortedShape::Postings.lists(value_type, len / 60, seed),
        SortedShape::WebGraph.lists(value_type, len / 40, seed),
    ]
}

/// For each of [`coded_entries`], a store of `count` commits of it.
fn appended(options: &WriterOptions, count: u64, len: usize) -> [Checked; 5] {
    let commits = Vec::from_iter((0..count).map(|seed| coded_entries(len, seed)));
    std::array::from_fn(|entry| {
        let commits = commits.iter().map(|all| only(all[entry].clone()));
        check_commits(options, &Vec::from_iter(commits))
    })
}

/// A store with blocks of every layout.
pub fn every_layout() -> Vec<u8> {
    let ids = Type::unsigned(32);
    let mut contents = every_shape(ids, 3000, 1);
    contents.insert("hubs".to_owned(), graph_with_hubs(ids, 1000, 1));
    contents.insert("index".to_owned(), inverted_index(ids, 1000, 1));
    // A sequence of one block has its own model.
    contents.insert("short".to_owned(), Shape::Categories.sequence(ids, 500, 1));
    check(&WriterOptions::new().block_len(1000), &contents).file
}

#[test]
fn every_type_and_preset_follows_the_specification() {
    let mut seed = 0;
    for preset in [Preset::Fast, Preset::Default, Preset::Small] {
        for value_type in Type::all() {
            seed += 1;
            println!("{preset:?}, {value_type:?}");
            check(
                &WriterOptions::new().preset(preset),
                &every_shape(value_type, 9000, seed),
            );
        }
    }
}

#[test]
fn every_block_length_follows_the_specification() {
    for (block_len, len) in [
        (1, 100),
        (3, 600),
        (17, 2000),
        (1000, 5000),
        (65_536, 70_000),
    ] {
        println!("blocks of {block_len}");
        let contents = every_shape(Type::signed(32), len, block_len.into());
        check(&WriterOptions::new().block_len(block_len), &contents);
    }
}

#[test]
fn a_long_append_reuses_a_model() {
    let options = WriterOptions::new().block_len(5000);
    let [magnitudes, _, categories, postings, _] = appended(&options, 2, 40_000);
    for store in [magnitudes, categories, postings] {
        let uses = store.model_uses();
        assert!(uses.contains(&(1, 0)), "{uses:?}");
    }
}

#[test]
fn short_appends_train_a_model_and_reuse_it() {
    // A commit of one block shares a model only if that was trained on the commits before.
    for store in appended(&WriterOptions::new(), 10, 1600) {
        let uses = store.model_uses();
        assert!(uses.iter().all(|&(_, model)| model > 0), "{uses:?}");
        assert!(uses.iter().any(|(block, model)| block > model), "{uses:?}");
    }
}

#[test]
fn both_readers_agree_on_text_and_on_what_is_appended_to_it() {
    for (preset, width) in [(Preset::Default, 14), (Preset::Small, 30)] {
        let commits = [(100, 1), (3, 2), (3, 3), (40, 4)]
            .map(|(documents, seed)| only(prose(Type::unsigned(32), width, documents, seed)));
        let store = check_commits(&WriterOptions::new().preset(preset), &commits);
        let uses = store.model_uses();
        assert!((0..4).all(|commit| uses.contains(&(commit, 0))), "{uses:?}");
    }
}

#[test]
fn the_generated_stores_have_every_feature_of_a_block() {
    let (options, long) = (WriterOptions::new(), Type::signed(64));
    let mut stores = vec![
        check(
            &options.clone().preset(Preset::Fast),
            &every_shape(long, 9000, 1),
        ),
        check(
            &options.clone().block_len(100),
            &only(Shape::Noise.lists(long, 3000, 1)),
        ),
        check(&options, &only(graph_with_hubs(long, 4000, 1))),
        check(&options, &only(inverted_index(long, 4000, 1))),
        check(
            &options.clone().preset(Preset::Fast).block_len(1000),
            &only(inverted_index(long, 1000, 1)),
        ),
        check(
            &options.clone().preset(Preset::Small),
            &only(Shape::Words.sequence(long, 40_000, 1)),
        ),
        check(&options, &only(prose(long, 64, 100, 1))),
        check(&options, &only(timetable(long, 9000, 1))),
    ];
    stores.extend(appended(&options, 10, 1600));

    let mut met = plain::read(&every_layout()).1.features;
    met.extend(stores.into_iter().flat_map(|store| store.trace.features));
    let all = Feature::of_all_blocks().chain(Feature::only_of_format_2_blocks());
    let missing = Vec::from_iter(all.filter(|feature| !met.contains(feature)));
    assert!(missing.is_empty(), "{missing:?}");
    assert!(Feature::only_of_format_1_blocks().all(|feature| !met.contains(&feature)));
}
