//! What the writer of a stream notes of each entry, since it cannot read the stream to check it.

use std::collections::HashMap;

use super::keys::{Fingerprint, KeptKeys, MAX_KEPT};
use super::{Contents, Unequal};
use crate::error::check_limit;
use crate::file::Counts;
use crate::{EntryInfo, Result};

/// Keys that start with as many equal values do not count as ascending.
const COMPARED_VALUES: usize = 1 << 12;

#[derive(Clone, Default)]
pub(in crate::store) struct Tally {
    values: u64,
    lists: u64,
    /// Of where each list starts.
    shape: Fingerprint,
    /// If the entry has a target: its greatest value, where a negative one counts as huge, with the
    /// position or list.
    greatest: Option<(u64, u64)>,
    /// If the entry holds keys: those that have ended, and the last one with its id.
    keys: KeptKeys,
    last_key: Option<(Fingerprint, u64)>,
    /// The starts of the last two keys, and whether any earlier key did not exceed the one before.
    key_starts: [Vec<u64>; 2],
    has_key_out_of_order: bool,
}

impl Tally {
    /// Notes the entry's next batch.
    pub(in crate::store) fn add(&mut self, entry: &EntryInfo, keys: &[u64], starts: &[u32]) {
        let description = entry.description();
        if description.target.is_some() || description.is_keys() {
            self.add_values(entry, keys, starts);
        }
        for &start in starts {
            self.shape.add(&[self.values + u64::from(start)]);
        }
        self.values += keys.len() as u64;
        self.lists += starts.len() as u64;
    }

    fn add_values(&mut self, entry: &EntryInfo, keys: &[u64], starts: &[u32]) {
        if !entry.is_lists() {
            let values = (self.values..).zip(keys.chunks(1));
            return values.for_each(|(id, key)| self.add_piece(entry, id, key));
        }
        let start_of = |list: usize| starts.get(list).map_or(keys.len(), |&start| start as usize);
        if let Some(last) = self.lists.checked_sub(1) {
            self.add_piece(entry, last, &keys[..start_of(0)]);
        }
        for (list, id) in (0..starts.len()).zip(self.lists..) {
            self.add_piece(entry, id, &keys[start_of(list)..start_of(list + 1)]);
        }
    }

    fn add_piece(&mut self, entry: &EntryInfo, id: u64, keys: &[u64]) {
        if entry.lost.covers(&(id..id + 1)) {
            return;
        }
        let zero = entry.integer_type().key_of_zero();
        let number = keys.iter().map(|key| key.wrapping_sub(zero)).max();
        if number > self.greatest.map(|(number, _)| number) {
            self.greatest = number.zip(Some(id));
        }
        if entry.description().is_keys() {
            if let Some((ended, ended_id)) = self.last_key.take_if(|(_, last)| *last != id) {
                self.keys.push(ended, ended_id);
                self.has_key_out_of_order |= ended_id > 0 && !self.does_last_key_ascend();
                self.key_starts.swap(0, 1);
                self.key_starts[1].clear();
            }
            let (print, _) = self.last_key.get_or_insert((Fingerprint::default(), id));
            print.add(keys);
            let room = COMPARED_VALUES - self.key_starts[1].len();
            self.key_starts[1].extend(keys.iter().take(room));
        }
    }

    fn does_last_key_ascend(&self) -> bool {
        self.key_starts[0] < self.key_starts[1]
    }
}

/// An entry without a tally has no values.
impl Contents for HashMap<String, Tally> {
    fn unequal_lists(&self, entries: [&EntryInfo; 2], _: u64) -> Result<Option<Unequal>> {
        let [a, b] = entries.map(|entry| self.get(entry.name()).map(|it| (it.shape, it.values)));
        // Only a recovery writes lost lists. They are empty, and it copies the others from entries in line.
        let is_whole = entries.iter().all(|entry| entry.lost_ranges().is_empty());
        let is_unequal = a != b && is_whole && entries[0].len() == entries[1].len();
        Ok(is_unequal.then_some(Unequal::Somewhere))
    }

    fn outside(&self, entry: &EntryInfo, _: Counts, len: u64) -> Result<Option<(u64, u64)>> {
        let greatest = self.get(entry.name()).and_then(|tally| tally.greatest);
        Ok(greatest
            .filter(|&(number, _)| number >= len)
            .map(|(number, id)| (id, number)))
    }

    fn first_repeat(&self, entry: &EntryInfo, _: u64) -> Result<Option<(u64, u64)>> {
        let Some(tally) = self.get(entry.name()) else {
            return Ok(None);
        };
        if !tally.has_key_out_of_order && tally.does_last_key_ascend() {
            return Ok(None);
        }
        let what = "keys in a stream or an object, unless they ascend; write a file and copy it";
        check_limit(entry.len(), MAX_KEPT as u64, what)?;
        let mut keys = tally.keys.clone();
        if let Some((print, id)) = tally.last_key {
            keys.push(print, id);
        }
        Ok(keys.first_repeat())
    }
}
