//! Stores as the commands use them, with each entry's type chosen at run time.

mod importer;
mod options;
mod reader;
mod scratch;

use std::fs::File;
use std::io;
use std::path::Path;

use anyhow::{Context, Result};
use huffstore::{EntryInfo, Store, StoreOptions};

pub use importer::{ImportArgs, Importer};
pub use options::{EncodeOptions, NewStore};
pub use reader::{Entry, EntryArgs};

use scratch::ScratchPath;

use crate::failure::usage;
use crate::input::{self, is_standard_stream};
use crate::terminal::counted;

/// Opens the store at `path`, or the one on standard input.
pub fn open(path: &Path) -> Result<Store> {
    // A command passes over a store once, and a map would keep all of it resident.
    let options = StoreOptions::new().mapped(false);
    with_file(path, |path| Ok(options.open(path)?)).with_context(|| input::label(path))
}

/// Calls `read` with `path`, or with a temporary copy if that stands for standard input.
pub fn with_file<T>(path: &Path, read: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    if !is_standard_stream(path) {
        return read(path);
    }
    let copy = ScratchPath::new()?;
    io::copy(&mut io::stdin().lock(), &mut File::create_new(copy.path())?)?;
    read(copy.path())
}

/// Refuses standard input where a store is to be changed.
pub fn ensure_named(store: &Path) -> Result<()> {
    if is_standard_stream(store) {
        return Err(usage("a store that is changed in place must be a file"));
    }
    Ok(())
}

/// The size of the store just committed at `path`. Not finding it must not fail the command, whose
/// work is done.
pub fn committed_bytes(path: &Path) -> u64 {
    path.metadata().map_or(0, |metadata| metadata.len())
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

/// `None` without values.
pub fn bits_per_value(bytes: u64, value_count: u64) -> Option<f64> {
    (value_count > 0).then(|| bytes as f64 * 8.0 / value_count as f64)
}

fn entry_names<'a>(entries: impl Iterator<Item = &'a EntryInfo>) -> Vec<String> {
    entries.map(|entry| entry.name().to_owned()).collect()
}

/// The entry that is meant when the user names none: the only one, or else `default`.
fn implied_name(names: &[String], default: &str) -> Result<String> {
    match names {
        [only] => Ok(only.clone()),
        [] => Ok(default.to_owned()),
        _ if names.iter().any(|name| name == default) => Ok(default.to_owned()),
        _ => Err(usage(format!(
            "choose an entry with --name: {}",
            listing(names)
        ))),
    }
}

fn listing(names: &[String]) -> String {
    const SHOWN: usize = 20;
    let mut shown: Vec<_> = names
        .iter()
        .take(SHOWN)
        .map(|name| format!("{name:?}"))
        .collect();
    shown.extend((names.len() > SHOWN).then(|| "and more".to_owned()));
    shown.join(", ")
}
