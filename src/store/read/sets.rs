//! The intersection and the union of increasing lists.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fmt;
use std::iter::FusedIterator;

use super::Cursor;
use super::blocks::Blocks;
use super::list::List;
use crate::{Damage, Error, Integer, Result};

/// How many values of the shortest list are tested against the others at a time.
const CANDIDATES: u64 = 1024;

/// The values that several lists all have, in order, from
/// [`Lists::intersection`](crate::Lists::intersection). It ends after its first error.
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct Intersection<T> {
    blocks: Blocks,
    /// Shortest first; empty once nothing more can be found.
    lists: Vec<List>,
    /// The position in the shortest list of the next candidate.
    position: u64,
    /// The last keys that were found, and how many of them have been given out.
    keys: Vec<u64>,
    given: usize,
    /// The lists' ids in the caller's order.
    ids: Vec<u64>,
    /// A cursor in each list and its position, once positions have been asked for.
    cursors: Vec<Cursor<T>>,
    positions: Vec<u64>,
}

impl<T: Integer> Intersection<T> {
    pub(super) fn new(blocks: Blocks, mut lists: Vec<List>) -> Self {
        let ids = lists.iter().map(List::id).collect();
        lists.sort_by_key(List::len);
        Self {
            blocks,
            lists,
            position: 0,
            keys: Vec::new(),
            given: 0,
            ids,
            cursors: Vec::new(),
            positions: Vec::new(),
        }
    }

    /// Where the value that was given last is in each list, in the order of the ids. That is also where its
    /// frequency or weight is in a parallel list, for [`Cursor::move_to`]. It costs a seek in each list, so
    /// values for which it is not called cost nothing more.
    ///
    /// # Errors
    ///
    /// [`InvalidArgument`](Error::InvalidArgument) unless the last step of the iterator gave a value.
    pub fn positions(&mut self) -> Result<&[u64]> {
        let last = self
            .given
            .checked_sub(1)
            .and_then(|last| self.keys.get(last));
        let &key = last.ok_or(Error::InvalidArgument("the intersection is not at a value"))?;
        for &id in &self.ids[self.cursors.len()..] {
            self.cursors.push(Cursor::new(
                self.blocks.clone(),
                List::open(&self.blocks, id)?,
            ));
        }
        self.positions.clear();
        for cursor in &mut self.cursors {
            let value = self.blocks.value_of(key);
            let position = (cursor.seek(value)? == Some(value)).then(|| cursor.position());
            self.positions.push(position.flatten().ok_or_else(|| {
                Damage {
                    entry: Some(self.blocks.info().name().to_owned()),
                    block: None,
                    offset: self
                        .blocks
                        .info()
                        .index_root()
                        .map_or(0, |root| root.link.extent.offset),
                    reason: "a list of a sorted entry is not increasing",
                }
            })?);
        }
        Ok(&self.positions)
    }

    /// Appends the next values, perhaps none. Returns false, and appends none, after the last.
    pub(super) fn append_some(&mut self, values: &mut Vec<T>) -> Result<bool> {
        let is_found = self.find_some()?;
        values.extend(self.keys.iter().map(|&key| self.blocks.value_of::<T>(key)));
        Ok(is_found)
    }

    /// Replaces `keys` with the next ones, perhaps none. Returns false after the last.
    fn find_some(&mut self) -> Result<bool> {
        self.given = 0;
        if self.lists.is_empty() {
            self.keys.clear();
            return Ok(false);
        }
        let next = test_candidates(&self.blocks, &mut self.lists, self.position, &mut self.keys);
        match next {
            Ok(Some(position)) => self.position = position,
            _ => self.lists.clear(),
        }
        next.map(|_| true).inspect_err(|_| self.keys.clear())
    }
}

/// Takes candidates from `position` on in the first of `lists`, and leaves in `keys` those that all
/// the others have. Returns where the next candidates are, unless no more can be found.
fn test_candidates(
    blocks: &Blocks,
    lists: &mut [List],
    position: u64,
    keys: &mut Vec<u64>,
) -> Result<Option<u64>> {
    let (shortest, others) = lists.split_first_mut().expect("there is a list");
    let next = shortest.len().min(position + CANDIDATES);
    keys.resize((next - position) as usize, 0);
    shortest.read_keys(blocks, position, keys)?;
    let (last, mut may_go_on) = (keys.last().copied(), next < shortest.len());
    for list in &mut *others {
        may_go_on &= list.keep(blocks, keys)?;
    }
    let Some(mut target) = last.filter(|_| may_go_on) else {
        return Ok(None);
    };
    if !keys.is_empty() {
        return Ok(Some(next));
    }
    // No candidate matched, so the lists may be far apart. Leapfrog: each list seeks to the key that
    // the one before has reached.
    for list in others {
        match list.seek_onwards(blocks, target)? {
            Some(key) => target = key,
            None => return Ok(None),
        }
    }
    Ok(shortest
        .seek(blocks, next, target)?
        .map(|(position, _)| position))
}

impl<T: Integer> Iterator for Intersection<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        while self.given == self.keys.len() {
            match self.find_some() {
                Ok(true) => {}
                Ok(false) => return None,
                Err(error) => return Some(Err(error)),
            }
        }
        self.given += 1;
        Some(Ok(self.blocks.value_of(self.keys[self.given - 1])))
    }

    /// An error among the values that are passed is given in place of the wanted one.
    fn nth(&mut self, n: usize) -> Option<Result<T>> {
        nth_or_error(self, n)
    }
}

impl<T: Integer> FusedIterator for Intersection<T> {}

impl<T> fmt::Debug for Intersection<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Intersection")
            .field("lists", &self.ids)
            .finish_non_exhaustive()
    }
}

/// The values that any of several lists has, in order and each once, from
/// [`Lists::union`](crate::Lists::union). It ends after its first error.
#[derive(Clone, Debug)]
#[must_use = "iterators are lazy"]
pub struct Union<T> {
    cursors: Vec<Cursor<T>>,
    /// The current value and the index of each cursor that has not ended.
    heads: BinaryHeap<Reverse<(T, usize)>>,
    last: Option<T>,
}

impl<T: Integer> Union<T> {
    pub(super) fn new(mut cursors: Vec<Cursor<T>>) -> Result<Self> {
        let mut heads = BinaryHeap::with_capacity(cursors.len());
        for (index, cursor) in cursors.iter_mut().enumerate() {
            heads.extend(cursor.next()?.map(|value| Reverse((value, index))));
        }
        Ok(Self {
            cursors,
            heads,
            last: None,
        })
    }

    /// Moves every cursor that is on the last value given, and returns the least value then.
    fn advance(&mut self) -> Result<Option<T>> {
        while let Some(mut head) = self.heads.peek_mut() {
            let Reverse((value, index)) = *head;
            if self.last != Some(value) {
                self.last = Some(value);
                return Ok(self.last);
            }
            match self.cursors[index].next()? {
                Some(value) => *head = Reverse((value, index)),
                None => drop(PeekMut::pop(head)),
            }
        }
        Ok(None)
    }
}

impl<T: Integer> Iterator for Union<T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        self.advance()
            .inspect_err(|_| self.heads.clear())
            .transpose()
    }

    /// An error among the values that are passed is given in place of the wanted one.
    fn nth(&mut self, n: usize) -> Option<Result<T>> {
        nth_or_error(self, n)
    }
}

impl<T: Integer> FusedIterator for Union<T> {}

/// The provided `nth` would drop an error that it passes, and so report the end of the values.
fn nth_or_error<T>(values: impl Iterator<Item = Result<T>>, n: usize) -> Option<Result<T>> {
    let mut numbered = values.enumerate();
    let found = numbered.find(|(at, value)| *at == n || value.is_err());
    found.map(|(_, value)| value)
}
