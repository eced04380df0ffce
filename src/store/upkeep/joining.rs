//! Matching the entries of a merge's inputs by name, and checking that they fit together.

use std::collections::BTreeMap;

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
pub(super) fn plan(stores: &[Store]) -> Result<Vec<Joined<'_>>> {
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
    Ok(by_name.into_values().collect())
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
    /// Checks the parts that lack some of the description.
    pub(super) fn check_description(&self) -> Result<()> {
        let description = self.info.description();
        for (store, part) in &self.parts {
            if part.info().description() != description {
                let mut info = part.info().clone();
                info.description = description.clone();
                store.check_description(&info)?;
            }
        }
        Ok(())
    }

    /// Keys that are unique in each input may still meet. Those that are dropped do not count.
    pub(super) fn check_keys(&self, is_dropped: &dyn Fn(usize, u64) -> bool) -> Result<()> {
        let repeat = described::first_repeat(&self.raw_parts()?, 0, is_dropped)?;
        match repeat.zip(self.info.description().companion.as_ref()) {
            Some((repeat, of)) => Err(described::repeated_key(&self.info, of.main(), repeat)),
            None => Ok(()),
        }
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
