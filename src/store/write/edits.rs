//! Adding values to any sorted list, and removing them. Edits wait in memory until a commit needs them.

use std::iter;

use super::lists::{ListsWriter, MAX_EMPTY_LISTS};
use super::writer::Writer;
use crate::error::{check_argument, check_limit};
use crate::{Companion, EntryInfo, EntryKind, Error, Integer, Result, Value, ValueType};

/// More waiting values than this, those of companions included, are written before the next edit.
const MAX_WAITING: usize = 1 << 21;

/// The values of one companion for a call of [`ListsWriter::add`].
#[derive(Clone, Debug)]
pub struct CompanionValues {
    name: String,
    value_type: ValueType,
    keys: Vec<u64>,
}

impl CompanionValues {
    /// `values` has one for each value that is added, in the type of the entry `name`. Times are `i64`.
    pub fn new<T: Value>(name: &str, values: &[T]) -> Self {
        Self {
            name: name.to_owned(),
            value_type: T::VALUE_TYPE,
            keys: values.iter().map(|value| value.to_key()).collect(),
        }
    }
}

/// A value that is to be added or removed. These sort by list, by value, and in the order of the calls.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Request {
    pub(super) id: u64,
    pub(super) key: u64,
    /// Its place in the columns of the companions.
    pub(super) row: usize,
    pub(super) is_added: bool,
}

/// The edits of one entry that are not in the file yet.
#[derive(Default)]
pub(super) struct Waiting {
    pub(super) requests: Vec<Request>,
    /// Each companion of values, with a key for each request.
    pub(super) companions: Vec<(String, Vec<u64>)>,
    pub(super) greatest_id: u64,
}

/// Sorts `requests`, and keeps the last for each value.
pub(super) fn keep_last(requests: &mut Vec<Request>) {
    requests.sort_unstable();
    requests.dedup_by(|later, kept| {
        let is_same = (later.id, later.key) == (kept.id, kept.key);
        *kept = if is_same { *later } else { *kept };
        is_same
    });
}

impl<T: Integer> ListsWriter<'_, T> {
    /// Adds `values[i]` to list `ids[i]`, for each `i`. They may come in any order, and lists stay sorted.
    ///
    /// `companions` has the values of every entry that is [per value of](Companion::PerValueOf) this one.
    /// A value that is there already gets the new ones. An id past the last list adds lists, and so does
    /// such a value in a graph. Companions of lists must then be extended before the commit.
    ///
    /// Edits take effect in the order of the calls, and are committed as appends are. Each costs about
    /// a [seek](crate::Cursor::seek), however long its list is. The writer merges them as they come, so reads stay quick.
    ///
    /// ```
    /// use huffstore::{CompanionValues, Description, EntryKind, Store, ValueType, Writer};
    ///
    /// # fn main() -> huffstore::Result<()> {
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("graph.hst");
    /// let mut writer = Writer::create(&path)?;
    /// let weights = Description::of(ValueType::F32).per_value_of("edges");
    /// writer.declare("weights", EntryKind::Lists, &weights)?;
    /// let mut edges = writer.lists::<u32>("edges")?;
    /// edges.add(&[1, 0, 1], &[7, 3, 2], &[CompanionValues::new("weights", &[0.7f32, 0.3, 0.2])])?;
    /// edges.remove(&[1], &[2])?;
    /// writer.commit()?;
    ///
    /// assert_eq!(Store::open(&path)?.lists::<f32>("weights")?.get(1, 0)?, Some(0.7));
    /// # Ok(())
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// [`NotSorted`](Error::NotSorted), [`CannotEdit`](Error::CannotEdit), [`Lost`](Error::Lost) for a list that a recovery
    /// has lost, a wrong type of a companion, and [`Limit`](Error::Limit) for over 2^36 new lists. Then nothing changes.
    /// If a list that is not committed yet has another length in a companion, a later call or the commit fails.
    pub fn add(&mut self, ids: &[u64], values: &[T], companions: &[CompanionValues]) -> Result<()> {
        let keys = Vec::from_iter(values.iter().map(|value| value.to_key()));
        self.writer.edit(ids, &keys, Some(companions))
    }

    /// Removes `values[i]` from list `ids[i]`, with its companions' values. If it is not there, nothing happens.
    ///
    /// Costs and errors are those of [`add`](Self::add).
    pub fn remove(&mut self, ids: &[u64], values: &[T]) -> Result<()> {
        let keys = Vec::from_iter(values.iter().map(|value| value.to_key()));
        self.writer.edit(ids, &keys, None)
    }
}

impl Writer {
    /// Edits the current entry. `added` has the companions' values, unless `keys` are to be removed.
    fn edit(&mut self, ids: &[u64], keys: &[u64], added: Option<&[CompanionValues]>) -> Result<()> {
        let main = self.current_mut()?.index.entry.emptied();
        let name = main.name();
        check_argument(
            ids.len() == keys.len(),
            "there must be as many ids as values",
        )?;
        let companions = self.companions_to_edit(ids)?;
        let columns = match added {
            Some(given) => self.columns_of(&companions, given, ids.len())?,
            None => vec![&[][..]; companions.len()],
        };
        let (old_len, is_added) = (self.current().lists, added.is_some());
        let len = if is_added {
            self.len_after(ids, keys)?
        } else {
            old_len
        };
        let requests = (ids.iter().zip(keys).enumerate()).map(|(row, (&id, &key))| Request {
            id,
            key,
            row,
            is_added,
        });
        let (old, mut new): (Vec<_>, Vec<_>) = requests.partition(|request| request.id < old_len);
        if self.appender.is_stream() && !old.is_empty() {
            return Err(cannot_edit(name, "a stream or an object cannot be read back, so only lists past the last can get values".into()));
        }

        let names = |waiting: &Waiting| waiting.companions.iter().map(|it| &it.0).eq(&companions);
        let waiting = self
            .waiting
            .values()
            .map(|it| it.requests.len() * (1 + it.companions.len()));
        if waiting.sum::<usize>() > MAX_WAITING
            || self.waiting.get(name).is_some_and(|it| !names(it))
        {
            self.write_edits()?;
        }
        if let Some(greatest_id) = old.iter().map(|request| request.id).max() {
            let waiting = self
                .waiting
                .entry(name.to_owned())
                .or_insert_with(|| Waiting {
                    companions: Vec::from_iter(
                        companions.iter().map(|name| (name.clone(), Vec::new())),
                    ),
                    ..Waiting::default()
                });
            for ((_, waiting), column) in waiting.companions.iter_mut().zip(&columns) {
                waiting.extend(
                    old.iter()
                        .map(|request| column.get(request.row).unwrap_or(&0)),
                );
            }
            let rows = old.iter().zip(waiting.requests.len()..);
            waiting
                .requests
                .extend(rows.map(|(request, row)| Request { row, ..*request }));
            waiting.greatest_id = waiting.greatest_id.max(greatest_id);
        }
        if len > old_len {
            keep_last(&mut new);
            let entries = companions.iter().map(String::as_str).zip(columns);
            for (name, column) in entries.chain(iter::once((name, keys))) {
                self.push_new_lists(name, &new, column, len)?;
            }
        }
        self.select(name, EntryKind::Lists, main.value_type())
    }

    /// The names of all entries that have the shape of the current one, if that can be edited in the lists `ids`.
    fn companions_to_edit(&self, ids: &[u64]) -> Result<Vec<String>> {
        let main = &self.current().index.entry;
        main.require_sorted()?;
        if let Some(Companion::PerValueOf(other) | Companion::KeyOf(other)) =
            &main.description().companion
        {
            return Err(cannot_edit(
                main.name(),
                format!("it goes with {other:?} as its keys or value by value"),
            ));
        }
        let mut family = vec![main];
        for above in 0.. {
            let Some(&entry) = family.get(above) else {
                break;
            };
            if !entry.is_lists() || self.list_count(entry) != self.current().lists {
                let reason = format!(
                    "its companion {:?} does not have as many lists",
                    entry.name()
                );
                return Err(cannot_edit(main.name(), reason));
            }
            if !entry.lost_ranges().is_empty()
                && let Some(lost) = ids
                    .iter()
                    .find_map(|&id| entry.lost.first_in(&(id..id.saturating_add(1))))
            {
                return Err(Error::Lost(entry.loss(lost).into()));
            }
            let is_its = |other: &&EntryInfo| matches!(&other.description().companion, Some(Companion::PerValueOf(name)) if name == entry.name());
            family.extend(self.entries().filter(is_its));
        }
        Ok(Vec::from_iter(
            family[1..].iter().map(|entry| entry.name().to_owned()),
        ))
    }

    /// The keys that are `given` for each of the `companions`.
    fn columns_of<'a>(
        &self,
        companions: &[String],
        given: &'a [CompanionValues],
        len: usize,
    ) -> Result<Vec<&'a [u64]>> {
        let refuse = |reason| cannot_edit(self.current().index.entry.name(), reason);
        for (at, CompanionValues { name, .. }) in given.iter().enumerate() {
            if !companions.contains(name) || given[..at].iter().any(|other| other.name == *name) {
                return Err(refuse(format!(
                    "{name:?} is no companion of its values, or is given twice"
                )));
            }
        }
        let column = |name: &String| {
            let values = given.iter().find(|values| values.name == *name);
            let values = values.filter(|values| values.keys.len() == len);
            let values = values.ok_or_else(|| {
                refuse(format!(
                    "its companion {name:?} needs a value for each that is added"
                ))
            })?;
            let entry = self.entry(name)?;
            if entry.value_type().time_unit().is_none() || values.value_type != i64::VALUE_TYPE {
                entry.require(EntryKind::Lists, values.value_type)?;
            }
            Ok(&values.keys[..])
        };
        companions.iter().map(column).collect()
    }

    /// How many lists the current entry has once these values are added.
    fn len_after(&self, ids: &[u64], keys: &[u64]) -> Result<u64> {
        let (entry, len) = (&self.current().index.entry, self.current().lists);
        let mut greatest = ids.iter().copied().max();
        if entry.description().target.as_deref() == Some(entry.name()) {
            let (zero, last_key) = (
                entry.integer_type().key_of_zero(),
                *entry.value_type().keys().end(),
            );
            if greatest > Some(last_key - zero) || keys.iter().any(|&key| key < zero) {
                let reason = format!("a node is negative or does not fit {}", entry.value_type());
                return Err(cannot_edit(entry.name(), reason));
            }
            greatest = greatest.max(keys.iter().max().map(|key| key - zero));
        }
        let after = greatest.map_or(len, |id| len.max(id.saturating_add(1)));
        check_limit(after - len, MAX_EMPTY_LISTS, "new lists in one call").map(|()| after)
    }

    /// Extends the entry `name` to `len` lists. Each of the sorted `requests` gives a list a key from `column`.
    fn push_new_lists(
        &mut self,
        name: &str,
        requests: &[Request],
        column: &[u64],
        len: u64,
    ) -> Result<()> {
        self.select(name, EntryKind::Lists, self.entry(name)?.value_type())?;
        let (mut lists, mut keys) = (ListsWriter::new(self, false), Vec::new());
        for list in requests.chunk_by(|a, b| a.id == b.id) {
            keys.clear();
            keys.extend(list.iter().map(|request| column[request.row]));
            lists.push_empty(list[0].id - lists.len())?;
            lists.push(&keys)?;
        }
        lists.push_empty(len - lists.len())
    }
}

pub(super) fn cannot_edit(entry: &str, reason: String) -> Error {
    let (entry, reason) = (entry.into(), reason.into());
    Error::CannotEdit { entry, reason }
}
