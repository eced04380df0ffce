//! Compacting, merging, and accounting for space.

use std::fs;

use huffstore::{Error, Preset, Store, Writer, WriterOptions, compact, merge};

use crate::{add, assert_holds, file_count, pack, read_lists, scratch};

#[test]
fn compacting_gives_the_size_of_one_commit_with_the_same_preset() {
    let (folder, path) = scratch();
    let small = WriterOptions::new().preset(Preset::Small);
    let mut writer = small.create(&path).unwrap();
    writer.sequence("gone").unwrap().push(1u8).unwrap();
    for start in (0..2_000).step_by(40) {
        add(&mut writer, start..start + 40);
        writer.commit().unwrap();
    }
    drop(writer);
    let mut writer = Writer::open(&path).unwrap();
    writer.remove("gone").unwrap();
    add(&mut writer, 2_000..2_010);
    writer.commit().unwrap();
    drop(writer);
    let before = Store::open(&path).unwrap().space().unwrap();
    assert_eq!(before.total(), fs::metadata(&path).unwrap().len());
    assert!(before.unused > 0);

    compact(&path, &WriterOptions::new()).unwrap();
    let store = Store::open(&path).unwrap();
    assert_holds(&store, 0..2_010);
    assert_eq!(store.entry("lists").unwrap().preset(), Preset::Small);
    assert_eq!(store.space().unwrap().unused, 0);
    assert_eq!(store.space().unwrap().total(), store.file_bytes());

    let one_shot = folder.path().join("one-shot.hst");
    pack(&one_shot, &small, 0..2_010);
    // The entries may lie in another order, which changes the lengths of a few offsets.
    assert!(
        store
            .file_bytes()
            .abs_diff(fs::metadata(one_shot).unwrap().len())
            <= 8
    );
}

#[test]
fn a_new_block_length_keeps_the_preset_and_a_new_preset_frees_the_length() {
    let (_folder, path) = scratch();
    let mut writer = WriterOptions::new()
        .preset(Preset::Small)
        .create(&path)
        .unwrap();
    let mut values = writer.sequence::<u8>("values").unwrap();
    values.extend_from_slice(&[7; 100]).unwrap();
    writer.commit().unwrap();
    drop(writer);

    for (options, expected) in [
        (WriterOptions::new().block_len(10), (Preset::Small, 10)),
        (WriterOptions::new(), (Preset::Small, 10)),
        (WriterOptions::new().preset(Preset::Fast), (Preset::Fast, 1)),
    ] {
        compact(&path, &options).unwrap();
        let store = Store::open(&path).unwrap();
        let entry = store.entry("values").unwrap();
        assert_eq!((entry.preset(), entry.block_count()), expected);
    }
}

#[test]
fn merging_copies_blocks_and_joins_entries_by_name() {
    let (folder, path) = scratch();
    let presets = [
        Preset::Small,
        Preset::Fast,
        Preset::Default,
        Preset::Default,
    ];
    let shards = [0..30_000, 30_000..30_000, 30_000..30_001, 30_001..50_000];
    let pack_shard = |(range, preset): (std::ops::Range<u64>, Preset)| {
        let path = folder
            .path()
            .join(format!("{}-{}.hst", range.start, range.end));
        let mut writer = WriterOptions::new().preset(preset).create(&path).unwrap();
        writer
            .lists("ends")
            .unwrap()
            .push(&[range.end as u32, 1])
            .unwrap();
        add(&mut writer, range);
        writer.commit().unwrap();
        Store::open(path).unwrap()
    };
    let stores = Vec::from_iter(shards.into_iter().zip(presets).map(pack_shard));
    let (report, reports) = std::sync::mpsc::channel();
    let options = WriterOptions::new().progress(move |values| report.send(values).unwrap());
    merge(&stores, &path, crate::joining(&options)).unwrap();
    let done = reports.try_iter().last().unwrap();

    let merged = Store::open(&path).unwrap();
    assert_holds(&merged, 0..50_000);
    assert_eq!(
        read_lists(&merged, "ends"),
        [[30_000, 1], [30_000, 1], [30_001, 1], [50_000, 1]]
    );
    assert!(!merged.entry("ends").unwrap().is_sorted());
    assert_eq!(done, merged.verify().unwrap().values);
    let copied = |store: &Store| {
        store
            .space()
            .map(|space| space.blocks + space.models)
            .unwrap()
    };
    assert_eq!(copied(&merged), stores.iter().map(copied).sum::<u64>());

    let mut writer = Writer::open(&path).unwrap();
    add(&mut writer, 50_000..50_100);
    writer.commit().unwrap();
    assert_holds(&Store::open(&path).unwrap(), 0..50_100);
}

#[test]
fn entries_of_two_types_are_not_merged() {
    let (folder, path) = scratch();
    pack(&path, &WriterOptions::new(), 0..10);
    let other = folder.path().join("other.hst");
    let mut writer = Writer::create(&other).unwrap();
    writer.sequence("values").unwrap().push(1i64).unwrap();
    writer.commit().unwrap();

    let stores = [path, other].map(|path| Store::open(path).unwrap());
    let merged = merge(
        &stores,
        folder.path().join("merged.hst"),
        &WriterOptions::new(),
    );
    assert!(matches!(merged, Err(Error::WrongType { .. })));
    assert_eq!(file_count(&folder), 2);
}
