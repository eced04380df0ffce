//! Which entry is meant, and how messages list a store's entries.

use anyhow::Result;
use huffstore::EntryInfo;

use crate::basics::failure::usage;

pub fn entry_names<'a>(entries: impl Iterator<Item = &'a EntryInfo>) -> Vec<String> {
    entries.map(|entry| entry.name().to_owned()).collect()
}

/// The entry that is meant when the user names none: the only one, or else `default`.
pub fn implied_name(names: &[String], default: &str) -> Result<String> {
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

pub fn listing(names: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 20;
    let mut shown: Vec<_> = names
        .iter()
        .take(SHOWN)
        .map(|name| format!("{:?}", name.as_ref()))
        .collect();
    shown.extend((names.len() > SHOWN).then(|| "and more".to_owned()));
    shown.join(", ")
}
