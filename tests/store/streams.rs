//! Stores that are written in one pass.

use std::io::{self, Write};

use huffstore::{Error, ListMerge, MergeOptions, Store, Writer, WriterOptions};

use crate::oracle::{check_lists, check_sequence};
use crate::shapes::{ListShape, Shape};
use crate::support::*;

#[test]
fn a_store_in_a_vec_reads_verifies_merges_and_takes_appends_once_saved() {
    let (values, lists) = (
        Shape::Walk.generate::<i64>(300_000, 1),
        ListShape::Postings.generate::<u32>(500, 1),
    );
    let mut writer = WriterOptions::new().create_stream(Vec::new()).unwrap();
    add_sequence(&mut writer, "values", &values).unwrap();
    add_lists(&mut writer, "lists", &lists).unwrap();
    let file = writer.finish().unwrap();
    let check = |store: &Store, times: usize| {
        assert!(store.verify().unwrap().is_intact());
        check_sequence(store, "values", &values.repeat(times));
        check_lists(store, "lists", &vec![lists.clone(); times].concat());
    };
    let store = open(file.clone());
    check(&store, 1);
    let twice = [store.clone(), store];
    let joining = MergeOptions::default().lists(ListMerge::Join);
    check(
        &open(huffstore::merge_to_stream(&twice, Vec::new(), joining).unwrap()),
        2,
    );

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("saved.hst");
    std::fs::write(&path, file).unwrap();
    let mut saved = Store::open(&path).unwrap();
    let mut writer = Writer::open(&path).unwrap();
    add_sequence(&mut writer, "values", &values).unwrap();
    add_lists(&mut writer, "lists", &lists).unwrap();
    assert!(!saved.refresh().unwrap());
    writer.commit().unwrap();
    assert!(saved.refresh().unwrap());
    check(&saved, 2);
}

#[test]
fn a_stream_takes_one_commit() {
    let mut writer = WriterOptions::new().create_stream(Vec::new()).unwrap();
    add_sequence(&mut writer, ENTRY, &[1u8]).unwrap();
    writer.commit().unwrap();
    for refused in [
        add_sequence(&mut writer, ENTRY, &[2u8]),
        writer.set_metadata("a", "b"),
        writer.remove(ENTRY),
    ] {
        assert!(matches!(refused, Err(Error::InvalidArgument(why)) if why.contains("merge")));
    }
    let (id, bytes) = (writer.commit_id(), writer.file_bytes());
    let store = open(writer.finish().unwrap());
    assert_eq!((id, bytes), (Some(store.commit_id()), store.file_bytes()));
    check_sequence(&store, ENTRY, &[1u8]);
}

#[test]
fn a_stream_that_fails_stops_the_writer() {
    struct FailsToFlush;
    impl Write for FailsToFlush {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            Ok(bytes.len())
        }
        fn flush(&mut self) -> io::Result<()> {
            Err(io::ErrorKind::StorageFull.into())
        }
    }
    let streams: [Box<dyn Write + Send>; 2] =
        [Box::new(FailsToFlush), Box::new(io::Cursor::new([0; 70]))];
    for stream in streams {
        let mut writer = WriterOptions::new().create_stream(stream).unwrap();
        add_sequence(&mut writer, ENTRY, &[1u8]).unwrap();
        assert!(matches!(writer.commit(), Err(Error::Io(_))));
        assert!(matches!(writer.finish(), Err(Error::WriterFailed)));
    }
}
