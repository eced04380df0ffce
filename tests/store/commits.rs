//! What belongs to a commit besides its values: its id and its metadata.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use huffstore::{CommitId, Error, Store, StoreOptions, Writer, WriterOptions};
use tempfile::TempDir;

use crate::support::*;

fn scratch() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir_in("/dev/shm")
        .or_else(|_| tempfile::tempdir())
        .unwrap();
    let path = folder.path().join("store.hst");
    (folder, path)
}

fn open_at(path: &Path, id: CommitId) -> huffstore::Result<Store> {
    StoreOptions::new().commit_id(id).open(path)
}

fn pairs(pairs: &[(&str, &str)]) -> BTreeMap<String, String> {
    pairs
        .iter()
        .map(|&(key, value)| (key.into(), value.into()))
        .collect()
}

#[test]
fn every_commit_opens_again_with_its_values_and_its_metadata() {
    let ((_folder, path), rng) = (scratch(), &mut Rng::with_seed(1));
    let mut writer = Writer::create(&path).unwrap();
    assert_eq!(writer.commit_id(), None);
    let (mut values, mut metadata, mut history) = (Vec::new(), BTreeMap::new(), Vec::new());
    for commit in 0..300u32 {
        let key = format!("key {}", rng.u8(..3));
        match rng.u8(..30) {
            0 | 1 => {
                writer.set_metadata(&key, &commit.to_string()).unwrap();
                metadata.insert(key, commit.to_string());
            }
            2 | 3 => assert_eq!(
                writer.remove_metadata(&key).unwrap(),
                metadata.remove(&key).is_some()
            ),
            4 => {
                writer.set_metadata(&key, "never committed").unwrap();
                drop(writer);
                writer = Writer::open(&path).unwrap();
            }
            5 => add_sequence(&mut writer, &key, &[1u8]).unwrap(),
            _ => {}
        }
        if commit == 0 || rng.u8(..4) > 0 {
            add_sequence(&mut writer, ENTRY, &[commit]).unwrap();
            values.push(commit);
        }
        writer.commit().unwrap();
        assert_eq!(*writer.metadata().unwrap(), metadata);
        history.push((
            writer.commit_id().unwrap().to_string(),
            values.clone(),
            metadata.clone(),
        ));
    }
    for (id, values, metadata) in &history {
        let mut store = open_at(&path, id.parse().unwrap()).unwrap();
        assert_eq!(store.commit_id().to_string(), *id);
        assert_eq!(
            store.sequence::<u32>(ENTRY).unwrap().to_vec().unwrap(),
            *values
        );
        assert_eq!(store.metadata().unwrap(), *metadata);
        assert!(store.verify().unwrap().is_intact());
        assert_eq!(store.refresh().unwrap(), *id != history[299].0);
    }

    drop(writer);
    huffstore::compact(&path, &WriterOptions::new()).unwrap();
    assert_eq!(Store::open(&path).unwrap().metadata().unwrap(), metadata);
    for (id, ..) in &history[1..] {
        assert!(matches!(
            open_at(&path, id.parse().unwrap()),
            Err(Error::NoSuchCommit)
        ));
    }
}

#[test]
fn an_id_tells_a_copy_from_a_store_that_differs_in_one_value() {
    let file = |last: u64| {
        write(WriterOptions::new(), |writer| {
            add_sequence(writer, ENTRY, &[0, u64::MAX, last])
        })
    };
    let options = StoreOptions::new().commit_id(open(file(5)).commit_id());
    assert!(options.from_bytes(file(5)).is_ok());
    assert!(matches!(
        options.from_bytes(file(6)),
        Err(Error::NoSuchCommit)
    ));
}

#[test]
fn any_text_is_refused_as_an_id_or_names_no_commit() {
    let file = write(WriterOptions::new(), |writer| {
        add_sequence(writer, ENTRY, &[1u8])
    });
    let id = open(file.clone()).commit_id().to_string();
    for text in [
        "",
        "xyz",
        &id[1..],
        &format!("+{}", &id[1..]),
        &format!("{id}0"),
    ] {
        assert!(text.parse::<CommitId>().is_err(), "{text}");
    }
    let number = u128::from_str_radix(&id, 16).unwrap();
    for other in (0..128).map(|bit| number ^ 1 << bit).chain([0, u128::MAX]) {
        let options = StoreOptions::new().commit_id(format!("{other:032x}").parse().unwrap());
        assert!(matches!(
            options.from_bytes(file.clone()),
            Err(Error::NoSuchCommit)
        ));
    }
}

#[test]
fn metadata_keeps_to_its_limits() {
    let large = "x".repeat((1 << 20) - 1);
    let store = open(write(WriterOptions::new(), |writer| {
        writer.set_metadata("a", &large)?;
        writer.set_metadata("a", &large)?;
        assert!(matches!(
            writer.set_metadata("b", ""),
            Err(Error::Limit { .. })
        ));
        for key in ["", "a\n", &"k".repeat(256)] {
            assert!(matches!(
                writer.set_metadata(key, ""),
                Err(Error::InvalidArgument(_))
            ));
        }
        Ok(())
    }));
    assert!(store.metadata().unwrap() == pairs(&[("a", &large)]));
    assert_eq!(store.space().unwrap().unused, 0);
}

#[test]
fn a_merge_joins_metadata_and_refuses_to_choose() {
    let shard = |number: &str| {
        let options = WriterOptions::new()
            .metadata("tokenizer", "gpt2")
            .metadata("shard", number);
        open(write(options.metadata(number, ""), |_| Ok(())))
    };
    let merge =
        |options| huffstore::merge_to_stream(&[shard("0"), shard("1")], Vec::new(), &options);
    assert!(
        matches!(merge(WriterOptions::new()), Err(Error::MetadataConflict { key, .. }) if key == "shard")
    );
    let merged = open(merge(WriterOptions::new().metadata("shard", "all")).unwrap());
    let expected = [
        ("0", ""),
        ("1", ""),
        ("shard", "all"),
        ("tokenizer", "gpt2"),
    ];
    assert_eq!(merged.metadata().unwrap(), pairs(&expected));
}

#[test]
fn damaged_metadata_costs_no_values() {
    let (_folder, path) = scratch();
    let mut file = write(WriterOptions::new().metadata("key", "needle"), |writer| {
        add_sequence(writer, ENTRY, &[7u8])
    });
    let recover = |file: &[u8]| {
        std::fs::write(&path, file).unwrap();
        let recovery =
            huffstore::recover(&path, &path, &WriterOptions::new().overwrite(true)).unwrap();
        let saved = Store::open(&path).unwrap();
        assert_eq!(saved.sequence::<u8>(ENTRY).unwrap().to_vec().unwrap(), [7]);
        (
            recovery.is_complete(),
            recovery.has_lost_metadata,
            saved.metadata().unwrap().len(),
        )
    };
    assert_eq!(recover(&file), (true, false, 1));
    let at = file
        .windows(6)
        .position(|bytes| bytes == b"needle")
        .unwrap();
    file[at] ^= 1;
    assert_eq!(recover(&file), (false, true, 0));
    assert!(matches!(open(file).metadata(), Err(Error::Damaged(_))));
}
