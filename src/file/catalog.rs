//! The list of entries, kept as a short chain of parts.
//!
//! A full commit writes a part with the entries that it changed, and takes into it the newest parts that
//! are no larger. Sizes then at least double along the chain, so that opening reads few parts and
//! a small commit writes few records, however many entries there are. Short commits go to the
//! [journal](super::journal) that follows the newest part.

use std::collections::{BTreeMap, BTreeSet};
use std::{iter, mem};

use super::appender::Appender;
use super::catalog_part::{CatalogPart, Extras, MAX_ENTRIES, MAX_PARTS, PartHeader};
use super::checkpoint::{append_checkpoint, can_afford_checkpoint, is_checkpoint_due};
use super::commit::Commit;
use super::device::Device;
use super::index::{IndexBuilder, Page};
use super::info::{EntryInfo, Records};
use super::journal::{Growth, Journal, replay};
use super::lost::LostParts;
use super::metadata::Metadata;
use super::slot::Head;
use super::source::Source;
use super::{attributes, ensure, fault_at};
use crate::bits::width;
use crate::error::check_limit;
use crate::{Error, Result};

/// The entries of a store by name, with the changes that the next commit will make.
#[derive(Default)]
pub(crate) struct Catalog {
    entries: BTreeMap<String, EntryInfo>,
    /// Oldest first.
    parts: Vec<CatalogPart>,
    /// `None` before the first commit.
    journal: Option<Journal>,
    /// Each with the entry as it was last committed, unless it is new or has been removed since.
    changed: BTreeMap<String, Option<EntryInfo>>,
    pub(super) extras: Extras,
    has_new_extras: bool,
    /// What the next commit will have. It is read when it is first asked for.
    metadata: Option<Metadata>,
    /// Whether that differs from what `extras` names.
    has_new_metadata: bool,
}

impl Catalog {
    /// Reads the catalog of the store in `device`, and readies the file for the next commit. A file
    /// whose catalog cannot be read is left as it is.
    pub(crate) fn resume(device: Box<dyn Device>) -> Result<(Self, Appender)> {
        let commit = Commit::find(&*device)?;
        let catalog = Self::read(&*device, commit.head)?;
        Ok((catalog, Appender::resume(device, &commit)?))
    }

    /// Reads the catalog of the commit `head`.
    pub(super) fn read(source: &dyn Source, head: Head) -> Result<Self> {
        let fail = |fault| fault_at(fault, None, None, head.catalog.offset);
        let (mut journal, mut short_parts, newest) = Journal::read(source, head)?;
        let mut records = Records::new();
        let mut parts = Vec::new();
        let (mut next, mut extras) = (Some(newest), None);
        while let Some(extent) = next {
            ensure(parts.len() < MAX_PARTS, "the catalog has too many parts").map_err(fail)?;
            let add_tails = |own: &mut Records| replay(&mem::take(&mut short_parts), own, Err);
            let (part, header) = CatalogPart::read(source, extent, &mut records, add_tails)?;
            parts.push(part);
            extras.get_or_insert(header.extras);
            next = header.previous;
        }
        parts.reverse();

        let live = |(name, entry): (String, Option<EntryInfo>)| Some((name, entry?));
        let entries: BTreeMap<_, _> = records.into_iter().filter_map(live).collect();
        ensure(entries.len() <= MAX_ENTRIES, "too many entries").map_err(fail)?;
        check_claims(entries.values(), head.catalog.end())?;
        for entry in entries.values().filter(|entry| entry.has_tail()) {
            // A writer goes on from a tail's records, so they are checked now.
            if let Some(tail) = entry.top_pages().next_back() {
                Page::read(&tail, source, entry)?;
            }
            journal.names.insert(entry.name().to_owned());
        }
        Ok(Self {
            entries,
            parts,
            journal: Some(journal),
            extras: extras.unwrap_or_default(),
            ..Self::default()
        })
    }

    /// The bytes of all parts, short ones included.
    pub(super) fn bytes(&self) -> u64 {
        let lens = self.parts.iter().map(|part| u64::from(part.extent.len));
        lens.chain(self.journal.as_ref().map(|journal| journal.bytes))
            .sum()
    }

    pub(super) fn into_entries(self) -> impl Iterator<Item = EntryInfo> {
        self.entries.into_values()
    }

    /// In the order of their names.
    pub(crate) fn entries(&self) -> impl Iterator<Item = &EntryInfo> {
        self.entries.values()
    }

    pub(crate) fn get(&self, name: &str) -> Option<&EntryInfo> {
        self.entries.get(name)
    }

    /// The entry as it was last committed, unless it is new or has been removed since.
    pub(crate) fn committed(&self, name: &str) -> Option<&EntryInfo> {
        self.changed
            .get(name)
            .map_or_else(|| self.get(name), Option::as_ref)
    }

    /// Lets the next commit treat the entry as a new one, and so check all of it.
    pub(crate) fn forget_committed(&mut self, name: &str) {
        self.changed.insert(name.to_owned(), None);
    }

    /// Adds an entry, or replaces the one of the same name.
    pub(crate) fn put(&mut self, entry: EntryInfo) -> Result<()> {
        let count = self.entries.len() + usize::from(self.get(entry.name()).is_none());
        check_limit(count as u64, MAX_ENTRIES as u64, "entries in a store")?;
        let name = entry.name().to_owned();
        let before = self.entries.insert(name.clone(), entry);
        self.changed.entry(name).or_insert(before);
        Ok(())
    }

    pub(crate) fn remove(&mut self, name: &str) -> Result<()> {
        let removed = self.entries.remove_entry(name);
        let (name, _) = removed.ok_or_else(|| Error::NoSuchEntry { entry: name.into() })?;
        self.changed.insert(name, None);
        Ok(())
    }

    /// Records in a new store what the stores that it is made from have lost.
    pub(crate) fn add_lost(&mut self, parts: LostParts) {
        self.extras.lost.add(parts);
    }

    /// `source` is the file.
    pub(crate) fn metadata(&mut self, source: &dyn Source) -> Result<&Metadata> {
        Ok(self.loaded_metadata(source)?)
    }

    /// `change` says whether it has changed anything.
    pub(crate) fn change_metadata(
        &mut self,
        source: &dyn Source,
        change: impl FnOnce(&mut Metadata) -> Result<bool>,
    ) -> Result<bool> {
        let has_changed = change(self.loaded_metadata(source)?)?;
        self.has_new_metadata |= has_changed;
        Ok(has_changed)
    }

    fn loaded_metadata(&mut self, source: &dyn Source) -> Result<&mut Metadata> {
        let read = || Metadata::read(self.extras.metadata, source);
        let metadata = self.metadata.take().map_or_else(read, Ok)?;
        Ok(self.metadata.insert(metadata))
    }

    fn store_metadata(&mut self, appender: &mut Appender) -> Result<()> {
        if mem::take(&mut self.has_new_metadata) {
            let bytes = self.metadata.as_ref().map(Metadata::to_bytes);
            let bytes = bytes.filter(|bytes| !bytes.is_empty());
            self.extras.metadata = bytes.map(|bytes| appender.append(&bytes)).transpose()?;
            self.has_new_extras = true;
        }
        Ok(())
    }

    /// Appends a checkpoint of the `open` entries if one is due, or if the last one `is_outdated`
    /// and there is room for another.
    pub(crate) fn checkpoint<'a>(
        &mut self,
        appender: &mut Appender,
        open: impl Iterator<Item = &'a mut IndexBuilder>,
        is_outdated: bool,
    ) -> Result<()> {
        let is_outdated = is_outdated && appender.checkpoint_bytes > 0;
        if is_checkpoint_due(appender) || is_outdated && can_afford_checkpoint(appender) {
            self.store_metadata(appender)?;
            append_checkpoint(appender, open, iter::empty(), self.extras)?;
        }
        Ok(())
    }

    /// The same in a new store whose entries are all whole, but for the `open` one.
    pub(crate) fn checkpoint_all(
        &mut self,
        appender: &mut Appender,
        open: &mut IndexBuilder,
    ) -> Result<()> {
        if is_checkpoint_due(appender) {
            self.store_metadata(appender)?;
            append_checkpoint(appender, iter::once(open), self.entries(), self.extras)?;
        }
        Ok(())
    }

    /// Writes the changes as a new part and commits the file.
    pub(crate) fn commit(&mut self, appender: &mut Appender) -> Result<()> {
        let changed = mem::take(&mut self.changed);
        let mut names = BTreeSet::new();
        self.store_metadata(appender)?;
        let has_new_extras = mem::take(&mut self.has_new_extras) || appender.checkpoint_bytes > 0;
        if let Some((journal, base)) = self.journal.as_mut().zip(self.parts.last()) {
            if changed.is_empty() && !has_new_extras {
                return Ok(());
            }
            let growth = |(name, before)| growth(before, self.entries.get(name)?, base);
            if appender.allows_short_commits
                && !has_new_extras
                && let Some(grown) = changed.iter().map(growth).collect::<Option<Vec<_>>>()
                && journal.commit(&grown, appender)?
            {
                return Ok(());
            }
            names = mem::take(&mut journal.names);
        }
        for name in changed.into_keys() {
            if let Some(entry) = self.entries.get_mut(&name) {
                entry.edits.uncommitted = None;
            }
            names.insert(name);
        }
        // Storing a tail reads its entry's root, and would take another store's bytes for damage.
        appender.check_file()?;
        for name in &names {
            if let Some(entry) = self.entries.get_mut(name).filter(|entry| entry.has_tail()) {
                *entry =
                    IndexBuilder::open(entry.clone(), appender)?.finish_without_tail(appender)?;
            }
        }
        if appender.is_stream() {
            // No slot names this commit, so damage to its trailer would else leave no way to find it.
            append_checkpoint(appender, iter::empty(), self.entries(), self.extras)?;
        }
        self.extras.checkpoint_bytes += appender.checkpoint_bytes;
        self.commit_in_full(names, appender)
    }

    /// Commits a part with the records of `names` and of the parts that it takes in.
    fn commit_in_full(
        &mut self,
        mut names: BTreeSet<String>,
        appender: &mut Appender,
    ) -> Result<()> {
        let size_class = |names: usize| width(names as u64);
        while let Some(part) = self.parts.last() {
            if size_class(part.names.len()) > size_class(names.len())
                && self.parts.len() < MAX_PARTS
            {
                break;
            }
            names.extend(self.parts.pop().into_iter().flat_map(|part| part.names));
        }

        let previous = self.parts.last().map(|part| part.extent);
        if previous.is_none() {
            // No older part is left whose records a removal would have to hide.
            names.retain(|name| self.entries.contains_key(name));
        }
        let (extras, records) = (
            self.extras,
            names.iter().map(|name| (&**name, self.get(name))),
        );
        let bytes = PartHeader { previous, extras }.part_with(records)?;
        let extent = appender.commit(&bytes, false)?.catalog;
        let names = Vec::from_iter(names);
        self.parts.push(CatalogPart { extent, names });
        self.journal = Some(Journal::after(extent));
        Ok(())
    }
}

/// The change from `before` to `after`, if a short commit that follows `base` can express it.
fn growth<'a>(
    before: &'a Option<EntryInfo>,
    after: &'a EntryInfo,
    base: &CatalogPart,
) -> Option<Growth<'a>> {
    let before = before.as_ref().filter(|before| {
        before.index_root() == after.index_root()
            && before.settings == after.settings
            && attributes::are_equal(before, after)
    })?;
    let number = (base.names)
        .binary_search_by_key(&after.name(), String::as_str)
        .ok()?;
    Some(Growth {
        number,
        before,
        after,
    })
}

/// Refuses entries that together claim more blocks than `file_bytes` have room to index, as they
/// could by sharing one index.
pub(super) fn check_claims<'a>(
    mut entries: impl Iterator<Item = &'a EntryInfo>,
    file_bytes: u64,
) -> Result<()> {
    let room = super::index::max_blocks_in(file_bytes);
    // 32 edits take at least the room that the index takes for a block.
    let claim = |entry: &EntryInfo| entry.block_count().saturating_add(entry.edit_count() / 32);
    let left = entries.try_fold(room, |room, entry| room.checked_sub(claim(entry)));
    let reason = "the entries claim more blocks than the file has room for";
    ensure(left.is_some(), reason).map_err(|fault| fault_at(fault, None, None, file_bytes))
}
