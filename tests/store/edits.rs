//! Adding values to sorted lists and removing them, against a map for each list.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use huffstore::{
    CompanionValues, Description, EntryKind, Error, IntegerType, Lists, Store, StoreOptions, Value,
    ValueType, Writer, WriterOptions,
};
use tempfile::TempDir;

/// For each list, its values with their weights.
type Model = Vec<BTreeMap<u32, f32>>;

fn weights(values: &[f32]) -> [CompanionValues; 1] {
    [CompanionValues::new("weights", values)]
}

fn create(model: &Model, options: &WriterOptions) -> (TempDir, PathBuf, Writer) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store.hst");
    let mut writer = options.create(&path).unwrap();
    let description = Description::of(ValueType::F32).per_value_of("edges");
    writer
        .declare("weights", EntryKind::Lists, &description)
        .unwrap();
    writer.lists::<u32>("edges").unwrap();
    model.iter().for_each(|list| push(&mut writer, list));
    writer.commit().unwrap();
    (folder, path, writer)
}

fn push(writer: &mut Writer, list: &BTreeMap<u32, f32>) {
    let (edges, weights): (Vec<u32>, Vec<f32>) = list.iter().map(|(&a, &b)| (a, b)).unzip();
    writer.lists("edges").unwrap().push(&edges).unwrap();
    writer.lists("weights").unwrap().push(&weights).unwrap();
}

fn add(writer: &mut Writer, model: &mut Model, edges: &[(u64, u32, f32)]) {
    let (ids, targets, values): (Vec<_>, Vec<_>, Vec<_>) = edges.iter().copied().collect();
    writer
        .lists("edges")
        .unwrap()
        .add(&ids, &targets, &weights(&values))
        .unwrap();
    for &(id, target, weight) in edges {
        model.resize(model.len().max(id as usize + 1), BTreeMap::new());
        model[id as usize].insert(target, weight);
    }
}

fn remove(writer: &mut Writer, model: &mut Model, edges: &[(u64, u32)]) {
    let (ids, targets): (Vec<_>, Vec<_>) = edges.iter().copied().unzip();
    writer
        .lists("edges")
        .unwrap()
        .remove(&ids, &targets)
        .unwrap();
    for (id, target) in edges {
        model.get_mut(*id as usize).map(|list| list.remove(target));
    }
}

/// Mostly short lists, and a hub for each of `hubs`.
fn model(random: &mut Rng, lists: usize, hubs: &[u32]) -> Model {
    let mut lens = Vec::from_iter((0..lists).map(|_| random.u32(..12)));
    hubs.iter()
        .for_each(|&len| lens[random.usize(..lists)] = len);
    let list = |len| {
        BTreeMap::from_iter((0..len).map(|at| (4 * at + random.u32(..4), random.u8(..).into())))
    };
    lens.into_iter().map(list).collect()
}

#[track_caller]
fn check_values<T: Value>(lists: &Lists<T>, expected: &[Vec<T>], random: &mut Rng) {
    let (mut scan, mut values) = (lists.scan(), Vec::new());
    let mut lens = vec![0; expected.len()];
    lists.read_lens_into(0, &mut lens).unwrap();
    assert_eq!(
        (lists.len(), lists.value_count()),
        (expected.len() as u64, lens.iter().sum())
    );
    for (id, list) in (0..).zip(expected) {
        assert!(scan.next_list().unwrap() == Some((id, list)), "list {id}");
        lists.read_into(id, &mut values).unwrap();
        assert!(values == *list, "list {id}");
        assert_eq!(
            [lists.list_len(id).unwrap(), lens[id as usize]],
            [list.len() as u64; 2]
        );
        for _ in 0..list.len().max(1).ilog2() {
            let start = random.usize(..list.len());
            assert_eq!(lists.get(id, start as u64).unwrap(), Some(list[start]));
            values.truncate(random.usize(..=list.len() - start));
            lists
                .read_slice_into(id, start as u64, &mut values)
                .unwrap();
            assert!(list[start..].starts_with(&values), "list {id} from {start}");
        }
    }
    let mut scan = lists.scan();
    while let Some(piece) = scan.next_piece().unwrap() {
        assert!(piece.values.len() <= 1 << 16);
    }
}

#[track_caller]
fn check(store: &Store, model: &Model, random: &mut Rng) {
    assert_eq!(store.verify().unwrap().damage, []);
    let expected = Vec::from_iter(
        model
            .iter()
            .map(|list| Vec::from_iter(list.values().copied())),
    );
    check_values(&store.lists("weights").unwrap(), &expected, random);
    let wide = Vec::from_iter(
        model
            .iter()
            .map(|list| Vec::from_iter(list.keys().map(|&it| i64::from(it)))),
    );
    check_values(&store.wide_lists("edges").unwrap(), &wide, random);

    let (edges, mut found) = (store.lists::<u32>("edges").unwrap(), Vec::new());
    let hub = (0..model.len()).max_by_key(|&id| model[id].len()).unwrap();
    for (id, list) in model.iter().enumerate() {
        let (mut cursor, mut target) = (edges.cursor(id as u64).unwrap(), 0);
        while let Some(value) = cursor.seek(target).unwrap() {
            let position = wide[id].partition_point(|&it| it < target.into());
            assert_eq!(
                (i64::from(value), cursor.position()),
                (wide[id][position], Some(position as u64))
            );
            assert_eq!(edges.contains(id as u64, target).unwrap(), target == value);
            target = value + 1 + (random.u32(..=4 * list.len() as u32) >> random.u32(3..16));
        }
        assert_eq!(list.range(target..).next(), None);
        if id % 8 == 0 || list.len() > 100 {
            edges
                .intersect_into(&[id as u64, hub as u64], &mut found)
                .unwrap();
            assert!(
                found
                    .iter()
                    .eq(list.keys().filter(|it| model[hub].contains_key(it)))
            );
        }
    }
}

fn open(path: &Path, mapped: bool) -> Store {
    StoreOptions::new().mapped(mapped).open(path).unwrap()
}

#[test]
fn every_read_sees_edits_and_each_commit_its_own() {
    for (seed, lists, hubs) in [
        (1, 1, &[300][..]),
        (2, 40, &[]),
        (3, 900, &[3000, 700]),
        (4, 30, &[70_000, 9000]),
    ] {
        let random = &mut Rng::with_seed(seed);
        let mut model = model(random, lists, hubs);
        let (_folder, path, mut writer) = create(&model, &WriterOptions::new());
        let (mut states, mut most_edits) = (Vec::new(), 0);
        for commit in 0..24 {
            for _ in 0..random.u8(1..4) {
                // An edit is as likely in any value's list, so that hubs get their share.
                let ids = Vec::from_iter(
                    (0..)
                        .zip(&model)
                        .flat_map(|(id, list)| vec![id; 1 + list.len() / 16]),
                );
                let (count, kind) = (random.usize(..400), random.u8(..7));
                let mut edge = |_| {
                    let id = ids[random.usize(..ids.len())] + u64::from(random.u16(..) < 50);
                    let len = model.get(id as usize).map_or(0, |it| it.len() as u32);
                    (id, random.u32(..4 * len + 9), random.f32())
                };
                let edges = Vec::from_iter((0..count).map(&mut edge));
                match kind {
                    0..=3 => add(&mut writer, &mut model, &edges),
                    4 | 5 => remove(
                        &mut writer,
                        &mut model,
                        &Vec::from_iter(edges.iter().map(|it| (it.0, it.1))),
                    ),
                    _ => push(
                        &mut writer,
                        model.push_mut(BTreeMap::from([(1, 0.5), (7, 2.0)])),
                    ),
                }
            }
            writer.commit().unwrap();
            most_edits = most_edits.max(writer.entry("edges").unwrap().edit_count());
            states.extend((commit % 8 == 7).then(|| (writer.commit_id().unwrap(), model.clone())));
        }
        assert!(most_edits > 0);
        for (number, (id, model)) in states.iter().enumerate() {
            let options = StoreOptions::new().commit_id(*id).mapped(number != 1);
            check(&options.open(&path).unwrap(), model, random);
        }
        drop(writer);
        huffstore::compact(&path, &WriterOptions::new()).unwrap();
        assert_eq!(open(&path, true).entry("weights").unwrap().edit_count(), 0);
        check(&open(&path, true), &model, random);
    }
}

#[test]
fn a_hub_takes_long_runs_of_edits_without_being_written_again() {
    let random = &mut Rng::with_seed(1);
    let mut model = model(random, 3, &[200_000]);
    let hub = (0..3).find(|&id| model[id as usize].len() > 100).unwrap();
    let (_folder, path, mut writer) = create(&model, &WriterOptions::new());
    let before = writer.file_bytes();
    add(&mut writer, &mut model, &[(hub, 1_000_000, 1.0)]);
    writer.commit().unwrap();
    assert!(writer.file_bytes() - before < 400);

    remove(
        &mut writer,
        &mut model,
        &Vec::from_iter((1000..90_000).map(|target| (hub, target))),
    );
    writer.commit().unwrap();
    add(
        &mut writer,
        &mut model,
        &Vec::from_iter((900_000..970_000).map(|target| (hub, target, 0.5))),
    );
    writer.commit().unwrap();
    assert!(writer.entry("edges").unwrap().edit_count() > 90_000);
    check(&open(&path, true), &model, random);
}

#[test]
fn edits_that_outgrow_the_blocks_are_folded_into_them() {
    let random = &mut Rng::with_seed(1);
    let mut model = model(random, 200, &[]);
    let (_folder, path, mut writer) = create(&model, &WriterOptions::new());
    for commit in 0..40 {
        let edges = Vec::from_iter((0..300).map(|_| (random.u64(..200), 100 + commit, 0.25)));
        add(&mut writer, &mut model, &edges);
        writer.commit().unwrap();
        let edges = writer.entry("edges").unwrap();
        assert!(edges.edit_count() <= edges.value_count() / 2 + 200);
    }
    check(&open(&path, true), &model, random);
}

#[test]
fn other_calls_take_effect_in_their_order_among_edits() {
    let random = &mut Rng::with_seed(1);
    let mut model = model(random, 50, &[]);
    model.push(BTreeMap::from([(5, 1.0), (90, 2.0)]));
    let (_folder, path, mut writer) = create(&model, &WriterOptions::new());
    // The stored list ends with 90, and 70 may follow it only once that is removed.
    remove(&mut writer, &mut model, &[(50, 90)]);
    writer
        .sorted_lists::<u32>("edges")
        .unwrap()
        .extend_last(&[70])
        .unwrap();
    writer
        .lists::<f32>("weights")
        .unwrap()
        .extend_last(&[3.0])
        .unwrap();
    model[50].insert(70, 3.0);
    add(&mut writer, &mut model, &[(3, 500, 1.5)]);
    writer.commit().unwrap();
    check(&open(&path, true), &model, random);

    add(&mut writer, &mut model, &[(3, 600, 2.5)]);
    writer.remove("weights").unwrap();
    writer.lists::<u32>("edges").unwrap().push(&[2, 1]).unwrap();
    writer.commit().unwrap();
    let edges = open(&path, true).lists::<u32>("edges").unwrap();
    assert_eq!(edges.get(3, model[3].len() as u64 - 1).unwrap(), Some(600));
}

#[test]
fn an_edit_that_cannot_be_made_names_the_cause_and_changes_nothing() {
    let random = &mut Rng::with_seed(1);
    let model = model(random, 20, &[]);
    let (_folder, _, mut writer) = create(&model, &WriterOptions::new());
    writer
        .lists::<u32>("unsorted")
        .unwrap()
        .push(&[2, 1])
        .unwrap();
    writer
        .declare(
            "graph",
            EntryKind::Lists,
            &Description::of(IntegerType::I8).refers_to("graph"),
        )
        .unwrap();
    writer.commit().unwrap();
    let commit = writer.commit_id();

    let mut edges = writer.lists::<u32>("edges").unwrap();
    let [other, wide] = [
        CompanionValues::new("other", &[1f32]),
        CompanionValues::new("weights", &[1f64]),
    ];
    let mut errors = vec![
        (
            edges.add(&[1, 99], &[1, 1], &[]),
            "\"weights\" needs a value",
        ),
        (
            edges.add(&[1, 99], &[1, 1], &weights(&[1.0])),
            "\"weights\" needs a value",
        ),
        (edges.add(&[1], &[1], &[other]), "\"other\" is no companion"),
        (edges.add(&[1], &[1], &[wide]), "f32"),
        (
            edges.add(&[1, u64::MAX], &[1, 1], &weights(&[1.0; 2])),
            "new lists",
        ),
        (edges.remove(&[1, 2], &[1]), "as many ids"),
    ];
    errors.push((
        writer.lists::<u32>("unsorted").unwrap().remove(&[0], &[1]),
        "not",
    ));
    let mut graph = writer.lists::<i8>("graph").unwrap();
    errors.push((graph.add(&[128], &[1], &[]), "does not fit i8"));
    errors.push((graph.add(&[0], &[-1], &[]), "negative"));
    for (outcome, phrase) in errors {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(phrase), "{message}");
    }
    writer.commit().unwrap();
    assert_eq!(writer.commit_id(), commit);
}

#[test]
fn an_added_value_must_lie_within_its_target() {
    let (_folder, path, mut writer) = create(&Vec::new(), &WriterOptions::new());
    writer
        .sequence::<u8>("sizes")
        .unwrap()
        .extend_from_slice(&[0; 50])
        .unwrap();
    for (name, target) in [("docs", "sizes"), ("graph", "graph")] {
        writer
            .declare(
                name,
                EntryKind::Lists,
                &Description::of(IntegerType::U32).refers_to(target),
            )
            .unwrap();
        writer
            .lists::<u32>(name)
            .unwrap()
            .add(&[0; 5], &[0, 1, 2, 3, 4], &[])
            .unwrap();
        writer.commit().unwrap();
        writer
            .lists::<u32>(name)
            .unwrap()
            .add(&[0], &[50], &[])
            .unwrap();
        if name == "docs" {
            assert!(matches!(writer.commit(), Err(Error::Mismatch(_))));
            writer
                .lists::<u32>(name)
                .unwrap()
                .remove(&[0], &[50])
                .unwrap();
        }
        writer.commit().unwrap();
    }
    let store = open(&path, true);
    assert_eq!(store.entry("docs").unwrap().value_count(), 5);
    assert_eq!(store.entry("graph").unwrap().list_count(), 51);
}

#[test]
fn a_stream_takes_edits_only_past_its_last_list() {
    let mut writer = WriterOptions::new().create_stream(Vec::new()).unwrap();
    let mut lists = writer.lists::<u8>("lists").unwrap();
    lists.add(&[2, 0, 2], &[9, 4, 3], &[]).unwrap();
    assert!(matches!(
        lists.add(&[1], &[1], &[]),
        Err(Error::CannotEdit { .. })
    ));
    let store = Store::from_bytes(writer.finish().unwrap()).unwrap();
    check_values(
        &store.lists::<u8>("lists").unwrap(),
        &[vec![4], vec![], vec![3, 9]],
        &mut Rng::with_seed(1),
    );
}

#[test]
fn a_recovery_loses_only_the_lists_whose_edits_are_damaged() {
    let random = &mut Rng::with_seed(1);
    let before = model(random, 3000, &[]);
    let mut model = before.clone();
    let (folder, path, mut writer) = create(&model, &WriterOptions::new());
    let start = writer.file_bytes() as usize;
    add(
        &mut writer,
        &mut model,
        &Vec::from_iter((0..3000).map(|id| (id, 99, id as f32))),
    );
    writer.commit().unwrap();
    let (whole, saved) = (
        std::fs::read(&path).unwrap(),
        folder.path().join("saved.hst"),
    );
    let mut losses = 0;
    for at in (start..whole.len() - 200)
        .step_by(53)
        .filter(|at| at % 5 == 0)
    {
        let mut bytes = whole.clone();
        bytes[at] ^= 4;
        let damaged = folder.path().join("damaged.hst");
        std::fs::write(&damaged, bytes).unwrap();
        assert_eq!(open(&damaged, true).verify().unwrap().damage.len(), 1);
        let recovery =
            huffstore::recover(&damaged, &saved, &WriterOptions::new().overwrite(true)).unwrap();
        assert!(
            recovery.mismatches.is_empty()
                && recovery
                    .losses
                    .iter()
                    .all(|it| it.range.end - it.range.start <= 256)
        );
        losses += recovery.losses.len();
        let store = StoreOptions::new().placeholders(true).open(&saved).unwrap();
        let lost = store.entry("edges").unwrap().lost_ranges();
        let state = |id: u64| {
            if lost.iter().any(|it| it.contains(&id)) {
                &before
            } else {
                &model
            }
        };
        let (edges, mut list) = (store.lists::<u32>("edges").unwrap(), Vec::new());
        for id in 0..3000 {
            edges.read_into(id, &mut list).unwrap();
            assert!(list.iter().eq(state(id)[id as usize].keys()));
        }
    }
    assert!(losses > 20);
}

fn link_weights(writer: &mut Writer, is_linked: bool) {
    let plain = Description::of(ValueType::F32);
    let linked = plain.clone().per_value_of("edges");
    writer
        .describe("weights", if is_linked { &linked } else { &plain })
        .unwrap();
}

#[test]
fn a_companion_that_was_unlinked_is_checked_whole() {
    let model = vec![BTreeMap::from([(1, 0.1), (2, 0.2)]); 6];
    let (_folder, _, mut writer) = create(&model, &WriterOptions::new());
    link_weights(&mut writer, false);
    writer
        .lists("edges")
        .unwrap()
        .add(&[1], &[0u32], &[])
        .unwrap();
    link_weights(&mut writer, true);
    assert!(matches!(writer.commit(), Err(Error::Mismatch(it)) if it.index == Some(1)));
}

#[test]
fn edits_keep_their_order_when_an_entry_becomes_a_companion() -> huffstore::Result<()> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("store.hst");
    let mut writer = Writer::create(&path)?;
    for _ in 0..20 {
        writer.lists("a")?.push(&[1u32, 2])?;
        writer.lists("z")?.push(&[10u32, 20])?;
    }
    writer.lists("z")?.remove(&[0], &[10u32])?;
    writer.lists("z")?.add(&[0], &[30u32], &[])?;
    writer.describe("z", &Description::of(IntegerType::U32).per_value_of("a"))?;
    writer
        .lists("a")?
        .add(&[0], &[2u32], &[CompanionValues::new("z", &[25u32])])?;
    writer.commit()?;
    let mut list = Vec::new();
    Store::open(&path)?
        .lists::<u32>("z")?
        .read_into(0, &mut list)?;
    assert_eq!(list, [20, 25]);
    Ok(())
}

#[test]
fn removing_a_companion_that_is_out_of_line_saves_the_edits() -> huffstore::Result<()> {
    let (_folder, path, mut writer) = create(&vec![BTreeMap::new(); 9], &WriterOptions::new());
    writer.lists("edges")?.push(&[1u32, 2])?;
    writer.lists("weights")?.push(&[1f32])?;
    writer
        .lists("edges")?
        .add(&[9], &[3u32], &weights(&[3.0]))?;
    assert!(matches!(writer.commit(), Err(Error::CannotEdit { .. })));
    writer.remove("weights")?;
    writer.commit()?;
    assert_eq!(Store::open(&path)?.lists("edges")?.get(9, 2)?, Some(3u32));
    Ok(())
}

#[test]
fn edits_survive_an_unsorted_list_that_follows_in_their_block() -> huffstore::Result<()> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("store.hst");
    let mut writer = Writer::create(&path)?;
    let mut lists = writer.lists::<u32>("lists")?;
    lists.push(&[1, 5, 9])?;
    lists.add(&[0], &[7], &[])?;
    lists.push(&[4, 2])?;
    writer.commit()?;
    let (store, mut offsets, mut values) = (Store::open(&path)?, Vec::new(), Vec::new());
    (store.lists::<u32>("lists")?).read_many_into(&[0, 1], &mut offsets, &mut values)?;
    assert_eq!((offsets, values), (vec![0, 4, 6], vec![1, 5, 7, 9, 4, 2]));
    assert!(store.verify()?.is_intact());
    Ok(())
}
