//! Decoding all of an entry's blocks in order, and holding each against what the index says of it.

use std::ops::Range;

use super::spares::Spares;
use crate::fault::Fault;
use crate::file::{
    BlockPlace, BlockRecord, Counts, Entry, IndexedBlock, ListEnd, Order, Region, Step,
};
use crate::store::whole::BlockDecoder;
use crate::{Damage, Error, Result};

/// What an inspection finds, in the entry's order.
pub(super) enum Finding<'a> {
    Block(&'a BlockPlace, &'a Decoded),
    Gap(Gap),
}

/// Consecutive blocks that cannot be read or trusted.
pub(super) struct Gap {
    pub(super) damage: Box<Damage>,
    pub(super) lost: Counts,
    /// The positions of a sequence that it holds, or the ids of the lists that it has a part of.
    pub(super) affected: Range<u64>,
}

impl Gap {
    pub(super) fn refuse(self) -> Result<()> {
        Err(Error::Damaged(self.damage))
    }
}

/// A block's contents.
#[derive(Default)]
pub(super) struct Decoded {
    pub(super) keys: Vec<u64>,
    starts: Vec<u32>,
}

impl Decoded {
    /// The keys that continue a list from the block before.
    pub(super) fn carried(&self) -> &[u64] {
        &self.keys[..self.start_of(0)]
    }

    /// The block's part of each list that starts in it.
    pub(super) fn lists(&self) -> impl Iterator<Item = &[u64]> {
        (0..self.starts.len()).map(|list| &self.keys[self.start_of(list)..self.start_of(list + 1)])
    }

    fn start_of(&self, list: usize) -> usize {
        self.starts
            .get(list)
            .map_or(self.keys.len(), |&start| start as usize)
    }
}

/// Hands every block of `entry`, or the gap in its place, to `visit`. Only damage is passed over.
/// With `spares`, a damaged model is read from a copy if there is one.
pub(super) fn inspect(
    entry: &Entry,
    spares: Option<&Spares>,
    mut visit: impl FnMut(Finding) -> Result<()>,
) -> Result<()> {
    let mut inspector = Inspector {
        entry,
        spares,
        decoder: BlockDecoder::new(entry.info()),
        decoded: Decoded::default(),
        list_end: None,
        list_has_gap: false,
        first_unsorted: entry.info().first_unsorted_list(),
    };
    for step in entry.scan() {
        let gap = match step? {
            Step::Page(_) => continue,
            Step::Block(IndexedBlock { place, record }) => match inspector.check(&place, &record) {
                Ok(()) => {
                    visit(Finding::Block(&place, &inspector.decoded))?;
                    continue;
                }
                Err(Error::Damaged(damage)) => {
                    let continues = place.shape.carried > 0;
                    inspector.gap(damage, place.before(), place.shape.into(), continues)
                }
                Err(error) => return Err(error),
            },
            Step::LostPage {
                damage,
                before,
                lost,
                continues,
            } => inspector.gap(damage, before, lost, continues),
        };
        visit(Finding::Gap(gap))?;
    }
    Ok(())
}

struct Inspector<'a> {
    entry: &'a Entry,
    spares: Option<&'a Spares>,
    decoder: BlockDecoder,
    decoded: Decoded,
    /// While lists must increase, the end of the list that is open; since the last gap, if it has one.
    list_end: Option<ListEnd>,
    list_has_gap: bool,
    /// The list that the catalog calls the first unsorted one, until that is confirmed or lost.
    first_unsorted: Option<u64>,
}

impl Inspector<'_> {
    fn gap(&mut self, damage: Box<Damage>, before: Counts, lost: Counts, continues: bool) -> Gap {
        (self.list_end, self.list_has_gap) = (None, true);
        let through = before + lost;
        self.first_unsorted.take_if(|list| *list < through.lists);
        let affected = if self.entry.info().is_lists() {
            // A refused page or tail may claim that its values neither start a list nor continue one.
            let continues = continues || lost.lists == 0;
            before.lists.saturating_sub(continues.into())..through.lists
        } else {
            before.values..through.values
        };
        Gap {
            damage,
            lost,
            affected,
        }
    }

    fn check(&mut self, place: &BlockPlace, record: &BlockRecord) -> Result<()> {
        let (entry, Decoded { keys, starts }) = (self.entry, &mut self.decoded);
        let fetch = |extent, region| {
            let bytes = entry.checked_copy(place.number, extent, region);
            match (bytes, self.spares.filter(|_| region == Region::Model)) {
                (Err(Error::Damaged(damage)), Some(spares)) => {
                    spares.replace(entry, extent, damage)
                }
                (bytes, _) => bytes,
            }
        };
        let fail = |offset, fault| entry.fault(place.number, offset, fault);
        self.decoder.decode(record, fetch, fail, keys, starts)?;
        let checked = self
            .check_keys(record)
            .and_then(|()| self.check_order(place));
        checked.map_err(|reason| fail(record.extent.offset, Fault::Damaged(reason)))
    }

    fn check_keys(&self, record: &BlockRecord) -> Result<(), &'static str> {
        let keys = &self.decoded.keys;
        let allowed = self.entry.info().value_type().keys();
        let (least, span) = (*allowed.start(), allowed.end() - allowed.start());
        // The span is all ones, so this finds any key beyond it without a branch for each.
        if keys
            .iter()
            .fold(0, |bits, key| bits | key.wrapping_sub(least))
            > span
        {
            return Err("a value does not fit the entry's type");
        }
        if record.shape.carried > 0 && keys.first() != Some(&record.carried_key) {
            return Err("the index gives another first value for the block");
        }
        Ok(())
    }

    fn check_order(&mut self, place: &BlockPlace) -> Result<(), &'static str> {
        let info = self.entry.info();
        let Order::Sorted(recorded_end) = info.order else {
            return self.check_first_unsorted(place);
        };
        let unsorted = |_| "a list of a sorted entry is not increasing";
        self.list_end = ListEnd::after(self.list_end, self.decoded.carried()).map_err(unsorted)?;
        for list in self.decoded.lists() {
            self.list_end = ListEnd::after(None, list).map_err(unsorted)?;
            self.list_has_gap = false;
        }
        let is_last = place.number + 1 == info.block_count();
        if is_last && !self.list_has_gap && self.list_end != recorded_end {
            return Err("the catalog gives another end for the last list");
        }
        Ok(())
    }

    fn check_first_unsorted(&mut self, place: &BlockPlace) -> Result<(), &'static str> {
        const WRONG_LIST: &str =
            "the catalog gives another list as the first that is not increasing";
        let Some(recorded) = self.first_unsorted else {
            return Ok(());
        };
        let carried =
            (place.shape.carried > 0).then(|| (place.first_list - 1, self.decoded.carried()));
        for (id, keys) in carried
            .into_iter()
            .chain(place.lists().zip(self.decoded.lists()))
        {
            let before = self.list_end.filter(|_| id < place.first_list);
            match ListEnd::after(before, keys) {
                Ok(end) if id <= recorded => self.list_end = end,
                Err(_) if id == recorded => {
                    self.first_unsorted = None;
                    return Ok(());
                }
                _ => return Err(WRONG_LIST),
            }
        }
        if place.number + 1 == self.entry.info().block_count() {
            return Err(WRONG_LIST);
        }
        Ok(())
    }
}
