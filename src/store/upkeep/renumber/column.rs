//! One entry of a rewrite: reading rows from all inputs, giving their values the new ids, and writing them.

use std::ops::Range;

use super::axis::{Axes, Source};
use super::new_ids::NewIds;
use super::rows::{self, Rows};
use crate::bits::Cpu;
use crate::error::check_limit;
use crate::store::described::{self, mismatch};
use crate::store::upkeep::joining::Joined;
use crate::{EntryInfo, Error, ListsWriter, Result, SequenceWriter, Writer};

/// Stands for a value that refers to a dropped row. No id has this key.
const DROPPED: u64 = u64::MAX;

/// Some sources, divided among the inputs.
pub(super) struct Request<'a> {
    pub(super) sources: &'a [Source],
    /// For each input: the ids in ascending order, and the index in `sources` of each.
    shares: Vec<(Vec<u64>, Vec<u32>)>,
    /// The part that is wanted of each source, if they make one row that is too long to be held.
    pub(super) slices: Option<Vec<Range<u64>>>,
}

impl<'a> Request<'a> {
    pub(super) fn new(sources: &'a [Source], inputs: usize) -> Self {
        let mut shares = vec![(Vec::new(), Vec::new()); inputs];
        for (index, source) in (0..).zip(sources) {
            let (ids, indices) = &mut shares[source.input as usize];
            ids.push(source.id);
            indices.push(index);
        }
        for (ids, indices) in shares.iter_mut().filter(|(ids, _)| !ids.is_sorted()) {
            ids.sort_unstable();
            indices.sort_unstable_by_key(|&index| sources[index as usize].id);
        }
        Self {
            sources,
            shares,
            slices: None,
        }
    }

    fn shares(&self) -> impl Iterator<Item = (usize, &(Vec<u64>, Vec<u32>))> {
        (self.shares.iter().enumerate()).filter(|(_, (ids, _))| !ids.is_empty())
    }
}

/// Which of the values that were read go to the output.
#[derive(Default)]
pub(super) struct Picks {
    /// Their indices, in the output's order.
    pub(super) indices: Vec<u32>,
    /// Where in `indices` each row ends.
    pub(super) ends: Vec<usize>,
    /// Whether the first row goes on from the last one that was written.
    pub(super) continues: bool,
}

pub(super) struct Column<'a> {
    pub(super) info: &'a EntryInfo,
    parts: Vec<Box<dyn Rows>>,
    /// For each input, the ids of the rows that its values refer to.
    target: Option<&'a [NewIds]>,
}

impl<'a> Column<'a> {
    pub(super) fn open(entry: &'a Joined, axes: &'a Axes) -> Result<Self> {
        let (info, mut parts) = (&entry.info, Vec::new());
        for &(store, part) in &entry.parts {
            parts.push(rows::open(store, info.name())?);
            described::check_counts(part.info(), store)?;
        }
        let target = (axes.target_of(entry)).map(|number| &axes.all[number].new_ids[..]);
        Ok(Self {
            info,
            parts,
            target,
        })
    }

    pub(super) fn inputs(&self) -> usize {
        self.parts.len()
    }

    /// Whether values that ascend in an input still do with their new ids.
    pub(super) fn keeps_order(&self) -> bool {
        (self.target.into_iter().flatten()).all(NewIds::keep_order)
    }

    /// The key of the values that are left out of its lists, if any are.
    pub(super) fn dropped_key(&self) -> Option<u64> {
        (self.target.is_some() && self.info.is_lists()).then_some(DROPPED)
    }

    /// The length of each source.
    pub(super) fn lens(&self, request: &Request) -> Result<Vec<u64>> {
        let (mut all, mut lens) = (vec![0; request.sources.len()], Vec::new());
        for (input, (ids, indices)) in request.shares() {
            self.parts[input].read_lens(ids, &mut lens)?;
            (indices.iter().zip(&lens)).for_each(|(&index, &len)| all[index as usize] = len);
        }
        Ok(all)
    }

    /// Replaces `keys` with those of the sources, under their new ids. Returns where each source is among them.
    pub(super) fn read(&self, request: &Request, keys: &mut Vec<u64>) -> Result<Vec<Range<u32>>> {
        let (mut spans, mut offsets) = (vec![0..0; request.sources.len()], Vec::new());
        keys.clear();
        for (input, (ids, indices)) in request.shares() {
            let (part, start) = (&self.parts[input], keys.len());
            match &request.slices {
                None => part.read(ids, &mut offsets, keys)?,
                Some(slices) => {
                    offsets = vec![0];
                    for (&id, &index) in ids.iter().zip(indices) {
                        part.read_slice(id, slices[index as usize].clone(), keys)?;
                        offsets.push((keys.len() - start) as u64);
                    }
                }
            }
            check_limit(
                keys.len() as u64,
                u32::MAX.into(),
                "values in a list that is sorted anew",
            )?;
            let at = |offset: u64| start as u32 + offset as u32;
            for (&index, bounds) in indices.iter().zip(offsets.windows(2)) {
                spans[index as usize] = at(bounds[0])..at(bounds[1]);
            }
            self.renumber(input, &mut keys[start..])?;
        }
        Ok(spans)
    }

    fn renumber(&self, input: usize, keys: &mut [u64]) -> Result<()> {
        let Some(ids) = self.target.map(|target| &target[input]) else {
            return Ok(());
        };
        let integers = self.info.integer_type();
        let zero = integers.key_of_zero();
        // Counting the dropped ids below each value needs the processor's instruction for that.
        let greatest = Cpu::detect().run(
            #[inline(always)]
            || {
                let mut greatest = 0;
                for key in keys {
                    let old = key.wrapping_sub(zero);
                    let (id, is_dropped) = ids.of(old).ok_or(old)?;
                    greatest = greatest.max(if is_dropped { 0 } else { id });
                    *key = if is_dropped { DROPPED } else { id ^ zero };
                }
                Ok(greatest)
            },
        );
        let greatest = greatest.map_err(|old| self.outside(old))?;
        match greatest <= (integers.keys().end() - zero).min(i64::MAX as u64 - 1) {
            true => Ok(()),
            false => Err(self.refuse(format!(
                "the id {greatest} would not fit its type, {integers}"
            ))),
        }
    }

    /// A number that orders one value of a source among the values of the united list.
    pub(super) fn rank(&self, source: Source, position: u64) -> Result<u64> {
        let (input, mut key) = (source.input as usize, Vec::new());
        self.parts[input].read_slice(source.id, position..position + 1, &mut key)?;
        let Some(target) = self.target else {
            return Ok(key[0]);
        };
        let id = key[0].wrapping_sub(self.info.integer_type().key_of_zero());
        Ok(target[input].of(id).ok_or_else(|| self.outside(id))?.0)
    }

    #[cold]
    fn outside(&self, id: u64) -> Error {
        self.refuse(format!("an input refers to {id}, which it does not have"))
    }

    fn refuse(&self, reason: String) -> Error {
        let target = self.info.description().target.as_deref();
        mismatch(self.info, target.unwrap_or_default(), None, reason)
    }

    pub(super) fn write(&self, keys: &[u64], picks: &Picks, writer: &mut Writer) -> Result<()> {
        writer.declare(self.info.name(), self.info.kind(), self.info.description())?;
        let key = |&index: &u32| keys[index as usize];
        if self.target.is_some() && picks.indices.iter().any(|index| key(index) == DROPPED) {
            let reason = "a value that cannot be left out refers to a dropped id";
            return Err(self.refuse(reason.into()));
        }
        // A `u64` is its own key, so writers of that type take the keys of any other.
        if !self.info.is_lists() {
            let mut sequence = SequenceWriter::new(writer);
            return (picks.indices.iter()).try_for_each(|index| sequence.push(key(index)));
        }
        let (mut lists, mut row, mut start) = (ListsWriter::new(writer, false), Vec::new(), 0);
        for (number, &end) in picks.ends.iter().enumerate() {
            row.clear();
            row.extend(picks.indices[start..end].iter().map(key));
            match number == 0 && picks.continues {
                true => lists.extend_last(&row)?,
                false => lists.push(&row)?,
            }
            start = end;
        }
        Ok(())
    }
}
