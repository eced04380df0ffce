//! Writing the edits that wait as layers, and folding layers into blocks once they outgrow those.

use std::ops::Range;

use super::edits::{Waiting, cannot_edit, keep_last};
use super::lists::ListsWriter;
use super::writer::Writer;
use crate::file::{Edit, Entry, Layer, Order};
use crate::store::progress::Progress;
use crate::store::read::RawEntry;
use crate::{EntryInfo, Lists, Result, Value, ValueType};

/// Folding takes as long for this many empty lists as for one value.
const LISTS_A_VALUE: u64 = 8;

/// A companion of an entry that is being edited.
struct Follower<'a> {
    name: &'a str,
    lists: Lists<u64>,
    /// So many of its lists are known to be as long as those of the main entry.
    lists_in_line: u64,
}

impl Writer {
    /// Writes all edits that wait. The current entry stays so.
    pub(super) fn write_edits(&mut self) -> Result<()> {
        self.keeping_current(|writer| {
            while let Some((name, mut waiting)) = writer.waiting.pop_first() {
                let layers = writer.layers_of(&name, &mut waiting).inspect_err(|_| {
                    writer.waiting.insert(name.clone(), waiting);
                })?;
                // Once one entry has its layer, only all of them are in line.
                let mut layers = layers.iter();
                let added = layers
                    .try_for_each(|(entry, edits)| writer.add_layer(entry, *entry != name, edits));
                added.inspect_err(|_| writer.appender.stop())?;
            }
            Ok(())
        })
    }

    /// Lets the current entry's last list grow. The stored list must stay in order, so it cannot have edits.
    pub(super) fn unedit_last_list(&mut self) -> Result<()> {
        let len = self.current().lists;
        if self.waiting.values().any(|it| it.greatest_id + 1 == len) {
            self.write_edits()?;
        }
        let entry = &self.current().index.entry;
        if !entry.edits.layers.iter().any(|it| it.ids.end == len) {
            return Ok(());
        }
        let name = entry.name().to_owned();
        self.write_edits()?;
        self.finish_entries()?;
        self.fold(&name).inspect_err(|_| self.appender.stop())
    }

    /// Records that `list` of the current entry will not increase. Its edits are written first, since they need seeks.
    #[cold]
    pub(super) fn become_unsorted(&mut self, list: u64) -> Result<()> {
        if self.waiting.contains_key(self.current().index.entry.name()) {
            self.write_edits()?;
        }
        self.current_mut()?.index.entry.order = Order::Unsorted(Some(list));
        Ok(())
    }

    fn keeping_current(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let current = (self.open.get(self.current)).filter(|_| !self.waiting.is_empty());
        let current = current.map(|open| open.index.entry.emptied());
        let outcome = work(self);
        let selected = current.map_or(Ok(()), |it| {
            self.select(it.name(), it.kind(), it.value_type())
        });
        outcome.and(selected)
    }

    /// An entry of the file, which has all that was flushed.
    fn reader_of(&self, entry: EntryInfo) -> RawEntry {
        let file = self
            .appender
            .shared_source()
            .expect("a stream takes no edits");
        RawEntry::alone(Entry::of_source(entry, file))
    }

    /// Looks up the positions of what waits for the entry `name`. Gives the edits of it and of each companion.
    fn layers_of(&mut self, name: &str, waiting: &mut Waiting) -> Result<Vec<(String, Vec<Edit>)>> {
        self.finish_entries()?;
        self.appender.flush()?;
        keep_last(&mut waiting.requests);
        let lists = self.reader_of(self.entry(name)?.clone()).lists();
        let mut companions = Vec::new();
        for (name, _) in &waiting.companions {
            let entry = self.entry(name)?;
            companions.push(Follower {
                name,
                lists: self.reader_of(entry.clone()).lists(),
                lists_in_line: self.lists_in_line(entry),
            });
        }

        // A companion's edits have their rows in place of their keys so far.
        let (mut own, mut shared) = (Vec::new(), Vec::new());
        for requests in waiting.requests.chunk_by(|a, b| a.id == b.id) {
            let id = requests[0].id;
            let (mut cursor, mut change) = (lists.cursor(id)?, 0);
            for companion in companions.iter().filter(|it| id >= it.lists_in_line) {
                if companion.lists.list_len(id)? != cursor.len() {
                    let reason = format!(
                        "list {id} has another length in its companion {:?}, which must be removed and written anew",
                        companion.name
                    );
                    return Err(cannot_edit(name, reason));
                }
            }
            for request in requests {
                let is_there = cursor.seek(request.key)? == Some(request.key);
                let position = cursor.position().unwrap_or(cursor.len());
                let removal = Edit {
                    id,
                    is_insertion: false,
                    position,
                    key: 0,
                };
                let position = position.wrapping_add_signed(change);
                let insertion = |key| Edit {
                    id,
                    is_insertion: true,
                    position,
                    key,
                };
                shared.extend(is_there.then_some(removal));
                shared.extend(request.is_added.then(|| insertion(request.row as u64)));
                match (is_there, request.is_added) {
                    (true, false) => own.push(removal),
                    (false, true) => own.push(insertion(request.key)),
                    _ => {}
                }
                change += i64::from(request.is_added) - i64::from(is_there);
            }
        }
        own.sort_unstable();
        shared.sort_unstable();
        let companions = waiting.companions.iter().map(|(name, keys)| {
            let with_key = |edit: &Edit| Edit {
                key: keys[edit.key as usize],
                ..*edit
            };
            (name.clone(), shared.iter().map(with_key).collect())
        });
        Ok(companions.chain([(name.to_owned(), own)]).collect())
    }

    /// How many of the lists of `entry` a commit has shown to be as long as those of its main entries.
    fn lists_in_line(&self, entry: &EntryInfo) -> u64 {
        let committed = self.catalog.committed(entry.name());
        let committed = committed.filter(|it| it.description() == entry.description());
        let main = committed.and_then(|it| {
            self.catalog
                .committed(it.description().companion.as_ref()?.main())
        });
        // The last one may have grown since.
        main.map_or(0, |main| main.list_count().saturating_sub(1))
    }

    fn add_layer(&mut self, name: &str, is_companion: bool, edits: &[Edit]) -> Result<()> {
        if edits.is_empty() {
            return Ok(());
        }
        let mut entry = self.entry(name)?.clone();
        entry.add_layer(edits, &mut self.appender)?;
        let zero = entry.integer_type().key_of_zero();
        let numbers = edits
            .iter()
            .filter(|it| it.is_insertion)
            .map(|it| it.key.wrapping_sub(zero));
        entry.edits.uncommitted = numbers.chain(entry.edits.uncommitted).max().or(Some(0));
        if is_companion {
            entry.order = Order::Unsorted(None);
        }
        self.with_open_entry(name, |open| {
            (open.edits, open.order) = (entry.edits.clone(), entry.order)
        })?;
        // Past this, most of what a read decodes is edits, or is removed by them.
        let fewer_values = entry.value_count().min(entry.counts().values);
        let is_outgrown = entry.edits.count() > fewer_values + entry.list_count() / LISTS_A_VALUE;
        self.catalog.put(entry)?;
        match is_outgrown {
            true => self.fold(name),
            false => self.appender.flush(),
        }
    }

    /// Encodes a finished entry anew, with its edits in its blocks.
    fn fold(&mut self, name: &str) -> Result<()> {
        self.appender.flush()?;
        let old = self.reader_of(self.entry(name)?.clone());
        self.remove_entry(name)?;
        let mut entry = old.info().emptied();
        entry.edits.uncommitted = Some(0);
        self.catalog.put(entry)?;
        self.select(name, old.info().kind(), old.info().value_type())?;
        *self.lost_ranges() = old.info().lost.clone();
        self.copy_lists(&old, 0..old.info().len(), &mut Progress::default())?;
        self.finish_entries()?;
        self.appender.flush()
    }

    /// Adds the lists `ids` of `entry`, as their edits leave them, to the current entry.
    pub(crate) fn copy_lists(
        &mut self,
        entry: &RawEntry,
        ids: Range<u64>,
        progress: &mut Progress,
    ) -> Result<()> {
        match entry.info().value_type() {
            ValueType::F32 => self.copy(entry.lists_as::<f32>(), entry.info(), ids, progress),
            ValueType::F64 => self.copy(entry.lists_as::<f64>(), entry.info(), ids, progress),
            _ => self.copy(entry.lists(), entry.info(), ids, progress),
        }
    }

    fn copy<T: Value>(
        &mut self,
        from: Lists<T>,
        entry: &EntryInfo,
        ids: Range<u64>,
        progress: &mut Progress,
    ) -> Result<()> {
        const PROGRESS_STEP: u64 = 1 << 16;
        let (mut scan, mut lists) = (from.scan_range(ids)?, ListsWriter::new(self, false));
        let (keys, mut starts_list, mut unreported) = (entry.value_type().keys(), true, 0);
        while let Some(piece) = scan.next_piece()? {
            if !piece.values.iter().all(|it| keys.contains(&it.to_key())) {
                return Err(Layer::damage(
                    entry,
                    0,
                    "a value does not fit the entry's type",
                ));
            }
            match std::mem::replace(&mut starts_list, piece.is_last) {
                true => lists.push(piece.values)?,
                false => lists.extend_last(piece.values)?,
            }
            unreported += piece.values.len() as u64;
            if unreported >= PROGRESS_STEP {
                progress.advance(std::mem::take(&mut unreported));
            }
        }
        progress.advance(unreported);
        Ok(())
    }
}
