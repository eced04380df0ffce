//! Companions, keys and targets. The library's own tests hold random commits to a check by brute force.

use std::fs;

use huffstore::{
    Description, EntryKind, Error, IntegerType, ListMerge, MergeOptions, Preset, Result, Store,
    ValueType, Writer, WriterOptions,
};

use crate::support::{BATCH_LISTS, add_lists, add_sequence, open, write};

fn of_u32() -> Description {
    Description::of(IntegerType::U32)
}

fn store(fill: impl FnOnce(&mut Writer) -> Result<()>) -> Store {
    open(write(WriterOptions::new(), fill))
}

fn joined(stores: &[Store]) -> Result<Store> {
    let options = MergeOptions::default().lists(ListMerge::Join);
    huffstore::merge_to_stream(stores, Vec::new(), options).map(open)
}

#[test]
fn a_refusal_names_the_first_place_and_leaves_the_file_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("graph.hst");
    let add = |writer: &mut Writer, name: &str, longer: usize| {
        let lists =
            (0..BATCH_LISTS + 5000).map(|id| vec![0u32; id % 3 + usize::from(id >= longer)]);
        add_lists(writer, name, &Vec::from_iter(lists)).unwrap();
    };
    let mut writer = Writer::create(&path).unwrap();
    add(&mut writer, "edges", usize::MAX);
    writer.commit().unwrap();
    let before = fs::read(&path).unwrap();
    add(&mut writer, "weights", 263_000);
    writer
        .describe("weights", &of_u32().per_value_of("edges"))
        .unwrap();
    assert_eq!(
        writer.commit().unwrap_err().to_string(),
        "entry \"weights\" is out of line with \"edges\": list 263000 has the length 3 in \"weights\", and 2 in \"edges\""
    );
    drop(writer);
    assert!(fs::read(&path).unwrap() == before);
}

#[test]
fn declaring_adds_to_a_description_and_never_contradicts_it() {
    let store = store(|writer| {
        add_lists(writer, "edges", &[vec![0u32]])?;
        add_sequence(writer, "parents", &[0u32])?;
        let mut declare =
            |description| writer.declare("parents", EntryKind::Sequence, &description);
        for description in [
            of_u32().per_list_of("edges"),
            of_u32().refers_to("edges"),
            of_u32(),
        ] {
            declare(description)?;
        }
        for description in [of_u32().key_of("edges"), of_u32().refers_to("parents")] {
            assert!(matches!(
                declare(description),
                Err(Error::OtherDescription { .. })
            ));
        }
        let floats = || Description::of(ValueType::F32);
        for description in [
            floats().key_of("edges"),
            floats().refers_to("edges"),
            floats().per_value_of("new"),
            floats().per_value_of(""),
        ] {
            let refusal = writer.declare("new", EntryKind::Lists, &description);
            assert!(matches!(refusal, Err(Error::InvalidArgument(_))));
        }
        Ok(())
    });
    let expected = of_u32().per_list_of("edges").refers_to("edges");
    assert_eq!(store.entry("parents").unwrap().description(), &expected);
    assert_eq!(store.entries().len(), 2);
}

#[test]
fn a_negative_value_lies_outside_any_target() {
    let mut writer = WriterOptions::new().create_stream(Vec::new()).unwrap();
    let parents = Description::of(IntegerType::I8).refers_to("parents");
    writer
        .declare("parents", EntryKind::Sequence, &parents)
        .unwrap();
    add_sequence(&mut writer, "parents", &[1i8, -1, 0]).unwrap();
    let message = writer.commit().unwrap_err().to_string();
    assert!(
        message.ends_with("position 1 refers to -1, and \"parents\" has only 3 values"),
        "{message}"
    );
}

#[test]
fn a_merge_refuses_what_a_join_would_falsify() {
    let lists = [vec![1u32], vec![0, 1]];
    let sorted = store(|writer| add_lists(writer, "edges", &lists));
    let twice = [sorted.clone(), sorted.clone()];
    let refusal = huffstore::merge_to_stream(&twice, Vec::new(), &WriterOptions::new());
    assert!(matches!(refusal, Err(Error::AmbiguousMerge { entry, .. }) if entry == "edges"));
    assert_eq!(
        joined(&twice).unwrap().entry("edges").unwrap().list_count(),
        4
    );

    let graph = store(|writer| {
        writer.declare("edges", EntryKind::Lists, &of_u32().refers_to("edges"))?;
        add_lists(writer, "edges", &lists)
    });
    let united = joined(&[sorted.clone(), graph.clone()]).unwrap();
    assert_eq!(united.entry("edges").unwrap().list_count(), 2);

    let column = store(|writer| add_sequence(writer, "new", &[7u32]));
    let both = joined(&[graph.clone(), column.clone()]).unwrap();
    assert_eq!(
        both.entry("edges").unwrap().description(),
        graph.entry("edges").unwrap().description()
    );
    for stores in [[column.clone(), both.clone()], [both, column]] {
        assert!(
            matches!(joined(&stores), Err(Error::UnevenMerge { entry, .. }) if entry == "edges")
        );
    }
}

#[test]
fn a_merge_checks_the_inputs_that_lack_a_description() {
    let labelled = |labels: &[u32], description: Description| {
        store(|writer| {
            add_lists(writer, "docs", &[vec![2u32, 1], vec![]])?;
            writer.declare("labels", EntryKind::Sequence, &description)?;
            add_sequence(writer, "labels", labels)
        })
    };
    let keyed = labelled(&[5, 6], of_u32().key_of("docs"));
    let after = |labels| joined(&[labelled(labels, of_u32()), keyed.clone()]);
    assert_eq!(
        after(&[8, 7])
            .unwrap()
            .entry("labels")
            .unwrap()
            .description(),
        &of_u32().key_of("docs")
    );
    for (labels, place) in [(&[8][..], 1), (&[8, 8], 1), (&[8, 6], 3)] {
        assert!(matches!(after(labels), Err(Error::Mismatch(found)) if found.index == Some(place)));
    }
}

#[test]
fn a_recovery_keeps_the_descriptions_that_are_still_true() {
    let folder = tempfile::tempdir().unwrap();
    let [path, saved] = ["store", "saved"].map(|name| folder.path().join(name));
    let lists = Vec::from_iter((0..300u32).map(|id| vec![id, 299]));
    let entries = [
        ("edges", of_u32().refers_to("edges")),
        ("ids", of_u32().key_of("edges")),
        ("weights", of_u32().per_value_of("edges")),
    ];
    let mut file = write(WriterOptions::new().block_len(100), |writer| {
        entries.iter().try_for_each(|(name, description)| {
            writer.declare(name, EntryKind::Lists, description)?;
            add_lists(writer, name, &lists)
        })
    });
    let whole = open(file.clone());
    for (number, (name, _)) in entries.iter().enumerate() {
        let block = whole
            .blocks(name)
            .unwrap()
            .nth(number + 1)
            .unwrap()
            .unwrap();
        file[block.offset as usize] ^= 1;
    }
    fs::write(&path, file).unwrap();
    let recovery = huffstore::recover(&path, &saved, &WriterOptions::new()).unwrap();
    assert!(recovery.losses.len() == 3 && recovery.mismatches.is_empty());
    huffstore::compact(&saved, &WriterOptions::new()).unwrap();
    let saved = Store::open(&saved).unwrap();
    assert!(
        saved
            .entries()
            .map(|entry| entry.description())
            .eq(entries.iter().map(|entry| &entry.1))
    );
    assert_eq!(saved.verify().unwrap().damage, []);
}

#[test]
fn a_recovery_drops_a_description_that_a_cut_has_made_untrue() {
    let folder = tempfile::tempdir().unwrap();
    let [path, saved] = ["store", "saved"].map(|name| folder.path().join(name));
    let mut random = fastrand::Rng::with_seed(1);
    let values = Vec::from_iter((0..2_500_000).map(|_| random.u32(..)));
    let file = write(WriterOptions::new(), |writer| {
        add_sequence(writer, "a", &values)?;
        writer.declare("b", EntryKind::Sequence, &of_u32().per_value_of("a"))?;
        add_sequence(writer, "b", &values)
    });
    fs::write(&path, &file[..file.len() * 7 / 10]).unwrap();
    let recovery = huffstore::recover(&path, &saved, &WriterOptions::new()).unwrap();
    assert!(
        recovery
            .mismatches
            .iter()
            .map(|it| (&*it.entry, &*it.other))
            .eq([("b", "a")])
    );
    assert_eq!(
        Store::open(&saved)
            .unwrap()
            .entry("b")
            .unwrap()
            .description(),
        &of_u32()
    );
}

#[test]
fn a_writer_goes_on_after_a_refusal_as_if_there_had_been_none() {
    let mut random = fastrand::Rng::with_seed(1);
    let values = Vec::from_iter((0..1_200_000).map(|_| random.u32(..)));
    let mut writer = WriterOptions::new()
        .block_len(1000)
        .create_stream(Vec::new())
        .unwrap();
    add_sequence(&mut writer, "a", &values).unwrap();
    writer
        .declare("b", EntryKind::Sequence, &of_u32().per_value_of("a"))
        .unwrap();
    for part in values.chunks(600_000) {
        assert!(matches!(writer.commit(), Err(Error::Mismatch(_))));
        add_sequence(&mut writer, "b", part).unwrap();
    }
    let file = writer.finish().unwrap();
    assert!(open(file.clone()).verify().unwrap().is_intact());

    let folder = tempfile::tempdir().unwrap();
    let [path, saved] = ["cut", "saved"].map(|name| folder.path().join(name));
    fs::write(&path, &file[..file.len() - 10_000]).unwrap();
    let _ = huffstore::recover(&path, &saved, &WriterOptions::new()).unwrap();
    assert!(
        Store::open(&saved)
            .unwrap()
            .sequence::<u32>("a")
            .unwrap()
            .to_vec()
            .unwrap()
            == values
    );
}

#[test]
fn a_merge_makes_no_circle_of_companions() {
    let input = |companion, main| {
        store(|writer| {
            writer.declare(companion, EntryKind::Sequence, &of_u32().per_value_of(main))?;
            writer.declare(main, EntryKind::Sequence, &of_u32())
        })
    };
    assert!(matches!(
        joined(&[input("a", "b"), input("b", "a")]),
        Err(Error::Mismatch(_))
    ));
}

#[test]
fn a_stream_takes_any_number_of_keys_that_ascend() {
    const COUNT: u32 = (1 << 23) + 1;
    let mut writer = WriterOptions::new()
        .preset(Preset::Fast)
        .create_stream(Vec::new())
        .unwrap();
    writer
        .declare("terms", EntryKind::Lists, &of_u32().key_of("docs"))
        .unwrap();
    let mut terms = writer.lists("terms").unwrap();
    (0..COUNT).for_each(|id| terms.push(&[id]).unwrap());
    writer
        .lists::<u32>("docs")
        .unwrap()
        .push_empty(COUNT.into())
        .unwrap();
    // A refusal that comes from a later entry shows that the keys have passed.
    writer
        .declare("unmet", EntryKind::Lists, &of_u32().per_list_of("docs"))
        .unwrap();
    assert!(matches!(writer.commit(), Err(Error::Mismatch(found)) if found.entry == "unmet"));
    for name in ["docs", "terms"] {
        add_lists(&mut writer, name, &[vec![7u32, 7]]).unwrap();
    }
    assert!(matches!(writer.commit(), Err(Error::Limit { .. })));
}
