//! Deciding which entries of a merge's inputs are joined, and refusing those that a join would falsify.

use std::collections::BTreeMap;

use super::merge::ListMerge;
use crate::file::{Entry, Trend, UNRECORDED_VALUES};
use crate::store::described;
use crate::store::read::RawEntry;
use crate::{EntryInfo, Error, Result, Store};

/// An entry of the output.
pub(super) struct Joined<'a> {
    /// It has no values yet, and the description of all parts together.
    pub(super) info: EntryInfo,
    /// Each with its input.
    pub(super) parts: Vec<(&'a Store, &'a Entry)>,
}

/// The entries of the output, in the order of their names.
pub(super) fn plan(stores: &[Store], lists: Option<ListMerge>) -> Result<Vec<Joined<'_>>> {
    let mut by_name = BTreeMap::<&str, Joined>::new();
    for store in stores {
        let shared = store.entries().find_map(|entry| by_name.get(entry.name()));
        let earlier = shared.map(|joined| joined.parts[0].0);
        for entry in store.snapshot.entries() {
            let info = entry.info();
            let joined = by_name.entry(info.name()).or_insert_with(|| Joined {
                info: info.emptied(),
                parts: Vec::new(),
            });
            joined.info.description = joined
                .info
                .description_with(info.kind(), info.description())?;
            joined.parts.push((store, entry));
        }
        if let Some(earlier) = earlier {
            require_same_names(earlier, store)?;
        }
    }
    for joined in by_name.values() {
        described::check_chain(&joined.info, |name| Some(&by_name.get(name)?.info))?;
    }
    let all = Vec::from_iter(by_name.into_values());
    let to_join = || all.iter().filter(|joined| joined.parts.len() > 1);
    // A target is the deeper cause, and no option would help with it.
    to_join().try_for_each(Joined::refuse_target)?;
    if lists.is_none() {
        to_join().try_for_each(Joined::refuse_sorted_lists)?;
    }
    to_join().try_for_each(Joined::check_description)?;
    Ok(all)
}

/// If one input lacked an entry, the rows of the next would follow too early in that entry alone.
fn require_same_names(a: &Store, b: &Store) -> Result<()> {
    let only_in = |a: &Store, b: &Store| {
        let mut names = a.entries().map(EntryInfo::name);
        names.find(|name| b.entry(name).is_err()).map(str::to_owned)
    };
    match only_in(a, b).or_else(|| only_in(b, a)) {
        None => Ok(()),
        Some(entry) => Err(Error::UnevenMerge { entry }),
    }
}

impl Joined<'_> {
    fn refuse_target(&self) -> Result<()> {
        match self.info.description().target {
            None => Ok(()),
            Some(_) => Err(Error::CannotMerge {
                entry: self.info.name().into(),
            }),
        }
    }

    fn refuse_sorted_lists(&self) -> Result<()> {
        let infos = self.parts.iter().map(|(_, part)| part.info());
        let are_sorted = infos.clone().all(EntryInfo::is_sorted)
            && infos.clone().filter(|info| info.list_count() > 0).count() > 1
            && infos.clone().any(|info| info.value_count() > 0);
        match are_sorted && self.info.description().companion.is_none() {
            true => Err(Error::AmbiguousMerge {
                entry: self.info.name().into(),
            }),
            false => Ok(()),
        }
    }

    /// Parts that are each in line stay so when they are joined, but their keys may meet.
    fn check_description(&self) -> Result<()> {
        let description = self.info.description();
        for (store, part) in &self.parts {
            if part.info().description() != description {
                let mut info = part.info().clone();
                info.description = description.clone();
                store.check_description(&info)?;
            }
        }
        if let Some(companion) = description
            .companion
            .as_ref()
            .filter(|_| description.is_keys())
            && let Some(repeat) = described::first_repeat(&self.raw_parts()?, 0)?
        {
            return Err(described::repeated_key(
                &self.info,
                companion.main(),
                repeat,
            ));
        }
        Ok(())
    }

    fn raw_parts(&self) -> Result<Vec<RawEntry>> {
        let parts = self.parts.iter();
        parts
            .map(|(store, _)| store.raw(self.info.name()))
            .collect()
    }

    /// The trend of a sequence, as far as it can be told without reading much.
    pub(super) fn trend(&self) -> Result<Trend> {
        let (mut trend, mut before) = (Trend::EMPTY, 0);
        for part in self.raw_parts()? {
            let (info, len) = (part.info(), part.info().len());
            if info.is_lists() || !info.lost_ranges().is_empty() {
                return Ok(Trend::Unknown);
            }
            let read = if info.trend == Trend::Unknown {
                UNRECORDED_VALUES
            } else {
                1
            };
            part.follow(&mut trend, 0..len.min(read), before)?;
            if matches!(trend, Trend::Rising { .. }) && len > read {
                match info.trend {
                    Trend::Rising { .. } => part.follow(&mut trend, len - 1..len, before)?,
                    Trend::FallsAt(position) => trend = Trend::FallsAt(before + position),
                    Trend::Unknown => trend = Trend::Unknown,
                }
            }
            before += len;
        }
        Ok(trend)
    }
}
