//! Giving entries the tails that a journal lists.

use std::collections::BTreeMap;

use super::part::{Addition, ShortPart};
use crate::block::{MAX_BLOCK_LISTS, MAX_BLOCK_VALUES};
use crate::fault::Fault;
use crate::file::extent::Extent;
use crate::file::index::{BlockRecord, Counts, MAX_TAIL_BLOCKS};
use crate::file::info::{EntryInfo, Records};
use crate::file::{ensure, fault_at};
use crate::{Error, Result};

/// Adds the blocks of `parts`, oldest first, to `base`: the records of the full commit's part.
///
/// Every fault goes to `on_fault`. If that lets it pass, the rest is still added, and what is
/// missing before a later block gets a leaf that reads as damaged.
pub(in crate::file) fn replay(
    parts: &[ShortPart],
    base: &mut Records,
    mut on_fault: impl FnMut(Error) -> Result<()>,
) -> Result<()> {
    if parts.is_empty() {
        return Ok(());
    }
    let models = BTreeMap::from_iter(parts.iter().flat_map(|part| part.models.clone()));
    let entries = Vec::from_iter(base.values().map(Option::as_ref));
    let mut tails = BTreeMap::<usize, Tail>::new();
    for part in parts {
        let mut report = |fault| on_fault(fault_at(fault, None, None, part.offset));
        let additions = part.parse_additions(&entries);
        for addition in additions.or_else(|fault| report(fault).map(|()| Vec::new()))? {
            let entry = entries[addition.number].expect("an addition is parsed for an entry");
            let tail = (tails.entry(addition.number)).or_insert_with(|| Tail::of(entry));
            tail.add(addition, &models).or_else(&mut report)?;
        }
    }
    for mut tail in tails.into_values() {
        tail.entry.push_tail(tail.records);
        base.insert(tail.entry.name().to_owned(), Some(tail.entry));
    }
    Ok(())
}

/// An entry whose tail is being gathered.
struct Tail {
    entry: EntryInfo,
    /// The blocks that the entry does not have yet.
    records: Vec<BlockRecord>,
    /// All of the tail, with those.
    counts: Counts,
}

impl Tail {
    fn of(entry: &EntryInfo) -> Self {
        Self {
            entry: entry.clone(),
            records: Vec::new(),
            counts: Counts::default(),
        }
    }

    /// After a fault the tail is still sound, with or without the addition.
    fn add(&mut self, addition: Addition, models: &BTreeMap<u8, Extent>) -> Result<(), Fault> {
        const MISSING: &str = "a short commit does not start where its entry ends";
        let mut records = Vec::new();
        for (record, numbers) in addition.blocks {
            let named = numbers.iter().map(|number| models.get(number).copied());
            let named = named.collect::<Option<_>>();
            let models = named.ok_or(Fault::Damaged("a block's model is not named"))?;
            records.push(BlockRecord { models, ..record });
        }
        let values = addition.values_before.checked_sub(self.counts.values);
        let lists = addition.lists_before.checked_sub(self.counts.lists);
        let (values, lists) = values.zip(lists).ok_or(Fault::Damaged(MISSING))?;
        let missing = Counts {
            blocks: (values.div_ceil(MAX_BLOCK_VALUES.into()))
                .max(lists.div_ceil(MAX_BLOCK_LISTS.into())),
            values,
            lists,
        };
        let shapes = records.iter().map(|record| record.shape.into());
        let counts = shapes.fold(self.counts + missing, |counts, shape| counts + shape);
        ensure(
            counts.blocks <= MAX_TAIL_BLOCKS as u64,
            "a tail is too long",
        )?;
        addition
            .order
            .check(self.entry.root_counts().lists + counts.lists)?;

        if missing.blocks > 0 {
            self.entry.push_tail(std::mem::take(&mut self.records));
            self.entry.push_lost(missing, records[0].extent.offset);
        }
        self.records.extend(records);
        (self.counts, self.entry.order) = (counts, addition.order);
        ensure(missing.blocks == 0, MISSING)
    }
}
