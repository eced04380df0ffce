//! The writer's batches, its record of sortedness, and its limits.

use std::fs;

use huffstore::{Error, Preset, Store, Writer, WriterOptions};

use crate::{lists_at, read_lists, read_values, scratch, values_at};

/// Writes a sequence and lists in slices of at most `slice` values, and returns the file.
fn written(options: &WriterOptions, values: &[u32], lists: &[Vec<u32>], slice: usize) -> Vec<u8> {
    let (_folder, path) = scratch();
    let mut writer = options.create(&path).unwrap();
    for piece in values.chunks(slice) {
        writer
            .sequence("values")
            .unwrap()
            .extend_from_slice(piece)
            .unwrap();
    }
    for list in lists {
        let mut entry = writer.lists("lists").unwrap();
        let mut pieces = list.chunks(slice);
        entry.push(pieces.next().unwrap_or_default()).unwrap();
        pieces.for_each(|piece| entry.extend_last(piece).unwrap());
    }
    writer.commit().unwrap();
    fs::read(path).unwrap()
}

#[test]
fn threads_and_slices_do_not_change_a_byte() {
    let short_blocks = WriterOptions::new().block_len(24);
    for (options, batch) in [(WriterOptions::new(), 1 << 20), (short_blocks, 100_000)] {
        let values = values_at(0..2 * batch + 100);
        let mut lists = lists_at(0..batch / 13);
        lists.push((0..batch as u32 + 100).collect());
        lists.extend(vec![Vec::new(); 300_000]);
        let options = options.preset(Preset::Fast);
        let file = written(&options.clone().threads(1), &values, &lists, usize::MAX);
        assert!(file == written(&options.clone().threads(3), &values, &lists, 1));
        assert!(file == written(&options.threads(2), &values, &lists, 77_777));

        let store = Store::from_bytes(file).unwrap();
        assert!(store.verify().unwrap().is_intact());
        assert!(read_values(&store, "values") == values);
        assert!(read_lists(&store, "lists") == lists);
    }
}

#[test]
fn a_fixed_block_length_holds_across_batches() {
    let values = values_at(0..30_001);
    let file = written(&WriterOptions::new().block_len(3), &values, &[], 1_000);
    let store = Store::from_bytes(file).unwrap();
    assert_eq!(store.entry("values").unwrap().block_count(), 10_001);
}

#[test]
fn more_entries_than_memory_has_batches_for_are_written_in_turn() {
    const ENTRIES: u64 = 40;
    const LEN: u64 = 110_000;
    let (_folder, path) = scratch();
    let mut writer = WriterOptions::new()
        .preset(Preset::Fast)
        .threads(2)
        .create(&path)
        .unwrap();
    for start in (0..LEN).step_by(10_000) {
        for entry in 0..ENTRIES {
            let values = values_at(entry + start..entry + start + 10_000);
            let mut sequence = writer.sequence(&entry.to_string()).unwrap();
            sequence.extend_from_slice(&values).unwrap();
        }
    }
    writer.remove("0").unwrap();
    writer.commit().unwrap();

    let store = Store::open(&path).unwrap();
    assert_eq!(store.entries().len() as u64, ENTRIES - 1);
    for entry in 1..ENTRIES {
        assert!(read_values(&store, &entry.to_string()) == values_at(entry..entry + LEN));
    }
}

#[test]
fn a_refused_list_is_named_and_leaves_no_trace() {
    let (_folder, path) = scratch();
    let mut writer = Writer::create(&path).unwrap();
    let refusal = |result| match result {
        Err(Error::UnsortedList { list, position, .. }) => (list, position),
        other => panic!("{other:?}"),
    };
    let mut lists = writer.sorted_lists::<u32>("lists").unwrap();
    assert!(matches!(
        lists.extend_last(&[1]),
        Err(Error::InvalidArgument(_))
    ));
    lists.push(&[5, 9]).unwrap();
    assert_eq!(refusal(lists.push(&[1, 2, 2])), (1, 2));
    lists.extend_last(&[10]).unwrap();
    writer.commit().unwrap();
    drop(writer);

    let mut writer = Writer::open(&path).unwrap();
    let mut lists = writer.sorted_lists::<u32>("lists").unwrap();
    assert_eq!(refusal(lists.extend_last(&[10])), (0, 3));
    assert_eq!(refusal(lists.extend_last(&[11, 12, 3])), (0, 5));
    lists.extend_last(&[11]).unwrap();
    lists.push(&[]).unwrap();
    writer.commit().unwrap();
    writer
        .sorted_lists("lists")
        .unwrap()
        .extend_last(&[0u32])
        .unwrap();
    writer.commit().unwrap();
    let store = Store::open(&path).unwrap();
    assert_eq!(read_lists(&store, "lists"), [&[5, 9, 10, 11][..], &[0]]);
    assert!(store.entry("lists").unwrap().is_sorted());

    writer.lists("lists").unwrap().extend_last(&[0u32]).unwrap();
    assert!(matches!(
        writer.sorted_lists::<u32>("lists"),
        Err(Error::NotSorted { .. })
    ));
    writer.commit().unwrap();
    assert!(
        !Store::open(&path)
            .unwrap()
            .entry("lists")
            .unwrap()
            .is_sorted()
    );
}

#[test]
fn names_entries_and_block_lengths_have_limits() {
    let (_folder, path) = scratch();
    for len in [0, 65_537] {
        let created = WriterOptions::new().block_len(len).create(&path);
        assert!(matches!(created, Err(Error::InvalidArgument(_))));
    }
    let mut writer = Writer::create(&path).unwrap();
    for name in ["", "a\nb", "\x1b[31m", "\u{9b}31m"] {
        assert!(matches!(
            writer.sequence::<u8>(name),
            Err(Error::InvalidArgument(_))
        ));
    }
    let too_long = writer.sequence::<u8>(&"n".repeat(256));
    assert!(matches!(too_long, Err(Error::Limit { limit: 255, .. })));
    for entry in 0..65_536 {
        writer.sequence::<u8>(&format!("{entry:255}")).unwrap();
    }
    let too_many = writer.sequence::<u8>("one more");
    assert!(matches!(too_many, Err(Error::Limit { limit: 65_536, .. })));
    writer.commit().unwrap();
    assert_eq!(Store::open(&path).unwrap().entries().len(), 65_536);
}
