//! What the writer of a stream notes of each entry, since it cannot read the stream to check it.

use std::collections::HashMap;

use super::keys::{Fingerprint, KeptKeys, MAX_KEPT};
use super::{Contents, Unequal};
use crate::error::check_limit;
use crate::file::{Counts, Trend};
use crate::{EntryInfo, Result};

#[derive(Clone, Default)]
pub(in crate::store) struct Tally {
    values: u64,
    lists: u64,
    /// Of where each list starts.
    shape: Fingerprint,
    /// If the entry has a target: its greatest value, where a negative one counts as huge, with the
    /// position or list.
    greatest: Option<(u64, u64)>,
    /// If the entry holds keys: those that have ended, the last one with its id, and the first that
    /// equals its neighbour.
    keys: KeptKeys,
    last_key: Option<(Fingerprint, u64)>,
    equal_neighbour: Option<u64>,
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
            let ended = self.last_key.take_if(|(_, last)| *last != id);
            let (print, _) = self.last_key.get_or_insert((Fingerprint::default(), id));
            print.add(keys);
            if let Some((ended, ended_id)) = ended {
                self.keys.push(ended, ended_id);
                self.equal_neighbour = self.equal_neighbour.or((ended == *print).then_some(id));
            }
        }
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
        if matches!(entry.trend, Trend::Rising { .. }) {
            return Ok(tally.equal_neighbour.map(|id| (id, id - 1)));
        }
        let what = "keys in a stream or an object, unless they are an ascending sequence; write a file and copy it";
        check_limit(entry.len(), MAX_KEPT as u64, what)?;
        let mut keys = tally.keys.clone();
        if let Some((print, id)) = tally.last_key {
            keys.push(print, id);
        }
        Ok(keys.first_repeat())
    }
}
