//! The writer: its open entries, the memory they share, and commits.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::fmt;

use super::batch::Batch;
use super::edits::Waiting;
use super::encoders::Encoders;
use super::history;
use super::jobs::EndedBatch;
use super::model_cache::ModelCaches;
use super::options::WriterOptions;
use crate::block::BATCH_LISTS;
use crate::file::{
    Appender, Catalog, CommitId, IndexBuilder, LostParts, LostRanges, Metadata, check_name,
};
use crate::store::described::Tally;
use crate::{EntryInfo, EntryKind, Error, Location, Result, Value, ValueType};

/// The most bytes that may wait in the batches of entries other than the current one. Up to four
/// entries can be written in turn and still get full batches.
const MAX_PARKED_BYTES: usize = 28 << 20;

/// Adds to a store. Nothing is visible to readers, or survives a crash, before [`commit`](Self::commit).
///
/// A store has one writer at a time, across processes. Dropping the writer discards what it has not
/// committed. Its memory does not grow with the data. Adding a value takes amortized constant time:
/// values wait in a batch, and the call that fills it may wait for earlier ones to be encoded.
///
/// # Errors
///
/// Any call that adds values may write to the file, and so fail with [`Io`](Error::Io). After a
/// failed write or sync, every call fails with [`WriterFailed`](Error::WriterFailed). Errors about
/// a call's arguments change nothing and leave the writer usable.
///
/// A forked child's copy of a writer fails with [`Forked`](Error::Forked), and touches nothing when
/// it is dropped.
pub struct Writer {
    pub(super) appender: Appender,
    pub(super) catalog: Catalog,
    /// Only a stream has any.
    pub(super) tallies: HashMap<String, Tally>,
    /// Whether a commit will check the descriptions, and so needs the tallies.
    pub(super) keeps_tallies: bool,
    options: WriterOptions,
    pub(super) encoders: Encoders,
    pub(super) caches: ModelCaches,
    /// The entries that were asked for since the last commit, and where each name is among them.
    pub(super) open: Vec<OpenEntry>,
    numbers: HashMap<String, usize>,
    /// The open entry that values go to, if there is any.
    pub(super) current: usize,
    /// The bytes in the batches of all other open entries.
    parked_bytes: usize,
    /// The edits that are not in the file yet, by the names of their entries.
    pub(super) waiting: BTreeMap<String, Waiting>,
}

pub(super) struct OpenEntry {
    pub(super) index: IndexBuilder,
    pub(super) batch: Batch,
    batch_capacity: usize,
    /// The entry's values and lists, including those that still wait in batches.
    pub(super) values: u64,
    pub(super) lists: u64,
    /// The batches from which a new dictionary is to be learnt.
    pub(super) waiting: Vec<EndedBatch>,
}

impl Writer {
    /// Starts a new store. It is written under a temporary name in the same folder, and appears at
    /// `location` with its first commit.
    ///
    /// In an [`Object`](crate::Object), the store is sent as it is written, and takes one commit.
    ///
    /// # Errors
    ///
    /// [`AlreadyExists`](Error::AlreadyExists) unless [`WriterOptions::overwrite`] is set,
    /// [`Locked`](Error::Locked) if another writer has the path, and [`Io`](Error::Io).
    pub fn create(location: impl Into<Location>) -> Result<Self> {
        WriterOptions::new().create(location)
    }

    /// Opens a store to add to it. This reads the list of entries, and syncs the file and its folder.
    ///
    /// # Errors
    ///
    /// [`Locked`](Error::Locked) if another writer has it, and those of [`Store::open`](crate::Store::open).
    pub fn open(location: impl Into<Location>) -> Result<Self> {
        WriterOptions::new().open(location)
    }

    pub(super) fn new(appender: Appender, catalog: Catalog, options: &WriterOptions) -> Self {
        Self {
            keeps_tallies: appender.is_stream(),
            appender,
            catalog,
            tallies: HashMap::new(),
            options: options.clone(),
            encoders: Encoders::new(options.threads),
            caches: ModelCaches::default(),
            open: Vec::new(),
            numbers: HashMap::new(),
            current: 0,
            parked_bytes: 0,
            waiting: BTreeMap::new(),
        }
    }

    /// The entries that the next commit will have, in the order of their names. Their counts and
    /// sortedness are as of the last call of [`commit`](Self::commit).
    pub fn entries(&self) -> impl Iterator<Item = &EntryInfo> {
        self.catalog.entries()
    }

    /// One of the [`entries`](Self::entries), or [`NoSuchEntry`](Error::NoSuchEntry).
    pub fn entry(&self, name: &str) -> Result<&EntryInfo> {
        let entry = self.catalog.get(name);
        entry.ok_or_else(|| Error::NoSuchEntry { entry: name.into() })
    }

    /// Removes an entry, or fails with [`NoSuchEntry`](Error::NoSuchEntry). The name is free at once;
    /// the space comes back when the store is [compacted](crate::compact). The commit is refused
    /// while another entry's [description](Self::describe) names it.
    pub fn remove(&mut self, name: &str) -> Result<()> {
        if self.waiting.contains_key(name) {
            self.write_edits()?;
        }
        for waiting in self.waiting.values_mut() {
            waiting.companions.retain(|(other, _)| other != name);
        }
        self.remove_entry(name)
    }

    pub(super) fn remove_entry(&mut self, name: &str) -> Result<()> {
        self.appender.check_usable()?;
        self.catalog.remove(name)?;
        if let Some(number) = self.numbers.remove(name) {
            // Jobs name their entry by its number, which is about to change.
            self.write_encoded(self.encoders.next_number())?;
            self.switch_to(number);
            let had_grown = self.open.swap_remove(number).index.has_grown();
            if let Some(moved) = self.open.get(number) {
                self.numbers.insert(moved.index.entry.name().into(), number);
            }
            self.current = 0;
            self.parked_bytes -= self.open.first().map_or(0, |entry| entry.batch.bytes());
            // A recovery must not bring back the removed entry's blocks from an earlier checkpoint.
            let open = self.open.iter_mut().map(|open| &mut open.index);
            (self.appender)
                .or_fail(|appender| self.catalog.checkpoint(appender, open, had_grown))?;
        }
        self.caches.remove(name);
        self.tallies.remove(name);
        Ok(())
    }

    /// The metadata that the next commit will have. Errors are those of [`Store::metadata`](crate::Store::metadata).
    pub fn metadata(&mut self) -> Result<&BTreeMap<String, String>> {
        Ok(self.catalog.metadata(self.appender.source())?.pairs())
    }

    /// Sets a key of the store's metadata. It changes with the next commit, together with the values.
    ///
    /// # Errors
    ///
    /// [`InvalidArgument`](Error::InvalidArgument) unless the key is fit for an entry's name, and
    /// [`Limit`](Error::Limit) if all keys and values would take over 1 MiB.
    pub fn set_metadata(&mut self, key: &str, value: &str) -> Result<()> {
        self.change_metadata(|metadata| metadata.set(key, value))
            .map(drop)
    }

    /// Removes a key of the store's metadata, and returns whether it was there.
    pub fn remove_metadata(&mut self, key: &str) -> Result<bool> {
        self.change_metadata(|metadata| Ok(metadata.remove(key)))
    }

    fn change_metadata(
        &mut self,
        change: impl FnOnce(&mut Metadata) -> Result<bool>,
    ) -> Result<bool> {
        // Which checkpoints have the change must not depend on how far the encoders lag.
        self.write_encoded(self.encoders.next_number())?;
        self.catalog.change_metadata(self.appender.source(), change)
    }

    /// Names the last commit; `None` before a new store's first.
    pub fn commit_id(&self) -> Option<CommitId> {
        self.appender.commit_id()
    }

    /// The size of the store as of the last commit; 0 before a new store's first.
    pub fn file_bytes(&self) -> u64 {
        self.commit_id()
            .map_or(0, |_| self.appender.committed_end())
    }

    /// Makes all changes since the last commit durable and visible, to all entries at once.
    ///
    /// This takes two syncs, and on average 30 to a few hundred bytes besides the values, at any size
    /// of store.
    /// If it fails, the store holds the last commit, or perhaps this one if the error
    /// [says so](Error::may_have_committed). Either is whole. If another program has moved, deleted,
    /// replaced or overwritten the store, a commit that changes anything fails with an [`Io`](Error::Io)
    /// error of the kind `StaleNetworkFileHandle`.
    ///
    /// It first checks what was added against the entries' [descriptions](crate::Description), and fails with
    /// [`Mismatch`](Error::Mismatch) if one would not be true. New keys are compared with all old ones, unless they are an
    /// ascending sequence. The check reads the file, and so may also find [damage](Error::Damaged).
    pub fn commit(&mut self) -> Result<()> {
        if self.appender.has_ended() {
            return Ok(());
        }
        self.write_edits()?;
        self.finish_entries()?;
        self.check_descriptions()?;
        self.close_entries();
        self.appender
            .or_fail(|appender| self.catalog.commit(appender))
    }

    /// Writes all that the open entries were given, and hands them to the catalog. They stay open, so that
    /// the writer can go on if the commit is refused.
    pub(super) fn finish_entries(&mut self) -> Result<()> {
        self.write_batches()?;
        self.appender.or_fail(|appender| {
            for OpenEntry { index, .. } in &self.open {
                let now = &index.entry;
                let before = self.catalog.get(now.name());
                if index.has_grown() || before.is_none_or(|old| old.settings != now.settings) {
                    self.catalog.put(index.clone().finish(appender)?)?;
                }
            }
            Ok(())
        })
    }

    /// Writes all that the open entries were given.
    pub(super) fn write_batches(&mut self) -> Result<()> {
        self.appender.check_usable()?;
        // Finishing an entry reads the file, and would take another store's bytes for damage.
        if !self.open.is_empty() {
            (self.appender).or_fail(|appender| Ok(appender.check_file()?))?;
        }
        for number in 0..self.open.len() {
            let is_last = number + 1 == self.open.len();
            self.end_batch(number, is_last)?;
            self.end_waiting(number, is_last)?;
        }
        self.write_encoded(self.encoders.next_number())?;
        self.parked_bytes = 0;
        Ok(())
    }

    pub(super) fn close_entries(&mut self) {
        self.open.clear();
        self.numbers.clear();
        self.current = 0;
    }

    /// Calls `change` with the entry that checkpoints and the commit will record, if it is open.
    pub(super) fn with_open_entry(
        &mut self,
        name: &str,
        change: impl FnOnce(&mut EntryInfo),
    ) -> Result<()> {
        if let Some(&number) = self.numbers.get(name) {
            // Which checkpoints have the change must not depend on how far the encoders lag.
            self.write_encoded(self.encoders.next_number())?;
            change(&mut self.open[number].index.entry);
        }
        Ok(())
    }

    /// Creates the entry that a copy of `original` goes to, and makes it the current one.
    pub(crate) fn select_copy_of(&mut self, original: &EntryInfo) -> Result<()> {
        self.catalog.put(original.emptied())?;
        self.select(original.name(), original.kind(), original.value_type())
    }

    /// The lost ranges of the current entry. A range is added before its placeholders are, so that
    /// no checkpoint has placeholders that look like data.
    pub(crate) fn lost_ranges(&mut self) -> &mut LostRanges {
        &mut self.open[self.current].index.entry.lost
    }

    /// As [`Catalog::add_lost`].
    pub(crate) fn add_lost(&mut self, parts: LostParts) {
        self.catalog.add_lost(parts);
    }

    /// Makes an entry of `T` the current one. `i64` also stands for any time.
    pub(super) fn select_for<T: Value>(&mut self, name: &str, kind: EntryKind) -> Result<()> {
        let stored = (T::VALUE_TYPE == i64::VALUE_TYPE).then(|| self.catalog.get(name));
        let stored = stored.flatten().map(EntryInfo::value_type);
        let time = stored.filter(|stored| stored.time_unit().is_some());
        self.select(name, kind, time.unwrap_or(T::VALUE_TYPE))
    }

    pub(super) fn select(
        &mut self,
        name: &str,
        kind: EntryKind,
        value_type: ValueType,
    ) -> Result<()> {
        self.appender.check_usable()?;
        let number = match self.numbers.get(name) {
            Some(&number) => number,
            None => self.open_entry(name, kind, value_type)?,
        };
        self.open[number].index.entry.require(kind, value_type)?;
        self.switch_to(number);
        if self.parked_bytes > MAX_PARKED_BYTES {
            self.end_largest_parked_batches()?;
        }
        Ok(())
    }

    fn open_entry(&mut self, name: &str, kind: EntryKind, value_type: ValueType) -> Result<usize> {
        if self.catalog.get(name).is_none() {
            check_name(name)?;
            self.catalog.put(EntryInfo::empty(name, kind, value_type))?;
        }
        let mut entry = self.entry(name)?.clone();
        entry.require(kind, value_type)?;
        entry.settings = self.options.settings_after(entry.settings);
        entry.trend = history::trend(&entry, self.appender.shared_source());
        self.open.push(OpenEntry {
            batch: Batch::default(),
            waiting: Vec::new(),
            batch_capacity: Batch::capacity(entry.settings),
            values: entry.counts().values,
            lists: entry.list_count(),
            index: IndexBuilder::open(entry, &self.appender)?,
        });
        self.numbers.insert(name.into(), self.open.len() - 1);
        Ok(self.open.len() - 1)
    }

    fn switch_to(&mut self, number: usize) {
        if number != self.current {
            let parked = &mut self.open[self.current].batch;
            parked.trim();
            self.parked_bytes += parked.bytes();
            self.parked_bytes -= self.open[number].batch.bytes();
            self.current = number;
        }
    }

    /// Ends batches until a quarter of [`MAX_PARKED_BYTES`] is free, so that the sort is seldom needed.
    fn end_largest_parked_batches(&mut self) -> Result<()> {
        let mut parked = Vec::from_iter((0..self.open.len()).filter(|&n| n != self.current));
        parked.sort_by_key(|&number| Reverse(self.open[number].batch.bytes()));
        for number in parked {
            if self.parked_bytes <= MAX_PARKED_BYTES / 4 * 3 {
                break;
            }
            self.parked_bytes -= self.open[number].batch.bytes();
            self.end_batch(number, false)?;
        }
        Ok(())
    }

    /// How many lists `entry` has, committed or not.
    pub(super) fn list_count(&self, entry: &EntryInfo) -> u64 {
        let number = self.numbers.get(entry.name());
        number.map_or(entry.list_count(), |&number| self.open[number].lists)
    }

    #[inline]
    pub(super) fn current(&self) -> &OpenEntry {
        &self.open[self.current]
    }

    #[inline]
    pub(super) fn current_mut(&mut self) -> Result<&mut OpenEntry> {
        self.appender.check_usable()?;
        Ok(&mut self.open[self.current])
    }

    /// Starts an empty list in the current entry.
    #[inline]
    pub(super) fn start_list(&mut self) -> Result<()> {
        let mut entry = self.current_mut()?;
        let Batch { keys, starts } = &entry.batch;
        if starts.len() == BATCH_LISTS || keys.len() == entry.batch_capacity {
            self.next_batch(None)?;
            entry = self.current_mut()?;
        }
        entry.batch.starts.push(entry.batch.keys.len() as u32);
        entry.lists += 1;
        Ok(())
    }

    /// Starts `count` empty lists in the current entry.
    pub(super) fn start_lists(&mut self, mut count: u64) -> Result<()> {
        while count > 0 {
            self.start_list()?;
            let entry = self.current_mut()?;
            let Batch { keys, starts } = &mut entry.batch;
            let more = (count - 1).min((BATCH_LISTS - starts.len()) as u64);
            starts.resize(starts.len() + more as usize, keys.len() as u32);
            (entry.lists, count) = (entry.lists + more, count - 1 - more);
        }
        Ok(())
    }

    /// Adds values to the current entry's sequence or last list.
    #[inline]
    pub(super) fn extend<T: Value>(&mut self, mut values: &[T]) -> Result<()> {
        loop {
            let entry = self.current_mut()?;
            let room = entry.batch_capacity - entry.batch.keys.len();
            let (now, later) = values.split_at(room.min(values.len()));
            entry
                .batch
                .keys
                .extend(now.iter().map(|value| value.to_key()));
            entry.values += now.len() as u64;
            if later.is_empty() {
                return Ok(());
            }
            let moved_list = entry.batch.take_short_last_list();
            self.next_batch(moved_list)?;
            values = later;
        }
    }

    /// Ends the current entry's batch, and starts the next with the list that was taken out of it.
    #[cold]
    fn next_batch(&mut self, moved_list: Option<Vec<u64>>) -> Result<()> {
        let moved_lists = u64::from(moved_list.is_some());
        self.open[self.current].lists -= moved_lists;
        self.end_batch(self.current, false)?;
        let entry = &mut self.open[self.current];
        entry.lists += moved_lists;
        entry.batch = self.encoders.empty_batch();
        if let Some(keys) = moved_list {
            entry.batch.starts.push(0);
            entry.batch.keys.extend(keys);
        }
        Ok(())
    }
}

impl fmt::Debug for Writer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.entries()).finish()
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use super::*;
    use crate::Store;

    #[test]
    fn a_panic_while_encoding_stops_the_writer() {
        for threads in [1, 2] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("store.hst");
            let mut writer = WriterOptions::new().threads(threads).create(&path).unwrap();
            writer.commit().unwrap();
            writer.lists("lists").unwrap().push(&[7u8; 50_000]).unwrap();
            // No encoder expects a list that starts past the last value.
            writer.open[0].batch.starts.push(u32::MAX);
            writer.open[0].lists += 1;
            writer.sequence("later").unwrap().push(1u8).unwrap();

            assert!(catch_unwind(AssertUnwindSafe(|| writer.commit())).is_err());
            assert!(matches!(writer.commit(), Err(Error::WriterFailed)));
            assert_eq!(Store::open(&path).unwrap().entries().len(), 0);
        }
    }
}
