//! Both readers agree on a store that grows by small commits.

use std::collections::BTreeSet;
use std::fs;

use huffstore::{Store, Writer, WriterOptions};

use crate::contents::{self, Contents, Entry, Kind, Type, assert_same};
use crate::library;
use crate::plain::{self, slot};
use crate::shapes::{Shape, SortedShape};

#[test]
fn short_commits_follow_the_specification() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store");
    let options = WriterOptions::new().block_len(50);
    let mut writer = options.create(&path).unwrap();
    let (mut contents, mut full_commits) = (Contents::new(), Vec::new());
    for commit in 0..140 {
        let mut postings = SortedShape::Postings.lists(Type::signed(32), 1, commit);
        postings.lists[0].truncate(120);
        if commit >= 135 {
            postings.kind = Kind::Lists;
            postings.lists.push(vec![5, 5]);
        }
        let codes = Shape::Categories.sequence(Type::signed(16), 40, commit % 5);
        for (name, more) in [("codes", codes), ("postings", postings)] {
            library::append(&mut writer, name, &more).unwrap();
            contents::append(&mut contents, name.to_owned(), more);
        }
        writer.commit().unwrap();
        if commit >= 135 {
            contents.get_mut("postings").unwrap().kind = Kind::Lists;
        }

        let file = fs::read(&path).unwrap();
        full_commits.extend((!slot::newest(&file).is_short).then_some(commit));
        if commit % 9 == 1 || commit >= 126 {
            assert_same(&plain::read(&file).0, &contents, "the plain reader");
            assert_same(&library::read(&file).unwrap(), &contents, "the library");
            drop(writer);
            writer = options.open(&path).unwrap();
        }
    }
    assert!((2..8).contains(&full_commits.len()), "{full_commits:?}");
}

#[test]
fn a_reused_model_is_counted_and_copied_once() {
    let folder = tempfile::tempdir().unwrap();
    let [path, merged] = ["store", "merged"].map(|name| folder.path().join(name));
    let all = Shape::Categories.sequence(Type::unsigned(32), 30_000, 1);
    let mut writer = Writer::create(&path).unwrap();
    for values in all.lists[0].chunks(100) {
        let lists = vec![values.to_vec()];
        library::append(&mut writer, "codes", &Entry { lists, ..all }).unwrap();
        writer.commit().unwrap();
    }
    huffstore::merge(
        &[Store::open(&path).unwrap()],
        &merged,
        &WriterOptions::new(),
    )
    .unwrap();

    let sizes = [path, merged].map(|path| {
        let trace = plain::read(&fs::read(&path).unwrap()).1;
        let starts = BTreeSet::from_iter(trace.model_uses.iter().map(|&(_, model)| model));
        assert!(trace.model_uses.len() > 250 && starts.len() < 8);
        let models = trace
            .checksums
            .values()
            .filter(|covered| starts.contains(&covered.start));
        let models = BTreeSet::from_iter(models.map(|model| (model.start, model.len() as u64)));
        let space = Store::open(path).unwrap().space().unwrap();
        assert_eq!(space.models, models.iter().map(|(_, len)| len).sum::<u64>());
        (space.models, space.blocks)
    });
    assert_eq!(sizes[0], sizes[1]);
}
