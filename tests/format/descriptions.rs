//! The types and descriptions of format 3, as the plain reader finds them.

use std::fs;

use huffstore::{Description, EntryKind, IntegerType, TimeUnit, ValueType, Writer, WriterOptions};

use crate::plain::{self, Feature, float_bits};
use crate::shapes::Random;

/// Columns that between them need every field of decimals, or none.
fn float_columns() -> Vec<Vec<f64>> {
    let mut random = Random(3);
    let mut column =
        |value: &dyn Fn(u64) -> f64| Vec::from_iter((0..3000).map(|_| value(random.below(9000))));
    let odd = [f64::NAN, -0.0, f64::NEG_INFINITY, std::f64::consts::PI];
    let with_odd = |count: usize| {
        move |at: u64| {
            odd[..count]
                .get(at as usize % 200)
                .copied()
                .unwrap_or((at as f64 - 4000.0) / 100.0)
        }
    };
    let mut columns = Vec::from_iter((0..=4).map(|count| column(&with_odd(count))));
    columns.push(column(&|at| (at as f64 - 700.0) * 0.01));
    columns.push(column(&|at| (at as f64).sqrt()));
    columns
}

#[test]
fn the_plain_reader_gives_every_bit_of_floats() {
    let columns = float_columns();
    let mut writer = WriterOptions::new()
        .block_len(1000)
        .create_stream(Vec::new())
        .unwrap();
    for (number, column) in columns.iter().enumerate() {
        let narrow = Vec::from_iter(column.iter().map(|&value| value as f32));
        (writer
            .sequence(&format!("wide {number}"))
            .unwrap()
            .extend_from_slice(column))
        .unwrap();
        (writer
            .lists(&format!("narrow {number}"))
            .unwrap()
            .push_many(&[0, 7, 7, 3000], &narrow))
        .unwrap();
    }
    let (contents, trace) = plain::read(&writer.finish().unwrap());
    for (number, column) in columns.iter().enumerate() {
        let bits = |name, width| {
            let integers = contents[&format!("{name} {number}")].lists.concat();
            Vec::from_iter(
                integers
                    .into_iter()
                    .map(|integer| float_bits(integer, width)),
            )
        };
        assert!(
            column
                .iter()
                .map(|value| value.to_bits())
                .eq(bits("wide", 64))
        );
        assert!(
            column
                .iter()
                .map(|&value| u64::from((value as f32).to_bits()))
                .eq(bits("narrow", 32))
        );
    }
    for feature in Feature::of_floats() {
        assert!(trace.features.contains(&feature), "{feature:?}");
    }
}

#[test]
fn the_plain_reader_finds_descriptions_and_trends_after_short_commits() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store.hst");
    let mut writer = Writer::create(&path).unwrap();
    let (lists, sequence) = (EntryKind::Lists, EntryKind::Sequence);
    let time = |kind: fn(TimeUnit) -> ValueType, unit| Description::of(kind(unit));
    let entries = [
        (
            "a",
            lists,
            Description::of(IntegerType::U8).refers_to("a"),
            "refers to a",
        ),
        (
            "b",
            lists,
            Description::of(ValueType::Bool).per_value_of("a"),
            "bool, per value of a",
        ),
        (
            "c",
            sequence,
            time(ValueType::DateTime, TimeUnit::Year).per_list_of("a"),
            "datetime64[Y], per list of a",
        ),
        (
            "d",
            sequence,
            time(ValueType::Duration, TimeUnit::Attosecond).key_of("a"),
            "timedelta64[as], key of a",
        ),
        (
            "e",
            sequence,
            time(ValueType::UtcDateTime, TimeUnit::Millisecond),
            "datetime64[ms, UTC], never decreases",
        ),
    ];
    for (name, kind, description, _) in &entries {
        writer.declare(name, *kind, description).unwrap();
    }
    let mut is_short = Vec::new();
    for round in 0..4 {
        writer.lists("a").unwrap().push(&[round as u8]).unwrap();
        writer.lists("b").unwrap().push(&[true]).unwrap();
        for (name, len) in [("c", 1), ("d", 1), ("e", 3000)] {
            (writer
                .sequence::<i64>(name)
                .unwrap()
                .extend_from_slice(&vec![round; len]))
            .unwrap();
        }
        writer.commit().unwrap();
        is_short.push(plain::slot::newest(&fs::read(&path).unwrap()).is_short);
    }
    // The second commit makes `e` long enough for its order to be recorded.
    assert_eq!(is_short, [false, false, true, true]);
    let described = || plain::read(&fs::read(&path).unwrap()).1.descriptions;
    assert!(described().values().eq(entries.iter().map(|entry| entry.3)));
    writer.sequence("e").unwrap().push(2i64).unwrap();
    writer.commit().unwrap();
    assert_eq!(described()["e"], "datetime64[ms, UTC], decreases at 12000");
}
