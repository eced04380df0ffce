//! Edited lists, as the plain reader finds them.

use std::collections::BTreeMap;
use std::fs;

use fastrand::Rng;
use huffstore::{CompanionValues, Description, EntryKind, Store, ValueType, Writer};

use crate::plain;

#[test]
fn layers_give_the_lists_that_a_map_has() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut random) = (folder.path().join("store"), Rng::with_seed(1));
    let mut writer = Writer::create(&path).unwrap();
    let weights = Description::of(ValueType::F32).per_value_of("edges");
    writer
        .declare("weights", EntryKind::Lists, &weights)
        .unwrap();
    let mut model = BTreeMap::new();
    // Many edits to few lists share slots and span pages, and a few to many lists need low bits of ids.
    for (count, id_count) in [
        (9_000, 20_000),
        (900, 4),
        (600, 20_000),
        (40, 20_000),
        (300, 500),
    ] {
        let ids = Vec::from_iter((0..count).map(|_| random.u64(..id_count)));
        let values = Vec::from_iter((0..count).map(|_| 8 * random.i64(-200..200)));
        let weights = Vec::from_iter((0..count).map(|_| f32::from(random.i8(..))));
        let old = model.keys().copied().filter(|_| random.u8(..40) == 0);
        let (old_ids, old_values): (Vec<u64>, Vec<i64>) = old.unzip();
        let mut edges = writer.lists("edges").unwrap();
        edges.remove(&old_ids, &old_values).unwrap();
        edges
            .add(&ids, &values, &[CompanionValues::new("weights", &weights)])
            .unwrap();
        writer.commit().unwrap();
        for edge in old_ids.into_iter().zip(old_values) {
            model.remove(&edge);
        }
        model.extend(ids.into_iter().zip(values).zip(weights));

        let (contents, _) = plain::read(&fs::read(&path).unwrap());
        let lists = (0..).zip(&contents["edges"].lists);
        let edges = lists.flat_map(|(id, list)| list.iter().map(move |&value| (id, value as i64)));
        assert!(edges.eq(model.keys().copied()));
        let weights = model.values().map(|weight| u64::from(weight.to_bits()));
        let found = contents["weights"].lists.concat().into_iter();
        assert!(found.map(|key| plain::float_bits(key, 32)).eq(weights));
    }
    assert!(
        Store::open(&path)
            .unwrap()
            .entry("edges")
            .unwrap()
            .edit_count()
            > 2_000
    );
}
