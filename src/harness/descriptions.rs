//! Commits of entries that describe each other, held against a check by brute force.

use std::collections::BTreeMap;

use super::disk::Disk;
use super::model::contents;
use super::upkeep::{compacted, merged};
use super::workload::Choices;
use crate::{
    Companion, Description, EntryKind, Error, IntegerType, Result, Store, Writer, WriterOptions,
};

const NAMES: [&str; 4] = ["lists a", "lists b", "sequence a", "sequence b"];

/// The lists of an entry, or the values of a sequence as lists of one.
type Rows = Vec<Vec<u64>>;
type Model = BTreeMap<&'static str, (Description, Rows)>;

fn is_lists(name: &str) -> bool {
    name.starts_with("lists")
}

/// The first entry whose description is not true, with the other entry and the place if there is one.
fn first_mismatch(model: &Model) -> Option<(&str, &str, Option<u64>)> {
    model.iter().find_map(|(&name, (description, rows))| {
        let of_companion = description.companion.as_ref().and_then(|companion| {
            let place = companion_mismatch(model, name, companion)?;
            Some((name, companion.main(), place))
        });
        of_companion.or_else(|| {
            let target = description.target.as_deref()?;
            let Some((_, targets)) = model.get(target) else {
                return Some((name, target, None));
            };
            let is_outside = |row: &Vec<u64>| row.iter().any(|&it| it >= targets.len() as u64);
            Some((name, target, Some(rows.iter().position(is_outside)? as u64)))
        })
    })
}

fn companion_mismatch(model: &Model, name: &str, companion: &Companion) -> Option<Option<u64>> {
    let (rows, main) = (&model[name].1, companion.main());
    let is_per_value = matches!(companion, Companion::PerValueOf(_));
    let above = |name: &&str| Some(model.get(*name)?.0.companion.as_ref()?.main());
    let is_circle = std::iter::successors(Some(main), above)
        .nth(NAMES.len() + 1)
        .is_some();
    let suits = if is_per_value {
        is_lists(name) == is_lists(main)
    } else {
        is_lists(main)
    };
    let Some((_, main_rows)) = model.get(main).filter(|_| suits && !is_circle) else {
        return Some(None);
    };
    let differs = |&at: &usize| match (rows.get(at), main_rows.get(at)) {
        (Some(own), Some(other)) => is_per_value && own.len() != other.len(),
        _ => true,
    };
    let is_keys = matches!(companion, Companion::KeyOf(_));
    let repeats = |&at: &usize| is_keys && rows[..at].contains(&rows[at]);
    let place =
        ((0..rows.len().max(main_rows.len())).find(differs)).or((0..rows.len()).find(repeats));
    place.map(|place| Some(place as u64))
}

/// Adds a row to an entry, or values to its last list.
fn add(
    writer: &mut Writer,
    model: &mut Model,
    name: &'static str,
    row: Vec<u64>,
    extends: bool,
) -> Result<()> {
    let (_, rows) = (model.entry(name)).or_insert((Description::of(IntegerType::U64), Vec::new()));
    match rows.last_mut().filter(|_| extends && is_lists(name)) {
        Some(last) => {
            last.extend(&row);
            writer.lists(name)?.extend_last(&row)
        }
        None if is_lists(name) => writer.lists(name)?.push(rows.push_mut(row)),
        None => {
            let value = row.first().copied().unwrap_or(rows.len() as u64);
            rows.push(vec![value]);
            writer.sequence(name)?.push(value)
        }
    }
}

fn change(choices: &mut Choices, writer: &mut Writer, model: &mut Model) -> Result<()> {
    let (call, name) = (choices.byte() % 8, choices.one_of(&NAMES));
    let row = Vec::from_iter((0..choices.byte() % 3).map(|_| u64::from(choices.byte() % 12)));
    match call {
        0 if model.remove(name).is_some() => writer.remove(name),
        0..=2 => {
            let (mut description, other) =
                (Description::of(IntegerType::U64), choices.one_of(&NAMES));
            description = match choices.byte() % 5 {
                0 => description.refers_to(other),
                1 if other != name => description.per_value_of(other),
                2 if other != name => description.per_list_of(other),
                3 if other != name => description.key_of(other),
                _ => description,
            };
            let kind = if is_lists(name) {
                EntryKind::Lists
            } else {
                EntryKind::Sequence
            };
            match model.contains_key(name) {
                true => writer.describe(name, &description)?,
                false => writer.declare(name, kind, &description)?,
            }
            let rows = model.remove(name).map(|(_, rows)| rows).unwrap_or_default();
            model.insert(name, (description, rows));
            Ok(())
        }
        3 | 4 => add(writer, model, name, row, call == 4),
        // Most commits would be refused if entries did not grow together.
        _ => (NAMES.into_iter()).try_for_each(|name| add(writer, model, name, row.clone(), false)),
    }
}

fn assert_holds(store: &Store, model: &Model) {
    assert!(store.verify().unwrap().is_intact());
    assert!(
        store
            .entries()
            .map(|entry| entry.description())
            .eq(model.values().map(|it| &it.0))
    );
    for ((name, (_, rows)), found) in model.iter().zip(contents(store).unwrap().values()) {
        assert_eq!(
            *found,
            if is_lists(name) {
                rows.clone()
            } else {
                vec![rows.concat()]
            }
        );
    }
}

/// Commits, and returns whether that was allowed. A stream cannot always tell the first place.
fn commit(writer: &mut Writer, model: &Model, is_stream: bool) -> bool {
    match (writer.commit(), first_mismatch(model)) {
        (Ok(()), None) => return true,
        (Err(Error::Mismatch(found)), Some((entry, other, place))) => {
            assert_eq!((&*found.entry, &*found.other), (entry, other));
            let Description {
                companion, target, ..
            } = &model[entry].0;
            let is_vague = target.is_some()
                || is_lists(entry) && matches!(companion, Some(Companion::PerValueOf(_)));
            assert!(
                found.index == place || is_stream && is_vague,
                "{found:?} at {place:?}"
            );
        }
        outcomes => panic!("{outcomes:?} for {model:?}"),
    }
    false
}

pub(super) fn run(input: &[u8]) {
    let mut choices = Choices(input);
    let (options, _) = choices.options();
    match choices.one_of(&[false, false, true]) {
        true => run_on_stream(choices, &options),
        false => run_on_disk(choices, &options),
    }
}

fn run_on_stream(mut choices: Choices, options: &WriterOptions) {
    let (mut writer, mut model) = (options.create_stream(Vec::new()).unwrap(), Model::new());
    while !choices.0.is_empty() {
        // A description may come too late for a stream, and then changes nothing.
        let outcome = change(&mut choices, &mut writer, &mut model);
        assert!(matches!(outcome, Ok(()) | Err(Error::InvalidArgument(_))));
        if choices.byte().is_multiple_of(8) && commit(&mut writer, &model, true) {
            return assert_holds(
                &Store::from_bytes(writer.finish().unwrap()).unwrap(),
                &model,
            );
        }
    }
}

fn run_on_disk(mut choices: Choices, options: &WriterOptions) {
    let disk = Disk::default();
    let mut writer = options.create_in(Box::new(disk.clone())).unwrap();
    writer.commit().unwrap();
    let (mut model, mut committed) = (Model::new(), Model::new());
    let store = || Store::from_bytes(disk.file().unwrap()).unwrap();
    while !choices.0.is_empty() {
        change(&mut choices, &mut writer, &mut model).unwrap();
        let next = choices.byte() % 4;
        if next < 3 && commit(&mut writer, &model, false) {
            committed = model.clone();
        }
        if next < 2 {
            drop(writer);
            assert_holds(&store(), &committed);
            (writer, model) = (options.open_in(disk.clone()).unwrap(), committed.clone());
        }
    }
    assert_holds(&compacted(&store()).unwrap(), &committed);
    let has_target = committed.values().any(|(it, _)| it.target.is_some());
    (committed.values_mut()).for_each(|(_, rows)| rows.extend_from_within(..));
    match merged(&[store(), store()]) {
        Ok(twice) if !has_target => assert_holds(&twice, &committed),
        Ok(united) => assert!(united.verify().unwrap().is_intact()),
        Err(Error::CannotMerge { .. } | Error::NotSorted { .. } | Error::Mismatch(_))
            if has_target => {}
        Err(Error::Mismatch(found)) => {
            assert_eq!(
                first_mismatch(&committed),
                Some((&*found.entry, &*found.other, found.index))
            );
        }
        outcome => panic!("{outcome:?}"),
    }
}
