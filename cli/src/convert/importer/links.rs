//! The links between entries that no format can state beforehand.

use anyhow::{Result, bail};
use huffstore::IntegerType::{I8, I64, U8, U32, U64};
use huffstore::{Companion, EntryInfo, EntryKind, Error, IntegerType, Writer};

use crate::basics::terminal;
use crate::basics::values::Role;

/// A companion as releases without descriptions stored it: its name, the default name of its main entry,
/// how it goes with that, and its possible types.
type Released = (
    &'static str,
    &'static str,
    fn(String) -> Companion,
    &'static [IntegerType],
);

const RELEASED: [Released; 7] = [
    ("values", "data", Companion::PerValueOf, &[I64, U64]),
    ("ids", "data", Companion::KeyOf, &[U64, U8]),
    ("node-weights", "data", Companion::PerListOf, &[I64]),
    ("node-sizes", "data", Companion::PerListOf, &[I64]),
    ("modes", "data", Companion::PerListOf, &[I8]),
    ("freqs", "docs", Companion::PerValueOf, &[U32]),
    ("terms", "docs", Companion::PerListOf, &[U8]),
];

/// Describes the companions that an earlier release stored beside the lists `main`, so that the commit
/// refuses an append which leaves them behind.
pub fn link_released_companions(writer: &mut Writer, main: &str) -> Result<()> {
    let lists = writer.entry(main)?.clone();
    for (name, default_main, relation, types) in RELEASED {
        let prefixes = [Some(Some(main)), (main == default_main).then_some(None)];
        for prefix in prefixes.into_iter().flatten() {
            let (name, relation) = (Role::Companion(name).name(prefix), relation(main.into()));
            let Ok(entry) = writer.entry(&name) else {
                continue;
            };
            let mut description = entry.description().clone();
            let has_type = types.iter().any(|&of| description.value_type == of.into());
            if description.companion.is_none() && has_type && fits(entry, &relation, &lists) {
                description.companion = Some(relation);
                writer.describe(&name, &description)?;
            }
        }
    }
    Ok(())
}

/// Whether the counts of `entry` allow it to go with `lists` in that way.
fn fits(entry: &EntryInfo, relation: &Companion, lists: &EntryInfo) -> bool {
    let counts = |entry: &EntryInfo| (entry.list_count(), entry.value_count());
    match (relation, entry.kind()) {
        _ if lists.list_count() == 0 => false,
        (Companion::PerValueOf(_), _) => counts(entry) == counts(lists),
        // Only graphs had keys, and their lists are sorted.
        (Companion::KeyOf(_), _) if !lists.is_sorted() => false,
        (_, EntryKind::Lists) => entry.list_count() == lists.list_count(),
        _ => entry.value_count() == lists.list_count(),
    }
}

/// Commits. Some indexes repeat a term, or have documents past their own count. Only the commit finds
/// that out, and a new entry is then stored without the part of its description that is untrue.
pub fn commit(writer: &mut Writer, old_names: &[String]) -> Result<()> {
    let mut notes = Vec::new();
    loop {
        let mismatch = match writer.commit() {
            Err(Error::Mismatch(mismatch)) => mismatch,
            outcome => return Ok(outcome.map(|()| notes.into_iter().for_each(terminal::note))?),
        };
        if old_names.contains(&mismatch.entry) || old_names.contains(&mismatch.other) {
            let rule = match mismatch.entry == mismatch.other {
                true => "leave the graph with a list for every node",
                false => "add to both and keep them in line",
            };
            bail!("{mismatch}; an append must {rule}, or go to another --name");
        }
        let mut description = writer.entry(&mismatch.entry)?.description().clone();
        match description.companion {
            _ if description.target.as_ref() == Some(&mismatch.other) => description.target = None,
            Some(Companion::KeyOf(main)) => {
                description.companion = Some(Companion::PerListOf(main))
            }
            _ => bail!(mismatch),
        }
        writer.describe(&mismatch.entry, &description)?;
        notes.push(format!("{mismatch}; its description leaves that out"));
    }
}
