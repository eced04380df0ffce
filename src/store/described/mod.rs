//! The check that descriptions are true. Commits, merges and `verify` all use it.
//!
//! Counts are compared in the catalog. The lengths of lists, the values that refer to a target and the
//! keys are `stored` in a file and read from it. A stream cannot be read, so its writer keeps a `tally`.

mod keys;
mod stored;
mod tally;

pub(super) use stored::{Stored, first_repeat};
pub(super) use tally::Tally;

use std::collections::HashMap;
use std::iter::successors;

use crate::file::Counts;
use crate::{Companion, EntryInfo, Error, Mismatch, Result};

/// The most main entries that may lie above a companion. This also refuses a circle.
const MAX_CHAIN: usize = 16;

/// Two lists of one id whose lengths differ.
pub(super) enum Unequal {
    First { id: u64, lens: [u64; 2] },
    Somewhere,
}

/// What the check must know of the entries' contents. All before `from` has been checked earlier,
/// and what a recovery has lost does not count.
pub(super) trait Contents {
    /// Compares the lists that both entries have, from the id `from` on.
    fn unequal_lists(&self, entries: [&EntryInfo; 2], from: u64) -> Result<Option<Unequal>>;

    /// The position or list of a value beyond the `checked` ones that is not in `0..len`, and that
    /// value's low 64 bits.
    fn outside(&self, entry: &EntryInfo, checked: Counts, len: u64) -> Result<Option<(u64, u64)>>;

    /// The first position or list that equals an earlier one, and that one.
    fn first_repeat(&self, entry: &EntryInfo, from: u64) -> Result<Option<(u64, u64)>>;
}

/// The entries of a store as they are to be.
pub(super) trait Entries {
    fn get(&self, name: &str) -> Option<&EntryInfo>;

    /// The entry as it was when the store was last checked, unless it has been created since.
    fn checked(&self, _name: &str) -> Option<&EntryInfo> {
        None
    }
}

impl Entries for crate::Store {
    fn get(&self, name: &str) -> Option<&EntryInfo> {
        self.entry(name).ok()
    }
}

/// Fails with [`Error::Mismatch`] unless `entry` is in line with its main entry and its target.
pub(super) fn check(entry: &EntryInfo, all: &dyn Entries, contents: &dyn Contents) -> Result<()> {
    check_companion(entry, all, contents)?;
    check_target(entry, all, contents)
}

/// As much of [`check`] as needs only the catalog.
pub(super) fn check_counts(entry: &EntryInfo, all: &dyn Entries) -> Result<()> {
    // Without tallies, no entry's contents are out of line.
    check(entry, all, &HashMap::<String, Tally>::new())
}

pub(super) fn check_companion(
    entry: &EntryInfo,
    all: &dyn Entries,
    contents: &dyn Contents,
) -> Result<()> {
    let Some(companion) = &entry.description().companion else {
        return Ok(());
    };
    let refuse = |index, reason| Err(mismatch(entry, companion.main(), index, reason));
    let Some(main) = all.get(companion.main()) else {
        return refuse(None, "the store has no such entry".into());
    };
    let before = (all.checked(entry.name()))
        .filter(|before| before.description().companion.as_ref() == Some(companion));
    let counts = |(a, b): (&EntryInfo, &EntryInfo)| [a.counts(), b.counts()];
    let before = before.zip(all.checked(main.name())).map(counts);
    check_chain(entry, |name| all.get(name))?;
    if before == Some(counts((entry, main))) {
        return Ok(());
    }
    // The last list that was checked may have grown since.
    let checked = before.map_or(0, |[own, _]| own.of(entry.unit()));
    let from = checked.saturating_sub(entry.is_lists().into());
    let (name, main_name) = (entry.name(), main.name());

    let is_per_value = matches!(companion, Companion::PerValueOf(_));
    if is_per_value && entry.kind() != main.kind() {
        let (own, other) = (entry.kind().with_article(), main.kind().with_article());
        return refuse(
            None,
            format!("{name:?} holds {own}, and {main_name:?} holds {other}"),
        );
    }
    if !is_per_value && !main.is_lists() {
        return refuse(
            None,
            format!("{main_name:?} is a sequence, and has no lists"),
        );
    }
    if is_per_value && entry.is_lists() {
        match contents.unequal_lists([entry, main], from)? {
            Some(Unequal::First {
                id,
                lens: [own, other],
            }) => {
                let reason = format!(
                    "list {id} has the length {own} in {name:?}, and {other} in {main_name:?}"
                );
                return refuse(Some(id), reason);
            }
            Some(Unequal::Somewhere) => {
                let reason =
                    "their lists differ in length; write to a file to learn the first that does";
                return refuse(None, reason.into());
            }
            None => {}
        }
    }
    if entry.len() != main.len() {
        let (first, unit) = (entry.len().min(main.len()), main.unit());
        let (own, other) = (counted(entry), counted(main));
        let reason = format!(
            "they differ from {unit} {first} on: {name:?} has {own}, and {main_name:?} has {other}"
        );
        return refuse(Some(first), reason);
    }
    if entry.description().is_keys()
        && let Some(repeat) = contents.first_repeat(entry, from)?
    {
        return Err(repeated_key(entry, main.name(), repeat));
    }
    Ok(())
}

/// Follows the main entries upwards from `entry`.
pub(super) fn check_chain<'a>(
    entry: &'a EntryInfo,
    get: impl Fn(&str) -> Option<&'a EntryInfo>,
) -> Result<()> {
    let above = |entry: &&EntryInfo| get(entry.description().companion.as_ref()?.main());
    let mut chain = successors(Some(entry), above);
    match (chain.nth(1), chain.nth(MAX_CHAIN - 1)) {
        (Some(main), Some(_)) => {
            let reason = format!("companions form a circle, or a chain of over {MAX_CHAIN}");
            Err(mismatch(entry, main.name(), None, reason))
        }
        _ => Ok(()),
    }
}

pub(super) fn check_target(
    entry: &EntryInfo,
    all: &dyn Entries,
    contents: &dyn Contents,
) -> Result<()> {
    let Some(name) = entry.description().target.as_deref() else {
        return Ok(());
    };
    let refuse = |index, reason| Err(mismatch(entry, name, index, reason));
    let Some(target) = all.get(name) else {
        return refuse(None, "the store has no such entry".into());
    };
    // A target only grows, so values that were within it stay so.
    let before = (all
        .checked(entry.name())
        .filter(|_| all.checked(name).is_some()))
    .filter(|before| before.description().target.as_deref() == Some(name))
    .map(EntryInfo::counts);
    if before == Some(entry.counts()) && entry.edits.uncommitted.is_none() {
        return Ok(());
    }
    match contents.outside(entry, before.unwrap_or_default(), target.len())? {
        Some((index, number)) => {
            let value = match entry.integer_type().is_signed() {
                true => i128::from(number.cast_signed()),
                false => number.into(),
            };
            let (unit, count) = (entry.unit(), counted(target));
            let reason = format!("{unit} {index} refers to {value}, and {name:?} has only {count}");
            refuse(Some(index), reason)
        }
        None => Ok(()),
    }
}

fn counted(entry: &EntryInfo) -> String {
    let noun = if entry.is_lists() { "list" } else { "value" };
    let plural = if entry.len() == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", entry.len())
}

pub(super) fn repeated_key(keys: &EntryInfo, main: &str, (id, earlier): (u64, u64)) -> Error {
    let reason = format!("list {id} has the same key as list {earlier}");
    mismatch(keys, main, Some(id), reason)
}

pub(super) fn mismatch(
    entry: &EntryInfo,
    other: &str,
    index: Option<u64>,
    reason: String,
) -> Error {
    Error::Mismatch(Box::new(Mismatch {
        entry: entry.name().into(),
        other: other.into(),
        index,
        reason,
    }))
}
