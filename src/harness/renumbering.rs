//! Uniting and reordering on the simulated disk, held against plain maps.

use super::disk::{Disk, DiskFailure, crash_after};
use super::effort::Effort;
use super::linked::{Linked, Schema};
use super::model::{Expected, contents};
use super::reads::try_reads;
use super::workload::Choices;
use crate::store::{merge_into, reorder_into};
use crate::testing::Random;
use crate::{EntryKind, Error, IntegerType, MergeOptions, Result, Store};

/// Unites some graphs or segments of an index, and reorders the result. Returns whether that gave a new order.
pub(super) fn run(input: &[u8]) -> bool {
    let (mut choices, [size]) = (Choices(input), Effort::several(input));
    let (options, _) = choices.options();
    let schema = Schema {
        is_graph: choices.one_of(&[true, false]),
        id_type: choices.one_of(&[IntegerType::U32, IntegerType::I16, IntegerType::U64]),
        keys: choices.one_of(&[None, Some(EntryKind::Sequence), Some(EntryKind::Lists)]),
    };
    let (count, dropped_quarters) = (choices.one_of(&[2, 3, 1, 5]), choices.one_of(&[0, 1, 3]));
    let most = size.allows(choices.one_of(&[4, 16, 40]), 100);
    let random = &mut Random::new(crc32fast::hash(input).into());
    let inputs = Vec::from_iter((0..count).map(|at| Linked::random(schema, at, most, random)));
    let dropped = Vec::from_iter(inputs.iter().map(|input| {
        let ids = (0..input.targets(schema)).rev();
        Vec::from_iter(ids.filter(|_| random.below(4) < dropped_quarters))
    }));

    let stores = Vec::from_iter(
        inputs
            .iter()
            .map(|input| input.store(schema, random.below(2) == 0, &options)),
    );
    let merging = MergeOptions::from(&options).drop(dropped.clone());
    let ((), store) = on_failing_disk(&mut choices, random, |disk| {
        merge_into(&stores, Box::new(disk), &merging)
    });
    let united = Linked::united(schema, &inputs, &dropped);
    assert_holds(&store, &united.expected(schema));

    let (found, reordered) = on_failing_disk(&mut choices, random, |disk| {
        reorder_into(&store, Box::new(disk), "links", &(&options).into())
    });
    let (before, mut after) = (contents(&store).unwrap(), contents(&reordered).unwrap());
    let old_ids = after.remove("old-ids");
    assert_eq!(old_ids.is_some(), schema.keys.is_none());
    let order = match &old_ids {
        Some(ids) => ids[0].clone(),
        None => order_by_keys(schema, &before, &after),
    };
    assert!(found.is_reordered() != order.is_sorted());
    let mut expected = united.reordered(schema, &order).expected(schema);
    expected.extend(old_ids.map(|ids| ("old-ids".into(), ids)));
    assert_holds(&reordered, &expected);
    found.is_reordered()
}

/// Where each key of the nodes or the documents was before.
fn order_by_keys(schema: Schema, before: &Expected, after: &Expected) -> Vec<u64> {
    let keys = |store: &Expected| match (schema.is_graph, store.get("key")) {
        (true, Some(numbers)) => numbers[0].iter().map(|&key| vec![key]).collect(),
        (true, None) => store["keys"].clone(),
        (false, _) => store["names"].clone(),
    };
    let old = keys(before);
    let id_of = |key| old.iter().position(|it| *it == key).unwrap() as u64;
    keys(after).into_iter().map(id_of).collect()
}

/// Runs `write` on a disk that may fail, and again if it does. Any crash must leave all of the file or none.
fn on_failing_disk<R>(
    choices: &mut Choices,
    random: &mut Random,
    write: impl Fn(Disk) -> Result<R>,
) -> (R, Store) {
    let failure = choices.one_of(&[DiskFailure::Once, DiskFailure::Full, DiskFailure::Killed]);
    let (failing, mut whole) = (Disk::default(), Disk::default());
    failing.fail_at(usize::from(choices.byte() % 32), failure);
    let outcome = match write(failing.clone()) {
        Ok(outcome) => {
            whole = failing.clone();
            outcome
        }
        Err(error) => {
            assert!(matches!(error, Error::Io(_)), "{error}");
            assert!(failing.file().is_none() || error.may_have_committed());
            write(whole.clone()).unwrap()
        }
    };
    let store = Store::from_bytes(whole.file().unwrap()).unwrap();
    let events = failing.events();
    for count in 0..=events.len() {
        if let Some(file) = crash_after(&events[..count], random) {
            let left = Store::from_bytes(file).unwrap();
            assert!(contents(&left).unwrap() == contents(&store).unwrap());
        }
    }
    (outcome, store)
}

fn assert_holds(store: &Store, expected: &Expected) {
    assert_eq!(contents(store).unwrap(), *expected);
    assert!(store.verify().unwrap().is_intact() && store.entry("links").unwrap().is_sorted());
    try_reads(store, expected, &mut |read| assert!(read.unwrap()));
}

/// Renumbers a store that may claim anything. That may fail, but what verified before must do so afterwards.
pub(super) fn renumber_untrusted(store: &Store) {
    let Some(links) = store.entries().find(|it| it.description().target.is_some()) else {
        return;
    };
    let options = crate::WriterOptions::new()
        .threads(1)
        .preset(crate::Preset::Fast);
    let (merged, reordered) = (Disk::default(), Disk::default());
    let merging = MergeOptions::from(&options).drop([vec![], vec![0]]);
    let _ = merge_into(
        &[store.clone(), store.clone()],
        Box::new(merged.clone()),
        &merging,
    );
    let _ = reorder_into(
        store,
        Box::new(reordered.clone()),
        links.name(),
        &(&options).into(),
    );
    let is_intact = |store: &Store| store.verify().is_ok_and(|found| found.is_intact());
    for file in [merged.file(), reordered.file()].into_iter().flatten() {
        assert!(!is_intact(store) || is_intact(&Store::from_bytes(file).unwrap()));
    }
}

#[test]
fn agrees_with_plain_maps() {
    let inputs = (0..400).map(|seed| super::workload::random_bytes(seed, 16));
    assert!(inputs.filter(|input| run(input)).count() > 40);
}
