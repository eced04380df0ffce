//! What a recovery could not save, as the catalog records it.

use std::ops::Range;

use super::ensure;
use super::wire::{Fields, put_varint};
use crate::fault::Fault;

/// The positions of a sequence, or the ids of lists, that hold only placeholders. The ranges ascend,
/// and none is empty or touches the next.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct LostRanges(Vec<Range<u64>>);

impl LostRanges {
    pub(crate) fn as_slice(&self) -> &[Range<u64>] {
        &self.0
    }

    /// Takes the least time for a `range` that starts after all the others.
    pub(crate) fn add(&mut self, range: Range<u64>) {
        if range.is_empty() {
            return;
        }
        let first = self.0.partition_point(|lost| lost.end < range.start);
        let after = self.0.partition_point(|lost| lost.start <= range.end);
        let joined = (self.0[first..after].iter()).fold(range, |joined, lost| {
            joined.start.min(lost.start)..joined.end.max(lost.end)
        });
        self.0.splice(first..after, [joined]);
    }

    /// Forgets all from `len` on.
    pub(crate) fn truncate(&mut self, len: u64) {
        self.0.retain(|lost| lost.start < len);
        if let Some(last) = self.0.last_mut() {
            last.end = last.end.min(len);
        }
    }

    /// The first range that has a part of `wanted`.
    pub(crate) fn first_in(&self, wanted: &Range<u64>) -> Option<&Range<u64>> {
        let first = self.0.partition_point(|lost| lost.end <= wanted.start);
        (self.0.get(first)).filter(|lost| lost.start < wanted.end && !wanted.is_empty())
    }

    pub(crate) fn covers(&self, wanted: &Range<u64>) -> bool {
        (self.first_in(wanted))
            .is_some_and(|lost| lost.start <= wanted.start && wanted.end <= lost.end)
    }

    /// The parts of `wanted` that are not lost. Some may be empty.
    pub(crate) fn saved_in(&self, wanted: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let starts = [0].into_iter().chain(self.0.iter().map(|lost| lost.end));
        let ends = self.0.iter().map(|lost| lost.start).chain([u64::MAX]);
        let within = move |at: u64| at.min(wanted.end).max(wanted.start);
        starts
            .zip(ends)
            .map(move |(start, end)| within(start)..within(end))
    }

    pub(super) fn put(&self, out: &mut Vec<u8>) {
        put_varint(out, self.0.len() as u64);
        let mut end = 0;
        for lost in &self.0 {
            put_varint(out, lost.start - end);
            put_varint(out, lost.end - lost.start);
            end = lost.end;
        }
    }

    /// `len` is how many positions or lists the entry has.
    pub(super) fn parse(fields: &mut Fields, len: u64) -> Result<Self, Fault> {
        let (mut ranges, mut end) = (Vec::new(), 0u64);
        for _ in 0..fields.varint()? {
            let start = end.saturating_add(fields.varint()?);
            let is_apart = ranges.is_empty() || start > end;
            end = start.saturating_add(fields.varint()?);
            let is_valid = is_apart && start < end && end <= len;
            ensure(is_valid, "an entry's lost ranges are not valid")?;
            ranges.push(start..end);
        }
        Ok(Self(ranges))
    }
}

/// What a store has lost outside its entries' ranges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct LostParts {
    /// Commits, or the end of one, may be missing.
    pub(crate) commits: bool,
    pub(crate) metadata: bool,
}

impl LostParts {
    pub(crate) fn add(&mut self, other: Self) {
        self.commits |= other.commits;
        self.metadata |= other.metadata;
    }

    pub(super) fn to_flags(self) -> u64 {
        u64::from(self.commits) | u64::from(self.metadata) << 1
    }

    pub(super) fn from_flags(flags: u64) -> Result<Self, Fault> {
        let parts = Self {
            commits: flags & 1 != 0,
            metadata: flags & 2 != 0,
        };
        (parts.to_flags() == flags)
            .then_some(parts)
            .ok_or(Fault::Newer("flag of the store"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    #[test]
    fn ranges_agree_with_a_bitmap() {
        let mut random = Random::new(1);
        let mut range = || {
            let start = random.below(60);
            start..start + random.below(5)
        };
        for _ in 0..200 {
            let (mut lost, mut bits) = (LostRanges::default(), [false; 64]);
            for _ in 0..8 {
                let added = range();
                added.clone().for_each(|at| bits[at as usize] = true);
                lost.add(added);
            }
            let len = 30 + range().start / 2;
            lost.truncate(len);
            bits[len as usize..].fill(false);
            for wanted in [(); 20].map(|()| range()) {
                let first = wanted.clone().find(|&at| bits[at as usize]);
                let found = lost.first_in(&wanted);
                assert_eq!(found.map(|lost| lost.start.max(wanted.start)), first);
                let all = first.is_some() && wanted.clone().all(|at| bits[at as usize]);
                assert_eq!(lost.covers(&wanted), all);
            }
            let mut bytes = Vec::new();
            lost.put(&mut bytes);
            assert_eq!(LostRanges::parse(&mut Fields(&bytes), len), Ok(lost));
        }
    }
}
