//! One store under many threads, with caches of any size.

use std::thread;

use fastrand::Rng;
use huffstore::{Cursor, Lists, Sequence, SharedCache, Store, StoreOptions};

use crate::cursors::walk;
use crate::oracle::{check_lists, check_sequence};
use crate::shapes::{ListShape, Shape, long_list};
use crate::support::*;

/// Entries that between them need every kind of table.
pub struct Sample {
    words: Vec<u32>,
    times: Vec<i64>,
    postings: Vec<Vec<u32>>,
    graph: Vec<Vec<u32>>,
}

impl Sample {
    pub fn new() -> Self {
        let mut postings = ListShape::Postings.generate(60, 1);
        postings[0] = long_list(20_000, 1);
        Self {
            words: Shape::Words.generate(30_000, 1),
            times: Shape::Timestamps.generate(10_000, 1),
            postings,
            graph: ListShape::WebGraph.generate(600, 1),
        }
    }

    pub fn file(&self) -> Vec<u8> {
        write(Tuning::default().block_len(2000).options(), |writer| {
            add_sequence(writer, "words", &self.words)?;
            add_sequence(writer, "times", &self.times)?;
            add_lists(writer, "postings", &self.postings)?;
            add_lists(writer, "graph", &self.graph)
        })
    }

    pub fn check(&self, store: &Store) {
        check_sequence(store, "words", &self.words);
        check_sequence(store, "times", &self.times);
        check_lists(store, "postings", &self.postings);
        check_lists(store, "graph", &self.graph);
        let postings = store.lists("postings").unwrap();
        walk(&postings, 0, &self.postings[0], 300, &mut Rng::with_seed(1));
    }
}

#[test]
fn many_threads_read_one_store_whatever_its_cache() {
    let sample = Sample::new();
    let file = sample.file();
    for cache_bytes in [0, 1, 30_000, 300_000, usize::MAX] {
        let options = StoreOptions::new().cache_bytes(cache_bytes);
        let store = options.from_bytes(file.clone()).unwrap();
        thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| sample.check(&store));
            }
        });
    }
}

#[test]
fn stores_with_the_same_layout_do_not_share_answers() {
    let sequences = [1, 2].map(|seed| Shape::Categories.generate::<u32>(3000, seed));
    let stores = sequences
        .each_ref()
        .map(|values| store_sequence(Tuning::default(), values));
    let readers = stores.map(|store| store.sequence::<u32>(ENTRY).unwrap());
    for position in 0..3000 {
        for (reader, values) in readers.iter().zip(&sequences) {
            assert_eq!(reader.get(position as u64).unwrap(), Some(values[position]));
        }
    }
}

#[test]
fn many_stores_keep_to_one_limit_and_to_their_own_values() {
    const LIMIT: usize = 1 << 20;
    let cache = SharedCache::new(LIMIT);
    let options = StoreOptions::new().cache(&cache).mapped(false);
    let folder = tempfile::tempdir().unwrap();
    let store_of = |seed| {
        let (values, path) = (
            Shape::Noise.generate::<u64>(8000, seed),
            folder.path().join("store"),
        );
        let _ = std::fs::remove_file(&path);
        let file = write(Tuning::default().options(), |writer| {
            add_sequence(writer, ENTRY, &values)
        });
        std::fs::write(&path, file).unwrap();
        (options.open(path).unwrap(), values)
    };
    let stores = Vec::from_iter((0..60).map(store_of));
    for (store, values) in &stores {
        let (sequence, before) = (store.sequence::<u64>(ENTRY).unwrap(), cache.stats());
        (0..10).for_each(|at| assert_eq!(sequence.get(at).unwrap(), Some(values[at as usize])));
        let after = store.cache().stats();
        assert_eq!(
            (after.hits - before.hits, after.misses - before.misses),
            (9, 1)
        );
        assert!(
            (64_000..=LIMIT + LIMIT / 8).contains(&after.bytes),
            "{after:?}"
        );
    }
}

#[test]
fn readers_outlive_their_store_and_move_to_other_threads() {
    let sample = Sample::new();
    let store = open(sample.file());
    let words: Sequence<u32> = store.sequence("words").unwrap();
    let postings: Lists<u32> = store.lists("postings").unwrap();
    let mut cursor: Cursor<u32> = postings.cursor(0).unwrap();
    drop(store);
    let reader = thread::spawn(move || (words.get(5), postings.get(0, 5), cursor.move_to(5)));
    let (word, posting, under_cursor) = reader.join().unwrap();
    assert_eq!(word.unwrap(), Some(sample.words[5]));
    assert_eq!(posting.unwrap(), Some(sample.postings[0][5]));
    assert_eq!(under_cursor.unwrap(), Some(sample.postings[0][5]));
}
