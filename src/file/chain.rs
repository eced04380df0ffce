//! A recovery's walk back through the catalog's parts, past those that are damaged.

use std::collections::BTreeMap;
use std::mem;
use std::ops::Range;

use super::catalog_part::{CatalogPart, Extras};
use super::checkpoint::Checkpoint;
use super::extent::Extent;
use super::header::HEADER_BYTES;
use super::info::{Order, Records};
use super::journal::{ShortPart, replay};
use super::slot::{Head, MAX_ENDING_BYTES, checkpoint_ending};
use super::source::{Source, read_vec};
use crate::{Damage, Error, Result};

/// The search starts with short reads, since commits may be tiny, and doubles them.
const FIRST_SEARCH_BYTES: u64 = 1 << 8;
const MAX_SEARCH_BYTES: u64 = 1 << 20;

/// What the walk has found.
#[derive(Default)]
pub(super) struct Chain {
    pub(super) records: Records,
    pub(super) damage: Vec<Damage>,
    pub(super) found_a_part: bool,
    pub(super) has_lost_a_part: bool,
    /// Whether a lost part lies between two that were read.
    pub(super) has_skipped_a_part: bool,
    /// What the newest full part that was read holds besides its entries.
    pub(super) extras: Option<Extras>,
    /// The entries from a checkpoint whose last list may have gone on after it, each with how many
    /// lists an earlier commit gave it.
    pub(super) unfinished: BTreeMap<String, u64>,
    /// They replace the records of earlier commits once those have been read.
    checkpointed: Records,
    /// The short parts of the journal whose base has not been read yet, newest first.
    short_parts: Vec<ShortPart>,
}

impl Chain {
    /// Follows the links from `next`. Past a damaged part it searches for the commit before.
    pub(super) fn follow(mut self, source: &dyn Source, mut next: Option<Head>) -> Result<Self> {
        loop {
            if let Some(newest) = self.short_parts.first()
                && next.is_none_or(|head| head.end() < newest.start)
            {
                next = self.read_copy(source, next)?;
            }
            let Some(head) = next else { break };
            next = match self.read(source, head) {
                Err(Error::Damaged(found)) => {
                    self.damage.push(*found);
                    self.has_skipped_a_part |= self.found_a_part;
                    // The loss of a base is judged once its copies have been tried.
                    self.has_lost_a_part |= head.is_short || self.short_parts.is_empty();
                    match head.is_short || !self.short_parts.is_empty() {
                        true => find_commit_before(source, head.catalog.offset)?,
                        false => self.go_on_before(source, head.catalog.offset)?,
                    }
                }
                outcome => outcome?,
            };
        }
        for (name, entry) in mem::take(&mut self.checkpointed) {
            let is_unfinished = (entry.iter()).any(|entry| entry.order == Order::Unsorted(None));
            let earlier = self.records.insert(name.clone(), entry).flatten();
            let committed = earlier.map_or(0, |earlier| earlier.list_count());
            self.unfinished
                .extend(is_unfinished.then_some((name, committed)));
        }
        Ok(self)
    }

    /// The store as of the last commit or whole checkpoint that ends within `room`, and where that ends.
    pub(super) fn last_within(
        source: &dyn Source,
        room: Range<u64>,
    ) -> Result<Option<(u64, Self)>> {
        let mut chain = Self::default();
        let Some((end, next)) = chain.go_on_within(source, room)? else {
            return Ok(None);
        };
        Ok(Some((end, chain.follow(source, next)?)))
    }

    /// Takes in the last whole checkpoint of the commit that reaches past `end`, if it has one, and
    /// returns the commit before that one.
    pub(super) fn go_on_before(&mut self, source: &dyn Source, end: u64) -> Result<Option<Head>> {
        let found = self.go_on_within(source, HEADER_BYTES..end)?;
        Ok(found.and_then(|(_, next)| next))
    }

    /// Finds the last commit or whole checkpoint that ends within `room`, and takes in a checkpoint.
    /// Returns where it ends, and the commit to read next.
    fn go_on_within(
        &mut self,
        source: &dyn Source,
        mut room: Range<u64>,
    ) -> Result<Option<(u64, Option<Head>)>> {
        let trailer = |bytes: &[u8], end| {
            let (commit, checkpoint) = (Head::ending(bytes, end), checkpoint_ending(bytes, end));
            (commit.is_some() || checkpoint.is_some()).then_some((end, commit, checkpoint))
        };
        while let Some((end, commit, checkpoint)) = search_back(source, room.clone(), trailer)? {
            let (None, Some(extent)) = (commit, checkpoint) else {
                return Ok(Some((end, commit)));
            };
            match Checkpoint::read(source, extent) {
                Err(Error::Damaged(_)) => room.end = extent.offset,
                checkpoint => return Ok(Some((end, self.take_in(source, checkpoint?)?))),
            }
        }
        Ok(None)
    }

    /// Returns the last commit before `checkpoint`.
    fn take_in(&mut self, source: &dyn Source, checkpoint: Checkpoint) -> Result<Option<Head>> {
        self.extras.get_or_insert(checkpoint.extras);
        for (name, entry) in checkpoint.records {
            if !self.records.contains_key(&name) {
                self.checkpointed.entry(name).or_insert(entry);
            }
        }
        self.found_a_part = true;
        find_commit_before(source, checkpoint.commit_start)
    }

    /// Returns the link to the part before.
    fn read(&mut self, source: &dyn Source, head: Head) -> Result<Option<Head>> {
        let start = self.short_parts.first().map(|newest| newest.start);
        let part = head.is_short.then(|| ShortPart::read(source, head.catalog));
        let part = part.transpose()?;
        let own_start = part.as_ref().map_or(head.end(), |part| part.start);
        // Short parts mean nothing without the full one that they follow.
        if start.is_some_and(|start| start != own_start) {
            self.short_parts.clear();
            self.has_lost_a_part = true;
        }
        match part {
            Some(part) => Ok(Some(self.short_parts.push_mut(part).previous)),
            None => self.read_full(source, head.catalog),
        }
    }

    /// Reads a copy in place of the journal's base. `before` is the commit before the base. Returns
    /// the link to go on with.
    fn read_copy(&mut self, source: &dyn Source, before: Option<Head>) -> Result<Option<Head>> {
        let copies = self.short_parts.iter().filter_map(|part| part.copy);
        for copy in Vec::from_iter(copies) {
            match self.read_full(source, copy) {
                Err(Error::Damaged(_)) => {}
                // A forged copy must not lead forward again.
                Ok(link) if link.map(Head::end) > before.map(Head::end) => break,
                outcome => return outcome,
            }
        }
        self.short_parts.clear();
        self.has_lost_a_part = true;
        Ok(before)
    }

    /// Takes in the full part at `extent`, and the journal that follows it.
    fn read_full(&mut self, source: &dyn Source, extent: Extent) -> Result<Option<Head>> {
        let note = |error| match error {
            Error::Damaged(found) => {
                self.damage.push(*found);
                self.has_lost_a_part = true;
                Ok(())
            }
            error => Err(error),
        };
        let add_tails = |own: &mut Records| {
            let journal = Vec::from_iter(self.short_parts.drain(..).rev());
            replay(&journal, own, note)
        };
        let (_, header) = CatalogPart::read(source, extent, &mut self.records, add_tails)?;
        self.found_a_part = true;
        self.extras.get_or_insert(header.extras);
        Ok(header.previous.map(Head::full))
    }
}

/// The last commit that ends at or before `end`, found by its trailer.
pub(super) fn find_commit_before(source: &dyn Source, end: u64) -> Result<Option<Head>> {
    search_back(source, HEADER_BYTES..end, Head::ending)
}

/// The last thing that `ending` finds, given the bytes before an offset and that offset. It is tried
/// for the offsets after the start of the range, up to and including its end.
fn search_back<T>(
    source: &dyn Source,
    Range {
        start: floor,
        mut end,
    }: Range<u64>,
    ending: impl Fn(&[u8], u64) -> Option<T>,
) -> Result<Option<T>> {
    let mut search_bytes = FIRST_SEARCH_BYTES;
    while end > floor {
        let stop = end.saturating_sub(search_bytes).max(floor);
        let start = stop.saturating_sub(MAX_ENDING_BYTES).max(HEADER_BYTES);
        let bytes = read_vec(source, start, (end - start) as usize)?;
        let ending_at = |end: u64| ending(&bytes[..(end - start) as usize], end);
        if let Some(found) = (stop + 1..=end).rev().find_map(ending_at) {
            return Ok(Some(found));
        }
        end = stop;
        search_bytes = (search_bytes * 2).min(MAX_SEARCH_BYTES);
    }
    Ok(None)
}
