//! Giving entries their descriptions, and checking those before a commit.

use super::writer::Writer;
use crate::error::check_argument;
use crate::file::{Catalog, Entry, check_name};
use crate::store::described::{self, Contents, Entries, Stored};
use crate::store::read::RawEntry;
use crate::{Description, EntryInfo, EntryKind, Error, Mismatch, Result};

impl Writer {
    /// Creates the entry `name` with this description, or makes sure that the entry is as described.
    ///
    /// An entry that exists keeps its main entry and its target if the description names none, and gets
    /// those that it lacks. So a program can declare its entries each time that it opens a store. Values
    /// are then added through [`sequence`](Self::sequence) or [`lists`](Self::lists).
    ///
    /// # Errors
    ///
    /// Those of [`sequence`](Self::sequence) and [`describe`](Self::describe), where a time of another unit is
    /// another type. [`OtherDescription`](Error::OtherDescription) if it has another main entry or target.
    pub fn declare(
        &mut self,
        name: &str,
        kind: EntryKind,
        description: &Description,
    ) -> Result<()> {
        check_description(name, description)?;
        let description = match self.entry(name) {
            Ok(entry) => entry.description_with(kind, description)?,
            Err(_) => description.clone(),
        };
        self.select(name, kind, description.value_type)?;
        self.describe(name, &description)
    }

    /// Replaces the description of an entry. The next commit checks it against all that the entry holds.
    ///
    /// The type cannot change, except that signed integers can be called times, which they then count.
    ///
    /// # Errors
    ///
    /// [`NoSuchEntry`](Error::NoSuchEntry); [`WrongType`](Error::WrongType) or
    /// [`WrongValueType`](Error::WrongValueType); [`InvalidArgument`](Error::InvalidArgument) if no entry could have the
    /// description, or if it gives a target or keys to an entry whose values have gone to a stream already.
    pub fn describe(&mut self, name: &str, description: &Description) -> Result<()> {
        self.appender.check_usable()?;
        check_description(name, description)?;
        let (entry, new) = (self.entry(name)?, description);
        let old = entry.description();
        if old == new {
            return Ok(());
        }
        let is_signed = old.value_type.is_integer() && entry.integer_type().is_signed();
        if !(is_signed && new.value_type.time_unit().is_some()) {
            entry.require(entry.kind(), new.value_type)?;
        }
        let needs_tally =
            new.is_keys() && !old.is_keys() || new.target.is_some() && old.target.is_none();
        check_argument(
            !(needs_tally && self.tallies.contains_key(name)),
            "a stream cannot be read back, so an entry's keys or target must be declared before its values",
        )?;
        if old.companion != new.companion {
            let was_companion = old.companion.is_some();
            // Edits that wait belong to the companions that their entry had at the call.
            self.write_edits()?;
            if was_companion {
                // Either entry can now be edited alone, so an earlier check says nothing about a later link.
                self.catalog.forget_committed(name);
            }
        }
        let mut entry = self.entry(name)?.clone();
        entry.description = new.clone();
        self.catalog.put(entry)?;
        self.with_open_entry(name, |entry| entry.description = new.clone())
    }

    /// Fails unless the descriptions of all entries are true. The open ones must be finished.
    pub(super) fn check_descriptions(&mut self) -> Result<()> {
        self.with_contents(|catalog, contents| {
            (catalog.entries()).try_for_each(|entry| described::check(entry, catalog, contents))
        })
    }

    /// Takes from the descriptions whatever is not true, as after a recovery, and returns what that was.
    pub(crate) fn drop_untrue_descriptions(&mut self) -> Result<Vec<Mismatch>> {
        self.finish_entries()?;
        self.close_entries();
        let (mut mismatches, mut mended) = (Vec::new(), Vec::new());
        self.with_contents(|catalog, contents| {
            let mut is_true = |outcome| match outcome {
                Err(Error::Mismatch(mismatch)) => {
                    mismatches.push(*mismatch);
                    Ok(false)
                }
                outcome => outcome.map(|()| true),
            };
            for mut entry in catalog.entries().cloned() {
                if !is_true(described::check_companion(&entry, catalog, contents))? {
                    entry.description.companion = None;
                }
                if !is_true(described::check_target(&entry, catalog, contents))? {
                    entry.description.target = None;
                }
                mended.push(entry);
            }
            Ok(())
        })?;
        mended
            .into_iter()
            .try_for_each(|entry| self.catalog.put(entry))?;
        Ok(mismatches)
    }

    /// Calls `check`, unless no entry names another.
    fn with_contents(
        &mut self,
        check: impl FnOnce(&Catalog, &dyn Contents) -> Result<()>,
    ) -> Result<()> {
        let names_none = |entry: &EntryInfo| entry.description().named_entries().next().is_none();
        if self.catalog.entries().all(names_none) {
            return Ok(());
        }
        self.appender.flush()?;
        let Some(file) = self.appender.shared_source() else {
            return check(&self.catalog, &self.tallies);
        };
        let open = |info: &EntryInfo| {
            Ok(RawEntry::alone(Entry::of_source(
                info.clone(),
                file.clone(),
            )))
        };
        check(&self.catalog, &Stored(open))
    }
}

fn check_description(name: &str, description: &Description) -> Result<()> {
    description.named_entries().try_for_each(check_name)?;
    description.check(name).map_err(Error::InvalidArgument)
}

impl Entries for Catalog {
    fn get(&self, name: &str) -> Option<&EntryInfo> {
        self.get(name)
    }

    fn checked(&self, name: &str) -> Option<&EntryInfo> {
        self.committed(name)
    }
}
