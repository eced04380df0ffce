//! A store as plain vectors: the oracle.

use std::collections::BTreeMap;

use crate::{EntryInfo, EntryKind, Result, Store, Value, with_value_type};

/// The keys of each entry's lists. A sequence is one list.
pub(super) type Expected = BTreeMap<String, Vec<Vec<u64>>>;

pub(super) fn is_increasing(list: &[u64]) -> bool {
    list.is_sorted_by(|a, b| a < b)
}

/// NaNs can be compared only by their keys.
pub(super) fn keys<T: Value>(values: &[T]) -> Vec<u64> {
    values.iter().map(|value| value.to_key()).collect()
}

/// Everything in a store, read through the public interface.
pub(super) fn contents(store: &Store) -> Result<Expected> {
    let read = |entry: &EntryInfo| {
        let lists = with_value_type!(entry.value_type(), T => read_entry::<T>(store, entry))?;
        Ok((entry.name().to_owned(), lists))
    };
    store.entries().map(read).collect()
}

fn read_entry<T: Value>(store: &Store, entry: &EntryInfo) -> Result<Vec<Vec<u64>>> {
    if entry.kind() == EntryKind::Sequence {
        return Ok(vec![keys(&store.sequence::<T>(entry.name())?.to_vec()?)]);
    }
    let mut all: Vec<Vec<u64>> = Vec::new();
    let lists = store.lists::<T>(entry.name())?;
    let mut scan = lists.scan();
    while let Some((_, list)) = scan.next_list()? {
        all.push(keys(list));
    }
    Ok(all)
}
