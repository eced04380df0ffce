//! Changes to lists that the store has already.

use anyhow::{Context, Result, bail};
use huffstore::{
    Companion, CompanionValues, EntryInfo, EntryKind, IntegerType, Store, Writer, with_type,
    with_value_type,
};

use crate::basics::graph::{AtEdge, IDS, joined};
use crate::basics::import::Repeats;
use crate::basics::values::EdgeBatch;
use crate::basics::values::types::Word;

/// The one companion of `main` among `entries` that takes what an input calls `own`, whoever has named it.
pub(super) fn companion_for<'a>(
    own: &str,
    main: &str,
    entries: impl Iterator<Item = &'a EntryInfo>,
) -> Option<String> {
    let takes_it = |entry: &&EntryInfo| match &entry.description().companion {
        Some(Companion::KeyOf(of)) => of == main && own == IDS,
        Some(Companion::PerValueOf(of)) => of == main && [entry.name(), "values"].contains(&own),
        _ => false,
    };
    match Vec::from_iter(entries.filter(takes_it))[..] {
        [only] => Some(only.name().to_owned()),
        _ => None,
    }
}

/// Calls `visit` with each node in the entry `name`. A number comes as the big-endian bytes of an `i128`.
pub(super) fn each_key(
    store: &Store,
    name: &str,
    are_names: bool,
    visit: &mut dyn FnMut(&[u8]),
) -> Result<()> {
    let keys = store.entry(name)?;
    match (keys.kind() == EntryKind::Lists, are_names) {
        (true, true) if keys.value_type() == IntegerType::U8.into() => {
            let mut scan = store.lists(name)?.scan();
            while let Some((_, key)) = scan.next_list()? {
                visit(key);
            }
        }
        (true, false) => bail!("the nodes in {name:?} have names; pass --named-nodes"),
        (false, false) if keys.value_type().is_integer() => {
            with_type!(keys.integer_type(), T => {
                for key in store.sequence::<T>(name)?.iter() {
                    visit(&i128::from(key?).to_be_bytes());
                }
            })
        }
        _ => bail!(
            "the nodes in {name:?} are {}, unlike these",
            keys.value_type()
        ),
    }
    Ok(())
}

/// Joins the values in `batch` to those that the lists `name` and their `companions` have for the same edges.
pub(super) fn join_with_stored(
    store: &Store,
    (name, companions): (&str, &[String]),
    batch: &mut EdgeBatch,
    rule: Repeats,
) -> Result<()> {
    let (mut rows, mut ids, mut positions) = (Vec::new(), Vec::new(), Vec::new());
    with_type!(store.entry(name)?.integer_type(), T => {
        let lists = store.lists::<T>(name)?;
        for (row, &id) in batch.sources.iter().enumerate().filter(|(_, id)| **id < lists.len()) {
            let (mut cursor, target) = (lists.cursor(id)?, T::from_word(batch.targets[row]));
            if cursor.seek(target)? == Some(target) {
                rows.push(row);
                ids.push(id);
                positions.extend(cursor.position());
            }
        }
    });
    for (name, (_, words)) in companions.iter().zip(&mut batch.values) {
        let of = store.entry(name)?.value_type();
        let stored = with_value_type!(of, T => {
            let mut stored = vec![T::default(); rows.len()];
            store.lists::<T>(name)?.gather(&ids, &positions, &mut stored)?;
            Vec::from_iter(stored.into_iter().map(Word::to_word))
        });
        for (&row, stored) in rows.iter().zip(stored) {
            let place = || AtEdge([batch.sources[row], batch.targets[row]], String::new());
            words[row] = joined(stored, words[row], of, Some(rule)).with_context(place)?;
        }
    }
    Ok(())
}

/// Adds `batch` to the lists `name` and its values to the `companions`, or removes it. Returns the number of lists.
pub(super) fn apply(
    writer: &mut Writer,
    (name, companions): (&str, &[String]),
    batch: &EdgeBatch,
    is_removed: bool,
) -> Result<u64> {
    let mut columns = Vec::new();
    for (name, (_, words)) in companions.iter().zip(&batch.values) {
        let of = writer.entry(name)?.value_type();
        columns.push(with_value_type!(of, T => CompanionValues::new(name, &values::<T>(words))));
    }
    with_type!(writer.entry(name)?.integer_type(), T => {
        let (mut lists, targets) = (writer.lists::<T>(name)?, values::<T>(&batch.targets));
        match is_removed {
            true => lists.remove(&batch.sources, &targets)?,
            false => lists.add(&batch.sources, &targets, &columns)?,
        }
        Ok(lists.len())
    })
}

fn values<T: Word>(words: &[u64]) -> Vec<T> {
    words.iter().map(|&word| T::from_word(word)).collect()
}
