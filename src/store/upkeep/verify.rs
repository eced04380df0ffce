//! Checking every byte that a read could depend on.

use super::edited::{check_lists, inspect_layers};
use super::inspect::{Finding, inspect};
use crate::file::Trend;
use crate::store::described::{self, Stored};
use crate::store::progress::Progress;
use crate::{Damage, EntryInfo, Error, Loss, Result, Store};

/// What [`Store::verify`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use = "damage is reported here, not as an error"]
pub struct Verification {
    /// Every damaged slot, index page and block, and damaged metadata.
    pub damage: Vec<Damage>,
    /// What an earlier [recovery](crate::recover) could not save, as [`Store::losses`] gives it.
    pub losses: Vec<Loss>,
    /// How many blocks are whole.
    pub blocks: u64,
    /// How many values are in those, with any placeholders.
    pub values: u64,
}

impl Verification {
    /// Whether every value can be read: nothing is damaged, and no range is lost.
    pub fn is_intact(&self) -> bool {
        self.damage.is_empty() && self.losses.is_empty()
    }
}

impl Store {
    /// Reads and decodes all of this snapshot, and lists what is damaged or lost.
    ///
    /// Besides checksums, it checks that values fit their type, that lists increase up to the
    /// [first unsorted one](crate::EntryInfo::first_unsorted_list), that the index agrees with the
    /// blocks, and that descriptions are true. It holds one block in memory at a time, besides up to 128 MiB for keys and what it reads ahead from a slow [`Source`](crate::Source).
    ///
    /// # Errors
    ///
    /// [`Io`](crate::Error::Io) and [`Newer`](crate::Error::Newer). Damage is in the result.
    pub fn verify(&self) -> Result<Verification> {
        VerifyOptions::new().verify(self)
    }

    /// Checks all of an entry against the description that `entry` has.
    pub(super) fn check_description(&self, entry: &EntryInfo) -> Result<()> {
        described::check(
            entry,
            self,
            &Stored(|info: &EntryInfo| self.raw(info.name())),
        )
    }
}

/// How to [verify](Store::verify) a store.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct VerifyOptions {
    progress: Progress,
}

impl VerifyOptions {
    /// The defaults: no report of progress.
    pub fn new() -> Self {
        Self::default()
    }

    /// As [`WriterOptions::progress`](crate::WriterOptions::progress).
    #[must_use]
    pub fn progress(mut self, report: impl Fn(u64) + Send + Sync + 'static) -> Self {
        self.progress = Progress::new(report);
        self
    }

    /// As [`Store::verify`], with these options.
    pub fn verify(&self, store: &Store) -> Result<Verification> {
        let mut progress = self.progress.clone();
        let mut found = Verification {
            damage: store.snapshot.damaged_slots()?,
            losses: store.losses().collect(),
            blocks: 0,
            values: 0,
        };
        match store.snapshot.metadata() {
            Err(Error::Damaged(damage)) => found.damage.push(*damage),
            outcome => drop(outcome?),
        }
        for entry in store.snapshot.entries() {
            let (info, known_damage) = (entry.info(), found.damage.len());
            let mut trend = if info.trend == Trend::Unknown {
                Trend::Unknown
            } else {
                Trend::EMPTY
            };
            inspect(entry, None, |finding| {
                match finding {
                    Finding::Block(place, decoded) => {
                        trend.follow(info.value_type(), place.first_value, &decoded.keys);
                        found.blocks += 1;
                        found.values += u64::from(place.shape.values);
                        progress.advance(place.shape.values.into());
                    }
                    Finding::Gap(gap) => {
                        trend = Trend::Unknown;
                        found.damage.push(*gap.damage);
                        progress.advance(gap.lost.values);
                    }
                }
                Ok(())
            })?;
            inspect_layers(entry, |damage, _| found.damage.push(damage))?;
            if info.edit_count() > 0 && found.damage.len() == known_damage {
                match check_lists(entry) {
                    Err(Error::Damaged(damage)) => found.damage.push(*damage),
                    outcome => outcome?,
                }
                found.values = info.edits.value_count(found.values);
            }
            if trend != Trend::Unknown
                && trend.recorded(info.len()) != info.trend.recorded(info.len())
            {
                let reason = "the catalog gives another position as the first decrease";
                found
                    .damage
                    .push(store.snapshot.damage_in_record(info, reason));
            }
        }
        // Damage would only be found again, or be taken for a mismatch.
        let is_whole = found.damage.is_empty();
        for info in store.entries().filter(|_| is_whole) {
            match store.check_description(info) {
                Err(Error::Mismatch(_)) => {
                    let reason = "the entry is out of line with its main entry or its target";
                    found
                        .damage
                        .push(store.snapshot.damage_in_record(info, reason));
                }
                outcome => outcome?,
            }
        }
        Ok(found)
    }
}
