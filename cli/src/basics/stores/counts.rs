//! The counts and sizes that several subcommands report.

use std::path::Path;

use huffstore::os::as_url;
use huffstore::{EntryInfo, Store};

use super::open::locate;
use crate::basics::terminal::counted;

/// The size of the store just committed at `path`, or 0 if it cannot be found. The work is done by
/// then, so that is no failure.
pub fn committed_bytes(path: &Path) -> u64 {
    match as_url(path) {
        Some(_) => Store::open(locate(path)).map_or(0, |store| store.file_bytes()),
        None => path.metadata().map_or(0, |metadata| metadata.len()),
    }
}

pub fn value_count(store: &Store) -> u64 {
    let counts = store.entries().map(EntryInfo::value_count);
    counts.fold(0, u64::saturating_add)
}

/// Such as "12 lists, 340 values".
pub fn counts(list_count: Option<u64>, value_count: u64) -> String {
    let values = counted(value_count, "value");
    match list_count {
        Some(lists) => format!("{}, {values}", counted(lists, "list")),
        None => values,
    }
}

/// `None` if there are no values.
pub fn bits_per_value(bytes: u64, value_count: u64) -> Option<f64> {
    (value_count > 0).then(|| bytes as f64 * 8.0 / value_count as f64)
}
