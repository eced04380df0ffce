//! What a recovered store records, as the plain reader finds it.

use std::fs;

use huffstore::{Store, Writer, WriterOptions};

use crate::plain::{self, slot};

/// The required features of the newest part, which is a full one.
fn features(file: &[u8]) -> u8 {
    file[slot::newest(file).part.start]
}

#[test]
fn only_a_store_that_has_lost_something_is_of_format_3() {
    let folder = tempfile::tempdir().unwrap();
    let [path, saved] = ["store", "saved"].map(|name| folder.path().join(name));
    let options = WriterOptions::new().overwrite(true).block_len(100);
    let mut writer = options.clone().metadata("a", "b").create(&path).unwrap();
    let values = Vec::from_iter((0..1000u32).map(|at| at * at % 251));
    (writer.sequence("data").unwrap().extend_from_slice(&values)).unwrap();
    writer.sequence("whole").unwrap().push(7u8).unwrap();
    writer.commit().unwrap();
    drop(writer);
    let _ = huffstore::recover(&path, &saved, &options).unwrap();
    assert_eq!(features(&fs::read(&saved).unwrap()) & 4, 0);

    let mut file = fs::read(&path).unwrap();
    let store = Store::from_bytes(file.clone()).unwrap();
    for block in store.blocks("data").unwrap().map(Result::unwrap) {
        file[block.offset as usize] ^= u8::from([0, 3, 4, 9].contains(&block.number));
    }
    let metadata = file.windows(4).rposition(|bytes| bytes == b"\x01a\x01b");
    file[metadata.unwrap()] ^= 1;
    fs::write(&path, file).unwrap();
    let _ = huffstore::recover(&path, &saved, &options).unwrap();
    assert_eq!(features(&fs::read(&saved).unwrap()) & 4, 4);

    let mut writer = Writer::open(&saved).unwrap();
    for name in ["data", "whole", "new"] {
        let (_, trace) = plain::read(&fs::read(&saved).unwrap());
        let expected = [0..100, 300..500, 900..1000].map(|range| ("data".to_owned(), range));
        assert_eq!(trace.losses, expected);
        assert!(trace.has_lost_metadata && !trace.may_lack_commits);
        match name {
            "data" => writer.sequence(name).unwrap().push(1u32).unwrap(),
            _ => writer.sequence(name).unwrap().push(1u8).unwrap(),
        }
        writer.commit().unwrap();
    }
    let (_, trace) = plain::read(&fs::read(&saved).unwrap());
    assert!(trace.losses.len() == 3 && trace.has_lost_metadata);
}
