//! Changes to lists that the store has already.

use anyhow::{Result, bail};
use huffstore::{
    Companion, CompanionValues, EntryInfo, EntryKind, IntegerType, Store, Writer, with_type,
    with_value_type,
};

use crate::basics::graph::IDS;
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
